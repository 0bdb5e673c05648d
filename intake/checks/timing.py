"""Signs that the marker was known only after follow-up had begun."""

import numpy as np

from cutlens.intake.frame import Frame
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import StudySettings
from cutlens.intake.values import names
from cutlens.stats.arrays import Bools
from cutlens.stats.calibration import LATE_MARKER_P
from cutlens.stats.inference import Notice
from cutlens.stats.outcomes.survival import Survival

IMMORTAL_TIME = (
    "A patient must stay free of the event long enough to get a later reading, so a marker that is known "
    "only later can look protective when it is useless."
)
_ASK = "Say when it was known (landmark)."


def is_named_as_later(settings: StudySettings) -> bool:
    """Whether a column of the marker has a name such as "best_fall" or "post_treatment"."""
    columns = [settings.marker, *settings.recipe_columns]
    return any(names.KNOWN_LATER.search(names.words(name)) for name in columns)


def _unread_at_first(outcome: Survival, has_reading: Bools, eligible: Bools) -> tuple[int, float]:
    """How many events came before the first in a patient with a reading, and when that was.

    The count is 0 unless so long a run is beyond chance, going by the share of events that lack a reading.
    """
    events = eligible & (outcome.event > 0)
    if not np.any(events & has_reading):
        return 0, 0.0
    first = float(outcome.time[events & has_reading].min())
    count = int(np.sum(events & (outcome.time < first)))
    unread, total = np.sum(events & ~has_reading), events.sum()
    chance = np.prod((unread - np.arange(count)) / (total - np.arange(count)))
    return count * bool(chance < LATE_MARKER_P), first


def late_marker_notices(reader: RoleReader, frame: Frame, eligible: Bools) -> list[Notice]:
    """A warning if no landmark is stated, and the marker's name or its gaps suggest that it came later.

    `frame` has every row of the table, and the `eligible` ones lack nothing but perhaps the marker.
    """
    settings, outcome = reader.settings, frame.outcome
    # With an entry time, each row is at risk only once its reading is known.
    if settings.landmark is not None or not isinstance(outcome, Survival) or outcome.entry is not None:
        return []
    has_reading = np.sum(~np.isnan(frame.markers[0].in_units), axis=0) > 0
    count, first = _unread_at_first(outcome, has_reading, eligible)
    marker = f"“{settings.marker_formula}”"
    if count:
        finding = (
            f"None of the {count} patients whose event came before time {first:g} has {marker}, so it "
            "seems to have been measured after follow-up began."
        )
    elif is_named_as_later(settings):
        finding = f"By its name, {marker} may have been known only after follow-up began."
    else:
        return []
    return [Notice("marker_known_later", f"{finding} {IMMORTAL_TIME} {_ASK}")]

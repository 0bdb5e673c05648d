"""Signs that a marker was known only after follow-up had begun."""

from collections.abc import Mapping

import numpy as np

from cutlens.intake.settings import StudySettings
from cutlens.intake.values import names
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.calibration import LATE_MARKER_P
from cutlens.stats.inference import Notice
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.survival import Survival

IMMORTAL_TIME = (
    "A patient must stay free of the event long enough to get a later reading, so a marker that is known "
    "only later can look protective when it is useless."
)


def _by_gaps(name: str, values: Floats, outcome: Survival) -> str:
    """That the earliest events all lack a reading, if that is beyond chance for so many gaps; else empty."""
    events, has_reading = outcome.event > 0, ~np.isnan(values)
    if not np.any(events & has_reading):
        return ""
    count = int(np.sum(events & (outcome.time < outcome.time[events & has_reading].min())))
    unread, total = np.sum(events & ~has_reading), events.sum()
    if not np.prod((unread - np.arange(count)) / (total - np.arange(count))) < LATE_MARKER_P:
        return ""
    return f"The {count} patients with the earliest events all lack “{name}”, so it seems to have come later."


def _by_name(columns: list[str]) -> str:
    named = [name for name in columns if names.KNOWN_LATER.search(names.words(name))]
    return f"By its name, “{named[0]}” may have been known only after follow-up began." if named else ""


def late_marker_notices(
    settings: StudySettings, markers: Mapping[str, Floats], outcome: Outcome, columns: list[str]
) -> list[Notice]:
    """A warning if one of the `markers` seems to have come after the start, or after any landmark.

    Their values, NaN where missing, are of the rows of the `outcome`. The `columns` are those that make them.
    """
    # With an entry time, each row is at risk only once its reading is known.
    if not isinstance(outcome, Survival) or outcome.entry is not None:
        return []
    findings = [_by_gaps(name, values, outcome) for name, values in markers.items()]
    if settings.measured_later and not settings.landmark:
        findings.insert(0, "The marker was known only after follow-up began, and that is not allowed for.")
    if settings.landmark is None and settings.measured_later is None:
        findings.append(_by_name([*columns, *settings.restricting_columns]))
    if not any(findings):
        return []
    remedy = "Check the landmark, and its units" if settings.landmark else "Say when it was known"
    return [
        Notice("marker_known_later", f"{next(filter(None, findings))} {IMMORTAL_TIME} {remedy} (landmark).")
    ]


def idle_landmark_notices(landmark: float, outcome: Survival, kept: Bools) -> list[Notice]:
    """A warning if the `landmark` comes before anyone's follow-up ends, as one in other units would."""
    first = outcome.time[kept].min(initial=np.inf)
    if first <= landmark or not kept.any():
        return []
    message = (
        f"The landmark of {landmark:g} leaves no one out: the shortest follow-up is {first:g}. Check that it "
        "is in the same units, and on the same clock (landmark)."
    )
    return [Notice("marker_known_later", message)]

"""Which patients the user means to analyse: by cohort, by category or range, and by a landmark."""

from dataclasses import replace

import numpy as np

from cutlens.errors import ChoiceNeededError, SettingsError
from cutlens.intake.checks.timing import idle_landmark_notices
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.values.categories import MAX_STRATA
from cutlens.stats.arrays import Bools
from cutlens.stats.inference import Notice
from cutlens.stats.numerics.decimals import without_arithmetic_noise
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.survival import Survival


def _set_aside(reader: RoleReader, rows: Bools, reason: str) -> None:
    reader.exclude(rows, reason)
    reader.set_aside |= rows


def settle_hidden(reader: RoleReader) -> None:
    """Leave out, or keep, the rows that a workbook hides. Asks if the settings do not say which."""
    numbers, answer = reader.table.frame.index, reader.settings.hidden_rows
    hidden = numbers.isin(reader.table.hidden)
    if not hidden.any():
        return
    finding = f"The file hides or filters out {hidden.sum():,} of its {len(hidden):,} rows"
    if answer is None:
        question = f"{finding}, the first being row {numbers[hidden][0]}. Should they be analysed?"
        raise ChoiceNeededError(question, "hidden_rows", ("exclude", "include"))
    if answer == "include":
        reader.notices.append(Notice("hidden_rows", f"{finding}; they were analysed all the same."))
    else:
        _set_aside(reader, hidden, "hidden in the file")


def settle_cohort(reader: RoleReader) -> None:
    """Leave out the rows of other cohorts. Asks if a column of cohorts is named, but none of its values."""
    name, wanted = reader.settings.cohort, reader.settings.cohort_value
    if name is None:
        if wanted:
            raise SettingsError("cohort_value needs the column that holds it. Name that as cohort.")
        return
    levels = reader.levels(name, MAX_STRATA)
    if not wanted:
        question = (
            f"Column “{name}” holds {levels.described()}. Which rows should be analysed? The others can "
            "then validate the cutoff."
        )
        raise ChoiceNeededError(question, "cohort_value", levels.labels)
    _set_aside(reader, ~np.isin(levels.codes, levels.find(wanted, "cohort_value")), "in another cohort")


def _keep_categories(reader: RoleReader, name: str, wanted: tuple[str, ...]) -> None:
    levels = RoleReader(reader.table, reader.settings).every_level(name, MAX_STRATA)
    try:
        codes = levels.find(wanted, "only")
    except ChoiceNeededError as unfound:
        raise SettingsError(unfound.question) from None
    reader.exclude(levels.codes < 0, f"missing {name}")
    others = (levels.codes >= 0) & ~np.isin(levels.codes, codes)
    _set_aside(reader, others, f"with {name} other than {' or '.join(wanted)}")


def _keep_range(reader: RoleReader, name: str) -> None:
    settings = reader.settings
    lowest, highest = settings.at_least.get(name, -np.inf), settings.at_most.get(name, np.inf)
    # A column that has a role as well is warned of when it is read for that.
    own = RoleReader(reader.table, settings) if name in settings.role_columns else reader
    values = own.numbers(name)
    reader.exclude(np.isnan(values), f"missing {name}")
    bound = "at_least" if name in settings.at_least else "at_most"
    if not np.any((values >= lowest) & (values <= highest)):
        raise SettingsError(
            f"No patient's “{name}” is in the range to be analysed. Its values run from "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}. Widen the range ({bound})."
        )
    _set_aside(reader, values < lowest, f"with {name} under {lowest:.12g}")
    _set_aside(reader, values > highest, f"with {name} over {highest:.12g}")


def restrict(reader: RoleReader) -> None:
    """Leave out the patients who are not of the categories, or not in the ranges, that the settings name."""
    settings = reader.settings
    outcome = {
        reader.table.column(name).name for name in settings.outcome_columns if name != settings.start_date
    }
    for name in settings.restricting_columns:
        if reader.table.column(name).name in outcome:
            raise SettingsError(
                f"“{name}” is part of the outcome, and choosing patients by it would bias every result. "
                "Restrict by something that was known at the start (only). To begin later, set a landmark."
            )
        if name in settings.only:
            if not settings.only[name]:
                raise SettingsError(f"No value of “{name}” is named to be kept. Name one (only).")
            _keep_categories(reader, name, settings.only[name])
        if name in settings.at_least or name in settings.at_most:
            _keep_range(reader, name)


def check_landmark(reader: RoleReader, outcome: Outcome) -> None:
    """Raise unless events come after any landmark, and warn if it comes before all follow-up ends."""
    landmark = reader.settings.landmark
    if not landmark:
        return
    if not isinstance(outcome, Survival):
        raise SettingsError(
            "A landmark needs a time to an event, and a yes/no outcome has none. Remove it (landmark)."
        )
    times = outcome.time[reader.keep & (outcome.event > 0)]
    if len(times) and landmark >= times.max():
        raise SettingsError(
            f"No event comes after the landmark of {landmark:g}: the last is at {times.max():g}. Give an "
            "earlier one, in the units of the follow-up (landmark)."
        )
    reader.notices += idle_landmark_notices(landmark, outcome, reader.keep)


def keep_at_risk(reader: RoleReader, outcome: Outcome) -> None:
    """Leave out the rows whose follow-up ends by any landmark."""
    if not reader.settings.landmark or not isinstance(outcome, Survival):
        return
    is_over = outcome.time <= reader.settings.landmark
    _set_aside(reader, is_over & (outcome.event > 0), "with the event by the landmark")
    ended = "spells that end by" if reader.settings.patient_id else "no longer at risk at"
    _set_aside(reader, is_over, f"{ended} the landmark")


def from_landmark(outcome: Outcome, landmark: float | None) -> Outcome:
    """The outcome on a clock that starts at the `landmark`, if there is one."""
    if not landmark or not isinstance(outcome, Survival):
        return outcome
    entry = None if outcome.entry is None else np.maximum(outcome.entry - landmark, 0)
    time = without_arithmetic_noise(outcome.time - landmark)
    return replace(outcome, time=time, entry=None if entry is None else without_arithmetic_noise(entry))

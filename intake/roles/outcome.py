"""The columns that hold an outcome, read as the kind of outcome that the settings name."""

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, SettingsError, counted
from cutlens.intake.checks.losses import blank_status_notices
from cutlens.intake.roles.follow_up import read_follow_up
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.roles.status import COMPETING, competing_kinds, read_event, welcome_kinds
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_LEVELS
from cutlens.intake.values.cells import Cells
from cutlens.intake.values.dates import holds_dates
from cutlens.intake.values.numbers import read_numbers
from cutlens.intake.values.precision import with_times_tied
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import MOST_OUTCOME_STATES
from cutlens.stats.inference import Notice
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.outcomes.measurement import Measurement
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo


def read_outcome(reader: RoleReader) -> Outcome:
    """The outcome of every row of the table, NaN where missing. The `reader` leaves those rows out."""
    settings = reader.settings
    if settings.outcome is None and settings.outcome_type:
        raise SettingsError(
            "There is no outcome column to be of that kind. Name one, or remove it (outcome_type)."
        )
    if settings.outcome is None:
        return _survival(reader)
    return _measurement(reader) if is_continuous(reader.table, settings) else _yes_no(reader)


def _distinct_numbers(reader: RoleReader, name: str) -> int:
    """How many different numbers a column holds; 0 if it holds categories or dates."""
    if not reader.is_numeric(name) or holds_dates(Cells(reader.table.column(name))):
        return 0
    values = read_numbers(reader.table, name, reader.settings).values
    return len(np.unique(values[~np.isnan(values)]))


def is_continuous(table: Table, settings: StudySettings) -> bool:
    """Whether the `outcome` column is said to be continuous or, failing that, holds many numbers."""
    name = str(settings.outcome)
    if settings.outcome_type:
        return settings.outcome_type == "continuous"
    if settings.event_value or table.column(name).nunique() <= MOST_OUTCOME_STATES:
        return False
    return _distinct_numbers(RoleReader(table, settings), name) > MOST_OUTCOME_STATES


def in_population(outcome: Outcome, settings: StudySettings) -> Outcome:
    """The outcome of the patients analysed, with its risks made the population's if a prevalence is given."""
    if settings.prevalence is None:
        return outcome
    if settings.survey_columns:
        raise SettingsError(
            "A prevalence cannot be combined with weights, clusters or survey_strata. Remove it (prevalence)."
        )
    if not isinstance(outcome, YesNo):
        raise SettingsError(
            "A prevalence corrects the risks of a yes/no outcome only, not means or risks by a time. "
            "Remove it (prevalence)."
        )
    return outcome.at_prevalence(settings.prevalence)


def _refuse_follow_up(settings: StudySettings, described: str) -> None:
    timing = (settings.time, settings.event, settings.start_date, settings.end_date, settings.entry)
    if any((*timing, settings.second_column, settings.patient_id, settings.strata)):
        raise SettingsError(
            f"{described.capitalize()} cannot be combined with time, event, dates, entry, patient_id or "
            "strata. Remove them."
        )
    if settings.competing_states:
        raise SettingsError("A competing event needs a time to an event. Remove competing_value.")


def _measurement(reader: RoleReader) -> Measurement:
    settings = reader.settings
    _refuse_follow_up(settings, Measurement.described)
    if settings.event_value or settings.blank_status not in (None, "missing"):
        raise SettingsError(
            "No value of a continuous outcome means an event. Remove event_value and blank_status, or take "
            "it as yes/no (outcome_type)."
        )
    values = reader.numbers(str(settings.outcome))
    return Measurement(np.where(reader.keep, values, np.nan))


def _yes_no(reader: RoleReader) -> YesNo:
    name = str(reader.settings.outcome)
    _refuse_follow_up(reader.settings, YesNo.described)
    is_varied = reader.table.column(name).nunique() > MAX_LEVELS
    if is_varied and (count := _distinct_numbers(reader, name)) > MAX_LEVELS:
        raise DataError(
            f"Column “{name}” has {count:,} different numbers, too many for yes or no. Take it as continuous "
            "(outcome_type), or pick another column."
        )
    try:
        event = read_event(reader, name, ("no", "yes"))
    except ChoiceNeededError as asked:
        if asked.option != "event_value" or _distinct_numbers(reader, name) < 3:
            raise
        question = f"{asked.question} If they are a score or a count, take it as continuous (outcome_type)."
        raise ChoiceNeededError(question, asked.option, asked.choices) from None
    return YesNo(np.where(reader.keep, event, np.nan))


def _survival(reader: RoleReader) -> Survival:
    settings = reader.settings
    dates = (settings.start_date is not None) + (settings.end_date is not None)
    if settings.event is None or dates != (2 if settings.time is None else 0):
        raise SettingsError(
            "Name the outcome: a time and an event, two dates and an event, or one column that is yes/no "
            "or continuous."
        )
    # The status says where to look for a time, but a row that lacks both is counted under the time.
    status = RoleReader(reader.table, settings)
    states = read_event(status, settings.event, ("censored", "event"))
    event = np.where(states == COMPETING, 0.0, states)
    time = read_follow_up(reader, event, status.keep & reader.keep)
    if settings.blank_status is None:
        reader.notices += blank_status_notices(settings.event, ~status.keep, reader.keep)
    reader.take_over(status)
    event = np.where(status.keep, event, np.nan)
    time, entry = _at_risk(reader, time)
    if not settings.competing_states:
        return Survival(event, time, settings.ties, entry=entry)
    return CompetingRisks(
        event,
        time,
        settings.ties,
        entry=entry,
        competing=(states == COMPETING) * 1.0,
        kinds=competing_kinds(status, settings.event),
        welcome=welcome_kinds(settings),
    )


def _at_risk(reader: RoleReader, time: Floats) -> tuple[Floats, Floats | None]:
    """The time and any entry, on one clock."""
    name = reader.settings.entry
    given = np.array([time] if name is None else [time, reader.numbers(name)])
    tied = with_times_tied(given)
    if moved := int(np.any(tied < given, axis=0).sum()):
        message = f"Times that differ only by rounding were taken as tied, in {counted(moved, 'row')}."
        reader.notices.append(Notice("times_tied", message))
    if name is None:
        return tied[0], None
    time, entry = tied
    if (late := entry > time).any():
        raise DataError(
            f"Column “{name}” must be before the end of follow-up, but {reader.where(name, late)}. Correct "
            "it."
        )
    reader.exclude(entry == time, "no time at risk")
    return time, entry

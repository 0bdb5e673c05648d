"""Roles and samples that no method can analyse."""

import numpy as np

from cutlens.errors import DataError, SettingsError
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.stats.sample import Sample


def _check_recipe(settings: StudySettings) -> None:
    if settings.replicates:
        raise SettingsError(
            "A marker that is made from columns cannot have repeat readings (replicates), which would miss "
            "the error in its other parts. Remove those, and state the error of the result (error_sd)."
        )
    if settings.marker in (settings.subtract, None if settings.subtract else settings.divide_by):
        raise SettingsError(
            f"The marker “{settings.marker_formula}” would be the same for everyone. Combine two different "
            "columns."
        )
    if used := [
        name for name in (settings.marker, *settings.recipe_columns) if name in settings.outcome_columns
    ]:
        raise SettingsError(f"Column “{used[0]}” is part of the outcome, so it cannot make the marker too.")


def check_roles(table: Table, settings: StudySettings) -> None:
    """Raise unless each column named exists and has one role, and the settings for the error and for
    categorical covariates are consistent."""
    names = settings.role_columns
    if settings.event is not None and settings.event in (settings.end_date, settings.second_column):
        names.remove(settings.event)  # a date of death also says who died
    if settings.recipe_columns:
        _check_recipe(settings)
        names.remove(settings.marker)  # it is only a part of the marker, and may be adjusted for as well
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingsError(
            f"Column “{twice[0]}” is used twice, and would be collinear with itself. Give each column one "
            "role."
        )
    if settings.error_covariance is not None and (settings.error_sd is not None or settings.replicates):
        raise SettingsError(
            "error_covariance cannot be combined with error_sd or replicates. Give one of them."
        )
    if stray := [name for name in settings.categorical if name not in settings.covariates]:
        raise SettingsError(
            f"“{stray[0]}” is listed as categorical but not as a covariate. Add it to the covariates."
        )
    for name in settings.columns:
        table.column(name)


def check_histories(reader: RoleReader, sample: Sample) -> None:
    """Raise unless each patient's rows follow one another in time, with at most one event, at the end."""
    if sample.patient is None:
        return
    order = np.lexsort((sample.survival.time, sample.patient))
    rows = sample.survival.take(order)
    same_patient = np.diff(sample.patient[order]) == 0
    next_entry = -np.inf if rows.entry is None else rows.entry[1:]
    faults = {
        "overlap in time. Give each row its start in the entry column": next_entry < rows.time[:-1],
        "go on after the event. Keep each patient's rows up to the first event": rows.ended[:-1] > 0,
    }
    for fault, wrong in faults.items():
        if (wrong & same_patient).any():
            row = reader.table.frame.index[sample.source_rows[order[np.argmax(wrong & same_patient)]]]
            raise DataError(
                f"In “{reader.settings.patient_id}”, the rows of the patient in row {row} {fault}."
            )


def _is_flat(sample: Sample) -> bool:
    """Whether a measurement varies by no more than rounding."""
    values = sample.event
    return not sample.outcome.has_events and bool(np.ptp(values) <= max(1e-11 * np.abs(values).max(), 1e-100))


def check_contrasts(settings: StudySettings, sample: Sample) -> None:
    """Raise unless the sample has events to compare, both arms, and variation in each named marker."""
    outcome = settings.event or settings.outcome
    if not sample.events:
        raise DataError(
            f"There are no events in “{outcome}” among the patients analysed. Check the column, and which "
            "value means the event."
        )
    if not sample.outcome.limiting_events or _is_flat(sample):
        raise DataError(
            f"Every patient has the same “{outcome}”, so there is nothing to compare. Check the column."
        )
    if sample.treatment is not None and np.ptp(sample.treatment) == 0:
        empty = "control" if sample.treatment[0] else "treated"
        raise DataError(
            f"The {empty} arm of “{settings.treatment}” is empty. Choose other arms, or analyse without a "
            "treatment column."
        )
    for name, marker in zip((settings.marker_formula, *settings.other_markers), sample.markers, strict=True):
        if name and np.ptp(marker) <= max(1e-13 * np.abs(marker).max(), 1e-100):
            raise DataError(
                f"The marker “{name}” is constant: every patient has the same value. Pick another column."
            )

"""A Cohort: a table's patients read once, from which a Study of any marker can be taken."""

from dataclasses import replace
from typing import Any

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, SettingsError, counted
from cutlens.intake.checks.identifiers import empty_cells, filled_down
from cutlens.intake.checks.losses import blank_status_notices, uneven_loss_notices
from cutlens.intake.checks.one_row_each import settle_repeats, settle_tissue
from cutlens.intake.checks.refusals import check_contrasts, check_histories, check_roles
from cutlens.intake.checks.repeats import find_repeats
from cutlens.intake.roles.follow_up import read_follow_up
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.roles.status import COMPETING, competing_kinds, read_event, welcome_kinds
from cutlens.intake.settings import StudySettings
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_STRATA, Levels
from cutlens.intake.values.precision import with_times_tied
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.numerics.decimals import with_near_ties_tied, without_arithmetic_noise
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.sample import Sample

# The settings that may differ between the studies of one cohort.
MARKER_SETTINGS = {"marker", "other_markers", "replicates", "transform", "zero_rule"}
MARKER_SETTINGS |= {"marker_name", "marker_unit"}
MARKER_SETTINGS |= {"error_sd", "error_covariance", "error_distribution"}
_MAX_TERMS = 100
_NEARLY_ALL = 0.9


def _settle_hidden(reader: RoleReader) -> None:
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
        reader.exclude(hidden, "hidden in the file")
        reader.set_aside |= hidden


def _settle_cohort(reader: RoleReader) -> None:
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
    others = ~np.isin(levels.codes, levels.find(wanted, "cohort_value"))
    reader.exclude(others, "in another cohort")
    reader.set_aside |= others


def _yes_no(reader: RoleReader) -> YesNo:
    settings = reader.settings
    timing = (settings.time, settings.event, settings.start_date, settings.end_date, settings.entry)
    if any((*timing, settings.second_column, settings.patient_id, settings.strata)):
        raise SettingsError(
            "A yes/no outcome cannot be combined with time, event, dates, entry, patient_id or strata. "
            "Remove them."
        )
    if settings.competing_states:
        raise SettingsError("A competing event needs a time to an event. Remove competing_value.")
    event = read_event(reader, str(settings.outcome), ("no", "yes"))
    return YesNo(np.where(reader.keep, event, np.nan))


def _survival(reader: RoleReader) -> Survival:
    settings = reader.settings
    dates = (settings.start_date is not None) + (settings.end_date is not None)
    if settings.event is None or dates != (2 if settings.time is None else 0):
        raise SettingsError(
            "Name the outcome: time and event (or start_date, end_date and event), or a yes/no outcome."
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


def _patients(reader: RoleReader, name: str, outcome: Outcome) -> Ints:
    """An empty id is the one above, if the ids are typed once and its row goes on where that one stopped."""
    codes, empty = reader.every_level(name, None).codes, empty_cells(reader.table.column(name))
    filled = filled_down(codes, empty)
    if filled is not None and isinstance(outcome, Survival) and outcome.entry is not None:
        goes_on = np.append(False, outcome.entry[1:] >= outcome.time[:-1])
        codes = filled if goes_on[empty].mean() > _NEARLY_ALL else codes
    reader.exclude(codes < 0, f"missing {name}")
    return codes


def _strata(reader: RoleReader) -> Ints | None:
    if not reader.settings.strata:
        return None
    codes = np.array([reader.levels(name, MAX_STRATA).codes for name in reader.settings.strata])
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def _markers(reader: RoleReader) -> list[tuple[Floats, Floats]]:
    """For each marker, its (readings, rows) in the data's units and on the model's scale."""
    settings = reader.settings
    names = [settings.marker, *settings.replicates]
    readings = np.array([reader.numbers(name, required=not settings.replicates) for name in names])
    reader.exclude(np.isnan(readings).all(axis=0), f"missing {settings.marker}")
    return [
        reader.transformed(names, readings),
        *(reader.transformed([name], reader.numbers(name)[None]) for name in settings.other_markers),
    ]


def _error(settings: StudySettings, readings: Floats) -> MeasurementError | None:
    rows, distribution = readings.shape[1], settings.error_distribution
    if settings.error_sd is not None:
        # The SD is of the analysed value, which with replicates is already a mean.
        counts = np.sum(~np.isnan(readings), axis=0).astype(float)
        return MeasurementError(
            np.array([[settings.error_sd**2 / np.mean(1 / counts)]]), counts, distribution
        )
    if settings.replicates:
        return MeasurementError.from_replicates(readings, distribution)
    if settings.error_covariance is None:
        return None
    size = 1 + len(settings.other_markers)
    if [len(row) for row in settings.error_covariance] == [size] * size:
        covariance = np.array(settings.error_covariance)
        if (
            np.allclose(covariance, covariance.T, atol=0)
            and np.linalg.eigvalsh(covariance).min() >= -1e-12 * covariance.max()
        ):
            return MeasurementError(covariance, np.ones(rows), distribution)
    raise SettingsError(
        f"error_covariance must be a symmetric, positive semi-definite {size} × {size} matrix: "
        "a row for the marker and one for each of other_markers."
    )


def _covariate_columns(covariates: dict[str, Floats | Levels], keep: Bools) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for name, read in covariates.items():
        values = (read.codes if isinstance(read, Levels) else read)[keep]
        if np.ptp(values) == 0:
            raise DataError(
                f"Covariate “{name}” is constant among the patients analysed, so it is not estimable. "
                "Remove it."
            )
        if isinstance(read, Levels):
            reference, *others = np.unique(values)
            columns |= {
                f"{name}: {read.labels[k]} vs {read.labels[reference]}": (values == k).astype(float)
                for k in others
            }
        else:
            columns[name] = values.astype(float)
    if len(columns) > _MAX_TERMS:
        raise DataError(f"The covariates make {len(columns)} terms; the limit is {_MAX_TERMS}. Use fewer.")
    return columns


def _tied_as(measured: Floats, sample: Sample, settings: StudySettings) -> Sample:
    """With equal readings equal on the model's scale too. The rows keep their order, and so their digest."""
    if settings.transform == "none":
        return replace(sample, markers=measured)
    markers = []
    for readings, scaled in zip(measured, sample.markers, strict=True):
        _, first, group = np.unique(readings, return_index=True, return_inverse=True)
        markers.append(scaled[first][group])
    return replace(sample, markers=np.array(markers))


class Cohort:
    """The outcome, arms and covariates of every row of `table`, NaN where they are missing."""

    def __init__(self, table: Table, settings: StudySettings) -> None:
        check_roles(table, settings)
        self.table, self.settings = table, settings
        # A row is counted under the first reason that leaves it out, and the marker's come between these.
        self._before, self._after = RoleReader(table, settings), RoleReader(table, settings)
        _settle_hidden(self._before)
        _settle_cohort(self._before)
        read_outcome = _survival if settings.outcome is None else _yes_no
        outcome: Outcome = read_outcome(self._before)
        self._per_row: dict[str, Floats | Ints] = {}
        self.arms = ("", "")
        if settings.treatment is not None:
            self._per_row["treatment"], self.arms = self._before.treatment(settings.treatment)
        self.covariates = {name: self._after.covariate(name) for name in settings.covariates}
        self.outcome = replace(outcome, strata=_strata(self._after))
        if settings.patient_id is not None:
            self._per_row["patient"] = _patients(self._after, settings.patient_id, outcome)

    def study(self, **changes: Any) -> Study:
        """The rows that are complete for the marker. `changes` are to any of the `MARKER_SETTINGS`."""
        assert changes.keys() <= MARKER_SETTINGS
        settings = self.settings.model_copy(update=changes)
        check_roles(self.table, settings)
        reader = RoleReader(self.table, settings)
        reader.take_over(self._before)
        return self._complete(reader, _markers(reader))

    def patients(self, stand_in: Floats) -> Study:
        """For a screen: everyone who could be analysed, with a `stand_in` (table rows,) as their marker."""
        reader = RoleReader(self.table, self.settings)
        reader.take_over(self._before)
        if matching := self.table.matching:
            reader.exclude(~matching.has_sample, "no sample in the markers' file")
        return self._complete(reader, [(stand_in[None], stand_in[None])])

    def _complete(self, reader: RoleReader, markers: list[tuple[Floats, Floats]]) -> Study:
        settings = reader.settings
        reader.take_over(self._after)
        outcome = self._settle_rows(reader, np.nansum(markers[0][0], axis=0))
        kept = np.flatnonzero(reader.keep)
        if len(kept) < 3:
            reasons = "; ".join(f"{count} {reason}" for reason, count in reader.excluded.items())
            raise DataError(
                f"Only {counted(len(kept), 'usable row is', 'usable rows are')} left "
                f"({reasons or 'the table is that short'}). Check the columns chosen."
            )
        sample = self._sample(
            settings, outcome, [scaled[:, reader.keep] for _, scaled in markers], reader.keep
        )
        rows = kept[sample.source_rows]
        sample = replace(sample, source_rows=rows)
        check_histories(reader, sample)
        check_contrasts(settings, sample)
        measured = [readings[0, rows] for readings, _ in markers]
        if settings.replicates:
            measured[0] = with_near_ties_tied(settings.in_units(sample.marker))
        tidy = np.array([without_arithmetic_noise(values) for values in measured])
        return Study(
            settings=settings,
            sample=_tied_as(tidy, sample, settings),
            measured=tidy,
            limits=reader.limits.get(settings.marker, np.zeros(len(reader.keep), dtype=int))[rows],
            covariates={name: column.take(rows) for name, column in self.covariates.items()},
            arms=self.arms,
            readings=reader.readings,
            table_rows=len(reader.keep),
            excluded=reader.excluded,
            notices=(*self.table.notices, *reader.notices),
            described={name: self._described(name, rows) for name in settings.baseline_columns},
            row_numbers=self.table.frame.index.to_numpy()[rows],
        )

    def _described(self, name: str, rows: Ints) -> Floats | Levels | None:
        """By a reader of its own, so that it leaves no one out."""
        self.table.column(name)  # a wrong name is still an error
        try:
            return RoleReader(self.table, self.settings).covariate(name).take(rows)
        except DataError:
            return None

    def _settle_rows(self, reader: RoleReader, marker: Floats) -> Outcome:
        """Settles patients in several rows, and warns of uneven losses. Returns each row's outcome."""
        event, time, entry, _ = self.outcome.recorded
        outcome = [np.asarray(values, dtype=float) for values in (event, time, entry) if values is not None]
        repeats, settled = find_repeats(reader, outcome, marker), self.outcome
        tissue = settle_tissue(reader, outcome[0], repeats is not None)
        lost, eligible = ~reader.keep, ~reader.set_aside
        if repeats:
            known = eligible & ~np.isnan(self.outcome.event + np.sum(outcome, axis=0))
            # A patient is lost only if all their rows are, and counts once.
            lost = np.bincount(repeats.who, reader.keep)[repeats.who] == 0
            eligible &= np.isin(np.arange(len(lost)), np.unique(repeats.who, return_index=True)[1])
            if (ends := settle_repeats(reader, repeats, [*outcome, marker], known, tissue)) is not None:
                settled = replace(self.outcome.take(ends), strata=self.outcome.strata)
        statuses = ("without the event", "with it")
        reader.notices += uneven_loss_notices(lost, self.outcome.event, eligible, statuses)
        if (arm := self._per_row.get("treatment")) is not None:
            arms = f"on {self.arms[0]}", f"on {self.arms[1]}"
            reader.notices += uneven_loss_notices(lost, arm.astype(float), eligible, arms)
        return settled

    def _sample(
        self, settings: StudySettings, outcome: Outcome, markers: list[Floats], keep: Bools
    ) -> Sample:
        """`markers` holds each one's (readings, rows kept), on the model's scale."""
        columns = _covariate_columns(self.covariates, keep)
        control, treated = self.arms
        return Sample.sorted(
            outcome.take(np.flatnonzero(keep)),
            np.array([np.nanmean(readings, axis=0) for readings in markers]),
            np.array(list(columns.values())) if columns else None,
            error=_error(settings, markers[0]),
            marker_names=tuple(map(settings.name_on_scale, (settings.marker, *settings.other_markers))),
            covariate_names=tuple(columns),
            treatment_name=f"{treated} vs {control.removeprefix(f'{settings.treatment} = ')}",
            **{role: values[keep] for role, values in self._per_row.items()},
        )

"""A Cohort: a table's patients read once, from which a Study of any marker can be taken."""

from dataclasses import replace
from typing import Any

import numpy as np

from cutlens.errors import CutlensError, DataError, counted
from cutlens.intake import selection
from cutlens.intake.adjusting import fully_adjusted
from cutlens.intake.centres import unused_centres, with_many_centres_apart
from cutlens.intake.checks.identifiers import empty_cells, filled_down
from cutlens.intake.checks.losses import uneven_loss_notices
from cutlens.intake.checks.one_row_each import settle_repeats, settle_tissue
from cutlens.intake.checks.refusals import check_contrasts, check_histories, check_roles
from cutlens.intake.checks.repeats import find_repeats
from cutlens.intake.checks.survey import check_survey
from cutlens.intake.checks.timing import late_marker_notices
from cutlens.intake.frame import Covariate, Frame, MarkerReadings
from cutlens.intake.roles.groups import read_groups
from cutlens.intake.roles.markers import measurement_error, read_markers
from cutlens.intake.roles.outcome import in_population, read_outcome
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.roles.survey import read_survey, unused_survey_notices
from cutlens.intake.settings import StudySettings
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_STRATA
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.inference import Notice
from cutlens.stats.numerics.decimals import with_near_ties_tied, without_arithmetic_noise
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.sample import Sample

# The settings that may differ between the studies of one cohort.
MARKER_SETTINGS = {"marker", "other_markers", "replicates", "transform", "zero_rule"}
MARKER_SETTINGS |= {"subtract", "divide_by", "measured_later", "marker_name", "marker_unit"}
MARKER_SETTINGS |= {"error_sd", "error_covariance", "error_distribution"}
_LEAST_ROWS = 3
_NEARLY_ALL = 0.9


def _patients(reader: RoleReader, name: str, outcome: Outcome) -> Ints:
    """An empty id is the one above, if the ids are typed once and its row goes on where that one stopped."""
    codes, empty = reader.every_level(name, None).codes, empty_cells(reader.table.column(name))
    filled = filled_down(codes, empty)
    if filled is not None and isinstance(outcome, Survival) and outcome.entry is not None:
        goes_on = np.append(False, outcome.entry[1:] >= outcome.time[:-1])
        codes = filled if goes_on[empty].mean() > _NEARLY_ALL else codes
    reader.exclude(codes < 0, f"missing {name}")
    return codes


def _strata(reader: RoleReader) -> Ints:
    codes = np.array([reader.levels(name, MAX_STRATA).codes for name in reader.settings.strata])
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def _are_clustered(who: Ints, outcome: Outcome, reader: RoleReader) -> bool:
    """Whether each patient's rows lie in one cluster, which then allows for their being alike."""
    if outcome.survey is None or reader.settings.repeats not in (None, "keep"):
        return False
    patients, clusters = who[reader.keep], outcome.survey.cluster[reader.keep]
    return np.unique([patients, clusters], axis=1).shape[1] == len(np.unique(patients))


def _refuse_too_few(frame: Frame, excluded: dict[str, int]) -> None:
    if len(frame) >= _LEAST_ROWS:
        return
    reasons = "; ".join(f"{count} {reason}" for reason, count in excluded.items())
    raise DataError(
        f"Only {counted(len(frame), 'usable row is', 'usable rows are')} left "
        f"({reasons or 'the table is that short'}). Check the columns chosen."
    )


def _tied_as(measured: Floats, sample: Sample, settings: StudySettings) -> Sample:
    """The sample with equal readings equal on the model's scale. Its rows keep their order and digest."""
    if settings.transform == "none":
        return replace(sample, markers=measured)
    markers = []
    for readings, scaled in zip(measured, sample.markers, strict=True):
        _, first, group = np.unique(readings, return_index=True, return_inverse=True)
        markers.append(scaled[first][group])
    return replace(sample, markers=np.array(markers))


class Cohort:
    """A table with its outcome, arms and covariates read once, as a `frame` of every row."""

    def __init__(self, table: Table, settings: StudySettings) -> None:
        for name in settings.columns:
            table.column(name)  # a wrong name is an error even where the column goes unused
        self._adjusting, settings = settings.with_unread_covariates(), settings.as_read()
        check_roles(table, settings)
        self.table, self.settings = table, settings
        # A row is counted under the first reason that leaves it out, and the marker's come between these.
        self._before, self._after = RoleReader(table, settings), RoleReader(table, settings)
        selection.settle_hidden(self._before)
        selection.settle_cohort(self._before)
        selection.restrict(self._before)
        outcome = replace(read_outcome(self._before), survey=read_survey(self._before))
        self._before.notices += unused_survey_notices(table, settings)
        selection.check_landmark(self._before, outcome)
        # Who died before the marker was measured has not lost it. But a patient's rows are settled first.
        if settings.repeats is None:
            selection.keep_at_risk(self._before, outcome)
        treatment, self.arms = None, ("", "")
        if settings.treatment is not None:
            treatment, self.arms = self._before.treatment(settings.treatment)
        covariates = {name: self._after.covariate(name) for name in settings.covariates}
        if settings.strata:
            outcome = replace(outcome, strata=_strata(self._after))
        patient = None
        if settings.patient_id is not None:
            patient = _patients(self._after, settings.patient_id, outcome)
        control, treated = self.arms
        self.frame = Frame(
            ids=np.arange(len(table.frame)),
            row_numbers=table.frame.index.to_numpy(),
            outcome=outcome,
            covariates=covariates,
            treatment=treatment,
            treatment_name=f"{treated} vs {control.removeprefix(f'{settings.treatment} = ')}",
            patient=patient,
            unused_centres=unused_centres(table, settings),
            by=read_groups(self._after),
        )

    def study(self, **changes: Any) -> Study:
        """The study of the rows that are complete. `changes` are to any of the `MARKER_SETTINGS`."""
        assert changes.keys() <= MARKER_SETTINGS
        settings = self.settings.model_copy(update=changes)
        check_roles(self.table, settings)
        reader = RoleReader(self.table, settings)
        reader.take_over(self._before)
        study = self._study_of(replace(self.frame, markers=read_markers(reader)), reader)
        return self._with_adjusted(study, changes)

    def _with_adjusted(self, study: Study, changes: dict[str, Any]) -> Study:
        """The study with its `adjusted` twin, if it has one. It needs none, so a refusal is only told."""
        if self._adjusting is None:
            return study
        try:
            adjusted = Cohort(self.table, self._adjusting).study(**changes | {"other_markers": ()})
        except CutlensError as refusal:
            message = f"What the marker adds to the covariates could not be worked out. {refusal}"
            return replace(study, notices=(*study.notices, Notice("added_value_failed", message)))
        return replace(study, adjusted=adjusted)

    def patients(self, stand_in: Floats) -> Study:
        """For a screen: everyone who could be analysed, with a `stand_in` (table rows,) as their marker."""
        reader = RoleReader(self.table, self.settings)
        reader.take_over(self._before)
        if matching := self.table.matching:
            reader.exclude(~matching.has_sample, "no sample in the markers' file")
        marker = MarkerReadings("", stand_in[None], stand_in[None], np.zeros(len(stand_in), dtype=int))
        return self._study_of(replace(self.frame, markers=(marker,)), reader)

    def _study_of(self, frame: Frame, reader: RoleReader) -> Study:
        """`frame` has every row of the table, and `reader` knows which to leave out, and why."""
        settings = reader.settings
        reader.notices += self._timing_notices(frame, settings)
        incomplete = self._incomplete(frame, reader)
        reader.take_over(self._after)
        frame = self._settle_rows(frame, reader)
        selection.keep_at_risk(reader, frame.outcome)
        frame = frame.where(reader.keep)
        _refuse_too_few(frame, reader.excluded)
        outcome = selection.from_landmark(frame.outcome, settings.landmark)
        frame = with_many_centres_apart(replace(frame, outcome=in_population(outcome, settings)), settings)
        frame, sample = frame.sorted(measurement_error(settings, frame.markers[0].on_scale))
        check_histories(reader, sample)
        check_contrasts(settings, sample)
        reader.notices += check_survey(settings, sample.outcome.survey)
        sample, notes = fully_adjusted(frame, sample, settings)
        measured = [marker.in_units[0] for marker in frame.markers]
        if settings.replicates:
            measured[0] = with_near_ties_tied(settings.in_units(sample.marker))
        tidy = np.array([without_arithmetic_noise(values) for values in measured])
        return Study(
            settings=settings,
            frame=frame,
            sample=_tied_as(tidy, sample, settings),
            measured=tidy,
            arms=self.arms,
            readings=reader.readings,
            table_rows=len(self.frame),
            excluded=reader.excluded,
            notices=(*self.table.notices, *reader.notices, *notes),
            incomplete=incomplete,
            described={name: self._described(name, frame.ids) for name in settings.baseline_columns},
        )

    def _timing_notices(self, frame: Frame, settings: StudySettings) -> list[Notice]:
        """The signs that the marker came late, in the rows that lack nothing but perhaps the marker."""
        if not settings.marker:
            return []
        rows = np.flatnonzero(self._before.keep)
        readings = {settings.marker_formula: np.fmax.reduce(frame.markers[0].in_units)[rows]}
        columns = [settings.marker, *settings.recipe_columns]
        return late_marker_notices(settings, readings, frame.outcome.take(rows), columns)

    def _incomplete(self, frame: Frame, reader: RoleReader) -> Frame:
        """The patients who lack nothing but a covariate. None are counted where some have several rows."""
        settings = reader.settings
        has_one_row_each = settings.patient_id is None and settings.repeats in (None, "keep")
        lacking = frame.where(reader.keep & frame.has_gaps & has_one_row_each)
        return replace(lacking, outcome=selection.from_landmark(lacking.outcome, settings.landmark))

    def _described(self, name: str, rows: Ints) -> Covariate | None:
        """A column for the baseline table. It has a reader of its own, so that it leaves no one out."""
        self.table.column(name)  # a wrong name is still an error
        try:
            return RoleReader(self.table, self.settings).covariate(name).take(rows)
        except DataError:
            return None

    def _settle_rows(self, frame: Frame, reader: RoleReader) -> Frame:
        """Settle patients in several rows, whose outcome may move to another, and warn of uneven losses."""
        given, marker = frame.outcome, np.nansum(frame.markers[0].in_units, axis=0)
        event, time, entry, _ = given.recorded
        outcome = [np.asarray(values, dtype=float) for values in (event, time, entry) if values is not None]
        repeats = find_repeats(reader, outcome, marker)
        if repeats and _are_clustered(repeats.who, given, reader):
            repeats = None
        tissue = settle_tissue(reader, outcome[0], repeats is not None)
        lost, eligible = ~reader.keep, ~reader.set_aside
        if repeats:
            known = eligible & ~np.isnan(given.event + np.sum(outcome, axis=0))
            # A patient is lost only if all their rows are, and counts once.
            lost = np.bincount(repeats.who, reader.keep)[repeats.who] == 0
            eligible &= np.isin(frame.ids, np.unique(repeats.who, return_index=True)[1])
            if (ends := settle_repeats(reader, repeats, [*outcome, marker], known, tissue)) is not None:
                frame = replace(
                    frame, outcome=replace(given.take(ends), strata=given.strata, survey=given.survey)
                )
        statuses = ("without the event", "with it")
        if given.has_events:
            reader.notices += uneven_loss_notices(lost, given.event, eligible, statuses)
        if frame.treatment is not None:
            arms = f"on {self.arms[0]}", f"on {self.arms[1]}"
            reader.notices += uneven_loss_notices(lost, frame.treatment, eligible, arms)
        return frame

"""The validated arrays that every method works on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from cutlens.errors import DataError
from cutlens.stats.arrays import Bools, Counts, Floats, Ints
from cutlens.stats.calibration import NEGLIGIBLE_ERROR
from cutlens.stats.inference import Label
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.classification import Accuracy, accuracy
from cutlens.stats.outcomes.survival import Survival

_ROW_FIELDS = (
    "markers",
    "covariates",
    "imputations",
    "patient",
    "share",
    "treatment",
    "group",
    "source_rows",
)


@dataclass(frozen=True)
class Sample:
    """The outcome, markers, covariates and treatment of the rows analysed, as arrays.

    Rows are kept in the order that the outcome needs, so make one with `Sample.sorted`.
    """

    outcome: Outcome
    markers: Floats  # (markers, rows) on the model's scale
    covariates: Floats  # (covariates, rows), factors as indicators
    source_rows: Ints  # each row's place before sorting
    patient: Ints | None = None  # 0, 1, ... where a patient can have several rows
    share: Floats | None = None  # with `patient`: 1 / the patient's number of rows
    treatment: Floats | None = None
    group: Ints | None = None  # 0, 1, ... by the column that the result is broken down by; -1 if unknown
    error: MeasurementError | None = None
    marker_names: tuple[str, ...] = ("marker",)  # by their columns, on the model's scale
    own_names: tuple[str, ...] = ()  # what the user calls them
    covariate_names: tuple[str, ...] = ()
    covariate_blocks: tuple[str, ...] = ()  # the table's column behind each covariate
    treatment_name: str = "treatment"
    # (imputations, covariates, rows) if gaps were filled. `covariates` is then the first of them.
    imputations: Floats | None = None
    auxiliary: int = 0  # how many of the last covariates only shape an adjustment, as a spline's do
    curved: tuple[str, ...] = ()  # the covariates that have a spline

    @classmethod
    def sorted(
        cls,
        outcome: Outcome,
        markers: Floats,
        covariates: Floats | None = None,
        ties: Sequence[Ints] = (),
        **rest: Any,
    ) -> "Sample":
        """Make a sample from rows in any order. `rest` are its other fields.

        It sorts on every value, so that not even a resample depends on the order that the rows came in.
        `ties` are further values that settle the order of rows which are otherwise alike.
        """
        rows = len(outcome.event)
        markers = np.atleast_2d(markers)
        covariates = np.empty((0, rows)) if covariates is None else np.atleast_2d(covariates)
        rest.setdefault("covariate_names", tuple(f"covariate {j + 1}" for j in range(len(covariates))))
        given = cls(outcome, markers, covariates, np.arange(rows), **rest)
        readings = [] if given.error is None else [given.error.counts, given.error.squares]
        values = [*readings, *covariates, outcome.entry, given.treatment, *markers[::-1]]
        survey = outcome.survey
        sampling = [survey.cluster, survey.stratum[survey.cluster], survey.weights] if survey else []
        keys = [*sampling, given.group, *ties, outcome.states, *values, *outcome.sort_keys]
        ordered = given.take(np.lexsort([key for key in keys if key is not None]))
        if survey := ordered.outcome.survey:
            ordered = replace(ordered, outcome=replace(ordered.outcome, survey=survey.settled()))
        if ordered.patient is None:
            return ordered
        _, first, codes = np.unique(ordered.patient, return_index=True, return_inverse=True)
        by_first_row = np.argsort(np.argsort(first))
        return replace(ordered, patient=by_first_row[codes], share=1 / np.bincount(codes)[codes])

    def take(self, rows: Ints) -> "Sample":
        """The sample of these `rows`, which may repeat. They must be ascending to keep the order."""
        given = {name: getattr(self, name) for name in _ROW_FIELDS}
        taken = {name: values.take(rows, axis=-1) for name, values in given.items() if values is not None}
        error = self.error and self.error.take(rows)
        return replace(self, outcome=self.outcome.take(rows), error=error, **taken)

    def with_outcome(self, outcome: Outcome) -> tuple["Sample", Ints]:
        """The sample with another `outcome` of the same rows, sorted for it; and each row's place here."""
        order = np.lexsort([key for key in outcome.sort_keys if key is not None])
        return replace(self, outcome=outcome).take(order), order

    def with_auxiliary(self, name: str, columns: Floats) -> "Sample":
        """The sample adjusted for further `columns` (columns, rows), or for a set in each imputation."""
        count, imputations = columns.shape[-2], self.imputations
        if imputations is not None:
            columns = np.broadcast_to(columns, (len(imputations), count, self.rows))
            imputations = np.concatenate([imputations, columns], axis=1)
        return replace(
            self,
            covariates=np.vstack([self.covariates, columns]) if imputations is None else imputations[0],
            imputations=imputations,
            covariate_names=(*self.covariate_names, *(f"{name} {k + 1}" for k in range(count))),
            covariate_blocks=(*self.covariate_blocks, *[name] * count),
            auxiliary=self.auxiliary + count,
        )

    def with_block(self, block: str, terms: dict[str, Floats]) -> "Sample":
        """The sample, which must be complete, with these `terms` by name for the covariate `block`."""
        first = self.covariate_blocks.index(block)
        end = first + self.covariate_blocks.count(block)
        return replace(
            self,
            covariates=np.vstack([self.covariates[:first], *terms.values(), self.covariates[end:]]),
            covariate_names=(*self.covariate_names[:first], *terms, *self.covariate_names[end:]),
            covariate_blocks=(
                *self.covariate_blocks[:first],
                *[block] * len(terms),
                *self.covariate_blocks[end:],
            ),
        )

    @property
    def without_covariates(self) -> "Sample":
        """The sample with no covariates. Any strata stay."""
        emptied: dict[str, Any] = dict.fromkeys(("covariate_names", "covariate_blocks", "curved"), ())
        return replace(self, covariates=self.covariates[:0], imputations=None, auxiliary=0, **emptied)

    @property
    def arms_adjusted_for(self) -> "Sample":
        """The sample with any treatment as its first covariate, so that it modifies no marker's effect."""
        if self.treatment is None:
            return self
        imputations = self.imputations
        return replace(
            self,
            treatment=None,
            covariates=np.vstack([self.treatment, self.covariates]),
            imputations=None if imputations is None else np.insert(imputations, 0, self.treatment, axis=1),
            covariate_names=(self.treatment_name, *self.covariate_names),
            covariate_blocks=(self.treatment_name, *self.covariate_blocks),
        )

    def with_covariates_at(self, places: Sequence[int]) -> "Sample":
        """The sample with only these of its covariates, which must ascend."""
        kept, own = list(places), len(self.covariates) - self.auxiliary
        return replace(
            self,
            covariates=self.covariates[kept],
            imputations=None if self.imputations is None else self.imputations[:, kept],
            covariate_names=tuple(self.covariate_names[k] for k in kept),
            covariate_blocks=tuple(self.covariate_blocks[k] for k in kept),
            auxiliary=sum(k >= own for k in kept),
        )

    @property
    def completed(self) -> list["Sample"]:
        """The sample as each imputation completes it; without any, the sample alone."""
        if self.imputations is None:
            return [self]
        return [replace(self, covariates=own, imputations=None) for own in self.imputations]

    def completions(self, columns: Floats) -> Iterator[Floats]:
        """Yield `columns`, which begin with the `adjusters`, as each imputation has them; or as they are."""
        if self.imputations is None:
            yield columns
            return
        block = slice(len(self.adjusters) - len(self.covariates), len(self.adjusters))
        assert np.array_equal(columns[block], self.covariates)
        for own in self.imputations:
            completed = columns.copy()
            completed[block] = own
            yield completed

    def draw_counts(self, rng: np.random.Generator, size: int | None = None) -> Counts:
        """(rows,): how often each row is taken when `size` patients are drawn with replacement.

        A survey draws its clusters instead, and gives what each weight is multiplied by. For a smaller `size`
        it also drops patients at random, which adds as much variance as drawing fewer would.
        """
        if survey := self.outcome.survey:
            kept = (size or self.patients) / self.patients
            return survey.multipliers(rng) * (rng.random(self.rows) < kept)
        drawn = rng.integers(0, self.patients, size or self.patients)
        return self.per_row(np.bincount(drawn, minlength=self.patients))

    def repeated(self, counts: Counts) -> "Sample":
        """The sample with each row as often as `counts` (rows,) says; in a survey, with so many times its
        weight."""
        if survey := self.outcome.survey:
            reweighted = replace(self.outcome, survey=replace(survey, weights=survey.weights * counts))
            return replace(self, outcome=reweighted).take(np.flatnonzero(counts))
        return self.take(np.repeat(np.arange(self.rows), counts))

    def bootstrap(self, rng: np.random.Generator, size: int | None = None) -> "Sample":
        """Draw `size` patients with replacement, each with all their rows."""
        return self.repeated(self.draw_counts(rng, size))

    @property
    def survival(self) -> Survival:
        """The outcome typed as `Survival`, unchecked, for code that only a time to an event can reach."""
        return cast(Survival, self.outcome)

    @property
    def event(self) -> Floats:
        """(rows,): 1 for the event or for yes, and otherwise 0."""
        return self.outcome.event

    @property
    def marker(self) -> Floats:
        """(rows,): the first marker, on the model's scale."""
        return self.markers[0]

    @property
    def rows(self) -> int:
        """The number of rows, which is more than that of patients if some have several."""
        return len(self.event)

    @cached_property
    def patients(self) -> int:
        """The number of patients, each counted once however many rows they have."""
        return self.rows if self.patient is None else int(self.patient.max()) + 1

    @property
    def events(self) -> int:
        """The number of events or, for a yes/no outcome, of yes. A measurement counts in everyone."""
        return int(self.event.sum()) if self.outcome.has_events else self.rows

    @property
    def as_measured(self) -> "Sample":
        """The sample without its measurement error, so that the markers are taken as measured."""
        return replace(self, error=None)

    @property
    def is_adjusted(self) -> bool:
        """Whether there are covariates or strata."""
        return bool(len(self.covariates)) or self.outcome.strata is not None

    @property
    def has_covariates(self) -> bool:
        """Whether there are covariates of the patients' own, and not only strata or centres' means."""
        return len(self.covariates) > self.auxiliary

    @property
    def has_likelihood_ratios(self) -> bool:
        """Whether those are chi-square. If not, scores serve: they pool, and can have a sandwich variance."""
        return self.imputations is None and not self.outcome.needs_sandwich

    @property
    def noisy(self) -> bool:
        """Whether any marker has any error."""
        return self.error is not None and bool(self.error.covariance.any())

    @property
    def needs_correcting(self) -> bool:
        """Whether the first marker's error is large enough to move a cutpoint at all."""
        return self.error is not None and bool(self.error.sd >= NEGLIGIBLE_ERROR * self.marker.std())

    @property
    def reliabilities(self) -> Floats:
        """The share of each mismeasured marker's variance that is real."""
        sds = self.error.sds if self.error else np.zeros(1)
        return 1 - sds**2 / self.markers[: len(sds)].var(axis=1, ddof=1)

    def accuracy_at(self, cut: float, high_is_positive: bool) -> Accuracy:
        """How well this `cut` of the marker tells a yes from a no, in the population sampled from."""
        survey = self.outcome.survey
        found = accuracy(
            self.marker, self.event, cut, high_is_positive, survey.weights if survey else None, survey
        )
        return found.in_population(self.outcome.odds_shift)

    def end_rows(self, last: bool) -> Bools:
        """(rows,): True where a patient's follow-up begins or, if `last`, ends."""
        ends = np.ones(self.rows, dtype=bool)
        if self.patient is not None:
            time = self.survival.time
            order = np.lexsort((-time if last else time, self.patient))
            ends[order[1:]] = np.diff(self.patient[order]) != 0
        return ends

    def count(self, rows: Bools) -> int:
        """The number of patients in these `rows`; one whose marker changes counts in part on each side."""
        return int(rows.sum()) if self.share is None else round(self.share[rows].sum())

    def seen_in(self, rows: Bools) -> int:
        """How many patients have any of these rows."""
        return int(rows.sum()) if self.patient is None else len(np.unique(self.patient[rows]))

    def per_row(self, per_patient: Ints) -> Ints:
        """(patients,) -> (rows,): each patient's value, in every row of theirs."""
        return per_patient if self.patient is None else per_patient[self.patient]

    def per_patient(self, per_row: Floats) -> Floats:
        """Sum the last axis over each patient's rows."""
        if self.patient is None:
            return per_row
        order = np.argsort(self.patient, kind="stable")
        starts = np.flatnonzero(np.diff(self.patient[order], prepend=-1))
        return np.add.reduceat(per_row[..., order], starts, axis=-1)

    @cached_property
    def adjusters(self) -> Floats:
        """The columns of the model without the marker: intercept (unless Cox), treatment, covariates."""
        intercept = np.ones((self.outcome.intercepts, self.rows))
        treatment = [] if self.treatment is None else [self.treatment]
        return np.vstack([intercept, *treatment, self.covariates])

    @property
    def typical_covariates(self) -> Floats:
        """(covariates,): their means; weighted, in a survey."""
        survey = self.outcome.survey
        return (
            self.covariates @ survey.weights / survey.weights.sum()
            if survey
            else self.covariates.mean(axis=1)
        )

    @property
    def by_arm(self) -> Floats:
        """(1 or 2, rows): the constant and any treatment, by which a marker's terms are multiplied."""
        return np.vstack([np.ones(self.rows), *([] if self.treatment is None else [self.treatment])])

    @property
    def arms(self) -> list[Bools]:
        """The rows of the controls and of the treated or, without a treatment, all the rows."""
        if self.treatment is None:
            return [np.ones(self.rows, dtype=bool)]
        return [self.treatment == 0, self.treatment == 1]

    @property
    def shown_names(self) -> tuple[str, ...]:
        """What a message calls each marker."""
        return self.own_names or self.marker_names

    @property
    def marker_labels(self) -> tuple[Label, ...]:
        """The label of each marker's term as a straight line."""
        return tuple(
            Label("marker", name, marker=j, per_marker=j) for j, name in enumerate(self.marker_names)
        )

    @property
    def covariate_labels(self) -> tuple[Label, ...]:
        """The label of each of the `covariates`."""
        own = len(self.covariate_names) - self.auxiliary
        named = enumerate(self.covariate_names)
        return tuple(Label("covariate", name, is_auxiliary=k >= own) for k, name in named)

    @property
    def adjuster_labels(self) -> tuple[Label, ...]:
        """The label of each of the `adjusters`: any intercept, any treatment, then the covariates."""
        intercept = [Label("intercept", "intercept")] * self.outcome.intercepts
        treatment = [] if self.treatment is None else [Label("treatment", self.treatment_name)]
        return (*intercept, *treatment, *self.covariate_labels)


def refuse_excess_error(sample: Sample) -> None:
    """Raise a DataError if the error leaves the markers no true variation, given treatment and covariates."""
    if sample.error is None or not sample.noisy:
        return
    worst = int(np.argmin(sample.reliabilities))
    name, sd, marker_sd = (
        sample.marker_names[worst],
        sample.error.sds[worst],
        sample.markers[worst].std(ddof=1),
    )
    if sd >= marker_sd * (1 - 1e-9):
        raise DataError(
            f"The error (SD {sd:.3g}, variance {sd**2:.3g}) is at least as large as the whole variation of "
            f"“{name}” (SD {marker_sd:.3g}, variance {marker_sd**2:.3g}), so no true signal would be left. "
            "Check that it is an SD, not a variance, and that it is on the scale being analysed."
        )
    known = np.vstack([np.ones(sample.rows), sample.adjusters]).T
    markers = sample.markers[: len(sample.error.covariance)].T
    residuals = markers - known @ np.linalg.lstsq(known, markers)[0]
    noise = sample.error.covariance * np.mean(1 / sample.error.counts)
    if np.linalg.eigvalsh(np.atleast_2d(np.cov(residuals.T)) - noise).min() <= 0:
        raise DataError(
            f"The error (SD {sd:.3g}) is at least as large as the variance of “{name}” that the other "
            "columns leave unexplained, so no true signal would be left. Check the error, or drop the "
            "covariate that tracks the marker."
        )

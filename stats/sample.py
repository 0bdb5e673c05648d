"""The validated arrays that every method works on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cutlens.errors import DataError
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.cox.risk_sets import Outcome, binary_outcome, survival_outcome
from cutlens.stats.error.model import MeasurementError
from cutlens.stats.inference import Label

Ties = Literal["efron", "breslow"]
_ROW_FIELDS = ("event", "markers", "covariates", "time", "entry", "strata", "patient", "share", "treatment")


@dataclass(frozen=True)
class Sample:
    """Rows are kept in the order that the risk sets need, so make one with `Sample.sorted`."""

    event: Floats  # (rows,) 1 = the event, or "yes"
    markers: Floats  # (markers, rows) on the model's scale
    covariates: Floats  # (covariates, rows), factors as indicators
    time: Floats | None = None  # None for a yes/no outcome
    entry: Floats | None = None
    strata: Ints | None = None
    patient: Ints | None = None  # 0, 1, ... where a patient can have several rows
    share: Floats | None = None  # with `patient`: 1 / the patient's number of rows
    treatment: Floats | None = None
    error: MeasurementError | None = None
    ties: Ties = "efron"
    marker_names: tuple[str, ...] = ("marker",)
    covariate_names: tuple[str, ...] = ()
    treatment_name: str = "treatment"
    source_rows: Ints = field(
        default_factory=lambda: np.empty(0, dtype=int)
    )  # each row's place before sorting

    @classmethod
    def sorted(
        cls, event: Floats, markers: Floats, covariates: Floats | None = None, **rest: Any
    ) -> "Sample":
        """Sort on every value, so that not even a resample depends on the order that the rows came in."""
        rows = len(event)
        markers = np.atleast_2d(markers)
        covariates = np.empty((0, rows)) if covariates is None else np.atleast_2d(covariates)
        rest.setdefault("covariate_names", tuple(f"covariate {j + 1}" for j in range(len(covariates))))
        given = cls(np.asarray(event, dtype=float), markers, covariates, source_rows=np.arange(rows), **rest)
        error = given.error
        keys = [
            *([] if error is None else [error.counts, error.squares]),
            *covariates,
            given.entry,
            given.treatment,
            *markers[::-1],
            given.event,
            None if given.time is None else -given.time,
            given.strata,
        ]
        ordered = given.take(np.lexsort([key for key in keys if key is not None]))
        if ordered.patient is None:
            return ordered
        _, first, codes = np.unique(ordered.patient, return_index=True, return_inverse=True)
        return replace(
            ordered, patient=np.argsort(np.argsort(first))[codes], share=1 / np.bincount(codes)[codes]
        )

    def take(self, rows: Ints) -> "Sample":
        """A subset or resample; `rows` must be ascending to keep the order."""
        taken: dict[str, Any] = {
            name: values.take(rows, axis=-1)
            for name in (*_ROW_FIELDS, "source_rows")
            if (values := getattr(self, name)) is not None
        }
        return replace(self, error=self.error and self.error.take(rows), **taken)

    def bootstrap(self, rng: np.random.Generator, size: int | None = None) -> "Sample":
        """Draw `size` patients with replacement, each with all their rows."""
        counts = np.bincount(rng.integers(0, self.patients, size or self.patients), minlength=self.patients)
        return self.take(np.repeat(np.arange(self.rows), self.per_row(counts)))

    @property
    def marker(self) -> Floats:
        return self.markers[0]

    @property
    def rows(self) -> int:
        return len(self.event)

    @cached_property
    def patients(self) -> int:
        return self.rows if self.patient is None else int(self.patient.max()) + 1

    @property
    def events(self) -> int:
        return int(self.event.sum())

    @property
    def limiting_events(self) -> int:
        """The count that limits precision: events, or the rarer of yes and no."""
        return self.events if self.time is not None else min(self.events, self.rows - self.events)

    @property
    def noisy(self) -> bool:
        return self.error is not None and bool(self.error.covariance.any())

    @property
    def reliabilities(self) -> Floats:
        """The share of each mismeasured marker's variance that is real."""
        sds = self.error.sds if self.error else np.zeros(1)
        return 1 - sds**2 / self.markers[: len(sds)].var(axis=1, ddof=1)

    @cached_property
    def outcome(self) -> Outcome:
        if self.time is None:
            return binary_outcome(self.event)
        return survival_outcome(self.time, self.event, self.entry, self.strata, self.ties == "efron")

    def count(self, rows: Bools) -> int:
        """The patients in these rows; one whose marker changes counts in part on each side."""
        return int(rows.sum()) if self.share is None else round(self.share[rows].sum())

    def per_row(self, per_patient: Ints) -> Ints:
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
        """The columns of the model without the marker: intercept (if yes/no), treatment, covariates."""
        intercept = [np.ones(self.rows)] if self.time is None else []
        treatment = [] if self.treatment is None else [self.treatment]
        return np.vstack([*intercept, *treatment, self.covariates])

    @property
    def adjuster_labels(self) -> tuple[Label, ...]:
        intercept = [Label("intercept", "intercept")] if self.time is None else []
        treatment = [] if self.treatment is None else [Label("treatment", self.treatment_name)]
        return (*intercept, *treatment, *(Label("covariate", name) for name in self.covariate_names))


def refuse_excess_error(sample: Sample) -> None:
    """The error must leave some true variation in the markers, also given treatment and covariates."""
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

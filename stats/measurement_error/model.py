"""How large the measurement error is, in each of the ways that people state it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cutlens.errors import DataError
from cutlens.stats.arrays import Floats, Ints

Distribution = Literal["normal", "laplace"]


@dataclass(frozen=True)
class MeasurementError:
    """Additive error on the model's scale. A patient's value is the mean of `counts` readings."""

    covariance: Floats  # (markers, markers), of one reading
    counts: Floats  # (rows,)
    distribution: Distribution = "normal"
    squares: Floats | None = None  # (rows,) within-patient sums of squares, if the error came from replicates

    @classmethod
    def known(cls, sd: float, rows: int, distribution: Distribution = "normal") -> "MeasurementError":
        """An error of known `sd` in one marker, which was read once in each of the `rows`."""
        return cls(np.array([[float(sd) ** 2]]), np.ones(rows), distribution)

    @classmethod
    def from_replicates(cls, readings: Floats, distribution: Distribution = "normal") -> "MeasurementError":
        """The error pooled within patients from `readings` (replicates, rows), NaN if missing."""
        counts = np.sum(~np.isnan(readings), axis=0).astype(float)
        if counts.max() < 2:
            raise DataError("No patient has two readings, so the replicate columns cannot give the error.")
        squares = np.nansum((readings - np.nanmean(readings, axis=0)) ** 2, axis=0)
        return cls(_pooled(squares, counts), counts, distribution, squares)

    def take(self, rows: Ints) -> "MeasurementError":
        """The error of these rows. One that came from replicates is estimated again from theirs."""
        counts = self.counts[rows]
        if self.squares is None:
            return MeasurementError(self.covariance, counts, self.distribution)
        return MeasurementError(
            _pooled(self.squares[rows], counts), counts, self.distribution, self.squares[rows]
        )

    def scaled(self, factor: float) -> "MeasurementError":
        """A copy with the error's variance multiplied by `factor`, and taken as known."""
        return MeasurementError(self.covariance * factor, self.counts, self.distribution)

    @property
    def row_sd(self) -> Floats:
        """(rows,): the SD of the error in the first marker's value, given each row's number of readings."""
        return np.sqrt(self.covariance[0, 0] / self.counts)

    @property
    def sds(self) -> Floats:
        """SD of the error in each marker's analysed value, averaged over patients as a variance."""
        return np.sqrt(np.diag(self.covariance) * np.mean(1 / self.counts))

    @property
    def sd(self) -> float:
        """The SD of the error in the first marker's analysed value, averaged over patients as a variance."""
        return float(self.sds[0])

    @property
    def relative_influence(self) -> Floats | None:
        """Each patient's influence on the estimated variance, as a share of it; None if it is known."""
        if self.squares is None or self.covariance[0, 0] == 0:
            return None
        return (self.squares / self.covariance[0, 0] - (self.counts - 1)) / np.sum(self.counts - 1)


def _pooled(squares: Floats, counts: Floats) -> Floats:
    return np.array([[squares.sum() / max(np.sum(counts - 1), 1)]])


@dataclass(frozen=True)
class Equivalents:
    """One error stated four ways. `cv_percent` holds for a marker analysed as its natural logarithm."""

    sd: float
    variance: float
    reliability: float
    cv_percent: float


def equivalents(sd: float, marker_variance: float) -> Equivalents:
    """State an error `sd` in all four ways, for readings whose whole variance is `marker_variance`."""
    return Equivalents(sd, sd**2, 1 - sd**2 / marker_variance, 100 * math.sqrt(math.expm1(min(sd**2, 700))))


def sd_from(kind: str, value: float, marker_variance: float) -> float:
    """The error's SD from its `kind`: sd, variance, reliability or cv_percent."""
    if kind == "variance":
        return math.sqrt(value)
    if kind == "reliability":
        return math.sqrt((1 - value) * marker_variance)
    if kind == "cv_percent":
        return math.sqrt(math.log1p((value / 100) ** 2))
    return value

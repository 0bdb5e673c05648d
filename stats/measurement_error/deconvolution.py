"""The distribution of the true marker, recovered from noisy readings by penalised log-spline deconvolution.

The true marker is a linear function of the known columns plus a residual with one smooth density.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.log_spline import LogDensity, fit_log_density
from cutlens.stats.measurement_error.model import MeasurementError

# Each patient's true value is put on cells of half an error SD, out to five SDs from the reading. Following
# the reading keeps the number of cells the same however small the error is.
CELL_WIDTH = 0.5
OFFSETS = np.arange(-10, 11) * CELL_WIDTH


@dataclass(frozen=True)
class TrueMarker:
    """Each patient's chances of lying in each of their cells, given the reading and the known columns."""

    reading: Floats  # (rows,)
    sd: Floats  # (rows,)
    weights: Floats  # (rows, cells), summing to 1

    @property
    def cells(self) -> Floats:
        """(rows, cells): the true value at the middle of each cell."""
        return self.reading[:, None] + self.sd[:, None] * OFFSETS

    @property
    def mean(self) -> Floats:
        """(rows,): each patient's expected true value."""
        return self.reading + self.sd * (self.weights @ OFFSETS)

    @property
    def negated(self) -> "TrueMarker":
        """The distribution of minus the true marker."""
        return TrueMarker(-self.reading, self.sd, self.weights[:, ::-1])

    def _tail(self, per_cell: Floats, cuts: Floats) -> tuple[Floats, Floats, Floats]:
        """For each cut and row: the sum of `per_cell` over the cells wholly above the cut, the weight of the
        cell that holds the cut, and the share of that cell which is above."""
        checkpoint()
        cells = len(OFFSETS)
        place = np.clip((cuts[:, None] - self.reading) / (self.sd * CELL_WIDTH) + cells / 2, 0, cells)
        cell, rows = np.minimum(place.astype(int), cells - 1), np.arange(len(self.reading))
        beyond = per_cell.sum(axis=1, keepdims=True) - per_cell.cumsum(axis=1)
        return beyond[rows, cell], self.weights[rows, cell], cell + 1 - place

    def chance_above(self, cuts: Floats) -> Floats:
        """(cuts, rows): the chance that each patient's true value is above each cut."""
        beyond, weight, share = self._tail(self.weights, cuts)
        return np.clip(beyond + weight * share, 0, 1)

    def expected_hinge(self, cuts: Floats) -> Floats:
        """(cuts, rows): the mean of max(true value - cut, 0)."""
        mass, weight, share = self._tail(self.weights, cuts)
        offset, distance = self._tail(self.weights * OFFSETS, cuts)[0], self.reading - cuts[:, None]
        partial = np.where(share == 1, distance + self.sd * OFFSETS[0], share**2 * self.sd * CELL_WIDTH / 2)
        return mass * distance + self.sd * offset + weight * partial


@dataclass(frozen=True)
class Density:
    """The residual's log-density, and the regression that gives each patient's mean."""

    residual: LogDensity
    known: Floats  # (columns, rows), a constant first
    slopes: Floats
    slope_root: Floats  # each column moves the slopes by one SE in an independent direction

    def condition(self, reading: Floats, sd: Floats) -> TrueMarker:
        """Each patient's distribution of the true marker, given a `reading` with error `sd`, both (rows,).

        With covariates, these must be the rows that the density was fitted to.
        """
        checkpoint()
        mean = self.slopes @ self.known if len(self.slopes) > 1 else self.slopes[0]
        residuals = (reading - mean)[:, None] + sd[:, None] * OFFSETS
        log_weights = np.interp(residuals, self.residual.mesh, self.residual.heights) - OFFSETS**2 / 2
        return TrueMarker(reading, sd, special.softmax(log_weights, axis=1))

    def perturbed(self, step: float) -> list["Density"]:
        """The density moved by `step` standard errors along each independent direction of its uncertainty."""
        moved = self.residual.heights + step * self.residual.moves
        shapes = [replace(self, residual=replace(self.residual, heights=heights)) for heights in moved]
        return shapes + [replace(self, slopes=self.slopes + step * move) for move in self.slope_root.T]


def deconvolve(reading: Floats, sd: Floats, known: Floats) -> Density:
    """Estimate the true marker's density from each `reading` and the `sd` of its normal error, both (rows,).

    The marker's mean is linear in `known` (columns, rows), which holds no constant and may be empty.
    """
    rows = len(reading)
    known = np.vstack([np.ones(rows), known])
    inverse = np.linalg.inv(known @ known.T)
    slopes = inverse @ (known @ reading)
    residuals = reading - slopes @ known
    # The constant's uncertainty is part of the spline's, so only the other slopes get directions of their
    # own.
    lengths, axes = np.linalg.eigh(inverse[1:, 1:] * residuals.var())
    slope_root = np.vstack([-known[1:].mean(axis=1), np.eye(len(lengths))]) @ (axes * np.sqrt(lengths))
    return Density(fit_log_density(residuals, sd), known, slopes, slope_root)


@dataclass(frozen=True)
class GreyZone:
    """How sure a reading makes us of the side of the cutpoint that a patient is truly on."""

    sd: float
    readings: Floats
    chance_above: Floats
    lower: float  # the readings at which that chance is 5% and 95%; infinite if it never is
    upper: float
    share_inside: float
    share_misclassified: float
    share_changing: float  # whose result would be the other one on a repeat of the test


def grey_zone(density: Density, cut: float, sd: float) -> GreyZone:
    """The grey zone around `cut` for readings with error `sd`, given a `density` without covariates."""
    mesh = density.residual.mesh + density.slopes[0]
    near = cut + sd * np.linspace(-8, 8, 321)
    readings = np.union1d(thin(mesh, 100), near[(near > mesh[0]) & (near < mesh[-1])])
    chance = np.maximum.accumulate(
        density.condition(readings, np.full(len(readings), sd)).chance_above(np.array([cut]))[0]
    )
    lower = float(np.interp(0.05, chance, readings)) if chance[0] < 0.05 else -math.inf
    upper = float(np.interp(0.95, chance, readings)) if chance[-1] > 0.95 else math.inf

    edges = np.union1d(mesh, readings)
    true = (edges[1:] + edges[:-1]) / 2
    mass = special.softmax(np.interp(true, mesh, density.residual.heights) + np.log(np.diff(edges)))
    inside = mass @ (special.ndtr((upper - true) / sd) - special.ndtr((lower - true) / sd))
    wrong = special.ndtr(-np.abs(true - cut) / sd)
    changing = float(mass @ (2 * wrong * (1 - wrong)))
    return GreyZone(sd, readings, chance, lower, upper, float(inside), float(mass @ wrong), changing)


def grey_zones(density: Density, error: MeasurementError, cut: float) -> tuple[GreyZone, GreyZone]:
    """The grey zones around `cut` with the median number of readings, and with one reading more."""
    count = float(np.median(error.counts))
    now, later = (grey_zone(density, cut, math.sqrt(error.covariance[0, 0] / k)) for k in (count, count + 1))
    return now, later

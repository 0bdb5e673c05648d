"""The distribution of the true marker, recovered from noisy readings by penalised log-spline deconvolution.

The true marker is a linear function of the known columns plus a residual, whose log-density is a cubic
spline.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate, optimize, special

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.calibration import DECONVOLUTION_PENALTY, DECONVOLUTION_RIDGE
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.tolerances import DENSITY_ACCEPTED, DENSITY_GRADIENT

# Each patient's true value is put on cells of half an error SD, out to five SDs from the reading. Following
# the reading keeps the number of cells the same however small the error is.
CELL_WIDTH = 0.5
OFFSETS = np.arange(-10, 11) * CELL_WIDTH
_BASIS_SIZE = 14
_MESH = 400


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
    """The residual's log-density on `mesh`, and the regression that gives each patient's mean."""

    mesh: Floats
    basis: Floats  # (mesh, spline coefficients)
    coefficients: Floats
    coefficient_root: Floats  # each column moves the coefficients by one SE in an independent direction
    known: Floats  # (columns, rows), a constant first
    slopes: Floats
    slope_root: Floats
    converged: bool

    def condition(self, reading: Floats, sd: Floats) -> TrueMarker:
        """Each patient's distribution of the true marker, given a `reading` with error `sd`, both (rows,).

        With covariates, these must be the rows that the density was fitted to.
        """
        checkpoint()
        mean = self.slopes @ self.known if len(self.slopes) > 1 else self.slopes[0]
        residuals = (reading - mean)[:, None] + sd[:, None] * OFFSETS
        log_weights = np.interp(residuals, self.mesh, self.basis @ self.coefficients) - OFFSETS**2 / 2
        return TrueMarker(reading, sd, special.softmax(log_weights, axis=1))

    def perturbed(self, step: float) -> list["Density"]:
        """The density moved by `step` standard errors along each independent direction of its uncertainty."""
        shapes = [
            replace(self, coefficients=self.coefficients + step * move) for move in self.coefficient_root.T
        ]
        return shapes + [replace(self, slopes=self.slopes + step * move) for move in self.slope_root.T]


def _binned(residuals: Floats, sd: Floats, mesh: Floats) -> tuple[Floats, Floats]:
    """Readings that share a mesh point and an error pooled: their counts, and (bins, mesh) error
    densities."""
    spacing = mesh[1] - mesh[0]
    counts, kernels = [], []
    for own in np.unique(sd):
        place = (residuals[sd == own] - mesh[0]) / spacing
        lower = np.minimum(place.astype(int), len(mesh) - 2)
        tally = np.bincount(lower, lower + 1 - place, len(mesh)) + np.bincount(
            lower + 1, place - lower, len(mesh)
        )
        used = np.flatnonzero(tally > 1e-12)
        counts.append(tally[used])
        kernels.append(
            np.exp(np.maximum(-0.5 * ((mesh[used, None] - mesh) / max(own, spacing / 4)) ** 2, -300))
        )
    return np.concatenate(counts), np.vstack(kernels)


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

    reach = 2 * float(sd.max())
    mesh = np.linspace(residuals.min() - reach, residuals.max() + reach, _MESH)
    inner = np.linspace(mesh[0], mesh[-1], _BASIS_SIZE - 2)
    beyond = (inner[1] - inner[0]) * np.arange(1, 4)
    knots = np.concatenate([inner[0] - beyond[::-1], inner, inner[-1] + beyond])
    basis = interpolate.BSpline.design_matrix(mesh, knots, 3, extrapolate=True).toarray()
    third, second = (np.diff(np.eye(_BASIS_SIZE), order, axis=0) for order in (3, 2))
    penalty = (
        DECONVOLUTION_PENALTY * third.T @ third + DECONVOLUTION_RIDGE * second.T @ second + 1 / _BASIS_SIZE**2
    )
    counts, kernel = _binned(residuals, sd, mesh)

    def parts(coefficients: Floats) -> tuple[Floats, Floats]:
        density = special.softmax(basis @ coefficients)
        return density, np.maximum(kernel @ density, 1e-300)

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        density, marginal = parts(coefficients)
        score = (density * ((counts / marginal) @ kernel - rows)) @ basis
        return float(
            coefficients @ penalty @ coefficients / 2 - counts @ np.log(marginal)
        ), penalty @ coefficients - score

    def hessian(coefficients: Floats) -> Floats:
        density, marginal = parts(coefficients)
        overall, given = density @ basis, kernel @ (density[:, None] * basis) / marginal[:, None]
        excess = density * (rows - (counts / marginal) @ kernel)
        return (
            (basis.T * excess) @ basis
            - rows * np.outer(overall, overall)
            + (given.T * counts) @ given
            + penalty
        )

    variance = max(residuals.var() - np.mean(sd**2), 0.05 * residuals.var())
    start = np.linalg.lstsq(basis, np.maximum(-(mesh**2) / (2 * variance), -30))[0]
    found = optimize.minimize(
        loss,
        start - start.mean(),
        jac=True,
        hess=hessian,
        method="trust-exact",
        options={"gtol": DENSITY_GRADIENT * rows},
    )
    lengths, axes = np.linalg.eigh(hessian(found.x))
    converged = bool(np.abs(found.jac).max() < DENSITY_ACCEPTED * rows and lengths.min() > 0)
    return Density(
        mesh,
        basis,
        found.x,
        axes / np.sqrt(np.maximum(lengths, DECONVOLUTION_RIDGE)),
        known,
        slopes,
        slope_root,
        converged,
    )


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


def grey_zone(density: Density, cut: float, sd: float) -> GreyZone:
    """The grey zone around `cut` for readings with error `sd`, given a `density` without covariates."""
    mesh = density.mesh + density.slopes[0]
    near = cut + sd * np.linspace(-8, 8, 321)
    readings = np.union1d(thin(mesh, 100), near[(near > mesh[0]) & (near < mesh[-1])])
    chance = np.maximum.accumulate(
        density.condition(readings, np.full(len(readings), sd)).chance_above(np.array([cut]))[0]
    )
    lower = float(np.interp(0.05, chance, readings)) if chance[0] < 0.05 else -math.inf
    upper = float(np.interp(0.95, chance, readings)) if chance[-1] > 0.95 else math.inf

    edges = np.union1d(mesh, readings)
    true = (edges[1:] + edges[:-1]) / 2
    mass = special.softmax(
        np.interp(true, mesh, density.basis @ density.coefficients) + np.log(np.diff(edges))
    )
    inside = mass @ (special.ndtr((upper - true) / sd) - special.ndtr((lower - true) / sd))
    wrong = float(mass @ special.ndtr(-np.abs(true - cut) / sd))
    return GreyZone(sd, readings, chance, lower, upper, share_inside=float(inside), share_misclassified=wrong)


def grey_zones(reading: Floats, error: MeasurementError, cut: float) -> tuple[GreyZone, GreyZone]:
    """The grey zones around `cut` with the median number of readings, and with one reading more."""
    density = deconvolve(reading, error.row_sd, np.empty((0, len(reading))))
    count = float(np.median(error.counts))
    now, later = (grey_zone(density, cut, math.sqrt(error.covariance[0, 0] / k)) for k in (count, count + 1))
    return now, later

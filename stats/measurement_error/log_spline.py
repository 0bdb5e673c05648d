"""The density behind noisy values, by penalised likelihood: a log-spline between two soft edges.

A spline alone cannot end abruptly, as a concentration does at zero. It ripples instead, and a cutpoint moves
by the error's variance times the ripple's slope. So the edges are parameters, which move out of the way if
the density has none.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, optimize, special

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import (
    DECONVOLUTION_EDGE_WIDTH,
    DECONVOLUTION_EVEN_REACH,
    DECONVOLUTION_PENALTY,
    DECONVOLUTION_RIDGE,
)
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.tolerances import DENSITY_ACCEPTED, DENSITY_GRADIENT

_BASIS_SIZE = 14
_MESH = 300
_EDGES = slice(_BASIS_SIZE, None)  # their place among the parameters, the lower first
_INWARDS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True)
class LogDensity:
    """A log-density, up to a constant, at the points of a `mesh`."""

    mesh: Floats
    heights: Floats
    moves: Floats  # (directions, mesh): each moves the heights by one SE, independently of the others
    converged: bool


def _spaced(values: Floats, sd: Floats, count: int) -> Floats:
    """Points that span the values: evenly through their bulk, and ever wider apart in a long tail."""
    lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75])
    scale = DECONVOLUTION_EVEN_REACH * max(upper - lower, sd.max())
    ends = np.array([values.min() - 2 * sd.max(), values.max() + 2 * sd.max()])
    first, last = np.arcsinh((ends - middle) / scale)
    return middle + scale * np.sinh(np.linspace(first, last, count))


def _spline(joints: Floats, mesh: Floats) -> tuple[Floats, Floats]:
    """The cubic basis (mesh, coefficients), and the penalty on its derivatives over each joint's own span."""
    spans, beyond = np.diff(joints), np.arange(1, 4)
    knots = np.concatenate([joints[0] - spans[0] * beyond[::-1], joints, joints[-1] + spans[-1] * beyond])
    basis = interpolate.BSpline(knots, np.eye(_BASIS_SIZE), 3)
    third = basis(joints[:-1] + spans / 2, 3) * spans[:, None] ** 3
    second = basis(joints, 2) * np.gradient(joints)[:, None] ** 2
    penalty = DECONVOLUTION_PENALTY * third.T @ third + DECONVOLUTION_RIDGE * second.T @ second
    # The last term pins the constant, which the likelihood leaves free.
    return basis(mesh), penalty + 1 / _BASIS_SIZE**2


def _binned(values: Floats, sd: Floats, mesh: Floats) -> tuple[Floats, Floats]:
    """Values that share a mesh point and an error pooled: their counts, and (bins, mesh) error densities."""
    counts, kernels = [], []
    for own in np.unique(sd):
        place = np.interp(values[sd == own], mesh, np.arange(len(mesh)))
        lower = np.minimum(place.astype(int), len(mesh) - 2)
        tally = np.bincount(lower, lower + 1 - place, len(mesh))
        tally += np.bincount(lower + 1, place - lower, len(mesh))
        used = np.flatnonzero(tally > 1e-12)
        widths = np.maximum(own, np.gradient(mesh)[used, None] / 4)
        counts.append(tally[used])
        kernels.append(np.exp(np.maximum(-0.5 * ((mesh[used, None] - mesh) / widths) ** 2, -300)))
    return np.concatenate(counts), np.vstack(kernels)


class _Loss:
    """Minus the penalised log-likelihood of the spline's coefficients and the edges' moves inwards."""

    def __init__(self, values: Floats, sd: Floats) -> None:
        self.mesh, self._rows = _spaced(values, sd, _MESH), len(values)
        self._log_spacing = np.log(np.gradient(self.mesh))
        self._counts, self._kernel = _binned(values, sd, self.mesh)
        self._basis, roughness = _spline(_spaced(values, sd, _BASIS_SIZE - 2), self.mesh)

        # An edge feels no pull from outside the density, so it starts a little inside.
        lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75])
        inset = 3 * sd.mean()
        edges = np.array([[min(values.min() + inset, lower)], [max(values.max() - inset, upper)]])
        spacing = np.interp(edges, self.mesh, np.gradient(self.mesh))
        widths = np.maximum(DECONVOLUTION_EDGE_WIDTH * sd.mean(), spacing)
        self._depths = _INWARDS * (self.mesh - edges) / widths
        # An edge that is not needed is held only by this: within about two SDs of where it began.
        self._penalty = linalg.block_diag(roughness, np.diag((widths[:, 0] / (2 * values.std())) ** 2))

        heavy_tailed = -np.hypot(1, (self.mesh - middle) / values.std())
        coefficients = np.linalg.lstsq(self._basis, np.maximum(heavy_tailed, -30))[0]
        self.start = np.concatenate([coefficients - coefficients.mean(), np.zeros(2)])

    def heights(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-density on the mesh, its gradient (mesh, parameters), and its curvature in each edge."""
        depths = self._depths - point[_EDGES, None]
        inside = special.log_ndtr(depths)
        steepness = np.exp(-(depths**2) / 2 - inside) / math.sqrt(2 * math.pi)
        heights = self._basis @ point[:_BASIS_SIZE] + inside.sum(axis=0)
        return heights, np.hstack([self._basis, -steepness.T]), -steepness * (depths + steepness)

    def _masses(self, heights: Floats) -> tuple[Floats, Floats, Floats]:
        """Each mesh point's mass, each bin's chance, and the rows that a point has more than its due."""
        mass = special.softmax(heights + self._log_spacing)
        marginal = np.maximum(self._kernel @ mass, 1e-300)
        return mass, marginal, mass * (self._rows - (self._counts / marginal) @ self._kernel)

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The loss and its gradient."""
        checkpoint()
        heights, gradient, _ = self.heights(point)
        _, marginal, excess = self._masses(heights)
        pull = self._penalty @ point
        return float(point @ pull / 2 - self._counts @ np.log(marginal)), pull + excess @ gradient

    def hessian(self, point: Floats) -> Floats:
        """The loss's second derivatives."""
        heights, gradient, curvature = self.heights(point)
        mass, marginal, excess = self._masses(heights)
        overall = mass @ gradient
        given = self._kernel @ (mass[:, None] * gradient) / marginal[:, None]
        hessian = (gradient.T * excess) @ gradient + (given.T * self._counts) @ given
        hessian -= self._rows * np.outer(overall, overall)
        hessian[_EDGES, _EDGES] += np.diag(curvature @ excess)
        return hessian + self._penalty


def fit_log_density(values: Floats, sd: Floats) -> LogDensity:
    """The log-density of what the `values` would be without their normal errors of `sd`, both (rows,)."""
    loss = _Loss(values, sd)
    options = {"gtol": DENSITY_GRADIENT * len(values)}
    found = optimize.minimize(
        loss.with_gradient, loss.start, jac=True, hess=loss.hessian, method="trust-exact", options=options
    )
    lengths, axes = np.linalg.eigh(loss.hessian(found.x))
    is_level = np.abs(found.jac).max() < DENSITY_ACCEPTED * len(values)
    heights, gradient, _ = loss.heights(found.x)
    moves = gradient @ (axes / np.sqrt(np.maximum(lengths, DECONVOLUTION_RIDGE)))
    return LogDensity(loss.mesh, heights, moves.T, bool(is_level and lengths.min() > -DECONVOLUTION_RIDGE))

"""Smooth curves that assume no cutpoint: natural cubic splines."""

import numpy as np
from scipy import interpolate

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import KNOT_SHARES
from cutlens.stats.engine.regression import invert
from cutlens.stats.inference import Curve, contrast_curve


def landmarks(values: Floats, shares: tuple[float, ...]) -> Floats:
    """Observed values at these quantiles. Where a heap of ties swallows some, it keeps one and the other
    values share the rest."""
    points = np.unique(np.quantile(values, shares, method="nearest"))
    distinct, counts = np.unique(values, return_counts=True)
    heap = distinct[np.argmax(counts)]
    if len(points) == len(shares) or len(distinct) == 1:
        return points
    levels = np.linspace(shares[0], shares[-1], len(shares) - 1)
    return np.union1d(heap, np.quantile(values[values != heap], levels, method="nearest"))


def natural_spline(knots: Floats, points: Floats) -> Floats:
    """(knots - 1, *points.shape): a cubic spline's basis without the constant, straight beyond the knots."""
    spline = interpolate.CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    nearest = np.clip(points, knots[0], knots[-1])
    values = spline(nearest) + spline(nearest, 1) * (points - nearest)[..., None]
    return np.moveaxis(values, -1, 0)


def spline_basis(values: Floats, points: Floats) -> Floats:
    """(columns, points): a natural spline's basis without the constant, with knots at quantiles of `values`.

    It is straight beyond the knots, and a single line if ties leave fewer than three.
    """
    knots = np.unique(np.quantile(values, KNOT_SHARES))
    if len(knots) < 3:
        return ((points - values.mean()) / (values.std() or 1.0))[None]
    return natural_spline(knots, points)


def smoother(x: Floats, y: Floats, weights: Floats | float = 1.0) -> Curve:
    """A least-squares spline through a scatter, with a band that lets the scatter's spread vary."""
    grid = np.linspace(np.quantile(x, 0.01), np.quantile(x, 0.99), 60)
    columns, at_grid = (np.vstack([np.ones(len(points)), spline_basis(x, points)]) for points in (x, grid))
    projector = np.nan_to_num(invert((columns * weights) @ columns.T)) @ (columns * weights)
    coefficients = projector @ y
    influence = projector * (y - coefficients @ columns)
    return contrast_curve(grid, coefficients @ at_grid, at_grid, influence @ influence.T)

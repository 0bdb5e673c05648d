"""Estimating functions along the marker's coefficient, with the other coefficients profiled out, and their
roots."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from cutlens.stats.arrays import Floats
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.numerics.solvers import Equations, jacobian
from cutlens.stats.tolerances import TRACED_ROOT, TRUE_CROSSING

WINDOW = 8.0  # roots are sought within this many log hazard ratios per SD of the marker, either side of 0
_POINTS = 97
_SAME_SLOPE = 0.25  # a refit this near to the last one can start with its slope


@dataclass(frozen=True)
class Root:
    """A value of the marker's coefficient at which an estimating function is zero."""

    value: float
    appropriate: bool  # the function falls through it


@dataclass(frozen=True)
class Trace:
    """The first equation's `values` along a grid of the first coefficient, and its `roots`.

    `points` (grid, coefficients) solves the other equations at each; they are NaN where nothing does.
    """

    points: Floats
    values: Floats
    roots: tuple[Root, ...]


def _solve_others(
    equations: Equations, point: Floats, inverse: Floats | None, tolerance: float
) -> tuple[Floats, float, Floats | None]:
    """Broyden's method on all but the first equation. The inverse slope is handed on to the next point."""
    value = equations(point)
    for attempt in range(40):
        checkpoint()
        if not np.isfinite(value).all():
            break
        if np.abs(value[1:]).max(initial=0) < tolerance:
            return point, float(value[0]), inverse
        if inverse is None or attempt % 8 == 7:
            slope = jacobian(equations, point, value)[1:, 1:]
            if not np.isfinite(slope).all():
                break
            inverse = np.linalg.pinv(slope)
        step = -inverse @ value[1:]
        step /= max(1.0, 2 * np.abs(step).max())
        point, previous = point + np.concatenate([[0], step]), value
        value = equations(point)
        moved = inverse @ (value - previous)[1:]
        if abs(step @ moved) > 1e-14:
            inverse = inverse + np.outer(step - moved, step @ inverse) / (step @ moved)
    return np.full(len(point), np.nan), np.nan, None


def _from_nearest(
    equations: Equations, points: Floats, values: Floats, place: float, tolerance: float
) -> tuple[Floats, float]:
    """The point and the first equation's value at `place`, refitted from the nearest solved grid point."""
    near = points[np.nanargmin(np.abs(points[:, 0] - place) + 0 * values)]
    return _solve_others(equations, np.concatenate([[place], near[1:]]), None, tolerance)[:2]


def trace(equations: Equations, start: Floats, rows: int) -> Trace:
    """Follow the first equation across the window, outwards from `start`."""
    grid, tolerance = np.linspace(-WINDOW, WINDOW, _POINTS), TRACED_ROOT * rows
    points, values = np.full((_POINTS, len(start)), np.nan), np.full(_POINTS, np.nan)
    middle = int(np.clip(np.searchsorted(grid, start[0]), 0, _POINTS - 1))
    for walk in (range(middle, _POINTS), range(middle - 1, -1, -1)):
        near, drift, inverse = start, 0 * start, None
        for k in walk:
            points[k], values[k], inverse = _solve_others(
                equations, np.concatenate([grid[[k]], (near + drift)[1:]]), inverse, 100 * tolerance
            )
            if not np.isnan(values[k]):
                near, drift = points[k], np.clip(points[k] - near, -0.2, 0.2)
    points[:, 0] = grid

    def profiled(value: float) -> float:
        return _from_nearest(equations, points, values, value, tolerance)[1]

    brackets = [(grid[k], grid[k + 1], values[k] > 0) for k in np.flatnonzero(values[:-1] * values[1:] < 0)]
    # Two roots can hide in one cell, around a turning point that comes close to zero.
    size, rise = np.abs(values), np.abs(np.diff(values))
    dips = (size[1:-1] < size[:-2]) & (size[1:-1] < size[2:])
    turning = dips & (values[:-2] * values[2:] > 0) & (values[:-2] * values[1:-1] > 0)
    for k in (np.flatnonzero(turning & (size[1:-1] < rise[:-1] + rise[1:])) + 1).tolist():
        sign = np.sign(values[k])
        turn = optimize.minimize_scalar(
            lambda value, sign=sign: sign * profiled(value), bounds=grid[[k - 1, k + 1]]
        )
        if turn.fun < 0:
            brackets += [(grid[k - 1], turn.x, sign > 0), (turn.x, grid[k + 1], sign < 0)]

    roots = []
    for lower, upper, falling in sorted(brackets):
        try:
            place = optimize.brentq(profiled, lower, upper, xtol=1e-9)
        except ValueError:  # the other equations have no solution somewhere inside the cell
            place = (lower + upper) / 2
        roots.append(Root(float(place), bool(falling)))
    return Trace(points, values, tuple(roots))


def confirmed_roots(equations: Equations, found: Trace, rows: int) -> dict[Root, Floats]:
    """The roots at which all the equations are zero, each with its whole point.

    The first equation also changes sign where the others have no solution, or jump to another.
    """
    confirmed = {}
    for root in found.roots:
        point, value = _from_nearest(equations, found.points, found.values, root.value, TRACED_ROOT * rows)
        if abs(value) < TRUE_CROSSING * rows:
            confirmed[root] = point
    return confirmed


class ProfiledScore:
    """The first of the `equations` with the others solved, and any functions `beside` it at that solution."""

    def __init__(self, equations: Equations, rows: int, *beside: Equations) -> None:
        self._equations, self._beside, self._tolerance = equations, beside, TRACED_ROOT * rows
        self._place = np.inf
        self._inverse: Floats | None = None

    def __call__(self, start: Floats) -> tuple[Floats, Floats]:
        """The point refitted from `start`, and the functions' values there; NaN if there is no solution."""
        inverse = self._inverse if abs(start[0] - self._place) < _SAME_SLOPE else None
        point, value, self._inverse = _solve_others(self._equations, start, inverse, self._tolerance)
        self._place = start[0]
        if np.isnan(value):
            return point, np.full(1 + len(self._beside), np.nan)
        return point, np.array([value, *(function(point)[0] for function in self._beside)])

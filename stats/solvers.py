"""Local searches with capped steps.

These estimating functions have spurious roots and minima far from the truth. The estimator is defined as
the one *reached* from a sensible start, so a library solver that is free to jump would give another answer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats

Equations = Callable[[Floats], Floats]
Objective = Callable[[Floats], float]

STEP_CAP = 0.2  # Zhu & Huang's, for standardised coefficients
FAR = 20.0  # a standardised coefficient beyond this has run away
_DELTA = 1e-6
_HALVINGS = 10


@dataclass(frozen=True)
class Solution:
    point: Floats
    value: float  # the objective, or the length of the equations
    converged: bool


def jacobian(equations: Equations, point: Floats, value: Floats | None = None) -> Floats:
    """Forward differences, (equations, parameters)."""
    value = equations(point) if value is None else value
    return np.array([equations(point + step) - value for step in np.eye(len(point)) * _DELTA]).T / _DELTA


def find_root(
    equations: Equations,
    start: Floats,
    tolerance: float,
    cap: float = STEP_CAP,
    steps: int = 120,
    cap_each: bool = False,
) -> Solution:
    """Newton steps, each of which must shorten the equations. Without a root, ends near their nearest
    minimum.

    The cap is on a step's length or, with `cap_each`, on each coefficient's move.
    """
    point, value = start, equations(start)
    length = math.sqrt(value @ value)
    for _ in range(steps):
        if not length >= tolerance or np.abs(point).max() > FAR:
            break
        try:
            step = -np.linalg.solve(jacobian(equations, point, value), value)
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(step).all():
            break
        step = np.clip(step, -cap, cap) if cap_each else step * min(1, cap / math.sqrt(step @ step))
        for _ in range(_HALVINGS + 1):
            trial = equations(point + step)
            if trial @ trial < length**2:
                point, value, length = point + step, trial, math.sqrt(trial @ trial)
                break
            step /= 2
        else:
            break
    return Solution(point, length, length < tolerance)


def descend(
    objective: Objective, start: Floats, inverse_hessian: Floats, tolerance: float = 1e-7
) -> Solution:
    """BFGS from `start`, given a guess at the inverse Hessian, until the predicted gain is under
    `tolerance`."""
    point, value = start, objective(start)
    if not len(start) or not math.isfinite(value):
        return Solution(point, value, math.isfinite(value))
    steps = np.eye(len(start)) * _DELTA

    def slope() -> Floats:
        return (np.array([objective(point + step) for step in steps]) - value) / _DELTA

    gradient = slope()
    for _ in range(200):
        if not np.isfinite(gradient).all() or np.abs(point).max() > FAR:
            break
        step = -inverse_hessian @ gradient
        if -gradient @ step < tolerance:
            return Solution(point, value, True)
        step *= min(1, STEP_CAP / math.sqrt(step @ step))
        for _ in range(2 * _HALVINGS):
            trial = objective(point + step)
            if trial < value:
                break
            step /= 2
        else:
            return Solution(point, value, True)
        point, value, previous = point + step, trial, gradient
        gradient = slope()
        if not np.isfinite(gradient).all():
            break
        change = gradient - previous
        curvature = change @ step
        if curvature > 0:
            pulled = inverse_hessian @ change
            outer = step[:, None] * ((1 + change @ pulled / curvature) * step / 2 - pulled)
            inverse_hessian = inverse_hessian + (outer + outer.T) / curvature
        else:
            inverse_hessian = 2 * inverse_hessian
    return Solution(point, value, False)

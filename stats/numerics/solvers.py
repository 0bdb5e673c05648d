"""Local searches with capped steps.

These estimating functions have spurious roots and minima far from the truth. The estimator is defined as
the one *reached* from a sensible start, so a library solver that is free to jump would give another answer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import SOLVER_STEP_CAP
from cutlens.stats.execution.stopping import checkpoint

Equations = Callable[[Floats], Floats]
Objective = Callable[[Floats], float]
# Gives the value at a point, and a function to call if the gradient there is wanted.
Sloped = Callable[[Floats], tuple[float, Callable[[], Floats]]]

FAR = 20.0  # a standardised coefficient beyond this has run away
DELTA = 1e-6
_HALVINGS = 10


@dataclass(frozen=True)
class Solution:
    point: Floats
    value: float  # the objective, or the length of the equations
    converged: bool
    inverse_hessian: Floats | None = None  # what a descent has learnt of the curvature
    remaining: float = 0.0  # how much further it expects the objective to fall


def jacobian(equations: Equations, point: Floats, value: Floats | None = None) -> Floats:
    """Forward differences, (equations, parameters)."""
    value = equations(point) if value is None else value
    return np.array([equations(point + step) - value for step in np.eye(len(point)) * DELTA]).T / DELTA


def find_root(
    equations: Equations,
    start: Floats,
    tolerance: float,
    cap: float = SOLVER_STEP_CAP,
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
        checkpoint()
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


def differenced(objective: Objective) -> Sloped:
    """With its gradient by forward differences."""

    def sloped(point: Floats) -> tuple[float, Callable[[], Floats]]:
        value, steps = objective(point), np.eye(len(point)) * DELTA
        return value, lambda: (np.array([objective(point + step) for step in steps]) - value) / DELTA

    return sloped


def _updated(inverse_hessian: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS's update, from the `change` of the gradient along a step."""
    curvature = change @ step
    if not curvature > 0:
        return 2 * inverse_hessian
    pulled = inverse_hessian @ change
    outer = step[:, None] * ((1 + change @ pulled / curvature) * step / 2 - pulled)
    return inverse_hessian + (outer + outer.T) / curvature


def descend(
    objective: Sloped,
    start: Floats,
    inverse_hessian: Floats,
    tolerance: float,
    held: int | None = None,
) -> Solution:
    """BFGS from `start`, given a guess at the inverse Hessian, until the predicted gain is under
    `tolerance`. The coefficient `held` does not move."""
    point, (value, slope) = start, objective(start)
    if not len(start) or not math.isfinite(value):
        return Solution(point, value, math.isfinite(value), inverse_hessian)
    gradient = slope()
    for _ in range(200):
        if not np.isfinite(gradient).all() or np.abs(point).max() > FAR:
            break
        step = -inverse_hessian @ gradient
        if held is not None:
            step -= inverse_hessian[held] * step[held] / inverse_hessian[held, held]
            step[held] = 0.0
        if -gradient @ step < tolerance:
            return Solution(point, value, True, inverse_hessian, float(-gradient @ step / 2))
        step *= min(1, SOLVER_STEP_CAP / math.sqrt(step @ step))
        for _ in range(2 * _HALVINGS):
            trial, slope = objective(point + step)
            if trial < value:
                break
            step /= 2
        else:
            return Solution(point, value, True, inverse_hessian)
        point, value, previous, gradient = point + step, trial, gradient, slope()
        if not np.isfinite(gradient).all():
            break
        inverse_hessian = _updated(inverse_hessian, step, gradient - previous)
    return Solution(point, value, False, inverse_hessian)

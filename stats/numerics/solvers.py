"""Local searches with damped steps.

The corrected estimating functions have spurious roots and minima far from the truth. Their estimator is the
one *reached* from a sensible start, so a library solver that is free to jump would give another answer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import SOLVER_STEP_CAP
from cutlens.stats.execution.stopping import checkpoint

T = TypeVar("T")
Equations = Callable[[Floats], Floats]
Objective = Callable[[Floats], float]
# Gives the value at a point, and a function to call if the gradient there is wanted.
Sloped = Callable[[Floats], tuple[float, Callable[[], Floats]]]

FAR = 20.0  # a standardised coefficient beyond this has run away
DELTA = 1e-6
_HALVINGS = 10


@dataclass(frozen=True)
class Solution:
    """Where a local search ended, and whether it converged there."""

    point: Floats
    value: float  # the objective, or the length of the equations
    converged: bool
    inverse_hessian: Floats | None = None  # what a descent has learnt of the curvature
    remaining: float = 0.0  # how much further it expects the objective to fall


def jacobian(equations: Equations, point: Floats, value: Floats | None = None) -> Floats:
    """(equations, parameters): the derivatives at `point` by forward differences, from the `value` there."""
    value = equations(point) if value is None else value
    return np.array([equations(point + step) - value for step in np.eye(len(point)) * DELTA]).T / DELTA


def _halved(
    evaluate: Callable[[Floats], T],
    improves: Callable[[T, T], bool],
    point: Floats,
    current: T,
    step: Floats,
    tries: int,
) -> tuple[Floats, T, bool]:
    """Halve `step` until it `improves` on `current`. Returns the step, its evaluation, and whether it did.

    If no try does, the evaluation is the last one made, and the step is half of that one's.
    """
    for _ in range(tries):
        trial = evaluate(point + step)
        if improves(trial, current):
            return step, trial, True
        step = step / 2
    return step, trial, False


def damped_newton(
    evaluate: Callable[[Floats], T],
    propose: Callable[[Floats, T], Floats | None],
    improves: Callable[[T, T], bool],
    start: Floats,
    steps: int,
    tries: int,
    persist: bool = False,
) -> tuple[Floats, T, bool]:
    """Take the steps that `propose(point, evaluation)` gives, each halved until `improves(new, old)`.

    Returns the last point, its evaluation, and whether `propose` ended the search by giving None. A step that
    fails all its `tries` ends it too, unless it is to `persist`: the shortened step is then taken anyway.
    """
    point, current = start, evaluate(start)
    for _ in range(steps):
        checkpoint()
        step = propose(point, current)
        if step is None:
            return point, current, True
        step, trial, improved = _halved(evaluate, improves, point, current, step, tries)
        if not (improved or persist):
            break
        point, current = point + step, trial
    return point, current, False


def find_root(
    equations: Equations,
    start: Floats,
    tolerance: float,
    cap: float = SOLVER_STEP_CAP,
    steps: int = 120,
    cap_each: bool = False,
) -> Solution:
    """Solve the `equations` by Newton steps from `start`, each of which must shorten them.

    Without a root it ends near their nearest minimum. The `cap` is on a step's length or, with `cap_each`, on
    each coefficient's move.
    """

    def length(value: Floats) -> float:
        return math.sqrt(value @ value)

    def propose(point: Floats, value: Floats) -> Floats | None:
        if not length(value) >= tolerance or np.abs(point).max() > FAR:
            return None
        try:
            step = -np.linalg.solve(jacobian(equations, point, value), value)
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(step).all():
            return None
        return np.clip(step, -cap, cap) if cap_each else step * min(1, cap / length(step))

    def shortens(trial: Floats, value: Floats) -> bool:
        return bool(trial @ trial < length(value) ** 2)

    point, value, _ = damped_newton(equations, propose, shortens, start, steps, _HALVINGS + 1)
    return Solution(point, length(value), length(value) < tolerance)


def differenced(objective: Objective) -> Sloped:
    """The `objective` in the form that `descend` takes, with its gradient by forward differences."""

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
        step: Floats = -inverse_hessian @ gradient
        if held is not None:
            step -= inverse_hessian[held] * step[held] / inverse_hessian[held, held]
            step[held] = 0.0
        if -gradient @ step < tolerance:
            return Solution(point, value, True, inverse_hessian, float(-gradient @ step / 2))
        step *= min(1, SOLVER_STEP_CAP / math.sqrt(step @ step))
        step, (trial, slope), falls = _halved(
            objective, lambda new, old: new[0] < old[0], point, (value, slope), step, 2 * _HALVINGS
        )
        if not falls:
            return Solution(point, value, True, inverse_hessian)
        point, value, previous, gradient = point + step, trial, gradient, slope()
        if not np.isfinite(gradient).all():
            break
        inverse_hessian = _updated(inverse_hessian, step, gradient - previous)
    return Solution(point, value, False, inverse_hessian)

"""Solving the estimating equations of the subgroup model, with each patient's influence on the solution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import SUBGROUP_INFINITE_EFFECT
from cutlens.stats.engine.regression import regress
from cutlens.stats.numerics.solvers import find_root, jacobian
from cutlens.stats.subgroup.semiparametric import (
    Effects,
    LogisticConditionalScore,
    SemiparametricScore,
    Trial,
    everyone,
    inside,
    no_one,
)
from cutlens.stats.tolerances import SUBGROUP_ROOT

Score = LogisticConditionalScore | SemiparametricScore
_NUDGE = 1e-5


@dataclass(frozen=True)
class Solved:
    """Standardised coefficients and each row's influence on them. After a `failure` the arrays are NaN."""

    beta: Floats
    influence: Floats  # (coefficients, rows)
    failure: str | None = None

    @property
    def covariance(self) -> Floats:
        """The sandwich covariance of the standardised coefficients."""
        return self.influence @ self.influence.T


def unsolved(size: int, rows: int, reason: str) -> Solved:
    """A failure, for this `reason`, with NaN for `size` coefficients and their influences."""
    return Solved(np.full(size, np.nan), np.full((size, rows), np.nan), reason)


def error_variance_term(trial: Trial, total: Callable[[float], Floats]) -> Floats | float:
    """What an error variance estimated from replicates adds to each row's estimating functions.

    `total` gives the summed functions with the error's SD multiplied by its argument.
    """
    relative = trial.sample.error.relative_influence if trial.sample.error else None
    if relative is None:
        return 0.0
    return np.outer((total((1 + _NUDGE) ** 0.5) - total(1.0)) / _NUDGE, relative)


def _solve(trial: Trial, make: Callable[[float], Score], effects: Floats) -> Solved:
    """Newton's method from the ordinary logistic fit, in which the treatment acts through `effects`."""
    rows = len(trial.marker)
    columns = np.vstack([np.ones(rows), trial.marker, effects * trial.treatment, trial.covariates])
    start = regress(trial.sample.outcome, columns)
    if start.rank < len(columns):
        return unsolved(len(columns), rows, "it repeats other terms of the model")
    if not start.estimable.all():
        return unsolved(len(columns), rows, "responders and non-responders are perfectly separated")
    score = make(1.0)

    def equations(beta: Floats) -> Floats:
        return score(beta).sum(axis=1)

    near = start.beta * (1 if trial.model.link == "logit" else 0.6)
    found = find_root(equations, near, SUBGROUP_ROOT * rows, cap=1.0, steps=25)
    slope = jacobian(equations, found.point)
    if (
        not found.converged
        or np.abs(found.point[2 : 2 + len(effects)]).max(initial=0) > SUBGROUP_INFINITE_EFFECT
        or not np.linalg.cond(slope) < 1e7
    ):
        return unsolved(len(columns), rows, "its estimating equations have no finite solution")
    scores = score(found.point) + error_variance_term(
        trial, lambda factor: make(factor)(found.point).sum(axis=1)
    )
    return Solved(found.point, -np.linalg.solve(slope, scores))


def constant_score(trial: Trial, overall_effect: bool, sd_factor: float = 1.0) -> Score:
    """The estimating functions for one treatment effect in everyone or, without `overall_effect`, none."""
    if trial.model.link == "logit":
        return LogisticConditionalScore(trial, overall_effect, sd_factor)
    return SemiparametricScore(trial, everyone if overall_effect else no_one, sd_factor)


def solve_constant(trial: Trial, overall_effect: bool) -> Solved:
    """Fit the model with one treatment effect in everyone or, without `overall_effect`, with none."""
    effects = np.ones((int(overall_effect), len(trial.marker)))
    return _solve(trial, lambda factor: constant_score(trial, overall_effect, factor), effects)


def _solve_effects(trial: Trial, acting: Effects) -> Solved:
    return _solve(trial, lambda factor: SemiparametricScore(trial, acting, factor), acting(trial.marker, 0.0))


def solve_subgroup(trial: Trial, cut: float) -> Solved:
    """Fit the model in which the treatment acts on one side of the standardised `cut` only."""
    return _solve_effects(
        trial, lambda values, width: inside(values, width, np.array([cut]), trial.model.direction)
    )


def solve_both_sides(trial: Trial, cut: float) -> Solved:
    """Fit the model with one treatment effect above the standardised `cut`, and another at or below it."""

    def sides(values: Floats, width: float) -> Floats:
        above = inside(values, width, np.array([cut]), "above")
        return np.concatenate([above, 1 - above])

    return _solve_effects(trial, sides)

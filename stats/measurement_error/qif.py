"""The augmented corrected score: its estimate, profile and intervals by the quadratic inference function."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import LEAST_FITTED_SHARE
from cutlens.stats.engine.regression import invert
from cutlens.stats.execution.resampling import Resampling, failure_notices
from cutlens.stats.inference import LEVEL, Notice, standard_errors
from cutlens.stats.measurement_error.estimators import Coefficients, efficient_covariance, failed
from cutlens.stats.measurement_error.moments import Moments, Problem
from cutlens.stats.numerics.solvers import Sloped, Solution, descend, differenced
from cutlens.stats.tolerances import QIF_COARSE, QIF_DRAWN, QIF_ROUGH, QIF_TIGHT

REACH = 6.0  # standardised; an interval still not closed this far from its estimate is unbounded
FEW_TERMS = 3  # with more, a gradient by differences of Q takes too long
_MANY_TERMS = 7  # and with so many, so do searches that start afresh in every resample
_MANY_EVENTS = 3000  # with so many, Q is all but quadratic, and its curvature predicts every search


def _criterion(moments: Moments) -> Sloped:
    return (
        differenced(moments.quadratic) if moments.problem.size <= FEW_TERMS else moments.quadratic_and_slope
    )


def augmented(moments: Moments, naive: Coefficients) -> Coefficients:
    """The augmented score's estimate: the local minimum of Q reached from the naive one.

    The global minimum is often spurious.
    """
    found = descend(_criterion(moments), naive.point, naive.covariance, QIF_TIGHT)
    if not math.isfinite(found.value):
        return failed(
            found.point, "its estimating functions have a singular covariance: too few events for so many"
        )
    covariance = efficient_covariance(moments, found.point) if found.converged else None
    if covariance is None or not np.all(np.diag(covariance) > 0):
        return failed(found.point, "its criterion has no minimum near the naive estimate")
    return Coefficients(found.point, covariance)


class ProfileQ:
    """Q as a function of coefficient j, minimised over the others."""

    def __init__(self, moments: Moments, estimate: Coefficients, j: int) -> None:
        self.moments, self.j = moments, j
        self.others = np.arange(len(estimate.point)) != j
        self.whole_inverse_hessian = estimate.covariance / 2
        self.drift = estimate.covariance[j] / estimate.covariance[j, j]
        self.inverse_hessian = invert(invert(estimate.covariance)[np.ix_(self.others, self.others)]) / 2

    def at(self, value: float, near: Floats, tolerance: float = QIF_COARSE) -> Solution:
        """Minimise Q with coefficient j held at `value`, from a start predicted by the solution `near`."""
        point = near + self.drift * (value - near[self.j])
        if len(point) > FEW_TERMS:
            return descend(
                self.moments.quadratic_and_slope, point, self.whole_inverse_hessian, tolerance, self.j
            )

        def objective(others: Floats) -> float:
            point[self.others] = others
            return self.moments.quadratic(point)

        found = descend(differenced(objective), point[self.others], self.inverse_hessian, tolerance)
        point[self.others] = found.point
        return Solution(point, found.value, found.converged)

    def refit(self, start: Floats) -> tuple[Floats, Floats]:
        """The point refitted from `start` closely enough to draw, and Q there; NaN if it has no minimum."""
        found = self.at(start[self.j], start, QIF_DRAWN)
        return found.point, np.array([found.value if found.converged else np.nan])


@dataclass(frozen=True)
class Branch:
    """The profile of Q less its minimum, walking away from the estimate in one direction."""

    values: Floats
    heights: Floats
    points: Floats  # (steps, terms)

    def limit(self, critical: float) -> float:
        """Where Q first rises through `critical`; infinite if it never does."""
        if math.isnan(critical):
            return math.nan
        above = np.flatnonzero(self.heights > critical)
        if not len(above):
            return math.copysign(math.inf, self.values[-1] - self.values[0])
        k = above[0]
        if math.isinf(self.heights[k]):
            return float(self.values[k])
        # Q is nearly quadratic, so its square root interpolates almost exactly.
        roots = np.sqrt(np.maximum(self.heights[k - 1 : k + 1], 0))
        return float(np.interp(math.sqrt(critical), roots, self.values[k - 1 : k + 1]))


def branches(moments: Moments, estimate: Coefficients, j: int, until: float) -> tuple[Branch, Branch]:
    """The profile of Q along coefficient j, downwards and upwards, until Q has risen by `until`."""
    profile, minimum = ProfileQ(moments, estimate, j), moments.quadratic(estimate.point)
    first_step = min(float(standard_errors(estimate.covariance)[j]) / 2, 0.05)
    walks = []
    for direction in (-1, 1):
        point, values, heights, distance = estimate.point, [estimate.point[j]], [0.0], 0.0
        points = [point]
        while distance < REACH and heights[-1] <= until:
            distance += max(first_step, distance / 8)
            found = profile.at(estimate.point[j] + direction * distance, point)
            point = found.point
            points.append(point)
            values.append(point[j])
            heights.append(found.value - minimum)
        walks.append(Branch(np.array(values), np.array(heights), np.array(points)))
    return walks[0], walks[1]


def _rises_afresh(again: Moments, estimate: Coefficients) -> Floats | None:
    """(terms,): how far a resample's Q rises with each coefficient held at the data's estimate.

    Every search starts at that estimate. None if Q does not exist there.
    """
    size = again.problem.size
    lowest = descend(_criterion(again), estimate.point, estimate.covariance / 2, QIF_COARSE)
    if not math.isfinite(lowest.value):
        return None
    if size == 1:
        return np.array([again.quadratic(estimate.point) - lowest.value])
    held = [ProfileQ(again, estimate, j).at(estimate.point[j], estimate.point).value for j in range(size)]
    return np.array(held) - min(lowest.value, *held)


def _rises_from_minimum(again: Moments, estimate: Coefficients, inverse_hessian: Floats) -> Floats | None:
    """(terms,): the rises of `_rises_afresh`, found sooner.

    Each profile's search starts where the resample's minimum and curvature say that it will end.
    """
    lowest = descend(again.quadratic_and_slope, estimate.point, inverse_hessian, QIF_ROUGH / 10)
    if not math.isfinite(lowest.value):
        return None
    assert lowest.inverse_hessian is not None
    shape, held = lowest.inverse_hessian, []
    for j, wanted in enumerate(estimate.point):
        start = lowest.point + shape[j] / shape[j, j] * (wanted - lowest.point[j])
        found = descend(again.quadratic_and_slope, start, shape, QIF_ROUGH, held=j)
        held.append(found.value - found.remaining)
    return np.array(held) - min(lowest.value - lowest.remaining, *held)


def _inverse_hessian(moments: Moments, estimate: Coefficients) -> Floats:
    """Q's inverse Hessian at its minimum. With many functions Q is flatter than the covariance implies."""
    steps = np.diag(standard_errors(estimate.covariance))

    def slope(point: Floats) -> Floats:
        return moments.quadratic_and_slope(point)[1]()

    changes = np.array([slope(estimate.point + step) - slope(estimate.point - step) for step in steps])
    hessian = changes / (2 * np.diag(steps)[:, None])
    hessian = (hessian + hessian.T) / 2
    if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 0:
        return np.linalg.inv(hessian)
    return estimate.covariance / 2


def calibrate(
    moments: Moments, estimate: Coefficients, resampling: Resampling
) -> tuple[Floats, list[Notice]]:
    """For each coefficient, the 95% point over resamples of the profile of Q at the estimate less its
    minimum."""
    problem, count = moments.problem, resampling.for_bootstrap
    afresh = resampling.refit or (problem.size < _MANY_TERMS and problem.sample.events < _MANY_EVENTS)
    inverse_hessian = None if afresh else _inverse_hessian(moments, estimate)

    def draw(rng: np.random.Generator) -> Floats | None:
        sample = problem.sample.bootstrap(rng)
        if not sample.events:
            return None
        again = Moments(Problem(sample, problem.back), moments.indices)
        if inverse_hessian is None:
            return _rises_afresh(again, estimate)
        return _rises_from_minimum(again, estimate, inverse_hessian)

    light = resampling.light(problem.sample.rows * problem.size)
    attempts = light.repeat("calibration", "Calibrating the interval", draw, count)
    draws = [rise for rise in attempts if rise is not None]
    rank = math.ceil((1 - LEVEL) * (len(draws) + 1))
    usable = rank <= len(draws) and len(draws) > LEAST_FITTED_SHARE * count
    critical = np.sort(draws, axis=0)[rank - 1] if usable else np.full(problem.size, np.nan)
    return critical, failure_notices(count - len(draws), count, "the calibrated interval")

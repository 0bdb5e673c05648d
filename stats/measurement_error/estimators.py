"""Cox estimators under measurement error, each as a point and covariance on the standardised scale."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import derivatives, invert, regress
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.moments import Moments, Problem
from cutlens.stats.numerics.solvers import find_root, jacobian
from cutlens.stats.tolerances import COX_ROOT

_SIMEX_ADDED = np.array([0.0, 0.5, 1.0, 1.5, 2.0])  # multiples of the error variance
_SIMEX_DRAWS = 50
_NUDGE = 1e-5


@dataclass(frozen=True)
class Coefficients:
    """An estimate and its covariance, on the standardised scale.

    `failure` says why the point is not to be used; it is then where the search ended.
    """

    point: Floats
    covariance: Floats
    failure: str | None = None
    lacks_root: bool = False  # whether the failure is that a score has no appropriate root


_CALIBRATIONS: WeakKeyDictionary[Problem, Coefficients] = WeakKeyDictionary()


def failed(point: Floats, reason: str, lacks_root: bool = False) -> Coefficients:
    """An estimate that is not to be used, for this `reason`: where the search ended, with no covariance."""
    return Coefficients(point, np.full((len(point),) * 2, np.nan), reason, lacks_root)


def _influence(problem: Problem, columns: Floats) -> tuple[Floats, Floats, Floats]:
    """An ordinary fit's estimates, their covariance, and each row's influence on them."""
    fit = regress(problem.outcome, columns)
    return (
        fit.estimates,
        fit.covariance,
        fit.covariance @ problem.outcome.score_parts(columns, fit.beta @ columns).residuals,
    )


def _calibrated(problem: Problem, observed: Floats, variance_factor: float) -> Floats:
    """The best linear prediction of the true columns, given the covariance of the `observed` ones."""
    noise, counts = problem.covariance * variance_factor, problem.error.counts
    true = observed - noise * np.mean(1 / counts)
    predicted, noisy = problem.columns.copy(), problem.noisy
    for count in np.unique(counts):
        slopes = np.linalg.solve(true + noise / count, true[:, :noisy]).T
        predicted[:noisy] = np.where(counts == count, slopes @ problem.columns, predicted[:noisy])
    return predicted


def calibration(problem: Problem) -> Coefficients:
    """Regression calibration. Several checks of one fit ask for it, so it is kept while the problem lives."""
    if problem not in _CALIBRATIONS:
        _CALIBRATIONS[problem] = _calibration(problem)
    return _CALIBRATIONS[problem]


def _calibration(problem: Problem) -> Coefficients:
    """Its sandwich includes the estimated calibration line and error variance."""
    columns, rows = problem.columns, problem.sample.rows
    observed = columns @ columns.T / (rows - 1)
    point, covariance, influence = _influence(problem, _calibrated(problem, observed, 1.0))
    if np.isnan(point).any():
        return failed(point, "the calibrated marker separates the patients")

    def score(nudge: Floats, variance_factor: float) -> Floats:
        return derivatives(problem.outcome, _calibrated(problem, observed + nudge, variance_factor), point)[0]

    def shift(nudge: Floats, variance_factor: float) -> Floats:
        return covariance @ (score(nudge, variance_factor) - still) / _NUDGE

    still = score(np.zeros_like(observed), 1.0)
    for a, b in zip(*np.triu_indices(problem.size), strict=True):
        checkpoint()
        nudge = np.zeros_like(observed)
        nudge[a, b] = nudge[b, a] = _NUDGE
        influence += np.outer(shift(nudge, 1.0), (columns[a] * columns[b] - observed[a, b]) / rows)
    if (relative := problem.error.relative_influence) is not None:
        influence += np.outer(shift(np.zeros_like(observed), 1 + _NUDGE), relative)
    return Coefficients(point, influence @ influence.T)


def simex(problem: Problem, resampling: Resampling) -> Coefficients:
    """SIMEX: add error, refit, and extrapolate the estimates and influences quadratically back to none."""
    lengths, axes = np.linalg.eigh(problem.covariance)
    root = (axes * np.sqrt(np.maximum(lengths, 0))) @ axes.T
    counts, rng = problem.error.counts, resampling.stream("simex")
    point, _, influence = _influence(problem, problem.columns)
    points, influences = (
        np.zeros((len(_SIMEX_ADDED), *point.shape)),
        np.zeros((len(_SIMEX_ADDED), *influence.shape)),
    )
    points[0], influences[0] = point, influence
    for draw in range(0, _SIMEX_DRAWS, 2):
        resampling.progress("Adding error for SIMEX", draw / _SIMEX_DRAWS)
        for k, added in enumerate(_SIMEX_ADDED[1:], 1):
            checkpoint()
            variance = added / counts
            if problem.error.distribution == "laplace":
                variance = rng.gamma(counts * added) / counts**2
            noise = root @ rng.standard_normal(problem.columns.shape) * np.sqrt(variance)
            # Each draw is used with both signs, which cancels most of the simulation's own noise.
            for sign in (1, -1):
                point, _, influence = _influence(problem, problem.columns + sign * noise)
                points[k] += point / _SIMEX_DRAWS
                influences[k] += influence / _SIMEX_DRAWS
    if np.isnan(points).any():
        return failed(points[0], "a refit with added error was not estimable")
    fit = np.linalg.pinv(np.vander(_SIMEX_ADDED, 3))
    extrapolate = np.array([1, -1, 1]) @ fit
    influence = np.tensordot(extrapolate, influences, 1)
    if (relative := problem.error.relative_influence) is not None:
        influence += np.outer(np.array([2, -1, 0]) @ fit @ points, relative)
    return Coefficients(extrapolate @ points, influence @ influence.T)


class ConditionalScore:
    """Tsiatis & Davidian's conditional score for normal error, with Efron's handling of ties if chosen."""

    def __init__(self, problem: Problem, variance_factor: float = 1.0) -> None:
        self.problem, self.covariance = problem, problem.covariance * variance_factor
        self.events = np.flatnonzero(problem.sample.event)
        sizes = problem.outcome.tie_groups[1]
        # Under Efron's approximation tied patients fail one at a time, so one of them is shifted at a time.
        self.shifted_at_once = 1 if problem.sample.survival.ties == "efron" else np.repeat(sizes, sizes)

    def _parts(self, b: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        checkpoint()
        problem, events = self.problem, self.events
        shift = np.outer(self.covariance @ b, 1 / problem.error.counts)
        log_weight = b @ (problem.columns - shift / 2)
        sufficient = problem.columns[:, events] + shift[:, events]
        log_failing = log_weight[events] + b @ shift[:, events]
        top = max(log_weight.max(), log_failing.max())
        weight, failing = (np.exp(np.maximum(values - top, -300)) for values in (log_weight, log_failing))
        weighted = np.vstack([weight * problem.columns, weight])
        change = np.vstack([failing * sufficient, failing]) - weighted[:, events]
        sums = problem.outcome.sum_at_risk(weighted) + self.shifted_at_once * problem.outcome.tie_means(
            change
        )
        hazard = 1 / np.maximum(sums[-1], 1e-300)
        return sufficient, sums[:-1] * hazard, hazard, weight

    def __call__(self, b: Floats) -> Floats:
        """(terms,): the score at the standardised coefficients `b`."""
        sufficient, means, _, _ = self._parts(b)
        return (sufficient - means).sum(axis=1)

    def with_variance(self, b: Floats) -> tuple[Floats, Floats]:
        """The score at `b` and its covariance, which includes that of an estimated error variance."""
        problem = self.problem
        sufficient, means, hazard, weight = self._parts(b)
        exposed = problem.outcome.sum_exposed(np.vstack([means * hazard, hazard]))
        omega = weight * (exposed[:-1] - problem.columns * exposed[-1])
        omega[:, self.events] += sufficient - problem.outcome.tie_means(means)
        if (relative := problem.error.relative_influence) is not None:
            omega += np.outer((ConditionalScore(problem, 1 + _NUDGE)(b) - self(b)) / _NUDGE, relative)
        omega -= omega.mean(axis=1, keepdims=True)
        return self(b), omega @ omega.T


def is_decreasing(slope: Floats) -> bool:
    """Whether a root is appropriate: like the top of a likelihood, the score falls in every direction."""
    return bool(np.isfinite(slope).all() and np.linalg.eigvals(slope).real.max() < 0)


def solve_score(score: Moments | ConditionalScore, start: Floats, persist: bool = True) -> Coefficients:
    """The root reached from the naive estimate, with its sandwich covariance.

    Zhu & Huang's search caps each coefficient's step, per SD of the true covariate. With several coefficients
    that bends the step and can stall short of a good root, so with `persist` a search that keeps Newton's
    direction gets a second try.
    """
    problem, ends = score.problem, []
    true_sd = np.ones(1)
    if len(start) > 1:
        true_sd = np.sqrt(
            np.maximum(1 - np.diag(problem.covariance) * np.mean(1 / problem.error.counts), 0.01)
        )
    for cap_each in (True, False) if persist and len(start) > 1 else (True,):
        found = find_root(
            lambda b: score(b / true_sd) / true_sd,
            start * true_sd,
            COX_ROOT * problem.sample.rows,
            cap_each=cap_each,
        )
        point = found.point / true_sd
        slope = jacobian(score, point)
        if found.converged and is_decreasing(slope):
            bread = np.linalg.inv(slope)
            return Coefficients(point, bread @ score.with_variance(point)[1] @ bread.T)
        ends.append(point)
    return failed(ends[0], "its equation has no appropriate root near the naive estimate", lacks_root=True)


def efficient_covariance(moments: Moments, point: Floats) -> Floats:
    """The estimate's covariance at `point`: the sandwich for optimally weighted estimating functions."""
    slope = jacobian(moments, point)
    return invert(slope.T @ invert(moments.with_variance(point)[1]) @ slope)

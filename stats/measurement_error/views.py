"""The corrected Cox fit seen from several sides: every estimator, the scores, the QIF, and other sizes of
error."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from cutlens.errors import CutlensError
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import UNSTABLE_SE_RATIO
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import CHI2_95, Term
from cutlens.stats.measurement_error import qif
from cutlens.stats.measurement_error.choice import (
    BACKWARDS,
    CorrectionModel,
    Estimator,
    augmented_is_feasible,
    augmented_moments,
    drift,
    estimate,
    goes_backwards,
)
from cutlens.stats.measurement_error.corrected_cox import as_terms, prepare
from cutlens.stats.measurement_error.estimators import ConditionalScore
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.measurement_error.moments import Moments, Problem
from cutlens.stats.measurement_error.roots import WINDOW, ProfiledScore, Root, confirmed_roots, trace
from cutlens.stats.numerics.following import Follower, Line, Range
from cutlens.stats.numerics.solvers import Equations
from cutlens.stats.sample import Sample

LOWEST_RELIABILITY = 0.4
_SENSITIVITY_POINTS = 16
_SCORE_STEPS = 44  # at least, across the root plot
_QIF_STEPS = 30  # at least, across the dip
_TALLEST_SCORE = 2.5  # per event
_QIF_RISE = 2.4  # the top of the QIF's plot, in critical values above its minimum


@dataclass(frozen=True)
class Attempt:
    """One estimator at one size of error. After a `failure` the terms, if any, are where the search ended."""

    estimator: str
    error_sd: float
    terms: tuple[Term, ...]
    failure: str | None
    drifts: bool = False  # for the augmented score: much of its correction is misfit, not error

    @property
    def conclusion(self) -> str:
        """What the first marker's 95% interval says of the hazard, in a few words for the reader."""
        if self.failure:
            return "no estimate"
        marker = self.terms[0]
        return (
            "higher hazard" if marker.lower > 0 else "lower hazard" if marker.upper < 0 else "no clear effect"
        )


def _attempt(sample: Sample, model: CorrectionModel, resampling: Resampling) -> Attempt:
    assert sample.error is not None
    try:
        problem, naive, _ = prepare(sample)
        found = estimate(problem, naive, model, resampling)
    except CutlensError as error:
        return Attempt(model.estimator, sample.error.sd, (), str(error))
    failure = found.failure
    if not failure and goes_backwards(problem, naive, found):
        failure = BACKWARDS
    can_drift = model.estimator == "augmented" and sample.noisy and not failure
    drifts = can_drift and drift(problem, naive, model, found) is not None
    return Attempt(model.estimator, sample.error.sd, as_terms(problem, found), failure, drifts)


def every_estimator(sample: Sample, model: CorrectionModel, resampling: Resampling) -> list[Attempt]:
    """An attempt by each of the six estimators, at the sample's own error."""
    return [_attempt(sample, replace(model, estimator=name), resampling) for name in get_args(Estimator)]


def with_error_sd(sample: Sample, sd: float) -> Sample:
    """The same data, with the error in the first marker taken to be `sd` and any others scaled alike."""
    error = sample.error
    if error is not None and error.sd > 0:
        return replace(sample, error=error.scaled((sd / error.sd) ** 2))
    return replace(
        sample, error=MeasurementError.known(sd, sample.rows, error.distribution if error else "normal")
    )


def _unless_unstable(attempt: Attempt, ordinary: Attempt, variance: float) -> Attempt:
    """The `attempt`, marked as failed if its standard error is out of all proportion to the `ordinary` one.

    A sound correction widens the interval about as much as it enlarges the effect.
    """
    if attempt.failure or not ordinary.terms:
        return attempt
    reliability = 1 - attempt.error_sd**2 / variance
    if attempt.terms[0].se > UNSTABLE_SE_RATIO * ordinary.terms[0].se / reliability:
        return replace(attempt, failure="its standard error is out of all proportion to the error")
    return attempt


def sensitivity(sample: Sample, model: CorrectionModel, resampling: Resampling) -> list[Attempt]:
    """The estimator named in `model` at each of a range of error SDs, from none upwards."""
    assert sample.error is not None
    largest = max(math.sqrt(1 - LOWEST_RELIABILITY) * sample.marker.std(ddof=1), sample.error.sd)
    attempts = []
    for k, sd in enumerate(np.linspace(0, largest, _SENSITIVITY_POINTS)):
        resampling.progress("Trying other sizes of error", k / _SENSITIVITY_POINTS)
        attempts.append(_attempt(with_error_sd(sample, float(sd)), model, Resampling(0, resampling.seed)))
    variance = float(sample.marker.var(ddof=1))
    return [_unless_unstable(attempt, attempts[0], variance) for attempt in attempts]


def _scores(problem: Problem) -> dict[str, Equations]:
    first_order = tuple((j,) for j in range(problem.size))
    scores: dict[str, Equations] = {
        "naive": Moments(problem, first_order, 0.0),
        "corrected": Moments(problem, first_order),
    }
    if problem.error.distribution == "normal":
        scores["conditional"] = ConditionalScore(problem)
    return scores


def _around(points: Floats, window: Range) -> Floats:
    """The `points` whose first coefficient is in the `window`, and the next one on each side."""
    points = points[np.argsort(points[:, 0])]
    first, last = np.searchsorted(points[:, 0], window)
    return points[max(first - 1, 0) : last + 1]


@dataclass(frozen=True)
class ScoreView:
    """The estimating functions per event, evaluated across one `window` of the marker's coefficient."""

    window: Range
    height: float  # they are fit to draw this far either side of zero
    lines: dict[str, Line]  # naive, corrected, additional and, for normal error, conditional


@dataclass(frozen=True)
class ScoreCurves:
    """The scores along the marker's coefficient in its units: their roots, and two views of them.

    Each view is evaluated when it is first asked for.
    """

    roots: dict[str, tuple[Root, ...]]
    searched_fully: bool  # whether every score exists wherever its roots were sought
    problem: Problem
    solutions: dict[str, Floats]  # standardised points on each score's profile, its roots among them

    @property
    def _scale(self) -> float:
        return float(self.problem.back[0, 0])

    @property
    def searched(self) -> Range:
        """The coefficients between which roots were sought."""
        return -WINDOW * self._scale, WINDOW * self._scale

    @cached_property
    def wide(self) -> ScoreView:
        """The view of every root of the naive and corrected scores."""
        places = [root.value / self._scale for name in ("naive", "corrected") for root in self.roots[name]]
        return self._view(places or [0.0], WINDOW / 4, least_height=0.6)

    @cached_property
    def close(self) -> ScoreView:
        """The view of the usable roots, or the wide one if the corrected score has none."""
        if not any(root.appropriate for root in self.roots["corrected"]):
            return self.wide
        places = [root.value / self._scale for own in self.roots.values() for root in own if root.appropriate]
        margin = max(0.75 * np.ptp(places), 0.3 * np.abs(places).max(), WINDOW / 200)
        return self._view(places, margin, least_height=0.01)

    def _view(self, places: list[float], margin: float, least_height: float) -> ScoreView:
        """The view that holds these standardised `places`, with a `margin` on each side."""
        problem, sample = self.problem, self.problem.sample
        window = max(min(places) - margin, -WINDOW), min(max(places) + margin, WINDOW)
        followers = {}
        for name, score in _scores(problem).items():
            beside = [Moments(problem, ((0, 0),))] if name == "corrected" else []
            refit = ProfiledScore(score, sample.rows, *beside)
            followers[name] = Follower(refit, _around(self.solutions[name], window), window)

        # The corrected score sets the height, and the height says how finely the curves must be followed.
        spacing, tallest = (window[1] - window[0]) / _SCORE_STEPS, _TALLEST_SCORE * sample.events
        rough = followers["corrected"].lines((-tallest, tallest), spacing)[0].values
        reached = 1.3 * np.abs(rough[np.isfinite(rough)]).max(initial=0)
        top = float(np.clip(reached, least_height * sample.events, tallest))
        lines: dict[str, Line] = {}
        for name, follower in followers.items():
            own = follower.lines((-top, top), spacing)
            lines |= dict(zip((name, "additional"), own, strict=False))
        return ScoreView(
            (window[0] * self._scale, window[1] * self._scale),
            top / sample.events,
            {name: line.scaled(self._scale, 1 / sample.events) for name, line in lines.items()},
        )


def score_curves(sample: Sample) -> ScoreCurves:
    """Find each score's roots along the first marker's coefficient, with the others profiled out."""
    problem, naive, _ = prepare(sample)
    scale, searched_fully = float(problem.back[0, 0]), True
    # The naive score falls everywhere, so its one root needs no search.
    roots: dict[str, tuple[Root, ...]] = {"naive": (Root(float(naive.point[0]) * scale, True),)}
    solutions = {"naive": naive.point[None]}
    for name, score in _scores(problem).items():
        if name == "naive":
            continue
        found = trace(score, naive.point, sample.rows)
        confirmed, solved = confirmed_roots(score, found, sample.rows), ~np.isnan(found.values)
        roots[name] = tuple(Root(root.value * scale, root.appropriate) for root in confirmed)
        points = [*confirmed.values(), *found.points[solved]]
        solutions[name] = np.array(points or [naive.point])
        searched_fully &= bool(solved.all())
    return ScoreCurves(roots, searched_fully, problem, solutions)


@dataclass(frozen=True)
class QifCurve:
    """The profile of Q along the marker's coefficient in its units, over the dip and out to no effect."""

    line: Line
    top: float  # the line is fit to draw up to this height
    estimate: float
    minimum: float
    critical: float  # how far above the minimum the interval ends
    limits: tuple[float, float]


def _interval_end(follower: Follower, branch: qif.Branch, minimum: float, critical: float) -> float:
    """Where Q crosses the critical line, within the step of the `branch` in which its limit lies.

    The limit itself is interpolated across that step. It is kept if it is open, or if Q jumps there.
    """
    limit = branch.limit(critical)
    if not math.isfinite(limit):
        return limit
    step = int(np.argmax(branch.heights > critical))
    place = follower.crossing(minimum + critical, (branch.values[step - 1], branch.values[step]))
    return limit if math.isnan(place) else place


def qif_curve(sample: Sample, model: CorrectionModel, critical: float = CHI2_95) -> QifCurve | None:
    """The profile of Q around the augmented estimate; None if that fails or has too many functions."""
    problem, naive, _ = prepare(sample)
    if not augmented_is_feasible(problem, model):
        return None
    moments = augmented_moments(problem, model)
    found = qif.augmented(moments, naive)
    if found.failure:
        return None
    # The fit's own walk, so that the curve keeps to the solution that gave its interval.
    down, up = qif.branches(moments, found, 0, _QIF_RISE * critical)
    lowest, highest = min(down.values[-1], 0.0), max(up.values[-1], 0.0)
    margin = 0.04 * (highest - lowest)

    known = np.vstack([down.points, up.points])
    follower = Follower(qif.ProfileQ(moments, found, 0).refit, known, (lowest - margin, highest + margin))
    scale, minimum = float(problem.back[0, 0]), moments.quadratic(found.point)
    lower, upper = (_interval_end(follower, branch, minimum, critical) for branch in (down, up))
    top = minimum + _QIF_RISE * critical
    spacing = (up.values[-1] - down.values[-1]) / _QIF_STEPS
    (line,) = follower.lines((minimum, top), spacing)
    # Far from the estimate Q can fall below its local minimum, and the plot then reaches lower.
    (line,) = follower.lines((float(np.fmin.reduce(line.values, initial=minimum)), top), spacing)
    bottom = float(found.point[0] * scale)
    return QifCurve(line.scaled(scale), top, bottom, minimum, critical, (lower * scale, upper * scale))

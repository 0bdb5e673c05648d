"""The corrected Cox fit seen from several sides: every estimator, the scores, the QIF, and other sizes of
error."""

import math
from dataclasses import dataclass, replace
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
from cutlens.stats.measurement_error.moments import Moments
from cutlens.stats.measurement_error.roots import Root, trace
from cutlens.stats.sample import Sample

LOWEST_RELIABILITY = 0.4
_SENSITIVITY_POINTS = 16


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


@dataclass(frozen=True)
class ScoreCurves:
    """The estimating functions per event, and their roots, against the marker's coefficient in its units."""

    coefficients: Floats
    values: dict[str, Floats]  # naive, corrected, additional and, for normal error, conditional
    roots: dict[str, tuple[Root, ...]]


def score_curves(sample: Sample) -> ScoreCurves:
    """Trace each estimating function along the first marker's coefficient, with the others profiled out."""
    problem, naive, _ = prepare(sample)
    first_order = tuple((j,) for j in range(problem.size))
    scores: dict[str, Moments | ConditionalScore] = {
        "naive": Moments(problem, first_order, 0.0),
        "corrected": Moments(problem, first_order),
    }
    if problem.error.distribution == "normal":
        scores["conditional"] = ConditionalScore(problem)
    traces = {name: trace(score, naive.point, sample.rows) for name, score in scores.items()}
    second_order, scale = Moments(problem, ((0, 0),)), float(problem.back[0, 0])
    values = {name: found.values for name, found in traces.items()}
    values["additional"] = np.array([second_order(point)[0] for point in traces["corrected"].points])
    return ScoreCurves(
        traces["naive"].points[:, 0] * scale,
        {name: own / sample.events for name, own in values.items()},
        {
            name: tuple(Root(root.value * scale, root.appropriate) for root in found.roots)
            for name, found in traces.items()
        },
    )


@dataclass(frozen=True)
class QifCurve:
    """The profile of Q along the marker's coefficient, in its own units."""

    coefficients: Floats
    heights: Floats
    estimate: float
    minimum: float
    critical: float  # how far above the minimum the interval ends
    limits: tuple[float, float]


def qif_curve(sample: Sample, model: CorrectionModel, critical: float = CHI2_95) -> QifCurve | None:
    """The profile of Q around the augmented estimate; None if that fails or has too many functions."""
    problem, naive, _ = prepare(sample)
    if not augmented_is_feasible(problem, model):
        return None
    moments = augmented_moments(problem, model)
    found = qif.augmented(moments, naive)
    if found.failure:
        return None
    down, up = qif.branches(moments, found, 0, 2.5 * critical)
    scale, minimum = float(problem.back[0, 0]), moments.quadratic(found.point)
    return QifCurve(
        np.concatenate([down.values[:0:-1], up.values]) * scale,
        np.concatenate([down.heights[:0:-1], up.heights]) + minimum,
        float(found.point[0] * scale),
        minimum,
        critical,
        (down.limit(critical) * scale, up.limit(critical) * scale),
    )

"""The estimators by name, the checks on their answers, and the choice of the one that suits the data."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cutlens.errors import SettingsError
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import (
    CLEAR_SHIFT,
    DRIFT_SHARE,
    EVENTS_PER_FUNCTION,
    EVENTS_PER_FUNCTION_OF_LARGE_MODEL,
    MILD_NOISE,
    MOST_TERMS_FOR_ALL_FUNCTIONS,
    VISIBLE_SHIFT,
    WALD_PATIENTS,
)
from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.inference import Z95, standard_errors
from cutlens.stats.measurement_error import qif
from cutlens.stats.measurement_error.estimators import (
    Coefficients,
    ConditionalScore,
    calibration,
    failed,
    simex,
    solve_score,
)
from cutlens.stats.measurement_error.moments import Moments, Problem, Subset

Estimator = Literal["naive", "calibration", "simex", "conditional", "corrected", "augmented"]
Requested = Literal["auto"] | Estimator

_MOST_FUNCTIONS = 600

BACKWARDS = "it weakens or reverses the effect, which noise cannot explain"
_MILD = "the error blurs each patient's risk only mildly, and this score leans least on a straight line"
_HEAVY = "with this much error the plain corrected score is unreliable"
_ASKED = "an order or a subset was set, which only it takes"
_NOT_AUGMENTED = "the augmented score, the usual choice with this much error, is not reliable on these data"
_LAST_RESORT = "neither the corrected nor the augmented score is reliable on these data"


@dataclass(frozen=True)
class CorrectionModel:
    """Which estimator to use; `order` and `subset` are the augmented score's."""

    estimator: Requested = "augmented"
    order: int = 2
    subset: Subset = "all"


@dataclass(frozen=True)
class Choice:
    """An estimator and its estimate. `reason` says why it was picked, if it was not named."""

    model: CorrectionModel
    estimate: Coefficients
    reason: str | None = None
    mild: bool = False  # whether the corrected score was picked because the error is mild


def augmented_is_feasible(problem: Problem, model: CorrectionModel) -> bool:
    """Whether the augmented score's estimating functions are few enough to compute."""
    functions = math.comb(problem.size + model.order, model.order)
    return model.subset == "first-element" or functions <= _MOST_FUNCTIONS


def augmented_moments(problem: Problem, model: CorrectionModel) -> Moments:
    """The estimating functions of the augmented score."""
    if not augmented_is_feasible(problem, model):
        raise SettingsError(
            f"Order {model.order} with {problem.size} terms gives too many estimating functions. Use "
            "subset=first-element or a lower order."
        )
    return Moments.of_order(problem, model.order, model.subset)


def has_many_functions(moments: Moments) -> bool:
    """Whether the augmented score has so many functions for its events that it tends to overcorrect."""
    problem = moments.problem
    is_large = problem.size > MOST_TERMS_FOR_ALL_FUNCTIONS and moments.spare > 1
    events_needed = EVENTS_PER_FUNCTION_OF_LARGE_MODEL if is_large else EVENTS_PER_FUNCTION
    return len(moments.indices) * events_needed > problem.sample.events


def estimate(
    problem: Problem, naive: Coefficients, model: CorrectionModel, resampling: Resampling = OFF
) -> Coefficients:
    """The coefficients, on the standardised scale, by the estimator that `model` names."""
    # Without error the partial likelihood is efficient, and further estimating functions add only noise.
    if model.estimator == "naive" or not problem.sample.noisy:
        return naive
    if model.estimator == "calibration":
        return calibration(problem)
    if model.estimator == "simex":
        return simex(problem, resampling)
    if model.estimator == "conditional":
        if problem.error.distribution != "normal":
            return failed(naive.point * np.nan, "it holds for normal error only")
        return solve_score(ConditionalScore(problem), naive.point)
    if model.estimator == "corrected":
        return solve_score(Moments.of_order(problem, 1), naive.point)
    return qif.augmented(augmented_moments(problem, model), naive)


def drift(
    problem: Problem, naive: Coefficients, model: CorrectionModel, augmented: Coefficients
) -> Floats | None:
    """The augmented estimate with the error set to zero, if misfit is a notable part of its correction.

    Its further functions assume a log-linear effect. Where that is wrong they pull it away from the ordinary
    fit even without any error, or away from the corrected score where that can be trusted.
    """
    exact = Problem(replace(problem.sample, error=problem.error.scaled(0.0)))
    without_error = qif.augmented(augmented_moments(exact, model), naive).point
    errors, correction = standard_errors(naive.covariance), np.abs(augmented.point - naive.point)

    def is_notable(misfit: Floats, least: float) -> bool:
        exceeds = np.abs(misfit) > np.maximum(least * errors, DRIFT_SHARE * correction)
        return bool(exceeds[: problem.noisy].any())

    if is_notable(without_error - naive.point, VISIBLE_SHIFT):
        return without_error
    if noise_is_mild(problem, calibration(problem)):
        corrected = estimate(problem, naive, CorrectionModel("corrected"))
        gap = augmented.point - corrected.point
        if _is_sound(problem, naive, corrected) and is_notable(gap, CLEAR_SHIFT):
            return without_error
    return None


def goes_backwards(
    problem: Problem, naive: Coefficients, corrected: Coefficients, least: float = CLEAR_SHIFT
) -> bool:
    """Whether the correction weakens a single marker's effect by over `least` ordinary standard errors.

    Noise in a single marker can only weaken its effect, so such a correction has gone wrong.
    """
    if problem.noisy > 1:
        return False
    loss = np.sign(naive.point[0]) * (naive.point[0] - corrected.point[0])
    return bool(loss > least * standard_errors(naive.covariance)[0])


def _is_sound(problem: Problem, naive: Coefficients, corrected: Coefficients) -> bool:
    """Whether an estimate neither failed nor goes backwards.

    It is stricter than a warning would be, since passing an estimator over costs little.
    """
    return not corrected.failure and not goes_backwards(problem, naive, corrected, VISIBLE_SHIFT)


def noise_is_mild(problem: Problem, calibrated: Coefficients) -> bool:
    """Whether the error adds little variance to the log hazard, even at the effects' far 95% limits."""
    effects = calibrated.point + np.copysign(Z95 * standard_errors(calibrated.covariance), calibrated.point)
    return bool(effects @ problem.covariance @ effects * np.mean(1 / problem.error.counts) < MILD_NOISE)


def known_shortfall(problem: Problem, estimator: Requested, is_wald: bool) -> str:
    """Why simulations say that this estimator's 95% interval misses too often here; empty if they do not.

    The figures are those of docs/evidence/resampling.md and docs/evidence/papers.md.
    """
    if noise_is_mild(problem, calibration(problem)):
        return ""
    if estimator in ("calibration", "simex"):
        return "With this much noise this estimator undercorrects"
    if problem.size > MOST_TERMS_FOR_ALL_FUNCTIONS:
        return (
            "With this much noise and so many covariates the correction overshoots (with ten, the interval "
            "held the truth in 89% of simulations)"
        )
    if is_wald and problem.sample.rows < WALD_PATIENTS:
        return "With this much noise and so few patients an interval by formula is too narrow"
    return ""


def choose(
    problem: Problem, naive: Coefficients, model: CorrectionModel, resampling: Resampling = OFF
) -> Choice:
    """The estimator that `model` names or, for "auto", the first of three that suits the data."""
    if model.estimator != "auto":
        return Choice(model, estimate(problem, naive, model, resampling))

    def attempt(estimator: Estimator, reason: str | None) -> Choice:
        named = replace(model, estimator=estimator)
        return Choice(named, estimate(problem, naive, named), reason)

    def is_sound(choice: Choice) -> bool:
        return _is_sound(problem, naive, choice.estimate)

    if not problem.sample.noisy:
        return attempt("naive", None)
    if model != CorrectionModel("auto"):
        return attempt("augmented", _ASKED)
    if problem.noisy == 1 and problem.size > MOST_TERMS_FOR_ALL_FUNCTIONS:
        model = replace(model, subset="first-element")
    calibrated, corrected = attempt("calibration", _LAST_RESORT), attempt("corrected", _NOT_AUGMENTED)
    if is_sound(corrected) and noise_is_mild(problem, calibrated.estimate):
        return replace(corrected, reason=_MILD, mild=True)
    if augmented_is_feasible(problem, model):
        augmented = attempt("augmented", _HEAVY)
        if is_sound(augmented) and drift(problem, naive, model, augmented.estimate) is None:
            return augmented
    return corrected if is_sound(corrected) else calibrated

"""Cox regression with mismeasured markers (Zhu & Huang): the front end to the six estimators."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cutlens.errors import NotEstimableError, SettingsError
from cutlens.stats.arrays import Floats
from cutlens.stats.cox.regression import refuse_collinear, regress
from cutlens.stats.error import qif
from cutlens.stats.error.estimators import ConditionalScore, Estimate, calibration, failed, simex, solve_score
from cutlens.stats.error.moments import Moments, Problem, Subset
from cutlens.stats.error.roots import WINDOW, Root, trace
from cutlens.stats.inference import (
    CHI2_95,
    Label,
    Notice,
    Term,
    Test,
    chi_square_test,
    few_events_notices,
    not_estimable_notices,
    wald_terms,
)
from cutlens.stats.resampling import OFF, Resampling
from cutlens.stats.sample import Sample, refuse_excess_error

Estimator = Literal["naive", "calibration", "simex", "conditional", "corrected", "augmented"]
Limits = tuple[tuple[float, float], ...]  # one interval for each term

_MOST_FUNCTIONS = 150
WEAK_RELIABILITY = 0.6


@dataclass(frozen=True)
class CorrectionModel:
    estimator: Estimator = "augmented"
    order: int = 2
    subset: Subset = "all"


@dataclass(frozen=True)
class CorrectedFit:
    """`terms` carry the interval named by `interval`. After a `failure` they hold where the search ended."""

    model: CorrectionModel
    terms: tuple[Term, ...]
    naive: tuple[Term, ...]
    loglik: float
    failure: str | None
    notices: tuple[Notice, ...] = ()
    interval: str = "wald"
    intervals: dict[str, Limits] = field(default_factory=dict)
    critical_values: tuple[float, ...] = ()
    tests: dict[str, Test] = field(default_factory=dict)
    roots: tuple[Root, ...] = ()  # of the corrected score, or of the conditional one if that is the estimator
    root_window: tuple[float, float] | None = None


def _labels(sample: Sample) -> tuple[Label, ...]:
    return (*(Label("marker", name) for name in sample.marker_names), *sample.adjuster_labels)


def prepare(sample: Sample) -> tuple[Problem, Estimate, float]:
    """The standardised problem, its naive fit, and that fit's log-likelihood."""
    if sample.patient is not None:
        raise SettingsError(
            "corrected-cox does not support several rows per patient (patient_id). Use one row each."
        )
    problem = Problem(sample)
    refuse_collinear(problem.outcome, problem.columns, _labels(sample))
    refuse_excess_error(sample)
    fit = regress(problem.outcome, problem.columns)
    if not fit.estimable.all():
        raise NotEstimableError(
            not_estimable_notices(wald_terms(_labels(sample), fit.estimates, fit.covariance))[0].message
        )
    return problem, Estimate(fit.beta, fit.covariance), fit.loglik


def as_terms(problem: Problem, found: Estimate) -> tuple[Term, ...]:
    return wald_terms(
        _labels(problem.sample),
        np.diag(problem.back) * found.point,
        problem.back @ np.nan_to_num(found.covariance) @ problem.back + 0 * found.covariance,
    )


def augmented_moments(problem: Problem, model: CorrectionModel) -> Moments:
    if (
        model.subset != "first-element"
        and math.comb(problem.size + model.order, model.order) > 4 * _MOST_FUNCTIONS
    ):
        raise SettingsError(
            f"Order {model.order} with {problem.size} terms gives too many estimating functions. Use "
            "subset=first-row or a lower order."
        )
    return Moments.of_order(problem, model.order, model.subset)


def estimate(
    problem: Problem, naive: Estimate, model: CorrectionModel, resampling: Resampling = OFF
) -> Estimate:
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


def _with_qif_intervals(
    fit: CorrectedFit, problem: Problem, found: Estimate, resampling: Resampling
) -> CorrectedFit:
    moments, scale = augmented_moments(problem, fit.model), np.diag(problem.back)
    criticals: dict[str, Floats] = {"chi_square": np.full(problem.size, CHI2_95)}
    notices: list[Notice] = []
    if resampling.for_bootstrap:
        calibrated, notices = qif.calibrate(moments, found, resampling)
        if not np.isnan(calibrated).any():
            criticals["calibrated"] = calibrated
    walks = [
        qif.branches(moments, found, j, max(critical[j] for critical in criticals.values()))
        for j in range(problem.size)
    ]
    intervals = {"wald": tuple((term.lower, term.upper) for term in fit.terms)}
    for name, critical in criticals.items():
        intervals[name] = tuple(
            (down.limit(critical[j]) * scale[j], up.limit(critical[j]) * scale[j])
            for j, (down, up) in enumerate(walks)
        )

    shown = "calibrated" if "calibrated" in intervals else "wald"
    terms = tuple(
        replace(term, lower=float(lower), upper=float(upper))
        for term, (lower, upper) in zip(fit.terms, intervals[shown], strict=True)
    )
    if shown == "wald":
        message = (
            "Without bootstrap calibration the Wald interval is given, which is too narrow in small samples."
        )
        notices.append(Notice("uncalibrated", message))
    if unbounded := [f"“{term.name}”" for term in terms if math.isinf(term.upper - term.lower)]:
        notices.append(
            Notice(
                "interval_open",
                f"The interval for {', '.join(unbounded)} is unbounded: these data cannot limit the effect.",
            )
        )
    spare = len(moments.indices) - problem.size
    goodness = chi_square_test(
        moments.quadratic(found.point),
        spare,
        "The model and the stated error fit the data",
        "minimum of the QIF",
    )
    if goodness.rejects:
        message = (
            "The goodness-of-fit test rejects, so compare the augmented estimate with the others. The "
            "effect may "
            "not be a straight line, though with heavy noise this test also rejects too often."
        )
        notices.append(Notice("poor_fit", message))
    if len(moments.indices) * 5 > problem.sample.events:
        message = (
            f"{len(moments.indices)} estimating functions are many for {problem.sample.events} events. The "
            "first-row subset is steadier."
        )
        notices.append(Notice("many_functions", message))
    return replace(
        fit,
        terms=terms,
        interval=shown,
        intervals=intervals,
        critical_values=tuple(float(value) for value in criticals.get("calibrated", ())),
        tests={"goodness_of_fit": goodness},
        notices=(*fit.notices, *notices),
    )


def _with_roots(fit: CorrectedFit, problem: Problem, naive: Estimate) -> CorrectedFit:
    conditional = fit.model.estimator == "conditional"
    found = trace(
        ConditionalScore(problem) if conditional else Moments.of_order(problem, 1),
        naive.point,
        problem.sample.rows,
    )
    scale = float(problem.back[0, 0])
    roots = tuple(Root(root.value * scale, root.appropriate) for root in found.roots)
    return replace(fit, roots=roots, root_window=(-WINDOW * scale, WINDOW * scale))


def reliability_notices(sample: Sample, weak: float) -> list[Notice]:
    reliability = sample.reliabilities.min()
    if reliability >= weak:
        return []
    message = (
        f"Reliability is only {reliability:.2f}. With this much noise the correction is unstable and leans "
        "heavily on the stated error being right."
    )
    return [Notice("low_reliability", message)]


def fit_corrected_cox(
    sample: Sample, model: CorrectionModel, resampling: Resampling = OFF, roots: bool = True
) -> CorrectedFit:
    problem, naive, loglik = prepare(sample)
    if model.estimator == "conditional" and problem.error.distribution != "normal":
        raise SettingsError(
            "The conditional score holds for normal error only. Use the corrected or augmented score."
        )
    found = estimate(problem, naive, model, resampling)
    notices = few_events_notices(sample.events, problem.size)
    if found is not naive:
        notices += reliability_notices(sample, WEAK_RELIABILITY)
    if found.failure:
        message = (
            f"The {model.estimator} estimate failed: {found.failure}. The value given is only where the "
            "search ended; do not report it."
        )
        notices.insert(0, Notice("no_appropriate_root" if "root" in found.failure else "fit_failed", message))
    fit = CorrectedFit(
        model,
        as_terms(problem, found),
        as_terms(problem, naive),
        loglik if found is naive else math.nan,
        found.failure,
        tuple(notices),
    )
    if found is naive:
        return fit
    if model.estimator == "augmented" and not found.failure:
        fit = _with_qif_intervals(fit, problem, found, resampling)
    if roots and model.estimator in ("conditional", "corrected", "augmented"):
        fit = _with_roots(fit, problem, naive)
    return fit

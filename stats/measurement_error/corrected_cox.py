"""Cox regression with mismeasured markers (Zhu & Huang): the front end to the six estimators."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cutlens.errors import NotEstimableError, counted
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import WEAK_RELIABILITY_FOR_SCORES
from cutlens.stats.engine.regression import refuse_collinear, regress
from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.inference import (
    CHI2_95,
    Label,
    Notice,
    Term,
    Test,
    chi_square_test,
    few_events_notices,
    not_estimable_notices,
    untested,
    wald_terms,
)
from cutlens.stats.measurement_error import qif
from cutlens.stats.measurement_error.choice import (
    Choice,
    CorrectionModel,
    augmented_is_feasible,
    augmented_moments,
    choose,
    drift,
    goes_backwards,
    has_many_functions,
    known_shortfall,
    noise_is_mild,
)
from cutlens.stats.measurement_error.estimators import Coefficients, ConditionalScore
from cutlens.stats.measurement_error.moments import Moments, Problem
from cutlens.stats.measurement_error.roots import WINDOW, Root, trace
from cutlens.stats.sample import Sample, refuse_excess_error

Limits = tuple[tuple[float, float], ...]  # one interval for each term
ShownInterval = Literal["wald", "calibrated", "one_sided"]

_MODEL_FITS = "The model and the stated error fit the data"


@dataclass(frozen=True)
class CorrectedFit:
    """A Cox model corrected for error, with log hazard ratios in the columns' own units.

    `terms` carry the interval named by `interval`. After a `failure` they hold where the search ended.
    """

    model: CorrectionModel
    terms: tuple[Term, ...]
    naive: tuple[Term, ...]
    loglik: float
    failure: str | None
    notices: tuple[Notice, ...] = ()
    interval: ShownInterval = "wald"
    intervals: dict[str, Limits] = field(default_factory=dict)
    critical_values: tuple[float, ...] = ()
    tests: dict[str, Test] = field(default_factory=dict)
    roots: tuple[Root, ...] = ()  # of the corrected score, or of the conditional one if that is the estimator
    root_window: tuple[float, float] | None = None
    reason: str | None = None  # why the estimator was picked, if it was not named
    mild: bool = False  # whether the error was found small enough for the corrected score and a Wald interval
    drifted: tuple[Term, ...] = ()  # the augmented score without error, if it drifts
    cutpoint: None = None  # the marker enters as a straight line


def _labels(sample: Sample) -> tuple[Label, ...]:
    return (*sample.marker_labels, *sample.adjuster_labels)


def prepare(sample: Sample) -> tuple[Problem, Coefficients, float]:
    """The standardised problem, its naive fit, and that fit's log-likelihood."""
    problem = Problem(sample)
    refuse_collinear(problem.outcome, problem.columns, _labels(sample))
    refuse_excess_error(sample)
    fit = regress(problem.outcome, problem.columns)
    if not fit.estimable.all():
        raise NotEstimableError(
            not_estimable_notices(
                wald_terms(_labels(sample), fit.estimates, fit.covariance), sample.shown_names
            )[0].message
        )
    return problem, Coefficients(fit.beta, fit.covariance), fit.loglik


def as_terms(problem: Problem, found: Coefficients) -> tuple[Term, ...]:
    """Standardised coefficients as labelled terms in the columns' own units, with Wald intervals."""
    return wald_terms(
        _labels(problem.sample),
        np.diag(problem.back) * found.point,
        problem.back @ np.nan_to_num(found.covariance) @ problem.back + 0 * found.covariance,
    )


def _with_qif_intervals(
    fit: CorrectedFit, moments: Moments, found: Coefficients, resampling: Resampling
) -> CorrectedFit:
    """The fit with intervals from inverting the quadratic form of `moments`, whose minimum is `found`."""
    problem = moments.problem
    scale = np.diag(problem.back)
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

    shown: ShownInterval = "calibrated" if "calibrated" in intervals and not fit.mild else "wald"
    terms = tuple(
        replace(term, lower=float(lower), upper=float(upper))
        for term, (lower, upper) in zip(fit.terms, intervals[shown], strict=True)
    )
    if shown == "wald" and not fit.mild:
        message = (
            "Without bootstrap calibration the Wald interval is given, which is too narrow in small samples."
        )
        notices.append(Notice("uncalibrated", message))
    names = moments.problem.sample.shown_names
    open_terms = [term for term in terms if math.isinf(term.upper - term.lower)]
    if unbounded := [f"“{term.label.shown(names)}”" for term in open_terms]:
        message = f"The interval for {', '.join(unbounded)} is unbounded: these data cannot limit the effect."
        notices.append(Notice("interval_open", message))
    return replace(
        fit,
        terms=terms,
        interval=shown,
        intervals=intervals,
        critical_values=tuple(float(value) for value in criticals.get("calibrated", ())),
        notices=(*fit.notices, *notices),
    )


def _goodness_of_fit(moments: Moments, augmented: Coefficients) -> Test:
    if augmented.failure:
        return untested(_MODEL_FITS, "the augmented score has no minimum")
    minimum = moments.quadratic(augmented.point)
    return chi_square_test(minimum, moments.spare, _MODEL_FITS, "minimum of the QIF")


def _as_augmented(
    fit: CorrectedFit, problem: Problem, naive: Coefficients, found: Coefficients, resampling: Resampling
) -> CorrectedFit:
    """The fit with the augmented score's intervals, and the checks of what that score assumes."""
    moments, notices = augmented_moments(problem, fit.model), []
    fit = _with_qif_intervals(fit, moments, found, resampling)
    if (without_error := drift(problem, naive, fit.model, found)) is not None:
        fit = replace(fit, drifted=as_terms(problem, Coefficients(without_error, naive.covariance)))
        message = (
            "The augmented score drifts on these data: the effect may not be the straight line that it "
            "assumes, so part of its correction is not due to assay noise."
        )
        notices.append(Notice("augmented_drifts", message))
    goodness = _goodness_of_fit(moments, found)
    if goodness.rejects:
        message = (
            "The goodness-of-fit test rejects, so compare the augmented estimate with the others. The "
            "effect may not be a straight line, though with heavy noise this test also rejects too often."
        )
        notices.append(Notice("poor_fit", message))
    if has_many_functions(moments):
        message = (
            f"{counted(len(moments.indices), 'estimating function is', 'estimating functions are')} many for "
            f"{counted(problem.sample.events, 'event')}, so the augmented score may overcorrect, and its "
            "interval may miss the true effect."
        )
        if moments.spare > 1:
            message += " The first-element subset is steadier."
        notices.append(Notice("many_functions", message))
    return replace(fit, tests={"goodness_of_fit": goodness}, notices=(*fit.notices, *notices))


def _as_last_resort(fit: CorrectedFit, problem: Problem, calibrated: Coefficients) -> CorrectedFit:
    """The fit by regression calibration, with a warning that it stands in for the scores.

    Under heavy noise it undercorrects, so a marker's interval is then bounded on the near side only.
    """
    absent = ((math.nan, math.nan),) * problem.size
    wald = tuple((term.lower, term.upper) for term in fit.terms)
    intervals = {"wald": wald, "chi_square": absent, "calibrated": absent}
    message = (
        "Neither score method works here, which often means that the marker is skewed or that its error "
        "grows with its value. Regression calibration stands in, and may undercorrect."
    )
    fit = replace(fit, intervals=intervals, notices=(*fit.notices, Notice("approximate_correction", message)))
    if noise_is_mild(problem, calibrated):
        return fit
    markers = [
        replace(term, upper=math.inf) if term.estimate > 0 else replace(term, lower=-math.inf)
        for term in fit.terms[: problem.noisy]
    ]
    terms = (*markers, *fit.terms[problem.noisy :])
    one_sided = tuple((term.lower, term.upper) for term in terms)
    return replace(fit, terms=terms, interval="one_sided", intervals=intervals | {"one_sided": one_sided})


def _as_picked(
    fit: CorrectedFit, problem: Problem, naive: Coefficients, found: Coefficients, resampling: Resampling
) -> CorrectedFit:
    """Give the default's other picks the same kinds of interval and the same test as the augmented score."""
    if fit.model.estimator == "corrected":
        fit = _with_qif_intervals(fit, Moments.of_order(problem, 1), found, resampling)
    else:
        fit = _as_last_resort(fit, problem, found)
    goodness = untested(_MODEL_FITS, "the model has too many terms")
    if augmented_is_feasible(problem, fit.model):
        moments = augmented_moments(problem, fit.model)
        goodness = _goodness_of_fit(moments, qif.augmented(moments, naive))
    if goodness.rejects:
        message = (
            "The goodness-of-fit test rejects: the hazard ratio may differ along the marker or between "
            "patients, so read it as an average."
        )
        fit = replace(fit, notices=(*fit.notices, Notice("poor_fit", message)))
    return replace(fit, tests={"goodness_of_fit": goodness})


def _with_roots(fit: CorrectedFit, problem: Problem, naive: Coefficients) -> CorrectedFit:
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
    """A warning if any mismeasured marker's reliability is under `weak`."""
    reliability = sample.reliabilities.min()
    if reliability >= weak:
        return []
    message = (
        f"Reliability is only {reliability:.2f}. With this much noise the correction is unstable and leans "
        "heavily on the stated error being right."
    )
    return [Notice("low_reliability", message)]


def _choice_notices(problem: Problem, naive: Coefficients, choice: Choice) -> list[Notice]:
    estimator, failure = choice.model.estimator, choice.estimate.failure
    if failure:
        message = (
            f"The {estimator} estimate failed: {failure}. The value given is only where the search ended; do "
            "not report it."
        )
        return [Notice("no_appropriate_root" if choice.estimate.lacks_root else "fit_failed", message)]
    if goes_backwards(problem, naive, choice.estimate):
        message = (
            "The correction weakens or reverses the marker's effect, which noise cannot explain. The "
            f"{estimator} estimate is not reliable here; do not report it."
        )
        return [Notice("correction_backwards", message)]
    return []


def fit_corrected_cox(
    sample: Sample, model: CorrectionModel, resampling: Resampling = OFF, roots: bool = True
) -> CorrectedFit:
    """The fit by the estimator named or picked, with the roots of its score unless `roots` is off."""
    problem, naive, loglik = prepare(sample)
    choice = choose(problem, naive, model, resampling)
    found, estimator = choice.estimate, choice.model.estimator
    notices = [*_choice_notices(problem, naive, choice), *few_events_notices(sample.events, problem.size)]
    if found is not naive:
        notices += reliability_notices(sample, WEAK_RELIABILITY_FOR_SCORES)
    fit = CorrectedFit(
        model=choice.model,
        terms=as_terms(problem, found),
        naive=as_terms(problem, naive),
        loglik=loglik if found is naive else math.nan,
        failure=found.failure,
        notices=tuple(notices),
        reason=choice.reason,
        mild=choice.mild,
    )
    if found is naive:
        return fit
    if estimator == "augmented" and not found.failure:
        fit = _as_augmented(fit, problem, naive, found, resampling)
    elif choice.reason and not found.failure:
        fit = _as_picked(fit, problem, naive, found, resampling)
    # An interval that is left open on its far side has allowed for the shortfall already.
    is_closed = not found.failure and fit.interval != "one_sided"
    if is_closed and (cause := known_shortfall(problem, estimator, fit.interval == "wald")):
        message = f"{cause}, so the 95% interval misses the true ratio more often than 1 time in 20."
        fit = replace(fit, notices=(*fit.notices, Notice("interval_too_narrow", message)))
    if roots and (choice.reason or estimator in ("conditional", "corrected", "augmented")):
        fit = _with_roots(fit, problem, naive)
    return fit

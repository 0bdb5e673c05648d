"""Fit a hinge or step model to a marker taken as measured."""

import math
from dataclasses import replace

import numpy as np

from cutlens.errors import DataError, SettingsError
from cutlens.stats.arrays import Floats
from cutlens.stats.cox.regression import Regression, refuse_collinear, regress
from cutlens.stats.inference import (
    Z95,
    Cutpoint,
    Label,
    Notice,
    few_events_notices,
    not_estimable_notices,
    standard_errors,
    wald_terms,
)
from cutlens.stats.resampling import OFF, Resampling
from cutlens.stats.sample import Sample
from cutlens.stats.threshold import stability
from cutlens.stats.threshold.candidates import tied_marker_notices
from cutlens.stats.threshold.hinge import hinge_covariance, search_hinge
from cutlens.stats.threshold.maxstat import max_log_rank
from cutlens.stats.threshold.model import Design, Profile, ThresholdFit, ThresholdModel
from cutlens.stats.threshold.profile import has_gaps, profile_interval
from cutlens.stats.threshold.rivals import SmoothCurves, with_rivals
from cutlens.stats.threshold.search_tests import fixed_tests, measured_features, search_tests, tested_cuts
from cutlens.stats.threshold.step import search_step

_UNCORRECTED = Notice(
    "uncorrected_p",
    "The p-values of single terms are not corrected for the cutpoint search and are too small. "
    "Rely on the search-corrected tests.",
)


def _refuse_unsuitable(design: Design) -> None:
    sample, model = design.sample, design.model
    if model.shape == "step" and (len(sample.markers) > 1 or model.segmented):
        raise SettingsError(
            "A step model takes one marker and no slope below it. Use the hinge model for those."
        )
    if model.single_index and (len(sample.markers) == 1 or model.segmented):
        raise SettingsError("single_index needs other_markers, and cannot be combined with segmented.")
    if model.cutpoint is not None and len(sample.markers) > 1:
        raise SettingsError(
            "A cutpoint can be fixed in advance for a single marker only. Remove other_markers."
        )
    for marker, name in zip(sample.markers, sample.marker_names, strict=True):
        lowest, highest = marker.min(), marker.max()
        if not np.any((marker > lowest) & (marker < highest)) and (
            model.cutpoint is None or model.shape == "hinge"
        ):
            raise DataError(
                f"“{name}” has only two distinct values, so there is no cutpoint to find. "
                "Use it as a covariate, or pick a continuous marker."
            )
    if model.cutpoint is not None and not sample.marker.min() <= model.cutpoint < sample.marker.max():
        raise SettingsError(
            f"The fixed cutpoint is outside the range of “{sample.marker_names[0]}”, so one group would be "
            "empty. Give it in the data's own units."
        )
    labels = (*sample.adjuster_labels, *(Label("marker", name) for name in sample.marker_names))
    refuse_collinear(sample.outcome, np.vstack([sample.adjusters, sample.markers]), labels)


def _conditional_covariance(design: Design, nonlinear: Floats, regression: Regression) -> Floats:
    """With the cutpoint taken as given."""
    if not design.model.robust:
        return regression.covariance
    sample, columns = design.sample, design.columns(nonlinear)
    scores = sample.per_patient(sample.outcome.score_parts(columns, regression.beta @ columns).residuals)
    influence = np.nan_to_num(regression.covariance) @ scores
    return np.where(np.isnan(regression.covariance), np.nan, influence @ influence.T)


def _assemble(
    design: Design,
    nonlinear: Floats,
    regression: Regression,
    covariance: Floats,
    cutpoints: tuple[Cutpoint, ...],
    profiles: tuple[Profile, ...] = (),
    notices: tuple[Notice, ...] = (),
) -> ThresholdFit:
    terms = wald_terms(design.labels, regression.estimates, covariance)
    parameters = len(terms) + len(nonlinear) * bool(profiles)
    notices = (
        *not_estimable_notices(terms),
        *few_events_notices(design.sample.outcome.limiting_events, parameters),
        *tied_marker_notices(design.sample),
        *notices,
        *([_UNCORRECTED] if profiles else []),
    )
    return ThresholdFit(
        design.model,
        terms,
        regression.beta,
        nonlinear,
        covariance,
        cutpoints,
        profiles,
        regression.loglik,
        notices,
    )


def _fit_fixed(design: Design, cut: float) -> ThresholdFit:
    nonlinear = np.array([cut])
    regression = regress(design.sample.outcome, design.columns(nonlinear))
    covariance = _conditional_covariance(design, nonlinear, regression)
    fit = _assemble(design, nonlinear, regression, covariance, (Cutpoint(cut, interval="fixed"),))
    model_based = Notice(
        "tests_not_robust",
        "The likelihood-ratio tests assume the model; only the terms' intervals and p-values are robust.",
    )
    return replace(
        fit,
        tests=fixed_tests(design, cut),
        notices=(*fit.notices, *[model_based] * design.model.robust),
    )


def _fit_hinge(design: Design) -> ThresholdFit:
    search = search_hinge(design)
    regression = regress(design.sample.outcome, design.columns(search.nonlinear))
    size, notices = len(regression.beta), list(search.notices)
    if regression.estimable[len(design.fixed) :].all():
        covariance = hinge_covariance(design, regression.beta, search.nonlinear)
        lost = np.flatnonzero(~regression.estimable)
        covariance[lost] = covariance[:, lost] = np.nan
    else:
        # An infinite slope carries no information on the cutpoint's variance.
        covariance = np.pad(regression.covariance, (0, len(search.nonlinear)), constant_values=np.nan)
    cutpoints = []
    for estimate, se, profile in zip(
        search.nonlinear, standard_errors(covariance)[size:], search.profiles, strict=False
    ):
        limits = (
            (estimate - Z95 * se, estimate + Z95 * se)
            if design.model.interval == "wald"
            else profile_interval(profile)
        )
        method = "Wald" if design.model.interval == "wald" else "profile likelihood"
        searched = (float(profile.cuts[0]), float(profile.cuts[-1]))
        cutpoints.append(
            Cutpoint(float(estimate), float(se), float(limits[0]), float(limits[1]), method, searched)
        )
    if any(has_gaps(profile) for profile in search.profiles):
        notices.append(
            Notice(
                "several_peaks",
                "Well-separated cutpoints fit about equally well; the interval spans them all.",
            )
        )
    fit = _assemble(
        design, search.nonlinear, regression, covariance, tuple(cutpoints), search.profiles, tuple(notices)
    )
    if not design.model.single_index:
        return fit
    labels = tuple(
        Label("covariate", f"weight of {name} in the index") for name in design.sample.marker_names[1:]
    )
    return replace(
        fit, index_weights=wald_terms(labels, search.nonlinear[1:], covariance[size + 1 :, size + 1 :])
    )


def _fit_step(design: Design) -> ThresholdFit:
    search = search_step(design)
    nonlinear = np.array([search.cutpoint])
    regression = regress(design.sample.outcome, design.columns(nonlinear))
    covariance = _conditional_covariance(design, nonlinear, regression)
    cutpoint = Cutpoint(
        search.cutpoint, searched=(float(search.profile.cuts[0]), float(search.profile.cuts[-1]))
    )
    fit = _assemble(design, nonlinear, regression, covariance, (cutpoint,), (search.profile,), search.notices)
    return replace(fit, tied_cutpoints=search.tied)


def with_bootstrap(design: Design, fit: ThresholdFit, resampling: Resampling) -> ThresholdFit:
    draws, notices = stability.bootstrap_cutpoints(design, resampling)
    cutpoints = fit.cutpoints
    if design.model.shape == "step":
        cutpoints = (stability.step_interval(design.sample, fit.cutpoint, draws[:, 0]),)
    elif design.model.interval == "bootstrap":
        cutpoints = tuple(
            stability.percentile_interval(cut, own, "bootstrap")
            for cut, own in zip(cutpoints, draws.T, strict=True)
        )
    return replace(
        fit, cutpoints=cutpoints, bootstrap_cutpoints=draws[:, 0], notices=(*fit.notices, *notices)
    )


def with_honest_effects(design: Design, fit: ThresholdFit, resampling: Resampling) -> ThresholdFit:
    effects, notices = stability.honest_effects(
        design, np.array([term.estimate for term in fit.terms]), resampling
    )
    return replace(fit, honest_effects=effects, notices=(*fit.notices, *notices))


def with_interval_notices(fit: ThresholdFit, sample: Sample) -> ThresholdFit:
    notices = []
    for cutpoint, name in zip(fit.cutpoints, sample.marker_names, strict=False):
        sides = [
            side for side, limit in (("left", cutpoint.lower), ("right", cutpoint.upper)) if math.isinf(limit)
        ]
        if sides:
            message = (
                f"The interval for the cutpoint of “{name}” is open to the {' and to the '.join(sides)}: "
                "it reaches the end of the range searched."
            )
            notices.append(Notice("interval_open", message))
        elif cutpoint.searched and cutpoint.estimate in cutpoint.searched:
            message = (
                f"The best cutpoint of “{name}” is at the end of the range searched; a better one may lie "
                "beyond."
            )
            notices.append(Notice("cutpoint_at_edge", message))
    return replace(fit, notices=(*fit.notices, *notices))


def _against_curves(design: Design, fit: ThresholdFit, cuts: Floats, resampling: Resampling) -> ThresholdFit:
    sample = design.sample
    line = regress(sample.outcome, np.vstack([sample.adjusters, design.slopes()]))
    curves = SmoothCurves(design, measured_features(design))
    return with_rivals(replace(fit, line_loglik=line.loglik), curves, cuts, resampling)


def fit_threshold(sample: Sample, model: ThresholdModel, resampling: Resampling = OFF) -> ThresholdFit:
    design = Design(sample, model)
    _refuse_unsuitable(design)
    if model.cutpoint is not None:
        return _against_curves(design, _fit_fixed(design, model.cutpoint), np.array([model.cutpoint]), OFF)
    fit = _fit_hinge(design) if model.shape == "hinge" else _fit_step(design)
    tests = search_tests(design, measured_features(design), resampling)
    if log_rank := max_log_rank(sample, model.min_share):
        tests["max_logrank"] = log_rank.test
    fit = replace(
        fit,
        tests=tests,
        log_rank_cutpoint=log_rank.cutpoint if log_rank else math.nan,
        notices=(*fit.notices, *resampling.notices),
    )
    single = len(sample.markers) == 1
    if resampling.for_tests and single:
        fit = _against_curves(design, fit, tested_cuts(design), resampling)
    if resampling.for_bootstrap and (single or model.interval == "bootstrap"):
        fit = with_bootstrap(design, fit, resampling)
    if resampling.for_bootstrap and single:
        fit = with_honest_effects(design, fit, resampling)
    return with_interval_notices(fit, sample)

"""A threshold in the marker as it was measured."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cutlens.errors import SettingsError
from cutlens.stats.arrays import Floats
from cutlens.stats.engine.firth import PERFECT_SPLIT, regress_split
from cutlens.stats.engine.regression import Regression, refuse_collinear, regress
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import (
    Cutpoint,
    Label,
    Notice,
    not_estimable_notices,
    standard_errors,
    wald_terms,
)
from cutlens.stats.shapes.base import Search
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.search.candidates import tied_marker_notices
from cutlens.stats.threshold.significance.maxstat import max_log_rank
from cutlens.stats.threshold.significance.rivals import SmoothCurves
from cutlens.stats.threshold.significance.search_tests import ScoreTests, likelihood_ratio_tests
from cutlens.stats.threshold.slopes import side_slopes

UNCORRECTED = Notice(
    "uncorrected_p",
    "The p-values of single terms are not corrected for the cutpoint search and are too small. "
    "Rely on the search-corrected tests.",
)
_MODEL_BASED = Notice(
    "tests_not_robust",
    "The likelihood-ratio tests assume the model; only the terms' intervals and p-values are robust.",
)
_NO_SANDWICH = Notice(
    "robust_not_used",
    "The standard errors are not robust ones: at a perfect split those would be far too small.",
)


def refuse_unsuitable(design: Design) -> None:
    """Raise if the model cannot be fitted to these data at any cutpoint."""
    sample, fixed = design.sample, design.model.cutpoint
    design.shape.refuse_unsuitable(design)
    if fixed is not None and len(sample.markers) > 1:
        raise SettingsError(
            "A cutpoint can be fixed in advance for a single marker only. Remove other_markers."
        )
    if fixed is not None and not design.has_room(fixed):
        raise SettingsError(
            f"The fixed cutpoint is outside the range of “{sample.shown_names[0]}”, or at its very end, so "
            "one side would be empty. Give it in the data's own units."
        )
    labels = (*sample.adjuster_labels, *sample.marker_labels)
    refuse_collinear(sample.outcome, np.vstack([sample.adjusters, sample.markers]), labels)


def _cutpoints(design: Design, search: Search, covariance: Floats) -> tuple[Cutpoint, ...]:
    """Each cutpoint, with the SE and interval that need no resampling.

    `covariance` is of the nonlinear parameters, and is empty if the shape gives them none.
    """
    if not design.model.searched:
        return (Cutpoint(float(search.nonlinear[0]), interval="fixed"),)
    cutpoints = []
    for j, profile in enumerate(search.profiles):
        se = float(standard_errors(covariance)[j]) if len(covariance) else math.nan
        cutpoint = Cutpoint(float(search.nonlinear[j]), se, searched=profile.span, marker=design.marker_of[j])
        cutpoints.append(design.shape.with_interval(design, cutpoint, profile))
    return tuple(cutpoints)


def _fit_at(nonlinear: Floats, design: Design) -> tuple[Regression, Floats]:
    """The regression at these parameters, and the covariance of all that was estimated."""
    sample, model, columns = design.sample, design.model, design.columns(nonlinear)
    if model.shape.continuous:
        # An infinite slope is no bend but a jump, so it is left without an estimate.
        regression = regress(sample.outcome, columns)
    else:
        regression = regress_split(sample, columns, len(design.fixed))
    if model.searched:
        return regression, model.shape.covariance(design, nonlinear, regression)
    return regression, design.conditional_covariance(nonlinear, regression)


def _least_squares_errors(design: Design, regression: Regression) -> tuple[float, ...]:
    sample = design.sample
    if (
        design.model.searched
        or sample.outcome.has_events
        or sample.outcome.survey
        or sample.imputations is not None
    ):
        return ()
    scatter = -2 * regression.loglik / max(sample.rows - regression.rank, 1)
    return tuple(standard_errors(regression.inverse * scatter).tolist())


def _estimate(design: Design) -> ThresholdFit:
    sample, model = design.sample, design.model
    search = model.shape.search(design) if model.searched else Search(np.array([model.cutpoint]))
    regression, covariance = design.pooled(partial(_fit_at, search.nonlinear))
    if search.inflation > 1 and covariance[-1, -1] > 0:
        # The cutpoint, which comes last, would move between imputations, and take the slope with it.
        covariance += (search.inflation - 1) * np.outer(covariance[-1], covariance[-1]) / covariance[-1, -1]
    terms = wald_terms(design.labels_at(search.nonlinear), regression.estimates, covariance, regression.df)
    size, cuts = len(terms), design.cut_count
    scarce = sample.outcome.scarcity_notices(size + len(search.nonlinear) * model.searched)
    weighted = sample.marker_names[1:] if model.single_index else ()
    weights = tuple(Label("covariate", f"weight of {name} in the index") for name in weighted)
    fit = ThresholdFit(
        model=model,
        terms=terms,
        beta=regression.beta,
        nonlinear=search.nonlinear,
        covariance=covariance,
        cutpoints=_cutpoints(design, search, covariance[size:, size:]),
        profiles=search.profiles,
        loglik=regression.loglik,
        notices=(
            *not_estimable_notices(terms, sample.shown_names, sample.outcome.has_events),
            *scarce,
            *tied_marker_notices(sample),
            *search.notices,
        ),
        index_weights=wald_terms(weights, search.nonlinear[cuts:], covariance[size + cuts :, size + cuts :]),
        least_squares_se=_least_squares_errors(design, regression),
        tied_cutpoints=search.tied,
        surface=search.surface,
        penalised=regression.penalised,
        slopes=side_slopes(design, terms, covariance),
    )
    if regression.penalised:
        fit = fit.noting(PERFECT_SPLIT, *[_NO_SANDWICH] * (model.robust or sample.outcome.needs_sandwich))
    if model.searched:
        return fit.noting(UNCORRECTED)
    is_model_based = model.robust and not (fit.penalised or sample.outcome.needs_sandwich)
    return fit.noting(_MODEL_BASED) if is_model_based else fit


class Measured:
    """The stages of `fit_threshold` when the marker is taken at face value. `fit` has no tests yet."""

    def __init__(self, design: Design) -> None:
        refuse_unsuitable(design)
        self.design, self.fit, self.tests = design, _estimate(design), ScoreTests(design)

    def tested(self, names: Sequence[str], resampling: Resampling) -> ThresholdFit:
        """The fit with the tests `names` and the log-rank search; or, if fixed, with the ordinary tests."""
        if not self.design.model.searched and not self.design.sample.has_likelihood_ratios:
            return replace(self.fit, tests={name: self.tests.test(name, resampling) for name in names})
        if not self.design.model.searched:
            return replace(self.fit, tests=likelihood_ratio_tests(self.design))
        tests = self.tests.all_of(names, resampling)
        if self.design.cut_count > 1:
            return replace(self.fit, tests=tests)
        if log_rank := max_log_rank(self.design.sample, self.design.model.min_share):
            tests["max_logrank"] = log_rank.test
        return replace(self.fit, tests=tests, log_rank_cutpoint=log_rank.cutpoint if log_rank else math.nan)

    def curves(self) -> SmoothCurves:
        """The smooth curves that the threshold is set against, in the marker as measured."""
        return SmoothCurves(self.tests)

"""Does a threshold hold up against smooth curves? Beating a line shows only that the effect bends."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.engine.periods import Periods
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Test
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.threshold.fitted import Rivals, ThresholdFit
from cutlens.stats.threshold.significance.curves import Form, bending_forms, ranked_forms
from cutlens.stats.threshold.significance.scores import NullModel, multiplier_supremum
from cutlens.stats.threshold.significance.search_tests import ScoreTests, over_periods, threshold_scores
from cutlens.stats.threshold.significance.second_cut import second_cut_tests

_UNRELATED = "The marker is unrelated to the outcome"
SMOOTH_NULL = "A smooth curve in the marker fits as well"
_REFITTED = 4  # of the curves, where the proper likelihood is dear


@dataclass(frozen=True)
class Noise:
    """How smooth curves are fitted to a marker that is measured with error."""

    expected: Callable[[Form], Floats]  # the mean of a curve over each row's true value
    line_loglik: float
    loglik: Callable[[Form], float]  # with the true value latent
    periods: Callable[[Form], Periods]  # with each survivor's expected risk under that curve


class SmoothCurves:
    """Every smooth rival, fitted with the same modifiers and adjusters as the threshold in `tests`."""

    def __init__(self, tests: ScoreTests, noise: Noise | None = None) -> None:
        design, features = tests.design, tests.features
        self._design, self._features, self._tests, self._noise = design, features, tests, noise
        self._ranks = Ranks(features.line, design.sample.share)
        self._spline = self._column(self._ranks.spline)
        bending = bending_forms(features.line)
        self._forms = [*bending, *ranked_forms(self._ranks)]
        self._logliks = np.array([self._loglik(form) for form in self._forms])
        best = int(np.argmax(self._logliks[: len(bending)]))
        self._best_bending, self._bending_loglik = bending[best], self._logliks[best]
        self._flexible = regress_pooled(
            design.sample, np.vstack([design.fixed, self._modified(self._spline)])
        )

    def _column(self, form: Form) -> Floats:
        return self._noise.expected(form) if self._noise else form(self._features.line)

    def _modified(self, curves: Floats) -> Floats:
        """(curves, rows) times each modifier, the constant first."""
        products = self._design.modifiers[0][:, None] * standardise(curves)
        return products.reshape(-1, curves.shape[-1])

    def _loglik(self, form: Form) -> float:
        columns = np.vstack([self._design.fixed, self._modified(self._column(form)[None])])
        return regress_pooled(self._design.sample, columns).loglik

    def rivals(self) -> Rivals:
        """How well the best monotone curve and the spline fit."""
        design, flexible = self._design, self._flexible
        if self._noise is None:
            threshold_size = len(design.labels) + design.cut_count * design.model.searched
            line = np.vstack([design.sample.adjusters, design.slopes()])
            return Rivals(
                line=regress_pooled(design.sample, line).loglik,
                monotone=float(self._logliks.max()),
                flexible=flexible.loglik,
                spare=max(flexible.rank - threshold_size, 1),
                limiting_events=design.sample.outcome.limiting_events,
            )
        # The latent likelihood takes one curve, so the spline enters in the shape that the quick fit gave it.
        weights = flexible.beta[len(design.fixed) :][: len(self._spline)] / self._spline.std(axis=1)
        promising = np.argsort(-self._logliks, kind="stable")[:_REFITTED]
        return Rivals(
            line=self._noise.line_loglik,
            monotone=max(self._noise.loglik(self._forms[k]) for k in promising),
            flexible=self._noise.loglik(lambda points: np.tensordot(weights, self._ranks.spline(points), 1)),
            spare=1,
            limiting_events=design.sample.outcome.limiting_events,
        )

    def effect_test(self) -> Test:
        """Whether the marker matters in any smooth shape, monotone or not."""
        sample = self._design.sample
        scores = NullModel(sample, sample.adjusters).scores(standardise(self._spline)[None])
        return scores.test(_UNRELATED, "score test of a spline")

    def _smooth_columns(self) -> Floats:
        """(columns, rows): what a jump has to add to."""
        curves = self._spline
        if self._bending_loglik > self._flexible.loglik:
            # The spline misses something smooth, which would otherwise pass for a jump.
            curves = np.vstack([curves, self._column(self._best_bending)])
        return self._modified(curves)

    def jump_test(self, resampling: Resampling) -> Test:
        """The score test of whether a jump, at any of the cuts tested, adds to the spline."""
        smooth, cuts = self._smooth_columns(), self._tests.cuts
        periods = self._noise.periods(self._best_bending) if self._noise else None
        design, features = over_periods(self._design, self._features, periods)
        if periods:
            smooth = smooth[:, periods.origin]
        scores = threshold_scores(design, features, cuts, np.vstack([design.sample.adjusters, smooth]))
        if not design.model.searched:
            return scores.test(SMOOTH_NULL)
        return multiplier_supremum(cuts, scores, "jump", resampling).test(SMOOTH_NULL)

    def set_against(self, fit: ThresholdFit, resampling: Resampling) -> ThresholdFit:
        """The fit, with the smooth curves and their tests beside it."""
        tests = {"smooth_effect": self.effect_test()}
        if fit.model.shape.cut_count > 1:
            tests |= second_cut_tests(self._design, fit.nonlinear, self._smooth_columns(), resampling)
        elif not fit.model.shape.continuous:
            tests["jump"] = self.jump_test(resampling)
        return replace(fit, tests=fit.tests | tests, rivals=self.rivals())

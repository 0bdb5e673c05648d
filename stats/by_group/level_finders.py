"""A decision cutoff, or a diagnostic one, found in each group."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.errors import NotEstimableError
from cutlens.stats.accuracy.fit import DiagnosticFit, DiagnosticModel, fit_diagnostic
from cutlens.stats.accuracy.targets import Aim
from cutlens.stats.by_group.crossings import log_likelihood_ratios, risk_against, same_crossing
from cutlens.stats.by_group.finder import Compared, Finder, Own
from cutlens.stats.by_group.places import SAME_CUTOFF, compare_places
from cutlens.stats.calibration import CURVE_END_QUANTILES
from cutlens.stats.claims.claim import Claim
from cutlens.stats.claims.validation import check_level
from cutlens.stats.engine.regression import regress
from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.groups.horizon import useful_follow_up
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Curve, Cutpoint, Direction, Test, chi_square_test, untested
from cutlens.stats.risk.crossings import Crossing, cross
from cutlens.stats.risk.curves import RiskCurves, RiskQuestion, risk_curves
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.fitted import HonestEffect


def _unless_one_jump(
    smooth: Test, together: Sample, samples: Sequence[Sample], resampling: Resampling
) -> tuple[Test, float]:
    """The `smooth` curves' test or, if the groups' risks jump, that of the jumps' places if it is the weaker;
    and then the common jump's cut, else NaN. A spline spreads one jump differently in each group."""
    plain = [sample.without_covariates for sample in samples]
    try:
        places = compare_places(together.without_covariates, plain, STEP.model(), resampling)
    except NotEstimableError:
        return smooth, math.nan
    splines = sum(regress(sample.outcome, SmoothFit(sample).columns).loglik for sample in plain)
    jumps = places.logliks.max(axis=1).sum() >= splines or math.isnan(smooth.p)
    return (places.test, places.common) if jumps and not places.test.p < smooth.p else (smooth, math.nan)


def _bulk(sample: Sample) -> tuple[float, float]:
    lowest, highest = np.quantile(sample.marker, CURVE_END_QUANTILES).tolist()
    return lowest, highest


@dataclass(frozen=True)
class DecisionFinder(Finder[RiskCurves]):
    """Finds where a curve crosses the `level`, in the `direction` of the common rule if there is one."""

    question: RiskQuestion
    level: float
    direction: Direction | None
    claim: Claim

    @property
    def least_shown(self) -> int:
        """One: a group whose risk is on one side of the level throughout differs from it."""
        return 1

    def _curves(self, sample: Sample) -> RiskCurves:
        if self.question.horizon is not None and self.question.horizon > useful_follow_up(sample):
            raise NotEstimableError("Too few of them were followed to the horizon.")
        return risk_curves(sample, self.question, OFF)

    def _crossing(self, curves: RiskCurves) -> tuple[Crossing | None, float]:
        """The crossing that stands for the common one, and the cut for a rule."""
        crossings = cross(curves.deciding, self.level, curves.sample.marker)
        if not crossings.kept:
            return None, -math.inf if crossings.beyond[0] == (self.direction == "above") else math.inf
        alike = [
            one
            for one in (crossings.main, *crossings.kept)
            if one and self.direction in (None, one.direction)
        ]
        if not alike:
            return None, math.nan
        return alike[0], alike[0].cutpoint.estimate if len(crossings.kept) == 1 else math.nan

    def own(self, sample: Sample, resampling: Resampling) -> Own[RiskCurves]:
        """Where the group's own curve crosses the level."""
        curves = self._curves(sample)
        crossing, cut = self._crossing(curves)
        is_shown = crossing is not None and curves.varies.rejects
        remark = (
            f"{'above' if curves.deciding.estimate[0] > self.level else 'below'} the level at every reading"
        )
        remark = remark if math.isinf(cut) else "crosses the level the other way"
        return Own(sample, curves, crossing.cutpoint if crossing else None, is_shown, cut, remark)

    def agree(self, owns: Sequence[Own[RiskCurves]], predictive: bool) -> bool:
        """Whether every group crosses the level at most once, and then as the common rule does."""
        return not any(math.isnan(own.cut) for own in owns)

    def compare(self, together: Sample, owns: Sequence[Own[RiskCurves]], resampling: Resampling) -> Compared:
        """Whether the groups' curves could all cross the level at one value."""
        curves = [own.fit.deciding for own in owns]
        if self.question.target == "risk":
            gaps = [risk_against(curve, self.level) for curve in curves]
        else:
            gaps = [
                Curve(one.x, *np.array([one.estimate, one.lower, one.upper]) - self.level) for one in curves
            ]
        ways = (True, False) if self.direction is None else (self.direction == "above",)
        smooth = min(
            (same_crossing(gaps, _bulk(together), rises) for rises in ways), key=lambda test: test.statistic
        )
        if not smooth.rejects or not self.claim.level or len(self.claim.level.beyond) != 2:
            return Compared(smooth)
        test, jump = _unless_one_jump(smooth, together, [own.sample for own in owns], resampling)
        if math.isnan(jump):
            return Compared(test)
        # One jump is one cutoff only if it takes every group across the level.
        checks = [
            check_level(own.sample, Partition((jump,)), self.claim, self.question.horizon) for own in owns
        ]
        return Compared(smooth if any(check and check.failing for check in checks) else test)

    def locate(self, sample: Sample) -> float:
        """Where these patients' curve crosses the level."""
        crossing = self._crossing(self._curves(sample))[0]
        return crossing.cutpoint.estimate if crossing else math.nan

    def curve(self, own: Own[RiskCurves], predictive: bool) -> Curve:
        """The group's risk, or benefit, along the marker."""
        return own.fit.deciding


def _aimed_cutpoint(fit: DiagnosticFit, aim: Aim, cut: float) -> Cutpoint:
    """A cut that is a quantile of the cases or of the others, with the interval of its order statistics."""
    of_cases = aim.measure == "sensitivity"
    readings = np.sort(fit.sample.marker[fit.sample.event == of_cases])
    below = 1 - aim.target if of_cases == fit.curve.high_is_positive else aim.target
    chances = special.bdtr(np.arange(len(readings) + 1), len(readings), below)
    first, last = np.searchsorted(chances, [LEVEL / 2, 1 - LEVEL / 2])
    lower, upper = np.concatenate([[-math.inf], readings, [math.inf]])[[first, last + 1]].tolist()
    return Cutpoint(cut, lower=min(lower, cut), upper=max(upper, cut), interval="order statistics")


@dataclass(frozen=True)
class DiagnosticFinder(Finder[DiagnosticFit]):
    """Finds the kind of cutoff that the `whole` cohort's test locks, in the same direction."""

    whole: DiagnosticFit

    @property
    def _model(self) -> DiagnosticModel:
        return replace(self.whole.model, cutpoint=None, high_is_positive=self.whole.curve.high_is_positive)

    def own(self, sample: Sample, resampling: Resampling) -> Own[DiagnosticFit]:
        """The group's own cutoff. Youden's enters a rule only if the marker separates there."""
        fit = fit_diagnostic(replace(sample, markers=sample.markers[:1]), self._model, resampling)
        cut, aim = fit.locked_cut, fit.locked_aim
        if cut is None:
            return Own(sample, fit, None, is_shown=False, remark="none of any use")
        cutpoint = _aimed_cutpoint(fit, aim, cut) if aim else fit.youden
        return Own(sample, fit, cutpoint, fit.discriminates, cut if aim or fit.discriminates else math.nan)

    @property
    def least_shown(self) -> int:
        """One for a target, which a cutoff can miss in a group whether or not the marker matters there."""
        return 1 if self.whole.locked_aim else 2

    def agree(self, owns: Sequence[Own[DiagnosticFit]], predictive: bool) -> bool:
        """Whether no group's readings clearly go the other way, and each has a cutoff."""
        return all(own.cutpoint and not own.fit.is_reversed for own in owns)

    def _same_share(self, aim: Aim, owns: Sequence[Own[DiagnosticFit]]) -> Test:
        """Pearson's test that the common cut is right as often in every group: Mood's test of a quantile."""
        if aim.cut is None:
            return untested(SAME_CUTOFF, "no cutoff meets the target in all the patients")
        rates = [getattr(own.fit.at(aim.cut), aim.measure) for own in owns]
        counts, totals = np.array([(rate.count, rate.total) for rate in rates]).T
        share = counts.sum() / totals.sum()
        statistic = np.sum((counts - share * totals) ** 2 / totals) / max(share * (1 - share), 1e-12)
        return chi_square_test(
            statistic, len(owns) - 1, SAME_CUTOFF, f"equal {aim.measure} at the common cutoff"
        )

    def compare(
        self, together: Sample, owns: Sequence[Own[DiagnosticFit]], resampling: Resampling
    ) -> Compared:
        """Whether one value meets the target in every group or, for Youden's, is the best in every group."""
        if aim := self.whole.locked_aim:
            return Compared(self._same_share(aim, owns))
        samples = [own.fit.sample for own in owns]
        smooth = same_crossing(
            list(map(log_likelihood_ratios, samples)), _bulk(together), self.whole.curve.high_is_positive
        )
        if smooth.p > LEVEL:
            return Compared(smooth)
        alone = replace(together, markers=together.markers[:1])
        return Compared(_unless_one_jump(smooth, alone, samples, resampling)[0])

    def locate(self, sample: Sample) -> float:
        """The cutoff in these patients."""
        cut = fit_diagnostic(replace(sample, markers=sample.markers[:1]), self._model, OFF).locked_cut
        return math.nan if cut is None else cut

    def honest(self, own: Own[DiagnosticFit], resampling: Resampling) -> tuple[HonestEffect, ...]:
        """Youden's index as it appears, and in patients left out."""
        return own.fit.honest_index

    def curve(self, own: Own[DiagnosticFit], predictive: bool) -> Curve:
        """The group's ROC curve: its sensitivity along 1 - specificity, with no band."""
        roc = own.fit.curve
        false, true = (
            np.sort(np.append(shares, [0, 1])) for shares in (1 - roc.specificity, roc.sensitivity)
        )
        return Curve(false, true, true, true)

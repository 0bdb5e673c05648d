"""A threshold, a turning point, or whichever shape the groups show, found in each group."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.errors import CutlensError
from cutlens.stats.arrays import Floats
from cutlens.stats.by_group.crossings import same_crossing
from cutlens.stats.by_group.effects import knots_for
from cutlens.stats.by_group.finder import Compared, Finder, Own, drawn
from cutlens.stats.by_group.places import compare_places
from cutlens.stats.calibration import CLEAR_TURN, GROUP_SHAPE_SHARE, KNOT_SHARES
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Curve
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import ThresholdModel
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.comparison.fit import FoundShape, find_shape
from cutlens.stats.shapes.comparison.turn import find_turn, slopes_of, with_interval
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import HonestEffect, ThresholdFit
from cutlens.stats.threshold.resampling.searches import Searches
from cutlens.stats.threshold.resampling.stability import with_bootstrap, with_honest_effects
from cutlens.stats.threshold.search.listed import best_listed


@dataclass(frozen=True)
class ThresholdFinder(Finder[ThresholdFit]):
    """Searches for the cutpoint of a hinge or a step."""

    model: ThresholdModel

    def own(self, sample: Sample, resampling: Resampling) -> Own[ThresholdFit]:
        """The group's best cutpoint. It enters a rule only if the marker matters there."""
        fit, model = fit_threshold(sample, self.model, resampling, only=["marker_effect"]), self.model
        needs_draws = not model.candidates and (model.interval == "bootstrap" or not model.shape.continuous)
        if needs_draws and resampling.for_bootstrap:
            searches = Searches(Design(sample, model), fit.nonlinear, resampling, ("cutpoint",))
            fit = with_bootstrap(searches, fit)
        is_shown = fit.tests["marker_effect"].rejects
        return Own(sample, fit, fit.cutpoint, is_shown, fit.cutpoint.estimate if is_shown else math.nan)

    def compare(
        self, together: Sample, owns: Sequence[Own[ThresholdFit]], resampling: Resampling
    ) -> Compared:
        """Set the separate searches against one common cutpoint."""
        places = compare_places(together, [own.sample for own in owns], self.model, resampling)
        return Compared(places.test, places)

    def locate(self, sample: Sample) -> float:
        """The best cutpoint, without its profile."""
        design = Design(sample, self.model)
        return float((best_listed(design) if self.model.candidates else self.model.shape.locate(design))[0])

    def sides_at(self, marker: Floats, cuts: Floats) -> Floats:
        """The shape's own term, after the line of a segmented hinge."""
        return np.vstack([*[marker] * self.model.segmented, self.model.shape.basis(marker, cuts)])

    def _way(self, own: Own[ThresholdFit], predictive: bool) -> bool:
        """Whether the interaction, or else the effect over both arms, is positive."""
        design = Design(own.sample, self.model)
        effects = own.fit.beta[design.block(0)]
        return bool((effects[-1] if predictive else effects @ design.modifiers[0].mean(axis=1)) > 0)

    def agree(self, owns: Sequence[Own[ThresholdFit]], predictive: bool) -> bool:
        """Whether the effect has one sign in all the groups in which it is clear."""
        return len({self._way(own, predictive) for own in owns if own.is_shown}) == 1

    def honest(self, own: Own[ThresholdFit], resampling: Resampling) -> tuple[HonestEffect, ...]:
        """The threshold's effects, corrected by repeating the group's search in resamples."""
        if own.fit.penalised or not resampling.for_bootstrap:
            return ()
        searches = Searches(
            Design(own.sample, self.model), own.fit.nonlinear, resampling, ("optimism", "folds")
        )
        return with_honest_effects(searches, own.fit).honest_effects


@dataclass(frozen=True)
class TurnFinder(Finder[SmoothFit]):
    """Finds the lowest point of a curve or, if `sign` is -1, the highest. That makes no rule."""

    sign: int
    whole: Sample = field(compare=False)  # it places the knots, so that every group has the same spline

    noun = "turning point"

    def own(self, sample: Sample, resampling: Resampling) -> Own[SmoothFit]:
        """Where the group's curve turns this way, if it does."""
        knots = max(knots_for(self.whole.outcome.limiting_events // 2), KNOT_SHARES, key=len)
        curve = SmoothFit(sample, knots=knots, like=self.whole.marker)
        turn = find_turn(curve)
        if turn is None or turn.sign != self.sign:
            return Own(sample, curve, None, is_shown=False, remark="no turn")
        limits, place = with_interval(turn).place, turn.place.estimate
        cutpoint = replace(
            limits, estimate=place, lower=min(limits.lower, place), upper=max(limits.upper, place)
        )
        return Own(sample, curve, cutpoint, turn.clearness > CLEAR_TURN)

    def curve(self, own: Own[SmoothFit], predictive: bool) -> Curve:
        """The spline that the turn was read off."""
        return drawn(own.fit, predictive)

    def compare(self, together: Sample, owns: Sequence[Own[SmoothFit]], resampling: Resampling) -> Compared:
        """Whether the groups' slopes could all be zero at one value between their own turns."""
        places = [own.cutpoint.estimate for own in owns if own.cutpoint] or [
            float(np.median(together.marker))
        ]
        slopes = [slopes_of(own.fit, self.sign) for own in owns]
        return Compared(same_crossing(slopes, (min(places), max(places)), rises=True))


def finder_of(found: FoundShape, whole: Sample) -> ThresholdFinder | TurnFinder | None:
    """The finder of the shape that `auto` named; None if that has no cutoff."""
    if found.threshold:
        return ThresholdFinder(found.threshold.model)
    return TurnFinder(found.turn.sign, whole.as_measured) if found.turn else None


def finder_for_groups(
    whole: Sample, min_share: float | None, samples: Sequence[Sample], resampling: Resampling
) -> ThresholdFinder | TurnFinder | None:
    """The finder of the shape that most of the events' groups show, each on its own; None if few show any.

    Jumps at different values blur into a gradual change once the groups are pooled.
    """
    events: dict[ThresholdFinder | TurnFinder, int] = defaultdict(int)
    for sample in samples:
        with suppress(CutlensError):  # the group's own analysis will say why
            if finder := finder_of(
                find_shape(sample, min_share, replace(resampling, intervals=False)), whole
            ):
                events[finder] += sample.outcome.limiting_events
    best = max(events, key=events.__getitem__, default=None)
    least = GROUP_SHAPE_SHARE * sum(sample.outcome.limiting_events for sample in samples)
    return best if best and events[best] >= least else None

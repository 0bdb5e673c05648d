"""The search for one step or two in resamples: where `step_kernel` starts, and what it is handed."""

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Counts, Floats
from cutlens.stats.calibration import HOPELESS_ANCHOR, PINNED_CUT
from cutlens.stats.execution.resampling import is_large_study
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.refits import Refits, found
from cutlens.stats.threshold.search.candidates import StepCuts
from cutlens.stats.threshold.search.step_kernel import NEAR, best_steps

_ANCHORS, _ANCHORS_OF_EACH = 13, 7  # of one step, and of each of two
_NARROWEST_ANCHORS = 24  # pairs with the smallest middle group, among which chance puts the highest peaks


def _single_anchors(cuts: int) -> Floats:
    # A few cuts are all fitted, even if a resample has some more.
    places = np.linspace(0, 1, 2 * cuts + 1 if cuts <= _ANCHORS else _ANCHORS)
    return np.array([(0.0, place, NEAR) for place in places])


def _pair_anchors() -> Floats:
    gap, (lowers, uppers) = 1 / (_ANCHORS_OF_EACH - 1), np.triu_indices(_ANCHORS_OF_EACH, 2)
    grid = [(gap * lower, gap * upper, gap) for lower, upper in zip(lowers, uppers, strict=True)]
    return np.array([*grid, *((place, place, NEAR) for place in np.linspace(0, 1, _NARROWEST_ANCHORS))])


def _anchors_through(places: Floats) -> Floats:
    """The pairs that have one cut at any of these `places`, and the other anywhere."""
    return np.array(
        [(*sorted((held, free)), NEAR) for held in places for free in np.linspace(0, 1, _ANCHORS)]
    )


class StepRefits:
    """Called with how often a resample takes each row, it gives the best cutpoint there, or the best two."""

    def __init__(self, design: Design) -> None:
        self._design, self._refits = design, Refits(design)
        sample, cuts = design.sample, StepCuts(design.sample, design.model.min_share).cuts
        self._anchors = _single_anchors(len(cuts)) if design.cut_count == 1 else _pair_anchors()
        # The data's own fits are where those of every resample start.
        self.in_the_data, self._starts, _ = self._in_the_data(self._anchors)
        is_large = is_large_study(sample.patients, sample.outcome.limiting_events)
        if is_large and design.cut_count == 2 and not sample.outcome.needs_sandwich:
            self._narrow_down(cuts.searchsorted(self.in_the_data) / (len(cuts) - 1))

    def _in_the_data(self, anchors: Floats) -> tuple[Floats, Floats, Floats]:
        """The data's best cuts; and each anchor's coefficients, and the most that it promises."""
        starts, bounds = np.zeros((len(anchors), len(self._design.labels))), np.full(len(anchors), np.nan)
        return (
            self._search(np.ones(self._design.sample.rows, dtype=int), anchors, starts, bounds),
            starts,
            bounds,
        )

    def _narrow_down(self, best: Floats) -> None:
        """If the data pin a cut down, replace the anchors that misplace it by some through the `best` places.

        Such an anchor's effects are wrong, and so a poor guide to the other cut.
        """
        patients = self._design.sample.patients
        drawn = self._design.shape.resample_size(patients) / patients
        without_reach = np.vstack([[*best, 0], self._anchors * [1, 1, 0]])
        logliks = self._in_the_data(without_reach)[2]
        is_misplaced = logliks[1:] < logliks[0] - PINNED_CUT
        if not is_misplaced.any():
            return
        anchors = np.vstack([_anchors_through(best), self._anchors[~is_misplaced]])
        _, starts, bounds = self._in_the_data(anchors)
        is_hopeless = bounds < logliks[0] - HOPELESS_ANCHOR / drawn
        self._anchors, self._starts = anchors[~is_hopeless], starts[~is_hopeless]

    def _search(self, counts: Counts, anchors: Floats, starts: Floats, bounds: Floats) -> Floats:
        own, design = self._refits.resample(counts), self._design
        allowed = StepCuts(own, design.model.min_share)
        first_upper = allowed.first_upper() if design.cut_count == 2 else np.zeros(1, dtype=np.int64)
        if first_upper[0] == len(allowed.cuts):
            raise NotEstimableError("No two cutpoints leave three large enough groups.")
        data = own.layout, own.columns, own.modifiers, own.marker, allowed.order
        best = best_steps(*data, allowed.cuts, allowed.rows, first_upper, anchors, starts, bounds)
        return found(np.array(best[-design.cut_count :]))

    def __call__(self, counts: Counts) -> Floats:
        """The cutpoints, ascending. Raises `NotEstimableError` if there are none."""
        return self._search(counts, self._anchors, self._starts.copy(), np.empty(len(self._anchors)))

"""Two steps: a low, a middle and a high group, each with a level of its own."""

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Notice
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Search
from cutlens.stats.shapes.step import Step
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.step_refits import StepRefits
from cutlens.stats.threshold.search.candidates import pair_candidates
from cutlens.stats.threshold.search.pair_search import PairScanner
from cutlens.stats.threshold.search.profile import best_cut, trouble_notices
from cutlens.stats.tolerances import TIED, TIGHT

_EXHAUSTIVE_CELLS = 5_000_000  # pairs times rows
_GRID_POINTS = 33
_TESTED_POINTS = 19  # which makes fewer than 200 pairs
_NEAR_BEST = 0.05  # in log-likelihood: refitted tightly before the best is named
_MOST_REFITTED = 200


class TwoSteps(Step):
    """Three groups. The low and the high are each compared with the middle, and may differ either way."""

    name = "two-step"
    button = "Two steps"
    explained = "Two steps make a low, a middle and a high group."
    described = "two steps, which made a low, a middle and a high group"
    qualifiers = (" up to the lower {cut}", " above the upper {cut}")
    compared_with = "the middle group"
    one_step = False

    def term(self, j: int, marker: Floats, cut: Floats | float) -> Floats:
        """The 0/1 column of the low group if `j` is 0, and of the high group if it is 1."""
        above = self.basis(marker, cut)
        return above if j else 1 - above

    def reference(self, grid: Floats, cuts: Floats) -> float:
        """The marker value against which the effect is drawn: the upper cut, which is in the middle group."""
        return float(cuts[1])

    def candidates(self, sample: Sample, min_share: float) -> Floats:
        """(pairs, 2): the lower and upper cuts for the tests, on a grid."""
        pairs = pair_candidates(sample, min_share)
        return pairs.cuts[pairs.spread(_TESTED_POINTS)]

    def locate(self, design: Design) -> Floats:
        """(2,): the best pair of cuts alone, from a coarser grid than that of `search`."""
        return StepRefits(design).in_the_data

    def search(self, design: Design) -> Search:
        """The best pair of cutpoints, with profiles. Every pair is fitted, or screened if too many."""
        sample, notices = design.sample, []
        pairs = pair_candidates(sample, design.model.min_share)
        scanner = PairScanner(design, pairs)
        if len(pairs.cuts) <= _GRID_POINTS or pairs.count * sample.rows <= _EXHAUSTIVE_CELLS:
            scanner.fit_all(pairs.spread(len(pairs.cuts)))
        else:
            scanner.screen(_GRID_POINTS, rounds=10, per_round=60)
            message = (
                f"With {pairs.count:,} possible pairs of cutpoints a refined search stood in: all were "
                f"screened, and {len(scanner.fits):,} were fitted in full."
            )
            notices.append(Notice("refined_search", message))
        best_cut(scanner.profile(0), sample.shown_names[0])
        near_best = scanner.within(_NEAR_BEST)
        if len(near_best) <= _MOST_REFITTED:
            scanner.fit_all(near_best, TIGHT)
        optima = scanner.within(TIED)
        if len(optima) > 1:
            message = f"{len(optima)} pairs of cutpoints fit equally well; the lowest is reported."
            notices.append(Notice("tied_optima", message))
        notices += trouble_notices(np.array([status for _, status in scanner.fits.values()]), "pair")
        profiles = scanner.profile(0), scanner.profile(1)
        return Search(pairs.cuts[optima[0]], profiles, tuple(notices), surface=scanner.surface(_GRID_POINTS))


TWO_STEPS = TwoSteps()

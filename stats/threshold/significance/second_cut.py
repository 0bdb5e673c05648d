"""Does each of two cutpoints earn its place? One step is held, and a further one is sought anywhere else."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Test
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.significance.scores import multiplier_supremum
from cutlens.stats.threshold.significance.search_tests import ScoreTests, threshold_scores


class _Null(NamedTuple):
    words: str  # for the reader
    stream: str  # seeds the resamples, so a change to it changes the p-values of saved analyses


_ONE = _Null(words="A single cutpoint fits as well", stream="A single cutpoint fits as well")
_AT_MOST_ONE_JUMP = _Null(
    words="A smooth curve with at most one jump fits as well",
    stream="A smooth curve with at most one jump fits as well",
)


def _further_step(step: Design, held: float, curves: Floats, null: _Null, resampling: Resampling) -> Test:
    """Test for a further step, against the adjusters, the `curves` (columns, rows) and a step at `held`."""
    sample, tests = step.sample, ScoreTests(step)
    shares = np.searchsorted(np.sort(sample.marker), [held, *tests.cuts], "right") / sample.rows
    # A step close to the one held would rest on the few patients between them.
    cuts = tests.cuts[np.abs(shares[1:] - shares[0]) >= step.model.min_share / 2]
    cuts = cuts if len(cuts) else tests.cuts
    scores = threshold_scores(step, tests.features, cuts, np.vstack([step.columns(np.array([held])), curves]))
    return multiplier_supremum(cuts, scores, null.stream, resampling).test(null.words)


def second_cut_tests(design: Design, cuts: Floats, curves: Floats, resampling: Resampling) -> dict[str, Test]:
    """Whether two steps beat the best single one; and the weaker evidence that one of the `cuts` is a jump,
    on top of the other and the smooth `curves`."""
    step = Design(design.sample, replace(design.model, shape=STEP))
    second = _further_step(step, STEP.locate(step)[0], curves[:0], _ONE, resampling)
    jumps = [_further_step(step, held, curves, _AT_MOST_ONE_JUMP, resampling) for held in cuts]
    weaker = max(jumps, key=lambda test: np.nan_to_num(test.p, nan=np.inf))
    return {"second_cutpoint": second, "jump": weaker}

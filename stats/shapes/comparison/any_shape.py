"""Tests that allow for having tried every shape: the largest score statistic over all of them at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Floats, standardise, thin
from cutlens.stats.numerics.ranks import Ranks, bounded_score
from cutlens.stats.shapes.base import Features
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.significance.search_tests import ScoreTests

_STEPS = 33
_BENDS = np.linspace(0.05, 0.95, 13)  # percentiles
_VERTICES = np.linspace(0.2, 0.8, 7)


@dataclass(frozen=True)
class AnyShapeTests(ScoreTests):
    """Score tests over every shape at once, given the design of a step.

    Its "cuts" number a line, parabolas, hinges on both sides, and steps. All are in a bounded score of the
    marker's rank, so neither its scale nor a wild reading matters.
    """

    least_share: float = 0.0  # of the patients, that a hinge must reach

    def _steps(self, values: Floats) -> Floats:
        try:
            cuts = STEP.candidates(self.design.sample, self.design.model.min_share)
        except NotEstimableError:
            return np.empty((0, len(values)))
        return STEP.basis(values, thin(cuts, _STEPS)[:, None])

    @cached_property
    def _line(self) -> Floats:
        return self.design.sample.marker if self.true is None else self.true.mean

    @cached_property
    def _directions(self) -> Floats:
        """(directions, rows), standardised: a line, parabolas, hinges on both sides, and steps."""
        ranks = Ranks(self._line, self.design.sample.share)
        scores, bends = ranks.bounded_scores, bounded_score(_BENDS)[:, None]
        hinges = np.maximum(np.vstack([scores - bends, bends - scores]), 0)
        reached = np.mean(hinges > 0, axis=1)
        parabolas = (scores - bounded_score(_VERTICES)[:, None]) ** 2
        sturdy = hinges[(reached > 0) & (reached >= self.least_share)]
        return standardise(np.vstack([scores, parabolas, sturdy, self._steps(self._line)]))

    @cached_property
    def features(self) -> Features:
        """The columns that are tested, looked up by a direction's number in place of a cut."""
        return Features(lambda numbers: self._directions[numbers.astype(int), None], self._line)

    @cached_property
    def cuts(self) -> Floats:
        """The directions' numbers, 0, 1, ..., which stand in for cuts."""
        return np.arange(len(self._directions), dtype=float)

"""A step's log-likelihood in many resamples at every cut, given its values at a few anchors.

Moving a patient across the cut with the fit held changes the log-likelihood by a known amount. Running sums
of those amounts give the jags between two anchors, and are then tilted to meet both.
"""

import math
from itertools import pairwise

import numpy as np

from cutlens.stats.arrays import Counts, Floats
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.candidates import PATIENT_SLACK, StepCuts

_REACH = 3.0  # standard errors by which a resample's own range may pass the data's
Peaks = tuple[Floats, Floats]  # by resample: the highest log-likelihood, and its cut


class StepBridge:
    """A step's best cut in resamples that take each row as often as `counts` (resamples, rows) says."""

    def __init__(self, design: Design, counts: Counts) -> None:
        sample, share = design.sample, design.model.min_share
        self._design, self._order = design, np.argsort(sample.marker, kind="stable")
        self._values, self._counts = sample.marker[self._order], counts
        self._scale = sample.rows / counts.sum(axis=1, keepdims=True, dtype=float)
        fewest = sample.patients / self._scale.max()
        reach = _REACH * math.sqrt(share * (1 - share) / fewest)
        self.cuts = StepCuts(sample, max(share - reach, share / 2)).cuts
        self._ranges = np.array([self._range(own[self._order]) for own in self._counts])
        self._peaks: dict[tuple[float, float], Peaks] = {}

    def _range(self, counts: Counts) -> tuple[float, float]:
        """A resample's own range: from the first cut that leaves it enough patients, to before the second."""
        sample = self._design.sample
        low = np.cumsum(counts if sample.share is None else counts * sample.share[self._order], dtype=float)
        least = self._design.model.min_share * low[-1] - PATIENT_SLACK
        first, beyond = np.searchsorted(low, least), np.searchsorted(low, low[-1] - least, "right")
        return self._values[first], self._values[min(beyond, len(low) - 1)]

    def _cell(self, ends: tuple[float, float], logliks: Floats, effects: Floats, expected: Floats) -> Peaks:
        """Each resample's peak from one anchor to the next, which have `logliks` (2, resamples).

        `effects` (resamples, terms) are midway between theirs, and `expected` is of the first one's fit.
        """
        outcome = self._design.sample.outcome
        moved = slice(*np.searchsorted(self._values, ends, "right"))
        rows, values = self._order[moved], self._values[moved]
        cuts = self.cuts[(self.cuts > ends[0]) & (self.cuts <= ends[1])]
        last = np.searchsorted(values, cuts, "right") - 1
        shift = -effects @ self._design.modifiers[0][:, rows]
        weights = self._counts[:, rows] * self._scale
        gains = weights * outcome.gain_of_shift(rows, expected[rows], shift)
        running, passed = gains.cumsum(axis=1)[:, last], weights.cumsum(axis=1)[:, last]
        miss = logliks[1] - logliks[0] - running[:, -1]
        heights = logliks[0][:, None] + running + miss[:, None] * passed / np.maximum(passed[:, -1:], 1e-9)
        # Only a value that a resample holds is a cut of its own.
        tried = np.diff(passed, prepend=0) > 0
        tried &= (cuts >= self._ranges[:, :1]) & (cuts < self._ranges[:, 1:])
        heights[~tried] = -np.inf
        return heights.max(axis=1), cuts[heights.argmax(axis=1)]

    def best(self, cuts: Floats, logliks: Floats, effects: Floats, expected: list[Floats]) -> Floats:
        """(resamples,): the best cut in each, from the anchors at `cuts`, with their `logliks` (anchors,
        resamples), `effects` (anchors, resamples, terms) and `expected` events."""
        inside = (cuts[0] >= self._ranges[:, 0]) & (cuts[0] < self._ranges[:, 1])
        peaks = [(np.where(inside, logliks[0], -np.inf), np.full(len(inside), cuts[0]))]
        for k, ends in enumerate(pairwise(cuts.tolist())):
            if ends not in self._peaks:
                checkpoint()
                midway = effects[k : k + 2].mean(axis=0)
                self._peaks[ends] = self._cell(ends, logliks[k : k + 2], midway, expected[k])
            peaks.append(self._peaks[ends])
        heights, places = np.array(peaks).swapaxes(0, 1)
        return places[heights.argmax(axis=0), np.arange(len(inside))]

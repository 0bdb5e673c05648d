"""What a step would gain at nearby cuts, without fitting it there.

Moving a patient across the cutpoint with the fit held changes the log-likelihood by a known amount. So
running sums give each cut near a fitted anchor an estimate that refitting can only raise, and only a little.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.outcomes.base import Outcome


@dataclass(frozen=True)
class NearbyGains:
    """Gains from moving a step in `marker` (rows,), whose effect sums over `modifiers` (modifiers, rows)."""

    outcome: Outcome
    marker: Floats
    modifiers: Floats

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.marker, kind="stable")

    def low_counts(self, cuts: Floats) -> Ints:
        """How many rows are at or below each cut."""
        return np.searchsorted(self.marker[self._order], cuts, "right")

    def gains(self, low_counts: Ints, reach: int, effects: Floats, expected: Floats) -> tuple[Ints, Floats]:
        """(anchors, 2 * reach + 1) twice: the sizes of low group near each anchor's, and the gain at each.

        The anchors' fits gave `effects` (anchors, modifiers) and `expected` events (anchors, rows).
        """
        rows, start, steps = len(self.marker), low_counts[:, None], np.arange(reach)

        def running_gain(sign: int, places: Ints) -> Floats:
            moved = self._order[np.clip(places, 0, rows - 1)]
            shift = sign * np.einsum("am,mak->ak", effects, self.modifiers[:, moved])
            own = np.take_along_axis(expected, moved, axis=1)
            return self.outcome.gain_of_shift(moved, own, shift).cumsum(axis=1)

        lowered, raised = running_gain(1, start - steps - 1), running_gain(-1, start + steps)
        sizes = np.clip(start + np.arange(-reach, reach + 1), 0, rows)
        return sizes, np.hstack([lowered[:, ::-1], np.zeros((len(start), 1)), raised])

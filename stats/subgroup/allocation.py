"""The other ways in which the treatment might have been allocated, had it no effect.

Treatment is shuffled only among patients with similar marker values. The tests built on this therefore
assume nothing of the marker's own effect, and stay valid where the marker sways who is treated.
"""

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import MOST_SHUFFLE_BLOCKS, SHUFFLE_BLOCK_PATIENTS
from cutlens.stats.execution.resampling import permutations
from cutlens.stats.numerics.ranks import Ranks


class Allocation:
    """Shuffles of the arms `treated` (rows,) in blocks of similar `marker` values. Ties share a block."""

    def __init__(self, marker: Floats, treated: Floats) -> None:
        count = int(np.clip(len(marker) // SHUFFLE_BLOCK_PATIENTS, 1, MOST_SHUFFLE_BLOCKS))
        block = (Ranks(marker).percentiles * count).astype(int)
        self._treated = treated
        self._blocks = [np.flatnonzero(block == k) for k in np.unique(block)]

    def shuffled(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, rows) allocations that keep each block's number of treated patients."""
        allocations = np.empty((count, len(self._treated)), dtype=np.float32)
        for rows in self._blocks:
            allocations[:, rows] = permutations(rng, self._treated[rows], count)
        return allocations

    def contrasts(self, values: Floats) -> tuple[Floats, Floats]:
        """For `values` (k, rows): the treated patients' sums less what shuffling expects (k,), and the
        covariance of those over all shuffles (k, k)."""
        excess, covariance = np.zeros(len(values)), np.zeros((len(values), len(values)))
        for rows in self._blocks:
            if len(rows) == 1:
                continue
            centred = values[:, rows] - values[:, rows].mean(axis=1, keepdims=True)
            excess += centred @ self._treated[rows]
            covariance += self._treated[rows].var(ddof=1) * centred @ centred.T
        return excess, covariance

"""Sums over the treated patients of many shuffled allocations, in memory that does not grow with either."""

from collections.abc import Callable, Iterator

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.subgroup.allocation import Allocation

# Gives (sums, those rows): what each of some rows adds to each sum if it is treated.
Terms = Callable[[slice], Floats]

_STAGE = "Permuting the treatment"
_CELLS = 6_000_000  # of any one matrix
_BITS = 300_000_000  # of the allocations held at once


def treated_sums(packed: np.ndarray, rows: int, terms: Terms, width: int) -> Floats:
    """(allocations, `width`): the `terms` summed over the treated, who are `packed` eight rows to a byte."""
    totals = np.zeros((len(packed), width), dtype=np.float32)
    size = max(_CELLS // max(width, len(packed)) // 8, 1)  # in bytes
    for first in range(0, packed.shape[1], size):
        checkpoint()
        some = slice(8 * first, min(8 * (first + size), rows))
        treated = np.unpackbits(packed[:, first : first + size], axis=1, count=some.stop - some.start)
        totals += treated.astype(np.float32) @ terms(some).T
    return totals


def shuffled_sums(
    allocation: Allocation, rows: int, terms: Terms, width: int, resampling: Resampling
) -> Iterator[Floats]:
    """The `treated_sums` of all the resamples, a batch at a time."""
    rng, most = resampling.stream("allocation"), min(_CELLS // width, _BITS // rows)
    waiting: list[np.ndarray] = []
    for count in resampling.blocks(_STAGE, rows):
        waiting.append(np.packbits(allocation.shuffled(rng, count) > 0, axis=1))
        if sum(map(len, waiting)) >= most:
            yield treated_sums(np.concatenate(waiting), rows, terms, width)
            waiting = []
    if waiting:
        yield treated_sums(np.concatenate(waiting), rows, terms, width)

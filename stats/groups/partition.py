"""A fitted cutoff as data, which puts patients into groups."""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class Partition:
    """A division of patients at ascending `cuts`, on the model's scale. A value at a cut goes below it."""

    cuts: tuple[float, ...]
    marker: int = 0
    weights: tuple[float, ...] = ()  # of the further markers, if they are added to it to make an index
    centres: tuple[float, ...] = ()  # taken off each of those first
    # In place of a single cut, that of each `Sample.group`; infinite if all of the group are on one side.
    by_group: tuple[float, ...] = ()

    @property
    def levels(self) -> tuple[str, ...]:
        """The names of the groups, lowest first: "low", any "middle", and "high"."""
        return ("low", *["middle"] * (len(self.cuts) - 1), "high")

    @property
    def reference(self) -> int:
        """The side that the others are compared with: the low of two, or the middle of three."""
        return len(self.cuts) // 2

    @classmethod
    def thirds(cls, sample: Sample) -> "Partition":
        """Cut at the tertiles, to describe a marker that has no cutoff. Ties can leave two groups."""
        cuts = np.quantile(sample.marker, [1 / 3, 2 / 3], method="inverted_cdf", weights=sample.share)
        highest_cut = sample.marker[sample.marker < sample.marker.max()].max()
        return cls(tuple(np.unique(np.minimum(cuts, highest_cut)).tolist()))

    def index(self, sample: Sample) -> Floats:
        """(rows,): the values that are cut: one marker, or the weighted index of several."""
        if not self.weights:
            return sample.markers[self.marker]
        return sample.marker + np.array(self.weights) @ (sample.markers[1:] - np.array(self.centres)[:, None])

    def sides(self, sample: Sample) -> Ints:
        """(rows,): each row's group, counted from 0 at the lowest values."""
        if self.by_group:
            return (self.index(sample) > self.own_cuts(sample)).astype(int)
        return np.searchsorted(self.cuts, self.index(sample))

    def own_cuts(self, sample: Sample) -> Floats:
        """(rows,): the cut of each row's group, or the common one where that is unknown."""
        return np.array([*self.by_group, *self.cuts])[sample.group]

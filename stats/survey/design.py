"""A survey's design, and the variances and resamples that follow from it.

Clusters are taken as drawn with replacement within strata, as R's `survey` takes them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.calibration import MOST_FLIPPED_CLUSTERS


def _by_first_row(codes: Ints) -> tuple[Ints, Ints]:
    """The `codes` renumbered in the order in which they first occur, and the old code of each new one."""
    distinct, first, places = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[places], distinct[order]


def _summing(codes: Ints, count: int) -> sparse.csr_array:
    """(count, len(codes)): the matrix that sums values by their code."""
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))), (count, len(codes)))


def _summed(matrix: sparse.csr_array, values: Floats) -> Floats:
    return (matrix @ values.reshape(-1, values.shape[-1]).T).T.reshape(*values.shape[:-1], matrix.shape[0])


@dataclass(frozen=True)
class Survey:
    """How the rows were sampled. A cluster whose rows are all left out still counts in its stratum's size."""

    weights: Floats  # (rows,) how many people each stands for, in any unit
    cluster: Ints  # (rows,) 0, 1, ... over all the strata; without clusters, each row is its own
    stratum: Ints  # (clusters,) 0, 1, ...
    sizes: Ints  # (strata,) the clusters that were drawn in each

    def take(self, rows: Ints) -> "Survey":
        """The same design, for these rows alone."""
        return replace(self, weights=self.weights[rows], cluster=self.cluster[rows])

    def settled(self) -> "Survey":
        """The design with weights of mean 1, and numbered by its rows, so that no unit or label matters."""
        cluster, clusters = _by_first_row(self.cluster)
        stratum, strata = _by_first_row(self.stratum[clusters])
        return Survey(self.weights / self.weights.mean(), cluster, stratum, self.sizes[strata])

    @cached_property
    def _present(self) -> Ints:
        return np.flatnonzero(np.bincount(self.cluster))

    @property
    def cluster_count(self) -> int:
        """The number of clusters that have any of the rows."""
        return len(self._present)

    @cached_property
    def stratum_count(self) -> int:
        """The number of strata that have any of the rows."""
        return int(np.count_nonzero(np.bincount(self.stratum[self._present])))

    @property
    def df(self) -> int:
        """The degrees of freedom of a variance: clusters less strata."""
        return self.cluster_count - self.stratum_count

    @property
    def has_few_clusters(self) -> bool:
        """Whether a search is allowed for by flipping the clusters' signs."""
        return len(self.stratum) <= MOST_FLIPPED_CLUSTERS

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """(strata,) twice: a stratum's variance is the first times its clusters' summed squares, less the
        second times the square of their sum. A single cluster is centred on zero, which errs wide."""
        spare = np.maximum(self.sizes - 1, 1)
        return self.sizes / spare, (self.sizes > 1) / spare

    @cached_property
    def _sums(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return _summing(self.cluster, len(self.stratum)), _summing(self.stratum, len(self.sizes))

    def totals(self, by_row: Floats) -> Floats:
        """(..., rows) -> (..., clusters): the sum over each cluster."""
        return _summed(self._sums[0], by_row)

    def clusters_behind(self, rows: Bools) -> float:
        """How many equal clusters would say as much as those of these `rows` do, by Kish's formula."""
        totals = self.totals(self.weights * rows)
        return float(totals.sum() ** 2 / (totals @ totals)) if rows.any() else 0.0

    def covariance(self, influence: Floats) -> Floats:
        """(..., k, rows) -> (..., k, k): the covariance of sums over the rows of `influence`."""
        of_clusters, (own, shared) = self.totals(influence), self.factors
        of_strata = _summed(self._sums[1], of_clusters)
        squares = (of_clusters * own[self.stratum]) @ of_clusters.swapaxes(-1, -2)
        return squares - (of_strata * shared) @ of_strata.swapaxes(-1, -2)

    def variance(self, influence: Floats) -> Floats:
        """(..., rows) -> (...): the variance of each sum over the rows of `influence`."""
        return np.maximum(self.covariance(influence[..., None, :])[..., 0, 0], 0)

    def multipliers(self, rng: np.random.Generator) -> Floats:
        """(rows,): what Rao & Wu's bootstrap multiplies each weight by.

        It draws one cluster fewer than a stratum has. A single cluster is doubled or dropped.
        """
        offered = np.maximum(self.sizes, 2)
        of_draw = np.repeat(np.arange(len(offered)), offered - 1)
        starts = np.cumsum(offered) - offered
        counts = np.bincount(starts[of_draw] + rng.integers(offered[of_draw]), minlength=offered.sum())
        return (counts[starts[self.stratum] + self._places] * (offered / (offered - 1))[self.stratum])[
            self.cluster
        ]

    @cached_property
    def _places(self) -> Ints:
        """(clusters,): the place of each among those of its stratum."""
        order = np.argsort(self.stratum, kind="stable")
        return np.argsort(order) - np.searchsorted(self.stratum[order], self.stratum)

"""A marker by its order alone. Neither its scale nor a wild reading can move what is built on this."""

from functools import cached_property

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import BOUNDED_SCORE_TAIL, KNOT_SHARES
from cutlens.stats.numerics.smoothing import natural_spline

_SLACK = 1e-9  # of a share, so that rounding cannot decide which value a quantile falls on


def bounded_score(percentiles: Floats) -> Floats:
    """Normal scores squeezed to within 2 of 0: close to a well-behaved marker, but with no far values."""
    return special.ndtri(BOUNDED_SCORE_TAIL + (1 - 2 * BOUNDED_SCORE_TAIL) * percentiles)


class Ranks:
    """Percentiles and smooth curves in them, for the patients' own `values` (rows,) or any other points.

    Where a patient has several rows, `share` gives each row's part of its patient.
    """

    def __init__(self, values: Floats, share: Floats | None = None) -> None:
        self._values, self._share = values, share
        self._distinct, group = np.unique(values, return_inverse=True)
        self._counts = np.bincount(group, share)
        # Tied patients share the middle of the ranks that they span.
        self._shares = (np.cumsum(self._counts) - self._counts / 2) / self._counts.sum()
        self.percentiles: Floats = self._shares[group]
        self.normal_scores: Floats = special.ndtri(self._shares)[group]

    @cached_property
    def bounded_scores(self) -> Floats:
        """(rows,): each patient's normal score, squeezed to within 2 of 0 by `bounded_score`."""
        return bounded_score(self.percentiles)

    @cached_property
    def negated(self) -> "Ranks":
        """The ranks of minus the values."""
        return Ranks(-self._values, self._share)

    def percentile_of(self, points: Floats) -> Floats:
        """Each point's percentile among the values, from 0 to 1: interpolated, and level beyond the data."""
        return np.interp(points, self._distinct, self._shares)

    def normal_score_of(self, points: Floats) -> Floats:
        """The standard normal value at each point's percentile."""
        return special.ndtri(self.percentile_of(points))

    def _scores_at(self, shares: tuple[float, ...], weights: Floats | None) -> Floats:
        """The normal scores at these quantiles. Counting from both ends keeps the marker's sign out of it."""
        scores, levels = special.ndtri(self._shares), np.array(shares)
        upwards = np.quantile(scores, levels - _SLACK, method="inverted_cdf", weights=weights)
        downwards = np.quantile(scores, levels + _SLACK, method="inverted_cdf", weights=weights)
        return (upwards + downwards) / 2

    def _knots(self) -> Floats:
        knots = np.unique(self._scores_at(KNOT_SHARES, self._counts.astype(float)))
        if len(knots) == len(KNOT_SHARES):
            return knots
        # A heap of ties has swallowed knots, so the other values get knots of their own.
        heap_is_low = self._shares[np.argmax(self._counts)] <= 0.5
        return np.union1d(knots, self._scores_at(KNOT_SHARES[1:] if heap_is_low else KNOT_SHARES[:-1], None))

    def spline(self, points: Floats | None = None) -> Floats:
        """(columns, ...): a natural cubic spline in the normal scores of the patients, or `points`."""
        scores = self.normal_scores if points is None else self.normal_score_of(points)
        knots = self._knots()
        if len(knots) < 3:
            return scores[None]
        return natural_spline(knots, scores)

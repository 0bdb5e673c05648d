"""The largest score statistic in a survey of few clusters, by flipping the signs of the clusters' scores.

The variance is worked out afresh after each flip. It rests on few degrees of freedom, and normal draws that
took it as known would reject twice too often.
"""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.survey.design import Survey

_RIDGE = 1e-9  # of scores whose variance is about 1


def _quadratic(sums: Floats, variances: Floats) -> Floats:
    """(..., df) and (..., df, df) -> (...): each sum's squared length, in the measure of its variance."""
    if sums.shape[-1] == 1:
        return sums[..., 0] ** 2 / variances[..., 0, 0]
    return np.sum(sums * np.linalg.solve(variances, sums[..., None])[..., 0], axis=-1)


@dataclass(frozen=True)
class ClusterScores:
    """Each cluster's part in the score at each cut."""

    survey: Survey
    totals: (
        Floats  # (cuts, df, clusters), in units that would give them variance 1 if the rows were independent
    )

    def flipped_maxima(self, rng: np.random.Generator, count: int) -> Floats:
        """(count,): the largest statistic over the cuts, in each of so many flips."""
        survey, (cuts, df, clusters) = self.survey, self.totals.shape
        signs, flat = rng.choice([-1.0, 1.0], (count, clusters)), self.totals.reshape(-1, clusters)
        own, shared = survey.factors
        squares = (self.totals * own[survey.stratum]) @ self.totals.swapaxes(1, 2) + _RIDGE * np.eye(df)
        sums, variances = np.zeros((count, cuts, df)), np.tile(squares, (count, 1, 1, 1))
        for stratum, factor in enumerate(shared):
            members = np.flatnonzero(survey.stratum == stratum)
            part = (signs[:, members] @ flat[:, members].T).reshape(sums.shape)
            sums += part
            variances -= (factor * part[..., None]) * part[..., None, :]
        # As in the data, a statistic is never more than independent rows would make it.
        return np.minimum(_quadratic(sums, variances), np.sum(sums**2, axis=-1)).max(axis=1)

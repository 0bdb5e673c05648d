"""How a measurement's spread goes with the marker and the arm.

A sandwich alone is fooled by a skewed outcome: a group that happens to lack its high values looks both low
and steady. A smooth variance, drawn from all the patients, is not.
"""

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import SPREAD_CAP_QUANTILE
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample

_STEPS = 8


def relative_spread(sample: Sample, residuals: Floats) -> Floats:
    """(rows,): each row's SD, with a mean square of 1. Its log is quadratic in the marker's bounded score,
    and differs by arm.

    It is a gamma regression of the sizes of the `residuals`, with the largest few drawn in. Their squares
    would rest on the very high values that a group may lack.
    """
    sizes = np.minimum(np.abs(residuals), np.quantile(np.abs(residuals), SPREAD_CAP_QUANTILE))
    if not sizes.any():
        return np.ones(sample.rows)
    scores = Ranks(sample.marker).bounded_scores
    columns = np.vstack([sample.by_arm, scores, scores**2])
    projector, logs = np.linalg.pinv(columns), np.zeros(sample.rows)
    for _ in range(_STEPS):
        step = (sizes / sizes.mean() * np.exp(-logs) - 1) @ projector @ columns
        logs += step / max(np.abs(step).max(), 1)
    return np.exp(logs) / np.sqrt(np.exp(2 * logs).mean())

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
    """(rows,): each row's SD, log-linear in the marker's bounded score and the arm, with a mean square of 1.

    It is a gamma regression of the squared `residuals`, with the largest few drawn in.
    """
    squares = np.minimum(residuals**2, np.quantile(residuals**2, SPREAD_CAP_QUANTILE))
    if not squares.any():
        return np.ones(sample.rows)
    columns = np.vstack([sample.by_arm, Ranks(sample.marker).bounded_scores])
    projector, logs = np.linalg.pinv(columns), np.zeros(sample.rows)
    for _ in range(_STEPS):
        step = (squares / squares.mean() * np.exp(-logs) - 1) @ projector @ columns
        logs += step / max(np.abs(step).max(), 1)
    return np.sqrt(np.exp(logs) / np.exp(logs).mean())

"""The largest error that can have produced some readings.

Noise spreads readings out: any two quantiles of true value plus error lie at least as far apart as the same
quantiles of the error alone, whatever the true values are. (That holds for a log-concave error, such as the
normal and the Laplace: Lewis & Thompson 1981.) So readings that crowd together put a limit on the error.
"""

import math

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import IMPLAUSIBLE_ERROR_RISK
from cutlens.stats.measurement_error.model import Distribution

_SHARES = np.array([0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1])
# Of a false alarm, shared between both confidence limits at every share.
_RISK = IMPLAUSIBLE_ERROR_RISK / (2 * len(_SHARES))


def _quantiles(shares: Floats, distribution: Distribution) -> Floats:
    """The quantiles at `shares` of a normal or Laplace error with an SD of 1."""
    if distribution == "normal":
        return special.ndtri(shares)
    return np.copysign(np.log(2 * np.minimum(shares, 1 - shares)), shares - 0.5) / math.sqrt(2)


def largest_error_sd(lowest: Floats, highest: Floats, distribution: Distribution) -> float:
    """The largest SD of error that can have produced the readings; infinite if they are too few to tell.

    Rounding or a detection limit puts each between its `lowest` and its `highest`, both (readings,).
    """
    count = len(lowest)
    ranks = np.unique(np.round(1 + _SHARES * (count - 1)).astype(int))
    # The share of all possible readings that lies under the reading of each rank.
    least = special.betaincinv(ranks, count - ranks + 1, _RISK)
    most = special.betaincinv(ranks, count - ranks + 1, 1 - _RISK)
    apart_in_sds = _quantiles(least, distribution) - _quantiles(most, distribution)[:, None]
    apart = np.sort(highest)[ranks - 1] - np.sort(lowest)[ranks - 1][:, None]
    telling = apart_in_sds > 0
    return float(np.min(apart[telling] / apart_in_sds[telling], initial=math.inf))

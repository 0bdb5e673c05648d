"""The maximally selected log-rank statistic, with Lausen & Schumacher's approximate p-value."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.inference import Test
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class MaxLogRank:
    """The split with the largest standardised log-rank statistic, and its test."""

    cutpoint: float
    test: Test


def max_log_rank(sample: Sample, min_share: float) -> MaxLogRank | None:
    """The maximally selected log-rank test, which ignores treatment and covariates.

    None unless the data are plain right-censored times, with one marker that can be split.
    """
    scores, rows = sample.outcome.log_rank_scores(), sample.rows
    if scores is None or len(sample.markers) > 1:
        return None
    values, group = np.unique(sample.marker, return_inverse=True)
    low = np.cumsum(np.bincount(group))
    usable = np.minimum(low, rows - low) >= max(min_share * rows - 1e-9, 1)
    if not usable.any() or scores.std() == 0:
        return None
    sums, low = np.cumsum(np.bincount(group, scores - scores.mean()))[usable], low[usable]
    standardised = np.abs(sums) / np.sqrt(low * (rows - low) / rows * scores.var(ddof=1))
    largest = float(standardised.max())

    # The approximation is for the upper tail; it turns back on itself below about 1.
    density = math.exp(-(largest**2) / 2) / math.sqrt(2 * math.pi)
    span = 2 * math.log((1 - min_share) / min_share)
    p = min(1.0, density * ((largest - 1 / largest) * span + 4 / largest)) if largest > 1 else 1.0
    null = "Survival is the same on both sides of every cutpoint, ignoring treatment and covariates"
    method = "Lausen–Schumacher approximation, not adjusted for treatment or covariates"
    return MaxLogRank(float(values[usable][np.argmax(standardised)]), Test(largest, None, p, null, method))

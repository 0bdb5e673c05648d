"""Smooth, monotone curves of one coefficient: the gradual changes that a threshold has to beat.

Each is placed by the marker's own mean, spread, range or ranks, so its units and origin do not matter.
Each has its mirror image among them, so neither does its sign.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats
from cutlens.stats.numerics.ranks import Ranks

Form = Callable[[Floats], Floats]  # marker values of any shape -> the curve's heights, in the same shape

_RATES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)  # per SD
_POWERS = (0.5, 1.5, 2.0, 2.5, 3.0)
_LOG_START = 0.05  # SDs beyond the end of the data, where the logarithm is taken from
_STEEPEST = 30.0  # keeps an exponential of a wild reading finite
_S_CENTRES = (-0.5, 0.0, 0.5)  # in normal scores
_S_SLOPES = (1.0, 2.0)


def bending_forms(values: Floats) -> list[Form]:
    """The straight line, and curves that bend one way: exponentials, powers and the logarithm."""
    mean, sd = values.mean(), values.std()

    def exponential(rate: float, points: Floats) -> Floats:
        return np.exp(np.minimum(rate * (points - mean) / sd, _STEEPEST))

    def distance(side: int, points: Floats) -> Floats:
        """From the lowest value if `side` is 1, and from the highest if it is -1."""
        end = values.min() if side > 0 else values.max()
        return np.maximum(side * (points - end), 0) / sd

    def power(side: int, exponent: float, points: Floats) -> Floats:
        return distance(side, points) ** exponent

    def logarithm(side: int, points: Floats) -> Floats:
        return np.log(distance(side, points) + _LOG_START)

    forms: list[Form] = [lambda points: (points - mean) / sd]
    for side in (1, -1):
        forms += [partial(exponential, side * rate) for rate in _RATES]
        forms += [partial(power, side, exponent) for exponent in _POWERS]
        forms.append(partial(logarithm, side))
    return forms


def ranked_forms(ranks: Ranks) -> list[Form]:
    """A line and gentle S-curves in the normal scores, which a skewed scale or a typo cannot spoil."""

    def s_curve(centre: float, slope: float, points: Floats) -> Floats:
        return special.expit(slope * (ranks.normal_score_of(points) - centre))

    s_curves = [partial(s_curve, centre, slope) for centre in _S_CENTRES for slope in _S_SLOPES]
    return [ranks.normal_score_of, *s_curves]

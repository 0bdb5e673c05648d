"""Readings and cutoffs as the short decimals that people type and read."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

import numpy as np

from cutlens.stats.arrays import Floats

_MOST_RECORDED = 4  # decimals
_MOST_TYPED = 6  # decimals, in a sum or a mean of typed readings
_ARITHMETIC = 1e-14  # the relative error that a few sums leave
_SHORT = 4  # significant figures
_LONGEST = 12


def recorded_decimals(values: Floats) -> int | None:
    """How many decimals the readings have, to within single precision; None if they are not rounded."""
    for decimals in range(_MOST_RECORDED + 1):
        if np.allclose(values, np.round(values, decimals), rtol=1e-7, atol=0):
            return decimals
    return None


def without_arithmetic_noise(values: Floats) -> Floats:
    """The values with 3.9999999999999996, as a sum or a mean leaves it, put back to 4. NaN stays."""
    largest = np.fmax.reduce(np.abs(values), initial=0.0)
    if not largest < 1 / _ARITHMETIC:
        return values
    rounded = np.round(values, _MOST_TYPED) + 0.0
    noise = np.abs(values - rounded)
    # A difference keeps the noise of its larger terms. But a tiny value may be real, unless all are round.
    if not np.any(noise > _ARITHMETIC * largest):
        return rounded
    return np.where(noise <= _ARITHMETIC * np.abs(values), rounded, values)


def with_near_ties_tied(values: Floats) -> Floats:
    """The values, with any that only rounding parts, like two geometric means, set to the lowest of them."""
    distinct, place = np.unique(values, return_inverse=True)
    is_first = np.append(True, np.diff(distinct) > _ARITHMETIC * np.abs(distinct[1:]))
    return distinct[is_first][np.cumsum(is_first)[place] - 1]


def as_recorded(value: float, decimals: int | None) -> float:
    """The highest number with so many `decimals` that is no higher than the `value`."""
    if decimals is None:
        return value
    return math.floor(round(value * 10**decimals, 6)) / 10**decimals


def _to_figures(value: float, figures: int, rounding: str = ROUND_HALF_EVEN) -> float:
    return float(Context(figures, rounding).plus(Decimal(repr(float(value))))) + 0.0


def _roundings(value: float, decimals: int | None) -> Iterator[float]:
    """Short forms of `value`, the most natural first."""
    for plain in (_to_figures(value, _LONGEST), as_recorded(value, decimals) + 0.0):
        if plain == _to_figures(plain, _SHORT):
            yield plain
    for figures in range(3, _LONGEST + 1):
        yield _to_figures(value, figures)
        yield _to_figures(value, figures, ROUND_CEILING)


def short_cut(value: float, below: float, above: float, decimals: int | None = None) -> float:
    """A short number near the cutoff `value` that also parts the reading `below` it from the one `above`.

    A value that is short already stands. Next best is one at the data's own `decimals`.
    """
    if not math.isfinite(value):
        return value
    options = (option for option in _roundings(value, decimals) if below <= option < above)
    return next(options, _to_figures(value, _LONGEST))


def rounded_up(value: float) -> float:
    """`value` rounded up to four significant figures."""
    return _to_figures(value, _SHORT, ROUND_CEILING)


def short_time(time: float) -> float:
    """A time for display: unchanged if it has at most four figures.

    Otherwise, as after a change of unit, it is rounded to three figures or a whole number.
    """
    if _to_figures(time, _LONGEST) == _to_figures(time, _SHORT):
        return _to_figures(time, _SHORT)
    return float(round(time)) if time >= 100 else _to_figures(time, 3)

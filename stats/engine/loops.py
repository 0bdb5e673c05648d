"""Elementary loops, written so that the processor can take several rows at a time."""

import math

import numpy as np

from cutlens.stats.arrays import Floats, kernel

_LOG_2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_EXPONENT_BIAS, _MANTISSA_BITS = 1023, 52  # of a double
_LIMIT, _MODERATE = 400.0, 100.0


@kernel
def argmax(values: Floats) -> int:
    """The place of the first highest value."""
    best = 0
    for k in range(len(values)):
        if values[k] > values[best]:
            best = k
    return best


@kernel
def highest_if_extreme(logs: Floats) -> float:
    """What to take off the `logs` so that their exponentials can be summed: their highest, or mostly 0."""
    extreme, top = 0, logs[0]
    for i in range(len(logs)):
        extreme += abs(logs[i]) > _MODERATE
    if not extreme:
        return 0.0
    for i in range(len(logs)):
        top = max(top, logs[i])
    return top


@kernel
def exponentiate(values: Floats) -> None:
    """Replace each value by its exponential, to 14 figures. Any beyond 400 either way is taken as that.

    The library's exp is called once for each value, and would take most of a fit's time.
    """
    for i in range(len(values)):
        value = values[i]
        value = -_LIMIT if value < -_LIMIT else _LIMIT if value > _LIMIT else value
        doublings = 0.0 if math.isnan(value) else np.floor(value * (1 / _LOG_2) + 0.5)
        rest, series = value - doublings * _LOG_2, 0.0
        for coefficient in _TAYLOR:
            series = series * rest + coefficient
        bits = (np.int64(doublings) + _EXPONENT_BIAS) << _MANTISSA_BITS
        values[i] = series * np.int64(bits).view(np.float64)


@kernel
def log_of_product(factors: Floats) -> float:
    """The sum of the logarithms of the `factors`, from their exponents and mantissas; NaN unless all are
    positive and finite."""
    exponents, total, bits, wrong = 0, 0.0, factors.view(np.int64), 0
    for i in range(len(factors)):
        wrong += (factors[i] > 0) + (factors[i] < np.inf) != 2
    if wrong:
        return np.nan
    for first in range(0, len(bits), 512):  # so many mantissas cannot overflow
        product, some = 1.0, bits[first : first + 512]
        for i in range(len(some)):
            exponent = (some[i] >> _MANTISSA_BITS) - _EXPONENT_BIAS
            exponents += exponent
            product *= np.int64(some[i] - (exponent << _MANTISSA_BITS)).view(np.float64)
        total += math.log(product)
    return total + exponents * _LOG_2

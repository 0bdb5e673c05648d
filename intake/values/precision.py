"""Numbers as they were typed, where a program has stored them as something slightly different."""

import numpy as np

from cutlens.stats.arrays import Bools, Floats

# The smallest number of IBM's format, which is what pandas makes of a zero in a SAS transport file.
_SAS_ZERO = 16.0**-65
_GLANCE = 50  # rows
_MOSTLY = 0.9  # a few values, such as imputed ones, may never have been typed
_BEYOND_CHANCE = 0.3  # up to a tenth of computed values in single precision look typed
_EXPORTED_FIGURES = 8  # that Stata writes of a single-precision number
_SAME_TIME = float(np.sqrt(np.finfo(float).eps))  # R's tolerance, here as a share of the mean time


def is_sas_zero(values: Floats | float) -> Bools | bool:
    """True where a value is the 5.4e-79 that stands for a SAS zero, even if it is written with few digits."""
    return (values > 0.999 * _SAS_ZERO) & (values < 1.001 * _SAS_ZERO)


def _typed(values: Floats, figures: int) -> tuple[Floats, Bools]:
    """The values, with any that single precision made of so many significant `figures` put back to those; and
    where a value has no more figures than that, or was put back."""
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(values)))
        scale = 10.0 ** (figures - 1 - exponent)
        typed = np.where(scale > 1, np.round(values * scale) / scale, np.round(values))
        slack = 0.51 * 10.0 ** (exponent + 1 - _EXPORTED_FIGURES)
        is_stored = (typed != values) & (np.abs(typed.astype(np.float32) - values) <= slack)
    # Such a value has more figures than were typed, but a whole number is never one.
    return np.where(is_stored, typed, values), is_stored | (typed == values) | ~np.isfinite(exponent)


def _from_single(values: Floats) -> Floats:
    """The (rows, columns) values, with the columns that were stored in single precision put back as typed.
    Single precision keeps any six figures, and most sevens."""
    six, fits_six = _typed(values, 6)
    seven, fits_seven = _typed(values, 7)
    changed, unexplained = np.sum(six != values, axis=0), np.sum(~fits_six, axis=0)
    is_single = np.all((values.astype(np.float32) == values) | np.isnan(values), axis=0)
    is_six = changed >= np.where(is_single, _BEYOND_CHANCE, _MOSTLY) * (changed + unexplained)
    is_seven = is_single & fits_seven.all(axis=0)
    return np.where(is_seven, np.where(fits_six, six, seven), np.where(is_six, six, values))


def as_typed(values: Floats) -> Floats:
    """The values, (rows,) or (rows, columns), with 4.3000002 put back to 4.3, and 5.4e-79 to 0.

    A column is changed only if many of its long values are short ones in single precision.
    """
    with np.errstate(over="ignore"):
        columns = np.where(is_sas_zero(values), 0.0, values).reshape(len(values), -1)
        suspects = np.arange(columns.shape[1])
        if len(suspects) > 1:
            # Of many markers, only those are worked through whose first values give cause.
            head = columns[:_GLANCE]
            is_odd = (_typed(head, 7)[0] != head) | (_typed(head, 6)[0] != head)
            says_nothing = np.isnan(head) | (head == np.round(head))
            suspects = np.flatnonzero(np.any(is_odd & ~np.isnan(head), axis=0) | says_nothing.all(axis=0))
        columns[:, suspects] = _from_single(columns[:, suspects])
    return columns.reshape(values.shape)


def with_times_tied(times: Floats) -> Floats:
    """Times of any shape, with those that only rounding parts set to their lowest, as in R's survival."""
    distinct = np.unique(times[np.isfinite(times)])
    if len(distinct) < 2:
        return times
    firsts = distinct[np.append(True, np.diff(distinct) > _SAME_TIME * np.abs(distinct).mean())]
    return np.where(np.isfinite(times), firsts[np.searchsorted(firsts, times, "right") - 1], times)

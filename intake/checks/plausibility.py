"""Values that are numbers, but cannot be what their column measures."""

import math

import numpy as np
import pandas as pd

from cutlens.errors import counted
from cutlens.intake.settings import as_text
from cutlens.intake.values.cells import example
from cutlens.intake.values.dates import DAYS_IN
from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Notice

_CODES = (88, 99, 777, 888, 998, 999, 7777, 8888, 9998, 9999, 99999, 999999)
_MOST_CODES = 3
_LEAST_VALUES = 10  # distinct ones, for a few to stand apart from
_LEAST_ZEROS, _LEAST_ZERO_SHARE = 3, 0.005
_FAR = 4  # times the usual gap between neighbouring values
_THINNER = 0.75  # the width of the lowest tenth over that of the next 15%; 0.6 if they are as dense
_SERIALS = (32_874, 55_153)  # a spreadsheet's numbers for the days of 1990 to 2050
_LIFETIME = 110 * DAYS_IN["years"]


def _negative_codes(values: Floats) -> list[float]:
    """The likely codes for missing that are a few negative whole numbers, under values that stop at zero."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    negative, rest, rest_counts = distinct[distinct < 0], distinct[distinct >= 0], counts[distinct >= 0]
    if not 0 < len(negative) <= _MOST_CODES or len(rest) < 4 or (negative % 1).any():
        return []
    # Whole numbers that thin out through zero are a scale that goes below it.
    is_scale = not (rest % 1).any() and (len(rest) >= _LEAST_VALUES or len(negative) > 1)
    tails_off = is_scale and rest[0] <= 1 and rest_counts[0] < rest_counts.max()
    return [] if tails_off else negative.tolist()


def likely_codes(values: Floats) -> list[float]:
    """The likely codes for missing: values such as 999, -9999 or -1 that stand apart from all the others."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    found = []
    while len(distinct) > 2 and (distinct[0] == -9 or math.floor(-distinct[0]) in _CODES):
        if distinct[1] < 0 and distinct[1] - distinct[0] < np.ptp(distinct[1:]) / 2:
            break
        found.append(float(distinct[0]))
        distinct, counts = distinct[1:], counts[1:]
    while len(distinct) > 2 and math.floor(distinct[-1]) in _CODES:
        gap, rest = distinct[-1] - distinct[-2], distinct[-2] - distinct[0]
        piled_up = distinct[-1] > 100 and counts[-1] >= max(3, 5 * np.median(counts))
        if gap < rest / 2 and not piled_up and math.floor(distinct[-2]) not in _CODES[2:]:
            break
        found.append(float(distinct[-1]))
        distinct, counts = distinct[:-1], counts[:-1]
    # 999 inside the range of the data shows only by how often it occurs.
    piles = []
    for k in np.flatnonzero(np.isin(distinct, (999, 9999))):
        neighbours = np.delete(counts, k)[max(k - _LEAST_VALUES, 0) : k + _LEAST_VALUES]
        if counts[k] >= max(5 * np.median(counts), 2 * neighbours.max(initial=0)):
            piles.append(float(distinct[k]))
    return list(dict.fromkeys([*found, *piles, *_negative_codes(values)]))


def likely_dates(values: Floats) -> list[float]:
    """The values that look like a spreadsheet's numbers for days, among readings that are all far smaller."""
    serial = (values >= _SERIALS[0]) & (values <= _SERIALS[1]) & (values % 1 == 0)
    rest = values[~serial & ~np.isnan(values)]
    if not serial.any() or serial.sum() > len(rest) / 2 or np.abs(rest).max() > _SERIALS[0] / 10:
        return []
    return np.unique(values[serial]).tolist()


def has_zero_heap(values: Floats) -> bool:
    """Whether several values are zero, and all the others are positive and begin far from it."""
    others = values[(values != 0) & ~np.isnan(values)]
    distinct = np.unique(others)
    is_heap = np.sum(values == 0) >= max(_LEAST_ZEROS, _LEAST_ZERO_SHARE * len(others))
    if not is_heap or len(distinct) < _LEAST_VALUES or distinct[0] < 0:
        return False
    start, tenth, lower, upper = np.quantile(others, [0.01, 0.1, 0.25, 0.75], method="nearest")
    # A skewed marker's spread dwarfs the gap, but its readings thin out well before zero. Those that stop
    # at a detection limit do not.
    thins_out = tenth - start > (lower - tenth) * _THINNER and start > lower / 3
    # In a count or a score, zero is merely the next value down.
    is_past_next = start > _FAR * np.median(np.diff(distinct))
    return bool(is_past_next and (thins_out or start > (upper - lower) / 2))


def zero_heap_notices(name: str, values: Floats) -> list[Notice]:
    """A warning if the column `name` has a heap of zeros far from its other values (`has_zero_heap`)."""
    if not has_zero_heap(values):
        return []
    message = (
        f"Column “{name}” is 0 in {np.sum(values == 0):,} rows, far from its other values, which start at "
        f"{np.nanmin(values[values != 0]):g}. Such zeros often mean not measured, and can then make a false "
        "cutoff or U shape. If so, treat 0 as missing (missing_codes)."
    )
    return [Notice("zero_heap", message, name)]


def _labelled_readings(values: Floats, labels: dict[str, str]) -> list[float]:
    """Among many values, the few that have a label; unless those only name the ends of a scale."""
    distinct = np.unique(values[~np.isnan(values)]) if labels else np.empty(0)
    labelled = [value for value in distinct.tolist() if as_text(value) in labels]
    if len(distinct) < _LEAST_VALUES or len(labelled) > _MOST_CODES or 0 in labelled:
        return []
    return labelled


def value_notices(column: pd.Series, values: Floats, labels: dict[str, str]) -> list[Notice]:
    """Warnings of the likely codes for missing, and dates, among a column's `values`. `labels` are those that
    the file gives to its values."""
    notices = []
    for code in dict.fromkeys([*likely_codes(values), *_labelled_readings(values, labels)]):
        label = f" (labelled “{labels[f'{code:g}']}”)" if f"{code:g}" in labels else ""
        message = (
            f"Column “{column.name}” holds {code:g}{label} in {int(np.sum(values == code))} of its rows, "
            "which looks like a code for a missing value. It is being used as a number; if it is a code, "
            "list it as one (missing_codes)."
        )
        notices.append(Notice("likely_missing_code", message))
    if (dated := np.isin(values, likely_dates(values))).any():
        message = (
            f"In “{column.name}”, {example(column, int(np.argmax(dated)))}, which looks like a date as a "
            f"spreadsheet numbers it ({dated.sum()} such in all). Typing 12.5 can do that. It is being used "
            "as a number; correct it, or list it under missing_codes."
        )
        notices.append(Notice("date_among_numbers", message))
    return notices


def follow_up_notices(name: str, time: Floats, row_numbers: pd.Index, unit: str | None) -> list[Notice]:
    """A warning if the follow-up looks like dates, or is longer than a life. Without a `unit` it is taken as
    days, and is called too long only if most of it is far shorter."""
    days = time * DAYS_IN[unit or "days"]
    too_long, known = days > _LIFETIME, days[~np.isnan(days)]
    if len(known) and _SERIALS[0] <= np.nanmin(time) <= np.nanmax(time) <= _SERIALS[1]:
        finding = "looks like dates, as a spreadsheet numbers them. Give it as end_date, with a start_date"
    elif too_long.any() and (unit or np.quantile(known, 0.75) < _LIFETIME / 5):
        longest = int(np.nanargmax(days))
        finding = (
            f"gives a follow-up of {days[longest] / DAYS_IN['years']:,.0f} years{'' if unit else ' or more'} "
            f"in row {row_numbers[longest]}, and over 110 in {counted(too_long.sum(), 'row')} in all. Check "
            "the unit, and look for a mistyped year or a code for a missing value (missing_codes)"
        )
    else:
        return []
    return [Notice("impossible_follow_up", f"Column “{name}” {finding}.")]

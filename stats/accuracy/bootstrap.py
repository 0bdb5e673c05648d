"""Youden's cutoff found again in resamples, and tried on the patients whom each left out.

Cases and controls are drawn apart. A resample is only counts by distinct value, so it needs no sorting.
"""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints, kernel
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import LEVEL, Curve

RESAMPLES = 1000
_DRAWS_AT_ONCE = 500_000
_FALSE_SHARES = np.linspace(0, 1, 51)  # at which the band is worked out


@kernel
def _tally(drawn: Ints, places: Ints, taken: Ints, counts: Ints) -> None:
    """Count how often each patient is `drawn` into `taken`, and each distinct value into `counts`."""
    taken[:] = 0
    counts[:] = 0
    for patient in drawn:
        taken[patient] += 1
    for patient in range(len(places)):
        counts[places[patient]] += taken[patient]


@kernel
def _best_cut(cases: Ints, controls: Ints, allowed: Bools, sign: int) -> tuple[int, int]:
    """The place of the best cut, and 1 if high values are positive or else -1. A `sign` of 0 leaves that to
    the area, as in the data. Of equal cuts the most sensitive is taken."""
    all_cases, all_controls = cases.sum(), controls.sum()
    low_cases = low_controls = beaten = 0
    highest, lowest = -all_cases * all_controls - 1, all_cases * all_controls + 1
    if_high = if_low = 0
    for place in range(len(cases)):
        beaten += cases[place] * (2 * low_controls + controls[place])
        low_cases += cases[place]
        low_controls += controls[place]
        # Youden's index of "above", in whole numbers so that ties are exact.
        index = low_controls * all_cases - low_cases * all_controls
        if allowed[place] and index > highest:
            highest, if_high = index, place
        if allowed[place] and (index < lowest or (index == lowest and cases[place] > 0)):
            lowest, if_low = index, place
    if sign > 0 or (sign == 0 and beaten >= all_cases * all_controls):
        return if_high, 1
    return if_low, -1


@kernel
def _share_above(places: Ints, taken: Ints, cut: int) -> float:
    """The share above the `cut`, of the patients who were not `taken`; NaN if all were."""
    left_out = above = 0
    for patient in range(len(places)):
        left_out += taken[patient] == 0
        above += (taken[patient] == 0) & (places[patient] > cut)
    return above / left_out if left_out else np.nan


@kernel
def _read_curve(cases: Ints, controls: Ints, false_shares: Floats, heights: Floats) -> None:
    """The ROC curve's `heights` at the `false_shares`. The most positive value comes first in the counts."""
    all_cases, wanted = cases.sum(), false_shares * controls.sum()
    caught = alarmed = point = 0
    for place in range(len(cases)):
        while point < len(wanted) and wanted[point] < alarmed + controls[place]:
            # Among tied patients the curve is a straight line.
            heights[point] = (caught + cases[place] * (wanted[point] - alarmed) / controls[place]) / all_cases
            point += 1
        caught += cases[place]
        alarmed += controls[place]
    heights[point:] = 1.0


@kernel
def _search_again(
    case_draws: Ints,
    control_draws: Ints,
    case_places: Ints,
    control_places: Ints,
    allowed: Bools,
    sign: int,
    shown_sign: int,
    false_shares: Floats,
) -> Floats:
    """(resamples, 3 + points): the best cut's place, its sensitivity and specificity in those left out, and
    the heights of the ROC curve in the direction `shown_sign`."""
    found = np.empty((len(case_draws), 3 + len(false_shares)))
    cases, controls = np.empty(len(allowed), np.int64), np.empty(len(allowed), np.int64)
    taken_cases, taken_controls = (
        np.empty(len(case_places), np.int64),
        np.empty(len(control_places), np.int64),
    )
    for k in range(len(found)):
        _tally(case_draws[k], case_places, taken_cases, cases)
        _tally(control_draws[k], control_places, taken_controls, controls)
        cut, way = _best_cut(cases, controls, allowed, sign)
        of_cases = _share_above(case_places, taken_cases, cut)
        of_controls = _share_above(control_places, taken_controls, cut)
        found[k, 0] = cut
        found[k, 1] = of_cases if way > 0 else 1 - of_cases
        found[k, 2] = 1 - of_controls if way > 0 else of_controls
        _read_curve(cases[::-shown_sign], controls[::-shown_sign], false_shares, found[k, 3:])
    return found


@dataclass(frozen=True)
class Resampled:
    """What the resamples say of Youden's cutoff, and of the ROC curve."""

    cuts: Floats  # (resamples,) on the model's scale
    index: float  # Youden's, of each resample's cutoff in the patients whom it left out, on average
    band: Curve  # of the sensitivity, along 1 - specificity


def resample_count(resampling: Resampling) -> int:
    """How many resamples a diagnostic analysis draws."""
    return (RESAMPLES if resampling.count is None else resampling.count) * resampling.intervals


def bootstrap(
    marker: Floats,
    event: Floats,
    allowed: Bools,
    high_is_positive: bool,
    is_stated: bool,
    resampling: Resampling,
) -> Resampled:
    """Resample the search among the distinct values that are `allowed` as cuts. Unless the direction
    `is_stated`, each resample chooses its own, since that choice flatters a weak marker too."""
    values, places = np.unique(marker, return_inverse=True)
    groups = [np.sort(places[event == status]) for status in (1, 0)]
    rng, count, sign = resampling.stream("youden"), resample_count(resampling), 1 if high_is_positive else -1
    size, parts = max(_DRAWS_AT_ONCE // len(marker), 1), []
    for first in range(0, count, size):
        checkpoint()
        resampling.progress("Searching again in resamples", first / count)
        batch = min(size, count - first)
        draws = [rng.integers(0, len(group), (batch, len(group)), dtype=np.uint32) for group in groups]
        parts.append(_search_again(*draws, *groups, allowed, sign * is_stated, sign, _FALSE_SHARES))
    found = np.concatenate(parts)
    # Five cases are all drawn in one resample of 26, which then has none to try its cutoff on.
    sensitivity, specificity = (
        own[~np.isnan(own)].mean() if (~np.isnan(own)).any() else np.nan for own in found[:, 1:3].T
    )
    band = Curve(_FALSE_SHARES, *np.quantile(found[:, 3:], [0.5, LEVEL / 2, 1 - LEVEL / 2], axis=0))
    return Resampled(values[found[:, 0].astype(int)], float(sensitivity + specificity - 1), band)

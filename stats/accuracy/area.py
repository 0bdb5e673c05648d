"""The area under the ROC curve: its interval, its test, and markers compared in the same patients."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Z95, Estimate, Test, chi_square_test, untested
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.classification import Roc, roc

_NO_SEPARATION = "Cases and controls have the same distribution of the marker"


def _lowest_by_score(area: float, cases: int, controls: int) -> float:
    """The lowest area that `area` is within chance of, by Hanley & McNeil's variance (Newcombe 2006)."""
    half = (cases + controls) / 2 - 1

    def excess(true: float) -> float:
        variance = true * (1 - true) * (1 + half * ((1 - true) / (2 - true) + true / (1 + true)))
        return area - true - Z95 * math.sqrt(variance / (cases * controls))

    return float(optimize.brentq(excess, 0, min(area, 1 - 1e-12)))


def area_of(curve: Roc, event: Floats) -> Estimate:
    """The area with DeLong's interval. That shrinks to nothing as the area nears 1, so where it reaches 1 its
    lower limit is no higher than a score interval's; and likewise at 0."""
    (lower, upper), cases = curve.area_limits, int(event.sum())
    if upper >= 1:
        lower = min(lower, _lowest_by_score(curve.area, cases, len(event) - cases))
    elif lower <= 0:
        upper = max(upper, 1 - _lowest_by_score(1 - curve.area, cases, len(event) - cases))
    return Estimate(curve.area, lower, upper)


def separation_test(marker: Floats, event: Floats) -> Test:
    """The two-sided Mann-Whitney test, which allows for ties, and for a direction chosen from the data."""
    correlation = np.corrcoef(Ranks(marker).percentiles, event)[0, 1]
    return chi_square_test((len(event) - 1) * correlation**2, 1, _NO_SEPARATION, "Mann–Whitney test")


def _placements(marker: Floats, event: Floats, high_is_positive: bool) -> tuple[Floats, Floats]:
    """The share of the controls that each case beats, and of the cases that beat each control."""
    signed = marker if high_is_positive else -marker
    cases, controls = signed[event > 0], signed[event == 0]

    def share_under(values: Floats, others: Floats) -> Floats:
        ordered = np.sort(others)
        under, up_to = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
        return (under + up_to) / (2 * len(others))

    return share_under(cases, controls), 1 - share_under(controls, cases)


@dataclass(frozen=True)
class Comparison:
    """A further marker beside the first. `difference` is its area less the first's."""

    curve: Roc
    area: Estimate
    difference: Estimate
    test: Test
    adjusted_p: float  # by Holm's method, for the number of markers compared


def _holm(p_values: Floats) -> Floats:
    order, count = np.argsort(p_values, kind="stable"), len(p_values)
    adjusted = np.empty(count)
    adjusted[order] = np.maximum.accumulate(np.minimum(p_values[order] * np.arange(count, 0, -1), 1))
    return adjusted


def compare_markers(markers: Floats, event: Floats, first: Roc) -> list[Comparison]:
    """Set each further marker, in its own direction, against the first by DeLong's paired test."""
    if len(markers) == 1:
        return []
    own, found = _placements(markers[0], event, first.high_is_positive), []
    for marker in markers[1:]:
        curve, null = roc(marker, event), "The two markers have the same area"
        gaps = [
            other - mine
            for other, mine in zip(_placements(marker, event, curve.high_is_positive), own, strict=True)
        ]
        error, gap = (
            math.sqrt(sum(values.var(ddof=1) / len(values) for values in gaps)),
            curve.area - first.area,
        )
        test = untested(null, "the two place every patient alike")
        if error > 1e-12:
            test = chi_square_test((gap / error) ** 2, 1, null, "DeLong's paired test")
        found.append((curve, area_of(curve, event), Estimate.wald(gap, error), test))
    adjusted = _holm(np.array([test.p for *_, test in found]))
    return [Comparison(*parts, float(p)) for parts, p in zip(found, adjusted, strict=True)]

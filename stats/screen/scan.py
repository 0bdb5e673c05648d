"""Every split of a batch of markers at once, by running sums of the patients' scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.screen.null import Null
from cutlens.stats.screen.tails import SplitTails, chance_of_any
from cutlens.stats.tolerances import PATIENT_SLACK

_KNOTS = 9  # splits at which the tail is worked out; they crowd towards the ends, where it changes most
_LEAST_VARIANCE = 1e-8  # of a split, against that of all the scores
_LEAST_BAR = 0.2  # any statistic under this has a p of about 1
_TIED = 1e-9  # statistics that differ by less are equal, and the lowest cut is taken


@dataclass(frozen=True)
class Scanned:
    """Each marker's best split and its corrected p. All are (markers,), and NaN for one that has no split."""

    cuts: Floats
    statistics: Floats  # standardised; positive if the high side has more events
    p: Floats
    trends: Floats  # the same statistic, of a straight line in the ranks


def _spread_out(nulls: Sequence[Null], present: Bools) -> Floats:
    """(2 + directions, markers, rows): scores, variances and loadings, zero where a marker is missing. If all
    the markers share one null model, it is given once."""
    if all(null is nulls[0] for null in nulls):
        nulls = nulls[:1]
    parts = np.zeros((2 + max(len(null.loadings) for null in nulls), len(nulls), present.shape[1]))
    for k, null in enumerate(nulls):
        parts[: 2 + len(null.loadings), k, present[k]] = [null.scores, null.variances, *null.loadings]
    return parts


def _excess_spread(
    nulls: Sequence[Null], present: Bools, order: Ints, variances: Floats, ranks: Floats
) -> tuple[Floats, Floats]:
    """How many times the variance of each split (markers, rows), and of each trend, exceeds what the null
    models say, going by the patients' own squared scores. `variances` and `ranks` are in the `order`."""
    squares = np.zeros(present.shape)
    for own, null, rows in zip(squares, nulls, present, strict=True):
        own[rows] = null.squares
    squares = np.take_along_axis(squares, order, 1)
    low_share = np.cumsum(variances, axis=1) / variances.sum(axis=1, keepdims=True)

    def of_splits(parts: Floats) -> Floats:
        low = np.cumsum(parts, axis=1)
        return (1 - low_share) ** 2 * low + low_share**2 * (low[:, -1:] - low)

    of_trends = np.sum(squares * ranks**2, axis=1) / np.sum(variances * ranks**2, axis=1)
    return np.maximum(of_splits(squares) / np.maximum(of_splits(variances), _LEAST_VARIANCE), 1), np.maximum(
        of_trends, 1
    )


def _centred_ranks(ends: Bools, counts: Ints) -> Floats:
    """The ranks of sorted values, centred and over their count, given where each run of ties `ends`.

    Tied values share the middle of their ranks.
    """
    places = np.arange(ends.shape[1])
    last = np.minimum.accumulate(np.where(ends, places, len(places))[:, ::-1], axis=1)[:, ::-1]
    first = np.maximum.accumulate(np.where(np.roll(ends, 1, axis=1), places, 0), axis=1)
    return (first + last + 1 - counts) / counts


def _latest_before(used: Bools) -> Ints:
    """For each place, the last one before it that is `used`; or else the place itself."""
    places = np.arange(used.shape[1])
    latest = np.maximum.accumulate(np.where(used, places, -1), axis=1)
    before = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    return np.where(before < 0, places, before)


def _corrected_p(bar: Floats, used: Bools, steps: Floats, classes: Ints, tails: SplitTails) -> Floats:
    """(markers,): the chance that any split `used` passes the `bar`.

    `classes` (markers, rows) are in each marker's order, and -1 where it is missing.
    """
    rank = np.cumsum(used, axis=1) - 1
    along = np.clip(rank / np.maximum(rank[:, -1:], 1), 0, 1)
    knot_shares = np.sin(np.linspace(0, np.pi / 2, _KNOTS)) ** 2
    wanted = np.round(np.outer(rank[:, -1], knot_shares))
    knots = np.sum(rank[:, None] < wanted[..., None], axis=-1)  # (markers, knots)
    counts = [np.cumsum(classes == k, axis=1) for k in range(tails.count)]
    below = np.stack([np.take_along_axis(count, knots, 1) for count in counts], axis=-1)
    sizes = np.stack([count[:, -1:] for count in counts], axis=-1)
    at_knots = tails.beyond(np.broadcast_to(bar[:, None], knots.shape), below * 1.0, sizes * 1.0)

    place = np.interp(along, knot_shares, np.arange(_KNOTS))
    left = np.minimum(place.astype(int), _KNOTS - 2)

    def between(values: Floats) -> Floats:
        start, end = np.take_along_axis(values, left, 1), np.take_along_axis(values, left + 1, 1)
        return start + (place - left) * (end - start)

    return chance_of_any(bar, between(at_knots[0]), between(at_knots[1]), steps * used, used * 1.0)


def scan(values: Floats, nulls: Sequence[Null], tails: SplitTails, min_share: float) -> Scanned:
    """Find each marker's best split, with a p-value that allows for the search.

    `values` is (markers, rows), NaN where missing, and each marker has the null model of its own rows.
    """
    present = ~np.isnan(values)
    counts = present.sum(axis=1, keepdims=True)
    order = np.argsort(values, axis=1)  # the missing come last
    ordered = np.take_along_axis(values, order, 1)
    ends = ordered != np.pad(ordered[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
    low = np.arange(1, values.shape[1] + 1)
    used = ends & (np.minimum(low, counts - low) >= np.maximum(min_share * counts - PATIENT_SLACK, 1))
    ranks = _centred_ranks(ends, counts)

    parts = (np.take_along_axis(part, order, 1) for part in _spread_out(nulls, present))
    scores, variances = next(parts), next(parts)
    variance = np.cumsum(variances, axis=1)
    used &= np.minimum(variance, variance[:, -1:] - variance) >= [[null.least_side] for null in nulls]
    before = _latest_before(used)
    least = _LEAST_VARIANCE * variance[:, -1:]
    covariance = np.take_along_axis(variance, before, 1)  # with the split before
    trend_variance = np.sum(variances * ranks**2, axis=1)
    for loadings in parts:
        explained = np.cumsum(loadings, axis=1)
        variance -= explained**2
        covariance -= explained * np.take_along_axis(explained, before, 1)
        trend_variance -= np.sum(loadings * ranks, axis=1) ** 2

    used &= variance > least
    sd = np.sqrt(np.maximum(variance, least))
    statistics = -np.cumsum(scores, axis=1) / sd * used
    if nulls[0].squares is not None:
        of_splits, of_trends = _excess_spread(nulls, present, order, variances, ranks)
        statistics /= np.sqrt(of_splits)
        trend_variance *= of_trends
    sizes = np.abs(statistics)
    best = np.argmax(used & (sizes >= sizes.max(axis=1, keepdims=True) - _TIED), axis=1)[:, None]
    largest = np.take_along_axis(statistics, best, 1)[:, 0]
    correlation = np.clip(covariance / (sd * np.take_along_axis(sd, before, 1)), 1e-6, 1)
    steps = -2 * np.log(correlation) * (before < low - 1)

    p, split = np.full(len(values), np.nan), used.any(axis=1)
    classes = np.where(low <= counts, tails.classes[order], -1)
    bar = np.maximum(np.abs(largest), _LEAST_BAR)
    if split.any():
        p[split] = _corrected_p(bar[split], used[split], steps[split], classes[split], tails)
    trends = np.sum(scores * ranks, axis=1) / np.sqrt(np.maximum(trend_variance, least[:, 0]))
    missing = np.where(split, 0, np.nan)
    return Scanned(
        cuts=np.take_along_axis(ordered, best, 1)[:, 0] + missing,
        statistics=largest + missing,
        p=np.maximum(p, 2 * special.ndtr(-np.abs(largest))),
        trends=trends + missing,
    )

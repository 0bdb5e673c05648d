"""Harrell's concordance of many predictors at once, in the data and in a resample. O(rows log rows) each."""

import numpy as np

from cutlens.stats.arrays import Floats, Ints, kernel
from cutlens.stats.engine.layout import Layout

_ROUNDING = 1e-10  # predictors that differ by less are tied


@kernel
def _rank(predictor: Floats, order: Ints, ranks: Ints) -> int:
    """Fill `ranks` from 1 up, the same for tied values, and return the highest."""
    rank, last = 0, -np.inf
    for row in order:
        rank += predictor[row] - last > _ROUNDING
        ranks[row], last = rank, predictor[row]
    return rank


@kernel
def _enter(tree: Floats, tied: Floats, rank: int, in_data: float, in_resample: float) -> None:
    """Add a row's two weights to Fenwick's `tree` of sums by rank, and to those `tied` at its rank."""
    tied[rank, 0] += in_data
    tied[rank, 1] += in_resample
    while rank < len(tree):
        tree[rank, 0] += in_data
        tree[rank, 1] += in_resample
        rank += rank & -rank


@kernel
def _count_pairs(
    layout: Layout, ranks: Ints, highest: int, own: Floats, counts: Floats, sums: Floats
) -> None:
    """Add to `sums` (2, 2) the pairs that agree and all pairs, with rows taken their `own` number of
    times and `counts` times. Each event is paired with the rest of its risk set, less those tied with it."""
    tree, tied = np.zeros((highest + 1, 2)), np.zeros((highest + 1, 2))
    event = 0
    for stratum in range(len(layout.bounds) - 1):
        first, end = np.int64(layout.bounds[stratum]), np.int64(layout.bounds[stratum + 1])
        entered, removed, at_risk, drawn = first, first, 0.0, 0.0
        while event < len(layout.event_rows) and layout.event_rows[event] < end:
            while entered < np.int64(layout.before[event]) - stratum:
                _enter(tree, tied, ranks[entered], own[entered], counts[entered])
                at_risk, drawn, entered = at_risk + own[entered], drawn + counts[entered], entered + 1
            while len(layout.absent) and removed < np.int64(layout.absent[event]) - stratum:
                late = layout.entry_order[removed]
                _enter(tree, tied, ranks[late], -own[late], -counts[late])
                at_risk, drawn, removed = at_risk - own[late], drawn - counts[late], removed + 1
            row = layout.event_rows[event]
            lower, lower_drawn, rank = tied[ranks[row], 0] / 2, tied[ranks[row], 1] / 2, ranks[row] - 1
            while rank > 0:
                lower, lower_drawn = lower + tree[rank, 0], lower_drawn + tree[rank, 1]
                rank -= rank & -rank
            sums[0, 0] += own[row] * lower
            sums[0, 1] += own[row] * at_risk
            sums[1, 0] += counts[row] * lower_drawn
            sums[1, 1] += counts[row] * drawn
            event += 1
        tree[:] = 0.0
        tied[:] = 0.0


@kernel
def _concordances(layout: Layout, predictors: Floats, orders: Ints, own: Floats, counts: Floats) -> Floats:
    sums, ranks = np.zeros((len(predictors), 2, 2)), np.empty(predictors.shape[1], np.int64)
    for k in range(len(predictors)):
        _count_pairs(layout, ranks, _rank(predictors[k], orders[k], ranks), own, counts[k], sums[k])
    return sums


def concordances(pairs: Layout, predictors: Floats, counts: Floats) -> Floats:
    """(2, models): the concordance of each of the `predictors` (models, rows) in the data, and in the
    resample that takes each row `counts` (models, rows) times. NaN where no pair can be compared."""
    predictors = np.ascontiguousarray(predictors)
    own = pairs.weights if len(pairs.weights) else np.ones(counts.shape[1])
    agreeing, compared = _concordances(pairs, predictors, np.argsort(predictors), own, counts * own).T
    return agreeing / np.where(compared > 0, compared, np.nan)

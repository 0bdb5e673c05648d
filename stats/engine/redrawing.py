"""The likelihood of a resample, made from that of the data. A row that is drawn twice is kept once."""

import numpy as np

from cutlens.stats.arrays import Counts, Floats, Ints, kernel
from cutlens.stats.engine.layout import Layout, Likelihood


@kernel
def _slots(bounds: Ints, is_kept: Floats) -> Ints:
    """Where each slot of a running sum is, once only the rows that are kept are summed."""
    slots, kept = np.empty(len(is_kept) + len(bounds) - 1, np.uint64), 0
    for s in range(len(bounds) - 1):
        slots[np.int64(bounds[s]) + s] = kept + s
        for i in range(np.int64(bounds[s]), np.int64(bounds[s + 1])):
            kept += is_kept[i] > 0
            slots[i + s + 1] = kept + s
    return slots


@kernel
def _risk_sets(layout: Layout, counts: Floats, weights: Floats) -> tuple[Ints, Floats, Floats]:
    """A resample's `event_rows`, `through`, `before` and `absent` as one array; its `fraction`; and its
    `event_weights`. `weights` are those of all the rows, and already hold the `counts`."""
    slots, waiting = _slots(layout.bounds, counts), np.empty(len(layout.entry_order))
    for i in range(len(waiting)):
        waiting[i] = counts[layout.entry_order[i]]
    entry_slots = _slots(layout.bounds, waiting) if len(waiting) else slots
    # A survey's resample changes the weights, and so repeats no event.
    is_survey, copies, total = len(layout.event_weights) > 0, np.empty(len(layout.event_rows), np.int64), 0
    for e in range(len(copies)):
        count = counts[layout.event_rows[e]]
        copies[e] = np.int64(count > 0) if is_survey else np.int64(count)
        total += copies[e]
    places, fraction = np.empty((4, total), np.uint64), np.empty(total)
    event_weights, first, new = np.empty(total * is_survey), 0, 0
    while first < len(copies):
        end, tied, weight = first, 0, 0.0
        while end < len(copies) and layout.before[end] == layout.before[first]:
            tied, weight, end = tied + copies[end], weight + weights[layout.event_rows[end]], end + 1
        stratum, gone = layout.before[first] - layout.event_rows[first], 0
        for e in range(first, end):
            for _ in range(copies[e]):
                places[0, new] = slots[layout.event_rows[e] + stratum] - stratum
                places[1, new], places[2, new] = slots[layout.through[e]], slots[layout.before[e]]
                places[3, new] = entry_slots[layout.absent[e]] if len(waiting) else np.uint64(0)
                fraction[new] = gone / tied * layout.efron
                if is_survey:
                    event_weights[new] = weight / tied
                new, gone = new + 1, gone + 1
        first = end
    return places, fraction, event_weights


def redrawn(layout: Layout, counts: Counts) -> tuple[Layout, Ints, Floats]:
    """The layout of the resample that takes each row `counts` (rows,) times, its rows, and their counts."""
    if layout.likelihood == Likelihood.LOGISTIC and not len(layout.weights):
        rows = np.arange(len(counts)).repeat(counts)  # weights would cost a logarithm each
        return layout._replace(event=layout.event[rows]), rows, np.ones(len(rows))
    rows, counts = counts.nonzero()[0], counts.astype(float)
    weights = layout.weights * counts if len(layout.weights) else counts
    if layout.likelihood != Likelihood.COX:
        return layout._replace(event=layout.event[rows], weights=weights[rows]), rows, counts[rows]
    (event_rows, through, before, absent), fraction, event_weights = _risk_sets(layout, counts, weights)
    entry_order = layout.entry_order
    if len(entry_order):
        is_kept = counts > 0
        entry_order = (np.cumsum(is_kept) - 1)[entry_order[is_kept[entry_order]]].astype(np.uint64)
    resample = Layout(
        likelihood=layout.likelihood,
        event=layout.event[rows],
        bounds=rows.searchsorted(layout.bounds.view(np.int64)).astype(np.uint64),
        event_rows=event_rows,
        through=through,
        before=before,
        fraction=fraction,
        entry_order=entry_order,
        absent=absent,
        weights=weights[rows],
        event_weights=event_weights,
        efron=layout.efron,
    )
    return resample, rows, counts[rows]

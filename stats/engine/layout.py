"""Who is at risk at each event, reduced to positions in a running sum."""

from typing import NamedTuple

import numpy as np

from cutlens.stats.arrays import Floats, Ints


class Layout(NamedTuple):
    """What the kernels know of an outcome. A yes/no outcome has `logistic` set and no risk sets.

    Running sums restart in each stratum with a leading zero, so row i of stratum s ends at slot i + s + 1.
    """

    logistic: bool
    event: Floats  # (rows,) 1 or 0
    bounds: Ints  # (strata + 1,) first row of each stratum
    event_rows: Ints  # (events,)
    through: Ints  # (events,) slot that ends the risk set
    before: Ints  # (events,) slot just before the events tied with this one
    fraction: Floats  # (events,) Efron's share of the tied events already gone; 0 for Breslow
    entry_order: Ints  # (rows,) latest entry first, or empty without delayed entry
    absent: Ints  # (events,) slot that ends the rows yet to enter, in that order


_NONE = np.empty(0, dtype=np.uint64)


def logistic_layout(event: Floats) -> Layout:
    """For a yes/no outcome."""
    return Layout(True, event, _NONE, _NONE, _NONE, _NONE, np.empty(0), _NONE, _NONE)


def survival_layout(
    time: Floats, event: Floats, entry: Floats | None, strata: Ints | None, efron: bool
) -> Layout:
    """Rows must be sorted by stratum, then latest time first, with censored rows before tied events."""
    rows = len(time)
    opens = np.zeros(rows, dtype=bool)
    if strata is not None:
        opens[1:] = strata[1:] != strata[:-1]
    stratum = np.cumsum(opens)
    bounds = np.concatenate(([0], np.flatnonzero(opens), [rows]))

    event_rows = np.flatnonzero(event)
    event_time, event_stratum = time[event_rows], stratum[event_rows]
    new_tie = np.ones(len(event_rows), dtype=bool)
    new_tie[1:] = (event_time[1:] != event_time[:-1]) | (event_stratum[1:] != event_stratum[:-1])
    tie = np.cumsum(new_tie) - 1
    first, size = event_rows[new_tie][tie], np.bincount(tie)[tie]
    before = first + event_stratum
    fraction = (event_rows - first) / size if efron else np.zeros(len(event_rows))

    entry_order, absent = _NONE, _NONE
    if entry is not None:
        entry_order = np.lexsort((-entry, stratum)).astype(np.uint64)
        absent = np.empty(len(event_rows), dtype=np.uint64)
        latest_first = -entry[entry_order]
        for s in range(len(bounds) - 1):
            own = event_stratum == s
            waiting = np.searchsorted(latest_first[bounds[s] : bounds[s + 1]], -event_time[own], "right")
            absent[own] = bounds[s] + s + waiting

    # Unsigned positions spare the kernels a check for negative indices.
    return Layout(
        logistic=False,
        event=event,
        bounds=bounds.astype(np.uint64),
        event_rows=event_rows.astype(np.uint64),
        through=(before + size).astype(np.uint64),
        before=before.astype(np.uint64),
        fraction=fraction,
        entry_order=entry_order,
        absent=absent,
    )

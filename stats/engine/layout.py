"""An outcome as the kernels take it: its likelihood, and its risk sets as positions in a running sum."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cutlens.stats.arrays import Floats, Ints


class Likelihood(IntEnum):
    """The likelihoods that the kernels can evaluate. Each has a branch in `kernels.evaluate`."""

    COX = 0
    LOGISTIC = 1
    NORMAL = 2


class Layout(NamedTuple):
    """What the kernels know of an outcome. Only Cox's likelihood has risk sets; for others they are empty.

    Running sums restart in each stratum with a leading zero, so row i of stratum s ends at slot i + s + 1.
    """

    likelihood: int  # the value of a `Likelihood`; numba dispatches on a plain int much sooner
    event: Floats  # (rows,) 1 or 0; for the normal likelihood, the value measured
    bounds: Ints  # (strata + 1,) first row of each stratum
    event_rows: Ints  # (events,)
    through: Ints  # (events,) slot that ends the risk set
    before: Ints  # (events,) slot just before the events tied with this one
    fraction: Floats  # (events,) Efron's share of the tied events already gone; 0 for Breslow
    entry_order: Ints  # (rows,) latest entry first, or empty without delayed entry
    absent: Ints  # (events,) slot that ends the rows yet to enter, in that order
    weights: Floats  # (rows,) of each row's log-likelihood, or empty if all are 1
    # (events,) the mean weight of the events tied with each. Empty if the `weights` count patients: a row's
    # event is then listed as often as it counts.
    event_weights: Floats
    efron: bool = False


_NONE = np.empty(0, dtype=np.uint64)
_UNWEIGHTED = np.empty(0)


def independent_layout(likelihood: Likelihood, event: Floats, weights: Floats | None = None) -> Layout:
    """The layout of a likelihood that is a sum over rows, in any order."""
    no_risk_sets = (_NONE, _NONE, _NONE, _NONE, np.empty(0), _NONE, _NONE)
    weights = _UNWEIGHTED if weights is None else weights
    return Layout(likelihood.value, event, *no_risk_sets, weights, _UNWEIGHTED)


def survival_layout(
    time: Floats,
    event: Floats,
    entry: Floats | None,
    strata: Ints | None,
    efron: bool,
    weights: Floats | None = None,
) -> Layout:
    """The risk sets of Cox's likelihood, with ties by Efron's method or by Breslow's.

    Rows must be sorted by stratum, then latest time first, with censored rows before tied events.
    """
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
        likelihood=Likelihood.COX.value,
        event=event,
        bounds=bounds.astype(np.uint64),
        event_rows=event_rows.astype(np.uint64),
        through=(before + size).astype(np.uint64),
        before=before.astype(np.uint64),
        fraction=fraction,
        entry_order=entry_order,
        absent=absent,
        weights=_UNWEIGHTED if weights is None else weights,
        event_weights=_UNWEIGHTED if weights is None else np.bincount(tie, weights[event_rows])[tie] / size,
        efron=efron,
    )

"""A hinge's search in a resample, compiled whole: a grid of refits, halved about its peaks."""

import numpy as np

from cutlens.stats.arrays import Counts, Floats, kernel, spread
from cutlens.stats.engine import kernels
from cutlens.stats.engine.layout import Layout
from cutlens.stats.engine.loops import argmax
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.refits import Refits, found
from cutlens.stats.threshold.search.candidates import distinct, hinge_grid
from cutlens.stats.tolerances import LOOSE, REFINING, ROUGH, SAME_PEAK

_GRID_POINTS = 19
# A cell can hide a peak about this far above its ends. Halving it cuts that nearly threefold.
_MARGINS = (1.4, 0.5, 0.18, 0.06, 0.02)
_MOST_CELLS = 8  # halved in each round


@kernel
def _is_competitive(logliks: Floats, cell: int, floor: float) -> bool:
    """Whether an end of the `cell` reaches the `floor`, and it is among the highest cells."""
    height, higher = max(logliks[cell], logliks[cell + 1]), 0
    if height < floor:
        return False
    for other in range(len(logliks) - 1):
        rival = max(logliks[other], logliks[other + 1])
        higher += rival > height or (rival == height and other < cell)
    return higher < _MOST_CELLS


@kernel
def _middle(values: Floats, lower: float, upper: float) -> float:
    """The middle one of the ascending `values` inside a cell, which are its kinks; or else its midpoint."""
    below, inside = 0, 0
    for i in range(len(values)):
        below += values[i] <= lower
        inside += (values[i] > lower) & (values[i] < upper)
    return values[below + inside // 2] if inside else (lower + upper) / 2


@kernel
def _zoomed(
    cuts: Floats, logliks: Floats, betas: Floats, values: Floats, floor: float
) -> tuple[Floats, Floats, Floats]:
    """The profile with its competitive cells halved.

    A new cut's log-likelihood is NaN, and its coefficients are interpolated.
    """
    room, size, count = len(cuts) + _MOST_CELLS, betas.shape[1], 0
    new_cuts, new_logliks, new_betas = np.empty(room), np.empty(room), np.empty((room, size))
    for k in range(len(cuts)):
        new_cuts[count], new_logliks[count] = cuts[k], logliks[k]
        for a in range(size):
            new_betas[count, a] = betas[k, a]
        count += 1
        if k + 1 < len(cuts) and _is_competitive(logliks, k, floor):
            new_cuts[count], new_logliks[count] = _middle(values, cuts[k], cuts[k + 1]), np.nan
            along = (new_cuts[count] - cuts[k]) / (cuts[k + 1] - cuts[k])
            for a in range(size):
                new_betas[count, a] = betas[k, a] + along * (betas[k + 1, a] - betas[k, a])
            count += 1
    return new_cuts[:count], new_logliks[:count], new_betas[:count]


@kernel
def _best_bend(
    layout: Layout,
    columns: Floats,
    modifiers: Floats,
    marker: Floats,
    values: Floats,
    cuts: Floats,
    scale: float,
) -> float:
    """The best cut from the grid `cuts`, zoomed in among the distinct `values`; NaN if every fit fails."""
    logliks, betas = np.empty(len(cuts)), np.empty((len(cuts), len(columns)))
    for k in range(len(cuts)):
        logliks[k] = np.nan
        for a in range(len(columns)):
            betas[k, a] = np.nan
    expected, tolerance = np.empty((1, len(marker))), ROUGH
    for zoom in range(len(_MARGINS) + 2):
        first = 0
        while first < len(cuts):
            end = first
            while end < len(cuts) and np.isnan(logliks[end]):
                end += 1
            if end > first:
                heights, statuses = kernels.scan(
                    layout,
                    columns,
                    modifiers,
                    marker,
                    cuts[first:end],
                    scale,
                    tolerance,
                    betas[first:end],
                    expected,
                )
                for k in range(len(heights)):
                    logliks[first + k] = -np.inf if statuses[k] == kernels.FAILED else heights[k]
            first = end + 1
        best, last, tolerance = argmax(logliks), len(cuts) - 1, LOOSE
        if logliks[best] == -np.inf:
            return np.nan
        if zoom < len(_MARGINS):
            cuts, logliks, betas = _zoomed(cuts, logliks, betas, values, logliks[best] - _MARGINS[zoom])
            continue
        # An end of the range opens an interval, so it must not lose merely for having been fitted roughly.
        end = 0 if logliks[0] >= logliks[last] else last
        if zoom > len(_MARGINS) or end == best or logliks[end] < logliks[best] - ROUGH:
            return cuts[end] if logliks[end] > logliks[best] - SAME_PEAK else cuts[best]
        logliks[end], logliks[best], tolerance = np.nan, np.nan, REFINING
    return np.nan


class HingeRefits:
    """Called with how often a resample takes each row, it gives the hinge's best cutpoint there."""

    def __init__(self, design: Design) -> None:
        self._refits, self._min_share = Refits(design), design.model.min_share
        self._scale = 1 / float(spread(design.sample.marker))

    def __call__(self, counts: Counts) -> Floats:
        """(1,): the cutpoint. Raises `NotEstimableError` if there is none."""
        own = self._refits.resample(counts)
        grid = hinge_grid(own.marker, own.share, own.shown_names[0], self._min_share, _GRID_POINTS)
        data = own.layout, own.columns, own.modifiers, own.marker, distinct(np.sort(own.marker))
        return found(np.array([_best_bend(*data, grid, self._scale)]))

"""The search for one step or two in a resample, compiled whole.

Some anchors are fitted. Each fit promises a log-likelihood to the cuts near it, as in `nearby_gains`, and the
highest promise is refitted until none could beat the best fit. Cuts are given by their place among those
allowed. One step is searched as the upper of two whose lower never moves.
"""

import math

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Counts, Floats, Ints, kernel
from cutlens.stats.calibration import HOPELESS_ANCHOR, LARGEST_REFIT_GAIN, ONE_STEP_EVENTS, ONE_STEP_PATIENTS
from cutlens.stats.engine import kernels
from cutlens.stats.engine.layout import Layout, Likelihood
from cutlens.stats.engine.loops import exponentiate
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.refits import Refits, found
from cutlens.stats.threshold.search.candidates import StepCuts
from cutlens.stats.tolerances import LOOSE

_ANCHORS, _ANCHORS_OF_EACH = 13, 9  # of one step, and of each of two
_MOST_REFITS = 36
_LOWER, _UPPER, _SOURCE = 0, 1, 2  # of a fit or a promise: its two places, and the fit that it starts from


@kernel
def _crossing_gains(layout: Layout, moved: Ints, shifts: Floats, expected: Floats) -> Floats:
    """What each of the rows `moved` gains when its predictor moves by its shift: `Outcome.gain_of_shift`."""
    gains = np.empty(len(shifts))
    for k in range(len(shifts)):
        gains[k] = shifts[k]
    exponentiate(gains)
    for k, row in enumerate(moved):
        cost = expected[row] * (gains[k] - 1)
        if layout.likelihood == Likelihood.LOGISTIC:
            cost = math.log(1 + cost)
        elif layout.likelihood == Likelihood.NORMAL:
            cost = shifts[k] * (expected[row] + shifts[k] / 2)
        gains[k] = (layout.event[row] * shifts[k] - cost) * (
            layout.weights[row] if len(layout.weights) else 1.0
        )
    return gains


@kernel
def _nearby(
    layout: Layout, modifiers: Floats, effects: Floats, expected: Floats, order: Ints, lows: Ints, place: int
) -> Floats:
    """The gain from moving a step from its `place` to each cut, which has `lows` rows below it in `order`."""
    moved = order[lows[0] : lows[-1]]
    shifts, lowered = np.zeros(len(moved)), lows[place] - lows[0]
    for m in range(len(effects)):
        for k, row in enumerate(moved):
            shifts[k] += (effects[m] if k < lowered else -effects[m]) * modifiers[m, row]
    running, total = _crossing_gains(layout, moved, shifts, expected), 0.0
    for k in range(lowered - 1, -1, -1):
        running[k] = total = total + running[k]
    total = 0.0
    for k in range(lowered, len(moved)):
        running[k] = total = total + running[k]
    gains = np.empty(len(lows))
    for k in range(len(lows)):
        gain = 0.0 if k == place else running[lows[k] - lows[0] - (k > place)]
        gains[k] = gain if math.isfinite(gain) else -np.inf
    return gains


@kernel
def _highest(values: Floats) -> int:
    best = 0
    for k in range(len(values)):
        if values[k] > values[best]:
            best = k
    return best


@kernel
def _lowest(values: Floats) -> int:
    best = 0
    for k in range(len(values)):
        if values[k] < values[best]:
            best = k
    return best


@kernel
def _find(pairs: Ints, lower: int, upper: int) -> int:
    """Where these two places stand among the `pairs`; -1 if nowhere."""
    for k in range(len(pairs)):
        if pairs[k, _UPPER] == upper and pairs[k, _LOWER] == lower:
            return k
    return -1


@kernel
def _add_promises(
    promised: Ints,
    promises: Floats,
    fitted: Ints,
    firsts: tuple[int, int],
    lower_heights: Floats,
    upper_gains: Floats,
    first_upper: Ints,
    floor: float,
) -> float:
    """Keep the highest `promises`, of the pairs `promised`, with those of the last of the `fitted` added.

    Its neighbours start at the places `firsts`. Returns the `floor`, under which a promise cannot win.
    """
    most, weakest = upper_gains[_highest(upper_gains)], _lowest(promises)
    top = _highest(lower_heights)
    if firsts[1] + _highest(upper_gains) >= first_upper[firsts[0] + top]:
        floor = max(floor, lower_heights[top] + most - LARGEST_REFIT_GAIN)
    for i in range(len(lower_heights)):
        lower = firsts[0] + i
        if lower_heights[i] + most <= max(floor, promises[weakest]):
            continue
        for j in range(max(first_upper[lower] - firsts[1], 0), len(upper_gains)):
            promise, upper = lower_heights[i] + upper_gains[j], firsts[1] + j
            if promise <= max(floor, promises[weakest]) or _find(fitted, lower, upper) >= 0:
                continue
            slot = _find(promised, lower, upper)
            slot = weakest if slot < 0 else slot
            if promise > promises[slot]:
                promised[slot, _LOWER], promised[slot, _UPPER] = lower, upper
                promised[slot, _SOURCE], promises[slot] = len(fitted) - 1, promise
                weakest, floor = _lowest(promises), max(floor, promise - LARGEST_REFIT_GAIN)
    return floor


@kernel
def _best_steps(
    layout: Layout,
    columns: Floats,
    modifiers: Floats,
    marker: Floats,
    order: Ints,
    cuts: Floats,
    lows: Ints,
    first_upper: Ints,
    anchors: Floats,
    starts: Floats,
    reach: int,
    bounds: Floats,
) -> tuple[float, float]:
    """The best lower and upper cut; NaN if every fit fails. For one step, `first_upper` is just a zero.

    The `anchors` (anchors, 2) are shares of the way along the cuts. Their `starts` are overwritten with their
    coefficients, and their `bounds` with the most that each promises.
    """
    count, terms, size = len(anchors) + _MOST_REFITS, len(modifiers), len(columns)
    fitted, logliks, betas = np.zeros((count, 3), np.int64), np.empty(count), np.empty((count, size))
    promised, promises = np.full((_MOST_REFITS, 3), -1), np.full(_MOST_REFITS, -np.inf)
    expected, is_pair, done, floor = np.empty((1, len(marker))), len(first_upper) > 1, 0, -np.inf
    drift = np.zeros(size)
    last_lower = len(first_upper) - 1
    while first_upper[last_lower] == len(cuts):
        last_lower -= 1
    for turn in range(count):
        if turn < len(anchors):
            lower = min(round(anchors[turn, _LOWER] * (len(cuts) - 1)), last_lower)
            upper = max(round(anchors[turn, _UPPER] * (len(cuts) - 1)), first_upper[lower])
            if _find(fitted[:done], lower, upper) >= 0:
                continue
            # A resample's coefficients differ from the data's by much the same at the next anchor.
            start = starts[turn]
            for a in range(size):
                start[a], drift[a] = start[a] + drift[a], -start[a]
        else:
            slot = _highest(promises)
            if promises[slot] <= floor:
                break
            lower, upper, start = (
                promised[slot, _LOWER],
                promised[slot, _UPPER],
                betas[promised[slot, _SOURCE]],
            )
            promises[slot] = -np.inf
        for a in range(size):
            betas[done, a] = start[a]
        for m in range(terms * is_pair):
            for i in range(len(marker)):
                columns[size - 2 * terms + m, i] = modifiers[m, i] * (marker[i] > cuts[lower])
        heights, statuses = kernels.scan(
            layout,
            columns,
            modifiers,
            marker,
            cuts[upper : upper + 1],
            0.0,
            LOOSE,
            betas[done : done + 1],
            expected,
        )
        beta, loglik = betas[done], -np.inf if statuses[0] == kernels.FAILED else heights[0]
        fitted[done, _LOWER], fitted[done, _UPPER], logliks[done] = lower, upper, loglik
        done, floor = done + 1, max(floor, loglik - LARGEST_REFIT_GAIN)
        firsts = max(lower - reach, 0), max(upper - reach, 0)
        near = lows[firsts[0] : lower + reach * is_pair + 1], lows[firsts[1] : upper + reach + 1]
        effects = beta[size - terms * (1 + is_pair) : size - terms], beta[size - terms :]
        low = _nearby(layout, modifiers, effects[0], expected[0], order, near[0], lower - firsts[0])
        high = _nearby(layout, modifiers, effects[1], expected[0], order, near[1], upper - firsts[1])
        for k in range(len(low)):
            low[k] += loglik
        floor = _add_promises(promised, promises, fitted[:done], firsts, low, high, first_upper, floor)
        if turn < len(anchors):
            bounds[turn] = low[_highest(low)] + high[_highest(high)]
            for a in range(size):
                start[a], drift[a] = beta[a], drift[a] + beta[a]
    best = _highest(logliks[:done])
    if logliks[best] == -np.inf:
        return np.nan, np.nan
    return cuts[fitted[best, _LOWER]], cuts[fitted[best, _UPPER]]


class StepRefits:
    """Called with how often a resample takes each row, it gives the best cutpoint there, or the best two."""

    def __init__(self, design: Design) -> None:
        self._design, self._refits = design, Refits(design)
        sample = design.sample
        if design.cut_count == 1:
            cuts = len(StepCuts(sample, design.model.min_share).cuts)
            # A few cuts are all fitted, even if a resample has some more.
            self._points = 2 * cuts + 1 if cuts <= _ANCHORS else _ANCHORS
            self._anchors = np.outer(np.linspace(0, 1, self._points), [0.0, 1.0])
        else:
            self._points = _ANCHORS_OF_EACH
            self._anchors = np.column_stack(np.triu_indices(self._points)) / (self._points - 1)
        # The data's own fits are where those of every resample start.
        self._starts, bounds = (
            np.zeros((len(self._anchors), len(design.labels))),
            np.zeros(len(self._anchors)),
        )
        bounds[:] = np.nan
        self.in_the_data = self._search(np.ones(sample.rows, dtype=int), self._starts, bounds)
        is_large = sample.patients >= ONE_STEP_PATIENTS and sample.outcome.limiting_events >= ONE_STEP_EVENTS
        if is_large and not sample.outcome.needs_sandwich:
            drawn = design.shape.resample_size(sample.patients) / sample.patients
            is_hopeless = bounds < np.nanmax(bounds) - HOPELESS_ANCHOR / drawn
            self._anchors, self._starts = self._anchors[~is_hopeless], self._starts[~is_hopeless]

    def _search(self, counts: Counts, starts: Floats, bounds: Floats) -> Floats:
        own, design = self._refits.resample(counts), self._design
        allowed = StepCuts(own, design.model.min_share)
        cuts, lows = allowed.cuts, allowed.rows
        first_upper = allowed.first_upper() if design.cut_count == 2 else np.zeros(1, dtype=np.int64)
        if first_upper[0] == len(cuts):
            raise NotEstimableError("No two cutpoints leave three large enough groups.")
        data = own.layout, own.columns, own.modifiers, own.marker, allowed.order
        reach = math.ceil(len(cuts) / (self._points - 1))
        best = _best_steps(*data, cuts, lows, first_upper, self._anchors, starts, reach, bounds)
        return found(np.array(best[-design.cut_count :]))

    def __call__(self, counts: Counts) -> Floats:
        """The cutpoints, ascending. Raises `NotEstimableError` if there are none."""
        return self._search(counts, self._starts.copy(), np.empty(len(self._anchors)))

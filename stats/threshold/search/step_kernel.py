"""The compiled search for one step or two.

Some anchors are fitted. Each fit promises a log-likelihood to the cuts near it, as in `nearby_gains`, and the
highest promise is refitted until none could beat the best fit. Cuts are given by their place among those
allowed. One step is searched as the upper of two whose lower never moves.
"""

import math

import numpy as np

from cutlens.stats.arrays import Floats, Ints, kernel
from cutlens.stats.calibration import REFIT_MARGIN
from cutlens.stats.engine import kernels
from cutlens.stats.engine.layout import Layout, Likelihood
from cutlens.stats.engine.loops import argmax, exponentiate
from cutlens.stats.tolerances import LOOSE, ROUGH

_MOST_REFITS = 36
_SMALL_ROWS = 1000  # with more, the few patients who cross change a fit less in proportion
_LOWER, _UPPER, _REACH = 0, 1, 2
NEAR = 1 / 12  # of the cuts: the reach of a refit, and of anchors that lie close together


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
    layout: Layout,
    modifiers: Floats,
    effects: Floats,
    expected: Floats,
    order: Ints,
    lows: Ints,
    place: int,
    hope: float,
) -> Floats:
    """The gain from moving a step from its `place` to each cut, which has `lows` rows below it in `order`.

    Each row that crosses adds `hope`.
    """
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
        gains[k] = gain + hope * abs(lows[k] - lows[place]) if math.isfinite(gain) else -np.inf
    return gains


@kernel
def _find(pairs: Ints, lower: int, upper: int) -> int:
    """Where these two places stand among the `pairs`; -1 if nowhere."""
    for k in range(len(pairs)):
        if pairs[k, _UPPER] == upper and pairs[k, _LOWER] == lower:
            return k
    return -1


@kernel
def _best_untried(
    fitted: Ints,
    firsts: tuple[int, int],
    lower_gains: Floats,
    upper_gains: Floats,
    first_upper: Ints,
    least: float,
) -> tuple[float, int, int]:
    """The highest gain above `least`, and its places, among the allowed pairs that are not yet `fitted`.

    The gains are of the cuts from the places `firsts` on. Without such a pair the gain is minus infinity.
    """
    leaders, leader = (
        np.empty(len(upper_gains), np.int64),
        len(upper_gains) - 1,
    )  # the best from each place on
    for j in range(len(upper_gains) - 1, -1, -1):
        leaders[j] = leader = j if upper_gains[j] >= upper_gains[leader] else leader
    best, top = (-np.inf, 0, 0), argmax(lower_gains)
    for turn in range(-1, len(lower_gains)):
        i = top if turn < 0 else turn  # which goes first, so that it rules out most of the others
        lower, first = firsts[0] + i, max(first_upper[firsts[0] + i] - firsts[1], 0)
        if first >= len(leaders) or lower_gains[i] + upper_gains[leaders[first]] <= least:
            continue
        is_taken = _find(fitted, lower, firsts[1] + leaders[first]) >= 0
        for j in range(first, len(leaders)) if is_taken else range(leaders[first], leaders[first] + 1):
            gain = lower_gains[i] + upper_gains[j]
            if gain > least and _find(fitted, lower, firsts[1] + j) < 0:
                least, best = gain, (gain, lower, firsts[1] + j)
    return best


@kernel
def best_steps(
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
    bounds: Floats,
) -> tuple[float, float]:
    """The best lower and upper cut; NaN if every fit fails. For one step, `first_upper` is just a zero.

    The `anchors` (anchors, 3) have their two places and their reach, as shares of the cuts. Their `starts`
    are overwritten with their coefficients, and their `bounds` with the most that each promises.
    """
    count, terms, size, rows = len(anchors) + _MOST_REFITS, len(modifiers), len(columns), len(marker)
    # By fit: its places, and the pair that it promises most to.
    fitted, promised = np.empty((count, 2), np.int64), np.empty((count, 2), np.int64)
    promises, betas, drift = np.empty(count), np.empty((count, size)), np.zeros(size)
    expected, is_pair, last_lower = np.empty((1, rows)), len(first_upper) > 1, len(first_upper) - 1
    while first_upper[last_lower] == len(cuts):
        last_lower -= 1
    margin, tolerance = REFIT_MARGIN * min(1.0, _SMALL_ROWS / rows), LOOSE * max(1.0, rows / _SMALL_ROWS / 2)
    done, best, best_cuts = 0, -np.inf, (np.nan, np.nan)
    for turn in range(count):
        is_anchor = turn < len(anchors)
        if is_anchor:
            lower = min(round(anchors[turn, _LOWER] * (len(cuts) - 1)), last_lower)
            upper = max(round(anchors[turn, _UPPER] * (len(cuts) - 1)), first_upper[lower])
            start = starts[turn]
        else:
            source = argmax(promises[:done])
            if promises[source] <= best - margin:
                break
            lower, upper, start = promised[source, _LOWER], promised[source, _UPPER], betas[source]
            promises[source] = -np.inf
        if _find(fitted[:done], lower, upper) >= 0:
            continue

        # A resample's coefficients differ from the data's by much the same from one anchor to the next.
        beta = betas[done]
        for a in range(size):
            beta[a] = start[a] + drift[a] * is_anchor
        for m in range(terms * is_pair):
            for i in range(rows):
                columns[size - 2 * terms + m, i] = modifiers[m, i] * (marker[i] > cuts[lower])
        enough = max(tolerance, ROUGH) if is_anchor else tolerance
        cut, own = cuts[upper : upper + 1], betas[done : done + 1]
        logliks, statuses = kernels.scan(layout, columns, modifiers, marker, cut, 0.0, enough, own, expected)
        loglik = -np.inf if statuses[0] == kernels.FAILED else logliks[0]
        fitted[done, _LOWER], fitted[done, _UPPER] = lower, upper
        if loglik > best:
            best, best_cuts = loglik, (cuts[lower], cuts[upper])

        reach = math.ceil(len(cuts) * (anchors[turn, _REACH] if is_anchor else NEAR))
        firsts, below = (max(lower - reach, 0), max(upper - reach, 0)), lows[lower] * is_pair
        near = lows[firsts[0] : lower + reach * is_pair + 1], lows[firsts[1] : upper + reach + 1]
        effects = beta[size - terms * (1 + is_pair) : size - terms], beta[size - terms :]
        # A refit can add more, the more of a group has changed: about 1 for each term, if all of it has.
        middle, hope = lows[upper] - below, terms * is_anchor
        hopes = hope / min(lows[lower], middle), hope / min(middle, rows - lows[upper])
        low = _nearby(layout, modifiers, effects[0], expected[0], order, near[0], lower - firsts[0], hopes[0])
        high = _nearby(
            layout, modifiers, effects[1], expected[0], order, near[1], upper - firsts[1], hopes[1]
        )
        gain, promised[done, _LOWER], promised[done, _UPPER] = _best_untried(
            fitted[: done + 1], firsts, low, high, first_upper, best - margin - loglik
        )
        promises[done], done = loglik + gain, done + 1
        if is_anchor:
            bounds[turn] = loglik + low[argmax(low)] + high[argmax(high)]
            for a in range(size):
                drift[a], start[a] = beta[a] - start[a], beta[a]
    return best_cuts

"""The compiled inner loops: risk-set sums, the likelihood, Newton's method and the cutpoint scan.

All are O(rows). Arrays must be C-contiguous doubles, and columns should be on a scale near 1.
"""

import math

import numpy as np

from cutlens.stats.arrays import Floats, Ints, kernel
from cutlens.stats.engine.layout import Layout, Likelihood
from cutlens.stats.engine.loops import exponentiate, highest_if_extreme, log_of_product

CONVERGED, SINGULAR, FAILED = 0, 1, 2

_MAX_STEPS = 60
_MAX_HALVINGS = 25
_MAX_MOVE = 4.0  # longest Newton step in any standardised coefficient, before it has grown larger itself
_PIVOT = 1e-13  # per row: information below this is rounding error
_RUNAWAY = 12.0  # a standardised coefficient this large is no place to start the next fit from


@kernel
def risk_sums(layout: Layout, values: Floats) -> Floats:
    """(k, rows) -> (k, events): each column summed over each event's risk set."""
    strata, events = len(layout.bounds) - 1, len(layout.event_rows)
    sums = np.empty((values.shape[0], events))
    running, second = np.empty(values.shape[1] + strata), np.empty(values.shape[1] + strata)
    bounds, through, before, fraction = layout.bounds, layout.through, layout.before, layout.fraction
    # A running sum waits on its own last addition, so two cost no more than one.
    for k in range(0, len(values), 2):
        j = min(k + 1, len(values) - 1)
        for s in range(strata):
            total, other, shift = 0.0, 0.0, np.uint64(s + 1)
            running[bounds[s] + np.uint64(s)] = second[bounds[s] + np.uint64(s)] = 0.0
            for i in range(bounds[s], bounds[s + 1]):
                total += values[k, i]
                other += values[j, i]
                running[i + shift], second[i + shift] = total, other
        for e in range(events):
            last, first, gone = through[e], before[e], fraction[e]
            sums[k, e] = (1 - gone) * running[last] + gone * running[first]
            sums[j, e] = (1 - gone) * second[last] + gone * second[first]
    for k in range(len(values)):
        if len(layout.entry_order):
            for s in range(strata):
                total, shift = 0.0, np.uint64(s + 1)
                for i in range(bounds[s], bounds[s + 1]):
                    total += values[k, layout.entry_order[i]]
                    running[i + shift] = total
            for e in range(events):
                sums[k, e] -= running[layout.absent[e]]
    return sums


@kernel
def exposure(layout: Layout, per_event: Floats) -> Floats:
    """(k, events) -> (k, rows): sums over the events at which each row is at risk; `risk_sums` transposed."""
    strata, rows = len(layout.bounds) - 1, len(layout.event)
    sums = np.empty((per_event.shape[0], rows))
    slots = np.empty(rows + strata)
    bounds, through, before, fraction = layout.bounds, layout.through, layout.before, layout.fraction
    one = np.uint64(1)
    for k in range(per_event.shape[0]):
        for i in range(len(slots)):
            slots[i] = 0.0
        for e in range(per_event.shape[1]):
            slots[through[e]] += (1 - fraction[e]) * per_event[k, e]
            if fraction[e] > 0:
                slots[before[e]] += fraction[e] * per_event[k, e]
        for s in range(strata):
            total, i, shift = 0.0, bounds[s + 1], np.uint64(s)
            while i > bounds[s]:
                total += slots[i + shift]
                i -= one
                sums[k, i] = total
        if len(layout.entry_order):
            for i in range(len(slots)):
                slots[i] = 0.0
            for e in range(per_event.shape[1]):
                slots[layout.absent[e]] += per_event[k, e]
            for s in range(strata):
                total, i, shift = 0.0, bounds[s + 1], np.uint64(s)
                while i > bounds[s]:
                    total += slots[i + shift]
                    i -= one
                    sums[k, layout.entry_order[i]] -= total
    return sums


@kernel
def _independent_rows(layout: Layout, expected: Floats, variances: Floats) -> float:
    """The normal or logistic log-likelihood. Turns the predictors in `expected` into means, and fills
    `variances`, which have any weights in them."""
    event, weights, loglik = layout.event, layout.weights, 0.0
    if layout.likelihood == Likelihood.NORMAL:
        for i in range(len(event)):
            loglik -= weights[i] * (event[i] - expected[i]) ** 2 / 2
            variances[i] = weights[i]
        return loglik
    odds, divisors = variances, np.empty(len(event))
    for i in range(len(event)):
        odds[i] = -abs(expected[i])
    exponentiate(odds)
    for i in range(len(event)):
        divisors[i] = 1 + odds[i]
    for i in range(len(weights)):
        loglik += weights[i] * (event[i] * expected[i] - max(expected[i], 0.0) - math.log(divisors[i]))
    if not len(weights):
        for i in range(len(event)):
            loglik += (event[i] - (expected[i] > 0)) * expected[i]
        loglik -= log_of_product(divisors)
    for i in range(len(event)):
        share = 1 / divisors[i]
        expected[i] = (1.0 if expected[i] > 0 else odds[i]) * share
        variances[i] = odds[i] * share * share
    for i in range(len(weights)):
        variances[i] *= weights[i]
    return loglik


@kernel
def _cox_rows(layout: Layout, columns: Floats, expected: Floats, weighted: Floats) -> tuple[float, Floats]:
    """Cox's partial log-likelihood, and each column's mean in each risk set (size + 1, events).

    Turns the predictors in `expected` into expected events, which also fill the last row of `weighted`. With
    weights, that row has them too, and each mean has the root of its event's.
    """
    size, rows = columns.shape
    event, weights, risks = layout.event, layout.weights, weighted[size]
    loglik, top = 0.0, highest_if_extreme(expected)
    for i in range(rows):
        risks[i] = expected[i] - top
        loglik += event[i] * risks[i]
    for i in range(len(weights)):
        loglik += (weights[i] - 1) * event[i] * risks[i]
    exponentiate(risks)
    for i in range(rows):
        expected[i] = risks[i]
    for i in range(len(weights)):
        risks[i] *= weights[i]
    for a in range(size):
        for i in range(rows):
            weighted[a, i] = risks[i] * columns[a, i]
    means = risk_sums(layout, weighted)
    hazard = np.empty((1, means.shape[1]))
    for e in range(means.shape[1]):
        hazard[0, e] = 1 / means[size, e]
    for a in range(size):
        for e in range(means.shape[1]):
            means[a, e] *= hazard[0, e]
    if not len(layout.event_weights):
        loglik -= log_of_product(means[size])
    for e, event_weight in enumerate(layout.event_weights):
        loglik -= event_weight * math.log(means[size, e])
        hazard[0, e] *= event_weight
        for a in range(size):
            means[a, e] *= math.sqrt(event_weight)
    cumulative = exposure(layout, hazard)[0]
    for i in range(rows):
        risks[i] *= cumulative[i]
    for i in range(rows):
        expected[i] *= cumulative[i]
    return loglik, means


@kernel
def _cross_products(columns: Floats, weights: Floats, means: Floats, information: Floats) -> None:
    """Fill `information` with the weighted products of the `columns`, less those of their `means`.

    Four are summed at once, which reads each column a quarter as often.
    """
    for a in range(len(columns)):
        for b in range(0, a + 1, 4):
            c, d, e = min(b + 1, a), min(b + 2, a), min(b + 3, a)
            with_b = with_c = with_d = with_e = 0.0
            for i in range(len(weights)):
                own = weights[i] * columns[a, i]
                with_b, with_c = with_b + own * columns[b, i], with_c + own * columns[c, i]
                with_d, with_e = with_d + own * columns[d, i], with_e + own * columns[e, i]
            for i in range(means.shape[1]):
                own = means[a, i]
                with_b, with_c = with_b - own * means[b, i], with_c - own * means[c, i]
                with_d, with_e = with_d - own * means[d, i], with_e - own * means[e, i]
            for other, product in ((b, with_b), (c, with_c), (d, with_d), (e, with_e)):
                information[a, other] = information[other, a] = product


@kernel
def evaluate(
    layout: Layout, columns: Floats, beta: Floats, score: Floats, information: Floats, expected: Floats
) -> float:
    """The log-likelihood at `beta`. Fills `score`, `information` and each row's `expected` events."""
    size, rows = columns.shape
    event, weights = layout.event, layout.weights
    weighted = np.empty((size + 1, rows))
    for i in range(rows):
        expected[i] = 0.0
    for a in range(size):
        coefficient = beta[a]
        for i in range(rows):
            expected[i] += coefficient * columns[a, i]

    if layout.likelihood == Likelihood.COX:
        loglik, means = _cox_rows(layout, columns, expected, weighted)
    else:
        loglik, means = _independent_rows(layout, expected, weighted[size]), np.empty((size + 1, 0))

    for a in range(size):
        total = 0.0
        if len(weights):
            for i in range(rows):
                total += weights[i] * columns[a, i] * (event[i] - expected[i])
        else:
            for i in range(rows):
                total += columns[a, i] * (event[i] - expected[i])
        score[a] = total
    _cross_products(columns, weighted[size], means, information)
    return loglik


@kernel
def solve(matrix: Floats, vector: Floats, floor: float, solution: Floats) -> bool:
    """Cholesky solve that gives 0 to each variable whose pivot is under `floor`; False if there was one."""
    size = len(vector)
    factor = np.empty((size, size))
    regular = True
    for a in range(size):
        for b in range(a + 1):
            total = matrix[a, b]
            for k in range(b):
                total -= factor[a, k] * factor[b, k]
            if b < a:
                factor[a, b] = total * factor[b, b]
            elif total > floor:
                factor[a, a] = 1 / math.sqrt(total)  # the diagonal holds reciprocals
            else:
                factor[a, a], regular = 0.0, False
        total = vector[a]
        for k in range(a):
            total -= factor[a, k] * solution[k]
        solution[a] = total * factor[a, a]
    for a in range(size - 1, -1, -1):
        total = solution[a]
        for k in range(a + 1, size):
            total -= factor[k, a] * solution[k]
        solution[a] = total * factor[a, a]
    return regular


@kernel
def newton(
    layout: Layout, columns: Floats, beta: Floats, tolerance: float, information: Floats, expected: Floats
) -> tuple[float, int]:
    """Maximise from `beta`, in place, until the Newton decrement is under `tolerance`.

    The last step is taken without evaluating it and its predicted gain is added to the log-likelihood, so
    a loose tolerance still gives a close maximum. `information` and `expected` are from before that step.
    """
    size = len(beta)
    score, step = np.empty(size), np.zeros(size)
    best, steps, halvings = -np.inf, 0, 0
    while steps < _MAX_STEPS and halvings < _MAX_HALVINGS:
        loglik = evaluate(layout, columns, beta, score, information, expected)
        if not (math.isfinite(loglik) and loglik >= best - 1e-11 * abs(best)):
            for a in range(size):
                step[a] /= 2
                beta[a] -= step[a]
            halvings += 1
            continue
        best, steps, halvings = loglik, steps + 1, 0
        regular = solve(information, score, _PIVOT * columns.shape[1], step)
        decrement, stretch = 0.0, 1.0
        for a in range(size):
            decrement += score[a] * step[a]
            stretch = max(stretch, abs(step[a]) / max(_MAX_MOVE, abs(beta[a])))
        if layout.likelihood == Likelihood.NORMAL:
            stretch = 1.0  # it is quadratic, so one whole step reaches the top
        for a in range(size):
            step[a] /= stretch
            beta[a] += step[a]
        if decrement < tolerance:
            return best + decrement / 2, CONVERGED if regular else SINGULAR
    return best, FAILED


@kernel
def scan(
    layout: Layout,
    columns: Floats,
    modifiers: Floats,
    marker: Floats,
    cuts: Floats,
    hinge_scale: float,
    tolerance: float,
    betas: Floats,
    expected: Floats,
) -> tuple[Floats, Ints]:
    """Fit at each cut in turn; returns the log-likelihoods and statuses, and fills `betas`.

    The last columns are overwritten with `modifiers` times the hinge (multiplied by `hinge_scale`), or times
    the step if that is 0. A row of `betas` is the start for its cut; NaN there continues from the cut before.
    `expected` is (cuts, rows), or (1, rows) where only the last is wanted.
    """
    size, rows = columns.shape
    first = size - modifiers.shape[0]
    logliks, statuses = np.empty(len(cuts)), np.empty(len(cuts), dtype=np.int64)
    information, beta = np.empty((size, size)), np.zeros(size)
    for k in range(len(cuts)):
        cut = cuts[k]
        for m in range(modifiers.shape[0]):
            if hinge_scale > 0:
                for i in range(rows):
                    columns[first + m, i] = modifiers[m, i] * max(marker[i] - cut, 0.0) * hinge_scale
            else:
                for i in range(rows):
                    columns[first + m, i] = modifiers[m, i] * (marker[i] > cut)
        largest = 0.0
        for a in range(size):
            if not math.isnan(betas[k, a]):
                beta[a] = betas[k, a]
            elif hinge_scale > 0 and k > 1:
                # A hinge's coefficients change smoothly with the cut, so their trend is the better start.
                stride = min((cut - cuts[k - 1]) / (cuts[k - 1] - cuts[k - 2]), 2.0)
                beta[a] += stride * (betas[k - 1, a] - betas[k - 2, a])
            largest = max(largest, abs(beta[a]))
        own = expected[min(k, len(expected) - 1)]
        for attempt in range(2):
            cold = attempt == 1 or largest > _RUNAWAY
            if cold:
                for a in range(size):
                    beta[a] = 0.0
            logliks[k], statuses[k] = newton(layout, columns, beta, tolerance, information, own)
            if cold or statuses[k] == CONVERGED:
                break
        for a in range(size):
            betas[k, a] = beta[a]
    return logliks, statuses

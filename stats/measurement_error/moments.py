"""Zhu & Huang's corrected estimating functions for the Cox model, of any order, and their quadratic form.

Everything here is on the standardised scale, with the mismeasured columns first.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from cutlens.stats.arrays import Floats, Ints, independent_rows, kernel
from cutlens.stats.engine.kernels import exposure, risk_sums, solve
from cutlens.stats.engine.layout import Layout
from cutlens.stats.engine.loops import exponentiate, highest_if_extreme
from cutlens.stats.engine.regression import rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.numerics.solvers import DELTA
from cutlens.stats.sample import Sample

Subset = Literal["all", "first-element", "first-row", "highest-order"]
Index = tuple[int, ...]  # the columns multiplied together in one function
_NUDGE = 1e-5


class Polynomials(NamedTuple):
    """The functions h(W; b) as sums of terms: constant * derivative ratio * product of shifts * monomial of
    W.

    With exp(-Omega) = F(b'Sb / 2), differentiating exp(b'W - Omega) sends each index to W, to a shift (Sb),
    or into a pair that gives an entry of S. A term's ratio is F's derivative of order `blocks`, over F.
    """

    function: Ints
    monomial: Ints
    constant: Floats
    blocks: Ints
    shifts: Ints  # (terms, 4) columns of Sb, padded with -1
    monomials: Floats  # (monomials, rows)
    covariance: Floats  # S, of one reading
    counts: Floats  # the distinct numbers of readings
    group: Ints  # (rows,) position in `counts`
    laplace: bool


@kernel
def _functions(table: Polynomials, b: Floats, values: Floats, log_weight: Floats) -> bool:
    """Fill `values` with h(W; b) and `log_weight` with -Omega(b); False where Omega does not exist."""
    size, rows, groups = len(b), values.shape[1], len(table.counts)
    shift, half_square = np.zeros(size), 0.0
    for a in range(size):
        for c in range(size):
            shift[a] += table.covariance[a, c] * b[c]
        half_square += shift[a] * b[a] / 2
    ratios, log_f = np.ones((5, groups)), np.empty(groups)
    for g in range(groups):
        count = table.counts[g]
        room = count * count - half_square
        if table.laplace and room <= 0:
            return False
        log_f[g] = count * math.log(room / count**2) if table.laplace else -half_square / count
        for r in range(1, 5):
            ratios[r, g] = ratios[r - 1, g] * (-(count - r + 1) / room if table.laplace else -1 / count)
    for i in range(rows):
        log_weight[i] = log_f[table.group[i]]
    for f in range(values.shape[0]):
        for i in range(rows):
            values[f, i] = 0.0
    for t in range(len(table.function)):
        factor = table.constant[t]
        for s in range(4):
            if table.shifts[t, s] >= 0:
                factor *= shift[table.shifts[t, s]]
        target, monomial, ratio = (
            values[table.function[t]],
            table.monomials[table.monomial[t]],
            ratios[table.blocks[t]],
        )
        if groups == 1:
            factor *= ratio[0]
            for i in range(rows):
                target[i] += factor * monomial[i]
        else:
            for i in range(rows):
                target[i] += factor * ratio[table.group[i]] * monomial[i]
    return True


@kernel
def _contributions(
    layout: Layout,
    table: Polynomials,
    columns: Floats,
    at_zero: Floats,
    b: Floats,
    omega: Floats,
    total: Floats,
    weighted: Floats,
) -> bool:
    """Fill `total` with the estimating functions and, unless it is empty, `omega` with each row's share.
    `weighted` is scratch space, (functions + 1, rows)."""
    count, rows = at_zero.shape
    weight = weighted[count]
    if not _functions(table, b, weighted[:count], weight):
        return False
    for a in range(len(b)):
        for i in range(rows):
            weight[i] += b[a] * columns[a, i]
    top = highest_if_extreme(weight)
    for i in range(rows):
        weight[i] = max(weight[i] - top, -300.0)
    exponentiate(weight)
    for f in range(count):
        for i in range(rows):
            weighted[f, i] *= weight[i]
    means = risk_sums(layout, weighted)
    events = means.shape[1]
    for e in range(events):
        means[count, e] = 1 / means[count, e]
    for f in range(count):
        running = 0.0
        for e in range(events):
            means[f, e] *= means[count, e]
            running += at_zero[f, layout.event_rows[e]] - means[f, e]
        total[f] = running
    if omega.size == 0:
        return True

    hazards = np.empty((count + 1, events))
    for f in range(count):
        for e in range(events):
            hazards[f, e] = means[f, e] * means[count, e]
    for e in range(events):
        hazards[count, e] = means[count, e]
    exposed = exposure(layout, hazards)
    for f in range(count):
        for i in range(rows):
            omega[f, i] = weight[i] * exposed[f, i] - weighted[f, i] * exposed[count, i]
    first = 0
    while first < events:
        last = first + 1
        while last < events and layout.before[last] == layout.before[first]:
            last += 1
        for f in range(count if last > first + 1 else 0):
            tied_sum = 0.0
            for e in range(first, last):
                tied_sum += means[f, e]
            for e in range(first, last):
                means[f, e] = tied_sum / (last - first)
        first = last
    for f in range(count):
        for e, row in enumerate(layout.event_rows):
            omega[f, row] += at_zero[f, row] - means[f, e]
    return True


@kernel
def _at_points(
    layout: Layout, table: Polynomials, columns: Floats, at_zero: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """A table of one function at each of `points`: its totals (points, 1) and shares (points, rows)."""
    rows = columns.shape[1]
    totals, shares, scratch = np.empty((len(points), 1)), np.empty((len(points), rows)), np.empty((2, rows))
    for k in range(len(points)):
        if not _contributions(
            layout, table, columns, at_zero, points[k], shares[k : k + 1], totals[k], scratch
        ):
            totals[k, 0] = np.nan
    return totals, shares


def _indices(size: int, order: int, subset: Subset) -> list[Index]:
    every = [
        index
        for k in range(1, order + 1)
        for index in itertools.combinations_with_replacement(range(size), k)
    ]
    if subset == "all":
        return every
    if subset == "highest-order":
        return [index for index in every if len(index) in (1, order)]
    return [
        index
        for index in every
        if len(index) == 1 or (index[-1] if subset == "first-element" else index[0]) == 0
    ]


def _expansions(index: Index, noisy: int) -> Iterator[tuple[Index, Index, tuple[Index, ...]]]:
    """Every way to send the indices to (W, shifts, pairs); only mismeasured columns shift or pair."""
    if not index:
        yield (), (), ()
        return
    head, rest = index[0], index[1:]
    for plain, shifts, pairs in _expansions(rest, noisy):
        yield (head, *plain), shifts, pairs
        if head < noisy:
            yield plain, (head, *shifts), pairs
    for k, partner in enumerate(rest):
        if partner < noisy:
            for plain, shifts, pairs in _expansions(rest[:k] + rest[k + 1 :], noisy):
                yield plain, shifts, ((head, partner), *pairs)


class _FunctionIndex(NamedTuple):
    function: Ints
    monomial: Ints
    multiplicity: Floats
    blocks: Ints
    shifts: Ints
    pairs: Ints  # (terms, 2, 2), padded with -1
    monomials: list[Index]
    kind: Ints  # of each term; those of a kind change alike with the coefficients
    first_of_kind: Ints


@cache
def _layout(indices: tuple[Index, ...], noisy: int) -> _FunctionIndex:
    terms: Counter[tuple[int, Index, Index, tuple[Index, ...]]] = Counter(
        (f, *parts) for f, index in enumerate(indices) for parts in _expansions(index, noisy)
    )
    monomials = sorted({plain for _, plain, _, _ in terms})
    place = {monomial: k for k, monomial in enumerate(monomials)}
    kinds = [(term[2], len(term[3])) for term in terms]
    distinct = sorted(set(kinds))
    return _FunctionIndex(
        np.array([term[0] for term in terms]),
        np.array([place[term[1]] for term in terms]),
        np.array(list(terms.values()), dtype=float),
        np.array([len(term[2]) + len(term[3]) for term in terms]),
        np.array([[*term[2], -1, -1, -1, -1][:4] for term in terms]),
        np.array([[*term[3], (-1, -1), (-1, -1)][:2] for term in terms]),
        monomials,
        np.array([distinct.index(kind) for kind in kinds]),
        np.array([kinds.index(kind) for kind in distinct]),
    )


class Problem:
    """A Cox model with mismeasured columns, standardised. `back` takes coefficients to the data's units."""

    def __init__(self, sample: Sample, back: Floats | None = None) -> None:
        assert sample.error is not None
        self.sample, self.error, self.outcome = sample, sample.error, sample.survival
        raw = np.vstack([sample.markers, sample.adjusters])
        self.back = rescale(self.outcome, raw)[1] if back is None else back
        self.columns = self.back @ (raw - raw.mean(axis=1, keepdims=True))
        self.size, self.noisy = len(raw), len(self.error.covariance)
        self.covariance = np.zeros((self.size, self.size))
        self.covariance[: self.noisy, : self.noisy] = self.error.covariance
        self.covariance = self.back @ self.covariance @ self.back


class Moments:
    """The estimating functions for `indices`: the first `size` are the corrected score itself."""

    def __init__(self, problem: Problem, indices: tuple[Index, ...], variance_factor: float = 1.0) -> None:
        self.problem, self.indices = problem, indices
        layout, columns = _layout(indices, problem.noisy), problem.columns
        self._terms = layout
        covariance = problem.covariance * variance_factor
        padded = np.ones((problem.size + 1,) * 2)
        padded[:-1, :-1] = covariance
        constant = layout.multiplicity * padded[layout.pairs[..., 0], layout.pairs[..., 1]].prod(axis=1)
        counts, group = np.unique(problem.error.counts, return_inverse=True)
        monomials = np.array([columns[list(monomial)].prod(axis=0) for monomial in layout.monomials])
        laplace = problem.error.distribution == "laplace"
        self.table = Polynomials(
            layout.function,
            layout.monomial,
            constant,
            layout.blocks,
            layout.shifts,
            monomials,
            covariance,
            counts,
            group,
            laplace,
        )
        self.at_zero = np.empty((len(indices), columns.shape[1]))
        _functions(self.table, np.zeros(problem.size), self.at_zero, np.empty(columns.shape[1]))
        self._scratch = np.empty((len(indices) + 1, columns.shape[1]))
        self.influence = problem.error.relative_influence if variance_factor == 1 else None
        self.nudged = None if self.influence is None else Moments(problem, indices, 1 + _NUDGE)

    @property
    def spare(self) -> int:
        """How many more functions there are than terms."""
        return len(self.indices) - self.problem.size

    @classmethod
    def of_order(cls, problem: Problem, order: int, subset: Subset = "all") -> "Moments":
        """The `subset` of the functions up to `order`, less repeats such as an indicator's square."""
        every = cls(problem, tuple(_indices(problem.size, order, subset)))
        centred = every.at_zero - every.at_zero.mean(axis=1, keepdims=True)
        gram = centred @ centred.T
        varies = np.diag(gram) > 1e-10 * centred.shape[1]
        keep = independent_rows(gram * np.outer(varies, varies), 1e-8)
        return every if keep.all() else cls(problem, tuple(itertools.compress(every.indices, keep)))

    def _evaluate(self, b: Floats, omega: Floats) -> Floats:
        checkpoint()
        total = np.empty(len(self.indices))
        if not _contributions(
            self.problem.outcome.layout,
            self.table,
            self.problem.columns,
            self.at_zero,
            b,
            omega,
            total,
            self._scratch,
        ):
            total[:] = omega[:] = np.nan
        return total

    def __call__(self, b: Floats) -> Floats:
        """The functions at `b`; NaN beyond the range in which a Laplace error has a correction."""
        return self._evaluate(b, np.empty((0, 0)))

    def with_variance(self, b: Floats) -> tuple[Floats, Floats]:
        """The functions and their covariance, which includes that of an estimated error variance."""
        omega = np.empty_like(self.at_zero)
        total = self._evaluate(b, omega)
        if self.nudged is not None and self.influence is not None:
            omega += np.outer((self.nudged(b) - total) / _NUDGE, self.influence)
        return total, omega @ omega.T - total[:, None] * (total / self.problem.sample.rows)

    def _quadratic(self, b: Floats) -> tuple[float, Floats]:
        """Q(b), and the weights of the functions in it."""
        total, variance = self.with_variance(b)
        weights = np.empty(len(total))
        if not solve(variance, total, 1e-11 * variance[0, 0], weights):
            return math.inf, weights
        return float(total @ weights), weights

    def quadratic(self, b: Floats) -> float:
        """The quadratic inference function Q(b); infinite where it does not exist."""
        return self._quadratic(b)[0]

    def _combined(self, weights: Floats, points: Floats) -> tuple[Floats, Floats]:
        """One weighted sum of the functions at each of `points`: its totals, and each row's shares."""
        table, first = self.table, self._terms.first_of_kind
        mixture = np.zeros((len(first), len(table.monomials)))
        np.add.at(mixture, (self._terms.kind, table.monomial), weights[table.function] * table.constant)
        combined = table._replace(
            function=np.zeros_like(first),
            monomial=np.arange(len(first)),
            constant=np.ones(len(first)),
            blocks=table.blocks[first],
            shifts=table.shifts[first],
            monomials=mixture @ table.monomials,
        )
        problem, at_zero = self.problem, weights[None] @ self.at_zero
        totals, shares = _at_points(problem.outcome.layout, combined, problem.columns, at_zero, points)
        return totals[:, 0], shares

    def quadratic_and_slope(self, b: Floats) -> tuple[float, Callable[[], Floats]]:
        """Q(b), and a function that gives its gradient there for about the cost of Q itself.

        Q is the maximum over weights w of 2 w'total - w'variance w. So its gradient is that of this
        expression with w held, in which the many functions enter as a single sum.
        """
        value, weights = self._quadratic(b)

        def slope() -> Floats:
            points = b + np.eye(len(b) + 1, len(b), -1) * DELTA
            totals, shares = self._combined(weights, points)
            if self.nudged is not None and self.influence is not None:
                change = (self.nudged._combined(weights, points)[0] - totals) / _NUDGE
                shares += np.outer(change, self.influence)
            held = 2 * totals - np.einsum("kn,kn->k", shares, shares) + totals**2 / self.problem.sample.rows
            return (held[1:] - held[0]) / DELTA

        return value, slope

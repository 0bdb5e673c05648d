"""The search over pairs of cutpoints: a grid of anchors, and then the pairs that promise to beat them."""

import numpy as np

from cutlens.stats.arrays import Floats, Ints, standardise, thin
from cutlens.stats.calibration import LARGEST_REFIT_GAIN
from cutlens.stats.engine import kernels
from cutlens.stats.engine.regression import rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.shapes.base import Profile, Surface
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.candidates import Pairs
from cutlens.stats.threshold.search.nearby_gains import NearbyGains
from cutlens.stats.tolerances import LOOSE

_BATCH_CELLS = 4_000_000  # pairs times rows whose expected events are held at once
_MOST_NEIGHBOURS = 200  # of each of an anchor's cuts


class PairScanner:
    """Fits two steps at any of the `pairs`, and keeps every fit. A pair is two places among their cuts."""

    def __init__(self, design: Design, pairs: Pairs) -> None:
        sample = design.sample
        modifiers = sample.outcome.unit * standardise(design.modifiers[0])
        self.pairs, self._outcome = pairs, sample.outcome
        self._screen = NearbyGains(sample.outcome, np.ascontiguousarray(sample.marker), modifiers)
        self._columns = np.vstack([rescale(sample.outcome, design.fixed)[0], modifiers, modifiers])
        self._lower_block, self._upper_block = design.block(0), design.block(1)
        self._low_counts = self._screen.low_counts(pairs.cuts)
        self._place_of_count = np.full(sample.rows + 1, -1)
        self._place_of_count[self._low_counts] = np.arange(len(pairs.cuts))
        self._start = np.zeros(len(self._columns))
        self.fits: dict[tuple[int, int], tuple[float, int]] = {}  # log-likelihood and status

    @property
    def best(self) -> float:
        """The highest log-likelihood so far."""
        return max(loglik for loglik, _ in self.fits.values())

    def within(self, margin: float) -> Ints:
        """(pairs, 2): the fitted pairs whose log-likelihood is within `margin` of the best, ascending."""
        floor = self.best - margin
        return np.array(sorted(pair for pair, (loglik, _) in self.fits.items() if loglik >= floor))

    def fit(self, chosen: Ints, tolerance: float = LOOSE) -> tuple[Floats, Floats, Floats]:
        """Fit `chosen`, ascending (pairs, 2). Returns log-likelihoods, coefficients and expected events."""
        marker, modifiers, cuts = self._screen.marker, self._screen.modifiers, self.pairs.cuts
        logliks, statuses = np.empty(len(chosen)), np.empty(len(chosen), dtype=int)
        betas = np.full((len(chosen), len(self._columns)), np.nan)
        expected = np.empty((len(chosen), len(marker)))
        firsts = np.flatnonzero(np.diff(chosen[:, 0], prepend=-1))
        for run in map(slice, firsts, [*firsts[1:], len(chosen)]):
            checkpoint()
            self._columns[self._lower_block] = modifiers * (marker > cuts[chosen[run.start, 0]])
            betas[run.start], uppers = self._start, cuts[chosen[run, 1]]
            layout = self._outcome.layout
            logliks[run], statuses[run] = kernels.scan(
                layout, self._columns, modifiers, marker, uppers, 0.0, tolerance, betas[run], expected[run]
            )
            self._start = betas[run.start]
        logliks[statuses == kernels.FAILED] = -np.inf
        results = zip(logliks.tolist(), statuses.tolist(), strict=True)
        self.fits.update(zip(map(tuple, chosen.tolist()), results, strict=True))
        return logliks, betas, expected

    def _batches(self, chosen: Ints) -> list[Ints]:
        size = max(1, _BATCH_CELLS // len(self._screen.marker))
        return [chosen[first : first + size] for first in range(0, len(chosen), size)]

    def fit_all(self, chosen: Ints, tolerance: float = LOOSE) -> None:
        """Fit the `chosen` pairs in batches, for more than memory would hold at once."""
        for batch in self._batches(chosen):
            self.fit(batch, tolerance)

    def _neighbours(self, places: Ints, reach: int, effects: Floats, expected: Floats) -> tuple[Ints, Floats]:
        """The cuts near one cut of each anchor, and the gain of moving to each."""
        sizes, gains = self._screen.gains(self._low_counts[places], reach, effects, expected)
        neighbours = self._place_of_count[sizes]
        return neighbours, np.where((neighbours >= 0) & np.isfinite(gains), gains, -np.inf)

    def _promises(self, anchors: Ints, reach: int, count: int) -> dict[tuple[int, int], float]:
        """Fit the anchors. Returns up to `count` pairs near each that might beat the best."""
        logliks, betas, expected = self.fit(anchors)
        lowers, lower_gains = self._neighbours(anchors[:, 0], reach, betas[:, self._lower_block], expected)
        uppers, upper_gains = self._neighbours(anchors[:, 1], reach, betas[:, self._upper_block], expected)
        # The two cuts move different patients, so their gains add.
        bounds = logliks + lower_gains.max(axis=1) + upper_gains.max(axis=1)
        floor, promises = self.best - LARGEST_REFIT_GAIN, dict[tuple[int, int], float]()
        for k in np.argsort(-bounds, kind="stable"):
            checkpoint()
            if not bounds[k] > floor:
                break
            low, high = (_leading(gains[k], bounds[k] - floor) for gains in (lower_gains, upper_gains))
            promise = logliks[k] + lower_gains[k, low, None] + upper_gains[k, high]
            promise[~self.pairs.allow(lowers[k, low, None], uppers[k, high])] = -np.inf
            floor = max(floor, promise.max() - LARGEST_REFIT_GAIN)
            leading = np.argsort(-promise, axis=None, kind="stable")[:count]
            for i, j in zip(*np.unravel_index(leading, promise.shape), strict=True):
                pair = int(lowers[k, low[i]]), int(uppers[k, high[j]])
                promises[pair] = max(promise[i, j], promises.get(pair, -np.inf))
        return promises

    def screen(self, points: int, rounds: int, per_round: int) -> None:
        """Fit a grid with so many points a side, and then in rounds the pairs that promise most."""
        reach = int(np.diff(thin(self._low_counts, points)).max())
        chosen, promises = self.pairs.spread(points), dict[tuple[int, int], float]()
        for _ in range(rounds):
            for batch in self._batches(chosen):
                for pair, promise in self._promises(batch, reach, per_round).items():
                    promises[pair] = max(promise, promises.get(pair, -np.inf))
            floor = self.best - LARGEST_REFIT_GAIN
            waiting = [
                pair for pair, promise in promises.items() if promise > floor and pair not in self.fits
            ]
            if not waiting:
                return
            chosen = np.array(sorted(sorted(waiting, key=promises.__getitem__)[-per_round:]))
        self.fit_all(chosen)

    def profile(self, j: int) -> Profile:
        """The profile log-likelihood of the lower cut (0) or the upper (1), over the pairs fitted."""
        places, group = np.unique([pair[j] for pair in self.fits], return_inverse=True)
        heights = np.full(len(places), -np.inf)
        np.maximum.at(heights, group, [loglik for loglik, _ in self.fits.values()])
        return Profile(self.pairs.cuts[places], heights)

    def surface(self, points: int) -> Surface:
        """The log-likelihood on the grid of `screen` with so many `points`; NaN where none was fitted."""
        grid = thin(np.arange(len(self.pairs.cuts)), points).tolist()
        heights = [[self.fits.get((lower, upper), (np.nan,))[0] for upper in grid] for lower in grid]
        return Surface(self.pairs.cuts[grid], np.array(heights))


def _leading(gains: Floats, slack: float) -> Ints:
    """The places of the highest gains, down to `slack` under the highest."""
    highest = np.argsort(-gains, kind="stable")[:_MOST_NEIGHBOURS]
    return highest[gains[highest] > gains[highest[0]] - slack]

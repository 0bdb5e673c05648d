"""The chance that the best of a marker's splits reaches a given statistic, with no resampling.

One split's tail is a saddlepoint approximation to its permutation distribution, which rare events make far
from normal. Neighbouring splits exceed the bar in clumps, and Siegmund's correction says how large those are.
"""

from functools import cache

import numpy as np
from scipy import optimize, special

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.calibration import SCREEN_P_MARGIN

_SHARES = np.sin(np.linspace(0, np.pi / 2, 33)) ** 2  # of a class that lies below a cut
_TILTS = np.geomspace(0.4, 400, 24)  # times 1 / (SD × root of the patients)
_VALUES = 80  # into which a class's scores are binned
_BISECTIONS = 32
_BARS = np.linspace(0.2, 6, 59)
_STEPS = np.linspace(0.1, 8, 80)
_TINY = 1e-300


def _binned(scores: Floats) -> tuple[Floats, Floats]:
    """The centred scores pooled into a few values, and the share of the patients at each."""
    centred = scores - scores.mean()
    bins = np.unique(np.round(centred / (np.ptp(centred) or 1) * _VALUES), return_inverse=True)[1]
    counts = np.bincount(bins)
    return np.bincount(bins, centred) / counts, counts / len(scores)


def _cumulants(scores: Floats, tilts: Floats) -> Floats:
    """(shares, 3, tilts): per patient, the cumulant generating function of the sum over a random share of the
    `scores`, and its two derivatives. The size of that share is held by a second saddlepoint."""
    values, weights = _binned(scores)
    share = _SHARES[1:-1, None]
    tilted = np.multiply.outer(tilts, values)  # (tilts, values)
    low, high = special.logit(share) - tilted.max(axis=1), special.logit(share) - tilted.min(axis=1)
    for _ in range(_BISECTIONS):
        offset = (low + high) / 2
        chosen = special.expit(offset[..., None] + tilted)
        too_many = chosen @ weights > share
        low, high = np.where(too_many, low, offset), np.where(too_many, offset, high)
    spread = chosen * (1 - chosen) * weights
    function = np.logaddexp(0, offset[..., None] + tilted) @ weights + np.log1p(-share)
    function -= share * (offset - special.logit(share))
    curvature = spread @ values**2 - (spread @ values) ** 2 / np.maximum(spread.sum(axis=-1), _TINY)
    inner = np.stack([function, chosen @ (weights * values), curvature], axis=1)
    return np.pad(inner, ((1, 1), (0, 0), (0, 0)))


def _at_bar(reached: Floats, bar: Floats, *series: Floats) -> list[Floats]:
    """Each of the `series` (..., tilts) where the rising `reached` meets the `bar` (...,)."""
    above = np.clip(np.sum(reached < bar[..., None], axis=-1, keepdims=True), 1, reached.shape[-1] - 1)

    def ends(values: Floats) -> tuple[Floats, Floats]:
        return np.take_along_axis(values, above - 1, -1)[..., 0], np.take_along_axis(values, above, -1)[
            ..., 0
        ]

    start, end = ends(reached)
    part = np.minimum((bar - start) / np.maximum(end - start, 1e-12), 1)
    return [first + part * (second - first) for first, second in map(ends, series)]


class SplitTails:
    """Saddlepoint tails of one split's statistic, when the `scores` are permuted within their `classes`."""

    def __init__(self, scores: Floats, classes: Ints) -> None:
        self.classes = classes
        self.count = int(classes.max()) + 1
        self._tilts = _TILTS / (scores.std() * np.sqrt(len(scores)))
        signed = np.concatenate([[0], self._tilts, -self._tilts])
        self._table = np.concatenate([_cumulants(scores[classes == k], signed) for k in range(self.count)])

    def _summed(self, below: Floats, sizes: Floats) -> Floats:
        """(3, ..., tilts): the cumulants of all the classes together."""
        place = np.interp(below / np.maximum(sizes, 1), _SHARES, np.arange(len(_SHARES)))
        weights = np.maximum(1 - np.abs(place[..., None] - np.arange(len(_SHARES))), 0) * sizes[..., None]
        flat = weights.reshape(-1, len(self._table)) @ self._table.reshape(len(self._table), -1)
        return np.moveaxis(flat.reshape(*below.shape[:-1], 3, -1), -2, 0)

    def beyond(self, bar: Floats, below: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The chance that a split's statistic passes the `bar` on either side, and how steeply that chance
        falls against a normal one. `below` (..., classes) are the patients under the cut, of `sizes`."""
        function, slope, curvature = self._summed(below, sizes)
        sd = np.sqrt(np.maximum(curvature[..., :1], _TINY))
        tails, steepness = [], []
        for side in np.split(np.arange(1, 1 + 2 * len(self._tilts)), 2):
            mean = np.abs(slope[..., side])
            root = np.sqrt(2 * np.maximum(self._tilts * mean - function[..., side], 1e-12))
            wald = self._tilts * np.sqrt(np.maximum(curvature[..., side], _TINY))
            # Barndorff-Nielsen's deviate, which would turn back near the most that the sum can be.
            deviate = np.maximum.accumulate(root + np.log(wald / root) / root, axis=-1)
            at_bar, tilt = _at_bar(mean / sd, bar, deviate, self._tilts * sd)
            tails.append(special.ndtr(-at_bar) * (bar <= (mean / sd)[..., -1]))
            steepness.append(np.maximum(tilt, 0) / bar)
        total = np.maximum(np.sum(tails, axis=0), _TINY)
        return np.minimum(total, 1 - 1e-9), np.sum(np.multiply(tails, steepness), axis=0) / total


@cache
def _exit_rates() -> Floats:
    """At each of the `_BARS`: the rate at which a stationary Gauss-Markov process first leaves ±bar, over its
    chance of being outside and over bar² / 2. That rate is the least root of Kummer's function."""
    rates = [
        optimize.brentq(
            lambda rate, b: special.hyp1f1(-rate, 0.5, b**2 / 2), 0, np.pi**2 / (8 * bar**2), bar, 1e-18
        )
        for bar in _BARS
    ]
    return np.array(rates) / (special.ndtr(-_BARS) * _BARS**2)


@cache
def _overshoots() -> Floats:
    """At each of the `_STEPS`: log of Siegmund's ν, from its series."""
    terms = np.arange(1, 20_000)
    return np.log(2 / _STEPS**2) - 2 * special.ndtr(-np.outer(_STEPS, np.sqrt(terms)) / 2) @ (1 / terms)


def _overshoot(step: Floats) -> Floats:
    """What is left of the rate of crossing when the path is only seen at steps of this size."""
    small = np.exp(np.interp(step, np.append(0, _STEPS), np.append(0, _overshoots())))
    return np.where(step > _STEPS[-1], 2 / np.maximum(step, 1) ** 2, small)


def chance_of_any(bar: Floats, tails: Floats, steepness: Floats, steps: Floats, used: Floats) -> Floats:
    """(markers,): the chance that any split passes the `bar`, from each one's own `tails` and `steepness`.

    All but `bar` are (markers, splits): `used` marks those searched, and `steps` is -2 log of each one's
    correlation with the one before, or 0 for the first.
    """
    hazards = -np.log1p(-tails) * used
    pace = (np.interp(bar, _BARS, _exit_rates()) * bar**2 / 2)[:, None] * steepness * steps * tails
    pace /= np.maximum(-np.log1p(-tails), _TINY)
    kept = _overshoot(np.sqrt(2 * pace)) * (steps > 0)
    first = np.take_along_axis(hazards, np.argmax(used, axis=1)[:, None], 1)[:, 0]
    # A path that is watched continuously can also be caught on its way in or out at the ends.
    ends = np.sum(hazards * kept, axis=1) / used.sum(axis=1)
    return -np.expm1(-SCREEN_P_MARGIN * (first + ends + np.sum(hazards * pace * kept, axis=1)))

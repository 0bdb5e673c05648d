"""Where a curve crosses a level, and where its band holds that level."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import SLIGHT_TAIL_SHARE
from cutlens.stats.inference import Curve, Cutpoint, Direction

Stretch = tuple[float, float]  # of the marker; an infinite end is open


@dataclass(frozen=True)
class Crossing:
    """Where a curve crosses a level. `direction` is the side on which the curve is beyond that level."""

    cutpoint: Cutpoint
    direction: Direction


@dataclass(frozen=True)
class Crossings:
    """A curve set against a level."""

    kept: tuple[Crossing, ...]  # ascending
    main: Crossing | None  # the one that would do most good as the only cutoff
    beyond: tuple[bool, ...]  # for each side that they make, whether it is beyond the level
    pieces: tuple[Stretch, ...]  # where the band holds the level
    set_aside: tuple[Stretch, ...]  # unclear excursions across the level, which make no cutoff


def _roots(x: Floats, heights: Floats) -> list[float]:
    """Where the line through the points passes zero."""
    cells = np.flatnonzero(np.diff(heights > 0))
    share = heights[cells] / (heights[cells] - heights[cells + 1])
    return (x[cells] + share * (x[cells + 1] - x[cells])).tolist()


def _pieces(curve: Curve, level: float) -> list[Stretch]:
    inner = sorted([*_roots(curve.x, curve.lower - level), *_roots(curve.x, curve.upper - level)])
    # Each root of either edge passes into the band or out of it.
    edges = [-math.inf, *inner, math.inf]
    starts_inside = curve.lower[0] <= level < curve.upper[0]
    return list(itertools.pairwise(edges))[0 if starts_inside else 1 :: 2]


def _unclear_excursion(
    cuts: list[float], pieces: list[Stretch], marker: Floats, excess: Floats
) -> Stretch | None:
    """Of the stretches that the band does not vouch for, the one that matters least; if a cutoff would be
    left without it, and it is either a wiggle between crossings or a slight tail."""
    stakes = {}
    for lower, upper in itertools.pairwise([-math.inf, *cuts, math.inf]):
        rows = (marker > lower) & (marker <= upper)
        unclear = any(start <= lower and upper <= end for start, end in pieces)
        minor = math.isfinite(upper - lower) or rows.mean() < SLIGHT_TAIL_SHARE
        if unclear and minor and set(cuts) - {lower, upper}:
            stakes[lower, upper] = abs(excess[rows].sum())
    return min(stakes, key=stakes.__getitem__, default=None)


def cross(curve: Curve, level: float, marker: Floats) -> Crossings:
    """Find where `curve` crosses `level`, with intervals, for patients with these `marker` values.

    The curve is taken as straight between its points, and as level beyond them.
    """
    pieces, roots = _pieces(curve, level), _roots(curve.x, curve.estimate - level)
    excess = np.interp(marker, curve.x, curve.estimate) - level
    cuts, set_aside = roots, []
    while excursion := _unclear_excursion(cuts, pieces, marker, excess):
        cuts = [cut for cut in cuts if cut not in excursion]
        set_aside.append(excursion)

    starts_beyond = bool(curve.estimate[0] > level)
    kept, gains = [], []
    for cut in cuts:
        rises = starts_beyond == bool(roots.index(cut) % 2)
        lower, upper = next((piece for piece in pieces if piece[0] <= cut <= piece[1]), (cut, cut))
        span = float(curve.x[0]), float(curve.x[-1])
        cutpoint = Cutpoint(cut, lower=lower, upper=upper, interval="pointwise band", searched=span)
        kept.append(Crossing(cutpoint, "above" if rises else "below"))
        gains.append(excess[(marker > cut) == rises].sum())
    first = kept[0].direction == "below" if kept else starts_beyond
    return Crossings(
        kept=tuple(kept),
        main=kept[int(np.argmax(gains))] if kept else None,
        beyond=(first, *(crossing.direction == "above" for crossing in kept)),
        pieces=tuple(pieces),
        set_aside=tuple(sorted(set_aside)),
    )

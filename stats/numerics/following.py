"""Evaluate a profiled curve at enough points to draw it with straight lines between them.

Along a profile the first coefficient is held and the others are refitted. A refit can fail, or jump to
another solution, and no line may be drawn across either.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.interpolate import PchipInterpolator

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.tolerances import DRAWN_CHORD

# From a starting point, gives the refitted point and each curve's value there; NaN values if it fails.
Refit = Callable[[Floats], tuple[Floats, Floats]]
Range = tuple[float, float]

_STRIDES = 12  # at least, across the window, wherever the curve is
_FINEST = 64  # the most parts into which a bend, a jump or the edge of a gap divides the usual spacing
# A jump moves another coefficient by at least this much, and this many times as fast as the step beside it.
_LEAST_JUMP, _SUDDEN = 0.01, 5.0


@dataclass(frozen=True)
class Line:
    """A curve's evaluated `values` at ascending `coefficients`, with NaN wherever it must not be joined."""

    coefficients: Floats
    values: Floats
    has_gap: bool  # some refit failed
    has_jump: bool  # the refit passes from one solution to another, in view

    def scaled(self, across: float, up: float = 1.0) -> "Line":
        """The same line in other units."""
        return Line(self.coefficients * across, self.values * up, self.has_gap, self.has_jump)


def _chord_errors(places: Floats, values: Floats) -> Floats:
    """(steps, curves): about how far each curve strays from the straight line across each step."""
    widths = np.diff(places)[:, None]
    slopes = np.diff(values, axis=0) / widths
    bends = np.abs(np.diff(slopes, axis=0)) / (widths[:-1] + widths[1:])
    bends = np.pad(np.nan_to_num(bends), ((1, 1), (0, 0)))
    return np.maximum(bends[:-1], bends[1:]) * widths**2 / 4


def _sudden_moves(places: Floats, points: Floats) -> Bools:
    """For each step, whether the refitted coefficients move far more than they do in a step next to it."""
    moves = np.abs(np.diff(points[:, 1:], axis=0)).max(axis=1, initial=0)
    speeds = np.pad(moves / np.diff(places), 1, constant_values=np.nan)
    # A move slower than the held coefficient's own is ordinary, however still its neighbours are.
    usual = np.fmax(np.fmin(speeds[:-2], speeds[2:]), 1.0)
    return (moves > _LEAST_JUMP) & (speeds[1:-1] > _SUDDEN * usual)


class Follower:
    """Follows curves that share one refit across a `window` of the first coefficient.

    It keeps to the solution that the `known` points lie on, and evaluates the curves at each of them.
    """

    def __init__(self, refit: Refit, known: Floats, window: Range) -> None:
        self._refit, self._window, self._fallback = refit, window, known[0]
        self._found: dict[float, tuple[Floats, Floats]] = {}
        self._evaluate(known[np.argsort(known[:, 0])])
        self._stride = (window[1] - window[0]) / _STRIDES
        self._walk(window[0])
        self._walk(window[1])
        self.visit(window)

    def _evaluate(self, starts: Iterable[Floats]) -> None:
        for start in starts:
            checkpoint()
            if (place := float(start[0])) not in self._found:
                self._found[place] = self._refit(start)

    def _table(self) -> tuple[Floats, Floats, Floats]:
        """The places tried, in order, with their points (places, terms) and values (places, curves)."""
        places = sorted(self._found)
        points, values = zip(*(self._found[place] for place in places), strict=True)
        return np.array(places), np.array(points), np.array(values)

    def _solved(self) -> Floats:
        """(places, terms): the points whose refit succeeded, in order; a known point if none did."""
        _, points, values = self._table()
        solved = points[~np.isnan(values[:, 0])]
        return solved if len(solved) else self._fallback[None]

    def _walk(self, end: float) -> None:
        """Go on from the outermost solution to this `end` of the window, each refit starting the next."""
        direction = 1 if end == self._window[1] else -1
        near = self._solved()[-1 if direction > 0 else 0]
        strides = int(np.ceil(direction * (end - near[0]) / self._stride))
        drift = np.zeros_like(near)
        for place in np.linspace(near[0], end, max(strides, 0) + 1)[1:].tolist():
            self._evaluate([np.concatenate([[place], (near + drift)[1:]])])
            point, values = self._found[place]
            if not np.isnan(values[0]):
                near, drift = point, point - near

    def visit(self, places: Iterable[float]) -> None:
        """Evaluate the curves at these `places`, each from a start between the solutions around it."""
        wanted = np.array([place for place in places if place not in self._found])
        if not len(wanted):
            return
        solved = self._solved()
        starts = np.tile(solved[0], (len(wanted), 1))
        if min(solved.shape) > 1:
            starts = PchipInterpolator(solved[:, 0], solved)(np.clip(wanted, *solved[[0, -1], 0]))
        starts[:, 0] = wanted
        self._evaluate(starts)

    def crossing(self, level: float, bracket: Range) -> float:
        """Where the first curve passes through `level` within the `bracket`; NaN if it only jumps over it.

        The curves are evaluated there.
        """

        def excess(place: float) -> float:
            self.visit([place])
            return float(self._found[place][1][0]) - level

        try:
            place = optimize.brentq(excess, *bracket, xtol=1e-5 * abs(bracket[1] - bracket[0]))
        except ValueError:  # the curve is on one side at both ends, or a refit failed
            return np.nan
        rise = abs(excess(bracket[1]) - excess(bracket[0]))
        return place if abs(excess(place)) < DRAWN_CHORD * rise else np.nan

    def _steps_to_halve(self, band: Range, spacing: float) -> tuple[Bools, Bools]:
        """For each step between the places tried: whether to halve it, and whether it is a jump in view."""
        places, points, values = self._table()
        widths, errors = np.diff(places), _chord_errors(places, values)
        tolerance = DRAWN_CHORD * (band[1] - band[0])
        inside = (places[:-1] >= self._window[0]) & (places[1:] <= self._window[1])
        reaches_down = np.fmin(values[:-1], values[1:]) - errors <= band[1]
        reaches_up = np.fmax(values[:-1], values[1:]) + errors >= band[0]
        seen = reaches_down & reaches_up & inside[:, None]

        differs = (seen & (np.abs(np.diff(values, axis=0)) > tolerance)).any(axis=1)
        jumps = differs & _sudden_moves(places, points)
        bends = (seen & (errors > tolerance)).any(axis=1)
        edges = seen.any(axis=1) & np.diff(np.isnan(values[:, 0]))
        too_wide = inside & (widths > np.where(seen.any(axis=1), min(spacing, self._stride), self._stride))
        return too_wide | ((jumps | bends | edges) & (widths > spacing / _FINEST)), jumps

    def lines(self, band: Range, spacing: float) -> list[Line]:
        """Each curve across the window. Where its values are in the `band` that is shown, its points are at
        most `spacing` apart, and closer at bends."""
        while True:
            places, _, values = self._table()
            halved, jumps = self._steps_to_halve(band, spacing)
            middles = (places[:-1] + places[1:]) / 2
            if not halved.any():
                break
            self.visit(middles[halved])

        has_gap = np.isnan(values[(places >= self._window[0]) & (places <= self._window[1])]).any()
        after = np.flatnonzero(jumps) + 1
        places = np.insert(places, after, middles[jumps])
        values = np.insert(values, after, np.nan, axis=0)
        inside = (places >= self._window[0]) & (places <= self._window[1])
        return [Line(places[inside], own[inside], bool(has_gap), bool(jumps.any())) for own in values.T]

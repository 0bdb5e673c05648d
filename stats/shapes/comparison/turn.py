"""Where a smooth curve turns: the bottom of a U, or the top of an arch."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.calibration import CURVE_END_QUANTILES, FINE_KNOT_SHARES, NEAR_TURN_RATIO, NEAR_TURN_SDS
from cutlens.stats.inference import CHI2_95, LEVEL, Z95, Curve, Cutpoint
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold

_GRID_POINTS = 1201


@dataclass(frozen=True)
class Turn:
    """Where the `curve` turns, on the model's scale. A limit is infinite where it reaches the data's end."""

    curve: SmoothFit
    place: Cutpoint
    sign: int  # 1 at a lowest point, and -1 at a highest
    near: tuple[float, float]  # where the curve is within `near_margin` of the turning point
    clearness: float  # the smaller of the two ends' distances from the turning point, in standard errors


def near_margin(outcome: Outcome) -> float:
    """How far the linear predictor may be from a turning point's, and count as near it."""
    if outcome.has_events:
        return math.log(NEAR_TURN_RATIO)
    return float(f"{NEAR_TURN_SDS * outcome.event.std():.1g}")  # round, since it is quoted


def _grid(curve: SmoothFit) -> Floats:
    """Marker values evenly spaced between quantiles, so that a skewed marker's bulk is not passed over."""
    quantiles = np.quantile(curve.values, np.linspace(0.01, 0.99, 21))
    return np.unique(np.interp(np.linspace(0, 20, _GRID_POINTS), np.arange(21), quantiles))


def _nearest(grid: Floats, place: float, on_left: Bools, on_right: Bools) -> tuple[float, float]:
    """The nearest flagged point on each side of `place`."""
    lower = grid[on_left & (grid < place)].max(initial=-math.inf)
    return float(lower), float(grid[on_right & (grid > place)].min(initial=math.inf))


def slopes_of(curve: SmoothFit, sign: int) -> Curve:
    """The curve's rise from each point of a fine grid to the next, times `sign`, with its band."""
    grid = _grid(curve)
    return curve.contrast(grid, sign * np.gradient(curve.weights(grid), axis=1))


def _level_stretch(curve: SmoothFit, place: float, sign: int) -> tuple[float, float]:
    """Fieller's interval for a zero slope.

    It runs from where the curve last clearly heads for the turn, to where it first clearly leaves.
    """
    slopes = slopes_of(curve, sign)
    return _nearest(slopes.x, place, slopes.upper < 0, slopes.lower > 0)


def _turn_at(curve: SmoothFit, place: float, sign: int) -> Turn:
    grid, ends = _grid(curve), np.quantile(curve.values, CURVE_END_QUANTILES)
    arms = curve.against(ends, place)
    errors = (arms.upper - arms.estimate) / Z95
    clearness = float(np.min(sign * arms.estimate / errors)) if np.all(errors > 0) else 0.0
    far = sign * curve.against(grid, place).estimate > near_margin(curve.sample.outcome)
    cutpoint = Cutpoint(place, searched=(float(ends[0]), float(ends[1])))
    return Turn(curve, cutpoint, sign, _nearest(grid, place, far, far), clearness)


def find_turn(curve: SmoothFit) -> Turn | None:
    """The clearer of the curve's lowest and highest points, if either lies between its ends."""
    grid, ends = _grid(curve), np.quantile(curve.values, CURVE_END_QUANTILES)
    inner = grid[(grid >= ends[0]) & (grid <= ends[1])]
    heights = curve.against(inner, curve.median).estimate
    if len(inner) < 3 or np.isnan(heights).any():
        return None
    turns = []
    for sign in (1, -1):
        k = int(np.argmin(sign * heights))
        if 0 < k < len(inner) - 1:
            turns.append(_turn_at(curve, float(inner[k]), sign))
    return max(turns, key=lambda turn: turn.clearness, default=None)


def _corner_limits(turn: Turn, loglik: float) -> list[float]:
    """The interval for the corner of two straight lines, if they make a V that reaches near `loglik`."""
    sample = replace(turn.curve.sample.as_measured, markers=turn.curve.marker[None])
    try:
        fit = fit_threshold(sample, HINGE.model(segmented=True), only=[])
    except NotEstimableError:
        return []
    design = Design(sample, fit.model)
    mean_arm = design.modifiers[0].mean(axis=1)
    before = fit.beta[len(sample.adjusters) : len(design.fixed)] @ mean_arm
    after = before + fit.beta[design.block(0)] @ mean_arm
    if turn.sign * before < 0 < turn.sign * after and fit.loglik > loglik - CHI2_95 / 2:
        return [fit.cutpoint.lower, fit.cutpoint.upper]
    return []


def with_interval(turn: Turn) -> Turn:
    """The turn with a 95% interval for its place, which spans those of two splines and of a sharp V.

    Four knots draw a lopsided U's bottom towards its gentler side, and their own interval then misses it. So
    a finer spline takes over if it is clearly better.
    """
    plain = turn.curve
    fine = SmoothFit(plain.sample, plain.true, FINE_KNOT_SHARES)
    gain, spare = (
        fine.regression.loglik - plain.regression.loglik,
        fine.regression.rank - plain.regression.rank,
    )
    finer = find_turn(fine) if spare > 0 and 2 * gain > special.chdtri(spare, LEVEL) else None
    if finer and finer.sign == turn.sign and finer.clearness > Z95:
        turn = finer
    place, limits = turn.place.estimate, _corner_limits(turn, plain.regression.loglik)
    for curve in (turn.curve, fine):
        limits += _level_stretch(curve, place, turn.sign)
    # Between two values that patients have, nothing is known of the curve.
    lower = float(plain.values[plain.values <= min(limits)].max(initial=-math.inf))
    upper = float(plain.values[plain.values >= max(limits)].min(initial=math.inf))
    cutpoint = replace(turn.place, lower=lower, upper=upper, interval="Fieller")
    return replace(turn, place=cutpoint)

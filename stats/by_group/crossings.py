"""Do the groups' curves cross a level at one value? That places a decision, Youden's cutoff and a turn."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats
from cutlens.stats.by_group.places import SAME_CUTOFF
from cutlens.stats.inference import Z95, Curve, Test, chi_square_test, contrast_curve, untested
from cutlens.stats.risk.cause import is_estimable, richest_spline
from cutlens.stats.sample import Sample

_POINTS = 200


def risk_against(curve: Curve, level: float) -> Curve:
    """A curve of risk less the `level`, on the scale log(-log(1 - risk)), where its band is symmetric."""

    def stretched(risk: Floats | float) -> Floats:
        return np.log(-np.log1p(-np.clip(risk, 1e-12, 1 - 1e-12)))

    return Curve(
        curve.x, *(stretched(line) - stretched(level) for line in (curve.estimate, curve.lower, curve.upper))
    )


def log_likelihood_ratios(sample: Sample) -> Curve | None:
    """The log of the cases' density over the others', which is zero at Youden's cutoff. None if a spline in
    the marker is not estimable."""
    smooth = richest_spline(sample)
    if not is_estimable(smooth):
        return None
    points = np.unique(np.quantile(sample.marker, np.linspace(0.01, 0.99, _POINTS)))
    weights, covariance = smooth.weights(points), smooth.regression.covariance.copy()
    weights[0] = 1.0
    # The numbers of cases and of others play no part in it.
    covariance[0, 0] -= 1 / sample.events + 1 / (sample.rows - sample.events)
    heights = smooth.regression.contrast(weights) - special.logit(sample.event.mean())
    return contrast_curve(points, heights, weights, covariance)


def _misses(curve: Curve, points: Floats, rises: bool) -> Floats:
    """(points,): by how many standard errors a crossing at each point is at odds with this curve."""
    errors = np.maximum((curve.upper - curve.lower) / (2 * Z95), 1e-12)
    distances = np.interp(points, curve.x, curve.estimate / errors) * (1 if rises else -1)
    # Beyond the group's readings, it only has to stay on the right side of the level.
    distances = np.where(points > curve.x[-1], np.maximum(distances, 0), distances)
    return np.where(points < curve.x[0], np.minimum(distances, 0), distances)


def same_crossing(curves: Sequence[Curve | None], span: tuple[float, float], rises: bool) -> Test:
    """Whether all the `curves` could pass zero at one value within the `span`, upwards if it `rises`.

    The statistic is the least, over that value, of their squared distances from zero in standard errors.
    """
    known = [curve for curve in curves if curve and not np.isnan([curve.lower, curve.upper]).any()]
    if len(known) < len(curves):
        return untested(SAME_CUTOFF, "a group's curve is not estimable")
    own = np.concatenate([curve.x for curve in known])
    points = np.union1d(np.linspace(*span, _POINTS), own[(own > span[0]) & (own < span[1])])
    statistic = float(np.sum([_misses(curve, points, rises) ** 2 for curve in known], axis=0).min())
    return chi_square_test(statistic, len(known) - 1, SAME_CUTOFF, "least Wald statistic over common cutoffs")

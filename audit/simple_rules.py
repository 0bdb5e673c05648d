"""A yardstick for `auto`: the shape by a few plain comparisons of log-likelihood."""

import numpy as np

from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.engine.regression import regress
from cutlens.stats.inference import CHI2_95, Z95
from cutlens.stats.shapes.comparison.evidence import Evidence

_POWERS = (-2, -1, -0.5, 0.5, 1, 2, 3)
_RATES = (-2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2)
_LEAD_OVER_CURVES = 1.5
_SPLINE_SLACK = 1.0


def _curves(marker: Floats) -> list[Floats]:
    positive = marker if marker.min() > 0 else marker - marker.min() + 0.1 * marker.std()
    powers = [positive**power for power in _POWERS]
    return [*powers, np.log(positive), *(np.exp(rate * standardise(marker)) for rate in _RATES)]


def simple_kind(evidence: Evidence) -> str:
    """Name the shape in a study with one arm and no error. The first rule that holds decides."""
    sample, tests, turn = evidence.curve.sample, evidence.tests, evidence.turn
    line, spline = evidence.rivals.line, evidence.rivals.flexible
    hinge, step = evidence.hinge.loglik, evidence.step.loglik
    if not tests["smooth_effect"].rejects:
        return "none"
    fits = [regress(sample.outcome, np.vstack([sample.adjusters, curve])) for curve in _curves(sample.marker)]
    curve = max(fit.loglik for fit in fits)
    if step > max(curve, spline, hinge) and tests["jump"].rejects:
        return "jump"
    if spline > max(hinge, step) + _SPLINE_SLACK and turn and turn.clearness > Z95:
        return "u_shape"
    rivals = (line + CHI2_95 / 2, curve + _LEAD_OVER_CURVES, step, spline - _SPLINE_SLACK)
    return "bend" if hinge > max(rivals) else "gradual"

"""The answer of the diagnostics."""

import math
from collections.abc import Sequence

from cutlens.components import words
from cutlens.components.answers.base import Answer, join
from cutlens.stats.threshold.checks import ShapeFit, SurvivalChecks


def fit_answer(shapes: Sequence[ShapeFit], chosen: str, checks: SurvivalChecks | None) -> Answer:
    """Two points of AIC are the usual least difference worth noting."""
    ranked = sorted((shape for shape in shapes if not math.isnan(shape.loglik)), key=lambda shape: shape.aic)
    line, fitted = shapes[0], next(shape for shape in shapes if shape.name == chosen)
    gain = line.aic - fitted.aic
    headline = f"The {chosen} fits better than a straight line (AIC lower by {gain:.1f})."
    if gain < -2:
        headline = f"The {chosen} fits worse than a straight line (AIC higher by {-gain:.1f})."
    elif gain < 2:
        headline = (
            f"The {chosen} is not clearly better than a straight line (AIC "
            f"{'lower' if gain > 0 else 'higher'} by {abs(gain):.1f})."
        )
    rival = f"The {ranked[0].name} has the lowest AIC." if ranked[0] is not fitted else ""
    steady = ""
    if checks and not math.isnan((test := checks.proportional_overall).p):
        steady = (
            f"The hazard ratios change over follow-up ({words.p_phrase(test.p)}), so read them as averages."
            if test.rejects
            else f"There is no sign that the hazard ratios change over follow-up ({words.p_phrase(test.p)})."
        )
    fine = gain >= 2 and not rival and not (checks and checks.proportional_overall.rejects)
    caveat = (
        "AIC flatters a searched cutoff, and a smooth curve can beat a line too, so only the verdict on the "
        "Threshold page says whether there is a cutoff."
    )
    return Answer(headline, join(rival, steady, caveat), "yes" if fine else "caution")

"""The answer of the diagnostics."""

import math
from collections.abc import Sequence

from cutlens.components import words
from cutlens.components.results.answer import Answer, Row, Summary, join
from cutlens.components.results.rows import COMPARE_SHAPES, REPORT
from cutlens.stats.threshold.checks import ShapeFit, SurvivalChecks

_NOTABLE = 2  # points of AIC: the usual least difference worth noting


def _summary(chosen: str, gain: float, rival: str, checks: SurvivalChecks | None) -> Summary:
    """The checks in plain words. `gain` is in AIC over a line; `rival` is a better shape, or empty."""
    word, clause = "Not clearly", f"The {chosen} fits about as well as a straight line"
    if abs(gain) > _NOTABLE:
        word = "Yes" if gain > 0 else "No"
        clause = f"The {chosen} fits {'better' if gain > 0 else 'worse'} than a straight line"
    lead = (
        f"It {'leads' if gain > 0 else 'trails'} by {abs(gain):.1f} points of fit (AIC), where 2 begin to "
        "count."
    )
    flattered = "A searched cutoff is flattered, so this is no test of it."
    rows = [Row("Better than a straight line?", word, join(lead, flattered))]
    rows.append(
        Row("Does another shape fit better?", "Yes" if rival else "No", f"The {rival}." * bool(rival))
    )
    if checks and not math.isnan((test := checks.proportional_overall).p):
        said = f"{words.p_phrase(test.p)}." + " Read the hazard ratios as averages." * test.rejects
        rows.append(Row("Do the effects change with time?", "Yes" if test.rejects else "No evidence", said))
        clause += ", and the effects change over follow-up" * test.rejects
    return Summary(f"{clause}.", tuple(rows), COMPARE_SHAPES if rival or gain < 0 else REPORT)


def fit_answer(shapes: Sequence[ShapeFit], chosen: str, checks: SurvivalChecks | None) -> Answer:
    """The answer on a model's fit: the `chosen` shape against a straight line and the other shapes.

    With survival `checks`, it also says whether the effects are steady over follow-up.
    """
    ranked = sorted((shape for shape in shapes if not math.isnan(shape.loglik)), key=lambda shape: shape.aic)
    line, fitted = shapes[0], next(shape for shape in shapes if shape.name == chosen)
    gain = line.aic - fitted.aic
    headline = f"The {chosen} fits better than a straight line (AIC lower by {gain:.1f})."
    if gain < -_NOTABLE:
        headline = f"The {chosen} fits worse than a straight line (AIC higher by {-gain:.1f})."
    elif gain < _NOTABLE:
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
    fine = gain >= _NOTABLE and not rival and not (checks and checks.proportional_overall.rejects)
    caveat = (
        "AIC flatters a searched cutoff, and a smooth curve can beat a line too, so only the verdict on the "
        "Threshold page says whether there is a cutoff."
    )
    summary = _summary(chosen, gain, ranked[0].name if rival else "", checks)
    return Answer(headline, join(rival, steady, caveat), "yes" if fine else "caution", summary=summary)

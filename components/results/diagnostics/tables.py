"""Tables of the checks of a model's fit."""

import math
from collections.abc import Sequence

from cutlens.components import words
from cutlens.components.results.sheet import Sheet, statistic_text
from cutlens.stats.inference import Term
from cutlens.stats.threshold.checks import ShapeFit, SurvivalChecks


def shapes_table(shapes: Sequence[ShapeFit]) -> Sheet:
    """A table of each shape's log-likelihood, parameters, AIC and concordance."""
    rows = []
    for shape in shapes:
        concordance = "–" if math.isnan(shape.concordance) else f"{shape.concordance:.3f}"
        cells = [words.fixed(shape.loglik, 2), str(shape.parameters), f"{shape.aic:.1f}", concordance]
        rows.append([words.sentence_case(shape.name), *(["–"] * 4 if math.isnan(shape.loglik) else cells)])
    note = (
        "Lower AIC is better; a searched cutoff counts as a parameter. Concordance of 0.5 is chance; it is "
        "not given with delayed entry."
    )
    for shape in shapes:
        note += f" {words.sentence_case(shape.name)}: {shape.problem.rstrip('.')}." if shape.problem else ""
    header = ["Shape", "Log-likelihood", "Parameters", "AIC", "Concordance"]
    return Sheet("Line, hinge or step?", header, rows, note)


def proportional_table(terms: Sequence[Term], checks: SurvivalChecks) -> Sheet:
    """A table of the proportional-hazards test, of a trend over time, for each term and for all."""
    names = [*(term.name for term in terms), "All terms"]
    named = zip(names, [*checks.proportional, checks.proportional_overall], strict=True)
    rows = [[name, statistic_text(test), words.p_value(test.p)] for name, test in named]
    note = "A small p means that the hazard ratio changes over follow-up."
    return Sheet("Proportional hazards", ["Term", "Statistic", "p"], rows, note)

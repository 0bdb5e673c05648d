"""Tables of the checks of a model's fit."""

import math
from collections.abc import Sequence

from cutlens.components import words
from cutlens.components.results.sheet import Sheet, statistic_text
from cutlens.intake.study import Study
from cutlens.stats.checks.residuals import SurvivalChecks
from cutlens.stats.checks.shapes import ShapeFit


def shapes_table(study: Study, shapes: Sequence[ShapeFit]) -> Sheet:
    """A table of each shape's log-likelihood, parameters, AIC and concordance."""
    rows = []
    for shape in shapes:
        concordance = "–" if math.isnan(shape.concordance) else f"{shape.concordance:.3f}"
        cells = [words.fixed(shape.loglik, 2), str(shape.parameters), f"{shape.aic:.1f}", concordance]
        places = [words.cut_text(study, cut) for cut in shape.cuts]
        name = f"{shape.name}, at {words.listed(places)}" if places else shape.name
        rows.append([words.sentence_case(name), *(["–"] * 4 if math.isnan(shape.loglik) else cells)])
    note = (
        "Lower AIC is better. It flatters a searched cutoff, which counts as only one parameter, so it "
        "cannot say whether a cutoff is real: the corrected tests do. Concordance of 0.5 is chance."
    )
    if study.sample.outcome.needs_sandwich:
        note += " The log-likelihoods are scaled for the outcome's spread and any design, so AIC is rough."
    for shape in shapes:
        note += f" {words.sentence_case(shape.name)}: {shape.problem.rstrip('.')}." if shape.problem else ""
    header = ["Shape", "Log-likelihood", "Parameters", "AIC", "Concordance"]
    return Sheet("How well each shape fits", header, rows, note)


def proportional_table(names: Sequence[str], checks: SurvivalChecks) -> Sheet:
    """A table of the proportional-hazards test, of a trend over time, for each term and for all."""
    named = zip([*names, "All terms"], [*checks.proportional, checks.proportional_overall], strict=True)
    rows = [[name, statistic_text(test), words.p_value(test.p)] for name, test in named]
    note = "A small p means that the hazard ratio changes over follow-up."
    return Sheet("Proportional hazards", ["Term", "Statistic", "p"], rows, note)

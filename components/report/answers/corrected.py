"""The answer of a Cox model corrected for error."""

import math

from cutlens.components import words
from cutlens.components.report.answers.base import Answer, direction, error_in_words, join
from cutlens.intake.study import Study
from cutlens.stats.error.corrected_cox import CorrectedFit

_CI = "95% interval "


def corrected_answer(study: Study, fit: CorrectedFit) -> Answer:
    step, marker, naive, term = words.marker_step(study), study.settings.marker, fit.naive[0], fit.terms[0]
    subject, estimator = (
        f"The hazard ratio {step.phrase} of {marker}",
        words.ESTIMATORS[fit.model.estimator].replace("Augmented", "augmented"),
    )
    if fit.model.estimator == "naive" or not study.sample.noisy:
        return Answer(
            f"{subject} is {words.term_ratio(naive, step.size, _CI)}.", "No measurement error is allowed for."
        )
    if fit.failure:
        headline = (
            f"{subject} is {words.term_ratio(naive, step.size)} ignoring the error; allowing for it gives "
            "no usable estimate."
        )
        return Answer(
            headline,
            f"{estimator} failed: {fit.failure}. Try another estimator, or check the error "
            f"({error_in_words(study)}).",
            "caution",
        )
    headline = (
        f"{subject} is {words.term_ratio(naive, step.size)} ignoring the error, and "
        f"{words.term_ratio(term, step.size)} allowing for it."
    )
    found = {
        1: "higher values go with a higher hazard",
        -1: "higher values go with a lower hazard",
        0: "there is no clear link with the hazard",
    }
    same = direction(term) == direction(naive)
    change = (
        f"The conclusion stands: {found[direction(term)]}."
        if same
        else f"The conclusion changes: allowing for the error, {found[direction(term)]}."
    )
    trust = "The 95% interval is bootstrap-calibrated, the kind to trust."
    if fit.interval == "wald":
        trust = f"The 95% interval is a Wald interval, which {words.wald_advice(study)}."
    doubted = "goodness_of_fit" in fit.tests and fit.tests["goodness_of_fit"].rejects
    if doubted and (root := next((root for root in fit.roots if root.appropriate), None)):
        trust = f"The plain corrected score gives {words.ratio(root.value * step.size)}."
    if math.isinf(term.upper - term.lower):
        trust += " The interval is unbounded: these data cannot limit the effect."
    return Answer(
        headline,
        join(change, f"This assumes {error_in_words(study)}.", trust),
        "plain" if same else "caution",
    )

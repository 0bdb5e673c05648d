"""The answer of a model with two cutoffs."""

import numpy as np

from cutlens.components import words
from cutlens.components.results.answer import Answer, join
from cutlens.components.results.threshold.answer import (
    has_empty_ratio,
    not_estimable_answer,
    perfect_split_counts,
    predictive_sentence,
    untested_sentence,
)
from cutlens.intake.study import Study
from cutlens.methods.two_steps import pattern
from cutlens.stats.claims.rulebook import interaction_evidence, judge
from cutlens.stats.threshold.bands import curve_at_cutpoint
from cutlens.stats.threshold.fitted import ThresholdFit

_PATTERNS = {
    "rising": "rises from group to group",
    "falling": "falls from group to group",
    "u_shape": "is higher at both ends",
    "arch": "is highest in the middle",
}


def _located(study: Study, fit: ThresholdFit) -> str:
    places = []
    for cutpoint in fit.cutpoints:
        place, interval = words.cut_text(study, cutpoint.estimate), words.cut_interval(study, cutpoint)
        places.append(f"{place} (95% interval: {interval})" if interval else place)
    return " and ".join(places)


def effects(study: Study, fit: ThresholdFit) -> str:
    """Sentences on the outer groups against the middle or, with arms, on the treatment in each group."""
    sample, name = study.sample, study.scale.name
    if has_empty_ratio(study, fit):
        return perfect_split_counts(study, fit)
    flattered = "The search exaggerates the differences, and their 95% intervals are too narrow."
    flattered = join(perfect_split_counts(study, fit), flattered)
    if any(fit.model.interactions):
        return join("The table gives the effects.", flattered)
    if sample.treatment is None:
        low, high = (
            words.effect_with_interval(study.scale, term) for term in fit.terms if term.role == "marker"
        )
        sentence = f"Against the middle group, the {name} is {low} in the low group and {high} in the high."
        return join(sentence, flattered)
    curve = curve_at_cutpoint(sample, fit, np.array([*fit.nonlinear, sample.marker.max()]))
    low, middle, high = (words.effect_with_interval(study.scale, curve.at(side)) for side in range(3))
    opening = f"The {name} for {sample.treatment_name} is {low} in the low group"
    return join(f"{opening}, {middle} in the middle and {high} in the high.", flattered)


def direction(study: Study, fit: ThresholdFit) -> str:
    """A clause on how the three groups lie, such as ": risk rises from group to group".

    Empty without a pattern, or where arms or covariates would each need their own.
    """
    lie = pattern(fit)
    if lie is None or study.sample.treatment is not None or any(fit.model.interactions):
        return ""
    return f": {words.risk(study)} {_PATTERNS[lie]}"


def two_step_answer(study: Study, fit: ThresholdFit) -> Answer:
    """The full answer on whether the marker matters, and whether two cutoffs beat one and a smooth curve."""
    claim, marker = judge(fit), study.marker_label
    if claim.cutoff == "not_estimable":
        return not_estimable_answer(marker, fit.notices)
    link, located, ratios = fit.tests["marker_effect"], _located(study, fit), effects(study, fit)
    if claim.cutoff == "untested":
        headline = f"The best-fitting pair of cutoffs of {marker} is {located}."
        return Answer(headline, join(untested_sentence(link), ratios))

    predictive = predictive_sentence(study, interaction_evidence(fit.tests), claim)
    matters, second = words.p_phrase(link.p, "corrected"), fit.tests["second_cutpoint"]
    if not link.rejects:
        reason = (
            f"The best pair, {located}, is no better than chance would give ({matters}). It should not "
            "be used."
        )
        smooth, other = fit.tests["smooth_effect"], ""
        if smooth.rejects:
            other = f"A flexible curve does find a link ({words.p_phrase(smooth.p)}), in some other shape."
        detail = join(reason, other, predictive if claim.predictive else "")
        return Answer(f"These data do not support two cutoffs for {marker}.", detail, "no")
    better = words.p_phrase(second.p, "corrected")
    linked = f"{words.opening(study)} is linked to {words.event(study)} ({matters})"
    if claim.cutoff == "one_cutpoint":
        headline = f"{linked}, but two cutoffs are not clearly better than one ({better})."
        convenience = f"The best pair, {located}, is only a convenience."
        return Answer(headline, join(convenience, predictive, ratios), "caution")
    lie = direction(study, fit)
    if claim.cutoff == "supported":
        reason = f"{linked}, two cutoffs beat one ({better}), and each holds up against smooth curves."
        headline = f"These data support cutoffs of {marker} at {located}{lie}."
        return Answer(headline, join(reason, predictive, ratios), "yes")
    reason = (
        f"The best pair is {located}. These data cannot tell it from a smooth curve, so the two are "
        "convenient limits, not natural ones."
    )
    headline = f"{linked}, and two cutoffs beat one ({better}){lie}."
    return Answer(headline, join(reason, predictive, ratios), "caution")

"""The answer of the subgroup test."""

import math

from cutlens.components import words
from cutlens.components.report.answers.base import Answer, direction, join
from cutlens.intake.study import Study
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.inference import LEVEL, Term


def _works(study: Study, effect: Term) -> str:
    liking = study.settings.outcome_is
    if liking is None or math.isnan(effect.estimate):
        return "has an effect"
    return "works" if (effect.estimate > 0) == (liking == "good") else "does harm"


def _acting_sides(study: Study, fit: SubgroupFit) -> str:
    """What the treatment does where. With no clear effect on either side, the model's own side is named."""
    sides = dict(zip((True, False), fit.sides, strict=True))
    own = fit.model.direction == "above"
    clear = [high for high in sides if sides[high].excludes_zero]
    if len(clear) == 2 and direction(sides[True]) != direction(sides[False]):
        if study.settings.outcome_is is None:
            return f"has opposite effects with {words.rule(study, fit.split)} and with the rest"
        return " and ".join(
            f"{_works(study, sides[high])} with {words.rule(study, fit.split, high)}" for high in clear
        )
    if len(clear) == 2:
        high = abs(sides[True].estimate) > abs(sides[False].estimate)
        return (
            f"{_works(study, sides[high])} on both sides, and most with {words.rule(study, fit.split, high)}"
        )
    high = clear[0] if clear else own
    return f"{_works(study, sides[high])} in a subgroup: {words.rule(study, fit.split, high)}"


def subgroup_answer(study: Study, fit: SubgroupFit) -> Answer:
    test, varies, marker = fit.tests[fit.primary], fit.tests["interaction"], study.settings.marker
    if fit.verdict == "untested":
        return Answer(
            "The primary test could not be computed.",
            f"{words.TESTS[fit.primary]}: {test.method}.",
            "caution",
        )
    primary, searched = (
        f"{words.TESTS[fit.primary]}, {words.p_phrase(test.p)}",
        fit.cutpoint.searched is not None,
    )
    whole, above, below = (words.subgroup_effect(fit.model.link, term) for term in (fit.overall, *fit.sides))
    subject = (
        f"The {'odds ratio' if fit.model.link == 'logit' else 'probit coefficient'} of "
        f"{study.settings.outcome} for {study.sample.treatment_name}"
    )
    overall = f"{subject} in the whole trial is {whole}."
    by_side = (
        f"{subject} is {above} with {words.rule(study, fit.split)} and {below} in the "
        f"rest{'; the search exaggerates that gap' if searched else ''}."
    )
    varies_p = words.p_phrase(varies.p, "corrected" if searched else "")
    dependence = (
        f"The effect depends on {marker} ({varies_p})."
        if varies.rejects
        else f"There is no clear evidence that the effect depends on {marker} ({varies_p})."
    )
    if math.isnan(varies.p):
        dependence = f"Whether the effect depends on {marker} has not been tested: {varies.method}."
    noise = ""
    if fit.ordinary:
        noise = (
            "This allows for the assay error; ignoring it, the verdict is "
            f"{'the same' if fit.ordinary.verdict == fit.verdict else 'different'}."
        )

    if fit.verdict == "none":
        scope = (
            "overall or in a subgroup"
            if searched
            else f"with {words.rule(study, fit.cutpoint.estimate, fit.model.direction == 'above')}"
        )
        if fit.tests["overall"].rejects or varies.rejects:
            detail = join(overall, dependence, "Those are secondary results, so they are only a lead.", noise)
            return Answer(
                f"No evidence from the primary test that the treatment works ({primary}).", detail, "caution"
            )
        return Answer(
            f"No evidence that the treatment works {scope} ({primary}).",
            join(overall, "That does not prove that it has no effect.", noise),
            "no",
        )
    if fit.verdict == "all":
        uniform = varies.p > LEVEL
        scope = (
            "for all patients, as far as these data can tell" if uniform else "on average over all patients"
        )
        detail = join(overall, dependence, by_side if varies.rejects else "", noise)
        return Answer(
            f"The treatment {_works(study, fit.overall)} {scope} ({primary}).",
            detail,
            "yes" if uniform else "caution",
        )
    interval = words.cut_interval(study, fit.cutpoint) if fit.split == fit.cutpoint.estimate else ""
    detail = join(f"The cutoff's 95% interval is {interval}." if interval else "", by_side, dependence, noise)
    return Answer(
        f"The treatment {_acting_sides(study, fit)} ({primary}).",
        detail,
        "yes" if varies.rejects else "caution",
    )

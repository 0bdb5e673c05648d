"""The answer of the subgroup test."""

import math

import numpy as np

from cutlens.components import words
from cutlens.components.results.answer import Answer, Row, Summary, direction, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.rows import (
    REPORT,
    VALIDATE,
    evidence,
    has_moved,
    located,
    noise_row,
    predictive_row,
)
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.subgroup_test import link_scale
from cutlens.stats.arrays import Bools
from cutlens.stats.inference import Cutpoint, Term
from cutlens.stats.subgroup.fit import SubgroupFit

_WORDS = {"none": "No evidence", "all": "On average", "some": "In some patients", "subgroup": "In a subgroup"}


def _works(study: Study, effect: Term) -> str:
    liking, said = study.settings.outcome_is, arm_words(study)
    if liking is None or math.isnan(effect.estimate):
        return said.acts
    return said.helps if (effect.estimate > 0) == (liking == "good") else said.harms


def _acting_sides(study: Study, fit: SubgroupFit) -> str:
    """What the treatment does on which side of the split: the words that follow "The treatment"."""
    sides = dict(zip((True, False), fit.sides, strict=True))
    clear = [high for high in sides if sides[high].excludes_zero]
    if len(clear) == 2 and direction(sides[True]) != direction(sides[False]):
        if study.settings.outcome_is is None:
            return f"{arm_words(study).acts_oppositely} with {words.rule(study, fit.split)} and with the rest"
        return " and ".join(
            f"{_works(study, sides[high])} with {words.rule(study, fit.split, high)}" for high in clear
        )
    if len(clear) == 2:
        high = abs(sides[True].estimate) > abs(sides[False].estimate)
        return (
            f"{_works(study, sides[high])} on both sides, and most with {words.rule(study, fit.split, high)}"
        )
    if not clear:
        named = words.rule(study, fit.split, fit.model.direction == "above")
        return f"{arm_words(study).acts_differently} in a subgroup: {named}"
    return f"{_works(study, sides[clear[0]])} in a subgroup: {words.rule(study, fit.split, clear[0])}"


def _ratio_subject(study: Study, fit: SubgroupFit) -> str:
    return f"The {link_scale(fit).name} of {words.event(study)} for {study.sample.treatment_name}"


def _counts(study: Study, rows: Bools) -> str:
    sample = study.sample
    treated, controls = (sample.event[rows & (sample.treatment == arm)] for arm in (1, 0))
    treated_count, control_count = (f"{arm.sum():.0f} of {len(arm)}" for arm in (treated, controls))
    return f"{treated_count} treated against {control_count} controls"


def _why_unclaimed(fit: SubgroupFit) -> str:
    """Why the whole trial's interval can exclude no effect, and yet none be claimed."""
    if fit.verdict not in ("none", "some") or not fit.overall.excludes_zero:
        return ""
    overall = fit.tests["overall"]
    if overall.rejects:
        reason = "the primary test, which decides, also pays for looking at subgroups"
    elif math.isnan(overall.p):
        reason = f"it could not be tested: {overall.method}"
    else:
        reason = f"it is only approximate: a more cautious test gives {words.p_phrase(overall.p)}"
    return f"That interval excludes {link_scale(fit).null:g}, which is a lead, but {reason}."


def _overall(study: Study, fit: SubgroupFit) -> str:
    if math.isnan(fit.overall.estimate):
        counts = _counts(study, np.ones(study.sample.rows, dtype=bool))
        return (
            f"No ratio can be estimated for {arm_words(study).everyone}: {counts} had {words.event(study)}."
        )
    effect = words.effect_with_interval(link_scale(fit), fit.overall)
    return join(
        f"{_ratio_subject(study, fit)} in {arm_words(study).everyone} is {effect}.", _why_unclaimed(fit)
    )


def _by_side(study: Study, fit: SubgroupFit) -> str:
    """A sentence on the treatment's effect on each side of the split.

    A ratio is infinite where an arm has no events on one side, and then the counts stand in.
    """
    rule = words.rule(study, fit.split)
    if any(math.isnan(side.estimate) for side in fit.sides):
        high = study.sample.marker > fit.split
        if high.all() or not high.any():
            return ""
        return (
            f"The ratio on each side cannot be estimated. With {rule}, {_counts(study, high)} had "
            f"{words.event(study)}; in the rest, {_counts(study, ~high)}."
        )
    above, below = (words.effect_with_interval(link_scale(fit), side) for side in fit.sides)
    flattered = "; the search exaggerates that gap" if fit.cutpoint.searched else ""
    return f"{_ratio_subject(study, fit)} is {above} with {rule} and {below} in the rest{flattered}."


def _dependence(study: Study, fit: SubgroupFit) -> str:
    test, marker, effect = fit.tests["interaction"], study.marker_label, arm_words(study).effect
    if math.isnan(test.p):
        return f"Whether the {effect} depends on {marker} has not been tested: {test.method}."
    p = words.p_phrase(test.p, "corrected" if fit.cutpoint.searched else "")
    if test.rejects:
        return f"The {effect} depends on {marker} ({p})."
    return f"There is no clear evidence that the {effect} depends on {marker} ({p})."


def _has_lead(fit: SubgroupFit) -> bool:
    """Whether anything but the primary test points to an effect."""
    return fit.overall.excludes_zero or fit.tests["overall"].rejects or fit.tests["interaction"].rejects


def _no_effect(study: Study, fit: SubgroupFit, primary: str, noise: str) -> Answer:
    """The answer if no effect is found. Only one side of the cutoff is tested: the other is not ruled on."""
    marker, above = study.marker_label, fit.model.direction == "above"
    searched, other = ("high", "low") if above else ("low", "high")
    scope = f"overall or at {searched} {marker}"
    if fit.primary == "joint_wald":
        widest = max(
            (tried for tried in fit.candidates if not tried.dropped), key=lambda tried: tried.patients
        )
        if widest.patients < (1 - fit.model.min_share) * study.sample.patients:
            scope = f"with {words.rule(study, widest.cut, above)}"
    elif not fit.cutpoint.searched:
        scope = f"with {words.rule(study, fit.cutpoint.estimate, above)}"
    unsearched = f"A subgroup with {other} {marker} was not looked for."
    claim = arm_words(study).helps if study.is_causal else arm_words(study).acts
    unshown = f"that the treatment {claim} {scope}{primary}."
    if _has_lead(fit):
        lead = "Those are secondary results, so they are only a lead."
        detail = join(_overall(study, fit), _dependence(study, fit), lead, unsearched, noise)
        return Answer(f"No evidence from the primary test {unshown}", detail, "caution")
    detail = join(_overall(study, fit), "That does not prove that it has no effect.", unsearched, noise)
    return Answer(f"No evidence {unshown}", detail, "no")


def _beyond_candidates(fit: SubgroupFit) -> str:
    """A sentence to say that typed candidates did not bound the search, as on the Threshold page they do.

    Empty unless there are candidates and the cutoff was searched for.
    """
    if not (fit.model.candidates and fit.cutpoint.searched):
        return ""
    return "The candidates enter the joint Wald test only: this cutoff was searched for among all values."


def subgroup_answer(study: Study, fit: SubgroupFit, names_test: bool = True) -> Answer:
    """The full answer on whether the treatment has an effect, and for whom, as far as the tests go.

    If `names_test`, its headline ends with the primary test and its p.
    """
    test, name = fit.tests[fit.primary], words.TESTS[fit.primary]
    if fit.verdict == "untested":
        return Answer("The primary test could not be computed.", f"{name}: {test.method}.", "caution")
    primary, noise = f" ({name}, {words.p_phrase(test.p)})" * names_test, ""
    if fit.ordinary:
        agreement = "the same" if fit.ordinary.verdict == fit.verdict else "different"
        noise = f"This allows for the assay error; ignoring it, the verdict is {agreement}."
    if fit.verdict == "none":
        return _no_effect(study, fit, primary, noise)

    dependence, varies = _dependence(study, fit), fit.tests["interaction"].rejects
    is_assumed = study.is_causal and study.settings.randomised is None
    closing = join(noise, "The tests assume that treatment was randomised." * is_assumed)
    if fit.verdict == "all":
        unequal = _by_side(study, fit) if varies else "That does not show that it holds for every patient."
        return Answer(
            f"The treatment {_works(study, fit.overall)} on average{primary}.",
            join(_overall(study, fit), dependence, unequal, closing),
            "caution" if varies else "yes",
        )
    if fit.verdict == "some":
        return Answer(
            f"The treatment {arm_words(study).acts} in some patients, but these data cannot say "
            f"which{primary}.",
            join(_overall(study, fit), dependence, _by_side(study, fit), closing),
            "caution",
        )
    interval = words.cut_interval(study, fit.cutpoint) if fit.split == fit.cutpoint.estimate else ""
    located = f"The cutoff's 95% interval is {interval}." if interval else ""
    estimable = not any(math.isnan(side.estimate) for side in fit.sides)
    return Answer(
        f"The treatment {_acting_sides(study, fit)}{primary}.",
        join(located, _beyond_candidates(fit), _by_side(study, fit), dependence, closing),
        "yes" if estimable else "caution",
    )


def _primary_evidence(fit: SubgroupFit) -> str:
    """The primary test's p as a sentence. The joint test looks only at the candidates, with no resamples."""
    test = fit.tests[fit.primary]
    if fit.primary != "joint_wald":
        return evidence(test, bool(fit.cutpoint.searched))
    return f"{words.p_phrase(test.p)}, by a joint test of {counted(test.df or 0, 'candidate')}."


def _noise(study: Study, fit: SubgroupFit) -> Row:
    if fit.ordinary is None:
        return noise_row(study, None)
    if fit.ordinary.verdict != fit.verdict:
        return noise_row(study, True, "another verdict")
    if fit.verdict != "subgroup" or not fit.cutpoint.searched:
        return noise_row(study, False, "the same verdict")
    place = words.cut_with_unit(study, fit.ordinary.split)
    ignoring = f"the same verdict, with the cutoff at {place}"
    if fit.ordinary.split != fit.ordinary.cutpoint.estimate:
        ignoring = f"a split at {place}, with an effect that is not confined to one side of it"
    is_located = fit.split == fit.cutpoint.estimate
    return noise_row(study, is_located and has_moved(fit.cutpoint, Cutpoint(fit.ordinary.split)), ignoring)


def subgroup_summary(study: Study, fit: SubgroupFit) -> Summary | None:
    """The subgroup test as a plain headline and a row for each question.

    None if the primary test could not be computed.
    """
    if fit.verdict == "untested":
        return None
    varies, searched = fit.tests["interaction"], bool(fit.cutpoint.searched)
    headline = subgroup_answer(study, fit, names_test=False).headline
    works = Row(
        arm_words(study).exists,
        "Only a lead" if fit.verdict == "none" and fit.overall.excludes_zero else _WORDS[fit.verdict],
        join(_primary_evidence(fit), _overall(study, fit)),
    )
    question = arm_words(study).depends
    benefit = Row(question, "Not tested" if math.isnan(varies.p) else "No evidence", _dependence(study, fit))
    if varies.rejects:
        said = join(evidence(varies, searched), _by_side(study, fit))
        benefit = Row(question, "Only a lead", said) if fit.verdict == "none" else predictive_row(study, said)
    found = [works, benefit]
    if fit.verdict == "none":
        side = "low" if fit.model.direction == "above" else "high"
        found.append(
            Row(f"And at {side} values?", "Not looked for", "Set the other direction to look there.")
        )
    elif fit.verdict == "subgroup" and fit.split == fit.cutpoint.estimate:
        where = join(located(study, fit.cutpoint), _beyond_candidates(fit))
        found.append(Row("Where is the cutoff?", words.cut_with_unit(study, fit.split), where))
    found.append(_noise(study, fit))
    return Summary(headline, tuple(found), VALIDATE if fit.verdict == "subgroup" else REPORT)

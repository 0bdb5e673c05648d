"""The plain headline and rows of a threshold. They say no more than the full answer does."""

import math
from dataclasses import replace

from cutlens.components import words
from cutlens.components.results import rows
from cutlens.components.results.answer import NextStep, Row, Summary, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.rows import MATTERS, NATURAL, evidence
from cutlens.components.results.threshold.answer import (
    FIRM,
    among_candidates,
    effects_in_words,
    risk_direction,
)
from cutlens.components.results.two_steps import answer as two_steps
from cutlens.intake.study import Study
from cutlens.stats.claims.claim import Claim
from cutlens.stats.claims.rulebook import interaction_evidence, judge
from cutlens.stats.inference import side_in_words
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.tolerances import FLAWLESS

_NEXT: dict[str, NextStep] = {
    "supported": rows.VALIDATE,
    "other_shape": rows.COMPARE_SHAPES,
    "one_cutpoint": rows.COMPARE_SHAPES,
    "no_evidence": rows.REPORT,
}
WEAK_EFFECT = "A study can still miss a weak effect."


def no_link(study: Study) -> str:
    """The headline that the data show no clear link between the marker and the event."""
    return f"These data show no clear link between {study.marker_label} and {words.event(study)}."


def at_cutoff(study: Study, fit: ThresholdFit) -> str:
    """What the risk does at the cutoff, as a sentence without its full stop.

    For example, "The risk of death is higher when psa is above 20 ng/ml".
    """
    shape, risk = fit.model.shape, words.sentence_case(words.the_risk(study))
    if len(study.marker_names) > 1 or fit.model.segmented:
        rules = [words.fit_rule(study, fit, cut) for cut in fit.cutpoints]
        return f"{risk} takes another course when {words.listed(rules)}"
    if shape.cut_count > 1:
        low, high = (words.cut_with_unit(study, cutpoint.estimate) for cutpoint in fit.cutpoints)
        return (
            f"{words.opening(study)} makes three groups, parted at {low} and "
            f"{high}{two_steps.direction(study, fit)}"
        )
    way, cut = risk_direction(study, fit), words.cut_with_unit(study, fit.cutpoint.estimate)
    if not way:
        return f"{words.trend(study, 0)}, with a change at {cut}"
    harms = way > 0
    if not shape.continuous:
        side = side_in_words(True, fit.model.inclusive)
        return f"{risk} is {'higher' if harms else 'lower'} when {study.marker_label} is {side} {cut}"
    beyond = "rises above" if shape.direction == "above" else "falls below"
    return f"{risk} {'grows' if harms else 'shrinks'} as {study.marker_label} {beyond} {cut}"


def located_cutoffs(study: Study, fit: ThresholdFit) -> str:
    """Each cutoff's rule, and where else it could be, such as "psa > 20. It could be anywhere"."""
    return join(
        *(join(f"{words.fit_rule(study, fit, cut)}.", rows.located(study, cut)) for cut in fit.cutpoints)
    )


def with_arms(study: Study, headline: str, claim: Claim) -> str:
    """The `headline` with its full stop, and "over both arms" added if the marker is predictive.

    Where the arms differ, a direction holds only on average.
    """
    if not claim.predictive or claim.cutoff == "no_evidence":
        return f"{headline}."
    return f"{headline}, over both arms. The {arm_words(study).effect} depends on it."


def _matters(study: Study, word: str, said: str, effects: str) -> Row:
    """The row on whether the marker matters. With arms, `effects` are the treatment's, and are left out."""
    return Row(MATTERS, word, join(said, effects * (study.sample.treatment is None)))


def _threshold_noise(study: Study, fit: ThresholdFit) -> Row:
    if fit.ordinary is None:
        return rows.noise_row(study, None)
    place = next(k for k, term in enumerate(fit.terms) if term.role == "marker")
    size = words.term_step(study, fit.terms[place].label).size
    ignored, allowed = (version.terms[place].estimate * size for version in (fit.ordinary, fit))
    ignoring = words.fit_rule(study, fit.ordinary, fit.ordinary.cutpoint)
    if not math.isnan(ignored):
        ignoring += f", and the marker a {study.scale.noun} of {words.effect(study.scale, ignored)}"
        ignoring += f" in place of {words.effect(study.scale, allowed)}"
    has_moved = rows.has_moved(fit.cutpoint, fit.ordinary.cutpoint)
    if fit.model.candidates:
        has_moved = fit.cutpoint.estimate != fit.ordinary.cutpoint.estimate
    row = rows.noise_row(study, has_moved, ignoring)
    if has_moved:
        return row
    unmoved = "Not clearly" if fit.profiles else "Allowed for"
    return replace(row, word=rows.SIZE_ONLY if rows.has_grown(fit.terms, fit.ordinary.terms) else unmoved)


def _why_natural(fit: ThresholdFit) -> str:
    if fit.loglik > -FLAWLESS:
        return "It parts the outcomes without one exception, so any change is all but a jump."
    return "It fits better than a gradual change does."


def _candidates_row(study: Study, fit: ThresholdFit, claim: Claim) -> Row:
    """The row on the best candidate. It replaces that on a natural cutoff, of which a few say little."""
    if not fit.tests["marker_effect"].rejects:
        return Row(rows.BEST_CANDIDATE, "None to use", "Chance alone would give one as good as the best.")
    natural = {
        "supported": _why_natural(fit),
        "gradual": "These data cannot tell it from a gradual change, so it is a convenience.",
        "other_shape": "The effect has some other shape, so it is only a convenience.",
    }
    best = words.side_of(study, fit.cutpoint.estimate, fit.model.shape.direction == "above")
    return Row(rows.BEST_CANDIDATE, best, join(among_candidates(fit), natural[claim.cutoff]))


def _threshold_row(study: Study, fit: ThresholdFit, claim: Claim) -> Row:
    shape, cutoffs = fit.model.shape.button.lower(), located_cutoffs(study, fit)
    if fit.model.candidates:
        return _candidates_row(study, fit, claim)
    if claim.cutoff == "supported":
        return Row(NATURAL, "Yes", join(cutoffs, _why_natural(fit)))
    if claim.cutoff == "no_evidence":
        return Row(
            NATURAL,
            "None found",
            "Do not use the best split: chance alone gives one as good." * bool(fit.profiles),
        )
    reasons = {
        "gradual": "These data cannot tell it from a gradual change.",
        "other_shape": f"The effect has some other shape than the one chosen ({shape}).",
        "one_cutpoint": "Two cutoffs are not clearly better than one.",
    }
    convenience = f"Only as a convenience: {cutoffs}" * bool(fit.profiles)
    return Row(NATURAL, "No clear one", join(reasons[claim.cutoff], convenience))


def _linked(study: Study, fit: ThresholdFit, claim: Claim) -> str:
    """The marker's link with the outcome, with a direction only where one gradual slope describes it."""
    if claim.cutoff != "gradual" or fit.model.segmented:
        return words.trend(study, 0)
    way = risk_direction(study, fit)
    return words.trend(study, way if fit.model.shape.direction == "above" else -way)


def _threshold_headline(study: Study, fit: ThresholdFit, claim: Claim) -> str:
    link, shape = fit.tests["marker_effect"], fit.model.shape
    if not link.rejects and not fit.profiles:
        return (
            f"The cutoff fixed in advance, {words.fit_rule(study, fit, fit.cutpoint)}, is not clearly "
            f"linked to {words.event(study)}."
        )
    if claim.cutoff == "no_evidence":
        return no_link(study)
    if claim.cutoff == "supported":
        return with_arms(study, at_cutoff(study, fit), claim)
    if not fit.profiles:
        # The groups of a step differ whatever the true shape, but a bend is a claim about that shape.
        has_groups = not shape.continuous and risk_direction(study, fit)
        finding = at_cutoff(study, fit) if has_groups else _linked(study, fit, claim)
        cut = words.cut_with_unit(study, fit.cutpoint.estimate)
        return f"{with_arms(study, finding, claim)} No sharp change is shown at {cut}."
    if not link.rejects and fit.tests["smooth_effect"].p > FIRM:
        where = "at your candidates" if fit.model.candidates else "in this shape"
        return f"{words.opening(study)} may be linked to {words.event(study)}, but not {where}."
    if claim.cutoff == "gradual" and shape.cut_count > 1:
        return f"{words.trend(study, 0)}{two_steps.direction(study, fit)}. No sharp cutoffs are shown."
    where = " among your candidates" * bool(fit.model.candidates)
    return f"{with_arms(study, _linked(study, fit, claim), claim)} No sharp cutoff is shown{where}."


def threshold_summary(study: Study, fit: ThresholdFit) -> Summary | None:
    """The answer of a hinge, a step or two steps, as a plain headline and a row for each question.

    None where there is no verdict, and the full answer says why.
    """
    claim = judge(fit)
    if not claim.has_verdict:
        return None
    link, smooth, searched = fit.tests["marker_effect"], fit.tests["smooth_effect"], bool(fit.profiles)
    effects = two_steps.effects(study, fit) if fit.model.shape.cut_count > 1 else effects_in_words(study, fit)
    has_choice = searched and len(fit.candidate_fits) != 1
    chosen = "candidates were" if fit.model.candidates else "cutoff was"
    fixed = f"That holds only if the {chosen} chosen without seeing these data." * bool(study.typed)
    # The ratios of a shape that the data reject would only mislead.
    effects *= claim.cutoff != "other_shape" or not searched
    matters = _matters(study, "Yes", join(evidence(link, has_choice), fixed), effects)
    if not link.rejects and smooth.rejects:
        said = (
            f"A flexible curve finds a link ({words.p_phrase(smooth.p)}); this shape does not "
            f"({words.p_phrase(link.p)})."
        )
        matters = Row(MATTERS, "Yes" if smooth.p <= FIRM else "Possibly", said)
    elif not link.rejects:
        matters = Row(MATTERS, "No evidence", join(evidence(link, has_choice), WEAK_EFFECT))
    benefit = rows.benefit_rows(study, interaction_evidence(fit.tests), claim, effects, searched)
    found = (matters, _threshold_row(study, fit, claim), *benefit, _threshold_noise(study, fit))
    step = _NEXT.get(claim.cutoff) or rows.without_cutoff(study)
    return Summary(_threshold_headline(study, fit, claim), found, step if searched else rows.REPORT)

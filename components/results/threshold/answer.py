"""The answer of a hinge or step model."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.results.answer import Answer, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.groups.answer import counts_sentence
from cutlens.components.results.rows import CHECK_DATA, COMPARE_SHAPES
from cutlens.intake.study import Study
from cutlens.stats.claims.claim import Claim
from cutlens.stats.claims.rulebook import interaction_evidence, judge
from cutlens.stats.inference import CHI2_95, Cutpoint, Notice, Test, find_term, side_in_words
from cutlens.stats.threshold.bands import curve_at_cutpoint
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import ThresholdFit

FIRM = 0.01
_UNCLEAR = 0.2  # a p above this is no near miss


def risk_direction(study: Study, fit: ThresholdFit) -> int:
    """1 if the threshold's term raises the risk, and -1 if it lowers it.

    Where an arm or a covariate modifies it, that is on average, and 0 unless the average is clear: the
    marker may then matter only by changing their effect.
    """
    design = Design(study.sample, fit.model)
    block, typical = design.block(0), design.modifiers[0].mean(axis=1)
    average = fit.beta[block] @ typical
    is_unclear = average**2 < CHI2_95 * (typical @ fit.covariance[block, block] @ typical)
    return 0 if len(typical) > 1 and is_unclear else int(np.sign(average))


def located_rule(study: Study, fit: ThresholdFit, cutpoint: Cutpoint) -> str:
    """The side that has the effect, with any interval, such as "psa > 20 (95% interval: 15 to 28)"."""
    rule, interval = words.fit_rule(study, fit, cutpoint), words.cut_interval(study, cutpoint)
    if not interval:
        return rule
    of = f" for {study.marker_label}, with the other markers at their medians"
    return f"{rule} (95% interval{of if fit.model.single_index else ''}: {interval})"


def _slopes_sentence(study: Study, fit: ThresholdFit) -> str:
    step, parts = words.term_step(study, fit.slopes[0].below.label), []
    for slopes in fit.slopes:
        below, above = (
            words.effect_with_interval(study.scale, term, step.size) for term in (slopes.below, slopes.above)
        )
        arm = "" if slopes.arm is None else f" on {study.arms[slopes.arm]}"
        parts.append(f"{below} below the cutoff and {above} above it{arm}")
    typical = ", for an average patient" * any(fit.model.interactions)
    name = study.scale.name
    return f"For {study.marker_label}, the {name} {step.phrase} is {'; '.join(parts)}{typical}."


def _effect_sentence(study: Study, fit: ThresholdFit) -> str:
    sample, name, bends = study.sample, study.scale.name, fit.model.shape.continuous
    if fit.slopes and len(sample.markers) == 1:
        return _slopes_sentence(study, fit)
    if len(sample.markers) > 1 or any(fit.model.interactions):
        return "The table gives the effects."
    own, is_high = find_term(fit.terms, "marker"), fit.model.shape.direction == "above"
    step, inclusive = words.term_step(study, own.label), fit.model.inclusive
    side = fit.model.shape.direction if bends else side_in_words(True, inclusive)
    if sample.treatment is None:
        honest = [effect.corrected for effect in fit.honest_effects if not math.isnan(effect.corrected)]
        ratio = join(words.effect_with_interval(study.scale, own, step.size), step.phrase)
        if honest and len(fit.candidate_fits) != 1:
            ratio += (
                f", or {words.effect(study.scale, honest[0] * step.size)} with the search's optimism removed"
            )
        return f"{side.capitalize()} the cutoff the {name} is {ratio}."
    level, change = find_term(fit.terms, "treatment"), find_term(fit.terms, "interaction")
    other_side = "up to" if is_high and not inclusive else side_in_words(not is_high, inclusive)
    on_level_side = words.effect_with_interval(study.scale, level)
    opening = f"The {name} for {sample.treatment_name} is {on_level_side} {other_side} the cutoff"
    if bends:
        factor = words.effect_with_interval(study.scale, change, step.size)
        return f"{opening}, and is {study.scale.modified_by} {factor} {step.phrase} {side} it."
    high = curve_at_cutpoint(sample, fit, np.array([sample.marker.max()])).at(0)
    return f"{opening} and {words.effect_with_interval(study.scale, high)} {side} it."


def perfect_split_counts(study: Study, fit: ThresholdFit) -> str:
    """A sentence on each group's count of events, for a perfect split; empty unless the fit is penalised."""
    return counts_sentence(study, fit.rule(study.sample)) if fit.penalised else ""


def has_empty_ratio(study: Study, fit: ThresholdFit) -> bool:
    """Whether two compared groups both lack events, or non-events. Their ratio is then all penalty."""
    sample = study.sample
    sides = fit.rule(sample).sides(sample)
    if sample.treatment is not None:
        pairs = [sides == side for side in np.unique(sides)]
    else:
        pairs = [sides != outer for outer in (0, 2)] * (fit.model.shape.cut_count > 1)
    return fit.penalised and any(
        sample.outcome.take(np.flatnonzero(rows)).limiting_events == 0 for rows in pairs
    )


def is_flattered(fit: ThresholdFit) -> bool:
    """Whether a fit's intervals are worked out at the very cutpoint that made the effect look largest."""
    if fit.model.candidates:
        return len(fit.candidate_fits) > 1
    return fit.model.searched and not fit.model.shape.continuous


def among_candidates(fit: ThresholdFit) -> str:
    """Sentences on how the best of the user's candidates stands among them; empty without any."""
    tried, wins = len(fit.candidate_fits), fit.wins(fit.cutpoint.estimate)
    if tried < 2:
        return "It is the only candidate that was tried." * tried
    steady = "" if math.isnan(wins) else f", and did so in {words.share(wins)} of resamples"
    return f"It fits best of the {tried} candidates tried{steady}. No other value was searched."


def _elsewhere(fit: ThresholdFit) -> str:
    """A sentence to say that the interaction shows at other values than this cutoff; else empty.

    The test of interaction looks at every cutoff, so it can find what the best-fitting one hides.
    """
    test, changes = (
        interaction_evidence(fit.tests),
        [term for term in fit.terms if term.role == "interaction"],
    )
    if not (test and test.rejects and fit.profiles) or fit.slopes or changes[0].p <= _UNCLEAR:
        return ""
    return "That is no clear difference: the test finds one at other values than this cutoff."


def effects_in_words(study: Study, fit: ThresholdFit) -> str:
    """Sentences on a threshold's effects, with the counts of a perfect split and any bias from the search."""
    if has_empty_ratio(study, fit):
        return perfect_split_counts(study, fit)
    sentence = join(perfect_split_counts(study, fit), _effect_sentence(study, fit), _elsewhere(fit))
    if fit.penalised or not is_flattered(fit):
        return sentence
    if fit.ordinary:
        return join(sentence, "The search can exaggerate the effect.")
    return join(
        sentence,
        f"The search exaggerates the effect, so the {study.scale.noun} is less certain than it looks.",
    )


def _p(fit: ThresholdFit, test: Test) -> str:
    return words.p_phrase(test.p, "corrected" if fit.profiles else "")


def predictive_sentence(study: Study, test: Test | None, claim: Claim, searched: bool = True) -> str:
    """A sentence on whether the treatment's effect depends on the marker; empty without a treatment."""
    if test is None:
        return ""
    said = arm_words(study)
    if claim.predictive is None:
        return f"Whether the {said.effect} depends on the marker could not be tested."
    p = words.p_phrase(test.p, "corrected" if searched else "")
    if not claim.predictive:
        return f"There is no clear evidence that the {said.effect} depends on the marker ({p})."
    if claim.cutoff == "no_evidence" and searched:
        return f"The interaction test alone is significant ({p}): a lead for another study."
    return f"{said.predictive} ({p})."


def _predictive(study: Study, fit: ThresholdFit, claim: Claim) -> str:
    return predictive_sentence(study, interaction_evidence(fit.tests), claim, fit.model.searched)


def not_estimable_answer(marker: str, notices: Sequence[Notice]) -> Answer:
    """The answer that no cutoff can be estimated, with the first cause among the `notices`."""
    causes = [notice.message for notice in notices if notice.code in ("not_estimable", "fit_failed")]
    return Answer(
        f"No reliable cutoff of {marker} can be estimated.", causes[0], "caution", fallback_step=CHECK_DATA
    )


def _failed_answer(study: Study, fit: ThresholdFit) -> Answer:
    """The answer of a fit that cannot be estimated.

    A hinge with an infinite slope has found a perfect split, so its answer points to a step.
    """
    answer = not_estimable_answer(study.marker_label, fit.notices)
    if fit.ordinary or not fit.model.shape.continuous or len(study.marker_names) > 1:
        return answer
    pointer = "If the marker parts the patients so, it makes a jump rather than a bend: fit a step."
    detail = join(answer.detail, counts_sentence(study, fit.rule(study.sample)), pointer)
    return replace(answer, detail=detail, fallback_step=COMPARE_SHAPES)


def untested_sentence(link: Test, question: str = "it is real") -> str:
    """A sentence on why the test of the marker's `link` with the outcome gives no verdict."""
    reason = link.method if math.isnan(link.p) else "there are too few resamples"
    return f"Whether {question} has not been tested: {reason}."


def _fixed_answer(study: Study, fit: ThresholdFit, claim: Claim, located: str) -> Answer:
    link, smooth, shape = fit.tests["marker_effect"], fit.tests["smooth_effect"], fit.model.shape.name
    linked = "is" if link.rejects else "is not clearly"
    headline = (
        f"At the cutoff fixed in advance, {located}, the marker {linked} linked to {words.event(study)} "
        f"({_p(fit, link)})."
    )
    form = ""
    if claim.cutoff == "supported":
        form = f"A {shape} there holds up against smooth curves."
    elif link.rejects and claim.cutoff == "other_shape":
        form = f"The effect looks curved, though, and a plain {shape} there does not describe it."
    elif link.rejects:
        form = f"These data cannot tell a {shape} there from a gradual change."
    elif smooth.rejects:
        form = f"A flexible curve does find a link ({words.p_phrase(smooth.p)}), in some other shape."
    detail = join(
        form,
        _predictive(study, fit, claim),
        effects_in_words(study, fit),
        "This allows for the assay error." if fit.ordinary else "",
        "These ordinary tests hold only if the cutoff was chosen without seeing these data.",
    )
    return Answer(headline, detail, "yes" if link.rejects else "no")


def _unsupported(study: Study, fit: ThresholdFit, claim: Claim) -> tuple[str, str]:
    """The headline for a marker that matters but shows no cutoff, and the reason."""
    marker, shape, event = words.opening(study), fit.model.shape.name, words.event(study)
    link, smooth, line = (fit.tests[name] for name in ("marker_effect", "smooth_effect", "nonlinearity"))
    if fit.model.candidates:
        shape += " at the candidates"
    if not link.rejects:
        # This is a second look at the same question, so only a small p is stated as a finding.
        linked = "is linked" if smooth.p <= FIRM else "may be linked"
        return (
            f"{marker} {linked} to {event} ({words.p_phrase(smooth.p)}), but not as a {shape}.",
            f"A flexible curve finds a link and a {shape} does not ({_p(fit, link)}), so these data do not "
            "support this cutoff. The change may be gradual, or of another shape.",
        )
    matters = f"{marker} is linked to {event} ({_p(fit, link)}), but these data"
    if claim.cutoff == "other_shape":
        return (
            f"{matters} do not support a plain {shape}.",
            "The effect looks curved, and they cannot tell a cutoff from a gradual change.",
        )
    reason = f"a {shape} is not clearly better than a straight line ({_p(fit, line)})"
    if line.rejects:
        reason = f"a {shape} beats a straight line ({_p(fit, line)}), but not a smooth curve"
    return (
        f"{matters} cannot tell a cutoff from a gradual change.",
        f"They do not support a sharp cutoff: {reason}.",
    )


def threshold_answer(study: Study, fit: ThresholdFit) -> Answer:
    """The full answer on whether the marker matters, has a cutoff, and predicts the treatment's effect."""
    claim, marker, shape = judge(fit), study.marker_label, fit.model.shape.name
    if claim.cutoff == "not_estimable":
        return _failed_answer(study, fit)
    located = " and ".join(located_rule(study, fit, cutpoint) for cutpoint in fit.cutpoints)
    if not fit.profiles:
        return _fixed_answer(study, fit, claim, located)
    link, effects, noise = fit.tests["marker_effect"], effects_in_words(study, fit), ""
    if fit.ordinary:
        ignoring = words.fit_rule(study, fit.ordinary, fit.ordinary.cutpoint)
        noise = f"This allows for the assay error; ignoring it gives {ignoring}."
    listed = among_candidates(fit)
    if claim.cutoff == "untested":
        detail = join(listed, untested_sentence(link), effects, noise)
        return Answer(f"The best-fitting cutoff is {located}.", detail)

    predictive = _predictive(study, fit, claim)
    if claim.cutoff == "no_evidence":
        reason = (
            f"Neither a {shape} ({_p(fit, link)}) nor a flexible curve "
            f"({words.p_phrase(fit.tests['smooth_effect'].p)}) finds a link with the outcome, though a study "
            f"can miss a weak one. The best split is {located}. It should not be used."
        )
        detail = join(reason, listed, predictive if claim.predictive else "", noise)
        offered = "any of the candidate cutoffs" if listed else "a cutoff"
        return Answer(f"These data do not support {offered} for {marker}.", detail, "no")
    if claim.cutoff == "supported":
        line = fit.tests["nonlinearity"]
        rivals = f"both a straight line ({_p(fit, line)}) and smooth curves"
        if not line.rejects:
            rivals = "smooth curves, since it parts the patients perfectly"
        linked = f"{words.opening(study)} is linked to {words.event(study)} ({_p(fit, link)})"
        reason = f"{linked}, and a {shape} holds up against {rivals}."
        detail = join(listed, reason, predictive, effects, noise)
        return Answer(f"These data support a cutoff at {located}.", detail, "yes")
    headline, reason = _unsupported(study, fit, claim)
    convenience = f"The best split, {located}, is only a convenience."
    # The ratios of a shape that the data reject would only mislead.
    effects = effects if claim.cutoff == "gradual" else ""
    return Answer(headline, join(reason, convenience, listed, predictive, effects, noise), "caution")

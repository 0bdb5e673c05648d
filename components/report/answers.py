"""The answer in plain words, with how far to trust it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.results import Result
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.error.deconvolution import GreyZone
from cutlens.stats.inference import LEVEL, Term, find_term
from cutlens.stats.threshold.checks import ShapeFit, SurvivalChecks
from cutlens.stats.threshold.model import ThresholdFit, effect_curve
from cutlens.stats.threshold.verdict import interaction_evidence, judge

Tone = Literal["yes", "no", "caution", "plain"]
_CI = "95% interval "
# Warnings that belong in the answer itself, the gravest first.
_UNSTABLE = (
    "data_differ",
    "likely_missing_code",
    "effect_on_other_side",
    "not_confirmed",
    "poor_fit",
    "few_events",
    "marker_not_linear",
    "low_reliability",
    "marker_outliers",
    "many_functions",
)


@dataclass(frozen=True)
class Answer:
    headline: str
    detail: str = ""
    tone: Tone = "plain"


def _join(*sentences: str) -> str:
    return " ".join(sentence for sentence in sentences if sentence)


def _located(study: Study, fit: ThresholdFit, j: int) -> str:
    interval = words.cut_interval(study, fit.cutpoints[j], j)
    of = (
        f" for {study.settings.marker}, with the other markers at their medians"
        if fit.model.single_index
        else ""
    )
    return words.fit_rule(study, fit, j) + (f" (95% interval{of}: {interval})" if interval else "")


def _effect_sentence(study: Study, fit: ThresholdFit) -> str:
    sample, name, step = study.sample, words.ratio_name(study), words.marker_step(study)
    if len(sample.markers) > 1 or fit.model.segmented or any(fit.model.interactions):
        return "The table gives the effects."
    honest = {
        effect.label.role: effect.corrected
        for effect in fit.honest_effects
        if not math.isnan(effect.corrected)
    }
    hinge = fit.model.shape == "hinge"
    size = step.size if hinge else 1.0
    if sample.treatment is None:
        shrunk = (
            f", or {words.ratio(honest['marker'] * size)} with the search's optimism removed"
            if "marker" in honest
            else ""
        )
        return (
            f"Above it the {name} is "
            f"{words.term_ratio(find_term(fit.terms, 'marker'), size)}{f' {step.phrase}' * hinge}{shrunk}."
        )
    below, change = find_term(fit.terms, "treatment"), find_term(fit.terms, "interaction")
    opening = f"The {name} for {sample.treatment_name} is {words.term_ratio(below)} up to the cutoff"
    if hinge:
        return f"{opening}, and is multiplied by {words.term_ratio(change, size)} {step.phrase} above it."
    above = effect_curve(sample, fit, np.array([sample.marker.max()]))
    flattered = "; the search exaggerates that gap" if bool(fit.profiles) and not fit.ordinary else ""
    return (
        f"{opening} and {words.ratio_interval(above.estimate[0], above.lower[0], above.upper[0])} above "
        f"it{flattered}."
    )


def _threshold(study: Study, fit: ThresholdFit) -> Answer:
    verdict, marker, searched = judge(fit), study.settings.marker, bool(fit.profiles)
    if verdict.cutoff == "not_estimable":
        cause = next(
            notice.message for notice in fit.notices if notice.code in ("not_estimable", "fit_failed")
        )
        return Answer(f"No reliable cutoff of {marker} can be estimated.", cause, "caution")
    p = {name: words.p_phrase(test.p, "corrected" if searched else "") for name, test in fit.tests.items()}
    if decisive := interaction_evidence(fit):
        p["interaction"] = words.p_phrase(decisive.p, "corrected" if searched else "")
    located = " and ".join(_located(study, fit, j) for j in range(len(fit.cutpoints)))
    effect, predictive = _effect_sentence(study, fit), ""
    if verdict.predictive:
        predictive = f"The marker is predictive: the treatment effect depends on it ({p['interaction']})."
    elif verdict.predictive is False:
        predictive = (
            f"There is no clear evidence that the treatment effect depends on it ({p['interaction']})."
        )
    noise = (
        "This allows for the assay error; ignoring it gives "
        f"{words.rule(study, fit.ordinary.cutpoint.estimate)}."
        if fit.ordinary and searched
        else ""
    )

    if not searched:
        linked = "is" if fit.tests["marker_effect"].rejects else "is not clearly"
        headline = (
            f"At the cutoff fixed in advance, {located}, the marker {linked} linked to the outcome "
            f"({p['marker_effect']})."
        )
        return Answer(
            headline,
            _join(
                predictive,
                effect,
                "These ordinary tests hold only if the cutoff was chosen without seeing these data.",
            ),
            "yes" if linked == "is" else "no",
        )
    if verdict.cutoff == "untested":
        test = fit.tests["marker_effect"]
        reason = test.method if math.isnan(test.p) else "there are too few resamples"
        return Answer(
            f"The best-fitting cutoff is {located}.",
            _join(f"Whether it is real has not been tested: {reason}.", effect, noise),
        )
    if verdict.cutoff == "no_evidence":
        hint = (
            f"The corrected interaction test alone is significant ({p['interaction']}), which is a lead for "
            "another study."
            if verdict.predictive
            else ""
        )
        detail = (
            f"The best split, {located}, is no better than a search often finds in pure noise "
            f"({p['marker_effect']}). Do not use it."
        )
        return Answer(f"These data do not support a cutoff for {marker}.", _join(detail, hint, noise), "no")
    if verdict.cutoff == "other_shape":
        headline = (
            f"{marker} matters ({p['marker_effect']}), but these data do not support a plain "
            f"{fit.model.shape}."
        )
        detail = (
            f"The effect is not a straight line ({p['nonlinearity']}), but a {fit.model.shape} is not "
            f"clearly better than a straight line either. Its best cutoff is {located}; look at the smooth "
            "curve before using it."
        )
        return Answer(headline, _join(detail, predictive, noise), "caution")
    if verdict.cutoff == "gradual":
        headline = (
            f"{marker} matters ({p['marker_effect']}), but a {fit.model.shape} is not clearly better than a "
            f"straight line ({p['nonlinearity']})."
        )
        return Answer(
            headline,
            _join(
                f"So these data do not support a sharp cutoff; the best-fitting one is {located}.",
                predictive,
                effect,
                noise,
            ),
            "caution",
        )
    detail = (
        f"The marker matters ({p['marker_effect']}), and a {fit.model.shape} fits better than a straight "
        f"line ({p['nonlinearity']}), though a smooth curve might too."
    )
    return Answer(
        f"These data support a cutoff at {located}.", _join(detail, predictive, effect, noise), "yes"
    )


def error_in_words(study: Study) -> str:
    sample = study.sample
    assert sample.error is not None
    each = [
        f"error SD {words.number(sd)}, reliability {reliability:.2f}"
        for sd, reliability in zip(sample.error.sds, sample.reliabilities, strict=True)
    ]
    return (
        each[0]
        if len(sample.markers) == 1
        else "; ".join(f"{own} for {name}" for own, name in zip(each, sample.marker_names, strict=False))
    )


def _direction(term: Term) -> int:
    return (term.lower > 0) - (term.upper < 0)


def _corrected(study: Study, fit: CorrectedFit) -> Answer:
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
    same = _direction(term) == _direction(naive)
    change = (
        f"The conclusion stands: {found[_direction(term)]}."
        if same
        else f"The conclusion changes: allowing for the error, {found[_direction(term)]}."
    )
    trust = "The 95% interval is bootstrap-calibrated, the kind to trust."
    if fit.interval == "wald":
        trust = f"The 95% interval is a Wald interval, which {words.wald_advice(study)}."
    if math.isinf(term.upper - term.lower):
        trust += " It is unbounded: these data cannot limit the effect."
    return Answer(
        headline,
        _join(change, f"This assumes {error_in_words(study)}.", trust),
        "plain" if same else "caution",
    )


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
    if len(clear) == 2 and _direction(sides[True]) != _direction(sides[False]):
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


def _subgroup(study: Study, fit: SubgroupFit) -> Answer:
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
            detail = _join(
                overall, dependence, "Those are secondary results, so they are only a lead.", noise
            )
            return Answer(
                f"No evidence from the primary test that the treatment works ({primary}).", detail, "caution"
            )
        return Answer(
            f"No evidence that the treatment works {scope} ({primary}).",
            _join(overall, "That does not prove that it has no effect.", noise),
            "no",
        )
    if fit.verdict == "all":
        uniform = varies.p > LEVEL
        scope = (
            "for all patients, as far as these data can tell" if uniform else "on average over all patients"
        )
        detail = _join(overall, dependence, by_side if varies.rejects else "", noise)
        return Answer(
            f"The treatment {_works(study, fit.overall)} {scope} ({primary}).",
            detail,
            "yes" if uniform else "caution",
        )
    interval = words.cut_interval(study, fit.cutpoint) if fit.split == fit.cutpoint.estimate else ""
    detail = _join(
        f"The cutoff's 95% interval is {interval}." if interval else "", by_side, dependence, noise
    )
    return Answer(
        f"The treatment {_acting_sides(study, fit)} ({primary}).",
        detail,
        "yes" if varies.rejects else "caution",
    )


def answer(result: Result) -> Answer:
    study, fit = result.study, result.fit
    found = (
        _threshold(study, fit)
        if isinstance(fit, ThresholdFit)
        else _corrected(study, fit)
        if isinstance(fit, CorrectedFit)
        else _subgroup(study, fit)
    )
    if doubts := [notice.message for code in _UNSTABLE for notice in result.warnings if notice.code == code]:
        return replace(
            found,
            detail=_join(found.detail, f"Take care: {doubts[0][0].lower()}{doubts[0][1:]}"),
            tone="caution",
        )
    return found


def grey_zone_sentence(study: Study, zones: Sequence[GreyZone]) -> str:
    def span(zone: GreyZone) -> str:
        lower = words.number(study.cut_in_units(zone.lower)) if math.isfinite(zone.lower) else "the lowest"
        return (
            f"{lower} to "
            f"{words.number(study.cut_in_units(zone.upper)) if math.isfinite(zone.upper) else 'the highest'}"
        )

    now, later = zones
    return (
        f"Readings from {span(now)} could truly be on either side of the cutoff. That zone holds "
        f"{now.share_inside:.0%} of the patients, and about {now.share_misclassified:.0%} of all patients "
        f"are put on the wrong side. One more reading would narrow it ({span(later)}) and cut "
        f"misclassification to {later.share_misclassified:.0%}."
    )


def fit_answer(shapes: Sequence[ShapeFit], chosen: str, checks: SurvivalChecks | None) -> Answer:
    """Two points of AIC are the usual least difference worth noting."""
    ranked = sorted((shape for shape in shapes if not math.isnan(shape.loglik)), key=lambda shape: shape.aic)
    line, own = shapes[0], next(shape for shape in shapes if shape.name == chosen)
    gain = line.aic - own.aic
    headline = f"The {chosen} fits better than a straight line (AIC lower by {gain:.1f})."
    if gain < -2:
        headline = f"The {chosen} fits worse than a straight line (AIC higher by {-gain:.1f})."
    elif gain < 2:
        headline = (
            f"The {chosen} is not clearly better than a straight line (AIC "
            f"{'lower' if gain > 0 else 'higher'} by {abs(gain):.1f})."
        )
    rival = f"The {ranked[0].name} has the lowest AIC." if ranked[0] is not own else ""
    steady = ""
    if checks and not math.isnan((test := checks.proportional_overall).p):
        steady = (
            f"The hazard ratios change over follow-up ({words.p_phrase(test.p)}), so read them as averages."
            if test.rejects
            else f"There is no sign that the hazard ratios change over follow-up ({words.p_phrase(test.p)})."
        )
    fine = gain >= 2 and not rival and not (checks and checks.proportional_overall.rejects)
    caveat = (
        "AIC flatters a searched cutoff, a step most of all; the search-corrected test is the one to quote."
    )
    return Answer(headline, _join(rival, steady, caveat), "yes" if fine else "caution")

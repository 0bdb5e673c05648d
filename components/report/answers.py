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
from cutlens.stats.error.model import equivalents
from cutlens.stats.inference import Cutpoint, Term, find_term
from cutlens.stats.threshold.checks import ShapeFit, SurvivalChecks
from cutlens.stats.threshold.model import ThresholdFit, effect_curve
from cutlens.stats.threshold.verdict import judge

Tone = Literal["yes", "no", "caution", "plain"]
_CI = "95% interval "
_UNSTABLE = ("few_events", "low_reliability", "poor_fit", "marker_outliers", "many_functions")


@dataclass(frozen=True)
class Answer:
    headline: str
    detail: str = ""
    tone: Tone = "plain"


def _join(*sentences: str) -> str:
    return " ".join(sentence for sentence in sentences if sentence)


def _located(study: Study, cutpoint: Cutpoint, j: int = 0) -> str:
    interval = words.cut_interval(study, cutpoint, j)
    return words.rule(study, cutpoint.estimate, j=j) + (f" (95% interval: {interval})" if interval else "")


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
        return f"Above it the {name} is {words.term_ratio(find_term(fit.terms, 'marker'), size)}{f' {step.phrase}' * hinge}{shrunk}."
    below, change = find_term(fit.terms, "treatment"), find_term(fit.terms, "interaction")
    opening = f"The {name} for {sample.treatment_name} is {words.term_ratio(below)} up to the cutoff"
    if hinge:
        return f"{opening}, and is multiplied by {words.term_ratio(change, size)} {step.phrase} above it."
    above = effect_curve(sample, fit, np.array([sample.marker.max()]))
    flattered = "; the search exaggerates that gap" * (bool(fit.profiles) and not fit.ordinary)
    return f"{opening} and {words.ratio_interval(above.estimate[0], above.lower[0], above.upper[0])} above it{flattered}."


def _threshold(study: Study, fit: ThresholdFit) -> Answer:
    verdict, marker, searched = judge(fit), study.settings.marker, bool(fit.profiles)
    if verdict.cutoff == "not_estimable":
        cause = next(
            notice.message for notice in fit.notices if notice.code in ("not_estimable", "fit_failed")
        )
        return Answer(f"No reliable cutoff of {marker} can be estimated.", cause, "caution")
    p = {name: words.p_phrase(test.p, "corrected" * searched) for name, test in fit.tests.items()}
    located = " and ".join(_located(study, cutpoint, j) for j, cutpoint in enumerate(fit.cutpoints))
    if fit.model.single_index:
        located += ", with the other markers at their medians"
    effect, predictive = _effect_sentence(study, fit), ""
    if verdict.predictive:
        predictive = f"The marker is predictive: the treatment effect depends on it ({p['interaction']})."
    elif verdict.predictive is False:
        predictive = (
            f"There is no clear evidence that the treatment effect depends on it ({p['interaction']})."
        )
    noise = (
        f"This allows for the assay error; ignoring it gives {words.rule(study, fit.ordinary.cutpoint.estimate)}."
        if fit.ordinary and searched
        else ""
    )

    if not searched:
        linked = "is" if fit.tests["marker_effect"].rejects else "is not clearly"
        headline = f"At the cutoff fixed in advance, {located}, the marker {linked} linked to the outcome ({p['marker_effect']})."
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
        reason = fit.tests["marker_effect"].method
        return Answer(
            f"The best-fitting cutoff is {located}.",
            _join(f"Whether it is real has not been tested: {reason}.", effect, noise),
        )
    if verdict.cutoff == "no_evidence":
        hint = (
            f"The corrected interaction test alone is significant ({p['interaction']}), which is a lead for another study."
            if verdict.predictive
            else ""
        )
        detail = f"The best split, {located}, is no better than a search often finds in pure noise ({p['marker_effect']}). Do not use it."
        return Answer(f"These data do not support a cutoff for {marker}.", _join(detail, hint, noise), "no")
    if verdict.cutoff == "gradual":
        headline = f"{marker} matters ({p['marker_effect']}), but a {fit.model.shape} is not clearly better than a straight line ({p['nonlinearity']})."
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
    detail = f"The marker matters ({p['marker_effect']}), and a {fit.model.shape} fits better than a straight line ({p['nonlinearity']}), though a smooth curve might too."
    return Answer(
        f"These data support a cutoff at {located}.", _join(detail, predictive, effect, noise), "yes"
    )


def error_in_words(study: Study) -> str:
    assert study.sample.error is not None
    same = equivalents(study.sample.error.sd, float(study.sample.marker.var(ddof=1)))
    return f"error SD {words.number(same.sd)}, reliability {same.reliability:.2f}"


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
        headline = f"{subject} is {words.term_ratio(naive, step.size)} ignoring the error; allowing for it gives no usable estimate."
        return Answer(
            headline,
            f"{estimator} failed: {fit.failure}. Try another estimator, or check the error ({error_in_words(study)}).",
            "caution",
        )
    headline = f"{subject} is {words.term_ratio(naive, step.size)} ignoring the error, and {words.term_ratio(term, step.size)} allowing for it."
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
        trust = f"The 95% interval is a Wald interval, which {'can be too narrow with fewer than 800 patients' if study.sample.rows < 800 else 'is usually adequate at this sample size'}."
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


def _subgroup(study: Study, fit: SubgroupFit) -> Answer:
    test, above = fit.tests[fit.primary], fit.model.direction == "above"
    primary = f"primary test: {words.TESTS[fit.primary]}, {words.p_phrase(test.p)}"
    if fit.verdict == "untested":
        return Answer(
            "The primary test could not be computed.",
            f"{words.TESTS[fit.primary]}: {test.method}.",
            "caution",
        )

    def size(term: Term) -> str:
        return (
            words.term_ratio(term)
            if fit.model.link == "logit"
            else f"{words.number(term.estimate, 2)} ({words.number(term.lower, 2)} to {words.number(term.upper, 2)})"
        )

    subject = f"The {'odds ratio' if fit.model.link == 'logit' else 'probit coefficient'} of {study.settings.outcome} for {study.sample.treatment_name}"
    overall = f"{subject} in the whole trial is {size(fit.overall)}."
    noise = ""
    if fit.ordinary:
        agrees = "the same" if fit.ordinary.verdict == fit.verdict else "different"
        noise = f"This allows for the assay error; ignoring it, the verdict is {agrees} ({words.p_phrase(fit.ordinary.tests[fit.primary].p)})."
    if fit.verdict == "none":
        return Answer(
            f"No evidence that the treatment works, overall or in a subgroup ({primary}).",
            _join(overall, "That does not prove that it has no effect.", noise),
            "no",
        )
    varies = fit.tests["interaction"]
    varies_p = words.p_phrase(varies.p, "corrected")
    if fit.verdict == "all":
        uniform = (
            f"There is no clear evidence that the effect depends on {study.settings.marker} ({varies_p})."
        )
        if math.isnan(varies.p):
            uniform = (
                f"Whether the effect depends on {study.settings.marker} has not been tested: {varies.method}."
            )
        elif varies.rejects:
            uniform = f"The effect does vary with {study.settings.marker}, though ({varies_p})."
        return Answer(
            f"The treatment {_works(study, fit.overall)} for all patients, as far as these data can tell ({primary}).",
            _join(overall, uniform, noise),
            "yes",
        )
    inside, outside = fit.sides if above else fit.sides[::-1]
    interval = words.cut_interval(study, fit.cutpoint)
    detail = _join(
        f"The cutoff's 95% interval is {interval}." * bool(interval),
        f"{subject} is {size(inside)} in that subgroup and {size(outside)} outside it{'; the search exaggerates that gap' * bool(fit.cutpoint.searched)}.",
        f"The effect depends on the marker ({varies_p})."
        if varies.rejects
        else f"The gap between the groups is not itself established ({varies_p})."
        * (not math.isnan(varies.p)),
        noise,
    )
    # The search finds where the effect differs; it can be that the other side carries it.
    swapped = outside.excludes_zero and not inside.excludes_zero
    where, effect = (
        words.rule(study, fit.cutpoint.estimate, above != swapped),
        outside if swapped else find_term(fit.terms, "interaction"),
    )
    if swapped:
        detail = detail.replace("in that subgroup and", "outside that subgroup and").replace(
            " outside it", " inside it"
        )
    return Answer(
        f"The treatment {_works(study, effect)} in a subgroup: {where} ({primary}).",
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
    if doubts := [notice.message for notice in result.warnings if notice.code in _UNSTABLE]:
        return replace(
            found,
            detail=_join(found.detail, f"Take care: {doubts[0][0].lower()}{doubts[0][1:]}"),
            tone="caution",
        )
    return found


def grey_zone_sentence(study: Study, zones: Sequence[GreyZone]) -> str:
    def span(zone: GreyZone) -> str:
        lower = words.number(study.cut_in_units(zone.lower)) if math.isfinite(zone.lower) else "the lowest"
        return f"{lower} to {words.number(study.cut_in_units(zone.upper)) if math.isfinite(zone.upper) else 'the highest'}"

    now, later = zones
    return (
        f"Readings from {span(now)} could truly be on either side of the cutoff. {now.share_inside:.0%} of patients fall there, and about "
        f"{now.share_misclassified:.0%} of all patients are put on the wrong side. One more reading would narrow the zone to {span(later)}, "
        f"and misclassification to {later.share_misclassified:.0%}."
    )


def fit_answer(shapes: Sequence[ShapeFit], chosen: str, checks: SurvivalChecks | None) -> Answer:
    """Two points of AIC are the usual least difference worth noting."""
    ranked = sorted((shape for shape in shapes if not math.isnan(shape.loglik)), key=lambda shape: shape.aic)
    line, own = shapes[0], next(shape for shape in shapes if shape.name == chosen)
    gain = line.aic - own.aic
    headline = f"The {chosen} fits better than a straight line (AIC lower by {gain:.1f})."
    if gain < 2:
        headline = f"The {chosen} is not clearly better than a straight line (AIC {'lower' if gain > 0 else 'higher'} by {abs(gain):.1f})."
    rival = f"The {ranked[0].name} has the lowest AIC." * (ranked[0] is not own)
    steady = ""
    if checks and not math.isnan((test := checks.proportional_overall).p):
        steady = (
            f"The hazard ratios change over follow-up ({words.p_phrase(test.p)}), so read them as averages."
            if test.rejects
            else f"There is no sign that the hazard ratios change over follow-up ({words.p_phrase(test.p)})."
        )
    fine = gain >= 2 and not rival and not (checks and checks.proportional_overall.rejects)
    caveat = "AIC flatters a searched cutoff, a step most of all; the corrected test on the Threshold page is the one to quote."
    return Answer(headline, _join(rival, steady, caveat), "yes" if fine else "caution")

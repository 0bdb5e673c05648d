"""The answer of a hinge or step model."""

import math

import numpy as np

from cutlens.components import words
from cutlens.components.report.answers.base import Answer, join
from cutlens.intake.study import Study
from cutlens.stats.inference import find_term
from cutlens.stats.threshold.model import ThresholdFit, effect_curve
from cutlens.stats.threshold.verdict import interaction_evidence, judge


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
        per = f" {step.phrase}" if hinge else ""
        return (
            f"Above it the {name} is {words.term_ratio(find_term(fit.terms, 'marker'), size)}{per}{shrunk}."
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


def threshold_answer(study: Study, fit: ThresholdFit) -> Answer:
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
            join(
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
            join(f"Whether it is real has not been tested: {reason}.", effect, noise),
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
        return Answer(f"These data do not support a cutoff for {marker}.", join(detail, hint, noise), "no")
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
        return Answer(headline, join(detail, predictive, noise), "caution")
    if verdict.cutoff == "gradual":
        headline = (
            f"{marker} matters ({p['marker_effect']}), but a {fit.model.shape} is not clearly better than a "
            f"straight line ({p['nonlinearity']})."
        )
        return Answer(
            headline,
            join(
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
        f"These data support a cutoff at {located}.", join(detail, predictive, effect, noise), "yes"
    )

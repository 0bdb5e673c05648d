"""A diagnostic test's findings, as the Results of a paper give them."""

from cutlens.components import words
from cutlens.components.results.answer import join
from cutlens.components.results.diagnostic_test.aims import assurance, strength_of, why_nothing
from cutlens.components.results.diagnostic_test.answer import place_sentence
from cutlens.components.results.diagnostic_test.names import (
    AIMS,
    area_text,
    cases_name,
    ratio_text,
    result_side,
    target_text,
)
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.stats.accuracy.fit import DiagnosticFit
from cutlens.stats.accuracy.targets import Aim

_DOUBTS = {
    "weak": "That is only weak evidence for a patient.",
    "unproven": "Such a result is not shown to change a patient's chance.",
}


def _area(study: Study, fit: DiagnosticFit) -> str:
    sample = study.sample
    patients = f"{counted(sample.events, 'patient')} with {cases_name(study)}"
    side = "high" if fit.curve.high_is_positive else "low"
    return (
        f"In {patients} and {sample.rows - sample.events:,} without, the area under the ROC curve of "
        f"{study.marker_label} was {area_text(fit.area)}, with {side} readings taken as positive "
        f"(Mann–Whitney test, {words.p_phrase(fit.test.p)})."
    )


def _accuracy(study: Study, fit: DiagnosticFit, cut: float) -> str:
    """The words that follow a cutoff's name: which readings are positive, and how accurate that is."""
    found = fit.at(cut)
    return (
        f"(positive at {result_side(study, fit, cut)}) had a sensitivity of "
        f"{words.percent(found.sensitivity)} and a specificity of {words.percent(found.specificity)}"
    )


def _aim(study: Study, fit: DiagnosticFit, aim: Aim) -> str:
    name, cut = AIMS[aim.measure], fit.zone_cut(aim)
    if cut is None:
        return join(f"There was no {name} cutoff.", why_nothing(study, fit, aim))
    found, rules_out = fit.at(cut), aim.measure == "sensitivity"
    ratio = found.negative_ratio if rules_out else found.positive_ratio
    return join(
        f"The {name} cutoff for a {aim.measure} of {target_text(aim)} {_accuracy(study, fit, cut)}; the "
        f"likelihood ratio of a {'negative' if rules_out else 'positive'} result was {ratio_text(ratio)}.",
        _DOUBTS.get(strength_of(study, fit, aim, cut), ""),
        assurance(study, fit, aim, cut),
    )


def _best(study: Study, fit: DiagnosticFit) -> str:
    kind = "best candidate" if fit.model.candidates else "best single cutoff"
    optimism = "Its accuracy is optimistic, since it was picked from the same patients."
    if fit.corrected:
        sensitivity, specificity = map(words.share, fit.corrected)
        optimism = (
            f"Corrected for optimism, its sensitivity was {sensitivity} and its specificity {specificity}."
        )
    best = f"The {kind} by Youden's index {_accuracy(study, fit, fit.youden.estimate)}."
    return join(best, place_sentence(study, fit), optimism)


def diagnostic_results(study: Study, fit: DiagnosticFit) -> str:
    """A paragraph on the area, any further markers and, if the marker separates, each cutoff."""
    sentences = [_area(study, fit)]
    for name, other in zip(study.marker_labels[1:], fit.comparisons, strict=True):
        p = words.p_phrase(other.adjusted_p, "Holm-adjusted" * (len(fit.comparisons) > 1))
        sentences.append(f"That of {name} was {area_text(other.area)}; for the difference, {p}.")
    if fit.model.cutpoint is not None:
        sentences.append(f"The cutoff fixed in advance {_accuracy(study, fit, fit.cutpoint.estimate)}.")
    if fit.is_reversed:
        return join(*sentences, "The marker pointed the other way from the direction that was stated.")
    if not fit.discriminates:
        unshown = "There was no clear evidence that the marker separates them, so no cutoff is recommended."
        return join(*sentences, unshown)
    return join(
        *sentences,
        *(_aim(study, fit, aim) for aim in (fit.rule_out, fit.rule_in)),
        _best(study, fit) if fit.model.cutpoint is None else "",
        "The intervals of sensitivity and specificity take each cutoff as given.",
    )

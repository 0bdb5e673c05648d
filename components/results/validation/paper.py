"""How a rule was validated, as the Methods of a paper give it."""

from cutlens.components import words
from cutlens.components.results.citations import Sentence
from cutlens.components.results.validation.answer import rule_name
from cutlens.errors import counted
from cutlens.methods.validation import ValidationFit


def _comparison(fit: ValidationFit) -> str:
    stored, study = fit.rule.contents, fit.study
    if stored.promise:
        return (
            "Its sensitivity and specificity were estimated with Wilson's intervals. It was taken as "
            "contradicted if either was clearly lower than the first study led one to expect."
        )
    if stored.absolute:
        what = "the difference in risk between the arms" if stored.predictive else "their risk"
        return f"Its groups were compared by {what}, and each was set against the rule's level."
    adjusted = words.adjustment(study)
    what = (
        "The treatment's effect was compared between its groups"
        if stored.predictive
        else "Its groups were compared"
    )
    return f"{what} by {study.sample.outcome.regression_name}{adjusted}."


def validation_methods(fit: ValidationFit) -> list[Sentence]:
    """Sentences on the rule, the patients, the comparison, and what counted as replicated."""
    stored, study = fit.rule.contents, fit.study
    whom = counted(study.sample.patients, "patient")
    if cohorts := study.settings.cohort_value:
        whom += f" of the cohort {words.listed(cohorts, 'or')}"
    overlap = " We assumed that none of them was in the first study."
    if fit.conclusion == "same_patients":
        overlap = " The two sets of patients overlap, so this is no validation."
    parts: list[Sentence] = [
        f"The rule {rule_name(fit)}, from a study of {counted(stored.cohort.n, 'patient')}, was applied "
        f"without any further search to {whom}, taking their values to be in the same units.{overlap}",
        _comparison(fit),
    ]
    if fit.compared_up_to is not None:
        end = words.time_point(study, fit.compared_up_to)
        parts.append(f"For that, follow-up was cut off at {end}, the longest in the first study.")
    if stored.is_edited:
        parts.append("Its cutoff had been changed since that study.")
    if not stored.promise:
        optimism = ", after correction for optimism" * stored.optimism_corrected
        level = " and each group lay on its own side of the level" * bool(stored.level)
        parts.append(
            f"It was taken as replicated if the difference was significant in the same direction{level}, and "
            f"otherwise as contradicted if the interval excluded the effect expected from the first "
            f"study{optimism}."
        )
    if fit.any_event is not None:
        parts.append(
            "Since the treatment raised the rate of a competing event, the rule was taken as a guide to "
            "treating only if it was also shown to lower the risk of either event."
        )
    return parts

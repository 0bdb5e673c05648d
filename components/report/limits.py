"""What a report's findings cannot show, and all the warnings that they gave."""

from collections.abc import Iterator

from cutlens.api.validating import Validation
from cutlens.components.report.dossier import Dossier
from cutlens.components.results.answer import join
from cutlens.components.results.validation.answer import other_outcome
from cutlens.stats.inference import Notice


def warnings_of(dossier: Dossier) -> list[Notice]:
    """Every finding's warnings, each once. One that the leading finding did not give says whose it is."""
    lead, *others = dossier.findings
    notices = dict.fromkeys(lead.warnings)
    seen = set(notices)
    for found in others:
        # A validation is of other patients, so even the same words are another warning there.
        own = [notice for notice in found.warnings if isinstance(found, Validation) or notice not in seen]
        notices |= {Notice(one.code, f"{found.presenter.title}: {one.message}"): None for one in own}
        seen.update(own)
    return list(notices)


def unwarned(dossier: Dossier) -> list[str]:
    """The cautions that are no finding's own warning: on the model's fit, and on a validation's outcome."""
    outcomes = [other_outcome(validation.fit) for validation in dossier.validations]
    return [*dossier.misfit, *filter(None, outcomes)]


def standing(dossier: Dossier) -> str:
    """How far the findings can be relied on, for the foot of the summary."""
    held = [
        validation
        for validation in dossier.validations
        if validation.fit.conclusion == "replicated" and validation.presenter.finding().tone != "no"
    ]
    if not held:
        exploratory = "This analysis is exploratory. " * (dossier.findings[0] not in dossier.validations)
        return f"{exploratory}A cutoff must be confirmed in other patients before it guides care."
    exploratory = "Apart from the validation, this analysis is exploratory. " * bool(dossier.results)
    return (
        f"{exploratory}A validation's verdict is on its own rule, and assumes that none of its patients "
        "was in the first study. Whether using a cutoff improves care was not tested."
    )


def _assumptions(dossier: Dossier) -> Iterator[str]:
    studies = [result.added.study if result.added else result.study for result in dossier.results]
    studies = studies or [dossier.study]
    if any(result.workup.is_searched or result.method.name == "auto" for result in dossier.results):
        yield "No p-value allows for having tried several markers, models or groupings, unless it says so."
    if dossier.screen:
        yield "The screen's q allows for the number of markers, but its cutoffs and effects are optimistic."
    if any(study.sample.is_adjusted for study in studies):
        yield "Risk factors that were not adjusted for may account for some of the marker's effect."
    else:
        yield "No other risk factor was adjusted for, so the marker may only repeat what is already known."
    if dossier.study.sample.treatment is not None and not dossier.study.is_causal:
        yield "Differences between the arms are associations, and need not be the treatment's doing."
    if not any(result.study.sample.noisy for result in dossier.results):
        yield "Assay error was not allowed for, and another assay may need another cutoff."
    if dossier.results_on("decision") or dossier.results_on("accuracy"):
        yield "Risks and accuracy are those of patients like these, and may not carry over to others."


def limits_of(dossier: Dossier) -> str:
    """A paragraph on the limits that follow from what was and was not done."""
    return join(standing(dossier), *dossier.cautions, *_assumptions(dossier))

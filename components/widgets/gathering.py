"""The findings that a report is written from: what each page that the visitor has used would show now."""

from collections.abc import Iterator
from dataclasses import replace

from cutlens.api.registry import METHODS, thresholds_for
from cutlens.api.results import Result
from cutlens.api.validating import Validation
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.tried import groupings_caution
from cutlens.components.state.findings import Attempt
from cutlens.components.state.validating import current_validation
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets.results import result_of, suited_methods
from cutlens.components.widgets.settings.decision import is_level_chosen
from cutlens.components.widgets.settings.threshold import chosen_method
from cutlens.errors import CutlensError, counted
from cutlens.intake.study import Study


def _validation_cautions(workspace: Workspace, dossier: Dossier) -> Iterator[str]:
    tries = {
        attempt: verdict for attempt, verdict in workspace.findings.validated.items() if verdict.is_a_try
    }
    reported = {Attempt.of(found.fit.rule, found.fit.study) for found in dossier.validations}
    # Their verdicts are quoted, so that no choice of sections can hide one that failed.
    if verdicts := [f"“{verdict.headline}”" for attempt, verdict in tries.items() if attempt not in reported]:
        yield (
            f"This report leaves out {counted(len(verdicts), 'earlier validation')}, of another rule or with "
            f"other settings or patients: {' '.join(dict.fromkeys(verdicts))}"
        )
    if len(tries) > 1:
        yield f"{len(tries)} validations were tried. Each one's p-value allows for a single try."


def _cautions(workspace: Workspace, dossier: Dossier) -> Iterator[str]:
    yield from _validation_cautions(workspace, dossier)
    if workspace.findings.screens_shown and not workspace.has_current_screen:
        yield "A screen of several markers was run with other settings, so this report leaves it out."
    if groupings := groupings_caution(list(workspace.findings.groupings)):
        yield groupings
    if dossier.results_on("decision") and not is_level_chosen(dossier.study):
        yield "The level at which to act is the program's starting value, not one chosen on clinical grounds."


def with_record(workspace: Workspace, dossier: Dossier) -> Dossier:
    """The dossier, with what was tried on the way to it and the cautions that follow from that."""
    return replace(
        dossier,
        tried=tuple(workspace.findings.tried),
        cautions=(*dossier.cautions, *_cautions(workspace, dossier)),
        simulated=workspace.source.simulated,
    )


def saved_rule_dossier(workspace: Workspace, validation: Validation) -> Dossier:
    """The dossier of a saved rule's validation. In a second file, the first one's record is none of it."""
    dossier = with_record(workspace, Dossier.of(validation))
    if workspace.other is None:
        return dossier
    return replace(
        dossier,
        tried=tuple(verdict.line for verdict in workspace.findings.validated.values()),
        simulated=False,
    )


def _shown_methods(workspace: Workspace, study: Study) -> dict[str, bool]:
    """The methods that have been shown for this marker, and whether each was by the groups now chosen.

    A single shape counts only while it is chosen on the Threshold page, or has those groups to show.
    """
    passed_over, suited = thresholds_for(study).keys() - {chosen_method(study).name}, suited_methods(study)
    shown = {
        method: workspace.settings.by in columns
        for (marker, method), columns in workspace.findings.shown.items()
        if marker == study.settings.marker_formula and method in suited
    }
    return {method: by_group for method, by_group in shown.items() if by_group or method not in passed_over}


def _validated(workspace: Workspace, study: Study, method: str) -> tuple[Result, Validation] | None:
    """The validation of this method's rule if it still holds good, and the result that the rule came from."""
    for by_group in (False, True) if workspace.settings.by else (False,):
        try:
            result, _ = result_of(study, method, suggest_horizon=False, by_group=by_group)
            found = result and result.rule and current_validation(workspace, result.rule)
        except CutlensError:
            continue  # it is counted among those that the report leaves out
        if result and found:
            return result, found
    return None


def study_dossier(workspace: Workspace, study: Study, lead: str) -> Dossier | None:
    """The result of the method that is to `lead`, with all the visitor's other current findings.

    None until they are all ready.
    """
    attempted = {attempt.method for attempt in workspace.findings.validated}
    pairs = [_validated(workspace, study, method) for method in suited_methods(study) if method in attempted]
    validated, grouped = list(filter(None, pairs)), _shown_methods(workspace, study)
    for source, _ in validated:
        grouped[source.analysis.method] = grouped.get(source.analysis.method) or bool(source.analysis.by)
    # Groups that no page has shown yet, such as a saved analysis brings, go with the leading result.
    main, refusal = result_of(study, lead, by_group=grouped.get(lead) or not any(grouped.values()))
    results, cautions = [main], [f"The risks by a set time are left out. {refusal}"] * bool(refusal)
    for method in [method for method in grouped if method != lead]:
        try:
            results.append(result_of(study, method, by_group=grouped[method])[0])
        except CutlensError as problem:
            cautions.append(f"“{METHODS[method].title}” is left out, since it now fails. {problem}")
    screen = workspace.screen() if workspace.has_current_screen else None
    if main is None or workspace.pending:
        return None
    workspace.drawing.study = main.study  # the line above the page counts the main analysis's patients
    workspace.record(main)
    ready = tuple(filter(None, results))
    for result in ready:
        workspace.note_tried(result)
    validations = tuple(found for _, found in validated)
    return with_record(workspace, Dossier(ready, screen, validations, cautions=tuple(cautions)))

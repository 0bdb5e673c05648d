"""The findings that a report is written from: what each page that the visitor has used would show now."""

from collections.abc import Iterator
from dataclasses import replace

from cutlens.api.registry import METHODS, thresholds_for
from cutlens.api.results import Result
from cutlens.api.validating import Validation
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.tried import groupings_caution
from cutlens.components.state.validating import current_validation
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets.results import result_of, suited_methods
from cutlens.components.widgets.settings.decision import chosen_target
from cutlens.components.widgets.settings.threshold import chosen_method
from cutlens.errors import CutlensError, counted
from cutlens.intake.study import Study


def _cautions(workspace: Workspace, dossier: Dossier) -> Iterator[str]:
    attempts = len(workspace.findings.validated)
    if attempts > len(dossier.validations):
        yield (
            f"This report leaves out {counted(attempts - len(dossier.validations), 'earlier validation')}, "
            "of another rule, or with other settings or patients. “Everything tried” gives each verdict."
        )
    if attempts > 1:
        yield f"{attempts} validations were tried. Each one's p-value allows for a single try."
    if groupings := groupings_caution(list(workspace.findings.groupings)):
        yield groupings
    if dossier.results_on("decision") and workspace.get(chosen_target(dossier.study)) is None:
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
    return replace(dossier, tried=tuple(workspace.findings.validated.values()), simulated=False)


def _further_methods(workspace: Workspace, study: Study) -> dict[str, bool]:
    """The methods that have been shown for this marker, and whether each was by groups.

    Of the single shapes, only the one that is still chosen on the Threshold page counts.
    """
    passed_over = thresholds_for(study).keys() - {chosen_method(study).name}
    current = set(suited_methods(study)) - passed_over
    shown = workspace.findings.shown.items()
    marker = study.settings.marker_formula
    return {method: by_group for (of, method), by_group in shown if of == marker and method in current}


def _validated(workspace: Workspace, study: Study) -> list[tuple[Result, Validation]]:
    """The validations that still hold good, each with the result that its rule came from."""
    tried, pairs = {attempt.method for attempt in workspace.findings.validated}, []
    for method in filter(tried.__contains__, suited_methods(study)):
        try:
            result, _ = result_of(study, method, suggest_horizon=False)
            found = result and result.rule and current_validation(workspace, result.rule)
        except CutlensError:
            continue  # it is counted among those that the report leaves out
        if result and found:
            pairs.append((result, found))
    return pairs


def study_dossier(workspace: Workspace, study: Study, main: Result) -> Dossier | None:
    """The `main` result with all the visitor's other current findings; None until they are all ready."""
    validated = _validated(workspace, study)
    further = _further_methods(workspace, study) | {result.analysis.method: True for result, _ in validated}
    results, failures = [main], []
    for method, by_group in further.items():
        try:
            result = (
                None if method == main.analysis.method else result_of(study, method, by_group=by_group)[0]
            )
        except CutlensError as problem:
            failures.append(f"“{METHODS[method].title}” is left out, since it now fails. {problem}")
            continue
        results += [result] if result else []
    screen = workspace.screen() if workspace.has_current_screen else None
    workspace.drawing.study = main.study  # the line above the page counts the main analysis's patients
    if workspace.pending:
        return None
    for result in results:
        workspace.note_tried(result)
    validations = tuple(found for _, found in validated)
    return with_record(workspace, Dossier(tuple(results), screen, validations, cautions=tuple(failures)))

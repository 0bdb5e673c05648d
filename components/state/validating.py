"""The patients in whom the dashboard validates a rule, and which of their columns it is applied to."""

from cutlens.api.rule import Rule
from cutlens.api.validating import VALIDATE_SETTINGS, Validation, validate_in
from cutlens.components import words
from cutlens.components.state.choices import DEPENDENTS
from cutlens.components.state.findings import Attempt
from cutlens.components.state.workspace import Workspace
from cutlens.errors import CutlensError
from cutlens.intake.study import Study
from cutlens.methods.inheritance import INHERITED_DESIGN, OUTCOME_ROLES, inherited_roles

_NOT_THE_RULES = {"horizon", "marker", *DEPENDENTS["marker"]}  # a saved rule has its own


def other_cohorts(workspace: Workspace) -> list[str]:
    """The values of the cohort column whose rows the workspace does not analyse."""
    labels = workspace.labels(workspace.settings.cohort)
    return [label for label in labels if label not in workspace.settings.cohort_value]


def follow(patients: Workspace, rule: Rule) -> None:
    """Give the patients' columns the roles that their namesakes had where the `rule` was found."""
    try:
        table = patients.table()
    except CutlensError:
        return  # the page asks about it
    last = patients.following
    has_same_marker = last is not None and last.formula == rule.formula
    is_alike = last and (last.contents.roles, last.contents.design) == (
        rule.contents.roles,
        rule.contents.design,
    )
    if has_same_marker and is_alike:
        return
    roles = inherited_roles(rule, table, {"time_unit": patients.settings.time_unit})
    design = {name: roles.pop(name) for name in (*INHERITED_DESIGN, "time_unit")}
    marker = {part: roles.pop(part, None) for part in ("marker", "subtract", "divide_by")}
    outcome = {role: roles.pop(role, None) for role in OUTCOME_ROLES}
    if table.has(filter(None, outcome.values())):
        roles |= outcome | {"outcome_kind": None}
    roles = {role: name for role, name in roles.items() if not isinstance(name, str) or table.has([name])}
    unnamed = dict.fromkeys(("covariates", "categorical", "strata", "other_markers", "by", "outcome_type"))
    if "treatment" not in rule.contents.roles:
        unnamed["treatment"] = None
    if not has_same_marker:
        # A marker under another name is asked for, since a wrong guess would still give a verdict.
        roles |= marker if table.has(filter(None, marker.values())) else dict.fromkeys(marker)
        unnamed["transform"] = None
    patients.change(**unnamed | design | roles)
    patients.following = rule


def own_patients(workspace: Workspace, rule: Rule) -> Workspace | None:
    """The loaded patients, with roles of their own for a saved `rule`, so that the study's stay as they are.

    They are the other cohorts, if the study is of some only. None for a demo that the rule cannot be about.
    """
    table, settings = workspace.table(), workspace.settings
    if not (workspace.source.is_own or settings.cohort or table.has([rule.marker])):
        return None
    basis = settings.model_dump_json(include=VALIDATE_SETTINGS - _NOT_THE_RULES) + rule.to_json()
    if workspace.twin is None or workspace.twin[0] != basis:
        twin = workspace.copy(keep_table=True)
        twin.other = twin.saved = None
        twin.change(cohort_value=other_cohorts(workspace) or settings.cohort_value)
        workspace.twin = basis, twin
    return workspace.twin[1]


def own_study(patients: Workspace) -> Study:
    """The study of `patients` who have roles of their own, with any groups."""
    return patients.study(patients.grouped(patients.analysis("step")))


def other_rows(workspace: Workspace) -> Study | None:
    """The study's own analysis in the cohorts chosen to validate it; None if it has no others."""
    others = other_cohorts(workspace)
    chosen = [label for label in workspace.view.validated_values or () if label in others] or others
    if not chosen:
        return None
    analysis = workspace.analysis("step").model_copy(update={"cohort_value": tuple(chosen)})
    return workspace.study(workspace.grouped(analysis))


def _where(workspace: Workspace, study: Study) -> str:
    """The patients and the adjustment of a validation, such as "in 686 patients of second.csv"."""
    settings, source = study.settings, (workspace.other or workspace).source
    cohort = f" ({', '.join(settings.cohort_value)})" if settings.cohort_value else ""
    return f"in {study.sample.patients:,} patients of {source.name}{cohort}{words.adjustment(study)}"


def validation(workspace: Workspace, rule: Rule, study: Study) -> Validation:
    """The `rule` tried in the `study`'s patients, which is added to the list of what was tried."""
    key = ("validation", rule.contents.model_dump_json(), study.digest, study.settings.model_dump_json())
    found = workspace.now(key, lambda: validate_in(rule, study))
    cutoffs = words.listed([words.exact(cut) for cut in rule.cutpoints])
    where = _where(workspace, study)
    workspace.findings.add_validation(
        Attempt.of(rule, study), study.settings.marker_formula, where, cutoffs, found
    )
    return found


def current_validation(workspace: Workspace, rule: Rule, is_saved: bool = False) -> Validation | None:
    """The validation of this `rule` in the patients now chosen for that, if the visitor has been shown it.

    It never tries a rule for the first time, since each try is one more chance to be "replicated".
    """
    try:
        patients = workspace.other or (own_patients(workspace, rule) if is_saved else None)
        study = own_study(patients) if patients else other_rows(workspace)
        if study and Attempt.of(rule, study) in workspace.findings.validated:
            return validation(workspace, rule, study)
    except CutlensError:
        pass  # the Validate page says what is wrong with them
    return None

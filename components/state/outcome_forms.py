"""The ways to give the outcome, and the switch from one to another."""

from contextlib import suppress

from cutlens.components.state.workspace import Workspace
from cutlens.errors import CutlensError
from cutlens.intake.roles.outcome import is_continuous

# Each form's columns: the status, then the time if any.
FORM_ROLES = {
    "time": ("event", "time", "entry", "patient_id", "strata"),
    "dates": ("event", "start_date", "end_date", "strata"),
    "yes/no": ("outcome",),
    "continuous": ("outcome",),
}
_TYPES = {"yes/no": "yes-no", "continuous": "continuous"}
_OF_THE_STATUS = ("event_name", "event_value", "blank_status")


def present_form(workspace: Workspace) -> str:
    """The form that the visitor has chosen, or else the one whose status and time the settings name."""

    def essentials_given(form: str) -> int:
        return sum(bool(workspace.get(role)) for role in FORM_ROLES[form][:2])

    form = workspace.view.outcome_kind or max(FORM_ROLES, key=essentials_given)
    if FORM_ROLES[form] != ("outcome",) or not workspace.settings.outcome:
        return form
    with suppress(CutlensError):  # the page says what is wrong with the column
        return "continuous" if is_continuous(workspace.table(), workspace.settings) else "yes/no"
    return form


def switch_form(workspace: Workspace, form: str) -> None:
    """Give the outcome in another form. Each comes back as it was left; a new one starts with this status."""
    given = {role: workspace.get(role) for role in FORM_ROLES[present_form(workspace)]}
    aside = (workspace.view.roles_aside or {}) | given
    changes = dict.fromkeys(given) | {role: aside.get(role) for role in FORM_ROLES[form]}
    status_role, status = FORM_ROLES[form][0], workspace.settings.event or workspace.settings.outcome
    # A status is no measurement, nor a measurement a status.
    forms = {form, present_form(workspace)}
    if "continuous" not in forms or forms == {"continuous", "yes/no"}:
        changes[status_role] = changes[status_role] or status
    if changes[status_role] == status:
        earlier = workspace.aside.of_column(status_role, str(status))
        changes |= {name: workspace.get(name) or earlier.get(name) for name in _OF_THE_STATUS}
        changes["event_value"] = earlier.get("event_value") or changes["event_value"]
    if FORM_ROLES[form] == ("outcome",):
        changes["outcome_is"] = workspace.get("outcome_is") if changes["outcome"] == status else None
    if form == "continuous":
        changes |= dict.fromkeys(("event_value", "blank_status", "prevalence", "case_control", "landmark"))
    is_overruled = form == "continuous" or (form == "yes/no" and "outcome" in given)
    changes["outcome_type"] = _TYPES[form] if is_overruled else None
    workspace.change(**changes, outcome_kind=form, roles_aside=aside)

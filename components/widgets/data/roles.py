"""The form in which the user confirms what each column means."""

from functools import partial
from typing import Any

import streamlit as st

from cutlens.components.questions import QUESTIONS
from cutlens.components.state.outcome_forms import FORM_ROLES, present_form, switch_form
from cutlens.components.widgets import controls
from cutlens.components.widgets.session import current
from cutlens.intake.settings import NO_COLUMN
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.intake.values import names
from cutlens.intake.values.dates import DAYS_IN
from cutlens.intake.values.names import is_a_centre

_CURVES = {"auto": "A curve if a straight line fits badly", "none": "Straight lines", "all": "Curves"}
_CENTRES = {"categories": "Categories", "as-given": "A slope, like any number"}
_OTHER_ARM = {"treated_value": "control_value", "control_value": "treated_value"}


def _competing() -> None:
    others = [
        label
        for label in current().labels(controls.chosen("event"))
        if label not in controls.chosen("event_value")
    ]
    controls.several(
        "Competing events, which rule the event out",
        "competing_value",
        list(dict.fromkeys([*others, NO_COLUMN])),
        format_func=QUESTIONS["competing_value"].worded,
        help="Such as death before a relapse. Being alive, or lost to follow-up, does not compete.",
    )
    is_plain = all(names.DEATH.search(state.casefold()) for state in current().settings.competing_states)
    if controls.chosen("treatment") and not is_plain:
        liking = {"good": "good, such as discharge", "bad": "bad, such as death"}
        controls.select("For the patient, a competing event is", "competing_is", liking, optional=True)


def cohort_roles(table: Table, label: str, **extra: Any) -> None:
    """Draw the choice of the column that marks cohorts and, under this `label`, of the cohorts analysed."""
    if column := controls.select(
        "Column that marks the cohorts", "cohort", table.names, optional=True, **extra
    ):
        controls.several(label, "cohort_value", current().labels(column), **extra)


def outcome_liking(**extra: Any) -> None:
    """Draw the choice of whether a yes is good or bad for the patient."""
    liking = {"good": "good, such as a response", "bad": "bad, such as a complication"}
    controls.select("For the patient, yes is", "outcome_is", liking, optional=True, **extra)


def _values(
    label: str, name: str, column: str | None, study: Study | None, meanings: tuple[str, ...]
) -> None:
    labels = current().labels(column)
    readings = study.readings.get(column or "", ()) if study else ()
    read = [reading.value for reading in readings if reading.meaning in meanings and reading.value in labels]

    def store(values: list[str]) -> None:
        changes = {name: values}
        if other := _OTHER_ARM.get(name):
            changes[other] = [value for value in controls.chosen(other) if value not in values]
        current().change(**changes)

    advice = "Several are pooled. An arm in neither list is left out." if name in _OTHER_ARM else None
    controls.several(label, name, labels, read, store, disabled=not labels, help=advice)


def _status(table: Table, study: Study | None) -> None:
    left, right = st.columns(2)
    with left:
        status = controls.select("Status", "event", table.names)
    with right:
        _values("Value that means the event", "event_value", status, study, ("event",))
    if len(current().labels(status)) > 2 or controls.chosen("competing_value"):
        _competing()


def _time_roles(table: Table, study: Study | None) -> None:
    left, right = st.columns(2)
    with left:
        controls.select("Follow-up time", "time", table.names)
    with right:
        controls.select("Time unit", "time_unit", list(DAYS_IN), optional=True)
    _status(table, study)


def _date_roles(table: Table, study: Study | None) -> None:
    left, right = st.columns(2)
    with left:
        controls.select("Start date", "start_date", table.names)
    with right:
        controls.select("End date", "end_date", table.names)
    _status(table, study)


def _yes_no_roles(table: Table, study: Study | None) -> None:
    left, right = st.columns(2)
    with left:
        status = controls.select("Outcome column", "outcome", table.names)
        outcome_liking()
    with right:
        _values("Value that means yes", "event_value", status, study, ("yes",))


def _continuous_roles(table: Table, study: Study | None) -> None:
    def store(name: str | None) -> None:
        current().change(outcome=name, outcome_type=name and "continuous", outcome_kind="continuous")

    left, right = st.columns(2)
    with left:
        controls.select("Outcome column", "outcome", table.names, store=store)
    with right:
        liking = {"good": "good, such as kidney function", "bad": "bad, such as pain"}
        controls.select("For the patient, a high value is", "outcome_is", liking, optional=True)


_FORMS = {"time": "Time to an event", "dates": "Two dates", "yes/no": "Yes or no", "continuous": "Continuous"}
_DRAW_FORM = {
    "time": _time_roles,
    "dates": _date_roles,
    "yes/no": _yes_no_roles,
    "continuous": _continuous_roles,
}


def change_scale(transform: str) -> None:
    """Put the marker on another scale, and say so if that leaves it without its assay error."""
    had_error = current().settings.error_sd
    current().change(transform=transform)
    if had_error and not current().settings.error_sd:
        st.toast("The assay error was stated on the other scale, so it is set aside. Give it for this one.")


def marker_roles(table: Table, place: str = "") -> None:
    """Draw the choice of the marker's column and of its scale."""
    left, right = st.columns(2)
    with left:
        controls.select("Marker", "marker", table.names, place=place)
    with right:
        scales = {"none": "As measured", "log": "Log (for a skewed marker)"}
        controls.select("Marker scale", "transform", scales, place=place, store=change_scale)


def display_names(place: str = "") -> None:
    """Draw the boxes for what answers and figures are to call the marker, its unit and the event."""
    boxes = {
        "marker_name": ("Call the marker", "ferritin"),
        "marker_unit": ("Its unit", "µg/L"),
        "event_name": ("Call the event", "death"),
    }
    if present_form(current()) == "continuous":
        boxes["event_name"] = "Call the outcome", "CD4 count"
    for column, (name, (label, example)) in zip(st.columns([3, 2, 3]), boxes.items(), strict=True):
        with column:
            controls.words(label, name, place, placeholder=f"e.g. {example}")


def main_roles(table: Table, study: Study | None) -> None:
    """Draw the form for the outcome, marker, treatment, covariates and further roles.

    `study` is None while they make no study.
    """
    names = table.names
    workspace = current()
    kind = controls.segments(
        "Outcome", "outcome_kind", _FORMS, present_form(workspace), partial(switch_form, workspace)
    )
    _DRAW_FORM[kind](table, study)
    marker_roles(table)
    left, right = st.columns(2)
    with left:
        arm = controls.select("Treatment", "treatment", names, optional=True)
    with right:
        controls.several("Adjust for", "covariates", names)
    if arm:
        left, right = st.columns(2)
        with left:
            _values("Treated arms", "treated_value", arm, study, ("treated",))
        with right:
            _values("Control arms", "control_value", arm, study, ("control",))
    display_names()
    with st.expander("More roles"):
        advice = "Each patient's mean is analysed, and the repeats give the assay error."
        controls.several("Repeat measurements of the marker", "replicates", names, help=advice)
        controls.several(
            "Covariates whose numbers are category codes", "categorical", controls.chosen("covariates")
        )
        if controls.chosen("covariates"):
            controls.select("Numeric covariates enter as", "curved_covariates", _CURVES)
        if any(map(is_a_centre, controls.chosen("covariates"))):
            controls.select("Numbered centres enter as", "centres", _CENTRES)
        cohort_roles(table, "Cohorts to analyse")
        if "event" in FORM_ROLES[kind]:
            label = "A further column of follow-up, such as the time of death"
            controls.select(label, "second_time", [NO_COLUMN, *names], optional=True)
        if "strata" in FORM_ROLES[kind]:
            controls.several("Strata, each with its own baseline hazard", "strata", names)
            controls.select(
                "Tied event times", "ties", {"efron": "Efron's method", "breslow": "Breslow's method"}
            )
        if "start_date" in FORM_ROLES[kind]:
            controls.select("Show time in", "time_unit", list(DAYS_IN), "days")
        if "entry" in FORM_ROLES[kind]:
            controls.select("Entry time, or the start of (start, stop] rows", "entry", names, optional=True)
            controls.select("Patient id, if a patient has several rows", "patient_id", names, optional=True)

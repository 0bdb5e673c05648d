"""The form in which the user confirms what each column means."""

import numpy as np
import streamlit as st

from cutlens.components.widgets import controls
from cutlens.components.widgets.problems import ANSWERS
from cutlens.components.widgets.workspace import current
from cutlens.errors import CutlensError
from cutlens.intake.categories import read_levels
from cutlens.intake.dates import DAYS_IN
from cutlens.intake.numbers import likely_codes
from cutlens.intake.settings import as_text
from cutlens.intake.study import Study
from cutlens.intake.table import Table

_OUTCOMES = {"time": "Time to an event", "dates": "Two dates", "yes/no": "Yes or no"}
_OUTCOME_ROLES = {
    "time": ("time", "event", "entry", "patient_id", "strata"),
    "dates": ("start_date", "end_date", "event", "strata"),
    "yes/no": ("outcome",),
}


def _change_outcome(kind: str) -> None:
    choices = current().choices
    status = choices.get("event") or choices.get("outcome")
    # Roles that this kind has no use for are kept aside, in case the user comes back.
    aside = choices.setdefault("roles_aside", {})
    aside |= {
        role: choices.pop(role) for roles in _OUTCOME_ROLES.values() for role in roles if role in choices
    }
    choices.update({role: aside[role] for role in _OUTCOME_ROLES[kind] if role in aside})
    choices.update({"outcome_kind": kind, "outcome" if kind == "yes/no" else "event": status})


def _values(
    label: str, name: str, table: Table, column: str | None, study: Study | None, meanings: tuple[str, ...]
) -> None:
    try:
        labels = read_levels(table, column).labels if column else ()
    except CutlensError:
        labels = ()  # the page's answer names the problem
    read = [
        one.value
        for one in (study.readings.get(column or "", ()) if study else ())
        if one.meaning in meanings
    ]

    def store(values: list[str]) -> None:
        choices = current().choices
        choices[name] = values
        if name in ("treated_value", "control_value"):
            other = "control_value" if name == "treated_value" else "treated_value"
            choices[other] = [value for value in choices.get(other) or () if value not in values]

    controls.several(
        label,
        name,
        labels,
        read,
        store,
        disabled=not labels,
        help=None if name == "event_value" else "Several are pooled. An arm in neither list is left out.",
    )


def main_roles(table: Table, study: Study | None) -> None:
    names = table.names
    default = "yes/no" if controls.chosen("outcome") else "dates" if controls.chosen("start_date") else "time"
    kind = controls.segments("Outcome", "outcome_kind", _OUTCOMES, default, _change_outcome)
    left, right = st.columns(2)
    if kind == "yes/no":
        with left:
            status = controls.select("Outcome column", "outcome", names)
        with right:
            _values("Value that means yes", "event_value", table, status, study, ("yes",))
        with left:
            controls.select(
                "For the patient, yes is",
                "outcome_is",
                {"good": "good, such as a response", "bad": "bad, such as a complication"},
                optional=True,
            )
        left, right = st.columns(2)
    else:
        with left:
            controls.select(
                *(("Follow-up time", "time") if kind == "time" else ("Start date", "start_date")), names
            )
        with right:
            if kind == "dates":
                controls.select("End date", "end_date", names)
            else:
                controls.select("Time unit", "time_unit", list(DAYS_IN), optional=True)
        with left:
            status = controls.select("Status", "event", names)
        with right:
            _values("Value that means the event", "event_value", table, status, study, ("event",))
    with left:
        controls.select("Marker", "marker", names)
    with right:
        controls.select(
            "Marker scale", "transform", {"none": "As measured", "log": "Log (for a skewed marker)"}
        )
    with left:
        arm = controls.select("Treatment", "treatment", names, optional=True)
    with right:
        controls.several("Adjust for", "covariates", names)
    if arm:
        left, right = st.columns(2)
        with left:
            _values("Treated arms", "treated_value", table, arm, study, ("treated",))
        with right:
            _values("Control arms", "control_value", table, arm, study, ("control",))
    with st.expander("More roles"):
        controls.several(
            "Repeat measurements of the marker",
            "replicates",
            names,
            help="Each patient's mean is analysed, and the repeats give the assay error.",
        )
        controls.several(
            "Covariates whose numbers are category codes", "categorical", controls.chosen("covariates")
        )
        if kind != "yes/no":
            controls.several("Strata, each with its own baseline hazard", "strata", names)
            controls.select(
                "Tied event times", "ties", {"efron": "Efron's method", "breslow": "Breslow's method"}
            )
        if kind == "dates":
            controls.select("Show time in", "time_unit", list(DAYS_IN), "days")
        if kind == "time":
            controls.select("Entry time, or the start of (start, stop] rows", "entry", names, optional=True)
            controls.select("Patient id, if a patient has several rows", "patient_id", names, optional=True)


def _missing_codes() -> dict[str, list[str]]:
    codes = controls.chosen("missing_codes")
    if isinstance(codes, dict):
        return {column: list(own) for column, own in codes.items()}
    return {column: list(codes) for column in current().analysis("step").columns} if codes else {}


def _add_missing_code(column: str, code: str) -> None:
    codes = _missing_codes()
    current().choose("missing_codes", codes | {column: [*codes.get(column, ()), code]})


def offer_missing_codes(study: Study) -> None:
    """One click for each value that the warnings point out."""
    columns = dict(zip(study.marker_names, study.measured, strict=True)) | study.covariates
    if study.settings.time:
        columns[study.settings.time] = study.sample.survival.time
    suspects = [
        (column, code)
        for column, values in columns.items()
        if isinstance(values, np.ndarray)
        for code in likely_codes(values)
    ]
    with st.container(horizontal=True):
        for k, (column, code) in enumerate(suspects):
            st.button(
                f"Treat {code:g} as missing",
                key=f"code-{k}",
                on_click=_add_missing_code,
                args=(column, as_text(code)),
            )


def reading_options(table: Table | None) -> None:
    """Every answer that the page may have asked for, so that it can be changed."""
    workspace = current()
    with st.expander("How the file is read", expanded=table is None):
        if isinstance(workspace.source.content, bytes):
            controls.number("Row with the column names", "header_row", 1, placeholder="found automatically")
            encodings = [
                "utf-8",
                "utf-16",
                *(f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950, 850)),
                "gb18030",
                "mac_roman",
            ]
            controls.select("Text encoding", "encoding", encodings, optional=True)
            controls.select(
                "Column separator",
                "delimiter",
                {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"},
                optional=True,
            )
        for name, label in (
            ("decimal", "Decimal mark"),
            ("date_order", "Dates"),
            ("limit_rule", "Values such as <0.1"),
            ("zero_rule", "Zeros on the log scale"),
        ):
            controls.select(label, name, ANSWERS[name], optional=True)
        if table and controls.chosen("marker"):
            column = controls.select(
                "Missing-value codes of the column", "codes_column", table.names, controls.chosen("marker")
            )
            codes = _missing_codes().get(column, [])
            bound = controls.binding(
                "missing-codes",
                codes,
                lambda new: workspace.choose("missing_codes", _missing_codes() | {column: new}),
            )
            st.multiselect(
                "Values that mean missing there",
                codes,
                codes,
                accept_new_options=True,
                placeholder="Type a value, such as 999",
                **bound,
            )

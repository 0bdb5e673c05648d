"""The controls that make the marker from several columns, and that restrict the patients."""

from functools import partial
from typing import Any

import streamlit as st

from cutlens.components.control_names import SHAPING_SECTION
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_STRATA

_BY_COLUMN = ("only", "at_least", "at_most")
_MOST_CODES = 8  # numbers in a column that is offered as categories


def _recipe(columns: list[str]) -> None:
    settings = current().settings
    left, right = st.columns(2)
    with left:
        controls.select("From the marker, subtract", "subtract", columns, optional=True)
    with right:
        controls.select("Then divide by", "divide_by", columns, optional=True)
    how = "Divide for a ratio, subtract for a change, or do both for a relative change."
    display.note(f"The marker is now {settings.marker_formula}." if settings.recipe_columns else how)


def _store(setting: str, column: str, value: Any) -> None:
    """Set one column's part of a restriction, or clear it. Its box stays open either way."""
    others = {name: own for name, own in controls.chosen(setting).items() if name != column}
    is_set = value is not None and value != []
    current().change(**{setting: others | {column: value} if is_set else others}, restricting=_restricting())


def _restricting() -> list[str]:
    return list(dict.fromkeys([*controls.chosen("restricting", ()), *current().settings.restricting_columns]))


def _store_columns(columns: list[str]) -> None:
    kept = {
        setting: {name: own for name, own in controls.chosen(setting).items() if name in columns}
        for setting in _BY_COLUMN
    }
    current().change(**kept, restricting=columns)


def _is_a_range(table: Table, column: str) -> bool:
    workspace = current()
    settings = workspace.settings
    if column in settings.restricting_columns:
        return column not in settings.only
    return (
        RoleReader(table, settings).is_numeric(column)
        and not 0 < len(workspace.labels(column)) <= _MOST_CODES
    )


def _categories(column: str) -> None:
    values = list(controls.chosen("only").get(column, ()))
    options = list(dict.fromkeys([*current().labels(column, MAX_STRATA), *values]))
    bound = controls.binding(f"only-{column}", values, partial(_store, "only", column))
    st.multiselect(
        f"Keep {display.quoted(column)}", options, values, select_all=False, placeholder="all", **bound
    )


def _range(column: str) -> None:
    for place, setting, words in zip(st.columns(2), _BY_COLUMN[1:], ("at least", "at most"), strict=True):
        value = controls.chosen(setting).get(column)
        bound = controls.binding(f"{setting}-{column}", value, partial(_store, setting, column))
        st.session_state[bound["key"]] = value
        place.number_input(
            f"{display.quoted(column)} {words}", value=None, step=1.0, format="%g", placeholder="any", **bound
        )


def shaping(table: Table) -> None:
    """Draw the folded section for a ratio or a change, and for analysing only some of the patients."""
    settings, chosen = current().settings, [name for name in _restricting() if table.has([name])]
    free = [name for name in table.names[: controls.MOST_OFFERED] if name not in settings.outcome_columns]
    columns = list(dict.fromkeys([*free, *settings.recipe_columns, *chosen]))
    with st.expander(SHAPING_SECTION, bool(settings.recipe_columns or chosen)):
        _recipe(columns)
        bound = controls.binding("restricting", chosen, _store_columns)
        st.multiselect(
            "Restrict the patients by", columns, chosen, select_all=False, placeholder="(none)", **bound
        )
        for column in chosen:
            (_range if _is_a_range(table, column) else _categories)(column)

"""How the file is read: the remedies for its warnings, and every answer that can be changed."""

from typing import Any

import numpy as np
import streamlit as st

from cutlens.components.questions import LISTED, QUESTIONS
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data.design import offer_design_fixes
from cutlens.components.widgets.session import current
from cutlens.intake.checks.plausibility import likely_codes, likely_dates
from cutlens.intake.formats.decoding import CODE_PAGES
from cutlens.intake.settings import as_text
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.stats.arrays import Floats

# By a warning's code: the button, and the setting that it changes.
_REMEDIES = {
    "fractions_mixed": ("Read 0.16 as 16%", {"fractions": "percent"}),
    "similar_levels": ("Merge the levels that look alike", {"similar_levels": "merge"}),
    "status_often_blank": ("Count an empty status as no event", {"blank_status": "no-event"}),
    "repeats_kept": ("Use one row for each patient", {"repeats": "first-reading"}),
}
_MOST_BUTTONS = 8


def _missing_codes() -> dict[str, list[str]]:
    codes = controls.chosen("missing_codes")
    if isinstance(codes, dict):
        return {column: list(own) for column, own in codes.items()}
    return {column: list(codes) for column in current().settings.columns} if codes else {}


def _missing_code_button(label: str, key: str, column: str, code: str) -> None:
    codes = _missing_codes()
    controls.button(label, key, missing_codes=codes | {column: [*codes.get(column, ()), code]})


def _numeric_columns(study: Study) -> dict[str, Floats]:
    columns = study.columns
    if study.settings.recipe_columns:
        del columns[study.marker_names[0]]  # no column of the file holds these values
    if study.settings.time:
        columns[study.settings.time] = study.sample.survival.time
    return {column: values for column, values in columns.items() if isinstance(values, np.ndarray)}


def offer_zeros_as_missing(study: Study) -> None:
    """Draw a button to treat 0 as missing, for each column that has a heap of zeros."""
    warned = {notice.column for notice in study.notices if notice.code == "zero_heap"}
    heaped = [column for column in study.settings.columns if column in warned]
    for k, column in enumerate(heaped[:_MOST_BUTTONS]):
        _missing_code_button(f"Treat 0 in {display.quoted(column)} as missing", f"zeros-{k}", column, "0")


def offer_remedies(study: Study) -> None:
    """Draw a button to remedy each thing that the study's warnings point out, where one click can."""
    suspects = []
    for column, values in _numeric_columns(study).items():
        suspects += [(column, code) for code in (*likely_codes(values), *likely_dates(values))]
    with st.container(horizontal=True):
        offer_zeros_as_missing(study)
        offer_design_fixes(study, study.notices)
        for code in sorted({notice.code for notice in study.notices} & _REMEDIES.keys()):
            controls.button(_REMEDIES[code][0], None, **_REMEDIES[code][1])
        for k, (column, value) in enumerate(suspects[:_MOST_BUTTONS]):
            _missing_code_button(f"Treat {value:g} as missing", f"code-{k}", column, as_text(value))


def source_within(table: Table) -> None:
    """Draw the choice of an archive's file and of a workbook's sheet, where there are several."""
    if len(table.members) > 1:
        controls.select(
            "File in the archive", "member", list(map(as_text, table.members)), as_text(table.member)
        )
    if len(table.sheets) > 1:
        controls.select("Sheet", "sheet", list(map(as_text, table.sheets)), as_text(table.sheet))


def _join_options(table: Table | None) -> None:
    markers = set(table.matching.markers) if table and table.matching else set()
    columns = [name for name in table.names if name not in markers] if table else []
    for name, choices in (("join_on", columns), ("measure", [])):
        # An answer can always be taken back, even if the files no longer join.
        if options := list(dict.fromkeys([*choices, *filter(None, [controls.chosen(name)])])):
            controls.select(QUESTIONS[name].topic, name, options, optional=True)


def listed_question(name: str, **extra: Any) -> None:
    """Draw the choice among the fixed answers to one question about the file."""
    question = LISTED[name]
    controls.select(question.topic, name, {"": "Not set"} | question.answers, default="", **extra)


def reading_options(table: Table | None) -> st.delta_generator.DeltaGenerator:
    """Draw and return the section "How the file is read": every answer that the page may have asked for."""
    workspace, section = current(), st.expander("How the file is read", expanded=table is None)
    with section:
        if workspace.source.is_own:
            controls.number("Row with the column names", "header_row", 1, placeholder="found automatically")
            encodings = ["utf-8", "utf-16", *CODE_PAGES, "cp850", "mac_roman"]
            controls.select("Text encoding", "encoding", encodings, optional=True)
            separators = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
            controls.select("Column separator", "delimiter", separators, optional=True)
        for name in LISTED:
            listed_question(name)
        if workspace.source.markers:
            _join_options(table)
        if table and controls.chosen("marker"):
            column = controls.select(
                "Missing-value codes of the column", "codes_column", table.names, controls.chosen("marker")
            )
            codes = _missing_codes().get(column, [])
            bound = controls.binding(
                "missing-codes",
                codes,
                lambda new: workspace.change(missing_codes=_missing_codes() | {str(column): new}),
            )
            st.multiselect(
                "Values that mean missing there",
                codes,
                codes,
                accept_new_options=True,
                placeholder="Type a value, such as 999",
                **bound,
            )
    return section

"""The Screen page: which marker?"""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from cutlens.api.screening import Screen
from cutlens.components import words
from cutlens.components.charts.chart import Chart
from cutlens.components.control_names import in_page_words, settings_named
from cutlens.components.questions import LISTED
from cutlens.components.report import exports
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data.design import offer_design_fixes
from cutlens.components.widgets.data.reading import listed_question
from cutlens.components.widgets.data.sources import marker_file_picker
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.routes import page
from cutlens.components.widgets.session import current
from cutlens.errors import counted

_EXPLANATION = """
Each marker is split at every value that leaves enough patients on both sides, and its best split is kept.
That is two searches in one, and both are allowed for. A marker's **own p** allows for trying every one of
its cutoffs. **q** then allows for the number of markers: among those with q of 0.05 or less, on average at
most one in twenty is a false find.

The **trend** tests a steady rise or fall, with no cutoff. A marker that survives is linked to the outcome; it
need not have a natural cutoff, which the Threshold page examines; its step is placed by likelihood, and can
differ a little from the cutoff here. Markers that rise and fall together tend to survive together, so they
are not so many separate findings.

Each marker uses the patients in whom it was measured. The outcome, treatment and covariates are those of the
Data page.
"""
_MOST_LISTED = 200  # skipped columns, or unmatched ids


def _take(name: str) -> None:
    current().change(marker=name)
    st.switch_page(page("threshold"))


def _volcano(chart: Chart) -> None:
    clicked = display.clickable(chart, "volcano", 340)
    if clicked is not None:
        _take(clicked)


def _numbers(found: Screen) -> pd.DataFrame:
    """The table of markers, with numbers where the sheet has text, so that its columns sort rightly."""
    sheet, results = found.presenter.lead[1], found.fit.markers.values()
    frame = sheet.as_frame()[["Marker", "Verdict"]]
    frame["q"] = [result.q for result in results]
    frame["Own p"] = [result.p for result in results]
    frame["Trend p"] = [result.trend_p for result in results]
    frame["Cutoff"] = [result.stated for result in results]
    scale, effects = found.fit.study.scale, [result.effect for result in results]
    frame[words.sentence_case(scale.name)] = [scale.shown(effect.estimate) for effect in effects]
    frame["95% from"] = [scale.shown(effect.lower) for effect in effects]
    frame["to"] = [scale.shown(effect.upper) for effect in effects]
    frame["Patients"] = [result.n for result in results]
    return frame


def _table(found: Screen) -> None:
    """Draw the searchable table of markers. The grid draws only the cells in view, and as plain text."""
    frame = _numbers(found)
    wanted = st.text_input("Find a marker", placeholder="Find a marker by name", label_visibility="collapsed")
    shown = frame[frame["Marker"].str.contains(wanted.strip(), case=False, regex=False)]
    columns: dict[str, Any] = {
        name: st.column_config.NumberColumn(format="%.2g") for name in ("q", "Own p", "Trend p")
    }
    columns |= {name: st.column_config.NumberColumn(format="%.2f") for name in frame.columns[-4:-1]}
    columns["Cutoff"] = st.column_config.NumberColumn(format="%.6g")
    columns["Look"] = st.column_config.ButtonColumn("", width=60, pinned=True, key="look-at")
    st.dataframe(
        shown.assign(Look="Look"),
        height=310,
        hide_index=True,
        column_config=columns,
        column_order=["Look", *frame.columns],
    )
    if clicked := st.session_state.get("look-at"):
        _take(shown["Marker"].iloc[clicked["row"]])
    with st.container(horizontal=True):
        if st.button("Look at the strongest in the table", disabled=shown.empty):
            _take(shown["Marker"].iloc[0])
        display.download(
            "Download the table",
            lambda: exports.frame_csv(found.to_frame()),
            "cutlens-screen.csv",
            "text/csv",
        )


def _note_narrowing(workspace: Workspace, found: Screen) -> None:
    """Say so if more markers have been screened than the q-values on show allow for."""
    taken = {*found.fit.markers, *found.fit.skipped, *workspace.screen_settings().role_columns}
    others = len(workspace.findings.screened.keys() - taken)
    if others:
        display.note(
            f"⚠ You have screened {counted(others, 'other marker')} too. These q-values do not allow for "
            "that, so they flatter any marker that was chosen because it did well."
        )


def _skipped(found: Screen) -> None:
    """Draw the columns that were not screened, with any question that would let them in."""
    for sheet in found.presenter.skipped_tables(_MOST_LISTED):
        display.item(replace(sheet, rows=[[name, in_page_words(why)] for name, why in sheet.rows]))
    display.shown().update({sheet.title: sheet for sheet in found.presenter.skipped_tables()})
    asked = {name for why in set(found.fit.skipped.values()) for name in settings_named(why)}
    for name in sorted(asked & LISTED.keys()):
        listed_question(name, width=460)


def _settings(workspace: Workspace) -> None:
    if workspace.settings.treatment:
        questions = {False: "Outcome", True: "Treatment effect"}
        help_text = "Whether a marker foretells the outcome, or changes what the treatment does."
        controls.segments(
            "Screen for", "screen_interaction", questions, label_visibility="collapsed", help=help_text
        )
    with st.popover("Markers to screen"), st.container(width=460):
        taken = set(workspace.screen_settings().role_columns)
        free = [name for name in workspace.table().names if name not in taken]
        controls.several(
            "Only these",
            "screen_markers",
            list(dict.fromkeys([*controls.chosen("screen_markers", ()), *free[: controls.MOST_OFFERED]])),
            placeholder="all",
            accept_new_options=len(free) > controls.MOST_OFFERED,
        )
        controls.number(
            "Least share of patients on each side", "min_share", 0.0, 0.5, step=0.01, placeholder="0.1"
        )


def render() -> None:
    """Draw the Screen page: which of many markers survive correction, in a volcano plot and a table."""
    workspace = current()
    top = heading("Which marker?")
    with top:
        marker_file_picker()
        workspace.table()
        _settings(workspace)
    found = workspace.screen()
    if found is None:
        display.waiting("Screening the markers…")
        return
    shown = found.presenter
    answer = shown.answer()
    strongest = found.fit.survivors[:1]
    display.answer(answer, partial(_take, strongest[0]) if strongest else None)
    display.warnings(found.warnings, answer)
    with st.container(horizontal=True, vertical_alignment="center"):
        offer_design_fixes(found.fit.study, found.warnings)
    if workspace.settings.missing == "impute" and len(found.fit.study.incomplete):
        display.note("⚠ A screen cannot impute, so it leaves out the patients who lack a covariate.")
    _note_narrowing(workspace, found)
    if found.fit.markers:
        chart, sheet = shown.lead
        left, right = st.columns([2, 3], gap="medium")
        with left:
            _volcano(chart)
        with right:
            display.text("Choose a marker to look at. Click a column's name to sort.", "title")
            _table(found)
            display.note(sheet.note)
        display.shown()[sheet.title] = sheet
    if found.fit.matching:
        display.patient_rows(shown.matching_table(_MOST_LISTED), wrap=True)
    _skipped(found)
    display.details([*shown.patient_sheets()], _EXPLANATION)


if __name__ == "__main__":
    main()

"""The Screen page: which marker?"""

from functools import partial

import pandas as pd
import streamlit as st

from cutlens.api.screening import Screen
from cutlens.components.charts.chart import Chart
from cutlens.components.report import exports
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data.sources import marker_file_picker
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.routes import page
from cutlens.components.widgets.session import current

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
    current().pick(name)
    st.switch_page(page("threshold"))


def _volcano(chart: Chart) -> None:
    clicked = display.clickable(chart, "volcano", 340)
    if clicked is not None:
        _take(clicked)


def _table(found: Screen, frame: pd.DataFrame) -> None:
    """Draw the searchable table of markers. The grid draws only the cells in view, and as plain text."""
    wanted = st.text_input("Find a marker", placeholder="Find a marker by name", label_visibility="collapsed")
    shown = frame[frame["Marker"].str.contains(wanted.strip(), case=False, regex=False)]
    picked = st.dataframe(
        shown,
        height=310,
        hide_index=True,
        on_select="rerun",
        selection_mode="single-cell",
        key=f"markers-{wanted}",
    )
    for row, _ in picked.selection.cells:
        _take(shown["Marker"].iloc[row])
    with st.container(horizontal=True):
        if st.button("Look at the first in the table", disabled=shown.empty):
            _take(shown["Marker"].iloc[0])
        st.download_button(
            "Download the table",
            lambda: exports.frame_csv(found.to_frame()),
            "cutlens-screen.csv",
            "text/csv",
            on_click="ignore",
        )


def _settings(workspace: Workspace) -> None:
    if workspace.settings.treatment:
        questions = {False: "Outcome", True: "Treatment effect"}
        help_text = "Whether a marker foretells the outcome, or changes what the treatment does."
        controls.segments(
            "Screen for", "screen_interaction", questions, label_visibility="collapsed", help=help_text
        )
    with st.popover("Markers to screen"), st.container(width=460):
        taken = set(workspace.screen_settings().columns)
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
        display.box("Screening the markers…")
        return
    shown = found.presenter
    answer = shown.answer()
    strongest = found.fit.survivors[:1]
    display.answer(answer, partial(_take, strongest[0]) if strongest else None)
    display.warnings(found.warnings, answer)
    if found.fit.markers:
        chart, sheet = shown.lead
        left, right = st.columns([2, 3], gap="medium")
        with left:
            _volcano(chart)
        with right:
            display.text("Click a marker, here or in the chart, to look at it", "title")
            _table(found, sheet.as_frame())
            display.note(sheet.note)
        display.shown()[sheet.title] = sheet
    if found.fit.matching:
        display.patient_rows(shown.matching_table(_MOST_LISTED), wrap=True)
    display.items(shown.skipped_tables(_MOST_LISTED))
    display.shown().update({sheet.title: sheet for sheet in shown.skipped_tables()})
    display.details([*shown.patient_sheets()], _EXPLANATION)


if __name__ == "__main__":
    main()

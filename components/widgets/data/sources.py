"""Getting data in: a demo, an upload, pasted text, or a saved analysis."""

from collections.abc import Callable

import streamlit as st

from cutlens.api.rule import Rule
from cutlens.api.saved import SavedAnalysis
from cutlens.components.state.choices import Source
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import (
    current,
    load_demo,
    load_file,
    load_markers,
    load_other_patients,
    open_saved,
    visit,
)
from cutlens.demo_data import DEMOS
from cutlens.errors import CutlensError


def _field(name: str) -> str:
    """The key of an upload's field. A new one makes the browser forget the file too."""
    return f"file-{name}-{visit().releases}"


def _take_upload() -> None:
    if upload := st.session_state.get(_field("upload")):
        load_file(upload.name, upload.getvalue())


def _take_saved() -> None:
    st.session_state["saved_problem"] = ""
    if upload := st.session_state.get(_field("saved_upload")):
        try:
            open_saved(SavedAnalysis.from_json(upload.getvalue()))
        except CutlensError as problem:
            st.session_state["saved_problem"] = str(problem)


def _pick_demo(name: str | None) -> None:
    if name:
        load_demo(name)


def _take_markers() -> None:
    upload = st.session_state.get(_field("markers"))
    load_markers(upload and Source(upload.name, upload.getvalue()))


def _take_other_patients() -> None:
    upload = st.session_state.get(_field("other"))
    load_other_patients(upload and Source(upload.name, upload.getvalue()))


def _take_rule() -> None:
    upload, workspace = st.session_state.get(_field("rule")), current()
    workspace.rule = None
    try:
        workspace.rule = upload and Rule.from_json(upload.getvalue())
    except CutlensError:
        return  # `refuse_unread_rule` says why


def refuse_unread_rule() -> None:
    """Raise if the uploaded rule file cannot be read, so that no other rule's verdict passes for its own."""
    if current().rule is None and (upload := st.session_state.get(_field("rule"))):
        Rule.from_json(upload.getvalue())


def _further_file(name: str, button: str, label: str, take: Callable[[], None], held: str | None) -> None:
    """Draw an upload field in a pop-up. `held` names the file that it gave, which outlives the field."""
    with (
        st.popover(f"{button} ✓" if held else button, key=f"popover-{name}"),
        st.container(width=460, key=name),
    ):
        st.file_uploader(label, key=_field(name), on_change=take)
        if held:
            display.note(f"In use: {held}")
        if held and not st.session_state.get(_field(name)):
            st.button("Remove it", key=f"remove-{name}", on_click=take)


def marker_file_picker() -> None:
    """Draw the upload for a file of markers that comes apart from the patients' table."""
    label = (
        "Genes in rows or in columns, as cBioPortal and UCSC Xena give them. They are joined by patient id."
    )
    markers = current().source.markers
    _further_file("markers", "Add a file of markers", label, _take_markers, markers.name if markers else None)


def other_file_picker() -> None:
    """Draw the upload for the other patients, in whom a rule is validated."""
    other, label = (
        current().other,
        "A table with the same marker and outcome. Its columns may have other names.",
    )
    _further_file(
        "other", "Upload other patients", label, _take_other_patients, other.source.name if other else None
    )


def rule_picker() -> None:
    """Draw the upload for a saved rule that was found elsewhere."""
    rule = current().rule
    _further_file(
        "rule", "Open a saved rule", "The JSON file from this page", _take_rule, rule.marker if rule else None
    )


def source_pickers() -> None:
    """Draw the ways to get data in: an upload, a demo, pasted text, or a saved analysis."""
    here, names = visit(), list(DEMOS)
    demo = None if here.ending or not here.has_chosen else current().source.demo
    upload, rest = st.columns(2, gap="medium")
    upload.container(key="upload").file_uploader(
        "Upload your own table: one row per patient. It stays on this computer.",
        help="CSV, Excel, SPSS, Stata, SAS, R or Parquet; also zipped.",
        key=_field("upload"),
        on_change=_take_upload,
    )
    with rest:
        index = names.index(demo) if demo else None
        st.selectbox(
            "Or pick a demo",
            names,
            index,
            lambda name: DEMOS[name].title,
            placeholder="Choose a demo",
            **controls.binding("demo", demo, _pick_demo),
        )
        with st.container(horizontal=True):
            with (
                st.popover("Paste a table", type="tertiary"),
                st.form("paste", clear_on_submit=True, border=False, width=520),
            ):
                st.text_area(
                    "Cells copied from a spreadsheet, with their column names", key="pasted", height=200
                )
                st.form_submit_button(
                    "Use this table",
                    on_click=lambda: load_file("pasted text", st.session_state["pasted"].encode()),
                )
            with st.popover("Open a saved analysis", type="tertiary"):
                st.container(key="saved_upload").file_uploader(
                    "The JSON file from the Report page",
                    ["json"],
                    key=_field("saved_upload"),
                    on_change=_take_saved,
                    max_upload_size=1,
                )
    if problem := st.session_state.get("saved_problem"):
        display.box("The saved analysis was not opened.", problem, "problem")
    if (waiting := here.waiting) and (here.ending or current().saved is not waiting):
        display.box(
            "The saved analysis is waiting for its data.",
            f"Upload the table that it was made with; its marker is “{waiting.analysis.marker}”. If that "
            "came from a second file, add it too.",
            "caution",
        )

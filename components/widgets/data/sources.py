"""Getting data in: a demo, an upload, pasted text, a second file, or a saved analysis or rule."""

from functools import partial
from io import BytesIO
from typing import Any

import streamlit as st

from cutlens.components import words
from cutlens.components.state import loading
from cutlens.components.state.choices import Source
from cutlens.components.state.opening import Opening
from cutlens.components.state.visits import OpenRule
from cutlens.components.widgets import controls, display, housekeeping, session
from cutlens.components.widgets.data import loads
from cutlens.components.widgets.session import current, visit
from cutlens.demo_data import DEMOS


def _upload_field(name: str, label: str, load: loads.Load, **extra: Any) -> None:
    """Draw a field that hands its file to `load` and is then empty again, so it never names a file that is
    not in use."""
    key = f"file-{name}-{session.this_tab()}-{st.session_state.get('uploads', 0)}"

    def take() -> None:
        # A timed redrawing can report the field once more, after its file has been taken and dropped.
        if isinstance(upload := st.session_state.get(key), BytesIO):
            loads.request(load, Source(upload.name, upload.getvalue()))
            st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
            housekeeping.drop_uploads()

    st.container(key=name).file_uploader(label, key=key, on_change=take, **extra)


def _file_menu(button: str, name: str) -> st.delta_generator.DeltaGenerator:
    """A pop-up that closes once a file has been given, since it would hide what is then said."""
    key = f"popover-{name}-{st.session_state.get('uploads', 0)}"
    return st.popover(button, key=key).container(width=460)


def _further_file(
    name: str, button: str, label: str, load: loads.Load, held: Source | OpenRule | None
) -> None:
    """Draw an upload field in a pop-up. `held` is the file of this kind that is in use."""
    with _file_menu(f"{button} ✓" if held else button, name):
        _upload_field(name, label, load)
        if held:
            display.note(f"In use: {held.name}")
            st.button("Remove it", key=f"remove-{name}", on_click=loads.request, args=(load, None))


def marker_file_picker() -> None:
    """Draw the upload for a file of markers that comes apart from the patients' table."""
    label = (
        "Genes in rows or in columns, as cBioPortal and UCSC Xena give them. They are joined by patient id."
    )
    markers = current().source.markers
    _further_file("markers", "Add a file of markers", label, loading.load_markers, markers)


def other_file_picker() -> None:
    """Draw the upload for the other patients, in whom a rule is validated."""
    label = "A table with the same marker and outcome. Its columns may have other names."
    other = current().other
    _further_file(
        "other", "Upload other patients", label, loading.load_other_patients, other.source if other else None
    )


def rule_picker() -> None:
    """Draw the upload for a saved rule that was found elsewhere."""
    rule = visit().rule
    label = "The JSON file from this page"
    _further_file("rule", "Open a saved rule", label, loading.open_rule, rule)


def _pick_demo(name: str | None) -> None:
    if name:
        loads.load_demo(name)


def _take_pasted(key: str) -> None:
    loads.request(loading.load_file, Source("pasted text", st.session_state[key].encode()))
    st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1


def _paste_box() -> None:
    turn = st.session_state.get("uploads", 0)
    with (
        st.popover("Paste a table", type="tertiary", key=f"popover-paste-{turn}"),
        st.form("paste", clear_on_submit=True, border=False, width=520),
    ):
        key = f"pasted-{turn}"
        st.text_area("Cells copied from a spreadsheet, with their column names", key=key, height=200)
        st.form_submit_button("Use this table", on_click=_take_pasted, args=(key,))


def _why_waiting(waiting: Opening) -> str:
    saved = waiting.saved
    if not visit().shows_chosen_data or (waiting.match == "none" and not waiting.lacking):
        return f"Upload the table that it was made with; its marker is “{saved.analysis.marker}”."
    if waiting.match == "columns":
        return (
            f"These data have its columns, but not the values of the {saved.patients:,} patients that it was "
            "saved with. If they are the same study, brought up to date, apply it all the same."
        )
    lacking = words.listed([f"“{name}”" for name in waiting.lacking])
    second_file = ", or add its file of markers" * (waiting.match == "outcome")
    return f"These data lack {lacking}. Upload the table that it was made with{second_file}."


def _close_waiting() -> None:
    visit().waiting = None


def _waiting_analysis(waiting: Opening) -> None:
    display.box("The saved analysis is waiting for its data.", _why_waiting(waiting), "caution")
    with st.container(horizontal=True):
        if waiting.match == "columns" and visit().shows_chosen_data:
            apply = partial(loads.now, partial(loading.apply_analysis, opening=waiting))
            st.button("Apply it to these data", on_click=session.callback("apply-saved", apply))
        st.button("Close the saved analysis", on_click=_close_waiting)


def source_pickers() -> None:
    """Draw the ways to get data in: an upload, a demo, pasted text, or a saved analysis."""
    here, names = visit(), list(DEMOS)
    demo = current().source.demo if here.shows_chosen_data else None
    upload, rest = st.columns(2, gap="medium")
    with upload:
        label = "Upload your own table: one row per patient. It stays on this computer."
        help_text = "CSV, Excel, SPSS, Stata, SAS, R or Parquet; also zipped."
        _upload_field("upload", label, loading.load_file, help=help_text)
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
            _paste_box()
            key = f"popover-saved-{st.session_state.get('uploads', 0)}"
            with st.popover("Open a saved analysis", type="tertiary", key=key):
                label = "The JSON file from the Report page"
                _upload_field("saved_upload", label, loading.open_analysis, type=["json"], max_upload_size=1)
    if here.waiting:
        _waiting_analysis(here.waiting)

"""Getting data in: a demo, an upload, pasted text, or a saved analysis."""

import streamlit as st

from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current, load_demo, load_file, open_saved, visit
from cutlens.demo_data import DEMOS
from cutlens.errors import CutlensError
from cutlens.saved import SavedAnalysis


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


def source_pickers() -> None:
    here, names = visit(), list(DEMOS)
    demo = None if here.ending else current().source.demo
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
            f"Upload the table that it was made with; its marker is “{waiting.analysis.marker}”.",
            "caution",
        )

"""The frame around every page: navigation, refusals, and the slow work that runs once the page is drawn."""

import contextlib
import importlib
import time
from collections.abc import Callable
from importlib import resources

import streamlit as st

from cutlens.components.widgets import display
from cutlens.components.widgets.problems import show_problem
from cutlens.components.widgets.session import current
from cutlens.components.workspace import Workspace
from cutlens.errors import CutlensError
from cutlens.stats import warm_up

# Each route is its file's stem, which is also where Streamlit sends a deep link to a fresh server.
ROUTES = {
    "data": "Data",
    "explore": "Explore",
    "threshold": "Threshold",
    "measurement_error": "Measurement error",
    "subgroup_test": "Subgroup test",
    "diagnostics": "Diagnostics",
    "report": "Report",
    "learn": "Learn",
}
_HEAD_START = 0.25  # seconds
_WORDMARK = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 108 24" width="108" height="24">'
    '<path d="M2 19h10L23 5" fill="none" stroke="#8270E6" stroke-width="3.5" stroke-linecap="round"/>'
    '<text x="28" y="19" font-family="sans-serif" font-size="18" font-weight="700" '
    'fill="#8270E6">Cutlens</text></svg>'
)


def _renderer(route: str) -> Callable[[], None]:
    return lambda: importlib.import_module(f"cutlens.pages.{route}").render()


def page(route: str) -> st.Page:
    return st.Page(_renderer(route), title=ROUTES[route], url_path=route, default=route == "data")


def heading(question: str) -> st.delta_generator.DeltaGenerator:
    """The page's question. Returns the row, in which the page's controls follow it."""
    row = st.container(horizontal=True, vertical_alignment="center", key="heading")
    with row, st.container(width="stretch"):
        st.title(question, anchor=False)
    return row


def _finish_pending(workspace: Workspace) -> None:
    """Any click interrupts this, since Streamlit stops the script at the next progress update."""
    waiting = [key for key in workspace.pending if key not in workspace.stopped]
    if not workspace.pending:
        return
    with st.container(key="progress", horizontal=True, vertical_alignment="center"):
        if not waiting:
            st.caption("Stopped, so part of this page is missing.", width="stretch")
            st.button("Resume", on_click=workspace.stopped.clear)
            return
        bar = st.progress(0.0, "Working…")
        st.button("Stop", on_click=workspace.stopped.update, args=(waiting,))

    def report(stage: str, share: float) -> None:
        bar.progress(min(share, 1.0), f"{stage}…")

    # Let the quick results reach the screen before the slow work takes the processor.
    time.sleep(_HEAD_START)
    # A refusal is remembered, and shown in place when the page asks for the result.
    with contextlib.suppress(CutlensError):
        workspace.remember(waiting[0], workspace.pending[waiting[0]], report)
    st.rerun()


def main() -> None:
    st.set_page_config(page_title="Cutlens", layout="wide")
    st.logo(_WORDMARK)
    selected = st.navigation([page(route) for route in ROUTES], position="top")
    st.html(
        f"<style>{resources.files(__package__).joinpath('style.css').read_text(encoding='utf-8')}</style>"
    )
    with st.empty():
        if not warm_up.is_warm():
            with st.spinner(warm_up.NOTICE):
                warm_up.warm_up()
    workspace = current()
    workspace.pending = {}
    st.session_state["shown"] = {}
    display.restart_chart_keys()
    with st.container():
        try:
            selected.run()
        except CutlensError as problem:
            show_problem(problem)
            if selected.title != ROUTES["data"]:
                st.page_link(page("data"), label="Check the columns on the Data page →")
    _finish_pending(workspace)

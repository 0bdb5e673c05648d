"""The frame around every page: navigation, refusals, and the slow work that runs once the page is drawn."""

import importlib
from collections.abc import Callable
from importlib import resources

import streamlit as st

from cutlens.components.visits import Visit
from cutlens.components.widgets import display, housekeeping, progress, session
from cutlens.components.widgets.data_line import data_line, gone_page
from cutlens.components.widgets.problems import show_problem
from cutlens.components.widgets.session import current
from cutlens.components.workspace import StoppedError, Workspace
from cutlens.errors import CutlensError
from cutlens.stats import warm_up

# Each route is its file's stem, which is also where Streamlit sends a deep link to a fresh server.
ROUTES = {
    "data": "Data",
    "screen": "Screen",
    "explore": "Explore",
    "threshold": "Threshold",
    "decide": "Decide",
    "measurement_error": "Measurement error",
    "subgroup_test": "Subgroup test",
    "diagnostics": "Diagnostics",
    "validate": "Validate",
    "report": "Report",
    "learn": "Learn",
}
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


def _draw(selected: st.Page, workspace: Workspace) -> None:
    try:
        selected.run()
    except CutlensError as problem:
        show_problem(problem)
        if selected.title != ROUTES["data"]:
            st.page_link(page("data"), label="Check the columns on the Data page →")


def _draw_with_data(selected: st.Page, visit: Visit) -> None:
    workspace = current()
    workspace.pending, workspace.on_show = {}, None
    top = st.container(horizontal=True, vertical_alignment="center", key="data-line")
    stopped = False
    with st.container():
        try:
            _draw(selected, workspace)
        except StoppedError:
            stopped = True
    # Drawn last, so that it counts the patients whom the page analysed.
    if visit.ending is None:
        with top:
            data_line(workspace, in_use=selected.title != ROUTES["learn"])
    if stopped:
        progress.offer_resume(workspace)
    else:
        progress.finish_pending(workspace)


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
    try:
        housekeeping.start()
    except CutlensError as problem:
        display.box("Cutlens cannot start.", str(problem), "problem")
        return
    visit = session.arrive()
    session.keep_cookie()
    progress.restart(visit.touch)
    st.session_state["shown"] = {}
    display.restart_chart_keys()
    if visit.ending and selected.title != ROUTES["learn"]:
        gone_page(visit.ending)
    else:
        _draw_with_data(selected, visit)

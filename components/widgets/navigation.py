"""The frame around every page: navigation, refusals, and the slow work that runs once the page is drawn."""

from importlib import resources

import streamlit as st

from cutlens.components.state.memo import StoppedError
from cutlens.components.state.visits import Visit
from cutlens.components.widgets import display, heartbeat, housekeeping, progress, routes, session
from cutlens.components.widgets.data import loads
from cutlens.components.widgets.data.data_line import data_line, gone_page
from cutlens.components.widgets.live_chart import load_plotly
from cutlens.components.widgets.problems import show_problem
from cutlens.components.widgets.routes import current_route
from cutlens.components.widgets.session import current
from cutlens.errors import CutlensError
from cutlens.stats.execution import warm_up

_WORDMARK = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 108 24" width="108" height="24">'
    '<path d="M2 19h10L23 5" fill="none" stroke="#8270E6" stroke-width="3.5" stroke-linecap="round"/>'
    '<text x="28" y="19" font-family="sans-serif" font-size="18" font-weight="700" '
    'fill="#8270E6">Cutlens</text></svg>'
)


def heading(question: str) -> st.delta_generator.DeltaGenerator:
    """Draw the page's question as its title. Returns the row, in which the page's controls follow it."""
    row = st.container(horizontal=True, vertical_alignment="center", key="heading")
    with row, st.container(width="stretch"):
        st.title(question, anchor=False)
    return row


def answer_place() -> st.delta_generator.DeltaGenerator:
    """Reserve a container for the answer or a refusal, above controls that are drawn before it is known."""
    place = st.session_state["answer_place"] = st.container()
    return place


def beside_controls() -> list[st.delta_generator.DeltaGenerator]:
    """Lay out two columns: a narrow one for controls, and a wide one for the plots that they move."""
    with st.container(key="beside-controls"):
        return list(st.columns([1, 4], gap="medium"))


def await_kernels(is_needed: bool) -> None:
    """If a fit `is_needed` and its kernels are yet to be compiled, say so while that is done."""
    with st.empty():
        if is_needed and not warm_up.can_fit():
            with st.spinner(warm_up.NOTICE):
                warm_up.warm_up_fits()


def _draw(selected: st.Page) -> None:
    try:
        selected.run()
    except CutlensError as problem:
        with st.session_state.get("answer_place") or st.container():
            show_problem(problem)
    finally:
        st.session_state.pop("answer_place", None)


def _draw_with_data(selected: st.Page, visit: Visit) -> None:
    workspace = current()
    workspace.begin_drawing()
    begun_with = heartbeat.basis()
    top = st.container(horizontal=True, vertical_alignment="center", key="data-line")
    stopped = False
    with st.container():
        loads.show_outcome()
        # A visitor can load a file while the kernels are compiled.
        await_kernels(is_needed=current_route() != "data")
    with st.container():
        try:
            _draw(selected)
        except StoppedError:
            stopped = True
    # Drawn last, so that it counts the patients whom the page analysed.
    if visit.ending is None and (visit.has_chosen or current_route() != "data"):
        with top:
            data_line(workspace)
    # Another tab may have made a change meanwhile, which would leave this page part old and part new.
    if heartbeat.basis() != begun_with:
        st.rerun()
    heartbeat.watch()
    if not workspace.pending:
        warm_up.warm_up_behind()
    if stopped:
        progress.offer_resume(workspace)
    else:
        progress.finish_pending(workspace)


def main() -> None:
    """Draw the app once: the navigation, the page chosen, and then any slow work that it asked for."""
    st.set_page_config(page_title="Cutlens", layout="wide")
    st.logo(_WORDMARK)
    selected = st.navigation(routes.sections(), position="top")
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    st.html(f"<style>{style}{routes.order_style()}</style>")
    try:
        housekeeping.start()
    except CutlensError as problem:
        display.box("Cutlens cannot start.", str(problem), "problem")
        return
    visit = session.arrive()
    st.session_state["route"] = selected.url_path or "data"
    progress.restart(visit.touch)
    with st.container(key="loading"):
        loads.run_requested()
    session.keep_cookie()
    load_plotly(is_urgent=current_route() != "data")
    session.kept()["shown"] = {}
    display.restart_chart_keys()
    if visit.ending and current_route() != "learn":
        gone_page(visit.ending)
        heartbeat.watch()
    else:
        _draw_with_data(selected, visit)

"""A load that the visitor has asked for: it runs before the page is drawn, and says how it went."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from cutlens.components.control_names import in_page_words
from cutlens.components.results.answer import Tone
from cutlens.components.state import loading
from cutlens.components.state.choices import Source
from cutlens.components.state.visits import Visit
from cutlens.components.widgets import display, housekeeping, progress, session
from cutlens.components.widgets.routes import current_route
from cutlens.errors import CutlensError

REPLACES = "That replaces the data now loaded. The line at the top of the page then leads back to them."
Load = Callable[..., str | None]  # takes the visit and a source, and returns anything to tell


@dataclass(frozen=True)
class _Told:
    """What is said of the last load, for as long as the visitor stays on that page."""

    route: str
    headline: str
    detail: str = ""
    tone: Tone = "plain"
    anyway: tuple[Load, Source] | None = None


def request(load: Load, source: Source | None) -> None:
    """Have `load` run on the `source` at the start of the next drawing, where it can show its progress."""
    session.kept()["requested"] = load, source
    progress.was_stopped()  # an earlier Stop was of other work


def now(change: Callable[[Visit], None]) -> None:
    """Make a change of data that reads no file, such as to a demo."""
    change(session.visit())
    session.kept().pop("told", None)


def load_demo(name: str) -> None:
    """Start afresh with a demo."""
    now(partial(loading.load_demo, name=name))


def _outcome(visit: Visit, load: Load, source: Source | None, route: str) -> _Told | None:
    try:
        told = load(visit, source)
    except CutlensError as problem:
        assert source is not None
        anyway = (partial(load, anyway=True), source) if isinstance(problem, loading.UnreadError) else None
        headline = f"“{source.name}” was not opened, so nothing has changed."
        return _Told(route, headline, in_page_words(str(problem)), "problem", anyway)
    return _Told(route, told) if told else None


def run_requested() -> None:
    """Run the load that this tab has asked for. If a click interrupts it, the next drawing starts it anew."""
    visit, kept, route = session.visit(), session.kept(), current_route()
    was_stopped = progress.was_stopped()
    if "requested" not in kept:
        return
    # The drawing that was interrupted may be finishing the same load.
    with visit.lock:
        if requested := kept.get("requested"):
            load, source = requested
            stopped = _Told(route, "Loading was stopped, so nothing has changed.", tone="no")
            kept["told"] = stopped if was_stopped else _outcome(visit, load, source, route)
            kept.pop("requested", None)
    housekeeping.tidy_soon()


def show_outcome() -> None:
    """Draw what there is to say of the last load, if anything."""
    told = session.kept().get("told")
    if told is None or told.route != current_route():
        session.kept().pop("told", None)
        return
    display.box(told.headline, told.detail, told.tone)
    if told.anyway:
        label = "Load it all the same, to set how it is read"
        st.button(label, on_click=session.callback("anyway", partial(request, *told.anyway)))

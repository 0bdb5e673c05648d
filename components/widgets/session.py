"""The workspace of the visitor whose page is being drawn, and the ways to replace it."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import streamlit as st

from cutlens.api.saved import SavedAnalysis
from cutlens.components.state.choices import Source
from cutlens.components.state.visits import Visit
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import housekeeping
from cutlens.components.widgets.progress import run_with_bar
from cutlens.demo_data import DEFAULT_DEMO, DEMOS
from cutlens.errors import CutlensError

_COOKIE_VALUE = re.compile(r"([0-9a-f]{64})\.(own|demo)")
_COOKIE_DAYS = 30  # it outlives the data, so that the visitor can be told that they are gone


def _cookie_name() -> str:
    """The cookie's name. It holds the port, since servers on one computer share cookies across ports."""
    return f"cutlens-{urlsplit(st.context.url or '').port or 0}"


def visit() -> Visit:
    """This browser's visit, which a cookie names; a new one if there is none."""
    had_data = False
    if "token" not in st.session_state:
        cookie = _COOKIE_VALUE.fullmatch(str(st.context.cookies.get(_cookie_name())))
        st.session_state["token"] = cookie[1] if cookie else secrets.token_hex(32)
        had_data = bool(cookie and cookie[2] == "own")
    return housekeeping.VISITS.of(st.session_state["token"], had_data)


def keep_cookie() -> None:
    """Set the cookie: the visit's token, and only whether there are data of the visitor's own to lose."""
    workspace = visit().workspace
    kind = "own" if workspace and workspace.holds_own_data else "demo"
    cookie = f"{_cookie_name()}={st.session_state['token']}.{kind}; Path=/; SameSite=Strict"
    secure = "; Secure" if (st.context.url or "").startswith("https") else ""
    script = f'document.cookie = "{cookie}; Max-Age={_COOKIE_DAYS * 86_400}{secure}";'
    with st.container(key="unseen"):
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def arrive() -> Visit:
    """Register this tab with its visit at the start of a drawing, and return the visit.

    If the data have been released since the last drawing, all that the tab kept is cleared too.
    """
    here = visit()
    here.touch()
    st.session_state["about_other_patients"] = False  # an interrupted drawing may have left it set
    here.tabs.add(housekeeping.this_tab())
    if st.session_state.get("releases", here.releases) != here.releases:
        token = st.session_state["token"]
        housekeeping.empty_this_tab()
        st.session_state["token"] = token
    st.session_state["releases"] = here.releases
    return here


def _redraw_other_tabs() -> None:
    if others := visit().tabs - {housekeeping.this_tab()}:
        housekeeping.tend(others)


def forget() -> None:
    """Remove the visitor's data, settings and results from memory, and draw their other tabs again."""
    visit().release("forgotten")
    housekeeping.tidy_soon()
    _redraw_other_tabs()


def _workspace(source: Source, **choices: object) -> Workspace:
    workspace = Workspace(source, runner=run_with_bar)
    workspace.change(**choices)
    return workspace


def _demo(name: str) -> Workspace:
    demo = DEMOS[name]
    source = Source(demo.title, demo.load(), demo.description, name, demo.simulated)
    return _workspace(source, **demo.settings)


def _take(workspace: Workspace) -> Workspace:
    here = visit()
    if here.workspace and here.workspace.holds_own_data:
        housekeeping.tidy_soon()
    here.workspace, here.ending, here.has_chosen = workspace, None, True
    _redraw_other_tabs()
    return workspace


def load(source: Source, **choices: object) -> Workspace:
    """Start afresh with these data."""
    return _take(_workspace(source, **choices))


def load_demo(name: str) -> Workspace:
    """Start afresh with a demo's data, and the roles that the demo gives its columns."""
    return _take(_demo(name))


def load_file(name: str, content: bytes) -> None:
    """Start afresh with this file, and apply any saved analysis that was opened before its data."""
    workspace, here = load(Source(name, content)), visit()
    if waiting := here.waiting:
        workspace.apply(waiting)
        # Its marker may be in a second file that is still to come.
        with suppress(CutlensError):
            if not workspace.source.read(waiting.analysis).has([waiting.analysis.marker]):
                return
        here.waiting = None


def load_markers(markers: Source | None) -> None:
    """Join a second file, of markers, and open any saved analysis waiting for it. None removes the file."""
    current().join(markers)
    if markers and (waiting := visit().waiting):
        open_saved(waiting)


def open_saved(saved: SavedAnalysis) -> None:
    """Apply a saved analysis, if the loaded data have its columns.

    It is kept for the next file, unless the loaded data are the very ones that it was made with.
    """
    here = visit()
    fits = current().try_saved(saved) and here.ending is None
    here.waiting = None if fits else saved


def current() -> Workspace:
    """The visitor's workspace; a new visitor's holds a demo.

    Within `with_other_patients` it is that of the validating file, if there is one.
    """
    here = visit()
    here.touch()
    workspace = here.workspace = here.workspace or _demo(DEFAULT_DEMO)
    return workspace.other if workspace.other and is_about_other_patients() else workspace


def is_about_other_patients() -> bool:
    """Whether the widgets now being drawn are those of the file in which a rule is validated."""
    return bool(st.session_state.get("about_other_patients"))


@contextmanager
def with_other_patients(wanted: bool = True) -> Iterator[Workspace]:
    """A context in which `current`, and so every widget, is about the validating file, if `wanted`."""
    before = is_about_other_patients()
    st.session_state["about_other_patients"] = wanted
    try:
        yield current()
    finally:
        st.session_state["about_other_patients"] = before


def load_other_patients(source: Source | None) -> None:
    """Load the patients in whom a rule is validated, in place of any before; None only removes those."""
    current().other = _workspace(source) if source else None
    housekeeping.tidy_soon()

"""The visit and the workspace whose page is being drawn, and what its tab keeps between drawings."""

import re
import secrets
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import streamlit as st

from cutlens.components.state.loading import workspace_of
from cutlens.components.state.visits import Visit
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import housekeeping
from cutlens.components.widgets.progress import run_with_bar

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


def this_tab() -> str:
    """The id of the tab being drawn. It is a new one after a reload, and once the data have been released."""
    return st.session_state.setdefault("tab", secrets.token_hex(4))


def kept() -> dict[Hashable, Any]:
    """What this tab keeps between drawings. Unlike Streamlit's session state, it is released with the visit,
    so anything made from patients' data goes here."""
    return visit().of_tab(this_tab())


def keep_cookie() -> None:
    """Set the cookie: the visit's token, and only whether there are data of the visitor's own to lose."""
    kind = "own" if visit().holds_own_data else "demo"
    cookie = f"{_cookie_name()}={st.session_state['token']}.{kind}; Path=/; SameSite=Strict"
    secure = "; Secure" if (st.context.url or "").startswith("https") else ""
    script = f'document.cookie = "{cookie}; Max-Age={_COOKIE_DAYS * 86_400}{secure}";'
    with st.container(key="unseen"):
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def arrive() -> Visit:
    """Begin a drawing, and return the visit.

    If the data have been released since the last drawing, the tab's session state is cleared too.
    """
    here = visit()
    here.touch()
    here.runner = run_with_bar
    if st.session_state.get("releases", here.releases) != here.releases:
        for name in set(st.session_state) - {"token"}:
            del st.session_state[name]
        housekeeping.drop_uploads()
    st.session_state["releases"] = here.releases
    st.session_state["about"] = None  # an interrupted drawing may have left it set
    return here


def forget() -> None:
    """Remove the visitor's data, settings and results from memory."""
    visit().release("forgotten")
    housekeeping.tidy_soon()


def current() -> Workspace:
    """The visitor's workspace, or within `about` the one named there. A new visitor's holds a demo."""
    here = visit()
    here.touch()
    return here.find(st.session_state.get("about")) or workspace_of(here)


def current_serial() -> int | None:
    """The serial number of the `current` workspace; None if the visitor has none."""
    workspace = visit().workspace
    return st.session_state.get("about") or (workspace.serial if workspace else None)


@contextmanager
def about(serial: int | None) -> Iterator[None]:
    """A context in which `current`, and so every widget, is about the workspace with this serial number."""
    before = st.session_state.get("about")
    st.session_state["about"] = serial
    try:
        yield
    finally:
        st.session_state["about"] = before


def callback(name: Hashable, action: Callable[..., None]) -> Callable[..., None]:
    """A widget's callback that does `action` to the workspace for which the widget is being drawn.

    It does nothing once that workspace is gone, or a late click would change the one that took its place.
    """
    serial = current_serial()
    kept()[name, serial] = action

    def call(*values: Any) -> None:
        wanted = kept().get((name, serial))
        if wanted and (serial is None or visit().find(serial)):
            with about(serial):
                wanted(*values)

    return call


def download(name: Hashable, make: Callable[[], str | bytes]) -> Callable[[], str | bytes]:
    """What a download button is given in place of `make`. It runs in a thread that cannot see the session."""
    here, tab = visit(), this_tab()
    kept()["download", name] = make
    return lambda: here.tabs[tab]["download", name]()

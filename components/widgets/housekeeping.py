"""Make the server let go of data. This is the one module that reaches behind Streamlit's public interface.

Streamlit keeps a tab's uploads, widgets and downloads until the tab is drawn again, and a closed tab's until
some other tab closes.
"""

import ctypes
import gc
import sys
import threading
import time
from collections.abc import Collection
from functools import cache

import pyarrow
from starlette.formparsers import MultiPartParser
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from cutlens.components.state.visits import Visits, idle_minutes

VISITS = Visits()
_ROUND_SECONDS = 1.0
_TIDY_ROUNDS = 3  # the tabs must be drawn again before their last references are gone
_untidy = threading.Event()


def this_tab() -> str:
    """The id of the browser tab being drawn, which is its Streamlit session's; empty outside a drawing."""
    context = get_script_run_ctx()
    return context.session_id if context else ""


def empty_this_tab() -> None:
    """Clear this tab's state, its uploads, and the callbacks of every widget that it has ever drawn."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)
        state = context.session_state._state
        state.clear()
        state._new_widget_state.widget_metadata.clear()


def _on_the_servers_loop(tabs: Collection[str]) -> None:
    server = runtime.get_instance()
    for known in server._session_mgr.list_sessions():
        tab = known.session
        if not server.is_active_session(tab.id):
            # Its workspace stays, so the tab loses nothing if it comes back.
            server.close_session(tab.id)
        elif tab.id in tabs:
            tab.request_rerun(tab._client_state)


def tend(tabs: Collection[str] = ()) -> None:
    """Close every tab that has lost its connection, and draw the given `tabs` again."""
    loop = runtime.get_instance()._get_async_objs().eventloop
    if not loop.is_closed():
        loop.call_soon_threadsafe(_on_the_servers_loop, set(tabs))


def tidy_soon() -> None:
    """Have freed memory returned to the system in the next few seconds, after a workspace is let go."""
    _untidy.set()


def _return_memory() -> None:
    """Hand freed memory back to the system, since it otherwise stays with the process."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _patrol(idle_seconds: float) -> None:
    rounds_to_tidy = 0
    while True:
        time.sleep(_ROUND_SECONDS)
        for visit in VISITS.expire(idle_seconds):
            tend(visit.tabs)
            tidy_soon()
        tend()
        if _untidy.is_set():
            _untidy.clear()
            rounds_to_tidy = _TIDY_ROUNDS
        if rounds_to_tidy:
            rounds_to_tidy -= 1
            _return_memory()


@cache
def start() -> None:
    """Keep uploads off the disk, and start the thread that expires idle data. Runs once for the server."""
    # Larger uploads would be spooled to a temporary file.
    MultiPartParser.spool_max_size = sys.maxsize
    threading.Thread(target=_patrol, args=(60 * idle_minutes(),), daemon=True).start()

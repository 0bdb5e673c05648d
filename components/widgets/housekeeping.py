"""Make the server let go of data. This is the one module that reaches behind Streamlit's public interface.

Expiry itself needs nothing of Streamlit. But Streamlit keeps its own copy of an upload, and a closed tab's
widgets, and has no public way to drop them. If those private ways fail, that is logged and shown.
"""

import ctypes
import gc
import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import pyarrow
from starlette.formparsers import MultiPartParser

from cutlens.components.state.visits import Visits, idle_minutes

VISITS = Visits()
LEFTOVERS = (
    "This version of Streamlit could not be made to drop its own copy of uploaded files. To be sure that "
    "they are gone from memory, stop Cutlens and start it again."
)
_ROUND_SECONDS = 1.0
_SWEEP_ROUNDS = 45  # two of these pass before Streamlit loses track of a closed tab, after two minutes
# The open tabs must be drawn again before their last references are gone. A collection holds up every page
# for some tenths of a second, so there are only two.
_TIDY_PAUSES = (2.0, 4.0)
_untidy, _has_leftovers = threading.Event(), threading.Event()
_away: set[str] = set()  # the tabs that had no connection at the last sweep


@contextmanager
def _behind_the_interface() -> Iterator[None]:
    """A context for Streamlit's private parts, in which a failure stops nothing else."""
    try:
        yield
    except Exception:
        if not _has_leftovers.is_set():
            logging.getLogger("cutlens").exception(LEFTOVERS)
        _has_leftovers.set()


def has_leftovers() -> bool:
    """Whether Streamlit may still hold something that it was told to drop."""
    return _has_leftovers.is_set()


def drop_uploads() -> None:
    """Drop Streamlit's copies of the files that this tab has uploaded."""
    with _behind_the_interface():
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        if context := get_script_run_ctx():
            context.uploaded_file_mgr.remove_session_files(context.session_id)


def _sweep(at_once: bool) -> None:
    """Close the tabs that have lost their connection: `at_once`, or if they had none at the last sweep."""

    def on_the_servers_loop() -> None:
        with _behind_the_interface():
            tabs = {known.session.id for known in server._session_mgr.list_sessions()}
            away = {tab for tab in tabs if not server.is_active_session(tab)}
            for tab in away if at_once else away & _away:
                server.close_session(tab)  # its workspace stays, so it loses nothing if it comes back
            _away.clear()
            _away.update(away)

    with _behind_the_interface():
        from streamlit import runtime

        if runtime.exists():
            server = runtime.get_instance()
            loop = server._get_async_objs().eventloop
            if not loop.is_closed():
                loop.call_soon_threadsafe(on_the_servers_loop)


def tidy_soon() -> None:
    """Have freed memory returned to the system in the next few seconds, after a workspace is let go."""
    _untidy.set()


def _return_memory() -> None:
    """Hand freed memory back to the system, since it otherwise stays with the process."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _expire(idle_seconds: float) -> None:
    while True:
        time.sleep(_ROUND_SECONDS)
        if VISITS.expire(idle_seconds):
            tidy_soon()


def _tidy() -> None:
    while True:
        is_untidy = _untidy.wait(_SWEEP_ROUNDS * _ROUND_SECONDS)
        _untidy.clear()
        _sweep(at_once=is_untidy)
        for seconds in _TIDY_PAUSES if is_untidy else ():
            time.sleep(seconds)
            _return_memory()


@cache
def start() -> None:
    """Keep uploads off the disk, and start the threads that expire and tidy. Runs once for the server."""
    # Larger uploads would be spooled to a temporary file.
    MultiPartParser.spool_max_size = sys.maxsize
    # Expiry has a thread to itself, so that nothing which goes wrong in tidying can stop it.
    threading.Thread(target=_expire, args=(60 * idle_minutes(),), daemon=True).start()
    threading.Thread(target=_tidy, daemon=True).start()

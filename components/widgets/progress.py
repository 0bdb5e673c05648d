"""The progress bar, and its Stop button."""

import contextlib
import itertools
import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cutlens.components.state.memo import Job, Memo
from cutlens.errors import CutlensError
from cutlens.stats.execution.stopping import is_watched, run_watched

_PATIENCE = 0.4  # seconds before work that ought to be quick gets a bar
_HEAD_START = 0.25  # seconds in which the quick results reach the screen, before slow work starts


def restart(while_working: Callable[[], None]) -> None:
    """Reset the progress bars at the start of a drawing. Each update of a bar calls `while_working`."""
    st.session_state["bars"] = itertools.count()
    st.session_state["while_working"] = while_working


def _panel(place: DeltaGenerator, number: int) -> DeltaGenerator:
    return place.container(key=f"progress-{number}", horizontal=True, vertical_alignment="center")


class _Bar:
    """A progress bar with a Stop button, for one job.

    Streamlit ends a drawing at the bar's next update once the visitor clicks, which abandons the work.
    """

    def __init__(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        self._started = time.monotonic()
        self._latest = "Working", 0.0
        self._place: DeltaGenerator | None = None
        self._bar: DeltaGenerator | None = None

    def report(self, stage: str, share: float) -> None:
        """Record the stage and the share done. The work calls this from its own thread."""
        self._latest = stage, min(share, 1.0)

    def show(self) -> None:
        """Draw the bar, or update it with the latest report."""
        stage, share = self._latest
        if self._bar is None:
            number = next(st.session_state.setdefault("bars", itertools.count()))
            self._place = st.empty()
            with _panel(self._place, number):
                self._bar = st.progress(0.0)
                st.button("Stop", f"stop-{number}", on_click=self._stop)
        seconds = time.monotonic() - self._started
        self._bar.progress(share, f"{stage}… {seconds:.0f} s" if seconds >= 2 else f"{stage}…")
        st.session_state.get("while_working", lambda: None)()

    def show_if_slow(self) -> None:
        """Draw or update the bar, unless it is not yet drawn and the work has only just begun."""
        if self._bar or time.monotonic() - self._started > _PATIENCE:
            self.show()

    def run(self, job: Job) -> Any:
        """Run the job in another thread, with the bar shown if it is slow, and return its result."""
        try:
            (result,) = run_watched([lambda: job(self.report)], self.show_if_slow)
        except CutlensError:
            self._remove()
            raise
        self._remove()
        return result

    def _remove(self) -> None:
        if self._place:
            self._place.empty()


def _stop(stopped: set[Hashable], keys: list[Hashable]) -> None:
    stopped.update(keys)
    st.session_state["was_stopped"] = True


def was_stopped() -> bool:
    """Whether Stop has been pressed since this was last asked."""
    return bool(st.session_state.pop("was_stopped", False))


def run_with_bar(memo: Memo, key: Hashable, job: Job) -> Any:
    """Run a job under a progress bar with a Stop button, and return its result: a workspace's `runner`."""
    if is_watched():
        return job(lambda stage, share: None)  # it is a part of work that has its bar already
    bar = _Bar(partial(_stop, memo.stopped, [key, *memo.pending]))
    if key in memo.pending:
        bar.show()
        time.sleep(_HEAD_START)
    return bar.run(job)


def offer_resume(memo: Memo) -> None:
    """Say that work was stopped, and draw a button that resumes it."""
    with _panel(st.empty(), -1):
        st.caption("Stopped, so part of this page is missing.", width="stretch")
        st.button("Resume", on_click=memo.stopped.clear)


def finish_pending(memo: Memo) -> None:
    """Do the next of the slow jobs that the page has asked for, and draw the page again."""
    pending = dict(memo.pending)
    for key, job in pending.items():
        if key not in memo.stopped:
            # A refusal is remembered, and shown in place when the page asks for the result.
            with contextlib.suppress(CutlensError):
                memo.remember(key, job)
            st.rerun()
    if pending:
        offer_resume(memo)

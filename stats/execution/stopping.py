"""Work that can be stopped: it runs in other threads, while the caller's thread watches and may raise."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")

_WATCH_SECONDS = 0.1
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


class _Abandoned(BaseException):
    """Not an Exception, so that nothing mistakes it for a fit that failed."""


def checkpoint() -> None:
    """End the work here if nobody waits for it any more. Every loop that can be long calls this."""
    for flag in _abandoned.get():
        if flag.is_set():
            raise _Abandoned


def is_watched() -> bool:
    """Whether this thread is doing a job of `run_watched`."""
    return bool(_abandoned.get())


def run_watched(jobs: Sequence[Callable[[], T]], watch: Callable[[], None]) -> list[T]:
    """Run each job in a thread, and `watch` ten times a second. If any raises, the jobs are abandoned."""
    flag = threading.Event()

    def start(job: Callable[[], T]) -> T:
        _abandoned.set((*_abandoned.get(), flag))
        return job()

    pool = ThreadPoolExecutor(len(jobs), "cutlens")
    try:
        futures = [pool.submit(copy_context().run, start, job) for job in jobs]
        while True:
            finished, running = wait(futures, _WATCH_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                future.result()  # raises what the job raised
            if not running:
                return [future.result() for future in futures]
            watch()
    finally:
        flag.set()
        pool.shutdown(wait=False)

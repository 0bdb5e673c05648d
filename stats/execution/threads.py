"""How many threads Cutlens and its libraries use."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

import joblib
import numpy as np
import threadpoolctl

from cutlens.errors import SettingsError

_DEFAULT_THREADS = 4
_MOST_THREADS = 256
_LARGE_BLOCK = 16_000_000  # bytes


def thread_count() -> int:
    """How many threads to use: what CUTLENS_THREADS says, or else one for each core, up to four."""
    wanted = os.environ.get("CUTLENS_THREADS", "").strip() or "0"
    if not (wanted.isdecimal() and len(wanted) < 10):
        raise SettingsError(
            f"The environment variable CUTLENS_THREADS is “{wanted}”. Set it to a whole number such as 2, or "
            "remove it."
        )
    return min(int(wanted), _MOST_THREADS) or min(joblib.cpu_count(), _DEFAULT_THREADS)


@cache
def _thread_pools() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController()


def _one_thread() -> AbstractContextManager[object]:
    return _thread_pools().limit(limits=1, user_api="blas")


class _SharedLimit:
    """Holds OpenBLAS, whose limit is for the whole process, to one thread while any analysis runs.

    Only the thread that set a limit may lift it, so a thread of its own does both.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._keeper = threading.Thread()
        self._is_set, self._may_lift = threading.Event(), threading.Event()

    def _keep(self) -> None:
        try:
            with _one_thread():
                self._is_set.set()
                self._may_lift.wait()
        finally:
            self._is_set.set()

    def hold(self) -> None:
        with self._lock:
            if not self._holders:
                self._is_set, self._may_lift = threading.Event(), threading.Event()
                self._keeper = threading.Thread(target=self._keep, daemon=True)
                self._keeper.start()
                self._is_set.wait()
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._may_lift.set()
                self._keeper.join()


_BLAS_LIMIT = _SharedLimit()


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing every megabyte of scratch space back, only to fault it in again.

    Its threshold for that rises to the largest block yet freed. Without this, a large model's calibration
    spends half its time in the system. The block is never touched, so it costs nothing.
    """
    np.empty(_LARGE_BLOCK, dtype=np.uint8)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. On our small matrices more only fight with ours, and could reorder sums."""
    _keep_freed_memory()
    _BLAS_LIMIT.hold()
    try:
        # Other libraries, such as MKL, have a limit for each thread.
        with _one_thread():
            yield
    finally:
        _BLAS_LIMIT.release()

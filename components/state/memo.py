"""Work that is done once and remembered: at once, or after the page is drawn."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from cutlens.errors import CutlensError
from cutlens.intake.study import Study
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.execution.threads import serial_blas

T = TypeVar("T")
Job = Callable[[Progress], Any]
Runner = Callable[["Memo", Hashable, Job], Any]
_REMEMBERED = 32


class StoppedError(Exception):
    """The visitor has stopped this work, and has not resumed it."""


def run_here(memo: "Memo", key: Hashable, job: Job) -> Any:
    """The `Runner` that shows no progress."""
    return job(no_progress)


class Drawing(threading.local):
    """What one drawing of a page has asked for. Each tab draws in its own thread, so none sees another's."""

    def __init__(self) -> None:
        self.pending: dict[Hashable, Job] = {}
        self.study: Study | None = None  # of the result that was last asked for


@dataclass(kw_only=True, eq=False)
class Memo:
    """The latest results, each under a key that must hold all that it depends on."""

    runner: Runner = run_here  # a page's shows a progress bar
    drawing: Drawing = field(default_factory=Drawing, init=False)
    stopped: set[Hashable] = field(default_factory=set, init=False)
    _memo: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict, init=False)

    @property
    def pending(self) -> dict[Hashable, Job]:
        """The jobs that the page being drawn has left for `later`."""
        return self.drawing.pending

    @property
    def is_stopped(self) -> bool:
        """Whether the visitor has stopped work that the page being drawn is waiting for."""
        return not self.stopped.isdisjoint(self.pending)

    def begin_drawing(self) -> None:
        """Forget what this tab's last drawing asked for."""
        self.drawing.pending, self.drawing.study = {}, None

    def _attempt(self, key: Hashable, job: Job) -> Any:
        """Run the job, and return its result or the `CutlensError` that it raised."""
        if key in self.stopped:
            raise StoppedError

        def serially(progress: Progress) -> Any:
            with serial_blas():
                return job(progress)

        try:
            return self.runner(self, key, serially)
        except CutlensError as refusal:
            return refusal

    def remember(self, key: Hashable, job: Job) -> Any:
        """The job's result, computed once and kept under `key`. A refusal is kept too, and raised again."""
        try:
            kept = self._memo.pop(key)
        except KeyError:
            kept = self._attempt(key, job)
        self._memo[key] = kept  # as the newest
        if len(self._memo) > _REMEMBERED:
            self._memo.popitem(last=False)
        if isinstance(kept, CutlensError):
            raise kept
        return kept

    def now(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result of `compute`, run at once and remembered: for work that the page cannot do without."""
        return self.remember(key, lambda _: compute())

    def later(self, key: Hashable, job: Callable[[Progress], T]) -> T | None:
        """The job's result if it is ready. If not, None: the job runs once the page is drawn, and the page is
        drawn again."""
        if key in self._memo:
            return self.remember(key, job)
        self.pending[key] = job
        return None

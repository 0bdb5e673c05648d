"""Every browser's workspace, in memory, until it is forgotten or has been idle too long."""

import math
import os
import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from cutlens.api.rule import Rule
from cutlens.components.state.memo import Runner, run_here
from cutlens.components.state.opening import Opening
from cutlens.components.state.workspace import Workspace
from cutlens.errors import SettingsError

Ending = Literal["expired", "forgotten", "restarted"]

IDLE_MINUTES = 60.0
_MOST_TABS = 32
_MOST_ENDED = 10_000  # visits of which it is still known how they ended


def idle_minutes() -> float:
    """How many minutes a workspace is kept after its last use: CUTLENS_IDLE_MINUTES, if that is set."""
    wanted = os.environ.get("CUTLENS_IDLE_MINUTES", "").strip()
    try:
        minutes = float(wanted or IDLE_MINUTES)
    except ValueError:
        minutes = math.nan
    if not 0 < minutes < math.inf:
        raise SettingsError(
            f"The environment variable CUTLENS_IDLE_MINUTES is “{wanted}”. Set it to a positive number such "
            "as 60, or remove it."
        )
    return minutes


@dataclass(frozen=True)
class Replaced:
    """A workspace as it was before a load, and the `name` of what going back to it would restore."""

    workspace: Workspace
    name: str
    only_other: bool = False  # whether the load replaced just its file of other patients


@dataclass(frozen=True)
class OpenRule:
    """A saved rule, and the name of its file."""

    rule: Rule
    name: str


@dataclass
class Visit:
    """What the server holds for one browser. `loading` has the ways to change its data."""

    workspace: Workspace | None = None
    replaced: Replaced | None = None
    waiting: Opening | None = None  # a saved analysis that the loaded data do not fit
    rule: OpenRule | None = None
    # By tab, whatever its page needs between drawings. Streamlit is given only the keys, so that it holds
    # no patient's data once they are released.
    tabs: dict[str, dict[Hashable, Any]] = field(default_factory=dict)
    runner: Runner = run_here
    ending: Ending | None = None  # why the last workspace is gone; None once the visitor has chosen data
    has_chosen: bool = False  # whether the visitor has picked any data, if only a demo
    releases: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)  # held while a file is being loaded
    # By the calendar, since a monotonic clock stands still while a laptop sleeps.
    last_used: float = field(default_factory=time.time)

    @property
    def shows_chosen_data(self) -> bool:
        """Whether the workspace is one that the visitor asked for, and not a demo that stands in."""
        return self.has_chosen and self.ending is None

    @property
    def holds_own_data(self) -> bool:
        """Whether any file of the visitor's is held, if only so that its replacement can be undone."""
        held = (self.workspace, self.replaced and self.replaced.workspace)
        return any(workspace and workspace.holds_own_data for workspace in held)

    def find(self, serial: int | None) -> Workspace | None:
        """The workspace with this serial number, if it is still in use."""
        if (main := self.workspace) is None:
            return None
        in_use = (main, main.other, main.twin and main.twin[1])
        return next((workspace for workspace in in_use if workspace and workspace.serial == serial), None)

    def of_tab(self, tab: str) -> dict[Hashable, Any]:
        """What is kept for this tab. Every reload makes a new one, so the oldest are let go."""
        tabs = self.tabs
        if tab not in tabs and len(tabs) >= _MOST_TABS:
            tabs.pop(next(iter(tabs)), None)
        return tabs.setdefault(tab, {})

    def touch(self) -> None:
        """Mark the visit as used at this moment, which restarts its idle time."""
        self.last_used = time.time()

    def release(self, ending: Ending) -> None:
        """Drop all the data, settings and results, and note the `ending` as the reason."""
        self.workspace = self.replaced = self.waiting = self.rule = None
        self.tabs, self.ending = {}, ending
        self.releases += 1


class Visits:
    """Every browser's `Visit`, by the token that the browser holds."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._by_token: dict[str, Visit] = {}

    def of(self, token: str, had_data: bool = False) -> Visit:
        """The visit with this token, begun if there is none. A browser that `had_data` but is unknown here
        gave them to an earlier run of the server, so its visit is marked as restarted."""
        with self._lock:
            if token not in self._by_token:
                self._by_token[token] = Visit(ending="restarted" if had_data else None)
            return self._by_token[token]

    def expire(self, idle_seconds: float) -> list[Visit]:
        """Release the workspaces that have been idle for over `idle_seconds`, and return their visits."""
        with self._lock:
            ended = [token for token, visit in self._by_token.items() if visit.workspace is None]
            for token in ended[:-_MOST_ENDED]:
                del self._by_token[token]
            idle = [
                visit
                for visit in self._by_token.values()
                if visit.workspace and time.time() - visit.last_used > idle_seconds
            ]
        for visit in idle:
            visit.release(visit.ending or "expired")
        return idle

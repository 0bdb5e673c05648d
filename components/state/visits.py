"""Every browser's workspace, in memory, until it is forgotten or has been idle too long."""

import math
import os
import threading
import time
from dataclasses import dataclass, field
from typing import Literal

from cutlens.api.saved import SavedAnalysis
from cutlens.components.state.workspace import Workspace
from cutlens.errors import SettingsError

Ending = Literal["expired", "forgotten", "restarted"]

IDLE_MINUTES = 60.0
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


@dataclass
class Visit:
    """What the server holds for one browser."""

    workspace: Workspace | None = None
    waiting: SavedAnalysis | None = None  # opened before its data
    ending: Ending | None = None  # why the last workspace is gone; None once the visitor has chosen data
    has_chosen: bool = False  # whether the visitor has picked any data, if only a demo
    releases: int = 0
    tabs: set[str] = field(default_factory=set)
    # By the calendar, since a monotonic clock stands still while a laptop sleeps.
    last_used: float = field(default_factory=time.time)

    def touch(self) -> None:
        """Mark the visit as used at this moment, which restarts its idle time."""
        self.last_used = time.time()

    def release(self, ending: Ending) -> None:
        """Drop the workspace and any saved analysis that is waiting, and note the `ending` as the reason."""
        self.workspace, self.waiting, self.ending = None, None, ending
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

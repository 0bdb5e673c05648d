"""A time to an event that another kind of event can forestall."""

from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.kaplan_meier import Course
from cutlens.stats.outcomes.scale import CAUSE_SPECIFIC_HAZARD_RATIO
from cutlens.stats.outcomes.survival import Survival


@dataclass(frozen=True)
class CompetingRisks(Survival):
    """The likelihood is that of the cause-specific hazard, in which a competing event only ends follow-up.
    Whatever is a share of patients counts it as an end that rules the event out."""

    competing: Floats = field(kw_only=True)  # 1 = follow-up ended in a competing event
    kinds: Ints | None = field(default=None, kw_only=True)  # 0, 1, ... by competing state; -1 for none
    welcome: tuple[int, ...] = field(default=(), kw_only=True)  # the kinds that are good, such as discharge

    scale = CAUSE_SPECIFIC_HAZARD_RATIO

    @property
    def regression_name(self) -> str:
        """With the handling of ties."""
        return f"cause-specific {super().regression_name}"

    @property
    def ended(self) -> Floats:
        """In either way."""
        return self.event + self.competing

    @property
    def states(self) -> Floats:
        """A competing event is 2."""
        return self.event + 2 * self.competing

    def other_causes(self) -> list[Outcome]:
        """All the competing states as one."""
        return [Survival(self.competing, self.time, self.ties, entry=self.entry, strata=self.strata)]

    def of_kind(self, kind: int) -> Survival:
        """With one competing state as the event."""
        had = np.asarray(self.kinds == kind, dtype=float)
        return Survival(had, self.time, self.ties, entry=self.entry, strata=self.strata)

    def any_bad_event(self) -> Survival:
        """With this event and the unwelcome competing ones as one."""
        welcome = 1.0 * np.isin(-1 if self.kinds is None else self.kinds, self.welcome)
        if not welcome.any():
            return Survival(self.ended, self.time, self.ties, entry=self.entry, strata=self.strata)
        return replace(self, event=self.ended - welcome, competing=welcome, kinds=None)

    def curve(self, rows: Bools, last: Bools) -> Course | None:
        """The cumulative incidence, ignoring strata."""
        incidence = self.incidence(rows)
        return (
            incidence.course(self.time[rows & last & (self.ended == 0)]) if incidence.is_estimable else None
        )

    def by_stratum(self) -> list[Ints]:
        """The rows of each."""
        if self.strata is None:
            return [np.arange(len(self.event))]
        return [np.flatnonzero(self.strata == stratum) for stratum in np.unique(self.strata)]

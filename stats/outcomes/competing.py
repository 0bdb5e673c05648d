"""A time to an event that another kind of event can forestall."""

from dataclasses import dataclass, field

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.kaplan_meier import Course
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.survival import Survival


@dataclass(frozen=True)
class CompetingRisks(Survival):
    """The likelihood is that of the cause-specific hazard, in which a competing event only ends follow-up.
    Whatever is a share of patients counts it as an end that rules the event out."""

    competing: Floats = field(kw_only=True)  # 1 = follow-up ended in a competing event

    ratio_name = "cause-specific hazard ratio"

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

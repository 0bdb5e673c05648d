"""A time to an event that another kind of event can forestall."""

from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.course import Course
from cutlens.stats.outcomes.scale import CAUSE_SPECIFIC_HAZARD_RATIO
from cutlens.stats.outcomes.survival import Survival


@dataclass(frozen=True)
class CompetingRisks(Survival):
    """A time to an event with competing events, modelled by the cause-specific hazard.

    A competing event only ends follow-up in the likelihood, but rules the event out in any share of patients.
    """

    competing: Floats = field(kw_only=True)  # 1 = follow-up ended in a competing event
    kinds: Ints | None = field(default=None, kw_only=True)  # 0, 1, ... by competing state; -1 for none
    welcome: tuple[int, ...] = field(default=(), kw_only=True)  # the kinds that are good, such as discharge

    scale = CAUSE_SPECIFIC_HAZARD_RATIO

    @property
    def regression_name(self) -> str:
        """The model's name with its handling of ties: "cause-specific Cox regression (Efron ties)", say."""
        return f"cause-specific {super().regression_name}"

    @property
    def ended(self) -> Floats:
        """(rows,): 1 if follow-up ended in the event or in a competing one, and 0 if it was censored."""
        return self.event + self.competing

    @property
    def states(self) -> Floats:
        """(rows,): 0 for censored, 1 for the event and 2 for a competing event."""
        return self.event + 2 * self.competing

    def other_causes(self) -> list[Outcome]:
        """A list of one outcome of the same rows, whose event is any of the competing states."""
        return [Survival(self.competing, self.time, self.ties, entry=self.entry, strata=self.strata)]

    def of_kind(self, kind: int) -> Survival:
        """The outcome of the same rows in which the competing state `kind` is the event."""
        had = np.asarray(self.kinds == kind, dtype=float)
        return Survival(had, self.time, self.ties, entry=self.entry, strata=self.strata)

    def any_bad_event(self) -> Survival:
        """The outcome whose event is this one or any unwelcome competing one. Welcome ones still compete."""
        welcome = 1.0 * np.isin(-1 if self.kinds is None else self.kinds, self.welcome)
        if not welcome.any():
            return Survival(self.ended, self.time, self.ties, entry=self.entry, strata=self.strata)
        return replace(self, event=self.ended - welcome, competing=welcome, kinds=None)

    def curve(self, rows: Bools, last: Bools) -> Course | None:
        """The cumulative incidence curve of these `rows`, ignoring strata; None if it is not estimable."""
        incidence = self.incidence(rows)
        return (
            incidence.course(self.time[rows & last & (self.ended == 0)]) if incidence.is_estimable else None
        )

    def by_stratum(self) -> list[Ints]:
        """The row numbers of each stratum; without strata, one array of all the rows."""
        if self.strata is None:
            return [np.arange(len(self.event))]
        return [np.flatnonzero(self.strata == stratum) for stratum in np.unique(self.strata)]

"""Charts and tables, in the order in which a reader meets them."""

from dataclasses import dataclass, field

from cutlens.components.charts.chart import Chart
from cutlens.components.results.sheet import Sheet

Item = Chart | Sheet


@dataclass(frozen=True)
class Contents:
    """A result's charts and tables, by their place on a page.

    `lead` goes on the first screen, `main` under it, and `details` folded away.
    """

    lead: list[Item] = field(default_factory=list)
    main: list[Item] = field(default_factory=list)
    details: list[Item] = field(default_factory=list)

    @property
    def everything(self) -> list[Item]:
        """All the charts and tables in one list: `lead`, `main`, then `details`."""
        return [*self.lead, *self.main, *self.details]

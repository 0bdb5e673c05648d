"""What every presenter does."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

from cutlens.components import words
from cutlens.components.answers.base import Answer
from cutlens.components.contents import Contents, Item
from cutlens.components.figures.groups import grey_zone_chart, histogram
from cutlens.components.tables.base import Sheet
from cutlens.components.tables.patients import baseline_table, flow_table, readings_table
from cutlens.intake.study import Study
from cutlens.methods.base import F, S
from cutlens.stats.error.deconvolution import GreyZone
from cutlens.stats.inference import Notice
from cutlens.stats.rule import Rule
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.warning_codes import CAVEATS


@dataclass(frozen=True)
class Presenter(ABC, Generic[S, F]):
    """A result in words, tables and charts. Pages, the report, the terminal and notebooks all use it."""

    title: str
    analysis: S
    study: Study
    fit: F
    warnings: tuple[Notice, ...]

    @abstractmethod
    def finding(self) -> Answer:
        """The answer, before the warnings are added."""

    @abstractmethod
    def sheets(self) -> list[Sheet]:
        """The tables that are printed with the answer."""

    @abstractmethod
    def contents(self) -> Contents:
        """What a page shows at once."""

    @abstractmethod
    def methods(self) -> list[str]:
        """Its own sentences of the methods paragraph."""

    @property
    @abstractmethod
    def rule(self) -> Rule:
        """How patients are put into groups."""

    @property
    def regression_name(self) -> str:
        """For the methods paragraph."""
        return self.study.sample.outcome.regression_name

    @property
    def checked_fit(self) -> ThresholdFit | None:
        """The fit whose residuals are checked, if it has any of its own."""
        return None

    def answer(self) -> Answer:
        """The finding with its caveats, the gravest first."""
        caveats = tuple(notice.message for code in CAVEATS for notice in self.warnings if notice.code == code)
        return replace(self.finding(), caveats=caveats, tone="caution") if caveats else self.finding()

    def printed_sheets(self) -> list[Sheet]:
        """With those that say how the data were read."""
        return [*self.sheets(), flow_table(self.study), readings_table(self.study)]

    def items(self) -> list[Item]:
        """Every chart and table of the result, the slow ones too."""
        return [*self.contents().everything, *self.grey_zone_charts()]

    def patient_items(self) -> list[Item]:
        """Who was analysed."""
        study = self.study
        return [flow_table(study), readings_table(study), baseline_table(study, self.rule), histogram(study)]

    @cached_property
    def grey_zones(self) -> tuple[GreyZone, ...]:
        """With the readings as they are and with one more; none without an error and a cutpoint."""
        return self.study.grey_zones(self.fit.cutpoint.estimate) if self.fit.cutpoint else ()

    def grey_zone_charts(self) -> list[Item]:
        """One, or none."""
        if not self.grey_zones or not self.fit.cutpoint:
            return []
        return [grey_zone_chart(self.study, self.grey_zones, self.fit.cutpoint.estimate)]

    def _span(self, zone: GreyZone) -> str:
        def end(limit: float, otherwise: str) -> str:
            return words.number(self.study.cut_in_units(limit)) if math.isfinite(limit) else otherwise

        return f"{end(zone.lower, 'the lowest')} to {end(zone.upper, 'the highest')}"

    def grey_zone_sentence(self) -> str:
        """What the error means for a patient; empty without a grey zone."""
        if not self.grey_zones:
            return ""
        now, later = self.grey_zones
        return (
            f"Readings from {self._span(now)} could truly be on either side of the cutoff. That zone holds "
            f"{now.share_inside:.0%} of the patients, and about {now.share_misclassified:.0%} of all "
            f"patients are put on the wrong side. One more reading would narrow it ({self._span(later)}) "
            f"and cut misclassification to {later.share_misclassified:.0%}."
        )

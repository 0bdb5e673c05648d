"""The base of every method's presenter, which turns its result into words, tables and charts."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, Literal

from cutlens.components import words
from cutlens.components.charts.chart import Chart
from cutlens.components.results.added_value.answer import added_row
from cutlens.components.results.added_value.items import concordance_table, gain_chart, variables_table
from cutlens.components.results.answer import Answer, Row, Summary, join
from cutlens.components.results.by_group.answer import GroupsAnswer
from cutlens.components.results.by_group.figures import CurveKind, curves_charts, cutoffs_charts, forest_chart
from cutlens.components.results.by_group.tables import elsewhere_tables, groups_table
from cutlens.components.results.citations import Sentence
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.diagnostics.answer import Subject, threshold_subject
from cutlens.components.results.groups.answer import competing_sentence, horizon_sentence
from cutlens.components.results.groups.figures import grey_zone_chart
from cutlens.components.results.groups.harm import harm_results, with_harm
from cutlens.components.results.groups.roc_figures import timed_roc_chart
from cutlens.components.results.groups.tables import (
    competing_table,
    harm_table,
    horizon_table,
    timed_accuracy_table,
)
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.patients.figures import histogram
from cutlens.components.results.patients.tables import (
    answers_tables,
    baseline_table,
    flow_table,
    gaps_tables,
    readings_tables,
)
from cutlens.components.results.rows import COMPETING, NOISE, doubting_the_error
from cutlens.components.results.sheet import Sheet
from cutlens.components.results.shown import Shown
from cutlens.intake.study import Study
from cutlens.methods.base import F, S
from cutlens.methods.workup import Workup, Zones
from cutlens.stats.inference import Notice
from cutlens.stats.measurement_error.deconvolution import GreyZone

Topic = Literal["shape", "subgroup", "decision", "accuracy", "noise"]


@dataclass(frozen=True)
class Presenter(Shown, Generic[S, F]):
    """A result in words, tables and charts, for pages, the report, the terminal and notebooks.

    It fits no model itself: the fit and the further estimates are read from its `workup`.
    """

    workup: Workup[S, F]
    warnings: tuple[Notice, ...]

    topic: ClassVar[Topic] = "shape"  # the section of a report that the result belongs in

    @property
    def title(self) -> str:
        """The name of the method, for a reader."""
        return self.workup.method.title

    @property
    def analysis(self) -> S:
        """The settings that were run."""
        return self.workup.analysis

    @property
    def study(self) -> Study:
        """The patients analysed."""
        return self.workup.study

    @property
    def fit(self) -> F:
        """What the method found."""
        return self.workup.fit

    @abstractmethod
    def sheets(self) -> list[Sheet]:
        """The tables that are printed with the answer."""

    @abstractmethod
    def contents(self) -> Contents:
        """The charts and tables that a page shows at once, without the slow ones."""

    @abstractmethod
    def methods(self) -> list[Sentence]:
        """The sentences of the report's methods paragraph that are particular to this method."""

    def finding_in_prose(self) -> str:
        """The `finding` as a paper gives it, which for most methods is the answer in full."""
        found = self.finding()
        return join(found.headline, found.detail)

    def results(self) -> str:
        """A paragraph on the method's own finding, for the Results of a paper."""
        harm = harm_results(self.study, self.workup.harm)
        warning = self.by_group.warning() if self.by_group else ""
        return join(self.finding_in_prose(), harm, *(row.text for row in self.group_rows()), warning)

    @property
    def regression_name(self) -> str:
        """The name of the kind of regression that was fitted, for the methods paragraph."""
        return self.study.sample.outcome.regression_name

    @property
    def rule_note(self) -> str:
        """A sentence on what the groups are, if no cutoff makes them; else empty."""
        return "" if self.fit.cutpoint else "This model has no cutoff, so the groups are split at the median."

    def checked_subject(self) -> Subject:
        """How the checks of the fit name its model, and what this answer has already held against that."""
        fit, study = self.workup.threshold, self.study
        if fit is None:
            markers = words.listed(study.marker_labels)
            return Subject(f"straight line in {markers}", "A straight line, with no cutoff.")
        places = [words.cut_with_unit(study, cut.estimate, cut.marker) for cut in fit.cutpoints]
        if len(study.marker_labels) > 1:
            named = zip(places, fit.cutpoints, strict=True)
            places = [f"{place} in {study.marker_labels[cut.marker]}" for place, cut in named]
        place = "in the markers' index" if fit.model.single_index else f"at {words.listed(places)}"
        name = f"{fit.model.shape.name} {place}"
        how = "found by the search" if fit.model.searched else "fixed in advance"
        origin = f"The {fit.model.shape.name}, held at the cutoff {how}."
        return threshold_subject(name, origin, self.workup.claim)

    def course_charts(self) -> list[Chart]:
        """The groups' curves over time; none for a yes/no outcome."""
        charts = view_of(self.study).group_charts(self.workup.groups, self.sides)
        return [chart for chart in charts if chart.at_risk]

    def own_checks(self) -> list[Item]:
        """Checks of the fit that are the method's own; empty if there are none."""
        return []

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of the rule's groups, low first."""
        return words.side_names(self.study, self.workup.partition)

    def cutoff_tried(self) -> str:
        """The cutoff as the list of what was tried gives it, such as "20 (searched)", or "none"."""
        if not self.fit.cutpoint:
            return "none"
        cuts = [
            words.cut_text(self.study, cut)
            for cut in self.workup.dividing_cuts or (self.fit.cutpoint.estimate,)
        ]
        included = " or more" * self.study.includes(self.fit.cutpoint.estimate)
        return (
            f"{words.listed(cuts)}{included} ({'searched' if self.workup.is_searched else 'declared fixed'})"
        )

    def summary(self) -> Summary | None:
        """The finding in plain words, question by question; None without a verdict."""
        return None

    def group_rows(self) -> list[Row]:
        """The rows that the answer gains for a horizon, and for competing events."""
        study, rows = self.study, []
        if self.workup.at_horizon:
            when = f"By {words.time_point(study, self.workup.at_horizon.time)}"
            rows.append(
                Row("What are the risks?", when, horizon_sentence(study, self.workup.at_horizon, self.sides))
            )
        if self.workup.incidences:
            word = (
                "They matter"
                if any(compared.disagrees for compared in self.workup.incidences)
                else "Allowed for"
            )
            rows.append(Row(COMPETING, word, competing_sentence(study, self.workup.incidences, self.sides)))
        return rows

    def added_rows(self) -> list[Row]:
        """The method's own rows on what the marker adds, for the Added value page; mostly none."""
        return []

    def added_charts(self) -> list[Item]:
        """The charts that go with the `added_rows`."""
        return []

    def curve_kind(self) -> CurveKind:
        """What each group's curve shows."""
        found = self.workup.breakdown
        if found and found.common.predictive:
            return CurveKind(
                f"The {self.study.scale.name} for {self.study.sample.treatment_name}, along the marker."
            )
        return CurveKind(
            "Each is against its own group's median, so compare their shapes and not their heights."
        )

    def added_sheets(self) -> list[Sheet]:
        """The tables of what the marker adds, and of each variable; none without covariates."""
        added = self.workup.added
        if added is None:
            return []
        return [
            concordance_table(added),
            variables_table(added, self.workup.variables, self.workup.threshold),
        ]

    def breakdown_sheets(self) -> list[Sheet]:
        """The tables of the groups `by` a column; none without one."""
        found = self.workup.breakdown
        if found is None:
            return []
        is_searched = (
            self.workup.is_searched and not self.workup.claim.absolute and not math.isnan(found.common.cut)
        )
        return [groups_table(self.study, found, is_searched), *elsewhere_tables(self.study, found)]

    def added_items(self) -> list[Item]:
        """The chart and the tables of what the marker adds to the covariates."""
        return [gain_chart(self.workup.added), *self.added_sheets()] if self.workup.added else []

    def breakdown_items(self) -> list[Item]:
        """The charts and the tables of the groups `by` a column."""
        study, found = self.study, self.workup.breakdown
        if found is None:
            return []
        charts = [*curves_charts(study, found, self.curve_kind()), *cutoffs_charts(study, found)]
        return [forest_chart(study, found), *charts, *self.breakdown_sheets()]

    @property
    def offers_cutoff(self) -> bool:
        """Whether the answer offers its cutoff for use, if only as a convenience."""
        return self.workup.claim.cutoff not in ("no_evidence", "not_estimable")

    @property
    def cutoff_purpose(self) -> str:
        """The words that follow "the cutoff" if it is for something, such as " for a risk of 30%"."""
        return ""

    @property
    def by_group(self) -> GroupsAnswer | None:
        """What is said of the groups `by` a column; None without one."""
        found = self.workup.breakdown
        return GroupsAnswer(self.study, found, self.cutoff_purpose, self.offers_cutoff) if found else None

    def _widened(self, answer: Answer) -> Answer:
        """The answer with rows on what the marker adds, and on the groups, which can qualify its headline."""
        added, groups = self.workup.added, self.by_group
        rows = [added_row(added, self.study.sample.patients)] if added else []
        rows += [groups.row()] if groups else []
        warning, summary = groups.warning() if groups else "", answer.summary
        if summary:
            noise = [row for row in summary.rows if row.question == NOISE]
            own = [row for row in summary.rows if row not in noise]
            summary = replace(summary, headline=join(summary.headline, warning), rows=(*own, *rows, *noise))
        detail = join(answer.detail, *(f"{row.question} {row.word}. {row.text}" for row in rows))
        tone = "caution" if warning else answer.tone
        return replace(
            answer, headline=join(answer.headline, warning), detail=detail, summary=summary, tone=tone
        )

    def harm_sheets(self) -> list[Sheet]:
        """The table of the competing event by arm; empty unless there are both arms and such events."""
        return [harm_table(self.study, self.workup.harm)] if self.workup.harm else []

    def group_sheets(self) -> list[Sheet]:
        """Tables of the groups under competing events, and of the risks and accuracy by any horizon."""
        study, sides, searched, sheets = self.study, self.sides, self.workup.is_searched, []
        if self.workup.incidences:
            sheets.append(competing_table(study, self.workup.incidences, sides, searched))
        if self.workup.at_horizon:
            sheets.append(horizon_table(study, self.workup.at_horizon, sides, searched))
        sheets = [replace(sheet, note=join(self.rule_note, sheet.note)) for sheet in sheets]
        if self.workup.at_horizon:
            sheets.append(timed_accuracy_table(study, self.workup.at_horizon, sides, searched))
        return sheets

    def group_items(self) -> list[Item]:
        """The `harm_sheets` and `group_sheets`, and the ROC curve at the horizon if there is one."""
        summary = self.workup.at_horizon
        if summary is None or summary.roc is None:
            return [*self.harm_sheets(), *self.group_sheets()]
        return [*self.harm_sheets(), *self.group_sheets(), timed_roc_chart(self.study, summary)]

    @property
    def error_is_doubted(self) -> bool:
        """Whether the stated error cannot have produced the readings."""
        return any(notice.code == "error_implausible" for notice in self.warnings)

    def answer(self) -> Answer:
        """The whole answer: the finding with its caveats, its summary, any further rows, and any harm."""
        answer, further = self._widened(replace(super().answer(), summary=self.summary())), self.group_rows()
        detail = join(answer.detail, *(row.text for row in further))
        summary = answer.summary and replace(answer.summary, rows=(*answer.summary.rows, *further))
        if summary and self.error_is_doubted:
            summary = doubting_the_error(summary)
        return with_harm(self.study, replace(answer, detail=detail, summary=summary), self.workup.harm)

    def everything(self) -> list[Item]:
        """Every chart and table: the result's `items`, its `own_checks`, and who was analysed."""
        return [*self.items(), *self.own_checks(), *self.patient_items()]

    def printed_sheets(self) -> list[Sheet]:
        """The tables printed with the answer: the method's, the groups', and how the data were read."""
        wider = [*self.added_sheets(), *self.breakdown_sheets()]
        return [*self.sheets(), *self.harm_sheets(), *self.group_sheets(), *wider, *self._reading_sheets()]

    def _reading_sheets(self) -> list[Sheet]:
        return [flow_table(self.study), *readings_tables(self.study), *answers_tables(self.study)]

    def own_items(self) -> list[Item]:
        """The charts and tables of the method's own finding, the slow ones too."""
        return [*self.contents().everything, *self.group_items()]

    def items(self) -> list[Item]:
        """Every chart and table of the result: its own, and those on added value, groups and grey zones."""
        return [*self.own_items(), *self.added_items(), *self.breakdown_items(), *self.grey_zone_charts()]

    def patient_items(self) -> list[Item]:
        """Who was analysed: the patient flow, how the file was read, the baseline table and a histogram."""
        return [
            *self._reading_sheets(),
            *gaps_tables(self.study),
            baseline_table(self.study, self.workup.partition),
            histogram(self.study),
        ]

    def _named_zones(self) -> list[tuple[str, Zones]]:
        names = words.cut_names(len(self.workup.dividing_cuts))
        return list(zip(names, self.workup.grey_zones, strict=False))

    def grey_zone_charts(self) -> list[Item]:
        """A chart of each cutoff's grey zone; none without an assay error."""
        named = self._named_zones()
        if len(named) == 1:
            return [grey_zone_chart(self.study, self.workup.grey_zones[0], "The grey zone")]
        return [grey_zone_chart(self.study, zones, f"The grey zone of the {name}") for name, zones in named]

    def _span(self, zone: GreyZone) -> str:
        def end(limit: float, otherwise: str) -> str:
            return words.marker_value(self.study, limit) if math.isfinite(limit) else otherwise

        return f"{end(zone.lower, 'the lowest')} to {end(zone.upper, 'the highest')}"

    def _zone_sentence(self, name: str, zones: Zones) -> str:
        now, later = zones.now, zones.later
        return (
            f"Readings from {self._span(now)} could truly be on either side of the {name}. That zone "
            f"holds {now.share_inside:.0%} of the patients, and about {now.share_misclassified:.0%} of all "
            f"patients are put on the wrong side. One more reading would narrow it ({self._span(later)}) "
            f"and cut misclassification to {later.share_misclassified:.0%}."
        )

    def grey_zone_sentence(self) -> str:
        """Sentences on the readings that the assay error could put on either side; empty without any."""
        sentences = [self._zone_sentence(name, zones) for name, zones in self._named_zones()]
        if sentences and self.analysis.error_distribution != "normal":
            sentences.append("These figures take the error as normal, not Laplace.")
        return " ".join(sentences)

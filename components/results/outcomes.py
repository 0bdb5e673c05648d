"""How each kind of outcome is shown: its counts, its groups and the checks of a model's fit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Chart
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.diagnostics import figures as diagnostics
from cutlens.components.results.diagnostics.tables import proportional_table
from cutlens.components.results.groups.figures import (
    SURVIVAL_STYLE,
    course_charts,
    incidence_style,
    rate_chart,
)
from cutlens.components.results.sheet import Sheet, counting, effect_header
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.horizon import starting_horizon
from cutlens.stats.checks.model import CheckedModel
from cutlens.stats.checks.residuals import fitted_chances, survival_checks
from cutlens.stats.groups.summaries import Group, median_follow_up
from cutlens.stats.inference import Test
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.outcomes.measurement import Measurement
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo


@dataclass(frozen=True)
class ResidualItems:
    """A model's residuals in charts and tables. `by_term` has more charts for each term's name."""

    contents: Contents
    by_term: dict[str, list[Item]] = field(default_factory=dict)
    steady: Test | None = None  # of proportional hazards


@dataclass(frozen=True)
class OutcomeView(ABC):
    """How one kind of outcome is counted, drawn and checked; `view_of` gives the one for a study.

    Throughout, `sides` names a rule's groups, low first.
    """

    study: Study
    horizon: float | None = None  # the user's, if they have chosen one

    @abstractmethod
    def counted(self) -> str:
        """How many events there are, as a phrase."""

    @abstractmethod
    def group_charts(self, groups: Sequence[Group], sides: Sequence[str]) -> list[Chart]:
        """Charts of the outcome in each group."""

    @abstractmethod
    def _summaries(self, groups: Sequence[Group]) -> tuple[str, list[str]]:
        """The title and cells of a column that sums up each group."""

    @abstractmethod
    def residuals(self, model: CheckedModel) -> ResidualItems:
        """The model's residuals. Raises `NotEstimableError` if it has none."""

    def follow_up(self) -> str:
        """A sentence on how long patients were followed; empty for an outcome without follow-up."""
        return ""

    def groups_table(self, groups: Sequence[Group], sides: Sequence[str], searched: bool = True) -> Sheet:
        """A table of each group's size, outcome and crude effect."""
        title, summaries = self._summaries(groups)
        rows = []
        for group, summary in zip(groups, summaries, strict=True):
            arm = "" if group.arm is None else f", {self.study.arms[group.arm]}"
            effect = (
                words.effect_with_interval(self.study.scale, group.effect) if group.effect else "reference"
            )
            counts = [f"{group.rate.total:,}", f"{group.rate.count:,}"]
            rows.append([sides[group.side] + arm, *counts, summary, effect])
        note = "Not adjusted for covariates."
        if searched:
            note += " The intervals do not allow for the cutoff having been picked from these data."
        header = ["Group", "Patients", "Events", title, effect_header(self.study)]
        return counting(self.study, Sheet("The groups", header, rows, note))


def _median(group: Group) -> str:
    if group.course is None:
        return words.NOT_ESTIMABLE
    times = group.course.median
    estimate, lower, upper = (words.number(time) if math.isfinite(time) else "not reached" for time in times)
    return f"{estimate} ({lower} to {upper})" if math.isfinite(times[1]) else estimate


class SurvivalView(OutcomeView):
    """Shows a time to an event, by Kaplan-Meier curves and medians."""

    def counted(self) -> str:
        """The number of events as a phrase, such as "354 events"."""
        return counted(self.study.sample.events, "event")

    def group_charts(self, groups: Sequence[Group], sides: Sequence[str]) -> list[Chart]:
        """The groups' Kaplan-Meier curves: in one chart or, with arms, in one for each side."""
        return course_charts(self.study, groups, sides, SURVIVAL_STYLE)

    def _summaries(self, groups: Sequence[Group]) -> tuple[str, list[str]]:
        return f"Median {words.time_title(self.study, 'time to event')}", list(map(_median, groups))

    def residuals(self, model: CheckedModel) -> ResidualItems:
        """The Cox model's residuals, and its tests of proportional hazards."""
        # A decision's model has its rows in an order of its own.
        study, checked = replace(self.study, sample=model.sample), survival_checks(model)
        contents = Contents(
            lead=[diagnostics.martingale(study, checked), diagnostics.cox_snell(study, checked)],
            main=[proportional_table(list(model.parts), checked)],
            details=[diagnostics.deviance(checked), diagnostics.baseline(study, checked)],
        )
        charts = (diagnostics.schoenfeld, diagnostics.influence)
        by_term: dict[str, list[Item]] = {}
        for j, term in enumerate(model.terms):
            name = model.name_of(term)
            by_term[name] = [chart(study, checked, term, name, j) for chart in charts]
        return ResidualItems(contents, by_term, checked.proportional_overall)

    def follow_up(self) -> str:
        """A sentence on the median follow-up, by the reverse Kaplan-Meier method."""
        median, settings = median_follow_up(self.study.sample), self.study.settings
        unit = self.study.time_unit or f"(in the units of {settings.time})"
        length = f"{words.number(median)} {unit}" if math.isfinite(median) else "not reached"
        return f"Median follow-up, by the reverse Kaplan–Meier method, was {length}."


class CompetingView(SurvivalView):
    """Shows an event that others compete with, by its cumulative incidence.

    A Kaplan-Meier curve would count those who cannot have the event any more.
    """

    def counted(self) -> str:
        """The numbers of events as a phrase, such as "115 events, 860 competing"."""
        outcome = self.study.sample.outcome
        return f"{super().counted()}, {int((outcome.ended - outcome.event).sum()):,} competing"

    def group_charts(self, groups: Sequence[Group], sides: Sequence[str]) -> list[Chart]:
        """The groups' rising curves of cumulative incidence, all on one scale."""
        return course_charts(self.study, groups, sides, incidence_style(self.study, groups))

    def _summaries(self, groups: Sequence[Group]) -> tuple[str, list[str]]:
        """A column of cumulative incidences: half of a group may never have the event, so no medians."""
        time, outcome = self.horizon or starting_horizon(self.study), self.study.sample.outcome
        risks = [words.percent(outcome.observed_risk(group.rows, time)) for group in groups]
        return f"Cumulative incidence by {words.time_point(self.study, time)}", risks


class YesNoView(OutcomeView):
    """Shows a yes/no outcome, by its rates."""

    def counted(self) -> str:
        """The number with the outcome as a phrase, such as "79 with pancreatitis"."""
        return f"{self.study.sample.events:,} with {words.event(self.study)}"

    def group_charts(self, groups: Sequence[Group], sides: Sequence[str]) -> list[Chart]:
        """One chart of the groups' rates, with their intervals."""
        return [rate_chart(self.study, groups, sides)]

    def _summaries(self, groups: Sequence[Group]) -> tuple[str, list[str]]:
        return f"Rate{words.of_population(self.study)} (95% interval)", [
            words.percent(group.rate) for group in groups
        ]

    def residuals(self, model: CheckedModel) -> ResidualItems:
        """The observed rates against the fitted ones, along the marker and along the fitted chance."""
        study, chances = replace(self.study, sample=model.sample), fitted_chances(model)
        charts: list[Item] = [
            diagnostics.binned_residuals(study, chances),
            diagnostics.calibration(study, chances),
        ]
        return ResidualItems(Contents(lead=charts))


class MeasurementView(OutcomeView):
    """Shows a continuous outcome, by its means."""

    def counted(self) -> str:
        """The outcome's mean as a phrase, such as "mean 371"."""
        mean = self.study.sample.outcome.observed_risk(np.ones(self.study.sample.rows, dtype=bool), None)
        weighted = "weighted " * bool(self.study.settings.weights)
        return f"{weighted}mean {words.level(self.study, mean).partition(' ')[0]}"

    def group_charts(self, groups: Sequence[Group], sides: Sequence[str]) -> list[Chart]:
        """One chart of the groups' means, with their intervals."""
        return [rate_chart(self.study, groups, sides)]

    def _summaries(self, groups: Sequence[Group]) -> tuple[str, list[str]]:
        means = [words.level(self.study, group.rate) for group in groups]
        return f"Mean{words.of_population(self.study)} (95% interval)", means

    def residuals(self, model: CheckedModel) -> ResidualItems:
        """What the model misses along the marker, and how that is spread."""
        misses = model.sample.event - fitted_chances(model)
        charts: list[Item] = [diagnostics.misses(self.study, misses), diagnostics.spread(self.study, misses)]
        return ResidualItems(Contents(lead=charts))


VIEWS: dict[type[Outcome], type[OutcomeView]] = {
    Survival: SurvivalView,
    CompetingRisks: CompetingView,
    YesNo: YesNoView,
    Measurement: MeasurementView,
}


def view_of(study: Study, horizon: float | None = None) -> OutcomeView:
    """The view of the study's kind of outcome, which gives any risks by the `horizon`."""
    return VIEWS[type(study.sample.outcome)](study, horizon)

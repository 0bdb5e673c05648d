"""How a validation is shown: the two cohorts side by side."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    ARM_COLOURS,
    Axis,
    Chart,
    Dash,
    Guide,
    Series,
    band,
    extent,
    whiskers,
)
from cutlens.components.results.answer import Answer, join
from cutlens.components.results.by_group import names as group_names
from cutlens.components.results.by_group.tables import counted_cells, small_note
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.groups.tables import harm_table
from cutlens.components.results.patients.tables import flow_table, readings_tables
from cutlens.components.results.sheet import Sheet, counting, terms_table
from cutlens.components.results.shown import Shown
from cutlens.components.results.validation.accuracy import accuracy_tables
from cutlens.components.results.validation.answer import (
    compared_sides,
    effect_text,
    measure_name,
    validation_answer,
)
from cutlens.components.words import rule_sides
from cutlens.methods.summaries import PERCENTILES, CohortSummary, GroupSummary, Risk
from cutlens.methods.validation import ValidationFit
from cutlens.stats.inference import NO_ESTIMATE, Curve, Estimate, Notice, wald_term

FIRST, SECOND = "Where it was found", "In these patients"
_DASHES: tuple[Dash, Dash] = ("dash", "solid")


def _estimate(risk: Risk) -> Estimate:
    return Estimate(*risk) if risk else NO_ESTIMATE


@dataclass(frozen=True)
class ValidationPresenter(Shown):
    """Presents a rule tried in other patients. The first cohort is drawn from the rule's summary of it."""

    fit: ValidationFit
    title = "Validation"

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings about the new patients, and about how they differ from the first."""
        return self.fit.notices

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of the rule's groups, low first, by the marker's name in the new data."""
        return rule_sides(self.fit.rule, self.fit.study.marker_label)

    @property
    def _cohorts(self) -> list[tuple[str, CohortSummary, float]]:
        """Both cohorts, each with its name and the factor that takes its times to the new one's units."""
        return [(FIRST, self.fit.rule.contents.cohort, self.fit.clock), (SECOND, self.fit.cohort, 1.0)]

    @property
    def _grouped(self) -> list[tuple[str, CohortSummary, float]]:
        """The `_cohorts` whose groups are the rule's: an edited rule's first was parted elsewhere."""
        return self._cohorts[self.fit.rule.contents.is_edited :]

    def finding(self) -> Answer:
        """The answer on whether the rule holds in the new patients, and the figures behind it."""
        return validation_answer(self.fit)

    def _name(self, cohort: CohortSummary, group: GroupSummary) -> str:
        return self.sides[group.side] + ("" if group.arm is None else f", {cohort.arms[group.arm]}")

    def _series(self, cohort: CohortSummary, group: GroupSummary, clock: float) -> Series:
        name, colour = self._name(cohort, group), self.fit.split.levels[group.side]
        risks = list(map(_estimate, group.risks))
        if not cohort.times:
            place = group.side + (0 if group.arm is None else 0.24 * group.arm - 0.12)
            if group.arm is None:
                return whiskers([place], risks, colour)
            return whiskers([place], risks, ARM_COLOURS[group.arm], cohort.arms[group.arm] * (not group.side))
        heights = np.array([(0, 0, 0), *(list(vars(risk).values()) for risk in risks)]).T
        curve = Curve(clock * np.array([0, *cohort.times]), *heights)
        if group.arm is None:
            return band(curve, colour, name, "dot" if colour == "low" else "solid")
        dash: Dash = "dash" if group.arm else "solid"
        return Series("line", curve.x, curve.estimate, colour, name, dash=dash)

    def _outcome_charts(self) -> list[Item]:
        """A chart of each cohort's groups, on the same axes. Those of a predictive rule show the arms."""
        by_arm, study = self.fit.rule.contents.predictive, self.fit.study
        drawn = {
            name: [
                self._series(cohort, group, clock)
                for group in cohort.groups
                if (group.arm is not None) == by_arm
            ]
            for name, cohort, clock in self._grouped
        }
        every = [series for panel in drawn.values() for series in panel]
        top = extent([0], *(series.y if series.upper is None else series.upper for series in every))[1]
        x = Axis("", (-0.6, len(self.sides) - 0.4), dict(enumerate(self.sides)))
        y, caption = Axis("Share with the outcome", (0, min(top, 1.02)), percent=True), "With 95% intervals."
        if study.is_continuous:
            y = Axis(
                words.mean_title(study),
                extent(*(end for one in every for end in (one.lower, one.upper) if end is not None)),
            )
        if self.fit.horizon:
            x = Axis(words.time_title(study), (0, extent(*(series.x for series in every), margin=0.01)[1]))
            y, caption = (
                Axis(f"Risk{words.of_event(study)} so far", y.limits, percent=True),
                "A higher curve means more events. A group of under ten patients has no curve.",
            )
        return [
            Chart(f"{name}: {cohort.n:,} patients", x, y, drawn[name], caption=caption)
            for name, cohort, _ in self._grouped
        ]

    def _distribution_chart(self) -> Chart:
        series = [
            Series("line", cohort.percentiles, PERCENTILES / 100, colour, name.lower(), dash=dash)
            for (name, cohort, _), colour, dash in zip(
                self._cohorts, ("neutral", "estimate"), _DASHES, strict=True
            )
        ]
        cuts = filter(math.isfinite, self.fit.rule.group_cutpoints.values() or self.fit.rule.cutpoints)
        rules = [Guide("x", cut, "" if k else "cutoff", "chosen") for k, cut in enumerate(cuts)]
        return Chart(
            "The marker in both cohorts",
            Axis(words.marker_title(self.fit.study)),
            Axis("Patients at or below", (0, 1), percent=True),
            series,
            rules,
            caption=(
                "From the 5th to the 95th percentile. Curves far apart suggest other units or another assay."
            ),
        )

    def _groups_table(self) -> Sheet:
        fit, rows = self.fit, []
        for name, cohort, clock in self._grouped:
            horizon = fit.horizon and fit.horizon / clock
            is_kept = horizon is None or np.isclose(cohort.times, horizon).any()
            for group in cohort.groups:
                risk = (
                    words.level(fit.study, _estimate(cohort.risk_at(group, horizon)))
                    if is_kept
                    else "not kept for this time"
                )
                rows.append(
                    [
                        name,
                        self._name(cohort, group),
                        f"{group.n:,} ({group.n / cohort.n:.0%})",
                        f"{group.events:,}",
                        risk,
                    ]
                )
        when = f" by {words.time_point(fit.study, fit.horizon)}" if fit.horizon else ""
        header = [
            "Cohort",
            "Group",
            "Patients",
            "Events",
            "Mean" if fit.study.is_continuous else f"Risk{when}",
        ]
        note = "With 95% intervals, and not adjusted."
        if fit.study.settings.weights or "weights" in fit.rule.contents.roles:
            note += " A cohort with weights gives its population's figures, but the counts are of its sample."
        return counting(
            fit.study,
            Sheet("The groups in both cohorts", header, rows, note),
        )

    def _effects_table(self) -> Sheet:
        fit, rows = self.fit, []
        for name, term, effect in zip(
            compared_sides(fit), fit.claims, fit.rule.contents.effects, strict=True
        ):
            first = effect_text(fit, wald_term(term.label, effect.estimate, effect.se))
            expected = (
                effect_text(fit, effect.expected) if fit.rule.contents.optimism_corrected else "not computed"
            )
            if fit.rule.contents.is_edited:
                first = expected = "not known"
            rows.append([name, first, expected, effect_text(fit, term), words.p_value(term.p)])
        note = (
            f"The {measure_name(fit)}, with 95% intervals. The p is an ordinary one, since the cutoff was "
            "locked beforehand."
        )
        if fit.compared_up_to:
            note += f" Events after {words.time_point(fit.study, fit.compared_up_to)} are not counted."
        return Sheet(
            "The effect in both cohorts", ["Comparison", FIRST, "Without optimism", SECOND, "p"], rows, note
        )

    def _by_group_tables(self) -> list[Sheet]:
        study, found, split = self.fit.study, self.fit.by_group, self.fit.split
        if found is None:
            return []
        rows = []
        for group in found.groups:
            cuts = split.by_group[group.code : group.code + 1] or split.cuts
            cutoffs = words.listed(
                [words.cut_text(study, cut) if math.isfinite(cut) else "none" for cut in cuts]
            )
            rows.append(
                [*counted_cells(study, group), cutoffs, group_names.effect_text(study, group, group.effect)]
            )
        measure = words.sentence_case(group_names.measure_name(study, self.fit.rule.contents.predictive))
        header = [str(study.settings.by), "Patients", "Events", "Cutoff", f"{measure} (95% interval)"]
        test = found.effects.differs
        tested = (
            "" if math.isnan(test.p) else f"For a difference between the groups, {words.p_phrase(test.p)}."
        )
        sides = (
            "Above the cutoff against below it."
            if len(split.cuts) == 1
            else "The outer groups against the middle."
        )
        note = join(sides, tested, small_note(study, found.groups))
        return [
            counting(study, Sheet(f"The rule by {study.settings.by}, in these patients", header, rows, note))
        ]

    def contents(self) -> Contents:
        """The page's charts and tables, led by the outcome in each cohort's groups."""
        study = self.fit.study
        details: list[Item] = [
            terms_table(study, self.fit.terms, ""),
            flow_table(study),
            *readings_tables(study),
        ]
        harm = [harm_table(study, self.fit.harm)] if self.fit.harm else []
        if self.fit.rule.contents.promise:  # which claims its accuracy, and no effect
            lead: list[Item] = [*accuracy_tables(self.fit), self._distribution_chart()]
            return Contents(
                lead, [*self._by_group_tables(), self._groups_table()], [*self._outcome_charts(), *details]
            )
        main: list[Item] = [
            self._effects_table(),
            *self._by_group_tables(),
            *accuracy_tables(self.fit),
            *harm,
        ]
        main += [self._groups_table(), self._distribution_chart()]
        return Contents(self._outcome_charts(), main, details)

    def headline_charts(self) -> list[Item]:
        """The outcome in the new patients' groups."""
        return self._outcome_charts()[-1:]

    def printed_sheets(self) -> list[Sheet]:
        """Every table of the validation, to be printed with the answer."""
        return [item for item in self.everything() if isinstance(item, Sheet)]

    def everything(self) -> list[Item]:
        """Every chart and table. None is slow, so they are just those of `contents`."""
        return self.contents().everything

"""How a decision cutoff is shown."""

from cutlens.components import words
from cutlens.components.charts.chart import Axis
from cutlens.components.results.answer import Answer, Row, Summary
from cutlens.components.results.by_group.figures import CurveKind
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.decision import figures as charts
from cutlens.components.results.decision.answer import (
    combined_row,
    decision_answer,
    decision_summary,
    level_name,
    risk_name,
    target_name,
)
from cutlens.components.results.decision.tables import bins_table, hundred_table, worth_table
from cutlens.components.results.diagnostics.answer import Subject
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.rows import COMPETING
from cutlens.components.results.sheet import (
    Sheet,
    coefficient_note,
    comparisons_note,
    p_value_table,
    terms_table,
)
from cutlens.errors import counted
from cutlens.methods.decision import DecisionSettings
from cutlens.stats.risk.decision import DecisionFit


class DecisionPresenter(Presenter[DecisionSettings, DecisionFit]):
    """Presents a decision cutoff. The curve of risk or benefit leads, with the decision curve beside it."""

    topic = "decision"

    @property
    def rule_note(self) -> str:
        """A sentence to say that the groups are thirds, if the level is never crossed; else empty."""
        return (
            ""
            if self.fit.rule.cuts
            else "The level is never crossed, so the groups are thirds of the patients."
        )

    def finding(self) -> Answer:
        """The answer on where the risk or benefit crosses the level at which to act."""
        return decision_answer(self.study, self.fit)

    def summary(self) -> Summary | None:
        """Who is beyond the level, how surely, and whether the rule is worth using, in plain words.

        None if the curve gives no cutoff.
        """
        return decision_summary(self.study, self.fit)

    def group_rows(self) -> list[Row]:
        """A row to say that competing events are allowed for, if any. The finding has the risks already."""
        allowed = Row(COMPETING, "Allowed for", "The risks allow for the competing events.")
        return [allowed] * bool(self.analysis.competing_states)

    @property
    def offers_cutoff(self) -> bool:
        """Whether the curve changes with the marker, and its rule may be worth using."""
        return self.fit.verdict != "no" and self.fit.curves.varies.rejects

    @property
    def cutoff_purpose(self) -> str:
        """The level that the cutoff is for."""
        return f" for a {target_name(self.study, self.fit.curves.question)} of {level_name(self.fit)}"

    def added_rows(self) -> list[Row]:
        """The row on whether the marker, with the covariates, makes for better decisions than they do."""
        return [combined_row(self.study, self.fit)]

    def added_charts(self) -> list[Item]:
        """The decision curve, which has the clinical model with and without the marker."""
        return [charts.decision_chart(self.study, self.fit)]

    def curve_kind(self) -> CurveKind:
        """Each group's own risk, or benefit, against the level."""
        name = target_name(self.study, self.fit.curves.question)
        y = Axis(words.sentence_case(name), percent=True)
        return CurveKind(
            f"Each group's own {name}, so their cutoffs differ if their heights do.",
            y=y,
            level=self.fit.level,
        )

    def cutoff_tried(self) -> str:
        """The cutoff with its level, for the list of what was tried, such as "1.5 (risk of 30%)"."""
        cuts = [words.cut_text(self.study, cut) for cut in self.fit.rule.cuts]
        return (
            f"{words.listed(cuts or ['none'])} ({self.fit.curves.question.target} of {level_name(self.fit)})"
        )

    def _terms(self) -> Sheet:
        comparisons = self.fit.curves.comparisons
        note = coefficient_note(self.study)
        if comparisons:
            note = f"Read off the smooth curve. {comparisons_note(self.study, comparisons)}"
        if self.study.sample.is_adjusted:
            note = f"Adjusted for {words.adjusted_for(self.study)}. {note}"
        return terms_table(self.study, self.fit.terms, note)

    def sheets(self) -> list[Sheet]:
        """Tables of the patients on each side, the net benefit, the model's terms and its test."""
        test = p_value_table({"curve_varies": self.fit.curves.varies}, searched=False)
        return [hundred_table(self.study, self.fit), worth_table(self.fit), self._terms(), test]

    def contents(self) -> Contents:
        """The page's charts and tables, led by the curve that decides and the decision curve.

        With arms, the other of the risk and benefit curves follows the lead.
        """
        study, fit, question = self.study, self.fit, self.fit.curves.question
        curves: list[Item] = [charts.risk_chart(study, fit, risk_name(study, question))]
        if fit.curves.benefit:
            curves.insert(question.target == "risk", charts.benefit_chart(study, fit))
        hundred, worth, *model = self.sheets()
        main = [*curves[1:], hundred, worth]
        if study.sample.is_adjusted:
            main.append(charts.standardised_chart(study, fit))
        return Contents([curves[0], charts.decision_chart(study, fit)], main, [*model])

    def checked_subject(self) -> Subject:
        """The model of risk, with the cutoff that is read off it."""
        model, cuts = self.workup.checked, self.workup.dividing_cuts
        name = "risk curve" if model.form == "curve" else "straight line of risk"
        varies = self.fit.curves.varies.rejects
        if cuts and varies:
            places = [words.cut_with_unit(self.study, cut) for cut in cuts]
            name += f" behind the cutoff of {words.listed(places)}"
        origin = "The model from which the risks are read."
        if self.fit.curves.model.causes[0].to_horizon:
            origin += " Like it, the checks count only the events by the horizon."
        if self.analysis.competing_states:
            origin += " Only the event's own hazard is checked, not that of the competing events."
        return Subject(name, origin, doubt="" if varies else "these data give no firm cutoff")

    def own_checks(self) -> list[Item]:
        """The table of the model's risks against those observed."""
        return [bins_table(self.study, self.fit)]

    def _model_methods(self) -> list[str]:
        curves = self.fit.curves
        event, *others = curves.model.causes
        size = event.smooth.size
        form = f"a spline-based curve with {size} degrees of freedom" if size > 1 else "one slope"
        arms = " in each arm" * bool(curves.benefit)
        parts = [f"The marker entered as {form}{arms}."]
        if others:
            parts.append(
                "The competing events had a model of the same kind, and the cumulative incidence was built "
                "from both hazards."
            )
        if any(cause.to_horizon for cause in curves.model.causes):
            parts.append("Since the effects changed after the horizon, follow-up was cut off there.")
        if self.study.sample.is_adjusted:
            source = "came from a model of the marker alone"
            if curves.benefit:
                source = (
                    "were adjusted predictions, averaged over the patients near it by local linear weights"
                )
            parts.append(
                f"The risks at each reading {source}. A second, standardised curve averaged the adjusted "
                "predictions over the whole cohort, and placed no cutoff."
            )
        return parts

    def methods(self) -> list[Sentence]:
        """Sentences for the methods paragraph: the model, the cutoff and the decision curve."""
        curves = self.fit.curves
        by_benefit = curves.question.target == "benefit"
        what = "difference between the arms in the " * by_benefit + risk_name(self.study, curves.question)
        cutoff = (
            f"The cutoff is where the {what} reaches {level_name(self.fit)}, and its interval is where the "
            "pointwise 95% band, by the delta method, holds that level."
        )
        work = Work.VICKERS_KATTAN_SARGENT if by_benefit else Work.VICKERS_ELKIN
        net = f"Net benefit followed {'Vickers, Kattan & Sargent' if by_benefit else 'Vickers & Elkin'}"
        if curves.resampled:
            net += f", corrected for optimism in {counted(len(curves.resampled.curves), 'one-step resample')}"
        if curves.predicted:
            net += ", and was also found for a model of the covariates with and without the marker"
        return [*self._model_methods(), cutoff, cite(f"{net}.", work)]

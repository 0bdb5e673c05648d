"""How a Cox model corrected for error is shown."""

from dataclasses import replace
from functools import cached_property

from cutlens.components import words
from cutlens.components.results.answer import Answer, Summary
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.corrected_cox import figures as charts
from cutlens.components.results.corrected_cox.answer import corrected_answer, corrected_summary
from cutlens.components.results.corrected_cox.tables import estimators_table, intervals_table, roots_table
from cutlens.components.results.diagnostics.answer import Subject
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import Sheet, coefficient_note, p_value_table, terms_table
from cutlens.errors import counted
from cutlens.methods.corrected_cox import CorrectionSettings
from cutlens.methods.corrected_views import Alternatives, CorrectedViews
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.measurement_error.corrected_cox import CorrectedFit

_NO_QIF = "The augmented score has no minimum near the naive estimate, so there is no curve."


class CorrectedPresenter(Presenter[CorrectionSettings, CorrectedFit]):
    """Presents a Cox model corrected for measurement error.

    The scores can be drawn at once. The comparison with other estimators and errors takes longer.
    """

    topic = "noise"

    @cached_property
    def _views(self) -> CorrectedViews:
        return CorrectedViews(self.workup)

    def finding(self) -> Answer:
        """The answer on the marker's hazard ratio, with and without the correction."""
        return corrected_answer(self._views, self.error_is_doubted)

    def summary(self) -> Summary | None:
        """The finding in plain words, question by question; None if no correction was made or it failed."""
        return corrected_summary(self._views, self.error_is_doubted)

    def sheets(self) -> list[Sheet]:
        """The table of terms and, for an estimator with its own kinds of interval, those and its tests."""
        study, fit, failed = self.study, self.fit, bool(self.fit.failure)
        ordinary = fit.naive if study.sample.noisy else ()
        terms = terms_table(
            study, fit.terms, coefficient_note(study), ordinary, p_title="Wald p", failed=failed
        )
        if not fit.intervals:
            return [terms]
        return [terms, intervals_table(study, fit), p_value_table(fit.tests, False)]

    def checked_subject(self) -> Subject:
        """The straight line, with any misfit that the goodness-of-fit test reports."""
        is_poor = any(notice.code == "poor_fit" for notice in self.warnings)
        fault = "its goodness-of-fit test rejects it" * is_poor
        return replace(super().checked_subject(), fault=fault)

    def _qif_item(self) -> Item:
        model, qif = self.fit.model, self._views.qif_curve
        if qif is None:
            return Sheet("QIF curve", ["Problem"], [[_NO_QIF]])
        chart = charts.qif_chart(self.study, qif, bool(self._views.calibrated))
        if model.estimator == "augmented":
            return chart
        used = words.estimator_in_prose(model.estimator)
        return replace(
            chart, caption=f"{chart.caption} The answer uses {used} instead, with its own interval."
        )

    def wide_root_plot(self) -> Item:
        """The root plot, widened to bring every root of the corrected score into view."""
        return charts.root_plot(self.study, self._views.score_curves, wide=True)

    def contents(self) -> Contents:
        """The page's charts and tables: the root plot and the QIF curve lead; the tables are details."""
        curves = self._views.score_curves
        terms, *others = self.sheets()
        lead = [charts.root_plot(self.study, curves), self._qif_item()]
        return Contents(lead, details=[terms, roots_table(self.study, curves), *others])

    def compare(self, progress: Progress = no_progress) -> Alternatives:
        """Fit every estimator at the stated error, and the chosen one at other errors. This is slow."""
        return self._views.alternatives(progress)

    @cached_property
    def _comparison(self) -> Alternatives:
        """Kept, since a report asks for it for its Results and again for its first page."""
        return self.compare()

    def comparison_items(self, comparison: Alternatives) -> list[Item]:
        """The forest plot, sensitivity chart and table of estimators for a result of `compare`.

        The chosen estimator is shown with the same interval as in the answer.
        """
        (estimators, by_error), used = comparison, self.fit.model.estimator
        estimators = [
            replace(attempt, terms=self.fit.terms) if attempt.estimator == used else attempt
            for attempt in estimators
        ]
        forest = charts.forest(self.study, estimators, used)
        return [
            forest,
            charts.sensitivity_chart(self.study, by_error),
            estimators_table(self.study, estimators),
        ]

    def own_items(self) -> list[Item]:
        """The charts and tables of the correction, starting with the slow comparison of estimators."""
        return [*self.comparison_items(self._comparison), *super().own_items()]

    def methods(self) -> list[Sentence]:
        """Sentences for the methods paragraph: the estimator, why it was picked, and its interval."""
        fit, resampling = self.fit, self.analysis.resampling()
        estimator = words.estimator_in_prose(fit.model.estimator)
        if fit.model.estimator == "augmented":
            estimator += f" of order {fit.model.order}, which minimises a quadratic inference function"
        parts: list[Sentence] = [
            cite(
                f"The marker entered linearly, and the estimator was {estimator} (see Zhu & Huang).",
                Work.ZHU_HUANG,
            )
        ]
        if fit.model.estimator == "augmented" and fit.model.subset != "all":
            parts.append(f"It used the {fit.model.subset} subset of the further estimating functions.")
        if fit.reason:
            parts.append(f"It was picked from the data by a fixed rule, because {fit.reason}.")
        if fit.interval == "one_sided":
            return [*parts, "Intervals are of Wald type, with the marker's left open away from no effect."]
        if fit.interval == "wald":
            return [*parts, "Intervals are of Wald type."]
        return [
            *parts,
            "Intervals invert the quadratic inference function at a critical value calibrated in "
            f"{counted(resampling.for_bootstrap, 'bootstrap resample')}.",
        ]

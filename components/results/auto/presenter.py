"""How the comparison of shapes is shown."""

from dataclasses import replace
from functools import cached_property

from cutlens.components import words
from cutlens.components.results.answer import Answer, Summary
from cutlens.components.results.auto.answer import auto_answer, kind_description, kind_name
from cutlens.components.results.auto.figures import shape_chart, treatment_chart
from cutlens.components.results.auto.summary import shape_summary
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.diagnostics.answer import Subject
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import Sheet, comparisons_note, p_value_table, terms_table
from cutlens.components.results.threshold.presenter import ThresholdPresenter, resampled_by
from cutlens.errors import counted
from cutlens.methods.threshold import ThresholdSettings
from cutlens.methods.workup import Workup
from cutlens.stats.shapes.comparison.choice import KINDS, Kind
from cutlens.stats.shapes.comparison.fit import FoundShape


class AutoPresenter(Presenter[ThresholdSettings, FoundShape]):
    """Presents Auto's comparison of shapes.

    The smooth curve leads. A bend or a jump then has all that its own method shows.
    """

    @cached_property
    def _chosen(self) -> ThresholdPresenter | None:
        workup: Workup = self.workup
        return ThresholdPresenter(workup, self.warnings) if self.fit.threshold else None

    @property
    def rule_note(self) -> str:
        """A sentence on how the groups were made in place of a cutoff; empty for a bend or a jump."""
        if self.fit.threshold:
            return ""
        if self.fit.turn and self.fit.near_range().cuts:
            return "The groups are parted by the range near the curve's turning point."
        return "No cutoff was found, so the groups are thirds of the patients, as far as ties allow."

    def finding(self) -> Answer:
        """The answer on which shape describes the marker best, and which others the data allow."""
        return auto_answer(self.study, self.fit)

    def summary(self) -> Summary | None:
        """The comparison of shapes in plain words, question by question; None without a verdict."""
        return shape_summary(self.study, self.fit)

    def checked_subject(self) -> Subject:
        """The bend or jump that was found, or else the smooth curve."""
        if self.fit.threshold:
            fault = "there is more to the effect than two levels" * self.fit.uneven
            return replace(super().checked_subject(), fault=fault)
        if self.fit.turn:
            near = words.with_unit(self.study, words.marker_value(self.study, self.fit.turn.place.estimate))
            return Subject(
                f"curve that turns near {near}", "The smooth curve of the answer. It has no cutoff."
            )
        doubt = "there is no clear evidence that the marker matters" * (self.fit.kind == "none")
        return Subject("smooth curve", "The smooth curve, since no cutoff was found.", doubt=doubt)

    def _standing(self, kind: Kind) -> str:
        if kind in self.fit.unfitted or self.fit.claim.cutoff == "not_estimable":
            return "Could not be judged"
        if kind == self.fit.kind:
            return "Best description"
        return "Also allowed" if kind in self.fit.compatible else "Fits less well"

    def _shapes(self) -> Sheet:
        rows = []
        for kind in KINDS:
            name, looks = kind_description(self.fit, kind)
            rows.append([words.sentence_case(name), looks, self._standing(kind)])
        note = "A bend or a jump is named only if it clearly beats smooth curves, so a small study with a "
        note += "real cutoff is often called gradual."
        return Sheet("The shapes compared", ["Shape", "Looks", "In these data"], rows, note)

    def _curve_terms(self) -> Sheet:
        note = "Read off the smooth curve, and not corrected for the choice of shape. "
        note += comparisons_note(self.study, self.fit.comparisons)
        return terms_table(self.study, self.fit.terms, note, p_title="Uncorrected p")

    def _curve_sheets(self) -> list[Sheet]:
        return [self._curve_terms(), p_value_table(self.fit.evidence.tests, searched=True)]

    def sheets(self) -> list[Sheet]:
        """The table of the shapes compared, and then those of the chosen one's terms and tests."""
        return [self._shapes(), *(self._chosen.sheets() if self._chosen else self._curve_sheets())]

    def _curve_contents(self) -> Contents:
        view = view_of(self.study, self.analysis.horizon)
        groups, sides = self.workup.groups, self.sides
        charts = [
            replace(c, caption=f"{self.rule_note} {c.caption}") for c in view.group_charts(groups, sides)
        ]
        table = view.groups_table(groups, sides, searched=self.fit.turn is not None)
        return Contents(main=[*charts, *self._curve_sheets()], details=[table])

    def curve_charts(self, marked: bool = True) -> list[Item]:
        """Charts of the outcome along the marker and, with arms, of the treatment's effect.

        Unless `marked`, they show the smooth curve and name no shape.
        """
        fit = self.fit if marked else replace(self.fit, threshold=None, turn=None)
        treatment = [] if self.study.sample.treatment is None else [treatment_chart(self.study, fit)]
        return [shape_chart(self.study, fit), *treatment]

    def contents(self) -> Contents:
        """The page's charts and tables: the smooth curve, the shapes compared, then the chosen one's.

        A threshold's profile follows the lead; its effect is in the main figure already.
        """
        own = self._chosen.contents() if self._chosen else self._curve_contents()
        items: list[Item] = [*self.curve_charts(), self._shapes(), *own.lead[:1], *own.main]
        return Contents(items[:2], items[2:], own.details)

    def methods(self) -> list[Sentence]:
        """Sentences for the methods paragraph, on the comparison and then on the shape chosen."""
        fit, resamples = self.fit, self.analysis.resampling().for_tests
        arms = "" if self.study.sample.treatment is None else ", each with a treatment interaction"
        parts: list[Sentence] = [
            cite(
                "We compared, by likelihood, a family of smooth monotone curves, a natural spline, a hinge "
                f"on either side of a cutpoint (Liu & Chen) and a step{arms}.",
                Work.LIU_CHEN,
            )
        ]
        if fit.tested:
            parts.append(
                "To allow for having tried them all, each test took the supremum of score statistics over a "
                f"line, parabolas, hinges and steps in the marker's ranks, with p-values from "
                f"{counted(resamples, 'resample')}, made by {resampled_by(self.study)}."
            )
        parts.append(
            f"Rules set in advance chose {kind_name(fit, fit.kind)} as the description; estimates and "
            "intervals take that choice as given."
        )
        if self._chosen:
            return [*parts, *self._chosen.methods()]
        if fit.turn:
            parts.append(
                "The turning point's interval spans Fieller's intervals for a zero slope of splines with "
                "four and six knots, and that of the corner of two lines where those fit as well."
            )
        if fit.ordinary:
            parts.append("The spline was corrected for measurement error by regression calibration.")
        return parts

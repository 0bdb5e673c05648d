"""How a diagnostic test is shown."""

from cutlens.components import words
from cutlens.components.charts.chart import Axis
from cutlens.components.results.answer import Answer, Summary, join
from cutlens.components.results.by_group.figures import CurveKind
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.diagnostic_test import figures as charts
from cutlens.components.results.diagnostic_test import tables
from cutlens.components.results.diagnostic_test.answer import diagnostic_answer, diagnostic_summary
from cutlens.components.results.diagnostic_test.names import target_text, zone_cuts
from cutlens.components.results.diagnostic_test.paper import diagnostic_results
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import PENALISED_NOTE, Sheet, terms_table
from cutlens.errors import counted
from cutlens.methods.diagnostic import DiagnosticSettings, locked_name
from cutlens.methods.workup import Zones
from cutlens.stats.accuracy.fit import DiagnosticFit


class DiagnosticPresenter(Presenter[DiagnosticSettings, DiagnosticFit]):
    """Presents a diagnostic test. The patients and their zones lead, with the ROC curve beside them."""

    topic = "accuracy"

    @property
    def regression_name(self) -> str:
        """What was done in place of a regression."""
        return "its receiver operating characteristic (ROC) curve"

    def finding(self) -> Answer:
        """The area, and each cutoff's accuracy."""
        return diagnostic_answer(self.study, self.fit)

    def finding_in_prose(self) -> str:
        """The area and each cutoff's accuracy, as a paper gives them."""
        return diagnostic_results(self.study, self.fit)

    def _repeats(self) -> list[Zones]:
        """The grey zone of each cutoff that the answer names."""
        fit = self.fit
        cuts = {*zone_cuts(fit).values(), fit.cutpoint.estimate, *self.workup.dividing_cuts}
        return self.workup.zones_at(sorted(cuts)) if fit.discriminates else []

    def summary(self) -> Summary:
        """How well the marker separates, what rules out and in, and who is left between, in plain words."""
        return diagnostic_summary(self.study, self.fit, self._repeats())

    def grey_zone_sentence(self) -> str:
        """The sentences on the locked cutoff's grey zone; none if no cutoff can be recommended."""
        zone = super().grey_zone_sentence() * self.fit.discriminates
        cuts = [words.cut_with_unit(self.study, cut) for cut in self.workup.dividing_cuts]
        return zone and f"This is for the {locked_name(self.fit)}, {cuts[0]}. {zone}"

    def grey_zone_charts(self) -> list[Item]:
        """The chart of that grey zone."""
        return super().grey_zone_charts() * self.fit.discriminates

    def cutoff_tried(self) -> str:
        """The cutoff that is locked, for the list of what was tried."""
        fit, study = self.fit, self.study
        if fit.model.locked != "cutpoint" and fit.locked_cut is not None:
            return f"{words.cut_text(study, fit.locked_cut)} ({locked_name(fit)})"
        how = "Youden's, searched" if fit.model.cutpoint is None else "declared fixed"
        included = " or more" * study.includes(fit.cutpoint.estimate)
        return f"{words.cut_text(study, fit.cutpoint.estimate)}{included} ({how})"

    def sheets(self) -> list[Sheet]:
        """Tables of each cutoff's accuracy and counts, of 1,000 patients, and of any further markers."""
        study, fit = self.study, self.fit
        return [
            tables.measures_table(study, fit),
            *tables.comparison_tables(study, fit),
            tables.counts_table(study, fit),
            *tables.crowd_tables(study, fit),
            tables.youden_table(study, fit),
        ]

    def _terms(self) -> Sheet:
        fit = self.fit
        cut = words.cut_with_unit(self.study, fit.cutpoint.estimate)
        note = f"The odds ratio at {cut}, by logistic regression."
        is_perfect = not all(fit.at(fit.cutpoint.estimate).counts.values())
        return terms_table(
            self.study, fit.terms, join(note, PENALISED_NOTE * is_perfect), searched=self.workup.is_searched
        )

    def contents(self) -> Contents:
        """The page's charts and tables."""
        study, fit = self.study, self.fit
        measures, *others = self.sheets()
        lead: list[Item] = [charts.dots_chart(study, fit), charts.roc_chart(study, fit)]
        main: list[Item] = [
            measures,
            charts.along_chart(study, fit),
            charts.chances_chart(study, fit),
            *others,
        ]
        return Contents(lead, main, [self._terms()])

    @property
    def offers_cutoff(self) -> bool:
        """Whether the marker separates, and the cutoff to be locked exists."""
        return self.fit.discriminates and self.fit.locked_cut is not None

    @property
    def cutoff_purpose(self) -> str:
        """What a cutoff with a target is for."""
        aim = self.fit.locked_aim
        return f" for a {aim.measure} of {target_text(aim)}" if aim else ""

    def curve_kind(self) -> CurveKind:
        """Each group's ROC curve."""
        x, y = (Axis(title, (-0.02, 1.02), percent=True) for title in ("1 − specificity", "Sensitivity"))
        return CurveKind("ROC curves. The nearer the top left corner, the better the marker separates.", x, y)

    def breakdown_sheets(self) -> list[Sheet]:
        """The groups' tables, with the common cutoff's accuracy in each."""
        found, sheets = self.workup.breakdown, super().breakdown_sheets()
        return [*sheets[:1], tables.groups_table(self.study, self.fit, found), *sheets[1:]] if found else []

    def headline_charts(self) -> list[Item]:
        """The ROC curve."""
        return [charts.roc_chart(self.study, self.fit)]

    def _single_cutoff_methods(self) -> list[Sentence]:
        fit, parts = self.fit, list[Sentence]()
        if fit.model.cutpoint is not None:
            parts.append(
                f"A cutoff of {words.cut_with_unit(self.study, fit.model.cutpoint)} was fixed in advance."
            )
        among = f" among {counted(len(fit.model.candidates), 'candidate')}" * bool(fit.model.candidates)
        text = f"The best single cutoff{among} maximised Youden's index"
        if fit.resampled:
            resamples = counted(len(fit.resampled.cuts), "bootstrap resample")
            text += f"; it was found again in {resamples}, stratified by outcome, and its accuracy was "
            text += "corrected in the patients whom each left out"
        return [*parts, cite(f"{text}.", Work.YOUDEN)]

    def methods(self) -> list[Sentence]:
        """Sentences for the methods paragraph: the area, the cutoffs and their measures."""
        fit = self.fit
        side = "High" if fit.curve.high_is_positive else "Low"
        chosen = "as the data suggested" if fit.model.high_is_positive is None else "as stated in advance"
        area = f"{side} values were positive, {chosen}. The area under the curve has DeLong's interval"
        if fit.comparisons:
            others = words.listed(self.study.marker_labels[1:])
            area += f", and was compared with that of {others} by DeLong's paired test"
            area += ", with Holm's adjustment" * (len(fit.comparisons) > 1)
        targets = (
            f"Rule-out and rule-in cutoffs were set for a sensitivity of {target_text(fit.rule_out)} and a "
            f"specificity of {target_text(fit.rule_in)}. Assured cutoffs, which meet these targets with 95% "
            "confidence, were taken from order statistics (Wilks; Tong, Feng & Li)."
        )
        measures = "Proportions have Wilson's intervals, and likelihood ratios those of Simel et al."
        return [
            cite(f"{area}.", Work.DELONG),
            cite(targets, Work.WILKS, Work.TONG_FENG_LI),
            *self._single_cutoff_methods(),
            cite(measures, Work.SIMEL),
        ]

"""How the subgroup test is shown."""

from cutlens.components import words
from cutlens.components.results.answer import Answer, Summary
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.diagnostics.answer import Subject
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import Sheet, coefficient_note, p_value_table, terms_table
from cutlens.components.results.subgroup_test import figures as charts
from cutlens.components.results.subgroup_test.answer import subgroup_answer, subgroup_summary
from cutlens.components.results.subgroup_test.tables import candidates_table, estimates_table, sides_table
from cutlens.components.results.threshold.presenter import LATENT_METHOD
from cutlens.methods.subgroup_test import SubgroupSettings
from cutlens.stats.subgroup.fit import SubgroupFit

_OTHER_SPLIT = (
    "Since an effect on one side alone did not describe the data, the patients were instead divided where "
    "the test of interaction was strongest."
)

_SHUFFLED = "Treatment was permuted among patients with similar marker values"
_NOT_SHUFFLED = (
    "The score tests compared the arms given the covariates and a spline in the marker as measured, with "
    "multiplier resamples"
)

# By the code of the fit's warning.
_FAULTS = {
    "effect_on_other_side": "the arms differ on the other side of the cutoff too",
    "marker_not_linear": "the marker's effect among the controls is not a straight line",
}


class SubgroupPresenter(Presenter[SubgroupSettings, SubgroupFit]):
    """Presents the subgroup test. The rates in each arm and the candidates lead."""

    topic = "subgroup"

    @property
    def regression_name(self) -> str:
        """The name of the regression for the methods paragraph: probit or logistic, by its link."""
        return "probit regression" if self.analysis.link == "probit" else super().regression_name

    @property
    def _searched(self) -> bool:
        return self.fit.cutpoint.searched is not None

    def finding(self) -> Answer:
        """The answer on whether the treatment has an effect, and for whom."""
        return subgroup_answer(self.study, self.fit)

    def summary(self) -> Summary | None:
        """The finding in plain words, question by question; None if the primary test has no result."""
        return subgroup_summary(self.study, self.fit)

    def _terms(self) -> Sheet:
        fit, probit = self.fit, self.analysis.link == "probit"
        note = coefficient_note(self.study, "on the probit scale" * probit)
        ordinary = fit.ordinary.terms if fit.ordinary else ()
        return terms_table(self.study, fit.terms, note, ordinary, self._searched, no_ratio=fit.terms * probit)

    def _estimates(self) -> list[Sheet]:
        return [estimates_table(self.study, self.fit)] if self._searched else []

    def checked_subject(self) -> Subject:
        """The subgroup model at its cutoff, with any misfit that its warnings report."""
        cut, is_high = self.fit.cutpoint.estimate, self.fit.model.direction == "above"
        origin = (
            "A straight line in the marker, and a treatment that acts "
            f"only with {words.rule(self.study, cut, is_high)}."
        )
        faults = [_FAULTS[notice.code] for notice in self.fit.notices if notice.code in _FAULTS]
        doubt = "the test finds no subgroup" * (self.fit.verdict not in ("subgroup", "untested"))
        name = f"subgroup model at {words.cut_with_unit(self.study, cut)}"
        return Subject(name, origin, ", and ".join(faults), doubt)

    def sheets(self) -> list[Sheet]:
        """Tables of the model's terms, the effect on each side, the candidates and the tests."""
        study, fit = self.study, self.fit
        tests = p_value_table(fit.tests, self._searched, primary=fit.primary)
        return [
            self._terms(),
            sides_table(study, fit),
            candidates_table(study, fit),
            tests,
            *self._estimates(),
        ]

    def contents(self) -> Contents:
        """The page's charts and tables. The tests are among the details, since only one of them decides."""
        study, fit = self.study, self.fit
        lead: list[Item] = [charts.responses(study, fit), charts.candidate_effects(study, fit)]
        lead.append(charts.candidate_histogram(study, fit))
        if self._searched:
            lead.append(charts.score_profile(study, fit))
        main: list[Item] = [candidates_table(study, fit), sides_table(study, fit)]
        ordinary = fit.ordinary.tests if fit.ordinary else None
        tests = p_value_table(fit.tests, self._searched, ordinary, fit.primary)
        return Contents(lead, main, [tests, self._terms(), *self._estimates()])

    def methods(self) -> list[Sentence]:
        """Sentences for the methods paragraph: the model, the tests and the cutpoint."""
        fit = self.fit
        cuts = ", ".join(words.cut_text(self.study, candidate.cut) for candidate in fit.candidates)
        if not self.analysis.candidates and len(fit.candidates) > 1:
            spacing = {
                "auto": "equally spaced, or at quantiles if more could then be estimated",
                "equal": "equally spaced",
                "quantile": "at quantiles",
            }
            cuts += f" ({spacing[fit.model.spacing]})"
        located = "was fixed in advance"
        if self._searched:
            located = (
                "maximised the likelihood. Its profile interval was left open on one side unless an effect "
                "in all patients was rejected, and on both unless an effect was found"
            )
        return [
            cite(
                f"The marker entered linearly, and the treatment acted only {fit.model.direction} a "
                "cutpoint. Effects were estimated by the semiparametric method of Ma & Yin with a "
                f"{fit.model.proposal} proposal.",
                Work.MA_YIN,
            ),
            cite(
                f"The primary test was: {words.TESTS[fit.primary]} ({fit.tests[fit.primary].method}). The "
                f"joint Wald test used the candidates {cuts}; procedures A and B follow Jiang, Freidlin & "
                "Simon.",
                Work.JIANG_FREIDLIN_SIMON,
            ),
            f"{_SHUFFLED if fit.model.may_shuffle else _NOT_SHUFFLED}, and each Wald test took the p-value "
            "of the matching score test where that was larger.",
            f"The cutpoint {located}.",
            *[_OTHER_SPLIT] * (fit.split != fit.cutpoint.estimate),
            *[LATENT_METHOD] * (self._searched and self.study.sample.needs_correcting),
        ]

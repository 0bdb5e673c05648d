"""How a threshold of any shape is shown."""

from cutlens.components import words
from cutlens.components.results.answer import Answer, Summary, join
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.groups.roc_figures import roc_chart
from cutlens.components.results.means import threshold_means
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import (
    PENALISED_NOTE,
    Sheet,
    coefficient_note,
    p_value_table,
    terms_table,
)
from cutlens.components.results.threshold import figures as charts
from cutlens.components.results.threshold.answer import is_flattered, threshold_answer
from cutlens.components.results.threshold.candidates_figure import candidates_chart
from cutlens.components.results.threshold.candidates_table import candidates_table, effect_titles
from cutlens.components.results.threshold.summary import threshold_summary
from cutlens.components.results.threshold.tables import (
    accuracy_table,
    cutpoint_table,
    honest_table,
    slopes_table,
)
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.threshold import ThresholdSettings
from cutlens.stats.shapes.hinge import Hinge
from cutlens.stats.shapes.hinge_below import HingeBelow
from cutlens.stats.threshold.fitted import LatentPenalty, ThresholdFit

LATENT_METHOD = (
    "The true marker was treated as latent, its distribution estimated by penalised log-spline "
    "deconvolution, and the likelihood averaged over it. This combination is Cutlens's own, checked by "
    "simulation; its intervals allow for the estimated distribution."
)
_PENALTIES: dict[LatentPenalty, Sentence] = {
    "ridge": "A weak normal penalty, which vanishes with the error, kept the slope finite.",
    "firth": cite("Since the corrected step had no upper limit, it was penalised (Firth).", Work.FIRTH),
}


def resampled_by(
    study: Study,
) -> str:
    """How the tests' resamples were made, for the methods paragraph."""
    outcome = study.sample.outcome
    if outcome.survey and outcome.survey.has_few_clusters:
        return "flips of the signs of the clusters' scores, each with its variance worked out again"
    if outcome.needs_sandwich:
        return "random multipliers"
    return "permutation or random multipliers, as the table of tests gives for each"


class ThresholdPresenter(Presenter[ThresholdSettings, ThresholdFit]):
    """Presents a hinge or a step. The profile and the effect lead, and the groups follow."""

    @property
    def fit(self) -> ThresholdFit:
        """The threshold that is shown: the method's own, or the one that `auto` picked."""
        assert self.workup.threshold is not None
        return self.workup.threshold

    def cutoff_tried(self) -> str:
        """The cutoff for the list of what was tried, with any candidates: another set is another try."""
        if not self.fit.model.candidates:
            return super().cutoff_tried()
        best, *cuts = (
            words.cut_text(self.study, cut)
            for cut in (*self.workup.partition.cuts, *self.fit.model.candidates)
        )
        return f"{best} (of the candidates {', '.join(cuts)})"

    def finding(self) -> Answer:
        """The answer on whether the marker matters, has a cutoff, and is predictive."""
        return threshold_answer(self.study, self.fit)

    def summary(self) -> Summary | None:
        """The finding in plain words, question by question; None without a verdict."""
        return threshold_summary(self.study, self.fit)

    def _terms(self) -> Sheet:
        fit, note = self.fit, coefficient_note(self.study)
        if fit.model.single_index:
            note = f"Coefficients are {self.study.scale.coefficients} per unit of the marker index."
        if fit.model.shape.direction == "below":
            note += " Below the cutoff, that unit is a fall."
        if not fit.model.shape.continuous:
            note = ""
        if is_flattered(fit):
            note = join(
                note, f"The {self.study.scale.noun}s and their intervals are flattered by the search too."
            )
        if fit.penalised:
            note = join(PENALISED_NOTE, note)
        ordinary = fit.ordinary.terms if fit.ordinary else ()
        terms = (*fit.terms, *fit.index_weights)
        return terms_table(
            self.study,
            terms,
            note,
            ordinary,
            fit.model.searched,
            no_ratio=fit.index_weights,
            plain_errors=fit.least_squares_se,
        )

    def _candidates(self) -> list[Sheet]:
        return [candidates_table(self.study, self.fit)] if self.fit.model.candidates else []

    def _effects(self) -> list[Sheet]:
        slopes = [slopes_table(self.study, self.fit)] if self.fit.slopes else []
        return [*slopes, self._terms()]

    def _evidence(self) -> list[Sheet]:
        tests = p_value_table(self.fit.tests, self.fit.model.searched)
        return [tests, honest_table(self.study, self.fit)] if self.fit.honest_effects else [tests]

    def sheets(self) -> list[Sheet]:
        """Tables of any candidates, the model's terms, the cutpoint and the tests."""
        return [
            *self._candidates(),
            *self._effects(),
            cutpoint_table(self.study, self.fit),
            *self._evidence(),
        ]

    def _lead(self) -> list[Item]:
        return [*self._profiles(), *self._curves()]

    def headline_charts(self) -> list[Item]:
        """The charts that show the answer best: the groups' curves, if there are no arms, then the effect."""
        curves = self.course_charts() if self.study.sample.treatment is None else []
        return [*curves, *self._curves()]

    def _curves(self) -> list[Item]:
        """The effect along the marker. A continuous outcome is drawn itself, among its patients."""
        if not self.study.is_continuous:
            return [charts.effect(self.workup)]
        treatment = [] if self.study.sample.treatment is None else [charts.effect(self.workup)]
        return [threshold_means(self.workup), *treatment]

    def _profiles(self) -> list[Item]:
        if self.fit.model.candidates:
            return [candidates_chart(self.study, self.fit, *effect_titles(self.study, self.fit))]
        return [charts.profile(self.study, self.fit, j) for j in range(len(self.fit.profiles))]

    def _stability(self) -> list[Item]:
        draws = self.fit.bootstrap_cutpoints
        if draws is None or not len(draws) or self.fit.model.candidates:
            return []
        return [charts.stability(self.study, self.fit, j) for j in range(self.fit.model.shape.cut_count)]

    def _accuracy(self) -> list[Item]:
        """The ROC curve and table of the marker as a test; empty if the outcome has no such curve."""
        study, cut = self.study, self.fit.cutpoint.estimate
        curve = study.sample.outcome.roc(study.sample.marker)
        return [roc_chart(study, curve, cut), accuracy_table(study, curve, cut)] if curve else []

    def contents(self) -> Contents:
        """The page's charts and tables. The tables of the cutoff and of the groups are folded away."""
        study, fit, view = self.study, self.fit, view_of(self.study, self.analysis.horizon)
        groups, sides = self.workup.groups, self.sides
        main: list[Item] = [*view.group_charts(groups, sides), *self._effects(), *self._evidence()]
        groups_table = view.groups_table(groups, sides, fit.model.searched)
        return Contents(
            lead=[*self._lead(), *self._candidates()],
            main=[*main, *self._stability(), *self._accuracy()],
            details=[cutpoint_table(study, fit), groups_table],
        )

    def methods(self) -> list[Sentence]:
        """Sentences for the methods paragraph: the model, and then how its cutpoint was found."""
        fit, model, sample = self.fit, self.fit.model, self.study.sample
        form = "two straight lines that meet at a cutpoint (Liu & Chen)"
        form = form if model.segmented else model.shape.described
        interacting = "" if sample.treatment is None else ", with a treatment interaction"
        works = [Work.LIU_CHEN] if isinstance(model.shape, Hinge | HingeBelow) else []
        parts: list[Sentence] = [cite(f"The marker entered as {form}{interacting}.", *works)]
        if len(sample.markers) > 1:
            combined = "combined in a single index" if model.single_index else "each with its own cutpoint"
            parts.append(f"The markers were {words.listed(self.study.labels_on_scale)}, {combined}.")
        if self.analysis.interactions:
            parts.append("Chosen covariates also interacted with it.")
        if fit.ordinary:
            parts.append(LATENT_METHOD)
        if fit.latent_penalty:
            parts.append(_PENALTIES[fit.latent_penalty])
        if fit.penalised:
            parts.append(
                cite(
                    "Since the split was perfect, the likelihood was penalised (Firth), with Wald intervals.",
                    Work.FIRTH,
                )
            )
        elif model.robust and not sample.outcome.needs_sandwich:
            parts.append("Standard errors are sandwich estimates.")
        if fit.rivals and sample.treatment is not None:
            changing = ", and with effects that may change over follow-up" * (not self.analysis.outcome)
            parts.append(
                "The interaction was tested on the marker's ranks, against a null model with a natural "
                f"spline in its normal scores{changing}."
            )
        if fit.rivals:
            parts.append(
                "A cutpoint was called supported only if it held up against a natural spline and against a "
                "family of smooth monotone curves."
            )
        if model.searched:
            return [*parts, *self._search_methods()]
        test = fit.tests["marker_effect"].method
        return [*parts, f"The cutpoint was declared as fixed in advance, and tested by the {test}."]

    def _search_methods(self) -> list[Sentence]:
        fit, resamples = self.fit, self.analysis.resampling().for_tests
        kind = fit.cutpoint.interval
        interval = "" if kind == "none" else f"; a cutpoint's 95% interval is by {kind}"
        parts: list[Sentence] = [
            f"The search maximised the likelihood over cutpoints that leave at least "
            f"{fit.model.min_share:.0%} of patients in each group{interval}."
        ]
        if fit.model.candidates:
            tried = words.listed(
                [words.fit_rule(self.study, own, own.cutpoint) for own in fit.candidate_fits]
            )
            parts = [f"The search maximised the likelihood over candidates declared in advance: {tried}."]
        if fit.rivals:
            parts.append(
                "To allow for the search, each test took the supremum of score statistics over candidate "
                f"cutpoints, with p-values from {counted(resamples, 'resample')}, made by "
                f"{resampled_by(self.study)}."
            )
        if "max_logrank" in fit.tests:
            parts.append(
                cite(
                    "The maximally selected log-rank statistic is also given (Lausen & Schumacher).",
                    Work.LAUSEN_SCHUMACHER,
                )
            )
        if fit.honest_effects:
            parts.append(
                "Effects were corrected for optimism by repeating the search in bootstrap resamples, and by "
                "repeated 10-fold cross-validation."
            )
        if fit.one_step:
            parts.append("In resamples, the search took one Newton step from the full data's fits.")
        return parts

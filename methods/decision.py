"""The method that finds where risk, or benefit, becomes large enough to act on."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from cutlens.errors import SettingsError
from cutlens.intake.study import Study
from cutlens.intake.values import names
from cutlens.methods.base import Json, Method, MethodSettings, cutpoint_json
from cutlens.stats.by_group import common
from cutlens.stats.by_group.finder import Inquiry
from cutlens.stats.by_group.level_finders import DecisionFinder
from cutlens.stats.checks.model import CheckedModel, of_curve
from cutlens.stats.claims.claim import Claim, Level
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.harm import Harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Curve, Notice
from cutlens.stats.risk.crossings import Crossing, Stretch
from cutlens.stats.risk.curves import RiskQuestion, risk_curves
from cutlens.stats.risk.decision import DecisionFit, Expected, decide
from cutlens.stats.sample import refuse_excess_error


class DecisionSettings(MethodSettings):
    """The settings of the method decision."""

    risk: float | None = Field(default=None, gt=0, lt=1)
    """Risk at which to act, such as 0.3 for 30%. With a treatment, it is the controls' risk."""
    benefit: float | None = Field(default=None, ge=0, lt=1)
    """Share of patients whom the treatment must help, such as 0.05 for 5 in 100; in place of risk."""
    curve: Literal["spline", "line"] = "spline"
    """How the marker enters the model of risk."""

    @property
    def level(self) -> float:
        """The level to act on: `risk` or `benefit`. Raises a SettingsError unless just one is given."""
        given = [level for level in (self.risk, self.benefit) if level is not None]
        if len(given) != 1:
            raise SettingsError(
                "decision needs one level to act on. Give either risk, such as 0.3 for 30%, or benefit, such "
                "as 0.05 for 5 in 100."
            )
        return given[0]


def event_is_good(study: Study) -> bool:
    """Whether a yes is good for the patient: as stated, or else by the outcome's name. False for survival."""
    settings = study.settings
    if settings.outcome is None:
        return False
    if settings.outcome_is:
        return settings.outcome_is == "good"
    return bool(names.GOOD_OUTCOME.search(names.words(settings.outcome)))


def _assumed_notices(study: Study) -> list[Notice]:
    settings = study.settings
    if settings.outcome is None or settings.outcome_is or study.sample.treatment is None:
        return []
    liking, helps = ("good", "more") if event_is_good(study) else ("bad", "fewer")
    message = (
        f"“{settings.called(settings.outcome)}” was taken to be {liking} for the patient, so an arm does "
        f"better if {helps} have it. If that is wrong, the comparison is reversed: say which it is "
        "(outcome_is)."
    )
    return [Notice("outcome_assumed", message)]


def _crossing_json(study: Study, fit: DecisionFit, crossing: Crossing) -> Json:
    return cutpoint_json(study, crossing.cutpoint, fit.rule) | {"direction": crossing.direction}


def _stretches_json(study: Study, stretches: tuple[Stretch, ...]) -> list[Json]:
    return [{"lower": study.cut_in_units(low), "upper": study.cut_in_units(high)} for low, high in stretches]


def _curve_json(study: Study, curve: Curve) -> list[Json]:
    return [{"marker": study.cut_in_units(x), **vars(curve.at(k))} for k, x in enumerate(curve.x)]


def _arms_json(study: Study, curves: list[Curve]) -> Json:
    named = zip(("control", "treated", "benefit"), curves, strict=True)
    return {name: _curve_json(study, curve) for name, curve in named}


def _expected_json(expected: Expected) -> Json:
    risks = dict(zip(("risk", "risk_treated"), expected.risks, strict=False))
    return {"share": expected.share, **risks, "benefit": expected.benefit}


class Decision(Method[DecisionSettings, DecisionFit]):
    """The method decision, which assumes no natural cutoff: the level that the clinician names makes one."""

    def run(self, analysis: DecisionSettings, study: Study, resampling: Resampling) -> DecisionFit:
        """Fit the curve of risk or benefit, and find where it crosses the level.

        The marker is taken as measured; an error adds only the grey zone.
        """
        level, sample = analysis.level, study.sample
        if analysis.benefit is not None and sample.treatment is None:
            raise SettingsError("A benefit needs a treatment column. Name one, or decide by risk.")
        if analysis.horizon is None and analysis.outcome is None:
            raise SettingsError(
                "decision needs a horizon: the time by which the risk is counted, in the units of the "
                "follow-up. Give it."
            )
        refuse_excess_error(sample)
        question = RiskQuestion(
            target="risk" if analysis.benefit is None else "benefit",
            horizon=analysis.horizon,
            straight=analysis.curve == "line",
            event_is_good=event_is_good(study),
            is_causal=study.is_causal,
        )
        curves = risk_curves(sample, question, resampling)
        return decide(replace(curves, notices=(*curves.notices, *_assumed_notices(study))), level)

    def to_json(self, study: Study, fit: DecisionFit) -> Json:
        """The decision's keys of `Result.to_dict`. `curve` is the one that is set against the level."""
        curves, crossings = fit.curves, fit.crossings
        keys: Json = {
            "target": curves.question.target,
            "level": fit.level,
            "cutpoint": crossings.main and _crossing_json(study, fit, crossings.main),
            "cutpoints": [_crossing_json(study, fit, crossing) for crossing in crossings.kept],
            "band_holds_level": _stretches_json(study, crossings.pieces),
            "set_aside": _stretches_json(study, crossings.set_aside),
            "beyond": _expected_json(fit.beyond),
            "rest": _expected_json(fit.rest),
            "curve": _curve_json(study, curves.deciding),
            "standardised_curve": _curve_json(study, curves.standardised_deciding),
            "bins": [
                {"marker": study.cut_in_units(part.middle), "n": part.rows.sum()}
                | {"observed": part.observed, "expected": part.expected}
                for part in curves.bins
            ],
            "net_benefit": fit.worth,
            "worth_using": fit.verdict,
            "any_event_benefit": fit.any_event,
            "decision_curve": fit.decision_curve,
            "terms": fit.terms,
            "tests": {"curve_varies": curves.varies},
        }
        if curves.benefit:
            keys["curves"] = _arms_json(study, [*curves.by_arm, curves.benefit])
            keys["standardised_curves"] = _arms_json(study, curves.standardised)
        return keys

    def partition(self, study: Study, fit: DecisionFit) -> Partition:
        """The groups made by the crossings of the level, or else by thirds."""
        return fit.rule if fit.rule.cuts else Partition.thirds(study.sample)

    def checked(self, study: Study, fit: DecisionFit) -> CheckedModel:
        """The model of the event from which the risks are worked out."""
        return of_curve(fit.curves.model.causes[0].smooth)

    def is_straight(self, fit: DecisionFit) -> bool:
        """Whether the curve of risk was asked to be a straight line."""
        return fit.curves.question.straight

    def inquiry(self, analysis: DecisionSettings, study: Study, fit: DecisionFit) -> Inquiry:
        """Those beyond the level against the rest, or a slope if it is never crossed."""
        claim, main, sample = self.claim(fit), fit.crossings.main, study.sample
        effect = common.of_slope(sample, bool(claim.predictive))
        if main:
            effect = common.of_sides(sample, fit.rule, fit.crossings.beyond, bool(claim.predictive))
        finder = DecisionFinder(fit.curves.question, fit.level, main.direction if main else None, claim)
        # One prevalence for all says nothing of how the groups' own risks differ.
        return Inquiry(effect, finder, may_lock=analysis.prevalence is None)

    def harm(self, study: Study, fit: DecisionFit) -> Harm | None:
        """The treatment's effect on competing events: overall, beyond the level, and in the rest."""
        return fit.harm

    def claim(self, fit: DecisionFit) -> Claim:
        """The claim that the sides differ in absolute risk or benefit, each on its own side of the level."""
        question = fit.curves.question
        level = Level(fit.level, fit.crossings.beyond, question.event_is_good)
        return Claim(predictive=question.target == "benefit", absolute=True, level=level)

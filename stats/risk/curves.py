"""All of a decision that does not depend on its level: the curves, the observed rates and the resamples."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cutlens.errors import counted
from cutlens.stats.adjustment.pooling import pooled_covariance, pooled_terms
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.calibration import RISK_TESTED_QUANTILES
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.summaries import binned
from cutlens.stats.inference import (
    Curve,
    Estimate,
    Notice,
    Term,
    Test,
    chi_square_test,
    not_estimable_notices,
)
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.risk import net_benefit
from cutlens.stats.risk.averages import Averages, average, bands
from cutlens.stats.risk.censoring import UNEVEN_CENSORING
from cutlens.stats.risk.clinical import Predicting
from cutlens.stats.risk.model import Averaged, RiskModel
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.fit import Comparisons, comparisons_along
from cutlens.stats.threshold.significance.nested import seconded

Target = Literal["risk", "benefit"]
_ENDS = (0.01, 0.99)
_POINTS = 60  # evenly spaced, and as many again at quantiles
_EVENTS_PER_BIN = 20
_MOST_BINS = 8
_CONFOUNDED = Notice(
    "curve_confounded",
    "These risks are of patients with each reading, whatever goes with it. Among patients who are alike in "
    "what is adjusted for, the risk does not clearly change with the marker, which may be only a proxy.",
)


@dataclass(frozen=True)
class RiskQuestion:
    """What is to be set against a level."""

    target: Target
    horizon: float | None  # None for a yes/no outcome
    straight: bool = False
    event_is_good: bool = False
    is_causal: bool = True  # whether a difference between the arms may be taken for the treatment's doing

    @property
    def is_only_a_gap(self) -> bool:
        """Whether a benefit is asked for, of arms that can only show an association."""
        return self.target == "benefit" and not self.is_causal

    @property
    def sign(self) -> int:
        """-1 if the event is good, else 1: it makes a benefit of the controls' risk less the treated's."""
        return -1 if self.event_is_good else 1


@dataclass(frozen=True)
class Bin:
    """Patients with neighbouring values of the marker. The lists are by arm."""

    rows: Bools
    middle: float
    observed: list[Estimate]
    expected: list[float]  # by the model, with the patients' own covariates


@dataclass(frozen=True)
class RiskCurves:
    """The risks along the marker, and all else of a decision that does not depend on its level.

    `deciding` is the risk without treatment, or the benefit, of the patients who have each reading.
    `standardised` holds the risk in each arm and then any benefit, had every reading the whole cohort's
    covariates.
    """

    question: RiskQuestion
    sample: Sample
    model: RiskModel  # behind the curves; of the first imputation, if there are any
    adjusted: RiskModel  # likewise, behind the terms
    by_arm: list[Curve]
    benefit: Curve | None
    deciding: Curve
    standardised: list[Curve]
    varies: Test
    bins: list[Bin]
    terms: tuple[Term, ...]
    comparisons: Comparisons
    notices: tuple[Notice, ...]
    stakes: net_benefit.Stakes
    resampled: net_benefit.Resampled | None
    predicted: list[Floats]  # with covariates, (imputations, rows) by the clinical and by the combined model
    # By level, as they are asked for: the decision curve is the same wherever a slider stands.
    worths: dict[float, net_benefit.Worth] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def any_event_gains(self) -> Floats:
        """(rows,): values whose mean over some patients is how far treatment lowers those patients' risk of
        any event, the competing one included."""
        sample, question = self.sample, self.question
        assert isinstance(sample.outcome, CompetingRisks)
        either, order = sample.with_outcome(sample.outcome.any_bad_event())
        gains = np.empty(sample.rows)
        models = [
            RiskModel.fit(completed, question.horizon, question.straight) for completed in either.completed
        ]
        gains[order] = np.mean([net_benefit.benefit_stakes(model, 1).gain for model in models], axis=0)
        return gains

    @property
    def standardised_deciding(self) -> Curve:
        """The standardised curve of what `deciding` shows: the risk without treatment, or the benefit."""
        return self.standardised[0 if self.question.target == "risk" else -1]


def _points(marker: Floats) -> Floats:
    """Where to work out the curves: over the bulk of the marker, and at each value there if they are few."""
    lowest, highest = np.quantile(marker, _ENDS, method="nearest")
    if lowest == highest:
        lowest, highest = marker.min(), marker.max()
    values = np.unique(marker[(marker >= lowest) & (marker <= highest)])
    if len(values) > _POINTS:
        values = np.quantile(marker, np.linspace(*_ENDS, _POINTS), method="nearest")
    return np.union1d(values, np.linspace(lowest, highest, _POINTS))


def _heights_at(places: Ints, model: RiskModel, averaged: Averaged) -> tuple[Floats, Floats]:
    """The curve at these places among its points, and the covariance of that."""
    gradient = averaged.gradient[places]
    # Points so far apart share hardly any neighbours, so the chance in who those are is independent.
    covariance = (gradient @ model.covariance) @ gradient.T + np.diag(averaged.cohort_variance[places])
    return averaged.estimate[places], covariance


def _varies(each: list[tuple[RiskModel, Averaged]], points: Floats, target: Target) -> Test:
    """Whether the curve differs between a low, a high and, unless it is a line, a middling marker value."""
    model = each[0][0]
    shares = RISK_TESTED_QUANTILES[: 2 + (model.causes[0].smooth.size > 1)]
    places = np.unique(np.searchsorted(points, np.quantile(model.sample.marker, shares, method="nearest")))
    places = places if len(places) > 1 else np.array([0, len(points) - 1])
    estimates, covariances = map(np.array, zip(*(_heights_at(places, *one) for one in each), strict=True))
    heights, covariance = estimates.mean(axis=0), pooled_covariance(estimates, covariances)
    if target == "risk":
        risk = np.clip(heights, 1e-12, 1 - 1e-12)
        hazard = -np.log1p(-risk)
        heights, slopes = np.log(hazard), 1 / ((1 - risk) * hazard)
        covariance *= np.outer(slopes, slopes)
    rises = np.diff(heights)
    statistic = rises @ np.linalg.pinv(np.diff(np.diff(covariance, axis=0), axis=1)) @ rises
    null, sample = f"The {target} is the same along the marker", model.sample.without_covariates
    test = chi_square_test(statistic, len(rises), null, "Wald test", sample.outcome.df)
    if not sample.outcome.needs_sandwich:
        return test
    scores = Ranks(sample.marker).bounded_scores
    along = np.vstack([sample.by_arm * scores**power for power in range(1, len(rises) + 1)])
    p = seconded(test.p, sample, sample.adjusters, along)
    return replace(test, p=p, method="Wald test, or a score test if that is weaker")


def population_mean(sample: Sample, values: Floats, rows: Bools) -> float:
    """The mean of `values` (rows,) in those whom these `rows` stand for; NaN if there are none."""
    weights = sample.outcome.population_weights[rows]
    return float(np.average(values[rows], weights=weights)) if rows.any() else np.nan


def _bins(models: list[RiskModel]) -> list[Bin]:
    model = models[0]
    sample, arms = model.sample, model.sample.arms
    had = sample.outcome.known_by(model.horizon)[0].sum()
    count = int(np.clip(min(had, sample.rows - had) / len(arms) // _EVENTS_PER_BIN, 3, _MOST_BINS))
    risks = np.mean([[own.own_risks(arm) for arm in range(len(arms))] for own in models], axis=0)
    bins = []
    for rows in binned(sample.marker, count):
        observed = [sample.outcome.observed_risk(rows & arm, model.horizon) for arm in arms]
        expected = [population_mean(sample, risk, rows & arm) for risk, arm in zip(risks, arms, strict=True)]
        bins.append(Bin(rows, float(np.median(sample.marker[rows])), observed, expected))
    return bins


def _terms(model: RiskModel, straight: bool) -> tuple[tuple[Term, ...], Comparisons]:
    """A line's own coefficients, or comparisons along a spline."""
    smooth, sample = model.causes[0].smooth, model.sample
    if not straight:
        comparisons = comparisons_along(smooth)
        return smooth.terms(comparisons), comparisons
    labels = (*sample.adjuster_labels, sample.marker_labels[0])
    if sample.treatment is not None:
        labels = (*labels, replace(labels[-1], role="interaction", modifier=sample.treatment_name))
    return smooth.regression.terms(labels), {}


def _short_strata(model: RiskModel) -> int:
    """How many patients are in strata whose follow-up ends before the horizon."""
    if model.horizon is None:
        return 0
    strata = [model.strata == stratum for stratum in range(model.strata.max() + 1)]
    reached = [model.sample.survival.incidence(rows).reaches(model.horizon) for rows in strata]
    return int(np.bincount(model.strata)[~np.array(reached)].sum())


def _notices(model: RiskModel, adjusted: RiskModel, straight: bool) -> Iterator[Notice]:
    event, *others = model.causes
    yield from event.outcome.scarcity_notices(adjusted.causes[0].smooth.regression.rank)
    if not straight and event.smooth.size == 1 and len(np.unique(model.sample.marker)) > 2:
        message = (
            "There are too few events to fit a flexible curve, so the marker's effect is taken to be one "
            "steady slope. If it is not, the cutoff is in the wrong place."
        )
        yield Notice("curve_simplified", message)
    if any(cause.to_horizon for cause in model.causes):
        message = "The effects change after the horizon, so the risks rest only on what happened up to it."
        yield Notice("fitted_to_horizon", message)
    if any(not cause.modelled and cause.outcome.limiting_events for cause in others):
        message = (
            "The competing events are too few to model, so every patient is given the same rate of them."
        )
        yield Notice("competing_unmodelled", message)
    if short := _short_strata(adjusted):
        risks = "risks" if model is adjusted else "standardised risks"
        message = (
            f"{counted(short, 'patient is', 'patients are')} in strata whose follow-up ends before the "
            f"horizon, so the {risks} are too low. Choose an earlier horizon, or merge those strata."
        )
        yield Notice("strata_end_early", message)


def _rivals(adjusted: list[RiskModel], question: RiskQuestion) -> list[Predicting]:
    """The clinical model and the combined one; neither without covariates."""
    if not adjusted[0].sample.has_covariates:
        return []
    sign = question.sign * (question.target == "benefit")
    return [Predicting([model.without_marker() for model in adjusted], sign), Predicting(adjusted, sign)]


def risk_curves(sample: Sample, question: RiskQuestion, resampling: Resampling) -> RiskCurves:
    """The risk in each arm, and any benefit, along the marker as measured: a reading is what is acted on.

    All is pooled over any imputations.
    """
    sample, points, each = sample.as_measured, _points(sample.marker), list[Averages]()
    for completed in (imputed := sample.completed):
        resampling.progress("Working out the risks", len(each) / len(imputed))
        each.append(average(completed, points, question.horizon, question.straight, question.sign))
    own, standardised = [one.own for one in each], [one.standardised for one in each]
    models, adjusted = [risks.model for risks in own], [risks.model for risks in standardised]
    curves, place = bands(own, points), 0 if question.target == "risk" else 2
    deciding = [(risks.model, risks.averaged[place]) for risks in own]
    if question.target == "risk":
        stakes = [net_benefit.risk_stakes(model) for model in models]
    else:
        stakes = [net_benefit.benefit_stakes(model, question.sign) for model in models]
    terms, comparisons = zip(*(_terms(model, question.straight) for model in adjusted), strict=True)
    notices = {
        notice.code: notice
        for pair in zip(models, adjusted, strict=True)
        for notice in _notices(*pair, question.straight)
    }
    is_uneven = any(one.is_uneven for one in each)
    pooled, varies = pooled_terms(terms), _varies(deciding, points, question.target)
    if sample.is_adjusted and question.target == "risk" and varies.rejects:
        alike = _varies([(risks.model, risks.averaged[0]) for risks in standardised], points, "risk")
        notices |= {} if alike.rejects else {_CONFOUNDED.code: _CONFOUNDED}
    rivals = _rivals(adjusted, question)
    return RiskCurves(
        question=question,
        sample=sample,
        model=models[0],
        adjusted=adjusted[0],
        by_arm=curves[:2],
        benefit=None if sample.treatment is None else curves[2],
        deciding=curves[place],
        standardised=bands(standardised, points),
        varies=varies,
        bins=_bins(models),
        terms=pooled,
        comparisons=comparisons[0],
        notices=(
            *notices.values(),
            *[UNEVEN_CENSORING] * is_uneven,
            *not_estimable_notices(pooled, sample.shown_names),
        ),
        stakes=net_benefit.pooled_stakes(stakes),
        resampled=net_benefit.resample(deciding, points, stakes, rivals, resampling),
        predicted=[rival.own for rival in rivals],
    )

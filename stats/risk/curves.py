"""All of a decision that does not depend on its level: the curves, the observed rates and the resamples."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.incidence import risk_band
from cutlens.stats.inference import (
    Curve,
    Estimate,
    Notice,
    Term,
    Test,
    chi_square_test,
    few_events_notices,
    not_estimable_notices,
    wald_terms,
)
from cutlens.stats.resampling import Resampling
from cutlens.stats.risk import net_benefit
from cutlens.stats.risk.model import Averaged, RiskModel
from cutlens.stats.sample import Sample
from cutlens.stats.shape.fit import Comparisons, comparisons_along
from cutlens.stats.subgroups import binned

Target = Literal["risk", "benefit"]
_ENDS = (0.01, 0.99)
_POINTS = 60  # evenly spaced, and as many again at quantiles
_TESTED_AT = (0.1, 0.9, 0.5)
_EVENTS_PER_BIN = 20
_MOST_BINS = 8


@dataclass(frozen=True)
class Question:
    """What is to be set against a level."""

    target: Target
    horizon: float | None  # None for a yes/no outcome
    straight: bool = False
    event_is_good: bool = False

    @property
    def sign(self) -> int:
        """Takes the controls' risk less that of the treated to a benefit."""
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
    """`deciding` is the risk without treatment, or the benefit."""

    question: Question
    model: RiskModel
    by_arm: list[Curve]
    benefit: Curve | None
    deciding: Curve
    varies: Test
    bins: list[Bin]
    terms: tuple[Term, ...]
    comparisons: Comparisons
    notices: tuple[Notice, ...]
    stakes: net_benefit.Stakes
    resampled: net_benefit.Resampled | None
    # By level, as they are asked for: the decision curve is the same wherever a slider stands.
    worths: dict[float, net_benefit.Worth] = field(default_factory=dict, init=False, compare=False)


def _points(marker: Floats) -> Floats:
    """Over the bulk of the marker, and at each of its values there if they are few."""
    lowest, highest = np.quantile(marker, _ENDS, method="nearest")
    if lowest == highest:
        lowest, highest = marker.min(), marker.max()
    values = np.unique(marker[(marker >= lowest) & (marker <= highest)])
    if len(values) > _POINTS:
        values = np.quantile(marker, np.linspace(*_ENDS, _POINTS), method="nearest")
    return np.union1d(values, np.linspace(lowest, highest, _POINTS))


def _varies(model: RiskModel, points: Floats, averaged: Averaged, target: Target) -> Test:
    """Whether the curve differs between a low, a high and, unless it is a line, a middling marker value."""
    shares = _TESTED_AT[: 2 + (model.causes[0].smooth.size > 1)]
    places = np.unique(np.searchsorted(points, np.quantile(model.sample.marker, shares, method="nearest")))
    places = places if len(places) > 1 else np.array([0, len(points) - 1])
    heights, gradient = averaged.estimate[places], averaged.gradient[places]
    if target == "risk":
        risk = np.clip(heights, 1e-12, 1 - 1e-12)
        hazard = -np.log1p(-risk)
        heights, gradient = np.log(hazard), gradient / ((1 - risk) * hazard)[:, None]
    rises, gradient = np.diff(heights), np.diff(gradient, axis=0)
    statistic = rises @ np.linalg.pinv((gradient @ model.covariance) @ gradient.T) @ rises
    return chi_square_test(statistic, len(rises), f"The {target} is the same along the marker", "Wald test")


def _bins(model: RiskModel) -> list[Bin]:
    sample, arms = model.sample, model.sample.arms
    had = sample.outcome.known_by(model.horizon)[0].sum()
    count = int(np.clip(min(had, sample.rows - had) / len(arms) // _EVENTS_PER_BIN, 3, _MOST_BINS))
    risks, bins = [model.own_risks(arm) for arm in range(len(arms))], []
    for rows in binned(sample.marker, count):
        observed = [sample.outcome.observed_risk(rows & arm, model.horizon) for arm in arms]
        members = [risk[rows & arm] for risk, arm in zip(risks, arms, strict=True)]
        expected = [float(member.mean()) if len(member) else np.nan for member in members]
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
    return wald_terms(labels, smooth.regression.estimates, smooth.regression.covariance), {}


def _short_strata(model: RiskModel) -> int:
    """How many patients are in strata whose follow-up ends before the horizon."""
    if model.horizon is None:
        return 0
    strata = [model.strata == stratum for stratum in range(model.strata.max() + 1)]
    reached = [model.sample.survival.incidence(rows).reaches(model.horizon) for rows in strata]
    return int(np.bincount(model.strata)[~np.array(reached)].sum())


def _notices(model: RiskModel, straight: bool) -> Iterator[Notice]:
    event, *others = model.causes
    yield from few_events_notices(event.outcome.limiting_events, event.smooth.regression.rank)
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
    if short := _short_strata(model):
        message = (
            f"{short:,} patients are in strata whose follow-up ends before the horizon, so the risks are too "
            "low. Choose an earlier horizon, or merge those strata."
        )
        yield Notice("strata_end_early", message)


def risk_curves(sample: Sample, question: Question, resampling: Resampling) -> RiskCurves:
    """For the marker as measured, since a reading is what will be acted on."""
    resampling.progress("Working out the risks", 0.0)
    model, points = RiskModel(sample.as_measured, question.horizon, question.straight), _points(sample.marker)
    averaged = model.averaged(points)
    by_arm = [risk_band(points, arm.estimate, model.errors(arm)) for arm in averaged[:2]]
    benefit, deciding, band = None, averaged[0], by_arm[0]
    stakes = net_benefit.risk_stakes(model)
    if sample.treatment is not None:
        fewer, sign = averaged[2], question.sign
        helped = Averaged(sign * fewer.estimate, sign * fewer.gradient, fewer.cohort_variance)
        benefit = Curve.wald(points, helped.estimate, model.errors(helped))
        if question.target == "benefit":
            deciding, band, stakes = helped, benefit, net_benefit.benefit_stakes(model, sign)
    terms, comparisons = _terms(model, question.straight)
    return RiskCurves(
        question=question,
        model=model,
        by_arm=by_arm,
        benefit=benefit,
        deciding=band,
        varies=_varies(model, points, deciding, question.target),
        bins=_bins(model),
        terms=terms,
        comparisons=comparisons,
        notices=(*_notices(model, question.straight), *not_estimable_notices(terms)),
        stakes=stakes,
        resampled=net_benefit.resample(model, points, deciding, stakes, resampling),
    )

"""The risk of the patients who have each reading, and its pooling over imputations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.adjustment.pooling import pooled_errors
from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Curve, widening
from cutlens.stats.outcomes.incidence import risk_band
from cutlens.stats.risk.censoring import censoring_follows_risk
from cutlens.stats.risk.model import Averaged, RiskModel
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class Risks:
    """A model, and what it gives along the marker: the risk in each arm, and then any benefit."""

    model: RiskModel
    averaged: list[Averaged]


@dataclass(frozen=True)
class Averages:
    """The risks in one sample without gaps."""

    own: Risks  # of the patients who have each reading
    standardised: Risks  # had every reading the whole cohort's covariates; its model is the adjusted one
    is_uneven: bool  # whether follow-up depends on the covariates


def _marker_alone(sample: Sample) -> Sample:
    """The sample without its covariates and strata."""
    return replace(sample.without_covariates, outcome=replace(sample.outcome, strata=None))


def _risks(model: RiskModel, points: Floats, sign: int, locally: bool = False) -> Risks:
    """The arms' risks, and their difference with the `sign` of a benefit."""
    averaged = model.averaged(points, locally)
    signed = [
        replace(fewer, estimate=sign * fewer.estimate, gradient=sign * fewer.gradient)
        for fewer in averaged[2:]
    ]
    return Risks(model, [*averaged[:2], *signed])


def average(sample: Sample, points: Floats, horizon: float | None, straight: bool, sign: int) -> Averages:
    """The risks at the `points`, in a sample without gaps. `sign` is -1 if the event is good.

    A rule on the marker alone flags patients with whatever covariates go with their reading. So without arms
    the model of the marker alone gives their risk. Arms must be compared like with like, and so must patients
    whose follow-up differs. There the adjusted risks are averaged over those near each reading.
    """
    adjusted = RiskModel.fit(sample, horizon, straight)
    own = standardised = _risks(adjusted, points, sign)
    is_uneven = sample.is_adjusted and censoring_follows_risk(adjusted)
    if sample.is_adjusted and sample.treatment is None and not is_uneven:
        own = _risks(RiskModel.fit(_marker_alone(sample), horizon, straight), points, sign)
    elif sample.is_adjusted:
        own = _risks(adjusted, points, sign, locally=True)
    return Averages(own, standardised, is_uneven)


def bands(each: Sequence[Risks], points: Floats) -> list[Curve]:
    """The curves of the risks of `each` imputation, pooled: one for each arm, and then any benefit."""
    estimates = np.array([[curve.estimate for curve in risks.averaged] for risks in each])
    errors = np.array([list(map(risks.model.errors, risks.averaged)) for risks in each])
    errors = pooled_errors(estimates, errors) * widening(each[0].model.sample.outcome.df)
    pooled = list(zip(estimates.mean(axis=0), errors, strict=True))
    return [risk_band(points, *arm) for arm in pooled[:2]] + [Curve.wald(points, *gap) for gap in pooled[2:]]

"""Does the model fit? Its shape against the alternatives, and its residuals."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.errors import CutlensError, NotEstimableError
from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import regress
from cutlens.stats.engine.residuals import Residuals, baseline_hazard, cox_residuals, proportional_hazards
from cutlens.stats.inference import Test
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.hinge_below import HINGE_BELOW
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import ThresholdFit


@dataclass(frozen=True)
class ShapeFit:
    """How well one shape fits, with a searched cutpoint counted as a parameter.

    `problem` says why a shape has no, or no reliable, fit.
    """

    name: str
    loglik: float = math.nan
    parameters: int = 0
    concordance: float = math.nan
    problem: str | None = None

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self.parameters - 2 * self.loglik


def concordance(sample: Sample, predictor: Floats) -> float:
    """The C index of a linear `predictor` (rows,), in which differences that are only rounding are ties."""
    return sample.outcome.concordance(np.round(predictor - predictor.mean(), 10))


def compare_shapes(sample: Sample, fit: ThresholdFit) -> list[ShapeFit]:
    """How well a line, both hinges, a step and the shape of `fit` each fit the marker as measured."""
    design = Design(sample, replace(fit.model, single_index=False, segmented=False))
    line = np.vstack([sample.adjusters, *(design.slopes(j) for j in range(len(sample.markers)))])
    straight = regress(sample.outcome, line)
    unstable = "a term is not estimable"
    ranking = concordance(sample, straight.beta @ line)
    problem = None if straight.estimable.all() else unstable
    shapes = [ShapeFit("straight line", straight.loglik, straight.rank, ranking, problem)]
    by_name = {shape.full_name: shape for shape in (HINGE, HINGE_BELOW, STEP, fit.model.shape)}
    for name, shape in by_name.items():
        model = shape.model(cutpoint=fit.model.cutpoint, interactions=fit.model.interactions)
        if fit.model.candidates:
            model = replace(model, candidates=fit.model.candidates, min_share=fit.model.min_share)
        try:
            rival = fit if shape == fit.model.shape else fit_threshold(sample.as_measured, model)
        except CutlensError as error:
            shapes.append(ShapeFit(name, problem=str(error)))
            continue
        predictor = rival.beta @ Design(sample, rival.model).columns(rival.nonlinear)
        parameters = len(rival.beta) + len(rival.nonlinear) * rival.model.searched
        problem = unstable if any(math.isnan(term.estimate) for term in rival.terms) else None
        shapes.append(ShapeFit(name, rival.loglik, parameters, concordance(sample, predictor), problem))
    return shapes


@dataclass(frozen=True)
class SurvivalChecks:
    """A Cox fit's centred predictor, residuals, baseline hazards and tests of proportional hazards."""

    predictor: Floats
    residuals: Residuals
    baseline: dict[int, tuple[Floats, Floats]]
    proportional: list[Test]
    proportional_overall: Test


def _columns(sample: Sample, fit: ThresholdFit) -> Floats:
    if any(math.isnan(term.estimate) for term in fit.terms):
        raise NotEstimableError(
            "A term of the model is not estimable, so its residuals would mislead. Simplify the model first."
        )
    return Design(sample, fit.model).columns(fit.nonlinear)


def survival_checks(sample: Sample, fit: ThresholdFit) -> SurvivalChecks:
    """The residuals, baseline hazards and tests of proportional hazards, with the cutpoint held."""
    columns = _columns(sample, fit)
    predictor = fit.beta @ columns
    return SurvivalChecks(
        predictor - predictor.mean(),
        cox_residuals(sample, columns, fit.beta),
        baseline_hazard(sample, columns, fit.beta),
        *proportional_hazards(sample, columns, fit.beta),
    )


def fitted_chances(sample: Sample, fit: ThresholdFit) -> Floats:
    """(rows,): each row's fitted chance of yes, with the cutpoint held at its estimate."""
    return special.expit(fit.beta @ _columns(sample, fit))

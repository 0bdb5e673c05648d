"""How well a straight line, a smooth curve and each threshold fit the same patients."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutlens.errors import CutlensError
from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Shape, ThresholdModel
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.hinge_below import HINGE_BELOW
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import ThresholdFit

_UNSTABLE = "a term is not estimable"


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
    cuts: tuple[float, ...] = ()  # of the first marker

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self.parameters - 2 * self.loglik


def _smooth_fit(name: str, sample: Sample, columns: Floats) -> ShapeFit:
    fit = regress_pooled(sample, columns)
    problem = None if fit.estimable.all() else _UNSTABLE
    return ShapeFit(name, fit.loglik, fit.rank, sample.outcome.concordance(fit.beta @ columns), problem)


def _threshold_fit(sample: Sample, fit: ThresholdFit) -> ShapeFit:
    predictor = fit.beta @ Design(sample, fit.model).columns(fit.nonlinear)
    return ShapeFit(
        name=fit.model.shape.full_name,
        loglik=fit.loglik,
        parameters=len(fit.beta) + len(fit.nonlinear) * fit.model.searched,
        concordance=sample.outcome.concordance(predictor),
        problem=_UNSTABLE if any(math.isnan(term.estimate) for term in fit.terms) else None,
        cuts=() if fit.model.single_index else fit.rule(sample).cuts,
    )


def _rival_model(shape: Shape, own: ThresholdModel) -> ThresholdModel:
    """The model of another `shape`, with the same freedom to place its cutpoint as the `own` has."""
    model = shape.model(cutpoint=own.cutpoint, interactions=own.interactions)
    return replace(model, candidates=own.candidates, min_share=own.min_share) if own.candidates else model


def compare_shapes(sample: Sample, fit: ThresholdFit | None, curve: Floats | None = None) -> list[ShapeFit]:
    """How well a line, a curve, both hinges and a step each fit the marker as measured.

    A threshold `fit`, or the columns of a `curve`, stands for its own kind. Several markers get no curve.
    """
    sample, own = sample.as_measured, fit.model if fit else STEP.model()
    design = Design(sample, replace(own, single_index=False, segmented=False))
    line = np.vstack([sample.adjusters, *(design.slopes(j) for j in range(len(sample.markers)))])
    shapes = [_smooth_fit("straight line", sample, line)]
    if len(sample.markers) == 1:
        shapes.append(
            _smooth_fit("smooth curve", sample, SmoothFit(sample).columns if curve is None else curve)
        )
    for name, shape in {shape.full_name: shape for shape in (HINGE, HINGE_BELOW, STEP, own.shape)}.items():
        try:
            rival = fit if fit and shape == own.shape else fit_threshold(sample, _rival_model(shape, own))
        except CutlensError as error:
            shapes.append(ShapeFit(name, problem=str(error)))
        else:
            shapes.append(_threshold_fit(sample, rival))
    return shapes

"""Each variable's effect alone, beside its effect with all the others."""

from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.adjustment.curved import curvature_block
from cutlens.stats.adjustment.pooling import pooled, regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.engine.firth import regress_split
from cutlens.stats.inference import Term, reported
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import ThresholdModel
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.comparison.fit import Comparisons, comparisons_along
from cutlens.stats.threshold.design import Design

Held = tuple[ThresholdModel, Floats]  # a threshold, and its nonlinear parameters


@dataclass(frozen=True)
class Variables:
    """The same terms `alone` and `together`, the marker's first. No term interacts with a treatment."""

    alone: list[Term]
    together: list[Term]
    comparisons: Comparisons  # the values that the marker's terms compare, if it is a spline


def _terms(sample: Sample, marker: Held | Comparisons | None) -> list[Term]:
    """The adjusters' terms and then the marker's: a threshold's, a spline's, or with no comparisons a
    line's. None leaves the marker out."""
    labels, columns = sample.adjuster_labels, sample.adjusters
    if isinstance(marker, tuple):
        design = Design(sample, replace(marker[0], interactions=()))
        labels, columns = design.labels_at(marker[1]), design.columns(marker[1])
    elif marker:
        return reported(SmoothFit(sample).terms(marker))
    elif marker is not None:
        labels, columns = (*labels, *sample.marker_labels), np.vstack([columns, sample.markers])
    if isinstance(marker, tuple) and not marker[0].shape.continuous:
        fit = pooled(
            [regress_split(sample, own, len(sample.adjusters)) for own in sample.completions(columns)]
        )
    else:
        fit = regress_pooled(sample, columns)
    return reported(fit.terms(labels)[sample.outcome.intercepts :])


def alone_and_together(sample: Sample, held: Held | None, is_line: bool) -> Variables:
    """Fit each covariate and the marker alone, and all together. Any strata are kept throughout.

    The marker enters as the threshold `held`, or else as a line or a spline.
    """
    sample = sample.as_measured.arms_adjusted_for
    comparisons = {} if held or is_line else comparisons_along(SmoothFit(sample))
    blocks, own = sample.covariate_blocks, len(sample.covariates) - sample.auxiliary
    alone = _terms(sample.without_covariates, held or comparisons)
    for name in dict.fromkeys(blocks[:own]):
        places = [k for k, block in enumerate(blocks) if block in (name, curvature_block(name))]
        alone += _terms(sample.with_covariates_at(places), None)
    together = _terms(sample, held or comparisons)
    return Variables(alone, [*together[own:], *together[:own]], comparisons)

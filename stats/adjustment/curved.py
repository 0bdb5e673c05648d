"""A spline for a numeric covariate that a straight line fits badly.

What a line leaves of a covariate's effect passes for the effect of any marker that goes with it. The test
is made without the marker, so it cannot favour one, and a line that fits is kept.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import KNOT_SHARES
from cutlens.stats.engine.regression import Regression
from cutlens.stats.inference import chi_square_test
from cutlens.stats.numerics.smoothing import landmarks, natural_spline
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.significance.nested import score_test


def _knots(known: Floats) -> Floats:
    distinct = np.unique(known)
    return distinct if len(distinct) <= len(KNOT_SHARES) else landmarks(known, KNOT_SHARES)


def curvature(known: Floats, points: Floats) -> Floats:
    """(columns, *points.shape): what a natural spline in the `known` values adds to a straight line.

    Each column is as high at one quartile as at the other, so the line's own coefficient remains the average
    slope between them. There is none for a covariate with only two values.
    """
    knots = _knots(known)
    if len(knots) < 3:
        return np.empty((0, *points.shape))
    ends = np.quantile(known, [0.25, 0.75])
    ends = ends if ends[0] < ends[1] else knots[[0, -1]]
    slopes = np.diff(natural_spline(knots, ends)[:-1])[:, 0] / (ends[1] - ends[0])
    return natural_spline(knots, points)[:-1] - np.multiply.outer(slopes, points - ends[0])


def curvature_block(name: str) -> str:
    """The name of the block of auxiliary terms that curve the covariate `name`."""
    return f"{name}, curvature"


def _with_curve(sample: Sample, name: str, known: Floats) -> Sample:
    place = sample.covariate_blocks.index(name)
    values = sample.covariates[place] if sample.imputations is None else sample.imputations[:, place]
    columns = np.moveaxis(curvature(known, values), 0, -2)
    return replace(sample.with_auxiliary(curvature_block(name), columns), curved=(*sample.curved, name))


def _fits(sample: Sample) -> list[Regression]:
    """The model without the marker, for the event and for any that competes with it."""
    competing = [cause for cause in sample.outcome.other_causes() if cause.limiting_events]
    by_cause = [sample, *(sample.with_outcome(cause)[0] for cause in competing)]
    return [regress_pooled(own, own.adjusters) for own in by_cause]


def _beats(spline: Regression, line: Regression) -> bool:
    return chi_square_test(2 * (spline.loglik - line.loglik), spline.rank - line.rank, "", "").rejects


def _adds(sample: Sample, trial: Sample) -> bool:
    """The same by a score test, where likelihoods are no guide."""
    return score_test(sample, sample.adjusters, trial.covariates[len(sample.covariates) :], "").rejects


def with_curves(sample: Sample, numeric: Mapping[str, Floats], always: bool) -> tuple[Sample, list[str]]:
    """The sample with a spline for each `numeric` covariate, given by its known values, if its test rejects
    the line or `always`. With it come the names of those whose spline was wanted but is not estimable.

    Each is tested with the others as lines, so their order does not matter.
    """
    lines = _fits(sample)
    wanted, unfitted = list[str](), list[str]()
    for name, known in numeric.items():
        trial = _with_curve(sample, name, known)
        added = len(trial.covariates) - len(sample.covariates)
        if not added:
            continue
        splines = _fits(trial)
        if always or (
            _adds(sample, trial) if sample.outcome.needs_sandwich else any(map(_beats, splines, lines))
        ):
            (wanted if splines[0].estimable[-added:].all() else unfitted).append(name)
    for name in wanted:
        sample = _with_curve(sample, name, numeric[name])
    return sample, unfitted

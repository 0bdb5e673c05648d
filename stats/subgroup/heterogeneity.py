"""Checks on Ma & Yin's model that do not assume it: does the effect vary, and is the marker's own effect a
line?"""

import math
from dataclasses import replace

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.calibration import LEAST_RESAMPLES
from cutlens.stats.engine.regression import regress
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Notice, Test, chi_square_test, untested
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.numerics.smoothing import spline_basis
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.step import STEP
from cutlens.stats.subgroup.semiparametric import SubgroupModel
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.significance.search_tests import NULLS, ScoreTests


def interaction_test(
    sample: Sample, model: SubgroupModel, true: TrueMarker | None, resampling: Resampling
) -> tuple[Test, float]:
    """The step model's test of interaction on the odds-ratio scale, and the cut at which it is strongest."""
    cutpoint, null = model.cutpoint, NULLS["interaction"]
    design = Design(sample, STEP.model(cutpoint=cutpoint, min_share=model.min_share))
    if cutpoint is None and not resampling.for_tests:
        return untested(null, "resampling is off"), math.nan
    if cutpoint is None and resampling.for_tests < LEAST_RESAMPLES:
        return untested(null, "there are too few resamples"), math.nan
    tests = ScoreTests(design, true)
    if cutpoint is not None:
        return tests.test("interaction", resampling), cutpoint
    try:
        largest = tests.supremum("interaction", resampling)
    except NotEstimableError:
        return untested(null, "no cutpoint leaves enough of both arms on each side"), math.nan
    return largest.test(null), float(largest.cuts[np.argmax(largest.statistics)])


def _marker_is_curved(sample: Sample) -> bool:
    """Whether a spline in the marker beats the model's straight line among the controls.

    Such a misfit would pass for a treatment effect.
    """
    controls = replace(sample, treatment=None).take(np.flatnonzero(sample.treatment == 0))
    line, curve = (
        regress(controls.outcome, np.vstack([controls.adjusters, columns]))
        for columns in (controls.marker, spline_basis(controls.marker, controls.marker))
    )
    return chi_square_test(2 * (curve.loglik - line.loglik), curve.rank - line.rank, "", "").rejects


def linearity_notices(sample: Sample) -> list[Notice]:
    """A warning if, among the controls, the marker's effect is clearly not a straight line."""
    if not _marker_is_curved(sample):
        return []
    message = (
        "Among the controls the marker's effect is not the straight line that this model assumes, so the "
        "fitted effects may mislead. Try another marker scale, or the step model."
    )
    return [Notice("marker_not_linear", message)]

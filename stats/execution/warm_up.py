"""Compile every kernel up front, so that the wait comes once and can be announced."""

from dataclasses import replace
from functools import cache

import numpy as np

from cutlens.stats.accuracy.fit import DiagnosticModel, fit_diagnostic
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.measurement_error.choice import CorrectionModel
from cutlens.stats.measurement_error.corrected_cox import fit_corrected_cox, prepare
from cutlens.stats.measurement_error.moments import Moments
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.step import STEP
from cutlens.stats.simulation.designs import ThresholdTrial
from cutlens.stats.threshold.fit import fit_threshold

NOTICE = "Compiling the numerical routines. This happens once after installing and takes about 15 seconds."


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from disk, by fitting a small simulated trial. Runs once."""
    sample = ThresholdTrial(n=100, error_sd=0.5).draw(np.random.default_rng(0)).sample(0.5)
    fit_threshold(sample, HINGE.model())
    fit_threshold(replace(sample, outcome=YesNo(sample.event)), STEP.model(cutpoint=0.0))
    fit_diagnostic(replace(sample, outcome=YesNo(sample.event)), DiagnosticModel(), Resampling(20))
    sample.outcome.concordance(sample.marker)
    fit_corrected_cox(sample, CorrectionModel())
    problem, naive, _ = prepare(sample)
    Moments.of_order(problem, 1).quadratic_and_slope(naive.point)[1]()


def is_warm() -> bool:
    """Whether `warm_up` has finished in this process."""
    return warm_up.cache_info().currsize > 0

"""Compile every kernel up front, so that the wait comes once and can be announced."""

import threading
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from cutlens.stats.accuracy.fit import DiagnosticModel, fit_diagnostic
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.measurement_error.choice import CorrectionModel
from cutlens.stats.measurement_error.corrected_cox import fit_corrected_cox, prepare
from cutlens.stats.measurement_error.moments import Moments
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.step import STEP
from cutlens.stats.simulation.designs import ThresholdTrial
from cutlens.stats.threshold.fit import fit_threshold

NOTICE = "Compiling the numerical routines. This happens once after installing, and takes 10 to 30 seconds."


def _trial() -> Sample:
    return ThresholdTrial(n=100, error_sd=0.5).draw(np.random.default_rng(0)).sample(0.5)


@cache
def warm_up_fits() -> None:
    """Compile the kernels that every fit needs, or load them from disk. Runs once."""
    fit_threshold(_trial().as_measured, HINGE.model())


@cache
def warm_up() -> None:
    """Compile every kernel, or load it from disk, by fitting a small simulated trial. Runs once."""
    warm_up_fits()
    sample = _trial()
    for shape in (HINGE, STEP):
        fit_threshold(sample.as_measured, shape.model(), Resampling(2, threads=1))
    sample.outcome.concordance(sample.marker)
    fit_threshold(sample, HINGE.model())
    fit_threshold(replace(sample, outcome=YesNo(sample.event)), STEP.model(cutpoint=0.0))
    fit_diagnostic(replace(sample, outcome=YesNo(sample.event)), DiagnosticModel(), Resampling(20))
    fit_corrected_cox(sample, CorrectionModel())
    problem, naive, _ = prepare(sample)
    Moments.of_order(problem, 1).quadratic_and_slope(naive.point)[1]()


@cache
def warm_up_behind() -> None:
    """Start `warm_up` in a thread, once. Work that needs a kernel sooner compiles it for itself."""

    def work() -> None:
        with suppress(RuntimeError):  # Python starts no more threads once it has begun to exit
            warm_up()

    threading.Thread(target=work, name="cutlens-compiling", daemon=True).start()


def can_fit() -> bool:
    """Whether `warm_up_fits` has finished in this process."""
    return warm_up_fits.cache_info().currsize > 0

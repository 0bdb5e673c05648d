"""Views beside a fit: every cutpoint at once, a quick correction, and other sizes of error."""

from dataclasses import dataclass, replace

import numpy as np

from cutlens.errors import CutlensError
from cutlens.stats.claims.rulebook import judge
from cutlens.stats.execution.resampling import Progress, Resampling
from cutlens.stats.groups.summaries import effects_by_cut
from cutlens.stats.inference import Curve, Cutpoint
from cutlens.stats.measurement_error.views import with_error_sd
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.shapes.base import ThresholdModel
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.latent.search import true_marker_density
from cutlens.stats.threshold.significance.scores import Supremum
from cutlens.stats.threshold.significance.search_tests import ScoreTests, questions

_RELIABILITIES = np.array([1, 0.97, 0.9, 0.8, 0.7, 0.6])


@dataclass(frozen=True)
class Exploration:
    """The effect and the evidence at every step cutpoint, for the marker as measured."""

    effects: list[Curve]
    suprema: dict[str, Supremum]


def explore(sample: Sample, min_share: float, resampling: Resampling) -> Exploration:
    """A step's effect at each cut and, with resampling, the tests of effect and interaction there."""
    tests = ScoreTests(Design(sample, STEP.model(min_share=min_share)))
    names = [name for name in questions(sample) if name != "nonlinearity" and resampling.for_tests]
    suprema = {name: tests.supremum(name, resampling) for name in names}
    return Exploration(effects_by_cut(sample, tests.cuts), suprema)


def calibration_preview(sample: Sample, model: ThresholdModel) -> ThresholdFit:
    """Regression calibration: the ordinary fit to each patient's expected true value. Quick, but rough."""
    refuse_excess_error(sample)
    expected = true_marker_density(sample)[1].mean
    return fit_threshold(replace(sample.as_measured, markers=expected[None]), model)


def cutpoint_by_error(
    sample: Sample, model: ThresholdModel, progress: Progress
) -> dict[float, Cutpoint | None]:
    """The cutpoint at a range of error SDs; None where the fit is refused or breaks down."""
    assert sample.error is not None
    sds = np.union1d(sample.marker.std(ddof=1) * np.sqrt(1 - _RELIABILITIES), sample.error.sd).tolist()
    cutpoints: dict[float, Cutpoint | None] = {}

    def report(stage: str, share: float) -> None:
        progress("Trying other sizes of error", (len(cutpoints) + share) / len(sds))

    for sd in sds:
        try:
            fit = fit_threshold(with_error_sd(sample, sd), model, Resampling(0, progress=report))
            cutpoints[sd] = None if judge(fit).cutoff == "not_estimable" else fit.cutpoint
        except CutlensError:
            cutpoints[sd] = None
    return cutpoints

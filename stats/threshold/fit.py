"""The one pipeline of a threshold model: any shape, searched or fixed, with or without error."""

import math
from collections.abc import Iterator, Sequence

from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.inference import Notice
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import ThresholdModel
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.latent.stages import Latent
from cutlens.stats.threshold.listed_fit import Listed
from cutlens.stats.threshold.measured import Measured
from cutlens.stats.threshold.resampling.searches import Searches
from cutlens.stats.threshold.resampling.stability import with_bootstrap, with_honest_effects
from cutlens.stats.threshold.search.listed import usable_cuts
from cutlens.stats.threshold.significance.search_tests import questions


def _interval_notices(fit: ThresholdFit, sample: Sample) -> Iterator[Notice]:
    for j, cutpoint in enumerate(fit.cutpoints):
        name = f"“{sample.shown_names[cutpoint.marker]}”"
        which = ("lower cutpoint", "upper cutpoint")[j] if fit.model.shape.cut_count > 1 else "cutpoint"
        limits = {"left": cutpoint.lower, "right": cutpoint.upper}
        if sides := " and to the ".join(side for side, limit in limits.items() if math.isinf(limit)):
            message = f"The interval for the {which} of {name} is open to the {sides}"
            yield Notice("interval_open", f"{message}: it reaches the end of the range searched.")
        elif cutpoint.searched and cutpoint.estimate in cutpoint.searched:
            message = f"The best {which} of {name} is at the end of the range searched"
            yield Notice("cutpoint_at_edge", f"{message}; a better one may lie beyond.")


def _stages(design: Design, resampling: Resampling) -> Measured | Latent:
    if not design.sample.needs_correcting:
        return Measured(design)
    return Latent(design, fit_threshold(design.sample.as_measured, design.model), resampling)


def _among_candidates(design: Design, resampling: Resampling) -> Listed:
    sample, model = design.sample, design.model
    held = [_stages(Design(sample, model.held_at(cut)), resampling) for cut in usable_cuts(design).tolist()]
    ordinary = fit_threshold(sample.as_measured, model) if sample.needs_correcting else None
    return Listed(design, held, ordinary)


def fit_threshold(
    sample: Sample, model: ThresholdModel, resampling: Resampling = OFF, only: Sequence[str] | None = None
) -> ThresholdFit:
    """Estimate, test, set against smooth curves, and resample; corrected for the sample's error, if any.

    A simulation that needs `only` some of the tests gets the same p-values, and stops there.
    """
    design = Design(sample, model)
    stages = _among_candidates(design, resampling) if model.candidates else _stages(design, resampling)
    if only is not None:
        return stages.tested(only, resampling)
    fit = stages.tested(questions(sample), resampling)
    if not model.searched:
        return stages.curves().set_against(fit, OFF)

    fit = fit.noting(*resampling.notices)
    if resampling.for_tests and len(sample.markers) == 1:
        fit = stages.curves().set_against(fit, resampling)
    return with_stability(design, fit, resampling)


def with_stability(design: Design, fit: ThresholdFit, resampling: Resampling) -> ThresholdFit:
    """A searched fit with what its bootstraps add, and the warnings about its intervals."""
    single = len(design.sample.markers) == 1
    # Each resample of a corrected fit would take as long as the fit itself.
    bootstrap = resampling.for_bootstrap and not fit.ordinary
    if bootstrap and single:
        searches = Searches(design, fit.nonlinear, resampling, ("cutpoint", "optimism", "folds"))
        fit = with_bootstrap(searches, fit)
        # An infinite effect has no optimism that could be measured.
        fit = fit if fit.penalised else with_honest_effects(searches, fit)
    elif bootstrap and design.model.interval == "bootstrap":
        fit = with_bootstrap(Searches(design, fit.nonlinear, resampling, ("cutpoint",)), fit)
    if design.model.candidates:
        return fit
    return fit.noting(*_interval_notices(fit, design.sample))

"""What resampling says of a searched cutpoint: how much it moves, and how much the search inflates its
effect."""

import math
from dataclasses import replace

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Floats
from cutlens.stats.cox.regression import regress
from cutlens.stats.inference import LEVEL, Cutpoint, Notice
from cutlens.stats.resampling import LEAST_RESAMPLES, Resampling, failure_notices
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.fitted import HonestEffect, ThresholdFit
from cutlens.stats.threshold.model import Design

_OPTIMISM_RESAMPLES = 200
_FOLDS, _REPEATS = 10, 3


def _search_again(design: Design, sample: Sample) -> tuple[Design, Floats] | None:
    again = Design(sample, design.model, design.medians)
    if sample.outcome.limiting_events == 0:
        return None
    try:
        return again, design.shape.locate(again)
    except NotEstimableError:
        return None


def with_bootstrap(design: Design, fit: ThresholdFit, resampling: Resampling) -> ThresholdFit:
    """The fit with its search repeated in resamples, and the intervals that its shape takes from those."""
    sample, count = design.sample, resampling.for_bootstrap
    size = design.shape.resample_size(sample.patients)

    def draw(rng: np.random.Generator) -> Floats | None:
        again = _search_again(design, sample.bootstrap(rng, size))
        return None if again is None else again[1][: design.cut_count]

    attempts = resampling.repeat("cutpoint", "Searching again in resamples", draw, count)
    draws = np.reshape([cuts for cuts in attempts if cuts is not None], (-1, design.cut_count))
    cutpoints = [design.shape.with_draws(design, cut, draws[:, j]) for j, cut in enumerate(fit.cutpoints)]
    fit = replace(fit, cutpoints=tuple(cutpoints), bootstrap_cutpoints=draws)
    return fit.noting(*failure_notices(count - len(draws), count, "the cutpoint"))


def percentile_interval(cutpoint: Cutpoint, draws: Floats, method: str) -> Cutpoint:
    """The central 95% of the draws, stretched to hold the estimate; open where it meets the range
    searched."""
    assert cutpoint.searched is not None
    if len(draws) < LEAST_RESAMPLES:
        return replace(cutpoint, lower=math.nan, upper=math.nan, interval="none")
    lower = min(float(np.quantile(draws, LEVEL / 2, method="lower")), cutpoint.estimate)
    upper = max(float(np.quantile(draws, 1 - LEVEL / 2, method="higher")), cutpoint.estimate)
    return replace(
        cutpoint,
        se=float(draws.std(ddof=1)),
        lower=-math.inf if lower <= cutpoint.searched[0] else lower,
        upper=math.inf if upper >= cutpoint.searched[1] else upper,
        interval=method,
    )


def _optimism(design: Design, resampling: Resampling) -> tuple[Floats, list[Notice]]:
    """How much larger each effect is in a resample than in the data, at the resample's own cutpoint."""
    sample, block = design.sample, design.threshold_block
    count = _OPTIMISM_RESAMPLES if resampling.count is None else resampling.count

    def draw(rng: np.random.Generator) -> Floats:
        again = _search_again(design, sample.bootstrap(rng))
        if again is None:
            return np.full(block.stop - block.start, np.nan)
        resampled, original = (
            regress(d.sample.outcome, d.columns(again[1])).estimates for d in (again[0], design)
        )
        return (resampled - original)[block]

    draws = np.array(resampling.repeat("optimism", "Measuring the search's optimism", draw, count))
    fitted = draws[~np.isnan(draws).any(axis=1)]
    mean = fitted.mean(axis=0) if len(fitted) > count / 2 else np.full(draws.shape[1], np.nan)
    return mean, failure_notices(count - len(fitted), count, "the optimism correction")


def _cross_validated(design: Design, resampling: Resampling) -> tuple[Floats, list[Notice]]:
    """The effects when each patient is classified by a cutpoint found without them."""
    sample, block = design.sample, design.threshold_block

    def split(rng: np.random.Generator) -> Floats:
        folds = sample.per_row(rng.permutation(sample.patients) % _FOLDS)
        terms = np.empty((design.cut_count, sample.rows))
        for fold in range(_FOLDS):
            again = _search_again(design, sample.take(np.flatnonzero(folds != fold)))
            if again is None:
                return np.full(block.stop - block.start, np.nan)
            terms[:, folds == fold] = design.shape.terms(sample.marker[folds == fold], again[1][None])[0]
        columns = np.vstack([design.fixed, *(design.modifiers[0] * term for term in terms)])
        return regress(sample.outcome, columns).estimates[block]

    draws = np.array(resampling.repeat("folds", "Cross-validating", split, _REPEATS))
    fitted = draws[~np.isnan(draws).any(axis=1)]
    mean = fitted.mean(axis=0) if len(fitted) else np.full(draws.shape[1], np.nan)
    return mean, failure_notices(_REPEATS - len(fitted), _REPEATS, "cross-validation")


def with_honest_effects(design: Design, fit: ThresholdFit, resampling: Resampling) -> ThresholdFit:
    """The fit with the threshold terms' effects as a new study would find them."""
    optimism, notices = _optimism(design, resampling)
    validated, further_notices = _cross_validated(design, resampling)
    effects = [
        HonestEffect(term.label, term.estimate, float(term.estimate - excess), float(held_out))
        for term, excess, held_out in zip(fit.terms[design.threshold_block], optimism, validated, strict=True)
    ]
    return replace(fit, honest_effects=tuple(effects)).noting(*notices, *further_notices)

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
from cutlens.stats.threshold.hinge import locate_hinge
from cutlens.stats.threshold.model import Design, HonestEffect, basis
from cutlens.stats.threshold.step import locate_step

# A step cutpoint converges at rate n, where the ordinary bootstrap fails; m = n ** 0.9 patients are drawn.
SUBSAMPLE_POWER = 0.9
_OPTIMISM_RESAMPLES = 200
_FOLDS, _REPEATS = 10, 3


def _search_again(design: Design, sample: Sample) -> tuple[Design, Floats] | None:
    again = Design(sample, design.model, design.medians)
    if sample.outcome.limiting_events == 0:
        return None
    try:
        return again, (locate_hinge if design.model.shape == "hinge" else locate_step)(again)
    except NotEstimableError:
        return None


def bootstrap_cutpoints(design: Design, resampling: Resampling) -> tuple[Floats, list[Notice]]:
    """(resamples that could be fitted, cutpoints)."""
    sample, count = design.sample, resampling.for_bootstrap
    size = round(sample.patients**SUBSAMPLE_POWER) if design.model.shape == "step" else None

    def draw(rng: np.random.Generator) -> Floats | None:
        found = _search_again(design, sample.bootstrap(rng, size))
        return None if found is None else found[1][: design.cut_count]

    found = [
        cuts
        for cuts in resampling.repeat("cutpoint", "Searching again in resamples", draw, count)
        if cuts is not None
    ]
    return np.reshape(found, (-1, design.cut_count)), failure_notices(
        count - len(found), count, "the cutpoint"
    )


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


def step_interval(sample: Sample, cutpoint: Cutpoint, draws: Floats) -> Cutpoint:
    """The SE is scaled down to n patients. The interval is not: that scaling holds only for a sharp step, and
    would make a narrow interval out of pure noise. It reaches to the next observed value, because any
    cutpoint short of that makes the same groups."""
    found = percentile_interval(cutpoint, draws, "m-out-of-n bootstrap")
    found = replace(found, se=found.se * sample.patients ** (SUBSAMPLE_POWER - 1))
    if not math.isfinite(found.upper):
        return found
    return replace(found, upper=float(sample.marker[sample.marker > found.upper].min()))


def _optimism(design: Design, resampling: Resampling) -> tuple[Floats, list[Notice]]:
    """How much larger each effect is in a resample than in the data, at the resample's own cutpoint."""
    sample, block = design.sample, design.block(0)
    count = _OPTIMISM_RESAMPLES if resampling.count is None else resampling.count

    def draw(rng: np.random.Generator) -> Floats:
        found = _search_again(design, sample.bootstrap(rng))
        if found is None:
            return np.full(len(design.modifiers[0]), np.nan)
        resampled, original = (
            regress(d.sample.outcome, d.columns(found[1])).estimates for d in (found[0], design)
        )
        return (resampled - original)[block]

    draws = np.array(resampling.repeat("optimism", "Measuring the search's optimism", draw, count))
    fitted = draws[~np.isnan(draws).any(axis=1)]
    mean = fitted.mean(axis=0) if len(fitted) > count / 2 else np.full(draws.shape[1], np.nan)
    return mean, failure_notices(count - len(fitted), count, "the optimism correction")


def _cross_validated(design: Design, resampling: Resampling) -> tuple[Floats, list[Notice]]:
    """The effects when each patient is classified by a cutpoint found without them."""
    sample, block = design.sample, design.block(0)

    def split(rng: np.random.Generator) -> Floats:
        folds = sample.per_row(rng.permutation(sample.patients) % _FOLDS)
        values = np.empty(sample.rows)
        for fold in range(_FOLDS):
            found = _search_again(design, sample.take(np.flatnonzero(folds != fold)))
            if found is None:
                return np.full(len(design.modifiers[0]), np.nan)
            values[folds == fold] = basis(design.model.shape, sample.marker[folds == fold], found[1][0])
        return regress(sample.outcome, np.vstack([design.fixed, design.modifiers[0] * values])).estimates[
            block
        ]

    draws = np.array(resampling.repeat("folds", "Cross-validating", split, _REPEATS))
    fitted = draws[~np.isnan(draws).any(axis=1)]
    mean = fitted.mean(axis=0) if len(fitted) else np.full(draws.shape[1], np.nan)
    return mean, failure_notices(_REPEATS - len(fitted), _REPEATS, "cross-validation")


def honest_effects(
    design: Design, estimates: Floats, resampling: Resampling
) -> tuple[tuple[HonestEffect, ...], list[Notice]]:
    block = design.block(0)
    optimism, notices = _optimism(design, resampling)
    validated, more = _cross_validated(design, resampling)
    parts = zip(design.labels[block], estimates[block], optimism, validated, strict=True)
    effects = tuple(
        HonestEffect(label, float(seen), float(seen - excess), float(held_out))
        for label, seen, excess, held_out in parts
    )
    return effects, notices + more

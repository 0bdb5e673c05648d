"""What resampling says of a searched cutpoint: how much it moves, and how much the search inflates its
effect."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import ERRATIC_OPTIMISM, LEAST_FITTED_SHARE, LEAST_RESAMPLES
from cutlens.stats.engine.regression import NearbyFits, regress
from cutlens.stats.execution.resampling import failure_notices
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import LEVEL, Cutpoint, IntervalKind, Notice
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import HonestEffect, ThresholdFit
from cutlens.stats.threshold.resampling.searches import FOLDS, REPEATS, STAGE, Searches

_HELD_CELLS = 10_000_000  # cutpoints times columns times rows
_ERRATIC = Notice(
    "optimism_erratic",
    "The effect is not corrected for optimism: a few resamples give effects so wild that they would decide "
    "the correction.",
)


def with_bootstrap(searches: Searches, fit: ThresholdFit) -> ThresholdFit:
    """The fit with its search repeated in resamples, and the intervals that its shape takes from those."""
    design, count = searches.design, searches.count("cutpoint")
    attempts = searches.resampling.each(STAGE, partial(searches.found, "cutpoint"), count)
    found = [nonlinear[: design.cut_count] for nonlinear in attempts if nonlinear is not None]
    draws = np.reshape(found, (-1, design.cut_count))
    fit = replace(fit, bootstrap_cutpoints=draws, one_step=searches.in_one_step)
    # A few candidates give no interval; how often each wins stands in for one.
    if not design.model.candidates:
        cutpoints = [design.shape.with_draws(design, cut, draws[:, j]) for j, cut in enumerate(fit.cutpoints)]
        fit = replace(fit, cutpoints=tuple(cutpoints))
    return fit.noting(*failure_notices(count - len(draws), count, "the cutpoint"))


def percentile_interval(cutpoint: Cutpoint, draws: Floats, kind: IntervalKind) -> Cutpoint:
    """The cutpoint with its SE and 95% interval from the `draws`; no interval if they are too few.

    That is their central 95%, stretched to hold the estimate, and open where it meets the range searched.
    """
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
        interval=kind,
    )


def _optimism(searches: Searches, fit: ThresholdFit) -> tuple[Floats, list[Notice]]:
    """How much larger each effect is in a resample than in the data, at the resample's own cutpoint."""
    design, count = searches.design, searches.count("optimism")
    block, near = design.threshold_block, fit.beta

    @lru_cache(_HELD_CELLS // (design.sample.rows * len(near)))
    def fits_at(completed: Design, nonlinear: tuple[float, ...]) -> NearbyFits:
        return NearbyFits(design.sample.outcome, completed.columns(np.array(nonlinear)), near)

    def draw(number: int) -> Floats:
        counts = searches.counts("optimism", number)
        nonlinear = searches.found("optimism", number, counts)
        if nonlinear is None:
            return np.full(block.stop - block.start, np.nan)
        # Refitted in a large study too: one step understates how far a hinge's slope moves.
        fits = fits_at(searches.completed(number), tuple(nonlinear))
        estimates = fits.in_resample(counts)
        if estimates is None:
            again = searches.resample("optimism", number)
            estimates = regress(again.sample.outcome, again.columns(nonlinear)).estimates
        return (estimates - fits.in_the_data)[block]

    resampling = (
        searches.resampling.light(design.sample.rows) if searches.in_one_step else searches.resampling
    )
    draws = np.array(resampling.each("Measuring the search's optimism", draw, count))
    fitted = draws[~np.isnan(draws).any(axis=1)]
    enough = len(fitted) > LEAST_FITTED_SHARE * count
    mean = fitted.mean(axis=0) if enough else np.full(draws.shape[1], np.nan)
    notices = failure_notices(count - len(fitted), count, "the optimism correction")
    errors = np.array([term.se for term in fit.terms[block]])
    if enough and np.any(fitted.std(axis=0) > ERRATIC_OPTIMISM * errors):
        return np.full(len(mean), np.nan), [*notices, _ERRATIC]
    return mean, notices


def _cross_validated(searches: Searches) -> tuple[Floats, list[Notice]]:
    """The effects when each patient is classified by a cutpoint found without them."""
    design = searches.design
    sample, block = design.sample, design.threshold_block

    def split(repeat: int) -> Floats:
        terms = np.empty((design.cut_count, sample.rows))
        for number in range(repeat * FOLDS, (repeat + 1) * FOLDS):
            checkpoint()
            counts = searches.counts("folds", number)
            nonlinear, held_out = searches.found("folds", number, counts), counts == 0
            if nonlinear is None:
                return np.full(block.stop - block.start, np.nan)
            terms[:, held_out] = design.shape.terms(sample.marker[held_out], nonlinear[None])[0]
        columns = np.vstack([design.fixed, *(design.modifiers[0] * term for term in terms)])
        return regress_pooled(sample, columns).estimates[block]

    draws = np.array(searches.resampling.each("Cross-validating", split, REPEATS))
    fitted = draws[~np.isnan(draws).any(axis=1)]
    mean = fitted.mean(axis=0) if len(fitted) else np.full(draws.shape[1], np.nan)
    return mean, failure_notices(REPEATS - len(fitted), REPEATS, "cross-validation")


def with_honest_effects(searches: Searches, fit: ThresholdFit) -> ThresholdFit:
    """The fit with the threshold terms' effects as a new study would find them."""
    optimism, notices = _optimism(searches, fit)
    validated, further_notices = _cross_validated(searches)
    terms = fit.terms[searches.design.threshold_block]
    effects = [
        HonestEffect(term.label, term.estimate, float(term.estimate - excess), float(held_out))
        for term, excess, held_out in zip(terms, optimism, validated, strict=True)
    ]
    return replace(fit, honest_effects=tuple(effects)).noting(*notices, *further_notices)

"""Ma & Yin's bootstrap of the cutpoint at which their score peaks. It serves to repeat the paper's tables."""

import math
from collections.abc import Callable

import numpy as np

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.engine.regression import regress
from cutlens.stats.execution.resampling import Resampling, failure_notices
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Cutpoint, Notice
from cutlens.stats.sample import Sample
from cutlens.stats.subgroup.estimation import solve_constant
from cutlens.stats.subgroup.score_profile import SCORE_CELLS, ScoreProfile
from cutlens.stats.subgroup.semiparametric import Trial
from cutlens.stats.threshold.resampling.searches import STAGE
from cutlens.stats.threshold.resampling.stability import percentile_interval


def _in_one_step(profile: ScoreProfile, counts: Callable[[int], Ints], resampling: Resampling) -> Floats:
    """The best cut of each bootstrap resample, whose `counts` of each row are asked for by its number.

    No null model is refitted: the efficient scores already hold its first-order change.
    """
    rows = len(profile.trial.treatment)
    parts = np.empty((3, len(profile.cuts), rows), dtype=np.float32)
    for k, blend in enumerate(profile.blend.astype(profile.efficient.dtype)):
        efficient, squares = blend @ profile.efficient, np.square(blend @ profile.if_treated)
        parts[:, k] = efficient, np.square(efficient), squares / max(squares.sum(), 1e-30)
    flat, count, size = parts.reshape(-1, rows).T, resampling.for_bootstrap, max(1, SCORE_CELLS // rows)
    best = []
    for first in range(0, count, size):
        checkpoint()
        resampling.progress(STAGE, first / count)
        weights = np.array([counts(k) for k in range(first, min(first + size, count))], np.float32)
        totals, variance, growth = np.hsplit(weights @ flat, 3)
        variance = np.maximum(variance, growth * profile.least_variance)
        comparable = (profile.least_variance > profile.floor) & (variance > 0)
        best += profile.cuts[np.argmax(totals**2 / np.where(comparable, variance, np.inf), axis=1)].tolist()
    return np.array(best)


def _leans_on_one_reading(sample: Sample) -> bool:
    columns = np.vstack([np.ones(sample.rows), sample.marker, sample.covariates])
    line = regress(sample.outcome, columns)
    return line.is_frail(sample.outcome.score_parts(columns, line.beta @ columns).typical, slice(1, 2))


def searched_again(profile: ScoreProfile, resampling: Resampling) -> Floats:
    """The best cut in each bootstrap resample; NaN where the search fails."""
    trial, sample = profile.trial, profile.trial.sample

    def counts(number: int) -> Ints:
        return sample.draw_counts(resampling.stream("cutpoint", number))

    def refitted(number: int) -> float:
        drawn = sample.repeated(counts(number))
        if not np.ptp(drawn.marker) or not drawn.outcome.limiting_events:
            return math.nan
        again = Trial(drawn, trial.model)
        null = solve_constant(again, False)
        return math.nan if null.failure else ScoreProfile(again, null, profile.cuts).best

    large = resampling.takes_one_step(sample.patients, sample.outcome.limiting_events)
    if large and not _leans_on_one_reading(sample):
        return _in_one_step(profile, counts, resampling)
    return np.array(resampling.light(sample.rows).each(STAGE, refitted, resampling.for_bootstrap))


def bootstrap_cutpoint(
    profile: ScoreProfile, cutpoint: Cutpoint, resampling: Resampling
) -> tuple[Cutpoint, list[Notice]]:
    """The cutpoint with its bootstrap SE and percentile interval, and a warning if resamples failed."""
    draws = searched_again(profile, resampling)
    failed = np.isnan(draws)
    notices = failure_notices(int(failed.sum()), len(draws), "the cutpoint")
    return percentile_interval(cutpoint, draws[~failed], "bootstrap"), notices

"""A screen: each marker's best split in its own complete rows, its effect, and the false discovery rate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import special

from cutlens.stats import tolerances
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.calibration import (
    SCREEN_INFINITE_VARIANCE,
    SCREEN_LEAST_EVENTS,
    SCREEN_LEAST_PRESENT_SHARE,
)
from cutlens.stats.engine import kernels
from cutlens.stats.engine.regression import refuse_collinear, regress
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import NO_ESTIMATE, Estimate
from cutlens.stats.numerics.decimals import short_cut, without_arithmetic_noise
from cutlens.stats.sample import Sample
from cutlens.stats.screen.null import Null, fit_null
from cutlens.stats.screen.scan import scan
from cutlens.stats.screen.tails import SplitTails

_CELLS_AT_ONCE = 50_000

# Some markers' values in the sample's order, or why each cannot be read.
Reader = Callable[[slice], list[Floats | str]]


@dataclass(frozen=True)
class Screened:
    """One marker at its best split. The effect is a log ratio: of high against low, or of the interaction."""

    n: int
    n_high: int
    cutpoint: float
    next_value: float  # the lowest reading above it
    signed_statistic: float
    p: float
    effect: Estimate
    trend: float  # a standardised score
    q: float = math.nan
    trend_q: float = math.nan

    @property
    def stated(self) -> float:
        """The cutpoint as an analysis of this marker would state it."""
        return short_cut(self.cutpoint, self.cutpoint, self.next_value)

    @property
    def uncorrected_p(self) -> float:
        """The two-sided p-value of the split, as if the cutoff had been fixed in advance."""
        return float(2 * special.ndtr(-abs(self.signed_statistic)))

    @property
    def trend_p(self) -> float:
        """The two-sided p-value of a straight line in the marker's ranks."""
        return float(2 * special.ndtr(-abs(self.trend)))


class _MarkerSearch:
    def __init__(self, sample: Sample, interaction: bool, min_share: float) -> None:
        self.sample, self.interaction, self.min_share = sample, interaction, min_share
        self.null = fit_null(sample, interaction)
        self.tails = SplitTails(self.null.scores, self.null.classes)

    def _own_rows(self, values: Floats, present: Bools) -> tuple[Sample, Null] | str:
        """The marker's patients and their null model, or why it cannot be screened."""
        if present.sum() < SCREEN_LEAST_PRESENT_SHARE * len(values):
            return f"mostly missing: in {np.sum(~present):,} of {len(values):,} patients"
        values, sample = values[present], self.sample
        if not np.ptp(values):
            return "constant: every patient has the same value"
        if not present.all():
            sample = sample.take(np.flatnonzero(present))
        if sample.outcome.limiting_events < SCREEN_LEAST_EVENTS:
            return (
                f"fewer than {SCREEN_LEAST_EVENTS} {sample.outcome.counted}s among the patients who have it"
            )
        if not self.interaction:
            return sample, self.null if present.all() else fit_null(sample, False)
        if not all(sample.event[arm].any() for arm in sample.arms):
            return f"an arm has no {sample.outcome.counted}s among those who have it"
        return sample, fit_null(sample, True, values)

    def _effect(self, sample: Sample, null: Null, high: Bools) -> Estimate:
        """The split's log ratio, adjusted as the test is. Not estimable if one side has no events."""
        split = (
            [high, high * sample.treatment] if sample.treatment is not None and self.interaction else [high]
        )
        columns = np.vstack([null.columns, *split], dtype=float)
        if sample.outcome.needs_sandwich:
            return regress(sample.outcome, columns).terms(sample.marker_labels, slice(-1, None))[0].limits
        size = len(columns)
        beta, information = np.append(null.beta, np.zeros(len(split))), np.empty((size, size))
        layout, expected = sample.outcome.layout, np.empty(sample.rows)
        _, status = kernels.newton(layout, columns, beta, tolerances.TIGHT, information, expected)
        variance = np.linalg.inv(information + tolerances.RIDGE * sample.rows * np.eye(size))[-1, -1]
        if status == kernels.FAILED or not 0 < variance < SCREEN_INFINITE_VARIANCE:
            return NO_ESTIMATE
        return Estimate.wald(beta[-1], math.sqrt(variance))

    def _unsplittable(self, values: Floats) -> str:
        commonest = np.unique(values, return_counts=True)[1].max() / len(values)
        if commonest > 1 - 2 * self.min_share:
            return f"unsplittable: {commonest:.0%} share one value, and each side needs {self.min_share:.0%}"
        if self.interaction:
            counted = self.sample.outcome.counted
            return f"unsplittable: no split leaves enough {counted}s on each side to compare the arms"
        return "unsplittable: no split tells more than the covariates do"

    def batch(self, markers: Sequence[Floats | str]) -> list[Screened | str]:
        """Screen these markers: for each, its result or the reason that it has none."""
        results: dict[int, Screened | str] = {}
        usable: dict[int, tuple[Floats, Sample, Null]] = {}
        for k, values in enumerate(markers):
            checkpoint()
            if isinstance(values, str):
                results[k] = values
                continue
            values = without_arithmetic_noise(values)
            own = self._own_rows(values, ~np.isnan(values))
            if isinstance(own, str):
                results[k] = own
            else:
                usable[k] = values, *own
        if usable:
            columns, _, nulls = zip(*usable.values(), strict=True)
            scanned = scan(np.array(columns), nulls, self.tails, self.min_share)
        for place, (k, (values, sample, null)) in enumerate(usable.items()):
            values, cut = values[~np.isnan(values)], float(scanned.cuts[place])
            if math.isnan(cut):
                results[k] = self._unsplittable(values)
                continue
            results[k] = Screened(
                n=sample.rows,
                n_high=int(np.sum(values > cut)),
                cutpoint=cut,
                next_value=float(values[values > cut].min()),
                signed_statistic=float(scanned.statistics[place]),
                p=float(scanned.p[place]),
                effect=self._effect(sample, null, values > cut),
                trend=float(scanned.trends[place]),
            )
        return [results[k] for k in range(len(markers))]


def _with_rates(results: list[Screened | str]) -> list[Screened | str]:
    """The results with Benjamini & Hochberg's q, over the markers that were tested."""
    tested = {k: result for k, result in enumerate(results) if isinstance(result, Screened)}
    if not tested:
        return results
    p_values = np.array([(result.p, result.trend_p) for result in tested.values()])
    rates = dict(zip(tested, scipy.stats.false_discovery_control(p_values, axis=0).tolist(), strict=True))
    rated = {k: replace(tested[k], q=q, trend_q=trend_q) for k, (q, trend_q) in rates.items()}
    return [rated.get(k, result) for k, result in enumerate(results)]


def screen_markers(
    sample: Sample, read: Reader, count: int, interaction: bool, min_share: float, resampling: Resampling
) -> list[Screened | str]:
    """For each of `count` markers, its result or the reason that it has none. Nothing here is random."""
    refuse_collinear(sample.outcome, sample.adjusters, sample.adjuster_labels)
    search, size = _MarkerSearch(sample, interaction, min_share), max(1, _CELLS_AT_ONCE // sample.rows)

    def work(index: int) -> list[Screened | str]:
        return search.batch(read(slice(index * size, (index + 1) * size)))

    done = resampling.light(sample.rows).each("Screening the markers", work, math.ceil(count / size))
    return _with_rates([result for batch in done for result in batch])

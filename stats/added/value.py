"""How much better patients are ranked with the marker than by the covariates alone.

Each concordance is corrected by Harrell's bootstrap: a resample's model is scored in that resample and in the
data, and the mean difference is taken off.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cutlens.errors import CutlensError
from cutlens.stats.added.models import Curved, Cut, Fitted, Split
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.calibration import GAIN_EVENTS_PER_TERM, LEAST_RESAMPLES, USEFUL_GAIN
from cutlens.stats.engine.concordance import concordances
from cutlens.stats.execution.resampling import Resampling, failure_notices
from cutlens.stats.inference import LEVEL, Estimate, Notice, Test, widening
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import ThresholdModel
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.listed import best_listed, usable_cuts

Size = Literal["untested", "none", "unknown", "slight", "unclear", "useful"]
Uncorrected = Literal["", "not_resampled", "too_few_events"]

_RESAMPLES, _FEWEST_RESAMPLES = 200, 50
# Optimism and its Monte Carlo error shrink as a study grows, so beyond this many patients fewer will do.
_PATIENTS_FOR_ALL_RESAMPLES = 2000
_CELLS_AT_ONCE = 70_000
_CUTS = 50


@dataclass(frozen=True)
class Score:
    """One model's concordance as it appears, and as other patients would find it."""

    apparent: float
    corrected: float  # NaN if it could not be corrected
    gain: Estimate  # over the clinical model; if not corrected, the apparent one with no interval

    @property
    def best_guess(self) -> float:
        """The corrected concordance or, failing that, the apparent one."""
        return self.apparent if math.isnan(self.corrected) else self.corrected


@dataclass(frozen=True)
class AddedValue:
    """The clinical model, and the same with the marker as a curve or cut in two. `test` is the marker's."""

    test: Test
    clinical: Score
    combined: Score
    cut: Score | None  # None if the marker cannot be split
    split: Split | None
    price: Estimate  # of cutting: the curve's concordance less the cut's
    is_bent: bool  # whether the curve is a spline, and not a line
    resamples: int
    uncorrected: Uncorrected  # why, if the concordances are
    notices: tuple[Notice, ...]

    @property
    def size(self) -> Size:
        """Whether the marker adds anything and, apart from that, whether it is enough to be of use."""
        gain = self.combined.gain
        if math.isnan(self.test.p):
            return "untested"
        if not self.test.rejects:
            return "none"
        if math.isnan(gain.lower):
            return "unknown"
        if gain.lower > 0 and gain.estimate >= USEFUL_GAIN:
            return "useful"
        return "slight" if gain.upper < USEFUL_GAIN else "unclear"


def best_split(sample: Sample, model: ThresholdModel | None = None, cut: float = math.nan) -> Split | None:
    """The best split in two that a step `model` allows, unless its `cut` is known. None if there is none."""
    model = model or STEP.model()
    if len(sample.markers) > 1:
        return None
    if model.cutpoint is not None:
        return Split(model.cutpoint, np.array([model.cutpoint]))
    design = Design(sample.as_measured, model)
    try:
        among = usable_cuts(design) if model.candidates else STEP.candidates(sample, model.min_share)
        if math.isnan(cut):
            cut = float((best_listed(design) if model.candidates else STEP.locate(design))[0])
    except CutlensError:
        return None
    return Split(cut, thin(among, _CUTS))


def _resample_count(sample: Sample, resampling: Resampling) -> int:
    usual = np.clip(
        _RESAMPLES * _PATIENTS_FOR_ALL_RESAMPLES // sample.patients, _FEWEST_RESAMPLES, _RESAMPLES
    )
    count = int(usual) if resampling.count is None else resampling.count
    return count if resampling.intervals and count >= LEAST_RESAMPLES else 0


class _Models:
    """The models that are compared, in one sample without gaps."""

    def __init__(self, sample: Sample, split: Split | None, straight: bool) -> None:
        self.sample, clinical = sample, Fitted(sample, np.empty((0, sample.rows)))
        self.curved = Curved(sample, straight)
        with_marker: list[Curved | Cut] = [self.curved, *([Cut(sample, clinical, split)] if split else [])]
        self._all: list[Fitted | Curved | Cut] = [clinical, *with_marker]
        fits = [clinical, *(model.chosen for model in with_marker)]
        self.apparent = [sample.outcome.concordance(fit.predictor) for fit in fits]

    def scored(self, counts: Floats) -> Floats:
        """(models, 2, resamples): the concordance of each resample's models, in the data and in itself."""
        pairs, unit = self.sample.outcome.pairs, self.sample.outcome.unit
        return np.array([concordances(pairs, model.predictors(counts) / unit, counts) for model in self._all])


def _bootstrap(each: list[_Models], count: int, resampling: Resampling) -> Floats:
    """`_Models.scored` in `count` resamples, which the imputations share between them."""
    sample = each[0].sample
    batches = min(max(math.ceil(count * sample.rows / _CELLS_AT_ONCE / len(each)), 1) * len(each), count)
    sizes = [len(batch) for batch in np.array_split(np.arange(count), batches)]

    def work(index: int) -> Floats:
        rng = resampling.stream("added_value", index)
        counts = np.array([sample.draw_counts(rng) for _ in range(sizes[index])], dtype=float)
        return each[index % len(each)].scored(counts)

    return np.concatenate(resampling.each("Measuring what the marker adds", work, batches), axis=2)


def _around(estimate: float, draws: Floats, df: float) -> Estimate:
    """The `estimate` with an interval as wide as its `draws` are spread. A small gain is skewed upwards, so
    each side is the longer of the normal one and that between the draws' percentiles."""
    low, middle, high = np.quantile(draws, [LEVEL / 2, 0.5, 1 - LEVEL / 2]).tolist()
    normal = Estimate.wald(estimate, widening(df) * float(np.std(draws, ddof=1)))
    return Estimate(
        estimate, min(normal.lower, estimate + low - middle), max(normal.upper, estimate + high - middle)
    )


def added_value(
    sample: Sample, test: Test, split: Split | None, straight: bool, resampling: Resampling
) -> AddedValue:
    """What the markers, as measured, add to the sample's covariates and any treatment."""
    each = [_Models(own, split, straight) for own in sample.as_measured.completed]
    apparent = np.mean([models.apparent for models in each], axis=0)
    count, terms = _resample_count(sample, resampling), each[0].curved.chosen.regression.rank
    uncorrected: Uncorrected = "" if count else "not_resampled"
    if sample.outcome.limiting_events < GAIN_EVENTS_PER_TERM * (terms - sample.outcome.intercepts):
        uncorrected, count = "too_few_events", 0
    optimism, own, failed = np.zeros(len(apparent)), None, 0
    if count:
        scored = _bootstrap(each, count, resampling)
        scored = scored[..., ~np.isnan(scored).any(axis=(0, 1))]
        own, failed = scored[:, 1], count - scored.shape[2]
        optimism = np.mean(own - scored[:, 0], axis=1)
    corrected = apparent - optimism

    def lead(model: int, over: int) -> Estimate:
        estimate = float(corrected[model] - corrected[over])
        return (
            Estimate.wald(estimate, math.nan)
            if own is None
            else _around(estimate, own[model] - own[over], sample.outcome.df)
        )

    clinical, combined, *cut = (
        Score(float(apparent[k]), float(corrected[k]) if count else math.nan, lead(k, 0))
        for k in range(len(apparent))
    )
    return AddedValue(
        test=test,
        clinical=clinical,
        combined=combined,
        cut=cut[0] if cut else None,
        split=split,
        price=lead(1, 2) if cut else Estimate.wald(math.nan, math.nan),
        is_bent=2 * sum(models.curved.is_bent for models in each) > len(each),
        resamples=count - failed,
        uncorrected=uncorrected,
        notices=tuple(failure_notices(failed, count, "the gain in concordance")),
    )

"""The effect that each kind of finding asks the groups about."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.assumptions import fences
from cutlens.stats.by_group.finder import Common
from cutlens.stats.by_group.shape_finders import ThresholdFinder
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Label
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.fitted import ThresholdFit

# The bases are named functions, so that a result can be pickled.


def _threshold(finder: ThresholdFinder, cut: float, sample: Sample) -> Floats:
    return finder.sides_at(sample.marker, np.array(cut))


def _sides(split: Partition, chosen: tuple[bool, ...], sample: Sample) -> Floats:
    return 1.0 * np.array(chosen)[split.sides(sample)][None]


def _line(ends: tuple[float, float], sample: Sample) -> Floats:
    return np.clip(sample.marker, *ends)[None]


def of_threshold(fit: ThresholdFit, predictive: bool) -> Common:
    """The step, or the slope, at the fit's cutpoint."""
    cut = fit.cutpoint.estimate
    return Common(
        partial(_threshold, ThresholdFinder(fit.model), cut), fit.threshold_term.label, predictive, cut
    )


def of_sides(sample: Sample, split: Partition, chosen: tuple[bool, ...], predictive: bool) -> Common:
    """The `chosen` sides of a partition against the rest; of a single cut, always the high side."""
    is_single = len(split.cuts) == 1
    chosen = (False, True) if is_single else chosen
    label = Label("marker", sample.marker_names[0], marker=0)
    common = Common(
        partial(_sides, split, chosen), label, predictive, split.cuts[0] if is_single else math.nan
    )
    return replace(common, split=split, chosen=chosen)


def of_slope(sample: Sample, predictive: bool) -> Common:
    """A straight line in the marker, with any extreme readings drawn in."""
    return Common(partial(_line, fences(sample.marker)), sample.marker_labels[0], predictive)

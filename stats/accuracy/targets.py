"""The cutoff that meets a target sensitivity or specificity: in these patients, and in the next."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from cutlens.stats.calibration import LEVEL
from cutlens.stats.outcomes.classification import Roc

Measure = Literal["sensitivity", "specificity"]
_SLACK = 1e-9  # of a patient


def assured_count(patients: int, target: float) -> int | None:
    """How many of these cases, or controls, a cutoff must get right to meet the `target` with 95% confidence.

    A cutoff that keeps all from the k-th lowest of n has a true share that is Beta(n - k + 1, k), whatever
    the distribution, and ties only help (Wilks 1941). None if even all of them would not do.
    """
    counts = np.arange(1, patients + 1)
    enough = counts[special.betainc(counts, patients - counts + 1, target) <= LEVEL]
    return int(enough[0]) if len(enough) else None


def patients_needed(target: float) -> float:
    """The fewest cases, or controls, with which any cutoff can be assured; infinite for a target of 100%."""
    return math.ceil(math.log(LEVEL) / math.log(target)) if target < 1 else math.inf


def _cut_keeping(curve: Roc, measure: Measure, patients: int, count: int | None) -> float | None:
    """The boldest cut that gets `count` of the `patients` right, with someone on each side; else None."""
    if count is None:
        return None
    places = np.flatnonzero(getattr(curve, measure)[:-1] * patients > count - 0.5)
    if not len(places):
        return None
    falls_with_the_cut = (measure == "sensitivity") == curve.high_is_positive
    return float(curve.cuts[places[-1 if falls_with_the_cut else 0]])


@dataclass(frozen=True)
class Aim:
    """A target, and the cuts that meet it, on the model's scale. A cut is None where no reading gives one."""

    measure: Measure
    target: float
    patients: int  # the cases for a sensitivity, and the controls for a specificity
    cut: float | None  # in these patients
    assured: float | None  # in the next, with 95% confidence

    @property
    def is_short_of_patients(self) -> bool:
        """Whether no cutoff can be assured for want of patients, rather than of a reading beyond them."""
        return self.patients < patients_needed(self.target)


def aim_at(curve: Roc, measure: Measure, target: float, patients: int) -> Aim:
    """The usual and the assured cut for a `target` of this `measure`, which rests on so many `patients`."""
    counts = math.ceil(target * patients - _SLACK), assured_count(patients, target)
    usual, assured = (_cut_keeping(curve, measure, patients, count) for count in counts)
    return Aim(measure, target, patients, usual, assured)

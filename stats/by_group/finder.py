"""How an analysis finds its cutoff again, in some of the patients."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.by_group.effects import Basis
from cutlens.stats.by_group.places import Places
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Curve, Cutpoint, Label, Test
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.threshold.fitted import HonestEffect

F = TypeVar("F")
_POINTS = 80
DRAWN_QUANTILES = (0.025, 0.975)


@dataclass(frozen=True)
class Own(Generic[F]):
    """What one group's own analysis found."""

    sample: Sample
    fit: F
    cutpoint: Cutpoint | None
    is_shown: bool  # whether the marker clearly matters in this group
    cut: float = math.nan  # for a rule: infinite to put all on one side, and NaN to leave it the common one
    remark: str = "none"  # what to say in place of a cutpoint


@dataclass(frozen=True)
class Compared:
    """The test of whether the groups' cutoffs differ; and their profiles, if a threshold was searched for."""

    test: Test
    places: Places | None = None


@dataclass(frozen=True)
class Common:
    """What the analysis of all the patients found, as one effect that each group can be asked about."""

    basis: Basis
    label: Label
    predictive: bool
    cut: float = math.nan  # NaN unless the effect is that of a single cutoff
    split: Partition | None = None  # if the effect is that of some `chosen` sides against the rest
    chosen: tuple[bool, ...] = ()


class Finder(ABC, Generic[F]):
    """The base of each kind of cutoff. A sample that it cannot analyse raises a `CutlensError`."""

    noun: ClassVar[str] = "cutoff"

    @property
    def least_shown(self) -> int:
        """In how many groups the marker must matter, for their cutoffs to be said to differ."""
        return 2

    @abstractmethod
    def own(self, sample: Sample, resampling: Resampling) -> Own[F]:
        """One group's cutoff, with its interval."""

    @abstractmethod
    def compare(self, together: Sample, owns: Sequence[Own[F]], resampling: Resampling) -> Compared:
        """Test whether the cutoffs of two or more groups differ, allowing for their searches."""

    def locate(self, sample: Sample) -> float:
        """The cutoff alone, as quickly as it can be had; NaN if there is none."""
        return math.nan

    def sides_at(self, marker: Floats, cuts: Floats) -> Floats:
        """(columns, rows): the effect's `Basis`, if each row has the cut in `cuts`."""
        return 1.0 * (marker > cuts)[None]

    def honest(self, own: Own[F], resampling: Resampling) -> tuple[HonestEffect, ...]:
        """The effects at a group's own cutoff, with the search's optimism taken out; empty if it has none."""
        return ()

    def agree(self, owns: Sequence[Own[F]], predictive: bool) -> bool:
        """Whether one rule can hold these groups' cutoffs: whether none points the other way."""
        return True

    def curve(self, own: Own[F], predictive: bool) -> Curve:
        """A group's curve, as a spline is `drawn`, unless this kind of cutoff is read off another."""
        return drawn(SmoothFit(own.sample), predictive)


@dataclass(frozen=True)
class Inquiry:
    """What to ask of the groups: about the `common` effect, and for cutoffs of their own.

    `finder` is that of the analysis of all the patients, if it has a cutoff. `choose` lets the groups' own
    samples ask for another. Cutoffs that differ make a rule only if `may_lock`.
    """

    common: Common
    finder: Finder | None
    may_lock: bool = True
    choose: Callable[[Sequence[Sample], Resampling], Finder | None] | None = None


def drawn(smooth: SmoothFit, predictive: bool) -> Curve:
    """The log ratio along the marker: of the treatment if `predictive`, and else against the median."""
    lowest, highest = np.quantile(smooth.values, DRAWN_QUANTILES)
    grid = np.linspace(lowest, highest, _POINTS)
    return smooth.of_treatment(grid) if predictive else smooth.against(grid, smooth.median)

"""A fitted threshold model."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import FLAWLESS_SPLIT_EVENTS, OVERWHELMING_LEAD
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Cutpoint, Label, Notice, Term, Test, find_term
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Profile, Surface, ThresholdModel
from cutlens.stats.threshold.slopes import Slopes
from cutlens.stats.tolerances import FLAWLESS

LatentPenalty = Literal["ridge", "firth"]


@dataclass(frozen=True)
class HonestEffect:
    """One term's effect as it appears, and with the optimism of the search taken out (log scale)."""

    label: Label
    apparent: float
    corrected: float
    cross_validated: float


@dataclass(frozen=True)
class Rivals:
    """The log-likelihoods of the smooth curves that a threshold is set against."""

    line: float
    monotone: float  # the best curve of one coefficient, the straight line among them
    flexible: float  # a spline, which can also turn
    spare: int  # how many more parameters the spline has than the threshold
    limiting_events: int

    def lose_to_perfect_split(self, loglik: float) -> bool:
        """Whether a step with this `loglik`, and an infinite effect, holds up against them.

        The spline, and the tests built on it, can follow such a step by running away, so they are no guide.
        If the step foretells every outcome, so does a curve that is steep enough, and only numbers tell.
        """
        is_flawless = loglik > -FLAWLESS and self.limiting_events >= FLAWLESS_SPLIT_EVENTS
        return is_flawless or loglik > self.monotone + OVERWHELMING_LEAD

    def spline_beats(self, loglik: float, spare: int) -> bool:
        """Whether the spline beats `loglik` by more than its `spare` parameters would by chance, at 5%."""
        return bool(2 * (self.flexible - loglik) > special.chdtri(spare, LEVEL))


@dataclass(frozen=True)
class HeldFit:
    """The coefficients with the first cutpoint held at `cut`, and their covariance given that."""

    cut: float
    estimates: Floats
    covariance: Floats


@dataclass(frozen=True)
class ThresholdFit:
    """A fitted threshold model, with its tests and what resampling adds.

    `beta` and `nonlinear` are as `Design` takes them. A fixed cutpoint has no `profiles`.
    """

    model: ThresholdModel
    terms: tuple[Term, ...]
    beta: Floats
    nonlinear: Floats
    covariance: Floats  # of beta and, for a searched hinge, then the nonlinear parameters
    cutpoints: tuple[Cutpoint, ...]
    profiles: tuple[Profile, ...]
    loglik: float
    notices: tuple[Notice, ...]
    tests: dict[str, Test] = field(default_factory=dict)
    index_weights: tuple[Term, ...] = ()
    slopes: tuple[Slopes, ...] = ()  # of a segmented hinge
    # Of a measurement's terms, if its spread were even and the cutpoint known: the textbook's errors.
    least_squares_se: tuple[float, ...] = ()
    tied_cutpoints: tuple[float, ...] = ()
    rivals: Rivals | None = None  # set where the tests were run
    log_rank_cutpoint: float = np.nan
    surface: Surface | None = None
    bootstrap_cutpoints: Floats | None = None  # (resamples, cutpoints)
    one_step: bool = False  # whether the resamples were searched without refits
    honest_effects: tuple[HonestEffect, ...] = ()
    penalised: bool = False  # whether the terms are Firth's, since the split is perfect
    candidate_fits: tuple["ThresholdFit", ...] = ()  # held at each of the user's candidates that was tried
    untried: dict[float, str] = field(default_factory=dict)  # the others, with the reasons
    ordinary: "ThresholdFit | None" = None  # for a fit corrected for error, the one that ignores it
    path: tuple[HeldFit, ...] = ()  # and, if it was searched, its fits along the profile
    latent_penalty: LatentPenalty | None = None  # and what kept its effect finite, short of a perfect split

    @property
    def cutpoint(self) -> Cutpoint:
        """The first cutpoint: the first marker's, or the lower of two steps."""
        return self.cutpoints[0]

    @property
    def threshold_term(self) -> Term:
        """The step or slope at the first cutpoint, as a log ratio; among the controls, if there are arms."""
        return find_term(self.terms, "marker")

    @property
    def is_refitted(self) -> bool:
        """Whether the search over all cutpoints was repeated in resamples, by refitting each."""
        return self.bootstrap_cutpoints is not None and not (self.one_step or self.model.candidates)

    def wins(self, cut: float) -> float:
        """The share of the resamples in which this candidate fitted best; NaN without any."""
        draws = self.bootstrap_cutpoints
        return math.nan if draws is None or not len(draws) else float(np.mean(draws[:, 0] == cut))

    def rule(self, sample: Sample, marker: int = 0) -> Partition:
        """How the fit to `sample` divides patients by this marker, or by the single index."""
        cuts = tuple(cutpoint.estimate for cutpoint in self.cutpoints if cutpoint.marker == marker)
        if not self.model.single_index:
            return Partition(cuts, marker)
        medians = np.median(sample.markers[1:], axis=1)
        return Partition(cuts, weights=tuple(self.nonlinear[len(cuts) :]), centres=tuple(medians))

    def noting(self, *notices: Notice) -> "ThresholdFit":
        """A copy of the fit with these warnings added."""
        return replace(self, notices=(*self.notices, *notices))

"""What every shape can do, and the settings of a threshold model of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from cutlens.errors import SettingsError
from cutlens.stats.arrays import Counts, Floats, Ints
from cutlens.stats.engine.regression import Regression
from cutlens.stats.inference import Cutpoint, Direction, Notice
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample

if TYPE_CHECKING:
    from cutlens.stats.threshold.design import Design

Interval = Literal["profile", "wald", "bootstrap"]


@dataclass(frozen=True)
class Features:
    """What enters the scores: the marker as measured, or its expectation given a noisy reading."""

    at: Callable[[Floats], Floats]  # candidates -> (candidates, cut_count, rows), the shape's `terms`
    line: Floats  # (rows,)


@dataclass(frozen=True)
class Nodes:
    """(rows, nodes): the values that a noisy marker's basis can take for each patient, and their chances."""

    values: Floats
    weights: Floats
    line: Floats | None = None  # the true marker itself, for a model with a straight line beside its basis
    blur: float = 0.0  # for a basis that is a slope: how far it rises over one SD of the error


@dataclass(frozen=True)
class Profile:
    """The log-likelihood at each cutpoint tried, maximised over everything else."""

    cuts: Floats
    loglik: Floats

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest cutpoint tried."""
        return float(self.cuts[0]), float(self.cuts[-1])


@dataclass(frozen=True)
class Surface:
    """The log-likelihood over pairs of cutpoints."""

    cuts: Floats
    loglik: Floats  # (lower cut, upper cut), NaN where the pair is not allowed


@dataclass(frozen=True)
class Search:
    """What a search found: the nonlinear parameters of `Design`, and a profile for each cutpoint."""

    nonlinear: Floats
    profiles: tuple[Profile, ...] = ()
    notices: tuple[Notice, ...] = ()
    tied: tuple[float, ...] = ()  # other cutpoints that fit as well
    surface: Surface | None = None
    inflation: float = 1.0  # of the variance of a hinge's cutpoint, by imputed covariates


@dataclass(frozen=True)
class Shape(ABC):
    """How the effect changes at a cutpoint. Markers and cuts are on the model's scale throughout."""

    name: ClassVar[str]
    button: ClassVar[str]  # what the dashboard offers it as
    explained: ClassVar[str]  # in a sentence, for a clinician
    described: ClassVar[str]  # for a methods section: "The marker entered as ..."
    min_share: ClassVar[float]  # the default
    # A continuous shape bends: its effect is per unit of the marker, and its cutpoint has a derivative.
    # Any other jumps: only the order of the values matters, and it has to show a jump on top of a curve.
    continuous: ClassVar[bool]
    # In log-likelihood over the best monotone curve, for a cutoff to be supported.
    least_lead: ClassVar[float]
    # Of its terms' names: one for each cut of a marker.
    qualifiers: ClassVar[tuple[str, ...]] = (" above the {cut}",)
    direction: ClassVar[Direction] = "above"  # the side of the cutpoint on which its terms act
    compared_with: ClassVar[str] = "the lowest values"  # its `reference`, in words
    one_step: ClassVar[bool] = False  # whether one-step resamples have been shown to agree with its refits

    @property
    def cut_count(self) -> int:
        """How many cutpoints the shape gives each marker."""
        return len(self.qualifiers)

    @property
    def full_name(self) -> str:
        """The shape's name, with "below" added for a mirror image."""
        return self.name if self.direction == "above" else f"{self.name} below"

    def model(self, **settings: Any) -> "ThresholdModel":
        """A model of this shape, with its defaults but for `settings`."""
        return replace(ThresholdModel(self, self.min_share), **settings)

    @abstractmethod
    def basis(self, marker: Floats, cut: Floats | float) -> Floats:
        """The column whose coefficient is the effect. The two arguments broadcast."""

    @abstractmethod
    def refuse_unsuitable(self, design: "Design") -> None:
        """Raise if this shape cannot be fitted as asked."""

    @abstractmethod
    def candidates(self, sample: Sample, min_share: float) -> Floats:
        """The ascending cuts over which the tests take their supremum; a row each if they come in pairs."""

    @abstractmethod
    def search(self, design: "Design") -> Search:
        """The best cutpoints, with their profiles."""

    @abstractmethod
    def locate(self, design: "Design") -> Floats:
        """The best nonlinear parameters alone, without profiles: a quick search, for resamples."""

    @abstractmethod
    def with_draws(self, design: "Design", cutpoint: Cutpoint, draws: Floats) -> Cutpoint:
        """The cutpoint with whatever interval its values in the resamples give."""

    def expected(self, marker: TrueMarker, cuts: Floats) -> Floats:
        """(cuts, rows): the mean of the basis over each patient's true value. Only for a noisy marker."""
        raise SettingsError(f"A {self.name} cannot be corrected for error. Remove the error.")

    def nodes(self, marker: TrueMarker, cut: float, scale: float) -> Nodes:
        """Each patient's distribution of the basis divided by `scale`, zero first. For a noisy marker."""
        raise SettingsError(f"A {self.name} cannot be corrected for error. Remove the error.")

    def term(self, j: int, marker: Floats, cut: Floats | float) -> Floats:
        """The column of a marker's cutpoint j."""
        return self.basis(marker, cut)

    def terms(self, marker: Floats, candidates: Floats) -> Floats:
        """(candidates, cut_count, rows): every column at each candidate."""
        by_cut = candidates.reshape(len(candidates), -1, 1)
        return np.stack([self.term(j, marker, by_cut[:, j]) for j in range(self.cut_count)], axis=1)

    def reference(self, grid: Floats, cuts: Floats) -> float:
        """The marker value against which a curve of the effect over `grid` is drawn."""
        return float(grid[0] if self.direction == "above" else grid[-1])

    # The rest suit a shape that jumps as they are.

    def gradient(self, marker: Floats, cut: float) -> Floats:
        """The derivative of the basis in the marker."""
        return np.zeros_like(marker)

    def scale(self, marker: Floats) -> float:
        """The number by which to divide the basis to bring it to a size near 1."""
        return 1.0

    def covariance(self, design: "Design", nonlinear: Floats, regression: Regression) -> Floats:
        """The covariance of a searched fit's coefficients and, if it bends, then its nonlinear parameters."""
        return design.conditional_covariance(nonlinear, regression)

    def with_interval(self, design: "Design", cutpoint: Cutpoint, profile: Profile) -> Cutpoint:
        """The cutpoint with whatever interval can be had without resampling."""
        return cutpoint

    def refits(self, design: "Design") -> Callable[[Counts], Floats] | None:
        """A quicker `locate` for resamples, given how often each takes each row; None if there is none."""
        return None

    def resample_size(self, patients: int) -> int:
        """How many patients to draw when the search is repeated."""
        return patients

    def sturdy_basis(
        self, features: Features, ranks: Ranks, cuts: Floats, rows: Ints, searched: bool
    ) -> Floats:
        """(cuts, cut_count, rows): the `terms` for the test of interaction, where no row may stand out."""
        return features.at(cuts)[..., rows]


@dataclass(frozen=True)
class ThresholdModel:
    """A shape with the settings for fitting it. Make one with `Shape.model`."""

    shape: Shape
    min_share: float  # of the patients, on each side of a searched cutpoint
    cutpoint: float | None = None  # fixed in advance, on the model's scale
    candidates: tuple[float, ...] = ()  # the user's own, on the model's scale; only these are then searched
    inclusive: bool = False  # whether the user's cuts stand for "at or above"; only the terms' names need it
    interactions: tuple[tuple[int, ...], ...] = ()  # for each marker, the covariates that modify its effect
    segmented: bool = False
    single_index: bool = False
    robust: bool = False
    interval: Interval = "profile"

    @property
    def searched(self) -> bool:
        """Whether the cutpoint is to be found in the data."""
        return self.cutpoint is None

    def held_at(self, cut: float) -> "ThresholdModel":
        """A copy of the model with its cutpoint fixed at `cut`, and no candidates."""
        return replace(self, cutpoint=cut, candidates=())

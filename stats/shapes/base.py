"""What a threshold model is: its shape, its settings and its columns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from cutlens.errors import SettingsError
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.engine.regression import Regression
from cutlens.stats.inference import Cutpoint, Direction, Label, Notice
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample

Interval = Literal["profile", "wald", "bootstrap"]

_NO_SLOPE = 1e-7  # of the marker's SD
_REACHED = 0.9  # of the patients on a slope: the rest may be wild readings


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


class Design:
    """The columns of a threshold model, given its nonlinear parameters.

    Those are the cutpoints of each marker or, with a single index, its cutpoints and then the weights of the
    further markers. These enter the index less their medians, so a cutpoint keeps the first marker's units.
    """

    def __init__(self, sample: Sample, model: ThresholdModel, medians: Floats | None = None) -> None:
        self.sample, self.model, self.shape = sample, model, model.shape
        self.medians = np.median(sample.markers[1:], axis=1) if medians is None else medians
        markers = range(1 if model.single_index else len(sample.markers))
        self.marker_of = [marker for marker in markers for _ in self.shape.qualifiers]  # by cutpoint
        self.cut_count = len(self.marker_of)
        self._interacting = [list(indices) for indices in model.interactions or [()] * len(markers)]
        arm = [] if sample.treatment is None else [sample.treatment]
        # By marker, (modifiers, rows): the constant, and whatever else multiplies its terms.
        self.modifiers = [
            np.vstack([np.ones(sample.rows), *arm, sample.covariates[self._interacting[j]]]) for j in markers
        ]
        self._sloped = markers if model.segmented else range(0)
        self.fixed = np.vstack([sample.adjusters, *map(self.slopes, self._sloped)])

    def slopes(self, marker: int = 0) -> Floats:
        """(modifiers, rows): a straight line in this marker, and its interactions."""
        return self.modifiers[marker] * self.sample.markers[marker]

    def has_room(self, cut: float) -> bool:
        """Whether a cut of the first marker has patients on both sides, and some way along a slope."""
        marker = self.sample.marker
        if not marker.min() <= cut < marker.max():
            return False
        return not self.shape.continuous or bool(
            self.shape.basis(marker, cut).max() > _NO_SLOPE * marker.std()
        )

    def _modified(self, marker: int, label: Label) -> list[Label]:
        sample = self.sample
        names = [] if sample.treatment is None else [sample.treatment_name]
        names += [sample.covariate_names[k] for k in self._interacting[marker]]
        return [label, *(replace(label, role="interaction", modifier=name) for name in names)]

    @property
    def labels(self) -> tuple[Label, ...]:
        """A label for each of the `columns`, with no limit to a slope's reach."""
        return self._labels([math.inf] * self.cut_count)

    def labels_at(self, nonlinear: Floats) -> tuple[Label, ...]:
        """The labels of the `columns`, with how far the patients reach along a slope from these cuts."""
        return self._labels([self._reach(j, nonlinear) for j in range(self.cut_count)])

    def _reach(self, j: int, nonlinear: Floats) -> float:
        """How far most patients on the slope lie from cutpoint j, in the marker's units.

        The two slopes of a segmented hinge are compared, so they share the shorter reach.
        """
        distances = self.index(j, nonlinear) - nonlinear[j]
        sides = {"above": distances[distances > 0], "below": -distances[distances < 0]}
        sloping = sides.values() if self.model.segmented else [sides[self.shape.direction]]
        reaches = [np.quantile(side, _REACHED, method="higher") for side in sloping if len(side)]
        return float(min(reaches, default=math.inf))

    def _qualifiers(self) -> tuple[str, ...]:
        if self.model.segmented:
            return (f", change of slope {self.shape.direction} the {{cut}}",)
        if self.model.inclusive and not self.shape.continuous:
            return (" at or above the {cut}",)
        return self.shape.qualifiers

    def _labels(self, reaches: list[float]) -> tuple[Label, ...]:
        labels, lines = list(self.sample.adjuster_labels), self.sample.marker_labels
        falling = self.shape.direction == "below"
        for marker in self._sloped:
            qualifier = f", slope {'above' if falling else 'below'} the {{cut}}"
            slopes = self._modified(
                marker, replace(lines[marker], qualifier=qualifier, reach=reaches[marker])
            )
            # The roles "marker" and "interaction" are kept for what changes at the cutpoint.
            labels += [replace(label, role="covariate") for label in slopes]
        qualifiers = self._qualifiers() * len(self.modifiers)
        for marker, qualifier, reach in zip(self.marker_of, qualifiers, reaches, strict=True):
            per_marker = marker if self.shape.continuous else None
            label = replace(lines[marker], qualifier=qualifier, per_marker=per_marker)
            label = replace(label, falling=falling, reach=reach)
            if self.model.single_index:
                label = replace(label, subject="marker index", marker=None)
            labels += self._modified(marker, label)
        return tuple(labels)

    def line_block(self, marker: int) -> slice:
        """Where the straight line of a segmented marker stands among the columns, with its interactions."""
        first = len(self.sample.adjusters) + sum(map(len, self.modifiers[:marker]))
        return slice(first, first + len(self.modifiers[marker]))

    def block(self, j: int) -> slice:
        """Where the terms of cutpoint j stand among the columns."""
        sizes = [len(self.modifiers[marker]) for marker in self.marker_of]
        first = len(self.fixed) + sum(sizes[:j])
        return slice(first, first + sizes[j])

    @property
    def threshold_block(self) -> slice:
        """Where the terms of all the cutpoints stand."""
        return slice(len(self.fixed), self.block(self.cut_count - 1).stop)

    def index(self, j: int, nonlinear: Floats) -> Floats:
        """(rows,): the values that cutpoint j cuts: its marker, or the single index."""
        if not self.model.single_index:
            return self.sample.markers[self.marker_of[j]]
        weights = nonlinear[self.cut_count :]
        return self.sample.marker + weights @ (self.sample.markers[1:] - self.medians[:, None])

    def index_gradient(self, j: int) -> Floats:
        """(nonlinear parameters, rows): the derivative of index j less its cutpoint."""
        gradient = np.zeros((self.cut_count, self.sample.rows))
        gradient[j] = -1.0
        if self.model.single_index:
            return np.vstack([gradient, self.sample.markers[1:] - self.medians[:, None]])
        return gradient

    def threshold_columns(self, j: int, nonlinear: Floats) -> Floats:
        """(modifiers, rows): the terms of cutpoint j."""
        term = self.shape.term(j % self.shape.cut_count, self.index(j, nonlinear), nonlinear[j])
        return self.modifiers[self.marker_of[j]] * term

    def columns(self, nonlinear: Floats) -> Floats:
        """(terms, rows): the model's columns at these `nonlinear` parameters, the fixed ones first."""
        return np.vstack([self.fixed, *(self.threshold_columns(j, nonlinear) for j in range(self.cut_count))])

    def nonlinear_columns(self, beta: Floats, nonlinear: Floats) -> Floats:
        """(nonlinear parameters, rows): the derivative of the linear predictor in each."""
        total = np.zeros((len(nonlinear), self.sample.rows))
        for j, marker in enumerate(self.marker_of):
            slope = beta[self.block(j)] @ self.modifiers[marker]
            total += self.index_gradient(j) * (
                slope * self.shape.gradient(self.index(j, nonlinear), nonlinear[j])
            )
        return total

    def conditional_covariance(self, nonlinear: Floats, regression: Regression) -> Floats:
        """The coefficients' covariance with the cutpoints taken as given.

        A robust model has the sandwich form, unless its fit is penalised.
        """
        # The residuals of a perfect split are all but zero, and would make a sandwich far too small.
        if not self.model.robust or regression.penalised:
            return regression.covariance
        columns = self.columns(nonlinear)
        residuals = self.sample.outcome.score_parts(columns, regression.beta @ columns).residuals
        influence = np.nan_to_num(regression.covariance) @ self.sample.per_patient(residuals)
        return np.where(np.isnan(regression.covariance), np.nan, influence @ influence.T)

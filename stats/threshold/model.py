"""What a threshold model is: its settings, its columns and its fitted form."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Curve, Cutpoint, Label, Notice, Term, Test, combine, contrast_curve
from cutlens.stats.sample import Sample

Shape = Literal["hinge", "step"]
Interval = Literal["profile", "wald", "bootstrap"]


@dataclass(frozen=True)
class ThresholdModel:
    shape: Shape
    cutpoint: float | None = None  # fixed in advance, on the model's scale
    min_share: float = 0.05  # of the rows, on each side of a searched cutpoint
    interactions: tuple[tuple[int, ...], ...] = ()  # for each marker, the covariates that modify its effect
    segmented: bool = False
    single_index: bool = False
    robust: bool = False
    interval: Interval = "profile"


def default_model(shape: Shape) -> ThresholdModel:
    return ThresholdModel(shape, min_share=0.05 if shape == "hinge" else 0.1)


def basis(shape: Shape, marker: Floats, cut: Floats | float) -> Floats:
    return np.maximum(marker - cut, 0.0) if shape == "hinge" else (marker > cut).astype(float)


@dataclass(frozen=True)
class Features:
    """What enters the scores: the marker as measured, or its expectation given a noisy reading."""

    at: Callable[[Floats], Floats]  # cuts -> (cuts, rows) hinge or step
    line: Floats  # (rows,)


class Design:
    """The columns of a threshold model, given its nonlinear parameters.

    Those are one cutpoint for each marker or, with a single index, one cutpoint and then the weights of the
    further markers. These enter the index less their medians, so the cutpoint keeps the first marker's units.
    """

    def __init__(self, sample: Sample, model: ThresholdModel, medians: Floats | None = None) -> None:
        self.sample, self.model = sample, model
        self.cut_count = 1 if model.single_index else len(sample.markers)
        self.medians = np.median(sample.markers[1:], axis=1) if medians is None else medians
        treatment = [] if sample.treatment is None else [sample.treatment]
        self.modifiers = [
            np.vstack(
                [np.ones(sample.rows), *treatment, *(sample.covariates[k] for k in self._interacting(j))]
            )
            for j in range(self.cut_count)
        ]
        slopes = [self.slopes(j) for j in range(self.cut_count)] if model.segmented else []
        self.fixed = np.vstack([sample.adjusters, *slopes])

    def _interacting(self, j: int) -> tuple[int, ...]:
        return self.model.interactions[j] if self.model.interactions else ()

    def slopes(self, j: int = 0) -> Floats:
        """A straight line in marker j, and its interactions."""
        return self.modifiers[j] * self.sample.markers[j]

    def _modified_labels(self, j: int, name: str) -> list[Label]:
        sample = self.sample
        treatment = [] if sample.treatment is None else [sample.treatment_name]
        others = [*treatment, *(sample.covariate_names[k] for k in self._interacting(j))]
        return [Label("marker", name), *(Label("interaction", f"{other} × {name}") for other in others)]

    def slope_labels(self, j: int = 0) -> list[Label]:
        return self._modified_labels(j, self.sample.marker_names[j])

    @property
    def labels(self) -> tuple[Label, ...]:
        labels = list(self.sample.adjuster_labels)
        if self.model.segmented:
            # The roles "marker" and "interaction" are kept for what changes at the cutpoint.
            slopes = [label for j in range(self.cut_count) for label in self.slope_labels(j)]
            labels += [Label("covariate", f"{label.name}, slope throughout") for label in slopes]
        for j in range(self.cut_count):
            name = "marker index" if self.model.single_index else self.sample.marker_names[j]
            labels += self._modified_labels(j, f"{name} above the cutpoint")
        return tuple(labels)

    def block(self, j: int) -> slice:
        """Where marker j's threshold terms stand among the columns."""
        first = len(self.fixed) + sum(len(modifiers) for modifiers in self.modifiers[:j])
        return slice(first, first + len(self.modifiers[j]))

    def index(self, j: int, nonlinear: Floats) -> Floats:
        """What cutpoint j cuts."""
        if not self.model.single_index:
            return self.sample.markers[j]
        return self.sample.marker + nonlinear[1:] @ (self.sample.markers[1:] - self.medians[:, None])

    def index_gradient(self, j: int) -> Floats:
        """(nonlinear parameters, rows): the derivative of index j less its cutpoint."""
        gradient = np.zeros((len(self.sample.markers), self.sample.rows))
        gradient[j] = -1.0
        if self.model.single_index:
            gradient[1:] = self.sample.markers[1:] - self.medians[:, None]
        return gradient

    def threshold_columns(self, j: int, nonlinear: Floats) -> Floats:
        return self.modifiers[j] * basis(self.model.shape, self.index(j, nonlinear), nonlinear[j])

    def columns(self, nonlinear: Floats) -> Floats:
        return np.vstack([self.fixed, *(self.threshold_columns(j, nonlinear) for j in range(self.cut_count))])

    def nonlinear_columns(self, beta: Floats, nonlinear: Floats) -> Floats:
        """The derivative of a hinge model's linear predictor in its nonlinear parameters."""
        total = np.zeros((len(nonlinear), self.sample.rows))
        for j in range(self.cut_count):
            slope = beta[self.block(j)] @ self.modifiers[j]
            total += self.index_gradient(j) * (slope * (self.index(j, nonlinear) > nonlinear[j]))
        return total


@dataclass(frozen=True)
class Profile:
    """The log-likelihood at each cutpoint tried, maximised over everything else."""

    cuts: Floats
    loglik: Floats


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

    monotone: float  # the best curve of one coefficient, the straight line among them
    flexible: float  # a spline, which can also turn
    spare: int  # how many more parameters the spline has than the threshold


@dataclass(frozen=True)
class ThresholdFit:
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
    tied_cutpoints: tuple[float, ...] = ()
    line_loglik: float = np.nan  # of the straight-line model; set where the tests were run
    rivals: Rivals | None = None  # set where the tests were run
    log_rank_cutpoint: float = np.nan
    bootstrap_cutpoints: Floats | None = None
    honest_effects: tuple[HonestEffect, ...] = ()
    ordinary: "ThresholdFit | None" = None  # for a fit corrected for error, the one that ignores it

    @property
    def cutpoint(self) -> Cutpoint:
        return self.cutpoints[0]

    def index(self, sample: Sample, j: int = 0) -> Floats:
        """What cutpoint j cuts: its marker, or the single index."""
        return Design(sample, self.model).index(j, self.nonlinear)


def effect_curve(sample: Sample, fit: ThresholdFit, grid: Floats) -> Curve:
    """The log ratio along the first marker: of treatment if there is one, else against the grid's lowest
    value.

    Further markers stand at their medians and covariates at their means.
    """
    medians = np.median(sample.markers[1:], axis=1)
    ones = np.ones(len(grid))

    def jacobian(marker: Floats, arm: float) -> Floats:
        probe = replace(
            sample,
            outcome=replace(sample.outcome, event=ones),
            markers=np.vstack([marker, np.outer(medians, ones)]),
            covariates=np.outer(sample.covariates.mean(axis=1), ones),
            treatment=None if sample.treatment is None else arm * ones,
        )
        design = Design(probe, fit.model, medians)
        columns = design.columns(fit.nonlinear)
        if len(fit.covariance) == len(fit.beta):
            return columns
        return np.vstack([columns, design.nonlinear_columns(fit.beta, fit.nonlinear)])

    reference = grid if sample.treatment is not None else grid[0] * ones
    gradient = jacobian(grid, 1.0) - jacobian(reference, 0.0)
    estimates = np.array([term.estimate for term in fit.terms])
    return contrast_curve(grid, combine(estimates, gradient[: len(estimates)]), gradient, fit.covariance)

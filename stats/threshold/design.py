"""The columns of a threshold model in one sample."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cutlens.stats.adjustment.pooling import pooled, pooled_covariance
from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import Regression
from cutlens.stats.inference import Label
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import ThresholdModel

_NO_SLOPE = 1e-7  # of the marker's SD

_REACHED = 0.9  # of the patients on a slope: the rest may be wild readings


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

    @cached_property
    def _imputed(self) -> list["Design"]:
        return [Design(own, self.model, self.medians) for own in self.sample.completed]

    @property
    def completed(self) -> list["Design"]:
        """The design as each imputation completes it; without any, the design alone."""
        return [self] if self.sample.imputations is None else self._imputed

    def pooled(self, fit: Callable[["Design"], tuple[Regression, Floats]]) -> tuple[Regression, Floats]:
        """The regression and the covariance that `fit` gives, pooled over any imputations."""
        regressions, covariances = zip(*map(fit, self.completed), strict=True)
        betas = np.array([regression.beta for regression in regressions])
        return pooled(regressions), pooled_covariance(betas, np.array(covariances))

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

        A robust model has the sandwich form, unless its fit is penalised. Some outcomes' always has.
        """
        # The residuals of a perfect split are all but zero, and would make a sandwich far too small.
        if not self.model.robust or regression.penalised or self.sample.outcome.needs_sandwich:
            return regression.covariance
        columns = self.columns(nonlinear)
        residuals = self.sample.outcome.score_parts(columns, regression.beta @ columns).residuals
        influence = np.nan_to_num(regression.covariance) @ self.sample.per_patient(residuals)
        return np.where(np.isnan(regression.covariance), np.nan, influence @ influence.T)

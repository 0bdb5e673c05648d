"""The marker's effect as a smooth curve that assumes no cutpoint."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import interpolate

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.assumptions import fences, skewness
from cutlens.stats.calibration import CURVE_INFINITE_LOG_RATIO, KNOT_SHARES, STRONG_SKEW
from cutlens.stats.inference import Z95, Curve, Label, Term, contrast_curve, wald_terms, widening
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.numerics.smoothing import landmarks, natural_spline
from cutlens.stats.sample import Sample

# What the spline is in: the tamed marker, the marker itself, or the first with a line in the second.
Scale = Literal["tame", "own", "both"]
_SCALE_SHARES = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995)


def _one_per_patient(values: Floats, sample: Sample) -> Floats:
    """The distribution of `values` (rows,) over patients, so that one with many rows counts once."""
    if sample.share is None:
        return values
    levels = (np.arange(sample.patients) + 0.5) / sample.patients
    return np.quantile(values, levels, method="inverted_cdf", weights=sample.share)


def is_skewed(values: Floats) -> bool:
    """Whether the values are strongly skewed, and not just by a few extreme readings."""
    return abs(skewness(np.clip(values, *fences(values)))) > STRONG_SKEW


def tame_scale(values: Floats) -> Callable[[Floats], Floats]:
    """The marker's own scale, with extreme readings drawn in; or, if it is strongly skewed, a smooth
    version of its normal scores. The outcome has no say in this."""
    low, high = fences(values)
    anchors = landmarks(values, _SCALE_SHARES)
    if not is_skewed(values) or len(anchors) < 3:
        return lambda points: np.clip(points, low, high)
    scores = interpolate.PchipInterpolator(anchors, Ranks(values).normal_score_of(anchors))
    return lambda points: scores(np.clip(points, anchors[0], anchors[-1]))


def is_tame(values: Floats) -> bool:
    """Whether the `tame_scale` leaves these values as they are."""
    return np.array_equal(tame_scale(values)(values), values)


class SmoothFit:
    """A natural spline in the marker, in each arm, adjusted for the covariates. `knots` are quantiles.

    Given its `true` value, each patient enters by the spline's expectation over that: regression calibration.
    Two knots make a straight line, and none leave the marker out. They are quantiles of the patients' own
    values, or of any that the curve is to be `like`.
    """

    def __init__(
        self,
        sample: Sample,
        true: TrueMarker | None = None,
        knots: tuple[float, ...] = KNOT_SHARES,
        scale: Scale = "tame",
        like: Floats | None = None,
    ) -> None:
        self.sample, self.true = sample, true
        self.marker = sample.marker if true is None else true.mean  # (rows,)
        self.values = _one_per_patient(self.marker, sample)
        placing = self.values if like is None else like
        self._scale = np.asarray if scale == "own" else tame_scale(placing)
        self._with_line = scale == "both"
        self._knots = landmarks(self._scale(placing), knots) if knots else np.empty(0)
        basis = (
            self._basis(self.marker) if true is None else np.sum(self._basis(true.cells) * true.weights, -1)
        )
        interaction = [] if sample.treatment is None else [basis * sample.treatment]
        self.columns = np.vstack([sample.adjusters, basis, *interaction])
        self.regression = regress_pooled(sample, self.columns)

    def _basis(self, points: Floats) -> Floats:
        if not len(self._knots):
            return np.empty((0, *points.shape))
        scaled = self._scale(points)
        spline = natural_spline(self._knots, scaled) if len(self._knots) > 2 else scaled[None]
        return np.concatenate([spline, points[None]]) if self._with_line else spline

    @property
    def size(self) -> int:
        """How many terms the marker has in each arm."""
        return len(self._basis(self.values[:1]))

    @property
    def median(self) -> float:
        """The marker's median, with each patient counted once."""
        return float(np.median(self.values))

    def weights(self, points: Floats, arm: float | None = None) -> Floats:
        """(terms, points): the model's columns, covariates aside. By default, the mean of both arms."""
        sample, basis = self.sample, self._basis(points)
        adjusters = np.zeros((len(sample.adjusters), len(points)))
        if sample.treatment is None:
            return np.vstack([adjusters, basis])
        share = float(sample.treatment.mean()) if arm is None else arm
        adjusters[sample.outcome.intercepts] = share
        return np.vstack([adjusters, basis, share * basis])

    def contrast(self, x: Floats, weights: Floats) -> Curve:
        """The log ratio that each column of `weights` stands for, with its band."""
        return contrast_curve(
            x, self.regression.contrast(weights), weights, self.regression.covariance, self.regression.df
        )

    def against(self, points: Floats, reference: float) -> Curve:
        """The log ratio at each point against the marker value `reference`, over both arms."""
        return self.contrast(points, self.weights(points) - self.weights(np.array([reference])))

    def by_arm(self, grid: Floats, references: Floats) -> list[Curve]:
        """The log ratio in each arm, or in all patients, against the controls' mean over `references`."""
        arms = [0] if self.sample.treatment is None else [0, 1]
        reference = self.weights(references, 0).mean(axis=1, keepdims=True)
        return [self.contrast(grid, self.weights(grid, arm) - reference) for arm in arms]

    def level(self, points: Floats, arm: int) -> Curve:
        """The linear predictor in this arm, at typical covariates. For a measurement, that is its mean."""
        sample, weights = self.sample, self.weights(points, arm)
        weights[: sample.outcome.intercepts] = 1.0
        weights[len(sample.adjusters) - len(sample.covariates) : len(sample.adjusters)] = (
            sample.typical_covariates[:, None]
        )
        return self.contrast(points, weights)

    @property
    def adjusted_outcomes(self) -> Floats:
        """(rows,): each row's measurement, had it typical covariates."""
        sample, end = self.sample, len(self.sample.adjusters)
        beta = self.regression.beta[end - len(sample.covariates) : end]
        return sample.event - beta @ (sample.covariates - sample.typical_covariates[:, None])

    def of_treatment(self, grid: Floats) -> Curve:
        """The treatment's log ratio along the marker."""
        return self.contrast(grid, self.weights(grid, 1) - self.weights(grid, 0))

    def terms(self, comparisons: dict[str, tuple[float, float]]) -> tuple[Term, ...]:
        """The treatment at the median, the covariates, and each named marker value against another.

        A spline's own coefficients would tell a reader nothing.
        """
        sample, median = self.sample, np.array([self.median])
        labels = list(sample.adjuster_labels)
        columns = list(np.eye(len(self.regression.beta))[: len(labels)])
        if sample.treatment is not None:
            place = sample.outcome.intercepts
            labels[place] = replace(labels[place], qualifier=", at the marker's median")
            columns[place] = (self.weights(median, 1) - self.weights(median, 0))[:, 0]
        for name, values in comparisons.items():
            label = Label("marker", sample.marker_names[0], marker=0, qualifier=f", {name}")
            points, difference = np.array(values), np.array([1, -1])
            labels.append(label)
            columns.append(self.weights(points) @ difference)
            if sample.treatment is not None:
                labels.append(replace(label, role="interaction", modifier=sample.treatment_name))
                columns.append((self.weights(points, 1) - self.weights(points, 0)) @ difference)
        first = sample.outcome.intercepts
        ratios = self.contrast(median, np.array(columns[first:]).T)
        errors = (ratios.upper - ratios.estimate) / (Z95 * widening(self.regression.df))
        is_finite = np.abs(ratios.estimate) < sample.outcome.bound(CURVE_INFINITE_LOG_RATIO)
        estimates = np.where(is_finite, ratios.estimate, np.nan)
        return wald_terms(tuple(labels[first:]), estimates, np.diag(errors**2), self.regression.df)

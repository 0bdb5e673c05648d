"""Estimating functions for a yes/no outcome whose marker is mismeasured inside an indicator (Ma & Yin).

The model is G(intercept + slope * X + treatment * effects(X) + covariates), on a standardised marker.
Coefficients are in that order: intercept, slope, the treatment's effects, covariates.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, Ints, standardise
from cutlens.stats.calibration import INTEGRAL_EQUATION_RIDGE
from cutlens.stats.inference import Direction
from cutlens.stats.sample import Sample

Link = Literal["logit", "probit"]
Spacing = Literal["auto", "equal", "quantile"]
Proposal = Literal["uniform", "normal", "exponential"]
# Given marker values and the width of the cells around them: the share of each cell in which each effect
# acts.
Effects = Callable[[Floats, float], Floats]

MOST_CELLS = 120
_LEAST_CELLS = 4
_OFFSET_SPACING, _OFFSET_LIMIT = 0.5, 15.0  # beyond the limit the outcome is all but certain
_SUMS_AT_ONCE = 2_000_000
_LOCAL_NODES = np.arange(-4.0, 4.5)


@dataclass(frozen=True)
class SubgroupModel:
    """The settings of Ma & Yin's test. `direction` is the side of the cutpoint where the treatment acts."""

    link: Link = "logit"
    proposal: Proposal = "uniform"
    direction: Direction = "above"
    candidates: tuple[float, ...] | None = None  # on the model's scale; None spaces them
    spacing: Spacing = "auto"
    candidate_count: int = 5
    inclusive: bool = False  # whether the user's cuts stand for "at or above"; only the terms' names need it
    cutpoint: float | None = None  # fixed in advance
    min_share: float = 0.1
    primary: str = "sup_score"
    may_shuffle: bool = True  # false of arms that are known not to have been randomised

    @property
    def is_spaced_as_asked(self) -> bool:
        """Whether the spacing or the number of the candidates is other than the default."""
        return (self.spacing, self.candidate_count) != (SubgroupModel.spacing, SubgroupModel.candidate_count)


@dataclass(frozen=True)
class MarkerGrid:
    """Where the true marker is taken to lie, with the proposal's log weights."""

    centres: Floats
    width: float
    log_weights: Floats


def inside(values: Floats, width: float, cuts: Floats, direction: Direction) -> Floats:
    """(cuts, values...): the share of each cell on the side of each cut where the treatment acts."""
    distance = values - cuts.reshape(-1, *[1] * values.ndim)
    above = np.clip(distance / width + 0.5, 0, 1) if width else (distance > 0).astype(float)
    return above if direction == "above" else 1 - above


def everyone(values: Floats, width: float) -> Floats:
    """(1, values...) of ones: the `Effects` of a treatment that acts alike at every marker value."""
    return np.ones((1, *values.shape))


def no_one(values: Floats, width: float) -> Floats:
    """(0, values...), empty: the `Effects` of a treatment that has no effect."""
    return np.empty((0, *values.shape))


def chances(link: Link, predictor: Floats) -> tuple[Floats, Floats]:
    """For outcomes 0 and 1 (first axis): the probability, and its log-derivative in the predictor."""
    signed = np.stack([-predictor, predictor])
    if link == "logit":
        probability = special.expit(np.clip(signed, -35, 35))
        return probability, np.stack([-probability[1], probability[0]])
    signed = np.clip(signed, -8, 8)
    probability = special.ndtr(signed)
    ratio = np.exp(-(signed**2) / 2) / (math.sqrt(2 * math.pi) * probability)
    return probability, np.stack([-ratio[0], ratio[1]])


class Trial:
    """A sample on the standardised scale, with the cells for each distinct size of error."""

    def __init__(self, sample: Sample, model: SubgroupModel) -> None:
        assert sample.treatment is not None
        self.sample, self.model = sample, model
        self.centre, self.scale = float(sample.marker.mean()), float(sample.marker.std())
        self.marker = (sample.marker - self.centre) / self.scale
        self.response, self.treatment = sample.event, sample.treatment
        self.covariates = standardise(sample.covariates)
        self.sd = sample.error.row_sd / self.scale if sample.error else np.zeros(sample.rows)
        self.groups = [(float(sd), np.flatnonzero(self.sd == sd)) for sd in np.unique(self.sd)]
        self.cells = {sd: self._cells(sd) for sd, _ in self.groups}

    def standardised(self, values: Floats) -> Floats:
        """Marker values on the model's scale, less the readings' mean and divided by their SD."""
        return (values - self.centre) / self.scale

    def _cells(self, sd: float) -> MarkerGrid | None:
        """The cells for an error `sd`; None if that is too small for the marker's distribution to matter."""
        lowest, span = self.marker.min(), np.ptp(self.marker)
        if span > MOST_CELLS * sd:
            return None
        margin = min(sd, span / 4)
        count = max(round((span - 2 * margin) / sd), _LEAST_CELLS)
        width = (span - 2 * margin) / count
        centres = lowest + margin + width * (np.arange(count) + 0.5)
        log_weights = {
            "uniform": 0 * centres,
            "normal": -(centres**2) / (2 * max(1 - sd**2, 0.1)),
            "exponential": -(centres - centres[0]) / max(-lowest - margin, 1.0),
        }[self.model.proposal]
        # The floor keeps an outlier's cell from dropping out of the integral equation.
        return MarkerGrid(centres, float(width), np.maximum(log_weights - log_weights.max(), -12))


def _normal_kernel(points: Floats, centres: Floats, sd: float) -> Floats:
    return np.exp(np.maximum(-0.5 * ((points[:, None] - centres) / sd) ** 2, -300))


def _interpolation(offsets: Floats) -> tuple[Floats, Floats]:
    """Nodes over the covariates' contribution, and (rows, nodes) cubic weights that interpolate between them.

    The nodes lie on a fixed lattice, so the result is smooth in the coefficients and safe from outliers.
    """
    if not offsets.any():
        return np.zeros(1), np.ones((len(offsets), 1))
    place = np.clip(offsets, -_OFFSET_LIMIT, _OFFSET_LIMIT) / _OFFSET_SPACING
    nodes = np.unique(np.unique(np.floor(place))[:, None] + np.arange(-1, 3))
    d = np.minimum(np.abs(place[:, None] - nodes), 2)
    return nodes * _OFFSET_SPACING, np.where(d < 1, 1 + d**2 * (1.5 * d - 2.5), (1 - d) * (2 - d) ** 2 / 2)


class _CellScores:
    """Solves the integral equation on the cells, for the rows that share one size of error."""

    def __init__(self, trial: Trial, rows: Ints, cells: MarkerGrid, sd: float) -> None:
        self.trial, self.cells, self.rows = trial, cells, rows
        self.weights = np.exp(cells.log_weights)
        readings = np.arange(cells.centres[0] - 5 * sd, cells.centres[-1] + 5.2 * sd, sd / 2.5)
        self.quadrature = _normal_kernel(readings, cells.centres, sd)
        self.quadrature /= self.quadrature.sum(axis=0)
        self.kernel = _normal_kernel(trial.marker[rows], cells.centres, sd)
        self.pattern = (2 * trial.response[rows] + trial.treatment[rows]).astype(int)

    def __call__(
        self, link: Link, beta: Floats, offsets: Floats, acting: Effects, scored: Effects, arms: Floats
    ) -> Floats:
        centres, width = self.cells.centres, self.cells.width
        nodes, blend = _interpolation(offsets)
        effect = beta[2:] @ acting(centres, width)
        predictor = beta[0] + beta[1] * centres + np.outer([0, 1], effect)[:, None] + nodes[:, None]
        probability, slope = chances(link, predictor)  # (outcome, arm, node, cell)
        shares = scored(centres, width).T
        terms = np.stack([np.column_stack([np.ones_like(centres), centres, arm * shares]) for arm in arms])
        full_score = slope[..., None] * terms[:, None]

        prior = self.weights * probability
        joint = self.quadrature * prior[..., None, :]  # (outcome, arm, node, reading, cell)
        operator = joint.swapaxes(-1, -2) @ (joint / joint.sum(axis=-1, keepdims=True))
        ridged = operator.sum(axis=0) + INTEGRAL_EQUATION_RIDGE * np.diag(self.weights)
        correction = np.linalg.solve(ridged, (operator @ full_score).sum(axis=0))

        weighted = np.concatenate([prior[..., None], prior[..., None] * (full_score - correction)], axis=-1)
        scores = np.empty((len(self.rows), terms.shape[-1]))
        for pattern, own in enumerate(weighted.reshape(4, *weighted.shape[2:])):
            members, size = np.flatnonzero(self.pattern == pattern), max(_SUMS_AT_ONCE // own[:, 0].size, 1)
            for first in range(0, len(members), size):
                rows = members[first : first + size]
                sums = self.kernel[rows] @ own  # (node, rows, 1 + terms)
                scores[rows] = np.einsum("knt,nk->nt", sums[..., 1:], blend[rows] / sums[..., 0].T)
        return scores.T


class _LocalScores:
    """The limit of a small error, or none: the score averaged over the true values near each reading."""

    def __init__(self, trial: Trial, rows: Ints, sd: float) -> None:
        self.trial, self.rows, self.width = trial, rows, sd
        nodes = _LOCAL_NODES if sd else np.zeros(1)
        self.values = trial.marker[rows] + sd * nodes[:, None]
        self.weights = np.exp(-(nodes**2) / 2)[:, None]

    def __call__(
        self, link: Link, beta: Floats, offsets: Floats, acting: Effects, scored: Effects, arms: Floats
    ) -> Floats:
        treated, responded = self.trial.treatment[self.rows], self.trial.response[self.rows] > 0
        effect = np.tensordot(beta[2:], acting(self.values, self.width), 1)
        probability, slope = (
            np.where(responded, both[1], both[0])
            for both in chances(link, beta[0] + beta[1] * self.values + treated * effect + offsets)
        )
        posterior = self.weights * probability
        residual = slope * posterior / posterior.sum(axis=0)
        effects = (
            np.einsum("ekn,kn->en", scored(self.values, self.width), residual) * arms[treated.astype(int)]
        )
        return np.vstack([residual.sum(axis=0), (residual * self.values).sum(axis=0), effects])


class SemiparametricScore:
    """Each row's estimating functions, (coefficients, rows). They have mean zero whatever the proposal."""

    def __init__(self, trial: Trial, acting: Effects, sd_factor: float = 1.0) -> None:
        self.trial, self.acting = trial, acting
        self.parts = [
            _CellScores(trial, rows, cells, sd * sd_factor)
            if (cells := trial.cells[sd])
            else _LocalScores(trial, rows, sd * sd_factor)
            for sd, rows in trial.groups
        ]

    def _scores(self, beta: Floats, scored: Effects, arms: Floats) -> Floats:
        covariates = self.trial.covariates
        split = len(beta) - len(covariates)
        offsets = beta[split:] @ covariates
        parts = [
            part(self.trial.model.link, beta[:split], offsets[part.rows], self.acting, scored, arms)
            for part in self.parts
        ]
        scores = np.empty((len(parts[0]), len(offsets)))
        for part, own in zip(self.parts, parts, strict=True):
            scores[:, part.rows] = own
        return scores

    def __call__(self, beta: Floats) -> Floats:
        """(coefficients, rows): each row's estimating functions at the standardised `beta`."""
        scores = self._scores(beta, self.acting, np.array([0.0, 1.0]))
        # A covariate is constant given the patient, so its function is the intercept's times its value.
        return np.vstack([scores, scores[0] * self.trial.covariates])

    def if_treated(self, beta: Floats, cuts: Floats) -> Floats:
        """(cuts, rows): the function for a further effect beyond each cut, before multiplying by
        treatment."""
        direction = self.trial.model.direction
        return self._scores(beta, lambda values, width: inside(values, width, cuts, direction), np.ones(2))[
            2:
        ]


class LogisticConditionalScore:
    """Stefanski & Carroll's conditional score: the closed form for a logit link when no effect of the
    treatment depends on the marker."""

    def __init__(self, trial: Trial, overall_effect: bool, sd_factor: float = 1.0) -> None:
        self.trial, self.sd_factor = trial, sd_factor
        self.variance = (trial.sd * sd_factor) ** 2
        self.exact = np.vstack([*([trial.treatment] if overall_effect else []), trial.covariates])

    def _parts(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        trial = self.trial
        sufficient = trial.marker + trial.response * self.variance * beta[1]
        offset = beta[0] + beta[2:] @ self.exact
        residual = trial.response - special.expit(
            offset + beta[1] * (sufficient - beta[1] * self.variance / 2)
        )
        return sufficient, offset, residual

    def __call__(self, beta: Floats) -> Floats:
        """(coefficients, rows): each row's estimating functions at the standardised `beta`."""
        sufficient, _, residual = self._parts(beta)
        return np.vstack([residual, residual * sufficient, residual * self.exact])

    def if_treated(self, beta: Floats, cuts: Floats) -> Floats:
        """(cuts, rows): the function for a further effect beyond each cut, not yet times treatment."""
        trial, direction = self.trial, self.trial.model.direction
        sufficient, offset, residual = self._parts(beta)
        shares = np.empty((len(cuts), len(residual)))
        for sd, rows in trial.groups:
            if cells := trial.cells[sd]:
                weights = _normal_kernel(cells.centres, sufficient[rows], sd * self.sd_factor)
                weights *= np.exp(cells.log_weights)[:, None]
                weights /= 1 + np.outer(
                    np.exp(np.minimum(beta[1] * cells.centres, 100)), np.exp(np.minimum(offset[rows], 100))
                )
                shares[:, rows] = (
                    inside(cells.centres, cells.width, cuts, direction) @ weights / weights.sum(axis=0)
                )
            else:
                shares[:, rows] = inside(sufficient[rows], sd * math.sqrt(12), cuts, direction)
        return shares * residual

"""Absolute risk along the marker in each arm, averaged over the patients' covariates and strata."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.engine.regression import refuse_collinear
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.risk.baselines import Baseline, Hazards, Logistic, Prediction
from cutlens.stats.risk.cause import Cause, fit_causes, is_estimable, without_marker
from cutlens.stats.risk.neighbours import Neighbours
from cutlens.stats.sample import Sample

_PAIRS_AT_ONCE = 8_000  # of a marker value and a patient


@dataclass(frozen=True)
class Averaged:
    """A risk, or a difference of risks, at each of some points."""

    estimate: Floats  # (points,)
    gradient: Floats  # (points, parameters)
    cohort_variance: Floats  # (points,) because other patients would have other covariates


class RiskModel:
    """The absolute risk by the `horizon`, which is None for a yes/no outcome, from a model of each cause.

    Its parameters are the coefficients of each cause, and then those of the baseline.
    """

    def __init__(self, sample: Sample, horizon: float | None, causes: list[Cause]) -> None:
        self.sample, self.horizon, self.causes = sample, horizon, causes
        self._predicted: dict[int, tuple[list[Floats], Prediction]] = {}
        strata = np.zeros(sample.rows) if sample.outcome.strata is None else sample.outcome.strata
        self.strata: Ints = np.unique(strata, return_inverse=True)[1]
        self.baseline: Baseline = (
            Logistic(self.causes) if horizon is None else Hazards(self.causes, self.strata, horizon)
        )

    @classmethod
    def fit(cls, sample: Sample, horizon: float | None, straight: bool) -> "RiskModel":
        """The model of the marker as a spline, or as a `straight` line. Raises if it is not estimable."""
        refuse_collinear(sample.outcome, sample.adjusters, sample.adjuster_labels)
        causes = fit_causes(sample, horizon, straight)
        if not is_estimable(causes[0].smooth):
            raise NotEstimableError(
                f"The risk along “{sample.shown_names[0]}” is not estimable. The usual cause is that an "
                "arm has no events, that the marker parts those with the event from the rest completely, or "
                "that a covariate repeats the marker. Simplify the model."
            )
        return cls(sample, horizon, causes)

    def without_marker(self) -> "RiskModel":
        """The clinical model: that of the covariates and any treatment alone."""
        return RiskModel(self.sample, self.horizon, list(map(without_marker, self.causes)))

    @cached_property
    def covariance(self) -> sparse.csr_array:
        """(parameters, parameters), in blocks by cause. The baseline's is with the coefficients held.

        A survey's has no blocks: it is that of every parameter's influence.
        """
        outcome = self.sample.outcome
        if outcome.survey:
            of_causes = [cause.influence[:, np.argsort(cause.order)] for cause in self.causes]
            influence = np.vstack([*of_causes, self.baseline.influence(self.sample.rows)])
            return sparse.csr_array(outcome.survey.covariance(influence))
        blocks = [cause.covariance for cause in self.causes]
        if outcome.odds_shift:
            # The numbers of cases and controls were set, so the intercept has none of their chance in it.
            blocks[0] = blocks[0].copy()
            blocks[0][0, 0] -= 1 / outcome.event.sum() + 1 / (1 - outcome.event).sum()
        return sparse.csr_array(sparse.block_diag([*blocks, sparse.diags_array(self.baseline.variance)]))

    def errors(self, averaged: Averaged) -> Floats:
        """(points,): the standard errors of `averaged`, by the delta method plus the cohort's variance."""
        variance = np.sum((averaged.gradient @ self.covariance) * averaged.gradient, axis=1)
        return np.sqrt(np.maximum(variance + averaged.cohort_variance, 0))

    def shifts(self, extra: Floats) -> Floats:
        """(resamples, parameters): one Newton step to the fit that counts each row `extra` times more."""
        moves = [extra[:, cause.order] @ cause.influence.T for cause in self.causes]
        return np.hstack([*moves, self.baseline.shifts(extra)])

    @cached_property
    def _kinds(self) -> tuple[Ints, list[Floats], sparse.csr_array]:
        """The patients who differ in stratum or covariates: their strata, their columns by cause, and a
        (rows, kinds) matrix that sums over each kind."""
        rows = self.sample.rows
        kinds, kind = np.unique([self.strata, *self.sample.covariates], axis=1, return_inverse=True)
        backgrounds = [cause.background(kinds[1:].astype(float)) for cause in self.causes]
        return (
            kinds[0].astype(int),
            backgrounds,
            sparse.csr_array((np.ones(rows), (np.arange(rows), kind.ravel()))),
        )

    def _in_arm(self, points: Floats, arm: int, shares: Floats) -> tuple[Floats, Floats]:
        """The risks (points, kinds of patient), and the gradient (points, parameters) of their mean by the
        `shares` (points or 1, kinds)."""
        checkpoint()
        strata, backgrounds, _ = self._kinds
        alongs = [cause.smooth.weights(points, arm) for cause in self.causes]
        parts = list(zip(self.causes, alongs, backgrounds, strict=True))
        predictors = [np.add.outer(cause.beta @ along, cause.beta @ rest) for cause, along, rest in parts]
        prediction = self.baseline.predict(np.array(predictors), strata, shares)
        gradients = []
        for (_, along, rest), slopes, drift in zip(
            parts, prediction.slopes * shares, self.baseline.drifts, strict=True
        ):
            direct = (along * slopes.sum(axis=1)).T + slopes @ rest.T
            gradients.append(direct + prediction.own_slopes @ drift)
        return prediction.risk, np.hstack([*gradients, prediction.own_slopes])

    def _averages(self, points: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The parts of `Averaged`, with a leading axis of curves, by `weights` (points or 1, rows)."""
        by_kind = self._kinds[2]
        shares, arms = weights @ by_kind, range(len(self.sample.arms))
        risks, gradients = map(
            np.array, zip(*(self._in_arm(points, arm, shares) for arm in arms), strict=True)
        )
        risks = np.vstack([risks, -np.diff(risks, axis=0)])
        gradients = np.vstack([gradients, -np.diff(gradients, axis=0)])
        means = np.sum(risks * shares, axis=-1)
        deviations, survey = risks - means[..., None], self.sample.outcome.survey
        if survey and by_kind.shape[1] > 1:
            variances = survey.variance(deviations[..., by_kind.indices] * weights)
        else:
            variances = np.sum(deviations**2 * (weights**2 @ by_kind), axis=-1)
        # A local line has negative weights too, which can take it past what any patient's risk can be.
        return np.clip(means, risks.min(axis=-1), risks.max(axis=-1)), gradients, variances

    def averaged(self, points: Floats, locally: bool = False) -> list[Averaged]:
        """The mean risk at each point: in all patients, or in controls, treated, and controls less treated.

        The covariates are those of the whole cohort or, `locally`, of the patients near each point.
        """
        rows, kinds = self._kinds[2].shape
        stands_for = self.sample.outcome.population_weights
        neighbours = Neighbours(self.sample.marker, stands_for) if locally else None
        everyone = stands_for[None] / rows
        batches = min(len(points), math.ceil(len(points) * (rows if locally else kinds) / _PAIRS_AT_ONCE))
        pieces = [
            self._averages(batch, neighbours.weights(batch) if neighbours else everyone)
            for batch in np.array_split(points, batches)
        ]
        joined = [np.concatenate(part, axis=1) for part in zip(*pieces, strict=True)]
        return [Averaged(*parts) for parts in zip(*joined, strict=True)]

    def _own(self, arm: int) -> tuple[list[Floats], Prediction]:
        """Each cause's columns (terms, rows) with every patient in this arm, and the risks that they give."""
        sample = self.sample
        if arm not in self._predicted:
            columns: list[Floats] = [
                cause.smooth.weights(sample.marker, arm) + cause.background(sample.covariates)
                for cause in self.causes
            ]
            predictors = np.array(
                [[cause.beta @ own] for cause, own in zip(self.causes, columns, strict=True)]
            )
            self._predicted[arm] = (
                columns,
                self.baseline.predict(predictors, self.strata, np.ones((1, sample.rows))),
            )
        return self._predicted[arm]

    def own_risks(self, arm: int) -> Floats:
        """(rows,): each patient's risk in this arm, with their own marker and covariates."""
        return self._own(arm)[1].risk[0]

    def own_risks_after(self, arm: int, shifts: Floats) -> Floats:
        """(resamples, rows): the `own_risks` once the parameters have moved by `shifts`, to first order.

        What a stratum's baseline adds to its patients' risks is shared between them by their slopes.
        """
        columns, prediction = self._own(arm)
        *of_causes, of_baseline = np.split(shifts, np.cumsum([len(own) for own in columns]), axis=1)
        slopes = prediction.slopes[:, 0]
        moves = np.hstack(of_causes) @ np.vstack(
            [own * slope for own, slope in zip(columns, slopes, strict=True)]
        )
        if of_baseline.size:
            drifted = of_baseline + np.hstack(of_causes) @ np.hstack(self.baseline.drifts).T
            totals = np.bincount(self.strata, slopes[0])
            by_stratum = (drifted * prediction.own_slopes).reshape(len(shifts), -1, len(totals)).sum(axis=1)
            moves += (by_stratum / np.where(totals > 0, totals, np.inf))[:, self.strata] * slopes[0]
        return prediction.risk[0] + moves

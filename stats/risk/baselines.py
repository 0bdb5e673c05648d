"""From linear predictors to an absolute risk: by the logistic function, or by the hazards of all causes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.outcomes.survival import relative_risks
from cutlens.stats.risk.cause import Cause

_PERIODS = 16  # into which time is cut when causes compete; within each, their order is allowed for
_HIGHEST_LOG_RATIO = 100.0


@dataclass(frozen=True)
class Prediction:
    """The risks of some patients, at some points."""

    risk: Floats  # (points, patients)
    slopes: Floats  # (causes, points, patients) in each cause's predictor
    own_slopes: Floats  # (points, own parameters) of the risks' weighted sum


class Baseline(ABC):
    """What a risk needs besides the coefficients. Given those, its own parameters are independent."""

    variance: Floats  # (own parameters,)
    drifts: list[Floats]  # by cause, (own parameters, terms): how they move with its coefficients

    @abstractmethod
    def predict(self, predictors: Floats, strata: Ints, weights: Floats) -> Prediction:
        """The risks at linear `predictors` (causes, points, patients), and their derivatives.

        `weights` is (points or 1, patients). The patients' `strata` ascend through 0, 1, ...
        """

    @abstractmethod
    def shifts(self, extra: Floats) -> Floats:
        """(resamples, own parameters): how the baseline moves in each resample.

        `extra` (resamples, rows) is how many times more each row is counted.
        """

    @abstractmethod
    def influence(self, rows: int) -> Floats:
        """(own parameters, rows): how the baseline moves if a row is counted once more."""


class Logistic(Baseline):
    """The baseline of a yes/no outcome. It has no parameters, as the intercept is among the coefficients."""

    def __init__(self, causes: Sequence[Cause]) -> None:
        self.variance, self.drifts = np.empty(0), [np.empty((0, len(causes[0].beta)))]
        self._odds_shift = causes[0].outcome.odds_shift

    def predict(self, predictors: Floats, strata: Ints, weights: Floats) -> Prediction:
        """The chance of yes at `predictors` (1, points, patients), in the population sampled from."""
        chance = special.expit(predictors + self._odds_shift)
        return Prediction(chance[0], chance * (1 - chance), np.empty((predictors.shape[1], 0)))

    def shifts(self, extra: Floats) -> Floats:
        """(resamples, 0): empty, since there is no parameter for a resample to move."""
        return np.empty((len(extra), 0))

    def influence(self, rows: int) -> Floats:
        """(0, rows): empty, since there is no parameter for a row to move."""
        return np.empty((0, rows))


class _Jumps:
    """One cause's baseline hazard at each of its events, for a patient at the highest predictor."""

    def __init__(self, cause: Cause, strata: Ints, horizon: float) -> None:
        self.cause, self.outcome = cause, cause.smooth.sample.survival
        self.rows = self.outcome.layout.event_rows.astype(np.intp)
        self.weight = self.outcome.weighted(relative_risks(cause.predictor))
        self.per_risk = 1 / self.outcome.sum_at_risk(self.weight)
        self.sizes = self.outcome.by_event_weight(self.per_risk)
        # Each event's part in its own jump, which is not 1 where tied events differ in weight.
        self.own = self.outcome.weighted(self.outcome.event)[self.rows] * self.per_risk / self.sizes
        self.counted = np.flatnonzero(self.outcome.event_times <= horizon)
        self.times = self.outcome.event_times[self.counted]
        self.strata = strata[cause.order][self.rows][self.counted]

    def summed_by(self, periods: Ints, shape: tuple[int, int]) -> sparse.csr_array:
        """(periods × strata, events): sums any value of the events, each times its jump."""
        cells = np.ravel_multi_index((periods, self.strata), shape)
        size = (shape[0] * shape[1], len(self.sizes))
        return sparse.csr_array((self.sizes[self.counted], (cells, self.counted)), size)

    def risk_set_means(self, values: Floats) -> Floats:
        """(k, rows) -> (events, k): the mean of `values` over each event's risk set, weighted by risk."""
        return (self.outcome.sum_at_risk(values * self.weight) * self.per_risk).T


class Hazards(Baseline):
    """The baseline of a time to an event: each cause's hazard, by period up to the horizon and by stratum."""

    def __init__(self, causes: Sequence[Cause], strata: Ints, horizon: float) -> None:
        self._jumps = [_Jumps(cause, strata, horizon) for cause in causes]
        self._highest = np.array([cause.predictor.max() for cause in causes])
        times = np.unique(np.concatenate([jumps.times for jumps in self._jumps]))
        by_time = np.zeros((len(causes), len(times), strata.max() + 1))
        for hazard, jumps in zip(by_time, self._jumps, strict=True):
            np.add.at(hazard, (np.searchsorted(times, jumps.times), jumps.strata), jumps.sizes[jumps.counted])

        starts = self._period_starts(by_time, causes)
        self._hazards = np.add.reduceat(by_time, starts, axis=1)  # (causes, periods, strata)
        self._lags = self._lags_of(by_time, starts)
        shape = self._hazards.shape[1:]
        self._sums = [
            jumps.summed_by(np.searchsorted(times[starts], jumps.times, "right") - 1, shape)
            for jumps in self._jumps
        ]
        pairs = list(zip(self._sums, self._jumps, strict=True))
        self.variance = np.concatenate([sums @ jumps.sizes for sums, jumps in pairs])
        self.drifts = []
        for k, (sums, jumps) in enumerate(pairs):
            drift = np.zeros((len(causes), sums.shape[0], len(jumps.cause.beta)))
            drift[k] = -(sums @ jumps.risk_set_means(jumps.cause.smooth.columns))
            self.drifts.append(drift.reshape(len(self.variance), -1))

    @staticmethod
    def _period_starts(by_time: Floats, causes: Sequence[Cause]) -> Ints:
        """Periods of about equal hazard for a typical patient. A single cause needs only its total."""
        if len(causes) == 1:
            return np.zeros(1, dtype=int)
        if by_time.shape[1] <= _PERIODS:
            return np.arange(by_time.shape[1])
        typical = np.array([relative_risks(cause.predictor).mean() for cause in causes])
        total = np.cumsum(typical @ by_time.sum(axis=2))
        return np.unique(np.searchsorted(total, total[-1] * np.arange(_PERIODS) / _PERIODS))

    def _lags_of(self, by_time: Floats, starts: Ints) -> Floats:
        """(periods, strata): how much more of the competing hazard comes before the event's than would if
        both were spread evenly over the period."""
        others, others_by_period = by_time[1:].sum(axis=0), self._hazards[1:].sum(axis=0)
        met = np.add.reduceat(by_time[0] * (np.cumsum(others, axis=0) - others / 2), starts)
        return met - self._hazards[0] * (np.cumsum(others_by_period, axis=0) - others_by_period / 2)

    def predict(self, predictors: Floats, strata: Ints, weights: Floats) -> Prediction:
        """The cumulative incidence by the horizon. Working arrays are (causes, points, periods, patients)."""
        log_ratios = np.minimum(predictors - self._highest[:, None, None], _HIGHEST_LOG_RATIO)
        ratios = np.exp(log_ratios)[:, :, None]
        baseline = self._hazards[:, None][..., strata]
        hazards = ratios * baseline
        total = hazards.sum(axis=0)
        stays = np.exp(-total)
        reaches = np.ones_like(total)
        np.cumprod(stays[:, :-1], axis=1, out=reaches[:, 1:])
        mean_stay = special.exprel(-total)
        gains = reaches * hazards[0] * mean_stay
        lost_to_lag = reaches * np.sqrt(stays) * ratios[0] * ratios[-1] * self._lags[:, strata]

        # Any hazard shortens the stay in its period, and lessens all the gains to come.
        to_come = gains.sum(axis=1, keepdims=True) - np.cumsum(gains, axis=1)
        event_share = hazards[0] / np.where(total > 0, total, 1)
        in_baseline = ratios * (reaches * event_share * (stays - mean_stay) - to_come)
        in_baseline[0] += ratios[0] * reaches * mean_stay
        by_stratum = np.add.reduceat(
            in_baseline * weights[:, None], np.flatnonzero(np.diff(strata, prepend=-1)), axis=-1
        )
        return Prediction(
            risk=np.clip(np.sum(gains - lost_to_lag, axis=1), 0, 1),
            slopes=np.sum(in_baseline * baseline, axis=2),
            own_slopes=by_stratum.swapaxes(0, 1).reshape(predictors.shape[1], -1),
        )

    def shifts(self, extra: Floats) -> Floats:
        """(resamples, own parameters): how the hazards move if each row is counted `extra` times more.

        A row adds to its own event's jump, and lowers that of every risk set that it is in.
        """
        moves = []
        for sums, jumps in zip(self._sums, self._jumps, strict=True):
            ordered = extra[:, jumps.cause.order]
            moves.append(sums @ ((ordered[:, jumps.rows] * jumps.own).T - jumps.risk_set_means(ordered)))
        return np.vstack(moves).T

    def influence(self, rows: int) -> Floats:
        """(own parameters, rows): the `shifts` of counting each row once more."""
        moves = []
        for sums, jumps in zip(self._sums, self._jumps, strict=True):
            by_event = sums.toarray()
            ordered = -jumps.weight * jumps.outcome.sum_exposed(by_event * jumps.per_risk)
            ordered[:, jumps.rows] += by_event * jumps.own
            moves.append(ordered[:, np.argsort(jumps.cause.order)])
        return np.vstack(moves)

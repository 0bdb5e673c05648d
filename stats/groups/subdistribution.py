"""Comparisons of cumulative incidence: Gray's test (1988) and Fine & Gray's regression (1999)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutlens.stats import tolerances
from cutlens.stats.arrays import Floats, Ints, spread, standardise
from cutlens.stats.calibration import FINE_GRAY_INFINITE_VARIANCE
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Test, chi_square_test, untested
from cutlens.stats.numerics.solvers import damped_newton
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.outcomes.incidence import Incidence, just_before
from cutlens.stats.outcomes.survival import relative_risks

GRAY_NULL = "The groups have the same cumulative incidence"
_MOST_STEPS = 60
_MOST_HALVINGS = 30


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where `bottom` is not positive."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0.0)


def _from_here(values: Floats) -> Floats:
    """Sums along the last axis, from each place to the end."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _gray_score(outcome: CompetingRisks, groups: Ints, count: int) -> tuple[Floats, Floats]:
    """In one stratum: each group's excess of events, and their covariance. Arrays are (groups, times)."""
    times = np.unique(outcome.time)
    members = [outcome.take(np.flatnonzero(groups == k)) for k in range(count)]
    curves = [Incidence(group.time, group.event, group.ended, None, times) for group in members]
    at_risk, events, ends, free, risk = (
        np.array([getattr(curve, name) for curve in curves])
        for name in ("at_risk", "events", "ends", "free", "risk")
    )
    uncensored = _ratio(at_risk, just_before(free, 1))  # how many would be followed, had none any event
    yet_to_have_it = uncensored * (1 - just_before(risk, 0))
    all_events, total = events.sum(axis=0), uncensored.sum(axis=0)
    score = np.sum(events - all_events * _ratio(yet_to_have_it, yet_to_have_it.sum(axis=0)), axis=1)

    pooled_jump = _ratio(all_events, total)
    pooled_left = 1 - np.cumsum(pooled_jump)
    pooled_hazard = _ratio(pooled_jump, just_before(pooled_left, 1))
    # (scores, groups, times): how each score moves with an event in each group, at once and afterwards.
    at_once = uncensored[:, None] * (np.eye(count)[..., None] - _ratio(uncensored, total))
    afterwards = _from_here(at_once * pooled_hazard) - at_once * pooled_hazard
    lost_to_others = _ratio(np.broadcast_to(pooled_left, free.shape), free)
    of_event, of_other = at_once + (1 - lost_to_others) * afterwards, lost_to_others * afterwards

    others = ends - events
    event_ties = 1 - _ratio(np.maximum(all_events - 1, 0) + 0 * free, total * just_before(free, 1) - 1)
    other_ties = 1 - _ratio(np.maximum(others - 1, 0), at_risk - 1)
    covariance = np.einsum("agt,bgt,gt->ab", of_event, of_event, _ratio(event_ties * pooled_jump, uncensored))
    covariance += np.einsum("agt,bgt,gt->ab", of_other, of_other, _ratio(other_ties * others, uncensored**2))
    return score, covariance


def gray_test(outcome: CompetingRisks, groups: Ints) -> Test:
    """Gray's test that the `groups` (rows,) have the same cumulative incidence, within strata.

    Everyone must be followed from time zero.
    """
    labels, groups = np.unique(groups, return_inverse=True)
    parts = [_gray_score(outcome.take(rows), groups[rows], len(labels)) for rows in outcome.by_stratum()]
    score, covariance = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
    df = int(np.linalg.matrix_rank(covariance[1:, 1:])) if len(labels) > 1 else 0
    if not df:
        return untested(GRAY_NULL, "no event happens while two of the groups are at risk")
    statistic = score[1:] @ np.linalg.pinv(covariance[1:, 1:]) @ score[1:]
    return chi_square_test(statistic, df, GRAY_NULL, "Gray's test")


@dataclass(frozen=True)
class _Fitted:
    """One stratum's likelihood at given coefficients."""

    loglik: float
    score: Floats
    information: Floats
    residuals: Floats  # (size, rows) each row's share of the score, through the weights as well


class _Stratum:
    """One stratum of Fine & Gray's likelihood. Those with a competing event stay at risk, weighted by the
    chance that they would still be followed."""

    def __init__(self, outcome: CompetingRisks, columns: Floats) -> None:
        self.outcome, self.columns = outcome, columns
        censored = 1 - outcome.ended
        self.censoring = Incidence(outcome.time, censored, censored, None)
        self.followed = just_before(self.censoring.free, 1)  # (times,)
        self.place = self.censoring.place
        self.events = self._by_time(outcome.event)

    def _by_time(self, values: Floats) -> Floats:
        """(..., rows) -> (..., times): sums over the rows that end at each distinct time."""
        sums = np.zeros((len(self.followed), *values.shape[:-1]))
        np.add.at(sums, self.place, values.T)
        return sums.T

    def at(self, beta: Floats) -> _Fitted:
        """The log-likelihood, its derivatives and the score residuals at `beta`, with Breslow's ties."""
        columns, place, event = self.columns, self.place, self.outcome.event
        weight = relative_risks(beta @ columns)
        weighted = np.vstack([weight, weight * columns])
        stays = self.outcome.competing / self.followed[place]
        stayers = just_before(np.cumsum(self._by_time(weighted * stays), axis=-1), 0)
        sums = _from_here(self._by_time(weighted)) + self.followed * stayers
        hazard, means = self.events / sums[0], sums[1:] / sums[0]

        jumps = np.vstack([hazard, hazard * means])
        later = _from_here(jumps * self.followed)
        exposure = np.cumsum(jumps, axis=-1)[:, place] + stays * (later - jumps * self.followed)[:, place]
        residuals = event * (columns - means[:, place]) - weight * (columns * exposure[0] - exposure[1:])

        # The weights are estimated too, so each censoring moves the score.
        censoring = self.censoring
        pull = (stayers[1:] * later[0] - stayers[0] * later[1:]) / censoring.at_risk
        expected_pull = np.cumsum(pull * censoring.events / censoring.at_risk, axis=-1)
        residuals += ((1 - self.outcome.ended) * pull[:, place]) - expected_pull[:, place]
        return _Fitted(
            loglik=float(event @ np.log(weight) - self.events @ np.log(sums[0])),
            score=columns @ event - means @ self.events,
            information=(weighted[1:] * exposure[0]) @ columns.T - (means * self.events) @ means.T,
            residuals=residuals,
        )


def _combined(strata: list[_Stratum], beta: Floats) -> _Fitted:
    checkpoint()
    fits = [stratum.at(beta) for stratum in strata]
    return _Fitted(
        loglik=sum(fit.loglik for fit in fits),
        score=np.sum([fit.score for fit in fits], axis=0),
        information=np.sum([fit.information for fit in fits], axis=0),
        residuals=np.hstack([fit.residuals for fit in fits]),
    )


def fine_gray(outcome: CompetingRisks, columns: Floats) -> tuple[Floats, Floats]:
    """Log subdistribution hazard ratios and their sandwich SEs, NaN where they are infinite or aliased.

    Each stratum has its own baseline and weights. Everyone must be followed from time zero.
    """
    scaled, scale = standardise(columns), spread(columns)
    strata = [_Stratum(outcome.take(rows), scaled[:, rows]) for rows in outcome.by_stratum()]
    ridge = np.eye(len(columns)) * tolerances.RIDGE * columns.shape[1]

    def propose(beta: Floats, fit: _Fitted) -> Floats | None:
        step = np.linalg.inv(fit.information + ridge) @ fit.score
        return None if step @ fit.score < tolerances.TIGHT else step

    def is_no_worse(trial: _Fitted, fit: _Fitted) -> bool:
        return trial.loglik >= fit.loglik - tolerances.TIED

    evaluate, start = partial(_combined, strata), np.zeros(len(columns))
    beta, fit, converged = damped_newton(
        evaluate, propose, is_no_worse, start, _MOST_STEPS, _MOST_HALVINGS, persist=True
    )
    if not converged:
        return beta * math.nan, beta * math.nan
    inverse = np.linalg.inv(fit.information + ridge)
    estimable = np.abs(np.diag(inverse)) < FINE_GRAY_INFINITE_VARIANCE
    errors = np.linalg.norm(inverse @ fit.residuals, axis=1)
    return np.where(estimable, beta / scale, np.nan), np.where(estimable, errors / scale, np.nan)

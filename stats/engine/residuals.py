"""Baseline hazard, residuals, influence and the proportional-hazards test of a fitted Cox model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.engine.periods import even_periods
from cutlens.stats.engine.regression import invert, rescale
from cutlens.stats.inference import Test, chi_square_test, untested
from cutlens.stats.outcomes.survival import relative_risks
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.significance.nested import score_test

_PROPORTIONAL = "The hazard ratio is the same throughout follow-up"


@dataclass(frozen=True)
class Residuals:
    """The residuals of a Cox fit, and each patient's influence on its coefficients."""

    martingale: Floats  # (rows,)
    cox_snell: Floats  # (rows,)
    deviance: Floats  # (rows,)
    event_times: Floats  # (events,)
    schoenfeld: Floats  # (terms, events)
    scaled_schoenfeld: Floats  # (terms, events): each estimates the coefficient at its event's time
    influence: Floats  # (terms, patients): about how far a coefficient falls without that patient


def cox_residuals(sample: Sample, columns: Floats, beta: Floats) -> Residuals:
    """The residuals and influences of the Cox model with coefficients `beta` on `columns` (terms, rows)."""
    outcome, events = sample.survival, np.flatnonzero(sample.event)
    columns = columns - columns.mean(axis=1, keepdims=True)
    predictor = beta @ columns
    weight = relative_risks(predictor)
    hazard = outcome.by_event_weight(1 / outcome.sum_at_risk(outcome.weighted(weight)))
    expected = weight * outcome.sum_exposed(hazard)
    martingale = sample.event - expected
    deviance = np.sign(martingale) * np.sqrt(
        np.maximum(-2 * (martingale + special.xlogy(sample.event, expected)), 0)
    )
    parts = outcome.score_parts(columns, predictor)
    covariance = invert(parts.information)
    scaled = beta[:, None] + len(events) * covariance @ parts.jumps
    influence = covariance @ sample.per_patient(parts.residuals)
    return Residuals(
        martingale, expected, deviance, sample.survival.time[events], parts.jumps, scaled, influence
    )


def baseline_hazard(sample: Sample, columns: Floats, beta: Floats) -> dict[int, tuple[Floats, Floats]]:
    """Breslow's cumulative hazard at the mean predictor (Efron's form with his ties), by stratum."""
    predictor = beta @ columns
    at_risk = sample.survival.sum_at_risk(sample.outcome.weighted(relative_risks(predictor)))
    increments = sample.survival.by_event_weight(np.exp(predictor.mean() - predictor.max()) / at_risk)
    starts = sample.survival.tie_groups[0]
    rows = np.flatnonzero(sample.event)[starts][::-1]
    jumps = np.add.reduceat(increments, starts)[::-1]
    strata = np.zeros(len(rows), dtype=int) if sample.outcome.strata is None else sample.outcome.strata[rows]
    return {
        int(s): (sample.survival.time[rows][strata == s], np.cumsum(jumps[strata == s]))
        for s in np.unique(strata)
    }


def _kaplan_meier_time(sample: Sample) -> Floats:
    """One minus the pooled survival just before each event: a time scale that outliers cannot dominate."""
    times, index, deaths = np.unique(sample.survival.event_times, return_inverse=True, return_counts=True)
    at_risk = sample.rows - np.searchsorted(np.sort(sample.survival.time), times)
    if sample.outcome.entry is not None:
        at_risk -= sample.rows - np.searchsorted(np.sort(sample.outcome.entry), times)
    return 1 - np.concatenate(([1.0], np.cumprod(1 - deaths / at_risk)[:-1]))[index]


def _trend_tests(sample: Sample, columns: Floats, parts: list[list[int]]) -> tuple[list[Test], Test]:
    """For a survey: score tests by its design of a trend over a few periods, for each part and for all."""
    periods = even_periods(sample)
    repeated, trend = standardise(columns)[:, periods.origin], periods.trends()[:1]

    def test(terms: list[int]) -> Test:
        if not len(trend):
            return untested(_PROPORTIONAL, "too few events")
        return score_test(periods.sample, repeated, repeated[terms] * trend, _PROPORTIONAL)

    return list(map(test, parts)), test(list(range(len(columns))))


def proportional_hazards(
    sample: Sample, columns: Floats, beta: Floats, parts: list[list[int]]
) -> tuple[list[Test], Test]:
    """Grambsch & Therneau's score test for a trend over time, for the columns of each part and for all."""
    outcome, size = sample.survival, len(columns)
    if outcome.survey:
        return _trend_tests(sample, columns, parts)
    weight = relative_risks(beta @ columns)
    columns = rescale(outcome, columns)[0]
    clock = _kaplan_meier_time(sample)
    clock -= clock.mean()
    hazard = 1 / outcome.sum_at_risk(weight)
    means = outcome.sum_at_risk(weight * columns) * hazard

    def information(factor: Floats) -> Floats:
        return (columns * weight * outcome.sum_exposed(hazard * factor)) @ columns.T - (
            means * factor
        ) @ means.T

    score = (columns[:, sample.event > 0] - means) @ clock
    cross = information(clock)
    variance = information(clock**2) - cross @ invert(information(np.ones_like(clock))) @ cross

    def test(terms: list[int]) -> Test:
        block = variance[np.ix_(terms, terms)]
        if not np.all(np.diag(block) > 1e-9):
            return untested(_PROPORTIONAL, "too few distinct event times")
        return chi_square_test(
            score[terms] @ invert(block) @ score[terms], len(terms), _PROPORTIONAL, "score test"
        )

    return list(map(test, parts)), test(list(range(size)))

"""The parts of the sturdy tests, each against something worked out independently."""

import itertools

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose
from trials import TREATED, threshold_trial

import cutlens
from cutlens.stats.engine.periods import split_follow_up
from cutlens.stats.engine.regression import derivatives, regress
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.sample import Sample
from cutlens.stats.subgroup.allocation import Allocation
from cutlens.stats.threshold.significance.scores import NullModel


def test_ranks_worked_by_hand():
    ranks = Ranks(np.array([0, 0, 5, 1000.0]))
    assert ranks.percentiles.tolist() == [0.25, 0.25, 0.625, 0.875]
    assert ranks.percentile_of(np.array([-1, 2.5, 2000])).tolist() == [0.25, 0.4375, 0.875]


def test_a_heap_of_zeros_leaves_the_spline_room_to_bend():
    marker = np.concatenate([np.zeros(700), np.arange(1, 301)])
    assert np.linalg.matrix_rank(Ranks(marker).spline()[:, 700:]) >= 3


def test_cutting_follow_up_into_periods_leaves_the_likelihood_alone():
    rng = np.random.default_rng(0)
    time = rng.integers(1, 12, 200).astype(float)
    entry = np.floor(time * rng.random(200))
    event, marker = 1.0 * (rng.random(200) < 0.7), rng.normal(size=200)
    sample = Sample.sorted(Survival(event, time, entry=entry, strata=rng.integers(0, 3, 200)), marker)
    split = split_follow_up(sample, np.array([3.0, 3.0, 7.5])).sample
    whole, parts = regress(sample.outcome, sample.markers), regress(split.outcome, split.markers)
    assert split.rows > sample.rows
    assert (split.events, parts.loglik, *parts.beta) == pytest.approx(
        (sample.events, whole.loglik, *whole.beta)
    )


def test_the_logistic_score_matches_its_formula_written_out():
    rng = np.random.default_rng(0)
    marker, own, tested = rng.normal(size=(3, 150))
    sample = Sample.sorted(YesNo(1.0 * (rng.random(150) < 0.4)), marker, np.array([own, tested + own]))
    null = np.vstack([sample.adjusters[0], sample.marker])
    columns = np.vstack([null, sample.covariates])
    score, information, chance = derivatives(
        sample.outcome, columns, np.append(regress(sample.outcome, null).beta, [0, 0])
    )
    clear = np.append(-np.linalg.solve(information[:3, :3], information[:3, 3]), 1)
    observed = np.sum((clear @ columns * (sample.event - chance)) ** 2)
    expected = (clear @ score) ** 2 / ((2 * clear @ information @ clear + observed) / 3)
    assert NullModel(sample, null).scores(sample.covariates[None], nuisances=1).statistics == pytest.approx(
        [expected]
    )


def test_the_interaction_test_is_close_to_the_likelihood_ratio_of_lifelines():
    frame = threshold_trial(n=1500, shape="step", marker=0.5, interaction=-0.4)
    high = frame.marker > 0.5
    columns = frame[["time", "status", "treatment"]].assign(high=high, both=high * frame.treatment)
    full, null = (CoxPHFitter().fit(own, "time", "status") for own in (columns, columns.drop(columns="both")))
    test = cutlens.analyze(frame, "step", **TREATED, cutpoint=0.5).fit.tests["interaction_given_curve"]
    # The test also allows for curves and trends that are absent here, which moves it a little.
    assert test.statistic**0.5 == pytest.approx(
        (2 * (full.log_likelihood_ - null.log_likelihood_)) ** 0.5, abs=0.5
    )
    assert test.rejects


def test_the_best_smooth_curve_is_at_least_the_line_and_the_exponential_of_lifelines():
    frame = threshold_trial(treatment=None)
    result = cutlens.analyze(frame, "hinge", time="time", event="status", marker="marker", cutpoint=0.5)
    standard = (frame.marker - frame.marker.mean()) / frame.marker.std(ddof=0)
    curves = [
        standard,
        *(np.exp(rate * standard) for rate in (0.5, 0.75, 1)),
        (standard - standard.min()) ** 3,
    ]
    tables = [pd.DataFrame({"t": frame.time, "e": frame.status, "x": curve}) for curve in curves]
    best = max(CoxPHFitter().fit(table, "t", "e").log_likelihood_ for table in tables)
    assert result.to_dict()["smooth_loglik"]["monotone"] == pytest.approx(best, abs=1e-3)


def test_the_allocations_contrasts_match_every_shuffle_listed():
    treated, values = np.array([1, 1, 0, 0, 0, 0.0]), np.random.default_rng(0).normal(size=(2, 6))
    sums = np.array([values @ order for order in set(itertools.permutations(treated))])
    excess, covariance = Allocation(np.arange(6.0), treated).contrasts(values)
    assert_allclose(excess, values @ treated - sums.mean(axis=0))
    assert_allclose(covariance, np.cov(sums.T, ddof=0))


def test_treatment_is_shuffled_among_neighbours_only():
    marker = np.arange(90.0)
    treated = np.concatenate([np.zeros(30), np.arange(30) % 2, np.ones(30)])
    shuffled = Allocation(marker, treated).shuffled(np.random.default_rng(0), 50)
    assert shuffled.reshape(50, 3, 30).sum(axis=2).tolist() == [[0, 15, 30]] * 50
    assert shuffled[:, 30:60].std(axis=0).min() > 0

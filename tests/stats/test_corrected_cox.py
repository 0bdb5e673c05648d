import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special
from trials import SURVIVAL, codes, column, noisy_cohort, with_survival

import cutlens
from cutlens.demo_data import DEMOS
from cutlens.stats.measurement_error import views
from cutlens.stats.measurement_error.estimators import ConditionalScore
from cutlens.stats.measurement_error.model import equivalents, sd_from
from cutlens.stats.measurement_error.moments import Moments, Problem

ESTIMATORS = ["calibration", "simex", "conditional", "corrected", "augmented"]


def fit(frame, estimator="augmented", **settings):
    return cutlens.analyze(
        frame, "corrected-cox", **{**SURVIVAL, "estimator": estimator, "resamples": 0, **settings}
    )


@pytest.fixture(scope="module")
def small():
    problem = Problem(fit(noisy_cohort(n=40), "naive", error_sd=0.7).study.sample)
    at_risk = problem.sample.survival.time[None] >= problem.sample.survival.time[:, None]
    return problem, problem.columns[0], problem.covariance[0, 0] ** 0.5, at_risk, problem.sample.event


def test_functions_and_qif_match_the_formulas_written_out(small):
    problem, w, sd, at_risk, event = small
    b = -0.8

    def h(b):
        return np.array([sd**k * special.eval_hermitenorm(k, (w - b * sd**2) / sd) for k in (1, 2, 3, 4)])

    e = np.exp(b * w)
    total = at_risk @ e
    m = (h(b) * e) @ at_risk.T / total
    omega = event * (h(0) - m) - e * (h(b) * ((event / total) @ at_risk) - (event * m / total) @ at_risk)
    phi, centred = (event * (h(0) - m)).sum(axis=1), omega - omega.mean(axis=1, keepdims=True)
    moments = Moments.of_order(problem, 4)
    assert_allclose(moments(np.array([b])), phi, rtol=1e-9)
    assert moments.quadratic(np.array([b])) == pytest.approx(phi @ np.linalg.solve(centred @ centred.T, phi))


def test_conditional_score_matches_the_formula_written_out(small):
    problem, w, sd, at_risk, event = small
    b = -0.8
    shifted = w + np.eye(len(w)) * b * sd**2
    weights = at_risk * np.exp(b * shifted)
    expected = event @ (w + b * sd**2 - (weights * shifted).sum(axis=1) / weights.sum(axis=1))
    assert ConditionalScore(problem)(np.array([b]))[0] == pytest.approx(expected)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_without_error_the_naive_fit_comes_back(estimator):
    frame = noisy_cohort(two_covariates=True).assign(time=lambda f: f.time.round(1))
    naive = fit(frame, "naive", covariates=["covariate"])
    assert_allclose(column(fit(frame, estimator, covariates=["covariate"], error_sd=0)), column(naive))
    if estimator != "augmented":
        assert_allclose(
            column(fit(frame, estimator, covariates=["covariate"], error_sd=1e-6)), column(naive), atol=1e-5
        )


def assert_recovers(result, truth, widest_se):
    assert np.all(np.abs(column(result) - truth) < 3.5 * column(result, "se")), column(result)
    assert column(result, "se").max() < widest_se


@pytest.mark.parametrize("estimator", ["corrected", "augmented"])
def test_laplace_error(estimator):
    frame = noisy_cohort(n=8000, error_sd=0).assign(
        marker=lambda f: f.marker + np.random.default_rng(1).laplace(0, 0.5 / 2**0.5, 8000)
    )
    assert_recovers(fit(frame, estimator, error_sd=0.5, error_distribution="laplace"), [-1], 0.06)


@pytest.mark.parametrize("estimator", ["conditional", "corrected", "augmented"])
def test_two_mismeasured_markers_with_correlated_errors(estimator):
    rng, covariance = np.random.default_rng(0), [[0.3, -0.15], [-0.15, 0.2]]
    true = rng.standard_normal((6000, 2))
    frame = pd.DataFrame(
        true + rng.multivariate_normal([0, 0], covariance, 6000), columns=["marker", "second"]
    )
    frame = with_survival(frame, true @ [0.7, -0.5], rng)
    assert_recovers(
        fit(frame, estimator, other_markers=["second"], error_covariance=covariance), [0.7, -0.5], 0.04
    )


@pytest.mark.parametrize("estimator", ["conditional", "corrected", "augmented"])
def test_unequal_numbers_of_replicates(estimator):
    frame = noisy_cohort(n=6000, error_sd=0.7, replicates=3)
    frame.loc[::2, "marker_2"] = frame.loc[::3, "marker_3"] = np.nan
    assert_recovers(fit(frame, estimator, replicates=["marker_2", "marker_3"]), [-1], 0.05)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_error_estimated_from_few_replicates_widens_the_interval(estimator):
    frame = noisy_cohort(n=1500, error_sd=0.5, replicates=2)
    frame.loc[25:, "marker_2"] = np.nan
    estimated = fit(frame, estimator, replicates=["marker_2"])
    known = fit(frame, estimator, replicates=["marker_2"], error_sd=estimated.study.sample.error.sd)
    assert column(estimated, "se")[0] > 1.2 * column(known, "se")[0]


def test_calibration_is_the_naive_fit_over_the_reliability():
    frame = noisy_cohort()
    reliability = 1 - 1 / frame.marker.var()
    naive, calibrated, simex = (
        column(fit(frame, name, error_sd=1))[0] for name in ("naive", "calibration", "simex")
    )
    assert calibrated == pytest.approx(naive / reliability)
    assert -1 < simex < 1.2 * naive


def test_indicators_and_factors_drop_their_redundant_functions():
    frame = noisy_cohort(n=1500, error_sd=0.5).assign(arm=np.arange(1500) % 2, site=list("abcd" * 375)[::-1])
    frame["site"] = np.random.default_rng(1).permutation(frame.site)
    result = fit(frame, treatment="arm", covariates=["site"], error_sd=0.5)
    # The marker's square, its products with the four indicators, and the arm's with the three sites.
    assert result.fit.tests["goodness_of_fit"].df == 8
    assert_recovers(result, [-1, 0, 0, 0, 0], 0.15)


@pytest.mark.parametrize(("demo", "pattern"), [("three_roots", [False, True, False]), ("no_root", [False])])
def test_the_demos_have_the_roots_that_they_promise(demo, pattern):
    result = fit(DEMOS[demo].load(), "corrected", error_sd=1)
    assert [root.appropriate for root in result.fit.roots] == pattern
    assert ("no_appropriate_root" in codes(result)) == (True not in pattern)
    if True in pattern:
        assert result.fit.roots[1].value == pytest.approx(column(result)[0], abs=1e-6)
    else:
        assert result.to_dict()["terms"][0]["se"] is None
        assert "no usable estimate" in str(result)


def test_the_qif_interval_ends_on_the_critical_line():
    result = fit(noisy_cohort(error_sd=0.6), error_sd=0.6, resamples=99)
    problem = Problem(result.study.sample)
    heights = [
        Moments.of_order(problem, 2).quadratic(np.array([b / problem.back[0, 0]]))
        for b in (column(result)[0], *result.fit.intervals["calibrated"][0])
    ]
    assert_allclose(np.array(heights[1:]) - heights[0], result.fit.critical_values[0], rtol=0.02)
    assert (result.fit.terms[0].lower, result.fit.terms[0].upper) == result.fit.intervals["calibrated"][0]


def test_extreme_coefficients_do_not_overflow(small):
    for b in (-800.0, 800.0):
        assert np.isfinite(Moments.of_order(small[0], 4)(np.array([b]))).all()
        assert np.isfinite(ConditionalScore(small[0])(np.array([b]))).all()


def test_sensitivity_starts_at_the_naive_fit_and_records_breakdown():
    result = fit(DEMOS["no_root"].load(), "corrected", error_sd=1)
    attempts = views.sensitivity(result.study.sample, result.fit.model, result.analysis.resampling())
    assert attempts[0].terms == result.fit.naive
    assert attempts[-1].conclusion == "no estimate"


def test_an_error_as_large_as_the_marker_is_refused():
    frame = noisy_cohort()
    with pytest.raises(cutlens.DataError, match="no true signal"):
        fit(frame, error_sd=frame.marker.std())


def test_the_ways_of_stating_an_error_agree():
    same = equivalents(0.2, 0.16)
    assert (same.variance, same.reliability, same.cv_percent) == pytest.approx(
        (0.04, 0.75, 20.2017), rel=1e-5
    )
    assert [sd_from(kind, value, 0.16) for kind, value in vars(same).items()] == pytest.approx([0.2] * 4)

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special
from trials import RESPONSE, codes, column, response_trial

import cutlens
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.subgroup import shuffled_sums
from cutlens.stats.subgroup.estimation import solve_constant
from cutlens.stats.subgroup.score_profile import ScoreProfile, profile_cuts
from cutlens.stats.subgroup.semiparametric import Trial


def fit(frame, **settings):
    return cutlens.analyze(frame, "subgroup-test", **{**RESPONSE, "resamples": 0, **settings})


def test_framingham(reference_data):
    frame = pd.read_csv(reference_data / "framingham.csv")
    frame = frame.assign(
        first=np.log((frame.SBP21 + frame.SBP22) / 2 - 50),
        second=np.log((frame.SBP31 + frame.SBP32) / 2 - 50),
    )
    roles = {"outcome": "FIRSTCHD", "treatment": "SMOKE", "marker": "first", "replicates": ["second"]}
    found = fit(frame, **roles).to_dict()
    assert found["error_sd"] == pytest.approx(0.080, abs=0.0005)
    assert found["tests"]["joint_wald"]["statistic"] == pytest.approx(12.02, abs=0.5)
    assert found["tests"]["joint_wald"]["df"] == 5
    assert found["score_cutpoint"] == pytest.approx(4.25, abs=0.05)
    assert fit(frame, **roles, resamples=199).fit.cutpoint.lower == -np.inf
    assert np.all(
        np.abs(column(fit(frame, **roles, cutpoint=3.1)) - [-14.69, 2.68, 0.53]) < [0.15, 0.05, 0.04]
    )


@pytest.mark.parametrize(
    ("link", "proposal"), [("logit", "uniform"), ("logit", "exponential"), ("probit", "normal")]
)
@pytest.mark.slow
def test_removes_the_naive_bias_with_a_skewed_marker_and_a_covariate(link, proposal):
    rng, n = np.random.default_rng(0), 20_000
    true, arm, age = rng.gamma(3, 0.5, n), rng.integers(0, 2, n), rng.standard_normal(n)
    chance = (special.expit if link == "logit" else special.ndtr)(-1.5 + true + arm * (true > 1) + 0.5 * age)
    frame = pd.DataFrame(
        {
            "response": rng.binomial(1, chance),
            "marker": true + rng.normal(0, 0.5, n),
            "treatment": arm,
            "age": age,
        }
    )
    result = fit(frame, error_sd=0.5, cutpoint=1, covariates=["age"], link=link, proposal=proposal)
    assert np.all(np.abs(column(result) - [-1.5, 1, 1, 0.5]) < 3.5 * column(result, "se"))
    assert column(result, "se").max() < 0.08
    assert result.fit.ordinary.terms[1].upper < 0.8


@pytest.mark.parametrize("sd", [1e-300, 1e-9, 1e-3])
def test_runs_into_logistic_regression(sd):
    frame = response_trial()
    assert_allclose(
        column(fit(frame, error_sd=sd, cutpoint=1)), column(fit(frame, cutpoint=1)), atol=10 * sd + 1e-9
    )


def test_benefit_below_mirrors_benefit_above():
    frame = response_trial()
    above, below = (
        fit(frame, error_sd=0.2),
        fit(frame.assign(marker=-frame.marker), error_sd=0.2, direction="below"),
    )
    assert below.fit.tests["joint_wald"].statistic == pytest.approx(
        above.fit.tests["joint_wald"].statistic, rel=1e-4
    )
    assert below.fit.cutpoint.estimate == pytest.approx(-above.fit.cutpoint.estimate, abs=0.04)


def test_unusable_candidates_are_named_and_lower_the_degrees_of_freedom():
    frame = response_trial()
    frame.loc[frame.marker > 2.8, "response"] = 1
    result = fit(frame, candidates=[-5, 1, 1, 1 + 1e-9, 2.8, 40])
    reasons = [candidate.dropped for candidate in result.fit.candidates]
    assert reasons[:2] == [None, None]
    for reason, cause in zip(
        reasons[2:], ("duplicate", "same treated patients", "separated", "outside the data"), strict=True
    ):
        assert cause in reason
    assert result.fit.tests["joint_wald"].df == 2
    assert {"candidate_dropped", "candidate_outside"} <= codes(result)
    assert fit(frame, candidates=[40]).to_dict()["tests"]["joint_wald"]["p"] is None


def test_permuted_statistics_equal_the_score_profile_for_the_real_allocation():
    result = fit(response_trial(n=300), error_sd=0.2)
    trial = Trial(result.study.sample, result.fit.model)
    profile = ScoreProfile(trial, solve_constant(trial, False), profile_cuts(trial))
    assert_allclose(profile.resampled(Resampling(1))[0], profile.statistics, rtol=1e-3)


def test_the_cutpoints_variance_enlarges_the_coefficients():
    frame = response_trial(n=400)
    searched = fit(frame, error_sd=0.17, resamples=60)
    fixed = fit(frame, error_sd=0.17, cutpoint=searched.fit.cutpoint.estimate)
    assert_allclose(column(searched), column(fixed), atol=1e-7)
    assert np.all(column(searched, "se") > column(fixed, "se"))


@pytest.mark.parametrize(
    ("above", "below", "verdict", "words"),
    [
        (0, 0, "none", "No evidence"),
        (1.5, 0, "subgroup", "works in a subgroup"),
        (0, 1.5, "subgroup", "works in a subgroup: marker ≤"),
        (1.5, -1.5, "subgroup", "and does harm with marker ≤"),
        (1, 1, "all", "works on average"),
        (-1, -1, "all", "does harm"),
    ],
)
@pytest.mark.slow
def test_verdicts(above, below, verdict, words):
    frame = response_trial(n=1500)
    chance = special.expit(
        -1.5 + frame.true_marker + frame.treatment * np.where(frame.true_marker > 1, above, below)
    )
    result = fit(
        frame.assign(response=np.random.default_rng(1).binomial(1, chance)),
        error_sd=0.1732,
        resamples=99,
        outcome_is="good",
    )
    assert result.fit.verdict == verdict
    assert words in str(result)
    assert result.fit.tests["procedure_b"].rejects == (verdict != "none")


@pytest.mark.slow
def test_a_curved_marker_effect_does_not_pass_for_a_treatment_effect():
    fits = []
    for seed in range(8):
        frame = response_trial(seed, n=1500, distribution="normal")
        response = np.random.default_rng([seed, 1]).binomial(1, np.where(frame.true_marker > 1.5, 0.85, 0.15))
        fits.append(fit(frame.assign(response=response), resamples=39))
    assert all("marker_not_linear" in codes(result) for result in fits)
    walds = [result.fit.tests["joint_wald"] for result in fits]
    assert sum(special.chdtrc(test.df, test.statistic) < 0.05 for test in walds) >= 5
    assert sum(test.rejects for test in walds) <= 2
    assert sum(result.fit.verdict != "none" for result in fits) <= 2


@pytest.mark.slow
def test_a_skewed_covariate_is_fitted_as_without_error():
    rng = np.random.default_rng(0)
    frame = response_trial(n=1500).assign(size=np.exp(1.3 * rng.standard_normal(1500)))
    frame["response"] = rng.binomial(1, special.expit(-2 + frame.marker + 0.6 * frame["size"]))
    noisy, exact = (fit(frame, covariates=["size"], cutpoint=1, error_sd=sd) for sd in (0.05, 0))
    assert noisy.fit.terms[3].estimate == pytest.approx(exact.fit.terms[3].estimate, abs=0.005)


def test_memory_does_not_grow_with_the_covariates_times_the_cuts(monkeypatch):
    frame = response_trial(n=3000)
    others = pd.DataFrame(np.random.default_rng(1).standard_normal((3000, 40))).add_prefix("z")
    settings = RESPONSE | {"covariates": list(others), "resamples": 99}
    whole = cutlens.analyze(frame.join(others), "subgroup-test", **settings).to_dict()
    # The terms of every patient at once would take 80 MB.
    monkeypatch.setattr(shuffled_sums, "_CELLS", 200_000)
    tracemalloc.start()
    in_pieces = cutlens.analyze(frame.join(others), "subgroup-test", **settings).to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    for name, test in whole["tests"].items():
        pieced = in_pieces["tests"][name]
        assert (pieced["statistic"], pieced["p"]) == pytest.approx((test["statistic"], test["p"]), rel=1e-5)

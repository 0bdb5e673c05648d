"""Which estimator corrected-cox picks, and what it says when one goes wrong."""

import numpy as np
import pandas as pd
import pytest
from trials import SURVIVAL, codes, column, noisy_cohort

import cutlens
from cutlens.audit.catalogue import SCENARIOS
from cutlens.demo_data import DEMOS
from cutlens.stats.simulation.study import run_study

GBSG = {"time": "time", "event": "cens", "event_value": 1}
COHORTS = {
    "prostate_505.csv": ({"time": "time", "event": "status", "treatment": "trt"}, ["ap", "age", "weight"]),
    "gbsg.csv": ({"time": "rfstime", "event": "status"}, ["age", "size", "nodes", "pgr", "er"]),
    "rotterdam_node_positive.csv": ({"time": "rfstime", "event": "rfs"}, ["age", "nodes", "pgr", "er"]),
    "mgus2.csv": ({"time": "etime", "event": "cause", "event_value": 2}, ["age", "hgb", "creat", "mspike"]),
    "nki70.csv": ({"time": "time", "event": "event"}, ["Age", "ZNF533", "PRC1", "QSCN6L1"]),
    "support_sodium.csv": ({"time": "time", "event": "event"}, ["sod", "age"]),
    "big_1_98.csv": ({"time": "time", "event": "event"}, ["ki67"]),
    "nhanes_sbp.csv": ({"time": "t", "event": "d", "covariates": ["sex", "age"]}, ["sbp1"]),
}


def fit(frame, **settings):
    return cutlens.analyze(frame, "corrected-cox", **{"resamples": 0, **settings})


@pytest.mark.parametrize("name", COHORTS)
@pytest.mark.slow
def test_a_negligible_error_changes_nothing_on_a_real_cohort(reference_data, name):
    frame, (roles, markers) = pd.read_csv(reference_data / name), COHORTS[name]
    if name == "nki70.csv" and "Age" not in frame:  # the shipped copy has only the genes
        markers = [marker for marker in markers if marker != "Age"]
    for marker in markers:
        result = fit(frame, **roles, marker=marker, error_sd=0.01 * frame[marker].std())
        assert column(result) == pytest.approx([term.estimate for term in result.fit.naive], rel=0.02), marker


def test_the_augmented_score_is_the_papers_and_warns_when_it_drifts():
    frame, settings = DEMOS["gbsg2"].load(), {**GBSG, "marker": "pnodes", "error_sd": 0.001}
    default, augmented = fit(frame, **settings), fit(frame, **settings, estimator="augmented")
    assert np.exp(10 * np.array([column(default)[0], column(augmented)[0]])) == pytest.approx(
        [1.80, 2.37], abs=0.005
    )
    assert "augmented_drifts" in codes(augmented) - codes(default)
    assert "With no error at all the augmented score would give 2.37" in augmented.presenter.answer().detail
    assert "The estimator is the corrected score, because" in default.presenter.answer().detail


@pytest.mark.parametrize(("sd", "picked"), [(0.2, "corrected"), (1.0, "augmented")])
def test_the_size_of_the_error_decides_and_the_keys_stay(sd, picked):
    frame = noisy_cohort(error_sd=sd)
    result = fit(frame, **SURVIVAL, error_sd=sd, resamples=39)
    found = result.to_dict()
    assert found["estimator"] == picked
    assert found["estimator_reason"] in result.presenter.answer().detail
    assert column(result) == column(fit(frame, **SURVIVAL, error_sd=sd, estimator=picked))
    assert found["intervals"].keys() == {"wald", "chi_square", "calibrated"}
    assert found["tests"]["goodness_of_fit"]["p"] > 0
    assert "augmented_drifts" not in codes(result)


def test_the_augmented_score_seldom_drifts_when_its_model_is_right():
    fits = [
        fit(noisy_cohort(seed, error_sd=0.3), **SURVIVAL, error_sd=0.3, estimator="augmented")
        for seed in range(40)
    ]
    assert sum("augmented_drifts" in codes(result) for result in fits) <= 6


def test_a_useless_marker_is_not_called_a_failed_correction():
    frames = [
        noisy_cohort(seed, n=150).assign(marker=np.random.default_rng(seed).normal(size=300)[150:])
        for seed in range(20)
    ]
    results = [fit(frame, **SURVIVAL, error_sd=0.3, estimator="augmented") for frame in frames]
    assert not any("correction_backwards" in codes(result) for result in results)


def test_without_an_error_the_sensitivity_curve_still_corrects():
    by_error = fit(noisy_cohort(error_sd=0.5), **SURVIVAL, error_sd=0).presenter.compare()[1]
    assert by_error[6].terms[0].estimate < 1.1 * by_error[0].terms[0].estimate < 0


def test_an_order_asks_for_the_augmented_score():
    assert (
        fit(noisy_cohort(error_sd=0.2), **SURVIVAL, error_sd=0.2, order=3).to_dict()["estimator"]
        == "augmented"
    )


def test_a_correction_that_reverses_the_effect_is_never_passed_off_as_one():
    frame, settings = DEMOS["gbsg2"].load(), {**GBSG, "marker": "progrec", "error_sd": 128}
    default, augmented = fit(frame, **settings), fit(frame, **settings, estimator="augmented")
    assert column(augmented)[0] > 0 > augmented.fit.naive[0].estimate > column(default)[0]
    assert "no usable estimate" in augmented.presenter.answer().headline
    assert default.to_dict()["estimator"] == "calibration"
    assert "approximate_correction" in codes(default)
    assert default.fit.terms[0].lower == -np.inf
    assert default.fit.terms[0].upper < 0


@pytest.mark.parametrize("estimator", ["auto", "augmented"])
def test_a_breakdown_is_not_a_changed_conclusion(estimator):
    result = fit(DEMOS["prostate"].load(), **DEMOS["prostate"].settings, error_sd=0.7, estimator=estimator)
    estimators, by_error = result.presenter.compare()
    chart = result.presenter.comparison_items((estimators, by_error))[1]
    assert "conclusion changes" not in chart.caption + str(result)
    assert all(attempt.terms[0].estimate > 0 for attempt in by_error if not attempt.failure)


def test_on_the_demo_the_default_stands_among_the_others():
    result = fit(DEMOS["prostate"].load(), **DEMOS["prostate"].settings, error_sd=0.7)
    others = [
        one.terms[0].estimate
        for one in result.presenter.compare()[0]
        if one.estimator in ("calibration", "simex", "conditional")
    ]
    assert [one.estimator for one in result.presenter.compare()[0] if one.drifts] == ["augmented"]
    assert others == pytest.approx([column(result)[0]] * 3, rel=0.1)


def test_on_the_papers_design_the_default_loses_nothing():
    case = "chi-square, censoring=20%, n=800, error SD=1"
    default, augmented, _ = run_study(SCENARIOS["default-estimator"], 40, cases=[case])
    errors = [np.sqrt(np.mean((one.estimates + 1) ** 2)) for one in (default, augmented)]
    assert errors[0] <= 1.1 * errors[1]


def adjusted_cohort(seed, covariates):
    """A true log hazard ratio of 0.7, under heavy noise."""
    rng = np.random.default_rng(seed)
    true, others = rng.standard_normal(1000), rng.standard_normal((1000, covariates))
    failure = rng.exponential(np.exp(-0.7 * true - 0.2 * others.sum(axis=1)))
    censoring = rng.uniform(0, 4, 1000)
    frame = pd.DataFrame(others).add_prefix("z")
    settings = SURVIVAL | {"covariates": list(frame), "error_sd": 0.7}
    outcome = {"time": np.minimum(failure, censoring), "status": failure < censoring}
    return frame.assign(**outcome, marker=true + rng.normal(0, 0.7, 1000)), settings


@pytest.mark.parametrize(("covariates", "subset"), [(2, "all"), (3, "first-element")])
def test_the_default_leaves_out_the_functions_of_many_covariates(covariates, subset):
    frame, settings = adjusted_cohort(0, covariates)
    result = fit(frame, **settings)
    assert result.to_dict()["subset"] == subset
    assert "many_functions" not in codes(result)


@pytest.mark.slow
def test_all_the_functions_of_ten_covariates_overcorrect_and_say_so():
    cohorts = [adjusted_cohort(seed, 10) for seed in range(8)]
    default = [fit(frame, **settings) for frame, settings in cohorts]
    named = [fit(frame, **settings, estimator="augmented") for frame, settings in cohorts]
    default_bias, named_bias = (
        np.mean([result.fit.terms[0].estimate for result in results]) - 0.7 for results in (default, named)
    )
    assert abs(default_bias) < named_bias
    assert all("may overcorrect" in str(result) for result in named)

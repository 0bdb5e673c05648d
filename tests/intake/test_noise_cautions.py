"""The answer says when the readings cannot bear a correction, and when zeros may mean not measured."""

import numpy as np
import pandas as pd
import pytest
from trials import SURVIVAL, codes, noisy_cohort, shaped, with_survival

import cutlens
from cutlens.demo_data import DEMOS
from cutlens.intake.checks.plausibility import has_zero_heap
from cutlens.stats.measurement_error.plausible import largest_error_sd

RECEPTOR = {"time": "time", "event": "cens", "event_value": 1, "marker": "progrec", "covariates": "pnodes"}


def caveats(result):
    return " ".join(result.presenter.answer().caveats)


@pytest.mark.parametrize(
    ("method", "settings"), [("step", {"cutpoint": 10}), ("corrected-cox", {"resamples": 0})]
)
def test_an_error_that_would_make_readings_negative_is_called_implausible(method, settings):
    result = cutlens.analyze(DEMOS["gbsg2"].load(), method, **RECEPTOR, **settings, error_sd=90.5)
    assert "cannot have produced these readings" in result.presenter.answer().caveats[0]
    assert "Cannot tell" in [row.word for row in result.presenter.answer().summary.rows]


@pytest.mark.parametrize("distribution", ["normal", "laplace"])
def test_a_true_error_is_never_too_large_even_if_it_is_all_the_spread(distribution):
    rng, limits = np.random.default_rng(0), []
    for true in (np.zeros(500), rng.lognormal(size=500), 8.0 * (rng.random(500) < 0.3)):
        for _ in range(40):
            noise = rng.standard_normal(500) if distribution == "normal" else rng.laplace(0, 0.5**0.5, 500)
            limits.append(largest_error_sd(true + noise, true + noise, distribution))
    assert min(limits) > 1
    assert np.median(limits[:40]) < 1.35, "and the limit is close where it can be"


@pytest.mark.parametrize("transform", ["none", "log"])
def test_rounding_and_units_do_not_make_an_error_implausible(transform):
    frame = shaped(lambda x: 0.5 * x, 3000)
    readings = np.round(np.exp(1 + 0.5 * frame.marker) + 0.5 if transform == "log" else 0.6 * frame.marker)
    for unit in (1, 1e-3):
        error_sd = 0.2 if transform == "log" else 0.4 * unit
        scaled = frame.assign(marker=readings * unit)
        result = cutlens.analyze(
            scaled, "corrected-cox", **SURVIVAL, transform=transform, error_sd=error_sd, resamples=0
        )
        assert "error_implausible" not in codes(result)


def limited(text):
    rng = np.random.default_rng(0)
    true = rng.standard_normal(500)
    readings = np.exp(1 + true + 0.3 * rng.standard_normal(500)).round(2)
    marker = [text if reading < 2.1 else reading for reading in readings]
    return with_survival(pd.DataFrame({"marker": marker}), 0.6 * true, rng)


@pytest.mark.parametrize(
    ("text", "rule", "said"),
    [
        ("<2.1", "limit", "Half the limit"),
        ("<2.1", "half", "may miss the truth"),
        (2.1, None, "share an end value"),
    ],
)
def test_many_readings_at_a_detection_limit_are_named_in_the_answer(text, rule, said):
    settings = {"transform": "log", "error_sd": 0.3, "limit_rule": rule, "resamples": 0}
    result = cutlens.analyze(limited(text), "corrected-cox", **SURVIVAL, **settings)
    assert said in caveats(result)
    assert "error_implausible" not in codes(result)


def test_readings_beyond_a_limit_that_are_left_out_are_not_at_it():
    result = cutlens.analyze(limited("<2.1"), "step", **SURVIVAL, limit_rule="exclude", resamples=0)
    assert "readings_at_limit" not in codes(result)


@pytest.mark.parametrize(
    ("covariates", "error_sd", "settings", "said"),
    [
        (10, 0.8, {}, "held the truth in 89%"),
        (10, 0.1, {}, ""),
        (0, 0.8, {"resamples": 0}, "by formula is too narrow"),
        (0, 0.8, {}, ""),
        (0, 0.8, {"estimator": "calibration"}, "undercorrects"),
    ],
)
def test_an_interval_that_is_known_to_fall_short_says_so(covariates, error_sd, settings, said):
    frame = noisy_cohort(n=600, error_sd=error_sd)
    others = pd.DataFrame(np.random.default_rng(1).standard_normal((600, covariates))).add_prefix("z")
    settings = {"covariates": list(others), "error_sd": error_sd, "resamples": 19} | settings
    result = cutlens.analyze(frame.join(others), "corrected-cox", **SURVIVAL, **settings)
    assert ("interval_too_narrow" in codes(result)) == bool(said)
    assert said in caveats(result)


@pytest.mark.parametrize("role", ["marker", "covariate"])
def test_zeros_far_from_the_other_readings_are_named_until_they_are_treated_as_missing(role):
    frame = shaped(lambda x: 0.5 * x, 500)
    frame["chol"] = np.round(240 + 50 * np.random.default_rng(1).standard_normal(500)) * (frame.index % 5 > 0)
    roles = SURVIVAL | ({"marker": "chol"} if role == "marker" else {"covariates": "chol"}) | {"resamples": 0}
    assert "“chol” is 0 in 100 rows" in caveats(cutlens.analyze(frame, "step", **roles))
    mended = cutlens.analyze(frame, "step", **roles, missing_codes={"chol": 0})
    assert (mended.to_dict()["n"], "zero_heap" in codes(mended)) == (400, False)


def test_true_zeros_raise_no_alarm():
    rng = np.random.default_rng(0)
    columns = [rng.poisson(mean, 500) for mean in (1, 4, 6)]
    columns += [
        rng.lognormal(size=500) * (rng.random(500) < 0.4),
        10 * rng.binomial(10, 0.8, 500) * (rng.random(500) < 0.7),
    ]
    columns += [
        column for demo in DEMOS.values() for _, column in demo.load().select_dtypes("number").items()
    ]
    assert not any(has_zero_heap(np.asarray(column, dtype=float)) for column in columns)


def test_zeros_below_a_skewed_marker_are_a_heap_unless_it_stops_at_a_limit():
    scores = np.random.default_rng(0).standard_normal(2000)
    assert has_zero_heap(np.exp(0.62 * scores) * (np.arange(2000) % 7 > 0))
    assert not has_zero_heap(np.exp(scores) * (scores > -0.7))


def test_an_impossible_error_is_not_said_to_strengthen_the_link():
    roles = {"time": "time", "event": "cens", "event_value": 1, "marker": "progrec", "resamples": 0}
    result = cutlens.analyze(DEMOS["gbsg2"].load(), "corrected-cox", **roles, error_sd=90)
    assert "error_implausible" in codes(result)
    assert "more so" not in result.presenter.answer().summary.headline
    assert "conclusion stands" not in result.presenter.answer().detail

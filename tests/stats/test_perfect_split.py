"""A group without events, or with nothing else, has a cutoff, counts and a finite ratio."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from trials import SURVIVAL, TREATED, codes, column, shaped

import cutlens

YES_NO = {"outcome": "y", "marker": "x"}


def one_sided(seed):
    frame = shaped(lambda x: 0 * x, 120, seed)
    return frame.assign(status=frame.status * (frame.marker > 0))


def test_asah_gets_its_cutoff_its_counts_and_the_ratio_with_a_half_added_to_each_cell(reference_data):
    result = cutlens.analyze(
        reference_data / "asah.csv", "step", outcome="poor", marker="s100b", resamples=199
    )
    keys, answer = result.to_dict(), result.presenter.answer()
    assert (keys["cutpoint"]["estimate"], keys["verdict"]["cutoff"]) == (0.5, "gradual")
    assert math.exp(keys["terms"][1]["estimate"]) == pytest.approx((12.5 / 0.5) / (29.5 / 72.5), rel=1e-5)
    assert "29 of 101 with s100b ≤ 0.5; 12 of 12 with s100b > 0.5" in answer.summary.rows[0].text
    assert "perfect_split" in codes(result)


def test_the_penalised_logistic_fit_is_that_of_brglm2():
    x = np.arange(1, 25)
    frame = pd.DataFrame({"x": x, "z": x * 7 % 5, "y": 1 * ((x > 17) | (x % 3 == 0))})
    result = cutlens.analyze(frame, "step", **YES_NO, covariates="z", cutpoint=17)
    # R: glm(y ~ z + I(x > 17), binomial, method = "brglmFit", type = "AS_mean")
    assert column(result) == pytest.approx([-0.6292059, -0.0711558, 3.4009266], abs=1e-4)
    assert column(result, "se") == pytest.approx([0.8972863, 0.3530573, 1.5950548], abs=1e-4)


@pytest.mark.parametrize("cutoff", [{}, {"cutpoint": 0}, {"candidates": [0, 1]}])
def test_robust_errors_are_not_claimed_at_a_perfect_split(cutoff):
    result = cutlens.analyze(one_sided(0), "step", **SURVIVAL, **cutoff, robust=True, resamples=0)
    assert {"perfect_split", "robust_not_used", "tests_not_robust"} - codes(result) == {"tests_not_robust"}


def test_the_penalised_cox_fit_maximises_the_likelihood_written_out():
    frame = one_sided(0)
    high = (frame.marker > 0).to_numpy()
    at_risk = frame.time.to_numpy() >= frame.time[frame.status == 1].to_numpy()[:, None]

    def loss(beta):
        weights = (at_risk & high).sum(axis=1) * math.exp(beta)
        shares = weights / (weights + (at_risk & ~high).sum(axis=1))
        return -np.log(shares).sum() - np.log(np.sum(shares * (1 - shares))) / 2

    expected = optimize.minimize_scalar(loss, bounds=(0, 10), options={"xatol": 1e-8}).x
    assert column(cutlens.analyze(frame, "step", **SURVIVAL, cutpoint=0)) == pytest.approx(
        [expected], abs=1e-4
    )


@pytest.mark.parametrize("method", ["step", "auto"])
def test_a_marker_that_foretells_every_outcome_has_a_cutoff(method):
    x = np.arange(100)
    result = cutlens.analyze(pd.DataFrame({"x": x, "y": 1 * (x > 60)}), method, **YES_NO, resamples=39)
    assert (result.to_dict()["verdict"]["cutoff"], result.rule.cutpoints) == ("supported", (60,))


def test_a_perfect_split_by_chance_is_no_finding():
    frame = pd.DataFrame({"x": np.arange(40), "y": [0] * 8 + [1, 0, 0, 0] * 8})
    result = cutlens.analyze(frame, "step", **YES_NO, resamples=199)
    assert "perfect_split" in codes(result)
    assert result.to_dict()["verdict"]["cutoff"] == "no_evidence"


def test_a_perfect_split_can_be_locked_and_validated():
    rule = cutlens.analyze(one_sided(0), "step", **SURVIVAL, cutpoint=0).rule
    found = cutlens.validate(rule, one_sided(1))
    assert found.to_dict()["verdict"]["replicated"]
    assert "perfect_split" in codes(found)


def test_an_infinite_slope_points_to_the_step():
    x = np.arange(100)
    result = cutlens.analyze(pd.DataFrame({"x": x, "y": 1 * (x > 60)}), "hinge", **YES_NO, resamples=0)
    assert result.to_dict()["verdict"]["cutoff"] == "not_estimable"
    assert "fit a step" in result.presenter.answer().detail


def test_an_arm_without_events_is_not_passed_off_as_a_split():
    frame = shaped(lambda x: x, 200).assign(treatment=np.arange(200) % 2)
    result = cutlens.analyze(
        frame.assign(status=frame.status * frame.treatment), "step", **TREATED, cutpoint=0
    )
    assert result.to_dict()["verdict"]["cutoff"] == "not_estimable"


@pytest.mark.parametrize(("patients", "cutoff"), [(30, "gradual"), (100, "supported")])
def test_a_few_patients_parted_without_exception_do_not_rule_out_a_steep_curve(patients, cutoff):
    frame = pd.DataFrame({"marker": np.arange(patients), "yes": 1 * (np.arange(patients) >= patients / 2)})
    result = cutlens.analyze(frame, "step", outcome="yes", marker="marker")
    assert result.to_dict()["verdict"]["cutoff"] == cutoff
    assert "fits better" not in str(result.presenter.answer().summary)


def test_no_ratio_is_quoted_between_two_arms_without_events():
    rows = np.arange(200)
    frame = pd.DataFrame(
        {"marker": rows, "arm": 1 * (rows % 5 == 0), "yes": 1 * (rows < 100) * (rows % 3 > 0)}
    )
    result = cutlens.analyze(frame, "step", outcome="yes", marker="marker", treatment="arm", cutpoint=100)
    detail = result.presenter.answer().detail
    assert "0 of 80" in detail
    assert "odds ratio" not in detail

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2
from lifelines.statistics import logrank_test
from scipy import stats
from trials import RESPONSE, SURVIVAL, TREATED, codes, threshold_trial

import cutlens
from cutlens.stats.engine.regression import regress
from cutlens.stats.execution.resampling import OFF
from cutlens.stats.outcomes.classification import accuracy, rate, roc
from cutlens.stats.shapes import step
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.searches import Searches
from cutlens.stats.threshold.significance.search_tests import ScoreTests


def fit(frame, roles=TREATED, **settings):
    return cutlens.analyze(frame, "step", **{**roles, "resamples": 0, **settings})


def test_prostate_best_step(reference_data):
    result = fit(reference_data / "prostate_505.csv", marker="ap", treatment="trt", transform="log")
    cutpoint = result.to_dict()["cutpoint"]
    assert (cutpoint["estimate"], cutpoint["next_value"], cutpoint["n_low"], cutpoint["n_high"]) == (
        53,
        55,
        413,
        92,
    )
    assert result.fit.loglik == pytest.approx(-2003.973, abs=0.001)
    assert "ap > 53" in str(result)


def test_maximally_selected_log_rank_matches_r_maxstat():
    found = fit(load_gbsg2(), SURVIVAL, event="cens", event_value=1, marker="progrec").to_dict()
    assert found["max_logrank_cutpoint"] == 21
    assert found["tests"]["max_logrank"]["statistic"] == pytest.approx(6.7717, abs=1e-4)
    assert found["tests"]["max_logrank"]["p"] == pytest.approx(1.307e-9, rel=1e-3)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_both_searches_find_the_brute_force_optimum(seed, binary):
    frame = threshold_trial(seed, shape="step", marker=0.4 * seed, binary=binary, covariate=True)
    result = fit(frame, RESPONSE if binary else TREATED, covariates=["covariate"])
    design, cuts = Design(result.study.sample, result.fit.model), np.sort(frame.marker)[29:270]
    logliks = [regress(design.sample.outcome, design.columns(np.array([cut]))).loglik for cut in cuts]
    assert result.fit.cutpoint.estimate == cuts[np.argmax(logliks)] == step.STEP.locate(design)[0]


def test_a_refined_search_says_so_and_finds_the_same_cutpoint(monkeypatch):
    frame = threshold_trial(n=4000, shape="step", marker=0.3, interaction=0.0)
    refined = fit(frame)
    monkeypatch.setattr(step, "EXHAUSTIVE_LIMIT", 5000)
    exhaustive = fit(frame)
    assert codes(refined) - codes(exhaustive) == {"refined_search"}
    assert refined.fit.cutpoint.estimate == exhaustive.fit.cutpoint.estimate


def test_tied_optima_are_disclosed():
    frame = pd.DataFrame(
        {
            "marker": np.repeat([1, 2, 3], 20),
            "response": [1] * 5 + [0] * 15 + [1] * 15 + [0] * 5 + [1] * 5 + [0] * 15,
        }
    )
    found = fit(frame, {"outcome": "response", "marker": "marker"}).to_dict()
    assert (found["cutpoint"]["estimate"], found["tied_cutpoints"]) == (1, [2])


def test_the_printed_rule_makes_the_same_groups():
    frame = threshold_trial(shape="step").assign(marker=lambda f: np.exp(f.marker / 1000))
    result = fit(frame, transform="log")
    printed = float(str(result).split("marker > ")[1].split()[0].rstrip(".,"))
    assert (frame.marker > printed).sum() == result.to_dict()["cutpoint"]["n_high"]


def test_a_fixed_cutpoint_gets_the_ordinary_test():
    frame = threshold_trial(shape="step", marker=0.3, treatment=None)
    result, high = fit(frame, SURVIVAL, cutpoint=0.5), frame.marker > 0.5
    log_rank = logrank_test(frame.time[high], frame.time[~high], frame.status[high], frame.status[~high])
    test, design = result.fit.tests["marker_effect"], Design(result.study.sample, result.fit.model)
    assert test.p == pytest.approx(stats.chi2.sf(test.statistic, 1))
    assert test.statistic == pytest.approx(log_rank.test_statistic, rel=0.05)
    assert ScoreTests(design).test("marker_effect", OFF).statistic == pytest.approx(test.statistic, rel=0.01)
    assert "uncorrected" not in str(result).lower()


@pytest.mark.parametrize(
    ("truth", "verdict"),
    [
        ({"marker": 0.0, "interaction": 0.0}, {"cutoff": "no_evidence", "predictive": False}),
        ({"shape": "line", "marker": 0.4, "interaction": 0.0}, {"cutoff": "gradual", "predictive": False}),
        ({"shape": "step", "marker": 1.5, "interaction": -1.5}, {"cutoff": "supported", "predictive": True}),
    ],
)
def test_verdict_follows_the_truth(truth, verdict):
    result = fit(threshold_trial(n=500, **truth), resamples=99)
    assert result.to_dict()["verdict"] == verdict
    assert ("do not support" in str(result)) == (verdict["cutoff"] != "supported")
    assert ("is predictive" in str(result)) == verdict["predictive"]
    assert "Uncorrected p" in str(result)


def test_failed_resamples_are_counted(monkeypatch):
    found = Searches.found

    def failing_at_first(searches, purpose, number, *counts):
        return None if purpose == "cutpoint" and number < 3 else found(searches, purpose, number, *counts)

    monkeypatch.setattr(Searches, "found", failing_at_first)
    result = fit(threshold_trial(shape="step"), resamples=40)
    assert len(result.fit.bootstrap_cutpoints) == 37
    assert "3 of 40 resamples for the cutpoint could not be fitted" in str(result)


def test_mostly_zero_markers_are_explained():
    frame = threshold_trial()
    assert "marker_mostly_tied" in codes(fit(frame.assign(marker=(frame.marker - 1.5).clip(0))))
    with pytest.raises(cutlens.NotEstimableError, match=r"minimum group size.*lowest value"):
        fit(frame.assign(marker=(frame.marker - 3.6).clip(0)))


def test_roc_and_accuracy_worked_by_hand():
    marker, outcome = np.array([1, 2, 2, 3, 4, 5.0]), np.array([0, 0, 1, 0, 1, 1.0])
    curve = roc(marker, outcome)
    assert (curve.area, curve.youden, curve.high_is_positive) == (pytest.approx(7.5 / 9), 3, True)
    # Placements are 1/2, 1, 1 for the cases and 1, 5/6, 2/3 for the others: DeLong's variance is 1/36 +
    # 1/108.
    assert curve.area - curve.area_limits[0] == pytest.approx(1.959964 * (1 / 27) ** 0.5)
    at = accuracy(marker, outcome, 3, True)
    assert [
        one.estimate
        for one in (at.sensitivity, at.specificity, at.positive_predictive, at.negative_predictive)
    ] == [2 / 3, 1, 1, 3 / 4]
    assert roc(-marker, outcome).area == pytest.approx(curve.area)
    assert (rate(7, 20).lower, rate(7, 20).upper) == pytest.approx(
        stats.binomtest(7, 20).proportion_ci(method="wilson")
    )


def test_a_step_that_fits_worse_than_a_line_is_not_called_supported():
    result = fit(threshold_trial(n=1500, marker=1.0, interaction=0.0, cut=-1.0), resamples=39)
    assert result.fit.tests["nonlinearity"].rejects
    assert result.to_dict()["verdict"]["cutoff"] == "other_shape"


def test_too_few_resamples_give_no_verdict():
    assert (
        fit(threshold_trial(shape="step", marker=2.0), resamples=10).to_dict()["verdict"]["cutoff"]
        == "untested"
    )


@pytest.mark.slow
def test_a_prognostic_slope_is_not_called_predictive_at_a_fixed_cutpoint():
    trials = [
        threshold_trial(seed, n=1500, shape="line", marker=0.6, interaction=0.0, treatment=-1.2)
        for seed in range(40)
    ]
    fits = [cutlens.analyze(frame, "hinge", **TREATED, cutpoint=2.2) for frame in trials]
    assert sum(result.fit.tests["interaction"].rejects for result in fits) > 6
    assert sum(result.to_dict()["verdict"]["predictive"] for result in fits) < 6

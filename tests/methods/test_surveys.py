"""Weights, clusters and survey strata, against R's survey and a case solved by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cutlens
from cutlens.audit.sampling import SCENARIOS
from cutlens.errors import DataError, SettingsError
from cutlens.stats.engine.regression import regress
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.shapes.step import STEP
from cutlens.stats.survey.design import Survey
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.searches import Searches

R = json.loads((Path(__file__).parents[1] / "reference" / "sampling.json").read_text())
FRAME = pd.DataFrame(R["data"])
WHOLE = {"weights": "wt", "clusters": "psu", "survey_strata": "stratum"}
DESIGNS = {
    "whole": WHOLE,
    "restricted": WHOLE | {"at_least": {"age": 40}},
    "weights": {"weights": "wt"},
    "strata": {"weights": "wt", "survey_strata": "stratum"},
    "clusters": {"clusters": "unit"},
    "lonely": WHOLE,
}
OUTCOMES = {
    "continuous": {"outcome": "level"},
    "yes": {"outcome": "yes"},
    "survival": {"time": "time", "event": "status"},
    "late": {"time": "time", "event": "status", "entry": "entry"},
}
NHANES = {"weights": "wt", "clusters": "SDMVPSU", "survey_strata": "SDMVSTRA"}
T95 = stats.t.ppf(0.975, R["designs"]["whole"]["df"])


def analyze(method="step", outcome="yes", frame=FRAME, **settings):
    return cutlens.analyze(frame, method, marker="marker", **OUTCOMES[outcome], **{"resamples": 0} | settings)


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("design", DESIGNS)
def test_fixed_cutoffs_match_svyglm_and_svycoxph(design):
    frame, expected = FRAME[FRAME.unit != "1 2"] if design == "lonely" else FRAME, R["designs"][design]
    for outcome in OUTCOMES:
        result = analyze(
            "step", outcome, frame, cutpoint=11, covariates="age", curved_covariates="none", **DESIGNS[design]
        )
        found = result.to_dict()
        term = found["terms"][-1]
        assert_allclose([term["estimate"], term["se"]], expected[outcome], 1e-6)
        assert found["design"]["survey"]["df"] == expected["df"]
        assert term["upper"] == pytest.approx(
            term["estimate"] + stats.t.ppf(0.975, expected["df"]) * term["se"]
        )
        assert ("lonely_cluster" in codes(result)) == (design == "lonely")


def test_a_weighted_cox_model_by_hand():
    # An exposed patient of weight 2 dies first, then an unexposed one of weight 3; an exposed one of weight 1
    # survives. The score is 2 - 2·3r/(3r + 3) - 3r/(r + 3), which is zero at 3r² + r - 6 = 0.
    survey = Survey(np.array([1.0, 3, 2]), np.arange(3), np.zeros(3, dtype=int), np.array([3]))
    outcome = Survival(np.array([0.0, 1, 1]), np.array([3.0, 2, 1]), survey=survey)
    fit, r = regress(outcome, np.array([[1.0, 0, 1]])), (np.sqrt(73) - 1) / 6
    assert fit.beta[0] == pytest.approx(np.log(r))
    first, second = r / (r + 1), r / (r + 3)  # the exposed share of each risk set
    hazards = 2 / (3 * r + 3), 3 / (r + 3)
    residuals = [
        -r * (hazards[0] * (1 - first) + hazards[1] * (1 - second)),
        3 * (-second + hazards[0] * first + hazards[1] * second),
        2 * (1 - first) * (1 - r * hazards[0]),
    ]
    information = 2 * first * (1 - first) + 3 * second * (1 - second)
    assert fit.covariance[0, 0] == pytest.approx(3 / 2 * np.sum(np.square(residuals)) / information**2)


def test_groups_and_risks_are_the_populations_and_counts_stay_counts():
    high = FRAME[FRAME.marker > 11]
    mean = analyze("step", "continuous", cutpoint=11, **WHOLE).workup.groups[1].rate
    assert mean.estimate == pytest.approx(R["mean"][0])
    df = high.unit.nunique() - high.stratum.nunique()
    assert mean.upper - mean.estimate == pytest.approx(stats.t.ppf(0.975, df) * R["mean"][1])
    result = analyze(cutpoint=11, **WHOLE)
    share = result.workup.groups[1].rate
    assert (share.count, share.total, share.estimate) == (
        high.yes.sum(),
        len(high),
        pytest.approx(R["share"][0]),
    )
    assert share.upper - share.lower == pytest.approx(
        2 * T95 * R["share"][1], rel=0.03
    )  # Wilson's, not Wald's
    baseline = result.tables()["Baseline characteristics"].set_index("")
    assert baseline.loc["Share of the population", "marker > 11"] == f"{high.wt.sum() / FRAME.wt.sum():.0%}"

    risk = analyze("step", "survival", cutpoint=11, horizon=8, **WHOLE).to_dict()["groups"][1]
    assert 1 - risk["risk"] == pytest.approx(R["kaplan_meier"][0])
    assert risk["upper"] - risk["lower"] == pytest.approx(2 * T95 * R["kaplan_meier"][1], rel=0.05)


def test_a_decisions_risk_matches_the_prediction_of_svyglm():
    model = analyze("decision", risk=0.4, curve="line", **WHOLE).fit.curves.model
    (averaged,) = model.averaged(np.array([12.0]))
    assert_allclose([averaged.estimate[0], model.errors(averaged)[0]], R["risk"], 1e-6)


def test_a_risk_by_a_horizon_varies_as_refits_of_redrawn_clusters_do():
    model, point = (
        analyze("decision", "survival", risk=0.5, horizon=8, curve="line", **WHOLE).fit.curves.model,
        np.array([11.0]),
    )
    rng = np.random.default_rng(0)
    redrawn = [
        type(model).fit(model.sample.bootstrap(rng), 8, True).averaged(point)[0].estimate for _ in range(300)
    ]
    assert model.errors(model.averaged(point)[0])[0] == pytest.approx(np.std(redrawn), rel=0.15)


def test_the_bootstrap_of_a_total_has_the_designs_variance():
    survey, rng = analyze(**DESIGNS["restricted"]).study.sample.outcome.survey, np.random.default_rng(0)
    totals = [survey.multipliers(rng) @ survey.weights for _ in range(4000)]
    assert np.var(totals) == pytest.approx(survey.variance(survey.weights), rel=0.08)


@pytest.mark.parametrize("outcome", ["continuous", "yes", "survival"])
def test_one_step_resamples_find_the_cutoffs_that_refits_do(outcome):
    frame = pd.concat(
        [FRAME.assign(stratum=FRAME.stratum + 20 * k, marker=FRAME.marker + k / 20) for k in (0, 1)]
    )
    result = analyze("step", outcome, frame, repeats="keep", **WHOLE)
    design, found = Design(result.study.sample, STEP.model()), []
    for refit in (False, True):
        searches = Searches(design, result.fit.nonlinear, Resampling(30, refit=refit), ["cutpoint"])
        assert searches.in_one_step != refit
        found.append([searches.found("cutpoint", k)[0] for k in range(30)])
    assert np.mean(np.isclose(*found)) > 0.7


@pytest.mark.parametrize("outcome", ["continuous", "yes", "survival"])
def test_equal_weights_give_the_unweighted_estimates(outcome):
    for method in ("hinge", "step"):
        plain, equal = (
            analyze(method, outcome, FRAME.assign(wt=7), **own).fit for own in ({}, {"weights": "wt"})
        )
        assert_allclose([*equal.beta, *equal.nonlinear], [*plain.beta, *plain.nonlinear], 1e-4)


@pytest.mark.parametrize(
    ("method", "outcome"),
    [("auto", "survival"), ("hinge", "continuous"), ("step", "yes"), ("decision", "yes")],
)
def test_the_weights_unit_the_labels_and_the_row_order_change_nothing(method, outcome):
    settings = (
        WHOLE | {"resamples": 39, "covariates": "age"} | ({"risk": 0.4} if method == "decision" else {})
    )
    other = FRAME.assign(wt=FRAME.wt / 1e5, psu=FRAME.psu.map("unit {}".format), stratum=99 - FRAME.stratum)
    first, again = (
        analyze(method, outcome, own, **settings) for own in (FRAME, other.sample(frac=1, random_state=0))
    )
    assert str(again) == str(first)
    assert (
        again.study.digest
        == first.study.digest
        != analyze(method, outcome, **settings | {"weights": None}).study.digest
    )


def test_nhanes_matches_r(reference_data):
    path, roles = reference_data / "nhanes_0912.csv", {"marker": "BMI", "outcome": "Diabetes", "resamples": 0}
    found = cutlens.analyze(path, "step", **roles, **NHANES, cutpoint=30).to_dict()
    assert_allclose(
        [found["terms"][-1]["estimate"], found["terms"][-1]["se"]], [1.145942, 0.106720], atol=1e-6
    )
    assert found["design"]["survey"]["df"] == 33
    # R has 32.27 with five knots, and 32.42 with the six that are used here.
    decided = cutlens.analyze(path, "decision", **roles, **NHANES, risk=0.15).to_dict()
    assert decided["cutpoint"]["estimate"] == pytest.approx(32.42, abs=0.05)


def test_unused_columns_of_nhanes_are_named_in_the_answer_and_a_body_weight_is_not():
    frame = FRAME.rename(columns={"psu": "SDMVPSU", "stratum": "SDMVSTRA"})
    assert "“wt”, “SDMVPSU”, “SDMVSTRA”" in " ".join(analyze(frame=frame).presenter.answer().caveats)
    assert "not used: “SDMVPSU”, “SDMVSTRA”" in str(analyze(frame=frame, weights="wt"))
    assert "not used: “SDMVPSU”" in str(analyze(frame=frame.assign(wt=frame.age + 20)))
    assert "survey_unused" not in codes(analyze(frame=frame, **NHANES)) | codes(analyze())


def test_faults_in_a_design_each_get_their_message():
    with pytest.raises(DataError, match="cannot be negative"):
        analyze(frame=FRAME.assign(wt=FRAME.wt.mask(FRAME.index == 4, -5)), **WHOLE)
    with pytest.raises(DataError, match=r"too few clusters.*numbered within strata"):
        analyze(clusters="psu")
    gapped = analyze(frame=FRAME.assign(wt=FRAME.wt.mask(FRAME.index < 3).mask(FRAME.index == 9, 0)), **WHOLE)
    assert gapped.to_dict()["excluded"] == {"missing wt": 3, "with a weight of zero in wt": 1}
    assert "design_missing" in codes(gapped)
    assert "few_clusters" in codes(analyze(clusters="stratum"))
    assert "dominant_cluster" in codes(
        analyze(frame=FRAME.assign(wt=FRAME.wt.mask(FRAME.index == 4, 1e6)), **WHOLE)
    )


def test_two_eyes_need_no_question_once_the_patient_is_the_cluster():
    eyes = pd.concat([FRAME.assign(patient_id=FRAME.index)] * 2, ignore_index=True)
    once, twice = (
        analyze(cutpoint=11, weights="wt"),
        analyze(frame=eyes, cutpoint=11, weights="wt", clusters="patient_id"),
    )
    assert twice.fit.terms[-1].se == pytest.approx(once.fit.terms[-1].se)
    assert "repeats_kept" not in codes(twice)


def test_what_does_not_take_a_survey_refuses_it_by_name():
    for method, outcome, settings in [
        ("corrected-cox", "survival", {"error_sd": 0.5}),
        ("diagnostic", "yes", {}),
        ("two-step", "yes", {}),
        ("step", "yes", {"by": "psu"}),
        ("hinge", "survival", {"error_sd": 0.5}),
    ]:
        with pytest.raises(SettingsError, match="does not support weights, clusters or survey_strata"):
            analyze(method, outcome, **WHOLE, **settings)
    with pytest.raises(SettingsError, match="does not support weights"):
        cutlens.screen(FRAME, outcome="yes", **WHOLE)


def test_a_rule_from_a_survey_is_validated_by_the_same_design():
    first, second = FRAME[FRAME.stratum <= 6], FRAME[FRAME.stratum > 6]
    rule = cutlens.Rule.from_json(analyze(frame=first, cutpoint=11, **WHOLE).rule.to_json())
    claim = cutlens.validate(rule, second).to_dict()["claims"][0]
    assert claim["se"] == pytest.approx(analyze(frame=second, cutpoint=11, **WHOLE).fit.terms[-1].se)
    assert "adjustment_differs" in codes(cutlens.validate(rule, second[["marker", "yes"]], repeats="keep"))


def test_clusters_that_shift_marker_and_outcome_do_not_make_a_useless_marker_matter():
    run, rng = SCENARIOS[1].cases["useless: two eyes of 150 patients; step"], np.random.default_rng(0)
    assert sum(run(rng)["matters"] for _ in range(60)) <= 7


def test_a_group_in_one_cluster_has_no_interval_and_gives_no_verdict():
    rule = analyze(
        "step", "continuous", FRAME.assign(level=FRAME.level + 50 * (FRAME.marker > 11)), cutpoint=11
    ).rule
    is_apart = FRAME.unit == FRAME.unit[0]
    other = FRAME.assign(marker=FRAME.marker.clip(upper=10) + 9 * is_apart)
    for shift in (50, -50):
        shifted = other.assign(level=other.level[::-1].to_numpy() + shift * is_apart)
        checked = cutlens.validate(rule, shifted, clusters="unit")
        found = checked.to_dict()
        assert "thin_group" in codes(checked)
        assert found["verdict"]["conclusion"] == "too_few_events"
        assert found["groups"][1]["lower"] is None
    assert "thin_group" in codes(analyze("step", "yes", other, cutpoint=11, clusters="unit"))
    assert "thin_group" not in codes(analyze("step", "yes", cutpoint=11, clusters="unit"))


def test_a_weight_is_inherited_only_with_the_rest_of_the_design():
    rule = analyze(cutpoint=11, **WHOLE).rule
    assert cutlens.validate(rule, FRAME).to_dict()["design"]["survey"]["weights"] == "wt"
    assert (
        cutlens.validate(rule, FRAME.drop(columns=["psu", "stratum"])).to_dict()["design"]["survey"] is None
    )

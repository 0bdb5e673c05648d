import json

import numpy as np
import pandas as pd
import pytest
from folders import REFERENCE
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose
from trials import column, threshold_trial

import cutlens
from cutlens.stats.checks.residuals import survival_checks
from cutlens.stats.engine.regression import regress
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.sample import Sample

R = json.loads((REFERENCE / "survival.json").read_text())
LAYOUTS = {
    "plain": {},
    "strata": {"strata": ["site"]},
    "rows": {"strata": ["site"], "entry": "start", "patient_id": "id"},
}


def fixed_hinge(**settings):
    roles = {
        "time": "stop",
        "event": "status",
        "marker": "marker",
        "treatment": "arm",
        "covariates": ["dose"],
    }
    return cutlens.analyze(REFERENCE / "cohort.csv", "hinge", cutpoint=0.1, **roles, **settings)


@pytest.mark.parametrize(("ties", "beta"), [("breslow", 1.475285), ("efron", 1.676857)])
def test_six_patients_worked_by_hand(ties, beta):
    time, status, x = np.array([[9, 1, 1, 6, 6, 8], [1, 1, 0, 1, 1, 0], [0, 1, 1, 1, 0, 0]], dtype=float)
    sample = Sample.sorted(Survival(np.asarray(status, dtype=float), time, ties), x)
    assert regress(sample.outcome, sample.markers).beta[0] == pytest.approx(beta, abs=1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_agrees_with_r_survival(layout, ties):
    expected, result = R[f"{layout} {ties}"], fixed_hinge(ties=ties, **LAYOUTS[layout])
    sample = result.study.sample
    checks, in_file_order = survival_checks(result.workup.checked), np.argsort(sample.source_rows)
    found = {
        "beta": column(result),
        "se": column(result, "se"),
        "robust_se": column(fixed_hinge(ties=ties, robust=True, **LAYOUTS[layout]), "se"),
        "loglik": result.fit.loglik,
        "martingale": checks.residuals.martingale[in_file_order],
        "deviance": checks.residuals.deviance[in_file_order],
        "influence": np.sort(checks.residuals.influence).T,
        "schoenfeld": np.sort(checks.residuals.schoenfeld).T,
        "proportional": [test.statistic for test in (*checks.proportional, checks.proportional_overall)],
    }
    if layout != "rows":
        found["concordance"] = sample.outcome.concordance(checks.predictor)
    for name, value in found.items():
        assert_allclose(value, expected[name], atol=1e-6, rtol=0, err_msg=name)


def test_baseline_hazard_agrees_with_r():
    result = fixed_hinge(ties="breslow")
    assert_allclose(survival_checks(result.workup.checked).baseline[0][1], R["baseline"], atol=1e-6)


def test_logistic_step_agrees_with_r():
    roles = {"outcome": "status", "marker": "marker", "treatment": "arm", "covariates": ["dose"]}
    result = cutlens.analyze(REFERENCE / "cohort.csv", "step", cutpoint=0.1, **roles)
    assert_allclose(column(result), R["step"]["beta"], atol=1e-6)
    assert_allclose(column(result, "se"), R["step"]["se"], atol=1e-6)
    assert result.fit.loglik == pytest.approx(R["step"]["loglik"], abs=1e-6)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_subgroup_model_without_error_agrees_with_r(link):
    roles = {"outcome": "status", "marker": "marker", "treatment": "arm", "covariates": ["dose"]}
    result = cutlens.analyze(
        REFERENCE / "cohort.csv", "subgroup-test", cutpoint=0.1, link=link, resamples=0, **roles
    )
    assert_allclose(column(result), R[link]["beta"], atol=1e-6)
    assert result.fit.loglik == pytest.approx(R[link]["loglik"], abs=1e-6)


def test_factor_and_events_at_time_zero_agree_with_lifelines():
    frame = threshold_trial().assign(time=lambda f: f.time.round(), grade=list("abc") * 100)
    assert ((frame.time == 0) & (frame.status == 1)).any()
    result = cutlens.analyze(
        frame, "hinge", time="time", event="status", marker="marker", covariates=["grade"], cutpoint=0.5
    )
    design = pd.DataFrame(
        {"b": frame.grade == "b", "c": frame.grade == "c", "hinge": (frame.marker - 0.5).clip(0)}
    ).astype(float)
    oracle = CoxPHFitter().fit(
        design.join(frame[["time", "status"]]),
        "time",
        "status",
        fit_options={"precision": 1e-12, "r_precision": 1e-14},
    )
    assert_allclose(column(result), oracle.params_, atol=1e-6)
    assert [term.name for term in result.fit.terms[:2]] == ["grade: b vs a", "grade: c vs a"]


def test_exposure_is_the_transpose_of_the_risk_sums():
    outcome = fixed_hinge(**LAYOUTS["rows"]).study.sample.outcome
    matrix = outcome.sum_at_risk(np.eye(len(outcome.event)))
    assert_allclose(outcome.sum_exposed(np.eye(len(outcome.event_times))), matrix.T, atol=1e-12)

"""An effect is worded as what was estimated: the right slope, over a step that patients span."""

import math

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from trials import SURVIVAL, TREATED, shaped, threshold_trial, with_survival

import cutlens

GBSG = {"time": "rfstime", "event": "status", "marker": "pgr"}


def ratios(limits, size):
    return [math.exp(size * limits[key]) for key in ("estimate", "lower", "upper")]


def term_names(result):
    return list(result.tables()["The model's terms"].Term)


@pytest.mark.parametrize("direction", ["above", "below"])
def test_a_segmented_hinge_gives_the_slope_on_each_side_in_each_arm(direction):
    frame = threshold_trial()
    sides = {"below": np.minimum(frame.marker, 0.5), "above": np.maximum(frame.marker, 0.5)}
    arms = {0: 1 - frame.treatment, 1: frame.treatment}
    columns = {f"{side}{arm}": (x - 0.5) * rows for side, x in sides.items() for arm, rows in arms.items()}
    oracle = CoxPHFitter().fit(frame[["time", "status", "treatment"]].assign(**columns), "time", "status")
    result = cutlens.analyze(frame, "hinge", **TREATED, segmented=True, cutpoint=0.5, direction=direction)
    slopes = result.to_dict()["slopes"]
    assert slopes["below"] == slopes["each"][0]["below"]
    for arm, own in enumerate(slopes["each"]):
        for side in sides:
            expected = [oracle.params_[f"{side}{arm}"], *oracle.confidence_intervals_.loc[f"{side}{arm}"]]
            assert list(own[side].values()) == pytest.approx(expected, abs=1e-4)


def test_a_falling_slope_is_not_printed_as_a_rising_one(reference_data):
    roles = {"outcome": "Diabetes", "marker": "DirectChol", "covariates": ["Age", "Gender", "Race1", "BMI"]}
    roles |= {"curved_covariates": "none"}  # as in R's model
    result = cutlens.analyze(
        reference_data / "nhanes_0912.csv", "hinge", **roles, segmented=True, cutpoint=1.49
    )
    slopes = result.to_dict()["slopes"]
    assert ratios(slopes["below"], 0.1) == pytest.approx([0.886, 0.861, 0.913], abs=5e-4)
    assert ratios(slopes["above"], 0.1) == pytest.approx([0.957, 0.924, 0.991], abs=5e-4)
    assert "0.89 (0.86 to 0.91) below the cutoff and 0.96 (0.92 to 0.99) above it" in str(result)
    assert "change of slope" in term_names(result)[-1]


def test_a_ratio_is_per_a_fall_that_the_marker_can_make(reference_data):
    result = cutlens.analyze(reference_data / "gbsg.csv", "hinge", **GBSG, direction="below", cutpoint=10)
    assert "2.26 (1.72 to 2.97) per 10 units lower" in result.presenter.answer().detail


@pytest.mark.parametrize(
    ("scale", "settings", "phrase"),
    [
        (lambda x: x, {"cutpoint": -1}, "per unit"),
        (lambda x: x, {"cutpoint": 1.8}, "per 0.1 units"),
        (np.exp, {"cutpoint": 1, "transform": "log"}, "per doubling"),
        (lambda x: 140 + 5 * x, {"cutpoint": 140, "transform": "log"}, "per 1% higher"),
        (lambda x: 50 + 9 * x, {"cutpoint": 50, "transform": "log", "direction": "below"}, "per 10% lower"),
    ],
)
def test_the_step_shrinks_to_what_the_patients_on_the_slope_span(scale, settings, phrase):
    frame = shaped(lambda x: 0.5 * x, 400)
    result = cutlens.analyze(frame.assign(marker=scale(frame.marker)), "hinge", **SURVIVAL, **settings)
    assert term_names(result)[0].endswith(phrase)
    assert phrase in result.presenter.answer().detail


def test_a_covariate_that_spans_less_than_a_unit_is_not_quoted_per_unit():
    frame = shaped(lambda x: x, 200).assign(ph=7.3 + np.arange(200) % 20 / 100)
    result = cutlens.analyze(frame, "step", **SURVIVAL, covariates="ph", cutpoint=0)
    assert term_names(result)[0] == "ph, per 0.1 units"


def test_no_overall_direction_stands_above_a_table_that_shows_the_opposite(reference_data):
    result = cutlens.analyze(reference_data / "pbc.csv", "auto", time="years", event="death", marker="chol")
    low, high = (term["estimate"] for term in result.to_dict()["terms"])
    assert min(low, high) > 0
    assert "goes with" not in str(result)
    assert "higher at high values of chol than at middling ones" in result.presenter.answer().summary.headline


@pytest.mark.parametrize("sign", [1, -1])
def test_a_steady_slope_keeps_its_plain_headline(sign):
    result = cutlens.analyze(shaped(lambda x: 0.6 * sign * x, 500), "auto", **SURVIVAL, resamples=39)
    level = "higher" if sign > 0 else "lower"
    assert result.presenter.answer().summary.headline.startswith(f"Higher marker goes with a {level} risk")


def trial(effect):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"marker": rng.standard_normal(800), "treatment": np.arange(800) % 2})
    return with_survival(frame, effect(frame.marker, frame.treatment), rng)


def test_a_treatment_that_harms_everyone_is_not_said_to_do_better_anywhere():
    result = cutlens.analyze(trial(lambda x, arm: arm * (1.5 - 0.5 * x)), "auto", **TREATED, resamples=99)
    assert "does worse, against treatment = 0, at lower values" in result.presenter.answer().summary.headline


def test_a_marker_that_only_changes_the_treatments_effect_is_given_no_direction():
    frame = trial(lambda x, arm: (arm - 0.5) * 1.5 * (x > 0))
    headline = cutlens.analyze(frame, "step", **TREATED, cutpoint=0).presenter.answer().summary.headline
    assert "depends on it" in headline
    assert not {"higher", "lower"} & set(headline.split())


def test_no_evidence_is_explained_beside_an_interval_that_excludes_one(reference_data):
    frame = pd.read_csv(reference_data / "framingham.csv")
    visits = {f"visit{k}": np.log((frame[f"SBP{k}1"] + frame[f"SBP{k}2"]) / 2 - 50) for k in (2, 3)}
    roles = {"outcome": "FIRSTCHD", "marker": "visit2", "replicates": "visit3", "treatment": "SMOKE"}
    result = cutlens.analyze(
        frame.assign(**visits), "subgroup-test", **roles, primary="joint_wald", resamples=0
    )
    answer = result.presenter.answer()
    assert result.to_dict()["verdict"]["works"] == "none"
    for said in (answer.detail, answer.summary.rows[0].text):
        assert "1.66 (1.03 to 2.68). That interval excludes 1" in said
        assert "a more cautious test gives p = 0.065" in said


def test_a_corrected_slope_is_not_said_to_hold_throughout_a_lopsided_u():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(1500)
    frame = with_survival(pd.DataFrame({"marker": x}), 0.3 * x + 0.4 * x**2, rng)
    answer = cutlens.analyze(frame, "corrected-cox", **SURVIVAL, error_sd=0.1, resamples=0).presenter.answer()
    assert "goes with" not in answer.summary.headline
    assert "only an average slope" in answer.detail

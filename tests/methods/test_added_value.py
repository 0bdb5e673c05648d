"""What a marker adds to the covariates, against R and cases solved by hand."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cutlens
from cutlens.audit.added_value import Clinic
from cutlens.demo_data import DEMOS
from cutlens.stats.engine.concordance import concordances
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo

R = json.loads((Path(__file__).parents[1] / "reference" / "added_value.json").read_text())
MGUS = {"time": "months", "event": "status", "marker": "haemoglobin", "covariates": ["age", "sex"]}
MGUS |= {"curved_covariates": "none"}
PBC = {"time": "years", "event": "death", "marker": "copper", "transform": "log", "curved_covariates": "none"}
PBC |= {"covariates": ["age", "edema", "logbili", "albumin", "protime", "chol", "stage"]}


@pytest.fixture(scope="module")
def mgus():
    return DEMOS["haemoglobin"].load()


def row(result, question="Does it add anything?"):
    return next(row for row in result.presenter.answer().summary.rows if row.question == question)


def test_concordance_by_hand_in_the_data_and_in_a_resample():
    # Latest first. The death at 2 outranks the patient lost at 2, and ties with the death at 3.
    outcome = Survival(np.array([1.0, 0, 1, 1]), np.array([3.0, 2, 2, 1]))
    found = concordances(outcome.pairs, np.array([[1.0, 0, 1, 0.5]]), np.array([[2.0, 0, 1, 3]]))
    assert_allclose(found[:, 0], [(1.5 + 1) / 5, 1 / (2 + 9)])
    assert YesNo(np.array([0.0, 0, 1, 1])).concordance(np.array([1.0, 2, 2, 3])) == 3.5 / 4


def test_concordance_with_late_entry_and_strata_is_that_of_r(mgus):
    known = mgus.dropna(subset="haemoglobin")
    late = known.assign(entry=known.months / 3 * (np.arange(1, len(known) + 1) % 2))
    settings = MGUS | {"covariates": "age", "strata": "sex", "entry": "entry"}
    found = cutlens.analyze(late, "step", cutpoint=12, resamples=0, **settings).to_dict()["added_value"]
    assert found["apparent_clinical"] == pytest.approx(R["late_and_stratified"], abs=1e-8)
    assert found["clinical"] is None


def test_the_gain_and_the_net_benefits_are_those_of_r(mgus):
    found = cutlens.analyze(
        mgus, "decision", risk=0.5, horizon=60, curve="line", resamples=2000, **MGUS
    ).to_dict()
    added, net = found["added_value"], found["net_benefit"]
    assert_allclose([added["apparent_clinical"], added["apparent_combined"]], R["concordance"], atol=1e-8)
    assert added["p"] == pytest.approx(R["p"], rel=1e-5)
    optimism = added["apparent_combined"] - added["apparent_clinical"] - added["gain"]["estimate"]
    assert optimism == pytest.approx(R["gain_optimism"], abs=0.0005)  # three Monte Carlo errors
    # R's error holds the coefficients, so ours is a little larger.
    assert 1 < (added["gain"]["upper"] - added["gain"]["lower"]) / (3.92 * R["gain_se"]) < 1.6
    assert_allclose([net["apparent_clinical"], net["apparent_combined"]], R["net_benefit"], atol=1e-6)


def test_each_variable_alone_and_together_is_as_in_r(mgus):
    variables = cutlens.analyze(mgus, "step", cutpoint=12, resamples=0, **MGUS).workup.variables
    assert_allclose([term.estimate for term in variables.alone], R["alone"], atol=1e-6)
    assert_allclose([term.estimate for term in variables.together], R["together"], atol=1e-6)


def test_copper_is_significant_and_improves_no_decision(reference_data):
    result = cutlens.analyze(reference_data / "pbc.csv", "decision", risk=0.3, horizon=5, curve="line", **PBC)
    added, net = result.to_dict()["added_value"], result.to_dict()["net_benefit"]
    figures = [added["apparent_clinical"], added["apparent_combined"], added["p"]]
    assert_allclose(figures, [0.8467, 0.8547, 0.0047], atol=5e-5)
    assert net["advantage"]["lower"] > 0 > net["advantage_over_clinical"]["upper"]
    assert result.to_dict()["worth_using"] == "no"
    assert "does worse than going by the 7 covariates" in result.presenter.answer().headline


def test_a_proxy_beats_acting_blindly_but_is_not_worth_using_and_a_strong_marker_is():
    for slope, verdict, word in ((0.0, "no", "No evidence"), (2.5, "yes", "Yes")):
        drawn = Clinic(1500, 1, slope=slope, log_odds=0.0).draw(np.random.default_rng(0))
        result = cutlens.analyze(drawn.frame, "decision", risk=0.5, **drawn.settings)
        found = result.to_dict()
        assert found["net_benefit"]["advantage"]["lower"] > 0
        assert (found["worth_using"], row(result).word) == (verdict, word)


def test_a_huge_study_calls_a_tiny_gain_significant_but_small():
    drawn = Clinic(8000, slope=0.15).draw(np.random.default_rng(0))
    result = cutlens.analyze(drawn.frame, "auto", **drawn.settings)
    assert row(result).word == "Only a little"
    assert result.to_dict()["added_value"]["p"] == result.to_dict()["tests"]["marker_effect"]["p"] < 0.001


def test_cutting_a_straight_line_has_a_price():
    drawn = Clinic(1000, slope=1.0).draw(np.random.default_rng(0))
    added = cutlens.analyze(drawn.frame, "auto", **drawn.settings).to_dict()["added_value"]
    assert added["clinical"] < added["cut"] < added["combined"]
    assert added["price_of_cutting"]["lower"] > 0


def test_a_useless_marker_gains_nothing_once_corrected_even_if_its_cutoff_is_searched():
    found = []
    for seed in range(25):
        drawn = Clinic(150, log_odds=0.0).draw(np.random.default_rng(seed))
        added = cutlens.analyze(drawn.frame, "decision", risk=0.5, resamples=50, **drawn.settings).added.value
        found.append(
            [
                added.cut.apparent - added.clinical.apparent,
                added.cut.gain.estimate,
                added.combined.gain.estimate,
            ]
        )
    apparent, cut, curve = np.mean(found, axis=0)
    assert apparent > 0.008
    assert max(cut, curve) < 0.003


def test_too_few_events_leave_the_gain_uncorrected_and_say_so():
    drawn = Clinic(50, 8, log_odds=-0.5).draw(np.random.default_rng(0))
    result = cutlens.analyze(drawn.frame, "step", cutpoint=0.0, **drawn.settings)
    assert result.to_dict()["added_value"]["combined"] is None
    assert "too small to correct it" in result.presenter.answer().detail


def test_row_order_and_units_change_no_gain():
    drawn = Clinic(200, slope=0.5).draw(np.random.default_rng(0))
    other = drawn.frame.sample(frac=1, random_state=0).assign(marker=lambda frame: 1000 * frame.marker + 7)
    first, second = (
        cutlens.analyze(frame, "auto", **drawn.settings).added.value for frame in (drawn.frame, other)
    )
    assert vars(first.combined.gain) == pytest.approx(vars(second.combined.gain))
    assert first.cut.corrected == pytest.approx(second.cut.corrected)


def test_a_diagnostic_test_keeps_its_patients_and_is_set_against_those_with_the_covariates():
    drawn = Clinic(200, slope=1.0, log_odds=0.0).draw(np.random.default_rng(0))
    drawn.frame.loc[:19, "known 1"] = np.nan
    result = cutlens.analyze(drawn.frame, "diagnostic", resamples=50, **drawn.settings)
    assert (result.to_dict()["n"], result.to_dict()["added_value"]["n"]) == (200, 180)
    assert "180 patients" in row(result).text
    constant = cutlens.analyze(
        drawn.frame.assign(**{"known 2": 1}), "diagnostic", resamples=0, **drawn.settings
    )
    assert "added_value_failed" in [notice.code for notice in constant.warnings]


def test_without_covariates_there_is_nothing_more_to_read(mgus):
    result = cutlens.analyze(mgus, "step", cutpoint=12, **MGUS | {"covariates": None})
    assert not {"added_value", "by"} & result.to_dict().keys()
    assert "add anything" not in str(result)

"""With covariates, a decision describes the patients who have each reading."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from folders import SAVED
from scipy import special
from trials import codes

import cutlens
from cutlens.audit.decisions import DecisionDesign
from cutlens.demo_data import DEMOS
from cutlens.stats.risk.neighbours import Neighbours


def heights(curve):
    return np.array([point["estimate"] for point in curve])


def test_the_light_chains_of_flchain(reference_data):
    frame = pd.read_csv(reference_data / "flchain.csv").assign(
        flc=lambda table: table.kappa + table["lambda"]
    )
    roles = {"time": "futime", "event": "death", "marker": "flc", "horizon": 3652, "risk": 0.3}
    roles |= {"curved_covariates": "none"}  # as in R's model
    result = cutlens.analyze(frame, "decision", **roles, covariates=["age", "sex"], resamples=0)
    keys = result.to_dict()
    assert keys["cutpoint"]["estimate"] == pytest.approx(3.8, abs=0.05)
    observed = result.study.sample.outcome.observed_risk(result.fit.acted_on, 3652)
    assert keys["beyond"]["risk"] == pytest.approx(observed.estimate, abs=0.01)
    standardised = keys["standardised_curve"]
    crossing = np.interp(0.3, heights(standardised)[40:], [point["marker"] for point in standardised][40:])
    assert crossing == pytest.approx(5.06, abs=0.01)


@pytest.mark.parametrize("outcome", ["survival", "competing risks", "yes/no"])
def test_a_risk_is_that_of_the_marker_alone_and_the_terms_stay_adjusted(outcome):
    frame, settings = DecisionDesign(outcome=outcome, covariate=True).draw(np.random.default_rng(0))
    if outcome != "yes/no":
        frame["site"], settings["strata"] = np.arange(len(frame)) % 3, "site"
    result = cutlens.analyze(frame, "decision", **settings)
    adjusted = result.to_dict()
    alone = cutlens.analyze(frame, "decision", **settings | {"covariates": None, "strata": None}).to_dict()
    assert heights(adjusted["curve"]) == pytest.approx(heights(alone["curve"]), abs=1e-7)
    assert np.ptp(heights(adjusted["standardised_curve"])) < np.ptp(heights(adjusted["curve"]))
    assert "covariate" in [term["name"] for term in adjusted["terms"]]
    assert any(title.startswith("Standardised risk") for title in result.figures())


@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_a_benefit_and_each_arms_risk_are_those_of_the_patients_near_the_reading(correlation):
    design = DecisionDesign(
        target="benefit", outcome="yes/no", covariate=True, correlation=correlation, n=40_000
    )
    frame, settings = design.draw(np.random.default_rng(0))
    keys = cutlens.analyze(frame, "decision", **settings, resamples=0).to_dict()
    shares = np.array([0.05, 0.3, 0.7, 0.95])

    def at_shares(curve):
        return np.interp(design.quantile(shares), [point["marker"] for point in curve], heights(curve))

    untreated = replace(design, target="risk").curve(shares)
    assert at_shares(keys["curve"]) == pytest.approx(design.curve(shares), abs=0.025)
    assert at_shares(keys["curves"]["control"]) == pytest.approx(untreated, abs=0.025)
    assert np.abs(at_shares(keys["standardised_curves"]["control"]) - untreated).max() > 0.1


def test_the_neighbours_follow_a_line_to_the_very_ends_and_keep_to_a_tied_value():
    marker = np.exp(special.ndtri((np.arange(500) + 0.5) / 500))
    points = marker[[0, 20, 250, 499]]
    assert Neighbours(marker).weights(points) @ np.log(marker) == pytest.approx(np.log(points), abs=1e-3)
    scores = np.repeat([0.0, 1.0, 2.0], 2000)
    assert Neighbours(scores).weights(np.array([0.0, 2.0])) @ scores**2 == pytest.approx([0, 4], abs=0.01)


def test_a_decision_saved_earlier_says_that_its_curve_has_changed():
    both = DEMOS["rotterdam_gbsg"].load()
    text = (SAVED / "revision-2-decision.json").read_text()
    result = cutlens.SavedAnalysis.from_json(text).run(both[both.study == "GBSG"])
    assert codes(result) & {"method_revised", "data_differ"} == {"method_revised"}
    assert "patients who have each reading" in result.warnings[0].message
    # What that release gave as its curve.
    assert heights(result.to_dict()["standardised_curve"])[[0, -1]] == pytest.approx([0.3744737, 0.9204379])


def test_follow_up_that_depends_on_a_covariate_does_not_bias_the_curve():
    rng = np.random.default_rng(0)
    x, centre = rng.standard_normal(6000), rng.integers(0, 2, 6000)
    failure = rng.exponential(1 / (0.03 * np.exp(0.5 * x + 1.8 * centre)))
    ends = np.where(centre, rng.uniform(0.5, 5.5, 6000), rng.uniform(5, 12, 6000))
    columns = {"x": x, "centre": centre, "time": np.minimum(failure, ends), "status": 1 * (failure <= ends)}
    roles = {"time": "time", "event": "status", "marker": "x", "covariates": "centre", "resamples": 0}
    result = cutlens.analyze(pd.DataFrame(columns), "decision", **roles, horizon=5, risk=0.35)
    cut = result.to_dict()["cutpoint"]["estimate"]
    assert np.mean(-np.expm1(-0.15 * np.exp(0.5 * cut + np.array([0, 1.8])))) == pytest.approx(0.35, abs=0.02)
    assert "uneven_censoring" in codes(result)

"""A treatment that was not randomised, and patients who were chosen by their outcome."""

import numpy as np
import pandas as pd
import pytest
from trials import RESPONSE, codes, design_reference, response_trial, said

import cutlens
from cutlens.audit import study_design
from cutlens.audit.study_design import speaks_of_cause
from cutlens.stats.subgroup.allocation import Allocation

COHORT, R = design_reference()
REQUESTS = [("decision", {"benefit": 0.1}), ("step", {}), ("auto", {}), ("subgroup-test", {})]


@pytest.mark.parametrize(("method", "settings"), REQUESTS)
def test_arms_that_differ_in_a_covariate_are_only_associated(method, settings):
    drawn = study_design.chosen_treatment(np.random.default_rng(0), yes_no=True)
    unstated, denied, believed = (
        cutlens.analyze(drawn.frame, method, **drawn.settings, **settings, randomised=answer, resamples=39)
        for answer in (None, False, True)
    )
    for result in (unstated, denied):
        assert not speaks_of_cause(result.presenter.answer())
        assert "treatment_not_randomised" in codes(result)
        assert result.to_dict().get("worth_using") != "yes"
    assert "Going by “age”" in said(unstated)
    assert speaks_of_cause(believed.presenter.answer())
    assert "treatment_not_randomised" not in codes(believed)
    assert unstated.to_dict()["tests"] == believed.to_dict()["tests"]


def test_arms_said_not_to_be_randomised_are_never_shuffled(monkeypatch):
    trial = response_trial(n=600, effect=1.5)
    shuffled = cutlens.analyze(trial, "subgroup-test", **RESPONSE, outcome_is="good", resamples=199)
    monkeypatch.delattr(Allocation, "__init__")
    result = cutlens.analyze(
        trial, "subgroup-test", **RESPONSE, outcome_is="good", resamples=199, randomised=False
    )
    assert not any("permut" in name + test["method"] for name, test in result.to_dict()["tests"].items())
    assert result.fit.verdict == shuffled.fit.verdict != "none"
    assert result.presenter.answer().headline.startswith("The treatment is associated with better outcomes")


def test_a_screen_for_interaction_checks_the_arms_too():
    drawn = study_design.chosen_treatment(np.random.default_rng(0), yes_no=False)
    roles = {name: value for name, value in drawn.settings.items() if name != "marker"}
    found = cutlens.screen(drawn.frame, **roles, interaction=True)
    assert "treatment_not_randomised" in codes(found)
    assert "treatment effect" not in said(found)


def test_the_cutoff_at_a_prevalence_matches_r():
    result = cutlens.analyze(
        COHORT, "decision", outcome="status", marker="marker", curve="line", risk=0.05, prevalence=0.04
    )
    assert result.to_dict()["cutpoint"]["estimate"] == pytest.approx(R["population_cutoff"][0], rel=1e-3)


def test_predictive_values_and_net_benefit_are_the_populations_by_hand():
    """The marker is high in 80 of 100 cases and in 10 of 100 controls, and 1 in 20 people is a case."""
    frame = pd.DataFrame({"ill": np.repeat([1, 0], 100), "marker": np.repeat([1, 0, 1, 0], [80, 20, 10, 90])})
    roles = {"outcome": "ill", "marker": "marker", "prevalence": 0.05}
    true_positives, false_positives = 0.05 * 0.8, 0.95 * 0.1
    result = cutlens.analyze(frame, "step", **roles, cutpoint=0.5)
    at_cut = result.to_dict()["roc"]["at_cutpoint"]
    assert at_cut["positive_predictive"]["estimate"] == pytest.approx(
        true_positives / (true_positives + false_positives)
    )
    assert at_cut["negative_predictive"]["estimate"] == pytest.approx(0.95 * 0.9 / (0.95 * 0.9 + 0.05 * 0.2))
    assert result.tables()["The groups"].iloc[1, 3].startswith("30%")
    decision = cutlens.analyze(frame, "decision", **roles, risk=0.2).to_dict()
    assert decision["beyond"]["share"] == pytest.approx(true_positives + false_positives)
    assert decision["beyond"]["risk"] == pytest.approx(at_cut["positive_predictive"]["estimate"])
    assert decision["net_benefit"]["apparent"] == pytest.approx(true_positives - false_positives * 0.2 / 0.8)
    assert decision["net_benefit"]["everyone"] == pytest.approx(0.05 - 0.95 * 0.2 / 0.8)


def test_repeating_the_controls_changes_no_risk_at_a_prevalence():
    roles = {"outcome": "status", "marker": "marker", "covariates": "age", "curved_covariates": "none"}
    more = pd.concat([COHORT, *[COHORT[COHORT.status == 0]] * 2])
    first, second = (
        cutlens.analyze(
            frame, "decision", **roles, curve="line", risk=0.05, prevalence=0.04, repeats="keep"
        ).to_dict()
        for frame in (COHORT, more)
    )
    assert second["beyond"]["risk"] == pytest.approx(first["beyond"]["risk"], rel=0.1)
    assert second["net_benefit"]["everyone"] == pytest.approx(first["net_benefit"]["everyone"])


def test_data_that_look_sampled_by_outcome_are_cautioned_until_that_is_answered():
    drawn = study_design.case_control(np.random.default_rng(0))

    def decide(frame=drawn.frame, **settings):
        return cutlens.analyze(frame, "decision", **drawn.settings | settings, risk=0.05, resamples=0)

    assert "exactly 1 to 1" in said(decide())
    labelled = drawn.frame.iloc[17:].assign(status=lambda frame: frame.status.map({1: "case", 0: "control"}))
    assert "case_control" in codes(decide(labelled, event_value="case"))
    for quiet in (decide(drawn.frame.iloc[17:]), decide(case_control=False), decide(prevalence=0.03)):
        assert "case_control" not in codes(quiet)
    with pytest.raises(cutlens.SettingsError, match="without a prevalence"):
        decide(case_control=True)


def test_a_case_control_rule_is_not_condemned_by_other_cases_and_controls():
    first, second = (study_design.case_control(np.random.default_rng(seed)) for seed in (0, 1))
    rule = cutlens.analyze(first.frame, "decision", **first.settings, **first.answers, risk=0.05).rule
    unstated = cutlens.validate(rule, second.frame.iloc[17:])
    assert "case_control" in codes(unstated)
    assert unstated.to_dict()["verdict"]["level_holds"] is None
    assert cutlens.validate(rule, second.frame.iloc[17:], **second.answers).to_dict()["verdict"][
        "level_holds"
    ]


def test_columns_that_are_only_described_are_checked_for_balance():
    drawn = study_design.chosen_treatment(np.random.default_rng(0), yes_no=False)
    roles = drawn.settings | {"covariates": None, "resamples": 0}
    assert cutlens.analyze(drawn.frame, "step", **roles).study.is_causal
    assert not cutlens.analyze(drawn.frame, "step", **roles, baseline_columns="age").study.is_causal

"""A treatment that brings on the competing event is never recommended for the event that it forestalls."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from scipy import special
from trials import codes

import cutlens
from cutlens.api.analysis import at_level

ROLES = {"time": "years", "event": "status", "marker": "marker", "treatment": "arm"}
ROLES |= {"event_value": "relapse", "competing_value": "death"}
DECISION = ROLES | {"horizon": 5, "benefit": 0.1}


def trial(relapse, death, n=800, seed=0):
    """`relapse` and `death` give the drug's log hazard ratio along the standardised marker."""
    rng = np.random.default_rng(seed)
    x, arm = rng.standard_normal(n), np.arange(n) % 2
    hazards = 0.15 * np.exp(0.5 * x + arm * relapse(x)), 0.03 * np.exp(arm * death(x))
    ends = [rng.uniform(4, 12, n), *(rng.exponential(1 / hazard) for hazard in hazards)]
    status = np.array(["alive", "relapse", "death"])[np.argmin(ends, axis=0)]
    arms = np.array(["placebo", "drug"])[arm]
    return pd.DataFrame({"marker": 10 + 2 * x, "arm": arms, "years": np.min(ends, axis=0), "status": status})


KILLS = trial(lambda x: 0, lambda x: 1.3 + 0.8 * x)


def headlines(found):
    answer = found.presenter.answer()
    return [answer.headline, *([answer.summary.headline] if answer.summary else [])]


def test_a_drug_that_only_kills_gets_no_cutoff():
    result = cutlens.analyze(KILLS, "decision", **DECISION)
    keys = result.to_dict()
    assert keys["cutpoint"] is not None
    assert keys["worth_using"] == "no"
    for headline in headlines(result):
        assert headline.startswith("These data give no cutoff for treating: drug raises the rate of death")
    treated = KILLS[KILLS.marker > keys["cutpoint"]["estimate"]].groupby("arm")
    free = treated.apply(
        lambda arm: KaplanMeierFitter().fit(arm.years, arm.status != "alive").predict(5), include_groups=False
    )
    assert keys["any_event_benefit"]["estimate"] == pytest.approx(free["drug"] - free["placebo"], abs=0.02)
    assert keys["any_event_benefit"]["estimate"] < 0


def test_the_ratio_is_the_cause_specific_one_of_lifelines():
    overall = cutlens.analyze(KILLS, "step", **ROLES, resamples=0).to_dict()["competing"]["by_arm"]["all"]
    score = special.ndtri(0.025 + 0.95 * (KILLS.marker.rank() - 0.5) / len(KILLS))
    table = pd.DataFrame({"t": KILLS.years, "died": KILLS.status == "death", "drug": KILLS.arm == "drug"})
    oracle = CoxPHFitter().fit(table.assign(score=score), "t", "died")
    assert overall["estimate"] == pytest.approx(oracle.params_.drug, abs=1e-4)
    assert overall["n_events"] == list(table.groupby("drug").died.sum())


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("auto", {}),
        ("hinge", {}),
        ("step", {"cutpoint": 10}),
        ("two-step", {"resamples": 0}),
        ("corrected-cox", {"error_sd": 0.5}),
        ("decision", {"horizon": 5, "risk": 0.5}),
        ("decision", {"horizon": 5, "benefit": 0.9}),
    ],
)
def test_every_headline_names_the_harm_and_every_result_tables_it(method, settings):
    frame = trial(lambda x: -0.6 * (1 + x), lambda x: 1.3 + 0.8 * x)
    result = cutlens.analyze(frame, method, **ROLES, **{"resamples": 39} | settings)
    assert "competing_harm" in codes(result)
    for headline in headlines(result):
        assert "drug raises the rate of death" in headline
        assert "does better" not in headline
    assert "The competing event by arm" in str(result)


def test_a_screen_for_the_interaction_names_it_too():
    roles = {name: value for name, value in ROLES.items() if name != "marker"}
    assert "drug raises the rate of death" in headlines(cutlens.screen(KILLS, **roles, interaction=True))[0]


def test_a_harmless_drug_is_not_blamed_for_the_deaths_of_those_whom_it_spares():
    frame = trial(lambda x: -1.5 - 0.7 * x, lambda x: 0, 3000)
    result = cutlens.analyze(frame, "decision", **DECISION | {"benefit": 0.3})
    deaths = result.to_dict()["competing"]["by_arm"]["all"]["n_events"]
    assert deaths[1] > 1.3 * deaths[0]
    assert "competing_harm" not in codes(result)
    assert result.to_dict()["worth_using"] == "yes"


def test_a_drug_that_does_more_good_than_harm_keeps_its_rule_and_its_warning():
    result = cutlens.analyze(trial(lambda x: -2 * (1 + x), lambda x: 0.6, 2000), "decision", **DECISION)
    assert result.to_dict()["worth_using"] == "yes"
    assert all(" when marker > " in said and "But drug raises" in said for said in headlines(result))


def test_harm_confined_to_those_whom_the_rule_would_treat_is_found_and_follows_the_level():
    frame = trial(lambda x: 0, lambda x: np.where(x > 1, 2.2, -1.0), 2000)
    result = cutlens.analyze(frame, "decision", **DECISION)
    by_arm = result.to_dict()["competing"]["by_arm"]
    assert (by_arm["all"]["raised"], by_arm["would_treat"]["raised"]) == (False, True)
    assert "raises the rate of death in patients with marker > " in headlines(result)[0]
    assert "competing_harm" not in codes(
        at_level(result, result.analysis.model_copy(update={"benefit": 0.9}))
    )


def test_deaths_in_the_treated_arm_alone_are_harm_though_the_ratio_is_infinite():
    frame = KILLS[(KILLS.status != "death") | (KILLS.arm == "drug")]
    result = cutlens.analyze(frame, "step", **ROLES, resamples=0)
    assert "competing_harm" in codes(result)
    assert "against 0 of" in result.presenter.answer().detail


def test_deaths_do_not_hide_behind_another_competing_event():
    frame = trial(lambda x: 0, lambda x: 1.3, n=1600)
    transplanted = (frame.status == "relapse") & (frame.arm == "placebo") & (np.arange(1600) % 4 == 0)
    frame.loc[transplanted, "status"] = "transplant"
    roles = ROLES | {"competing_value": ["transplant", "death"], "resamples": 0}
    result = cutlens.analyze(frame, "step", **roles)
    by_arm = result.to_dict()["competing"]["by_arm"]
    assert (by_arm["all"]["raised"], by_arm["states"]["death"]["all"]["raised"]) == (False, True)
    assert by_arm["states"]["death"]["all"]["n_events"] == list(
        frame[frame.status == "death"].arm.value_counts()[["placebo", "drug"]]
    )
    assert "drug raises the rate of death." in headlines(result)[0]


@pytest.mark.parametrize(
    ("state", "liking", "harms"),
    [
        ("discharged alive", None, False),
        ("discharged dead", None, True),
        ("2", None, True),
        ("2", "good", False),
        ("discharged alive", "bad", True),
    ],
)
def test_more_of_a_welcome_competing_event_is_no_harm(state, liking, harms):
    settings = DECISION | {"competing_value": state, "competing_is": liking, "resamples": 0}
    result = cutlens.analyze(KILLS.replace("death", state), "decision", **settings)
    assert ("competing_harm" in codes(result)) == harms
    assert ("(competing_is)" in str(result)) == (state == "2" and harms)


def test_an_arms_name_does_not_say_what_the_competing_event_is():
    frame = KILLS.replace({"death": "2", "drug": "death receptor agonist"})
    result = cutlens.analyze(frame, "decision", **DECISION | {"competing_value": "2", "resamples": 0})
    assert "(competing_is)" in str(result)


def test_a_level_that_everyone_passes_is_no_grounds_for_a_drug_that_kills():
    frame = trial(lambda x: 0, lambda x: 2.5)
    result = cutlens.analyze(frame, "decision", **DECISION | {"benefit": 0.01, "curve": "line"})
    assert result.to_dict()["cutpoint"] is None
    assert headlines(result)[0].startswith("These data give no grounds for treating")


def test_a_rule_for_a_drug_that_only_kills_is_not_said_to_hold():
    first, second = (trial(lambda x: 0, lambda x: 1.3 + 0.8 * x, 4000, seed) for seed in (1, 2))
    rule = cutlens.analyze(first, "decision", **DECISION, resamples=0).rule
    found = cutlens.validate(rule, second, event_value="relapse", competing_value="death")
    assert found.to_dict()["any_event_benefit"]["upper"] < 0
    assert "is no guide to treating: drug raises the rate of death" in headlines(found)[0]

"""A finding in each group: against R, against known truth, and as a rule in other patients."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cutlens
from cutlens.audit.added_value import Groups
from cutlens.audit.wording import slips, texts_of
from cutlens.components.results.added_value.view import added_answer
from cutlens.demo_data import DEMOS

R = json.loads((Path(__file__).parents[1] / "reference" / "added_value.json").read_text())
QUICK = {"resamples": 39}


def drawn(design, seed=0):
    table = design.draw(np.random.default_rng(seed))
    frame = table.frame.rename(columns={"by": "sex"})
    if design.count == 2:
        frame["sex"] = frame.sex.map({0: "female", 1: "male"})
    return frame, table.settings | {"by": "sex"}


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.fixture(scope="module")
def apart():
    frame, roles = drawn(Groups(apart=1.2, baseline=0.5))
    return cutlens.analyze(frame, "step", **roles, **QUICK)


def test_the_effect_in_each_sex_is_that_of_r():
    roles = {"time": "months", "event": "status", "marker": "haemoglobin", "covariates": ["age", "sex"]}
    mgus = DEMOS["haemoglobin"].load()
    result = cutlens.analyze(
        mgus, "step", cutpoint=12, by="sex", curved_covariates="none", resamples=0, **roles
    )
    effects = [group.effect for group in result.breakdown.groups]
    assert_allclose([effect.estimate for effect in effects], R["by_sex"], atol=1e-6)
    assert_allclose([effect.se for effect in effects], R["by_sex_se"], atol=1e-6)
    wald = np.diff(R["by_sex"])[0] ** 2 / np.sum(np.square(R["by_sex_se"]))
    assert result.to_dict()["by"]["effect_differs"]["statistic"] == pytest.approx(wald, rel=0.1)


def test_creatinine_has_another_curve_in_each_sex(reference_data):
    roles = {"time": "futime", "event": "death", "marker": "creatinine", "covariates": "age", "by": "sex"}
    result = cutlens.analyze(
        reference_data / "flchain.csv", "auto", transform="log", curved_covariates="none", **roles
    )
    found = result.to_dict()["by"]
    # R gives 44.32 with the 19 extreme readings drawn in and a baseline for each sex, and 53.6 with neither.
    assert (found["curves_differ"]["statistic"], found["curves_differ"]["df"]) == (
        pytest.approx(44.32, abs=0.1),
        4,
    )
    assert_allclose([group["cutpoint"]["estimate"] for group in found["groups"]], [0.89, 1.06], atol=0.025)


def test_cutoffs_that_lie_apart_are_each_that_of_the_group_alone(apart):
    found, (frame, roles) = apart.to_dict()["by"], drawn(Groups(apart=1.2, baseline=0.5))
    assert found["cutoffs_differ"]
    for group, truth in zip(found["groups"], (-0.6, 0.6), strict=True):
        alone = cutlens.analyze(frame, "step", only={"sex": group["label"]}, **roles | {"by": None}, **QUICK)
        assert group["cutpoint"] == {name: alone.to_dict()["cutpoint"][name] for name in group["cutpoint"]}
        assert group["cutpoint"]["lower"] < truth < group["cutpoint"]["upper"]
    assert "differs by sex" in added_answer(apart.presenter).summary.headline
    assert not any(map(slips, texts_of(apart.presenter)))
    assert pickle.loads(pickle.dumps(apart)).to_dict() == apart.to_dict()


@pytest.mark.parametrize("shape", [Groups.shape, np.asarray])
def test_one_curve_in_unalike_groups_keeps_the_common_cutoff(shape):
    frame, roles = drawn(Groups(shape, shift=1.0, baseline=0.7))
    result = cutlens.analyze(frame, "step", **roles, **QUICK)
    assert not result.to_dict()["by"]["cutoffs_differ"]
    assert result.rule.by is None
    assert "keep the common one" in str(result)


def test_auto_finds_the_jumps_that_pooling_blurs():
    frame, roles = drawn(Groups(apart=1.2))
    result = cutlens.analyze(frame, "auto", **roles, **QUICK)
    assert result.to_dict()["shape"]["kind"] == "gradual"
    assert_allclose(list(result.rule.group_cutpoints.values()), [-0.6, 0.6], atol=0.15)


def test_row_order_labels_and_units_change_no_conclusion(apart):
    frame, roles = drawn(Groups(apart=1.2, baseline=0.5))
    other = frame.sample(frac=1, random_state=0).assign(sex=frame.sex.map({"female": 2, "male": 1}))
    found = cutlens.analyze(other.assign(marker=10 * other.marker), "step", **roles, **QUICK).to_dict()["by"]
    first = apart.to_dict()["by"]
    for test in ("effect_differs", "curves_differ", "cutoffs_test"):
        assert found[test]["statistic"] == pytest.approx(first[test]["statistic"], rel=1e-3)
    assert found["groups"][1]["cutpoint"]["estimate"] == pytest.approx(
        10 * first["groups"][0]["cutpoint"]["estimate"]
    )


def test_a_rule_holds_a_cutoff_for_each_group_and_validates_as_such(apart):
    rule, (other, _) = (
        cutlens.Rule.from_json(apart.rule.to_json()),
        drawn(Groups(apart=1.2, baseline=0.5), seed=1),
    )
    checked = cutlens.validate(rule, other)
    found, high = checked.to_dict(), other.marker > other.sex.map(rule.group_cutpoints)
    assert (rule.by, found["verdict"]["conclusion"]) == ("sex", "replicated")
    assert found["groups"][1]["n"] == high.sum()
    by_hand = cutlens.analyze(
        other.assign(marker=high * 1),
        "step",
        cutpoint=0,
        time="time",
        event="event",
        marker="marker",
        strata="sex",
    )
    assert found["claims"][0]["estimate"] == pytest.approx(by_hand.to_dict()["terms"][0]["estimate"])
    assert [group["cutpoint"] for group in found["by"]["groups"]] == list(rule.group_cutpoints.values())
    assert not any(map(slips, texts_of(checked.presenter)))


def test_a_groups_own_risk_does_not_replicate_its_cutoffs(apart):
    other, _ = drawn(Groups(lambda distance: 0 * distance, n=3000, baseline=-2.0), seed=1)
    assert cutlens.validate(apart.rule, other).to_dict()["verdict"]["conclusion"] == "contradicted"


def test_a_rule_asks_for_its_groups_and_tells_of_strangers(apart):
    other, _ = drawn(Groups(apart=1.2), seed=1)
    with pytest.raises(cutlens.SettingsError, match="Name that column"):
        cutlens.validate(apart.rule, other.drop(columns="sex"))
    with pytest.raises(cutlens.SettingsError, match="Code it in the same way"):
        cutlens.validate(apart.rule, other.assign(sex=(other.sex == "male") * 1))
    other.loc[:9, "sex"] = "other"
    checked = cutlens.validate(apart.rule, other.rename(columns={"sex": "gender"}), by="gender")
    assert "groups_unmatched" in codes(checked)
    assert checked.to_dict()["by"]["groups"][2]["cutpoint"] == apart.rule.cutpoints[0]


def test_a_rule_knows_a_group_by_its_initial_and_refuses_one_that_may_be_renamed(apart):
    other, _ = drawn(Groups(apart=1.2), seed=1)
    short = cutlens.validate(apart.rule, other.assign(sex=other.sex.str[0].str.upper())).to_dict()
    assert short["claims"] == cutlens.validate(apart.rule, other).to_dict()["claims"]
    with pytest.raises(cutlens.SettingsError, match="Code it in the same way"):
        cutlens.validate(apart.rule, other.replace({"sex": {"male": "men"}}))


def test_a_rule_that_is_reversed_in_one_group_is_contradicted(apart):
    other, _ = drawn(Groups(lambda distance: 2.0 * (distance > 0), apart=1.2, weakening=1.3), seed=1)
    checked = cutlens.validate(apart.rule, other)
    assert checked.to_dict()["claims"][0]["lower"] > 0
    assert checked.to_dict()["verdict"]["conclusion"] == "contradicted"
    assert "In male, the effect clearly points the other way" in str(checked)


def test_a_rule_saved_in_format_3_opens_with_its_seal_whole():
    rule = cutlens.Rule.from_json((Path(__file__).parents[1] / "saved" / "rule-3.json").read_text())
    checked = cutlens.validate(
        rule, DEMOS["rotterdam_gbsg"].load(), cohort="study", cohort_value="GBSG"
    ).to_dict()
    assert (rule.by, checked["verdict"]["conclusion"]) == (None, "replicated")
    assert checked["claims"][0]["estimate"] == pytest.approx(-0.692147, abs=1e-6)  # as that release gave


def test_the_common_cutoff_is_not_advised_where_its_effect_is_reversed():
    frame, roles = drawn(Groups(weakening=1.6))
    said = str(cutlens.analyze(frame, "step", **roles, **QUICK))
    assert "The effect is reversed in male" in said
    assert "keep the common one" not in said


@pytest.mark.parametrize(("method", "level"), [("step", {}), ("decision", {"risk": 0.3}), ("diagnostic", {})])
def test_a_marker_that_only_stands_in_for_the_groups_is_said_to(method, level):
    frame, roles = drawn(Groups(lambda distance: 0 * distance, log_odds=-0.5, shift=1.5, baseline=2.5))
    result = cutlens.analyze(frame, method, **level, **roles, **QUICK)
    assert "groups_confound" in codes(result)
    assert "not borne out" in result.presenter.answer().summary.headline
    assert "keep the common one" not in str(result)


def test_a_rule_out_cutoff_that_misses_its_target_in_one_group_differs():
    frame, roles = drawn(Groups(lambda distance: 2 * distance, log_odds=0.0, weakening=1.0))
    result = cutlens.analyze(frame, "diagnostic", lock="rule-out", **roles, **QUICK)
    assert not result.to_dict()["by"]["groups"][1]["matters"]
    assert "for a sensitivity of 90%" in result.presenter.answer().summary.headline
    assert "keep the common one" not in str(result)


def test_a_decision_that_crosses_the_other_way_in_a_group_locks_no_cutoff_for_it():
    frame, roles = drawn(Groups(np.asarray, n=2000, log_odds=0.5, weakening=1.5, baseline=0.6))
    result = cutlens.analyze(frame, "decision", risk=0.5, **roles, **QUICK)
    assert result.rule.by is None
    assert "crosses the level the other way" in str(result)


def test_a_group_with_one_reading_is_not_judged():
    frame, roles = drawn(Groups(lambda distance: distance**2, n=400))
    frame.loc[frame.sex == "male", "marker"] = -1.0
    assert (
        cutlens.analyze(frame, "auto", **roles, **QUICK).to_dict()["by"]["groups"][1]["standing"]
        == "one_reading"
    )


def test_editing_a_groups_cutoff_breaks_the_seal(apart):
    document = json.loads(apart.rule.to_json())
    document["rule"]["by_group"][0]["cutpoint"] += 0.1
    other, _ = drawn(Groups(apart=1.2), seed=1)
    assert "rule_edited" in codes(cutlens.validate(cutlens.Rule.from_json(json.dumps(document)), other))


def test_a_decision_differs_with_the_baseline_risk_and_its_rule_keeps_its_level():
    design = Groups(np.asarray, n=3000, log_odds=0.5, baseline=1.2)
    frame, roles = drawn(design)
    result = cutlens.analyze(frame, "decision", risk=0.5, **roles, **QUICK)
    assert_allclose(list(result.rule.group_cutpoints.values()), [0.6, -0.6], atol=0.2)
    assert cutlens.validate(result.rule, drawn(design, 1)[0]).to_dict()["verdict"]["level_holds"]


def test_a_group_that_never_reaches_the_level_is_never_acted_on():
    design = Groups(np.tanh, log_odds=-1.0, baseline=3.0)
    frame, roles = drawn(design)
    rule = cutlens.Rule.from_json(
        cutlens.analyze(frame, "decision", risk=0.4, **roles, **QUICK).rule.to_json()
    )
    assert rule.group_cutpoints["female"] == np.inf
    assert "none (all count as below it) for “female”" in str(cutlens.validate(rule, drawn(design, 1)[0]))


@pytest.mark.parametrize("lock", ["cutpoint", "rule-out"])
def test_a_diagnostic_cutoff_moves_with_the_groups_readings(lock):
    design = Groups(lambda distance: 2 * distance, log_odds=0.0, shift=1.5, apart=1.5)
    frame, roles = drawn(design)
    result = cutlens.analyze(frame, "diagnostic", lock=lock, **roles, **QUICK)
    assert np.diff(list(result.rule.group_cutpoints.values()))[0] == pytest.approx(1.5, abs=0.4)
    assert cutlens.validate(result.rule, drawn(design, 1)[0]).to_dict()["verdict"]["replicated"]


def test_each_centre_tries_the_cutoff_of_the_others_and_a_small_one_is_not_judged():
    frame, roles = drawn(Groups(n=600, count=3))
    frame, roles = frame.rename(columns={"sex": "centre"}), roles | {"by": "centre"}
    frame.loc[:7, "centre"], frame.loc[8:9, "centre"] = 3, np.nan
    result = cutlens.analyze(frame, "step", **roles, **QUICK)
    found = result.to_dict()
    without = cutlens.analyze(frame[frame.centre != 0], "step", resamples=0, **roles | {"by": None})
    assert found["by"]["left_out"][0]["cutpoint"] == without.to_dict()["cutpoint"]["estimate"]
    assert (found["n"], sum(group["n"] for group in found["by"]["groups"])) == (600, 598)
    assert found["by"]["groups"][3]["estimate"] is None
    assert "too small to judge" in str(result)
    assert "group_unknown" in codes(result)
    assert added_answer(result.presenter).summary.rows[-1].word == "In 3 of 3"


@pytest.mark.parametrize(
    ("by", "reason"),
    [
        ("patient_id", "identifier"),
        ("name", "identifier"),
        ("age", "a measurement"),
        ("event", "another role"),
        ("alone", "only one value"),
    ],
)
def test_a_column_that_makes_no_groups_is_refused_with_the_reason(by, reason):
    frame, roles = drawn(Groups(n=100))
    frame = frame.assign(
        patient_id=range(100), name=[f"P{k}" for k in range(100)], age=np.arange(100) // 3, alone=1
    )
    with pytest.raises(cutlens.CutlensError, match=reason):
        cutlens.analyze(frame, "step", resamples=0, **roles | {"by": by})


def test_what_takes_no_groups_refuses_them():
    frame, roles = drawn(Groups(n=100))
    with pytest.raises(cutlens.SettingsError, match=r"does not support by.*auto, hinge"):
        cutlens.analyze(frame, "two-step", **roles)
    with pytest.raises(cutlens.SettingsError, match="does not take by"):
        cutlens.screen(frame, time="time", event="event", by="sex")

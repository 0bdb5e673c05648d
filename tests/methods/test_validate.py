"""A locked rule in other patients."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from folders import ROOT
from trials import RESPONSE, SURVIVAL, TREATED, codes, response_trial, shaped, threshold_trial

import cutlens
from cutlens.api.cli import main
from cutlens.components.state.choices import Source
from cutlens.components.state.validating import follow
from cutlens.components.state.workspace import Workspace

DEMO = ROOT / "demo_data" / "rotterdam_gbsg.csv"
BOTH = pd.read_csv(DEMO)
ROTTERDAM, GBSG = (BOTH[BOTH.study == name] for name in ("Rotterdam", "GBSG"))
ROLES = {"time": "days", "event": "status", "marker": "pgr"}


@pytest.fixture(scope="module")
def rule():
    settings = {"horizon": 1826, "time_unit": "days", "resamples": 100}
    return cutlens.analyze(DEMO, "step", **ROLES, **settings, cohort="study", cohort_value="Rotterdam").rule


def verdict(conclusion, level_holds=None):
    return {"replicated": conclusion == "replicated", "conclusion": conclusion, "level_holds": level_holds}


def ratio(term):
    return np.exp([term[key] for key in ("estimate", "lower", "upper")])


def test_rotterdams_cutoff_holds_in_gbsg(rule):
    keys = cutlens.validate(rule, DEMO, cohort="study", cohort_value="GBSG").to_dict()
    assert (rule.marker, rule.cutpoints, keys["n"]) == ("pgr", (62,), 686)
    assert ratio(keys["terms"][0]) == pytest.approx([0.475, 0.370, 0.609], abs=5e-4)
    assert math.exp(keys["original"]["effects"][0]["estimate"]) == pytest.approx(0.723, abs=5e-4)
    assert [group["risk"] for group in keys["groups"]] == pytest.approx([0.5992, 0.3771], abs=1e-4)
    assert (keys["verdict"], keys["warnings"]) == (
        {"replicated": True, "conclusion": "replicated", "level_holds": None},
        [],
    )


def test_the_events_needed_are_schoenfelds_for_the_corrected_effect(rule):
    (effect,), high = rule.contents.effects, np.mean(ROTTERDAM.pgr > 62)
    assert effect.estimate < effect.expected < 0
    schoenfeld = (1.96 + 0.8416) ** 2 / (high * (1 - high) * effect.expected**2)
    assert rule.events_needed == pytest.approx(schoenfeld, rel=0.05)


def test_a_saved_rule_works_under_other_names_and_units(rule):
    saved = cutlens.Rule.from_json(rule.to_json())
    renamed = pd.DataFrame(
        {"PR": GBSG.pgr, "years": GBSG.days / 365.25, "dead": 1 * (GBSG.status == "event")}
    )
    other = cutlens.validate(
        saved, renamed, marker="PR", time="years", event="dead", time_unit="years"
    ).to_dict()
    first = cutlens.validate(rule, GBSG).to_dict()
    assert saved == rule
    assert other["terms"] == first["terms"]
    for ours, theirs in ((other, first), (other["original"], first["original"])):
        assert [group["risk"] for group in ours["groups"]] == [group["risk"] for group in theirs["groups"]]


def test_a_rule_saved_in_format_1_still_opens():
    saved = cutlens.Rule.from_json((ROOT / "tests" / "saved" / "rule-1.json").read_bytes())
    assert "Replicated: the rule pgr > 62 holds" in str(cutlens.validate(saved, GBSG))


def test_a_saved_rule_holds_no_patients_values():
    frame = shaped(lambda x: x > 0, 400)
    locked = cutlens.analyze(frame, "step", **SURVIVAL, resamples=0).rule
    numbers = []
    json.loads(locked.to_json(), parse_float=lambda text: numbers.append(float(text)))
    assert set(numbers) & {*frame.marker, *frame.time} == set()
    assert "not corrected for optimism" in str(cutlens.validate(locked, shaped(lambda x: x > 0, 200, 1)))


@pytest.mark.parametrize(
    ("effect", "n", "conclusion"),
    [
        (1, 600, "replicated"),
        (-1, 600, "contradicted"),
        (0, 600, "contradicted"),
        (0.3, 12, "too_few_events"),
    ],
)
def test_the_verdicts(effect, n, conclusion):
    locked = cutlens.analyze(shaped(lambda x: x > 0, 500), "step", **SURVIVAL, resamples=40).rule
    found = cutlens.validate(locked, shaped(lambda x: effect * (x > 0), n, seed=1))
    assert found.to_dict()["verdict"] == verdict(conclusion)
    assert ("points the other way" in str(found)) == (effect < 0)


def test_other_units_and_an_empty_group_are_declared(rule):
    assert "marker_shifted" in codes(cutlens.validate(rule, GBSG.assign(pgr=10 * GBSG.pgr)))
    found = cutlens.validate(rule, GBSG.assign(pgr=GBSG.pgr / 1000))
    assert {"marker_shifted", "not_estimable"} <= codes(found)
    assert "not estimable here" in found.presenter.answer().detail
    assert "time_units_differ" in codes(cutlens.validate(rule, GBSG.assign(days=GBSG.days / 30)))
    assert "adjustment_differs" in codes(cutlens.validate(rule, GBSG, covariates="age"))


def test_the_same_patients_give_no_verdict(rule):
    saved = cutlens.Rule.from_json(rule.to_json())
    disguised = ROTTERDAM.sample(frac=1, random_state=0).assign(days=lambda frame: frame.days / 7)
    for found in (cutlens.validate(saved, disguised), cutlens.validate(rule, BOTH)):
        assert found.to_dict()["verdict"] == verdict("same_patients")
    scores = [response_trial(seed, n=400).round({"marker": 0}) for seed in (0, 1)]
    coarse = cutlens.analyze(scores[0], "step", **RESPONSE, resamples=0).rule
    assert "same_patients" not in codes(cutlens.validate(coarse, scores[1]))


@pytest.mark.parametrize(
    ("method", "settings", "named"),
    [
        ("hinge", SURVIVAL, "the hazard ratio"),
        ("two-step", SURVIVAL, "the hazard ratio"),
        ("step", TREATED | {"resamples": 99}, "ratio of the treatment's hazard ratios"),
        ("decision", SURVIVAL | {"horizon": 1, "risk": 0.6}, "difference in risk"),
        ("decision", TREATED | {"horizon": 1, "benefit": 0.1}, "effect on risk"),
        ("subgroup-test", RESPONSE, "ratio of the treatment's odds ratios"),
    ],
)
def test_each_kind_of_rule_is_judged_by_its_own_claim(method, settings, named):
    def draw(seed):
        if "outcome" in settings:
            return response_trial(seed, n=1500, effect=2.0)
        return threshold_trial(seed, n=1200, interaction=-0.7)

    found = cutlens.validate(cutlens.analyze(draw(0), method, **{"resamples": 0} | settings).rule, draw(1))
    assert found.to_dict()["verdict"]["replicated"]
    assert named in found.presenter.answer().detail
    assert len(found.figures()) == 3
    assert "nan" not in str(found.tables()).lower()


def test_refusals(rule):
    gradual = cutlens.analyze(shaped(lambda x: x, 200), "auto", **SURVIVAL, resamples=39)
    damaged = json.loads(rule.to_json())
    damaged["rule"]["cutpoints"].append(70)
    attempts = {
        "needs a rule": lambda: cutlens.validate(gradual.rule, GBSG),
        "for a time to an event": lambda: cutlens.validate(rule, GBSG, outcome="status"),
        "no column “pgr”": lambda: cutlens.validate(rule, GBSG.drop(columns="pgr")),
        "does not take cutpoint": lambda: cutlens.validate(rule, GBSG, cutpoint=10),
        "Which rows": lambda: cutlens.validate(rule, BOTH, cohort="study"),
        "not a saved Cutlens rule": lambda: cutlens.Rule.from_json(
            cutlens.SavedAnalysis.of(gradual).to_json()
        ),
        "damaged": lambda: cutlens.Rule.from_json(json.dumps(damaged)),
    }
    for message, attempt in attempts.items():
        with pytest.raises(cutlens.CutlensError, match=message):
            attempt()


def test_the_command_line(tmp_path, capsys):
    flags = [*(f"--{name}={value}" for name, value in ROLES.items()), "--cohort=study", "--resamples=0"]
    saved = str(tmp_path / "rule.json")
    assert main(["run", "step", str(DEMO), *flags, "--cohort-value=Rotterdam", "--rule", saved]) == 0
    capsys.readouterr()
    assert main(["validate", saved, str(DEMO), "--cohort=study", "--cohort-value=GBSG", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"]["replicated"]


def test_a_second_file_takes_the_rules_columns_and_never_guesses_its_marker(rule):
    def opened(frame):
        workspace = Workspace(Source("other.csv", frame.to_csv(index=False).encode()))
        follow(workspace, rule)
        return workspace

    assert opened(GBSG).study().settings.columns == ["pgr", "days", "status"]
    with pytest.raises(cutlens.ChoiceNeededError, match="Which column is the marker"):
        opened(GBSG.rename(columns={"pgr": "pr", "er": "marker"})).study()


def test_a_screens_q_is_used_only_for_the_question_that_it_was_about():
    def picked(question):
        screen = {"screened_from": 70, "screened_q": 0.04, "screened_for": question}
        return cutlens.analyze(ROTTERDAM, "step", **ROLES, resamples=0, **screen)

    same, other = picked("outcome"), picked("interaction")
    assert "its link to the outcome still stands out (q = 0.040)" in str(same)
    assert "its link to the treatment's effect still stands out" in str(other)
    (shrunk,), (unshrunk,) = same.rule.contents.effects, other.rule.contents.effects
    assert abs(shrunk.expected) == pytest.approx(2.0537 * shrunk.se, rel=1e-3)  # the z of p = 0.04
    assert abs(unshrunk.expected) > abs(shrunk.expected)
    assert not other.rule.contents.screened

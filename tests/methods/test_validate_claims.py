"""A validation confirms only what the first study showed: its effect, its level and its follow-up."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from folders import SAVED
from lifelines import CoxPHFitter
from trials import SURVIVAL, TREATED, codes

import cutlens
from cutlens.demo_data import DEMOS

BOTH = DEMOS["rotterdam_gbsg"].load()
ROTTERDAM, GBSG = (BOTH[BOTH.study == name] for name in ("Rotterdam", "GBSG"))
ROLES = {"time": "days", "event": "status", "marker": "pgr"}


def cohort(seed, rate=0.05, benefit=0.0, n=1000):
    rng = np.random.default_rng(seed)
    x, arm = rng.standard_normal(n), np.arange(n) % 2
    failure = rng.exponential(1 / (rate * np.exp(0.7 * x - benefit * arm * (x > 0))))
    censoring = rng.uniform(4, 12, n)
    columns = {"marker": 10 + 2 * x, "treatment": arm, "time": np.minimum(failure, censoring)}
    return pd.DataFrame(columns | {"status": 1 * (failure <= censoring)})


def fading(seed, years):
    """A ratio of 2.5 that lasts two years."""
    rng = np.random.default_rng(seed)
    marker = rng.standard_normal(900)
    early, late = rng.exponential(10 / 2.5 ** (marker > 0)), 2 + rng.exponential(10, 900)
    failure = np.where(early < 2, early, late)
    return pd.DataFrame(
        {"marker": marker, "time": np.minimum(failure, years), "status": 1 * (failure <= years)}
    )


def reopened(rule, **edits):
    document = json.loads(rule.to_json())
    document["rule"] |= edits
    return cutlens.Rule.from_json(json.dumps(document))


def verdict(found):
    keys = found.to_dict()["verdict"]
    return keys["conclusion"], keys["level_holds"]


@pytest.fixture(scope="module")
def by_risk():
    return reopened(cutlens.analyze(cohort(0), "decision", **SURVIVAL, horizon=5, risk=0.3).rule)


@pytest.fixture(scope="module")
def step():
    return cutlens.analyze(ROTTERDAM, "step", **ROLES, time_unit="days", horizon=1826, resamples=0).rule


@pytest.mark.parametrize(("rate", "said"), [(0.05 / 3, "wholly under"), (0.2, "wholly over")])
def test_a_rule_whose_groups_differ_but_miss_its_level_is_not_replicated(by_risk, rate, said):
    found = cutlens.validate(by_risk, cohort(1, rate))
    assert found.fit.claims[0].excludes_zero
    assert verdict(found) == ("level_fails", False)
    assert said in found.presenter.answer().detail


def test_a_level_that_is_missed_but_not_clearly_is_not_replicated_either(by_risk):
    found = cutlens.validate(by_risk, cohort(1, 0.024))
    assert found.fit.claims[0].excludes_zero
    assert found.fit.level.sides[1].estimate < 0.3 < found.fit.level.sides[1].upper
    assert verdict(found) == ("too_few_events", True)
    assert "misses that level, though not clearly" in str(found)


def test_the_level_holds_at_an_equal_rate(by_risk):
    assert verdict(cutlens.validate(by_risk, cohort(1))) == ("replicated", True)


@pytest.mark.parametrize("liking", ["bad", "good"])
def test_a_benefits_level_is_checked_with_its_sign(liking):
    def trial(seed, rate, benefit):
        frame = cohort(seed, rate, benefit, 3000)
        return frame.assign(yes=frame.status if liking == "bad" else 1 - frame.status)

    roles = {"outcome": "yes", "marker": "marker", "treatment": "treatment", "outcome_is": liking}
    rule = reopened(cutlens.analyze(trial(0, 0.1, 1.5), "decision", **roles, benefit=0.2, resamples=0).rule)
    assert verdict(cutlens.validate(rule, trial(1, 0.1, 1.5))) == ("replicated", True)
    assert verdict(cutlens.validate(rule, trial(1, 0.01, 1.5))) == ("level_fails", False)


def test_ratios_are_compared_over_the_first_studys_follow_up():
    rule = reopened(cutlens.analyze(fading(0, 3), "step", **SURVIVAL, cutpoint=0).rule)
    longer = fading(1, 15)
    found = cutlens.validate(rule, longer)
    censored = pd.DataFrame(
        {
            "high": longer.marker > 0,
            "time": longer.time.clip(upper=3),
            "status": longer.status * (longer.time <= 3),
        }
    )
    expected = CoxPHFitter().fit(censored, "time", "status").params_.high
    assert found.to_dict()["claims"][0]["estimate"] == pytest.approx(expected, abs=1e-4)
    assert (found.to_dict()["compared_up_to"], codes(found)) == (3, {"follow_up_truncated"})
    assert "Only events up to time 3 are compared" in str(found)


@pytest.mark.parametrize(("first", "second"), [(3, 3), (10, 4), (3, 15)])
def test_follow_up_in_other_units_is_not_truncated_unless_they_are_stated(first, second):
    months = fading(1, second).assign(time=lambda frame: 12 * frame.time)
    unstated, stated = (
        cutlens.analyze(fading(0, first), "step", **SURVIVAL, cutpoint=0, time_unit=unit).rule
        for unit in (None, "years")
    )
    found = cutlens.validate(unstated, months)
    assert (found.to_dict()["compared_up_to"], codes(found)) == (None, {"time_units_differ"})
    found = cutlens.validate(stated, months, time_unit="months")
    assert found.to_dict()["compared_up_to"] == (pytest.approx(36) if second > first else None)
    assert "time_units_differ" not in codes(found)


def test_a_level_is_not_judged_in_doubtful_units(by_risk):
    found = cutlens.validate(by_risk, cohort(1, n=9000).assign(time=lambda frame: 12 * frame.time))
    assert (verdict(found), "time_units_differ" in codes(found)) == (("too_few_events", None), True)
    assert found.presenter.answer().headline.startswith("No verdict")


def test_a_longer_study_of_safer_patients_is_not_taken_for_other_units(by_risk):
    found = cutlens.validate(by_risk, cohort(1, 0.02, n=3000).assign(time=lambda frame: 2 * frame.time))
    assert verdict(found) == ("level_fails", False)


def test_a_marker_under_another_name_is_said_to_be_taken_for_the_rules(by_risk):
    found = cutlens.validate(by_risk, cohort(1).rename(columns={"marker": "crp"}), marker="crp")
    assert "found for “marker”, and “crp” is taken to be the same" in str(found)


def test_a_converted_horizon_is_printed_short(step):
    found = cutlens.validate(step, GBSG.assign(days=GBSG.days / 30.4375), time_unit="months")
    assert "Risk by 60 months" in found.tables()["The groups in both cohorts"]


def test_an_effect_that_was_never_shown_cannot_be_confirmed(reference_data):
    roles = {"time": "rfstime", "event": "rfs", "marker": "pgr", "treatment": "hormon"}
    rule = cutlens.analyze(reference_data / "rotterdam_node_positive.csv", "step", **roles).rule
    found = cutlens.validate(rule, reference_data / "gbsg.csv", event="status")
    assert verdict(found) == ("nothing_to_confirm", None)
    assert "0.93 (0.67 to 1.29), which includes no effect" in str(found)


def test_nothing_to_confirm_comes_before_a_significant_second_study():
    useless = cohort(0).assign(marker=cohort(2).marker)
    rule = cutlens.analyze(useless, "step", **SURVIVAL, cutpoint=10).rule
    found = cutlens.validate(rule, cohort(1))
    assert (verdict(found), found.fit.claims[0].excludes_zero) == (("nothing_to_confirm", None), True)
    assert "includes no effect. What is seen here is a new finding" in str(found)


def test_at_or_above_is_kept_as_typed():
    rule = reopened(cutlens.analyze(ROTTERDAM, "step", **ROLES, cutpoint=10, inclusive=True).rule)
    found = cutlens.validate(rule, GBSG)
    assert (rule.cutpoints, rule.inclusive) == ((10,), True)
    assert [group["n"] for group in found.to_dict()["groups"]] == [199, 487]
    assert "the rule pgr ≥ 10 holds" in found.presenter.answer().headline


@pytest.mark.parametrize(
    "edit", [{"cutpoints": [61.5]}, {"inclusive": True}, {"cutpoints": [10], "seal": None}]
)
def test_an_edited_rule_does_not_borrow_the_originals_figures(step, edit):
    found = cutlens.validate(reopened(reopened(step, **edit)), GBSG)
    keys = found.to_dict()
    assert "rule_edited" in codes(found)
    assert "has been edited" in found.presenter.answer().headline
    assert verdict(found)[0] == "nothing_to_confirm"
    assert (keys["original"]["effects"], keys["original"]["groups"], keys["events_needed"]) == ([], [], None)
    assert "0.72 (0.64" in str(cutlens.validate(step, GBSG))
    assert "0.72 (0.64" not in str(found)
    assert not any(title.startswith("Where it was found") for title in found.figures())


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else {0, len(value) - 1}:
            yield from numbers_in(value[key], (*path, key)) if value else ()
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path


@pytest.mark.parametrize("absurd", [1e308, -1e308, 1e-320, 10**400, math.nan, 0, -1])
def test_an_absurd_number_anywhere_in_a_rule_is_refused_or_harmless(by_risk, absurd):
    second, refused = cohort(1, n=200), 0
    for *parents, last in numbers_in(json.loads(by_risk.to_json())):
        document = place = json.loads(by_risk.to_json())
        for key in parents:
            place = place[key]
        place[last] = absurd
        try:
            said = str(cutlens.validate(cutlens.Rule.from_json(json.dumps(document)), second))
        except cutlens.CutlensError:
            refused += 1
        else:
            assert abs(absurd) < 2, (parents, last)
            assert "nan" not in said
    assert refused


def test_rules_saved_in_format_1_say_what_they_cannot_check():
    by_step, by_level = (
        cutlens.Rule.from_json((SAVED / name).read_text()) for name in ("rule-1.json", "rule-1-decision.json")
    )
    assert reopened(by_level) == by_level
    found = cutlens.validate(by_level, ROTTERDAM, time_unit="days")
    assert verdict(found) == ("replicated", None)
    assert "its level could not be checked" in found.presenter.answer().headline
    assert "standardised curve" in found.presenter.answer().caveats[0]
    found = cutlens.validate(by_step, GBSG.assign(days=3 * GBSG.days), time_unit="days")
    assert (found.to_dict()["compared_up_to"], codes(found)) == (None, {"rule_incomplete"})
    assert "the same length of follow-up" in found.presenter.answer().caveats[0]


def test_a_validation_names_harm_from_the_competing_event():
    def with_deaths(seed):
        frame = cohort(seed, 0.1, 1.5)
        dies = (frame.status == 0) & (np.arange(len(frame)) % 10 < 1 + 5 * frame.treatment)
        return frame.assign(status=np.where(dies, "death", np.where(frame.status, "relapse", "alive")))

    states = {"event_value": "relapse", "competing_value": "death"}
    rule = cutlens.analyze(with_deaths(0), "step", **TREATED, **states, cutpoint=10).rule
    found = cutlens.validate(rule, with_deaths(1), **states)
    assert "competing_harm" in codes(found)
    assert "raises the rate of death" in found.presenter.answer().headline

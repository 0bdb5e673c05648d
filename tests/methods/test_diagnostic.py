"""A marker as a diagnostic test. R's values are from pROC 1.18 and cutpointr 1.1 on the shipped demo."""

import json

import numpy as np
import pytest
from reports import methods_of
from scipy import stats
from trials import codes, said

import cutlens
from cutlens.audit.accuracy import KnownTest
from cutlens.audit.wording import slips, texts_of
from cutlens.demo_data import DEMOS
from cutlens.stats.accuracy.measures import measure
from cutlens.stats.accuracy.targets import assured_count, patients_needed

ASAH = DEMOS["asah"].load()


def asah(frame=ASAH, **settings):
    return cutlens.analyze(frame, "diagnostic", **{"outcome": "poor_outcome", "marker": "s100b"} | settings)


def simulated(seed=0, **design):
    return KnownTest(**design).draw(np.random.default_rng(seed)).frame


def diagnose(frame, method="diagnostic", **settings):
    return cutlens.analyze(frame, method, outcome="disease", marker="marker", **settings)


def split_at(keys):
    return keys["true_positives"], keys["true_negatives"]


def headline(result):
    answer = result.presenter.answer()
    return (answer.summary or answer).headline


def test_the_demo_matches_r():
    found = asah(other_markers=["ndka", "wfns"]).to_dict()
    assert list(found["auc"].values()) == pytest.approx([0.7314, 0.6301, 0.8326], abs=5e-5)
    assert (found["cutpoint"]["estimate"], found["cutpoint"]["next_value"]) == (0.19, 0.22)
    assert (found["rule_out"]["cutpoint"], found["rule_in"]["cutpoint"]) == (0.07, 0.43)
    assert [split_at(found[key]) for key in ("accuracy", "rule_out", "rule_in")] == [
        (26, 58),
        (37, 16),
        (16, 65),
    ]
    assert found["rule_out"]["assured_cutpoint"] is None
    at, limits = found["accuracy"], found["accuracy"]["intervals"]
    assert limits["sensitivity"] + limits["specificity"] == pytest.approx(
        [0.481, 0.764, 0.700, 0.880], abs=5e-4
    )
    assert [at["lr_positive"], *limits["lr_positive"]] == pytest.approx([3.26, 1.93, 5.51], abs=5e-3)
    assert [at["lr_negative"], *limits["lr_negative"]] == pytest.approx([0.454, 0.299, 0.690], abs=5e-4)
    compared = [[other[key] for key in ("auc", "p", "adjusted_p")] for other in found["comparisons"]]
    assert np.array(compared) == pytest.approx(
        np.array([[0.6120, 0.1643, 0.1643], [0.8237, 0.0272, 0.0544]]), abs=1e-4
    )
    assert found["youden"]["corrected"]["index"] == pytest.approx(0.368, abs=0.025)


def test_the_resamples_match_a_search_by_hand():
    result, rng, indices = asah(resamples=4000), np.random.default_rng(1), []
    groups = [ASAH.s100b[ASAH.poor_outcome == value].to_numpy() for value in ("yes", "no")]
    cuts = np.unique(ASAH.s100b)[:-1]
    for _ in range(1500):
        drawn = [rng.integers(len(group), size=len(group)) for group in groups]
        above = [(group[rows, None] > cuts).mean(axis=0) for group, rows in zip(groups, drawn, strict=True)]
        cut = cuts[np.argmax((above[0] - above[1]).round(9))]
        indices.append(
            [(np.delete(group, rows) > cut).mean() for group, rows in zip(groups, drawn, strict=True)]
        )
    caught, alarmed = np.mean(indices, axis=0)
    assert sum(result.fit.corrected) - 1 == pytest.approx(caught - alarmed, abs=0.012)


def test_what_to_expect_is_of_the_cutoff_that_is_given():
    # Resamples often cut this score a grade lower, where it is far more sensitive.
    result = asah(marker="wfns")
    seen = result.to_dict()["accuracy"]
    for name, expected in zip(("sensitivity", "specificity"), result.fit.corrected, strict=True):
        assert seen[name] - 0.08 < expected <= seen[name]


def test_readings_that_raise_the_chance_rule_nothing_out():
    frame = simulated(cases=200, controls=600)
    frame.loc[:9, "marker"] = np.linspace(-9, -8, 10)
    result = diagnose(frame, sensitivity=0.97, lock="rule-out")
    assert "no value rules it out" in headline(result)
    assert [zone["name"] for zone in result.to_dict()["zones"]] == ["between", "ruled_in"]
    assert result.rule is None


def test_a_strong_result_is_weak_if_the_outcome_is_too_rare():
    frame = simulated(cases=100, controls=300, shift=2.2)
    assert "weakly" not in headline(diagnose(frame))
    rare = diagnose(frame, prevalence=0.0001)
    assert "rules it in, but weakly" in headline(rare)
    assert "takes the chance from 0.01% to" in said(rare)


def test_a_rival_with_gaps_is_said_to_cost_patients():
    result = asah(ASAH.assign(ndka=ASAH.ndka.where(ASAH.index > 19)), other_markers="ndka")
    assert "leaves out 20 patients" in said(result)


def test_the_assured_cutoff_takes_the_boldest_case_that_the_binomial_allows():
    assert [n - assured_count(n, 0.9) + 1 for n in (41, 60, 100, 300)] == [1, 2, 5, 22]
    assert [patients_needed(target) for target in (0.9, 0.95, 0.99)] == [29, 59, 299]
    assert assured_count(28, 0.9) is None
    frame = simulated(cases=100)
    found = diagnose(frame).to_dict()["rule_out"]
    missed = int((frame.marker[frame.disease == 1] <= found["assured_cutpoint"]).sum())
    assert stats.binom.cdf(missed, 100, 0.1) <= 0.05 < stats.binom.cdf(missed + 1, 100, 0.1)
    assert "would take 29 cases, not 20" in said(diagnose(simulated(cases=20, shift=1.0)))


def test_intervals_stay_open_at_a_perfect_split():
    event = np.repeat([1.0, 0.0], 10)
    found = measure(event > 0, event, prevalence=0.1)
    assert found.sensitivity.lower == pytest.approx(0.7225, abs=1e-4)
    assert 1 < found.positive_ratio.lower < 10
    assert 0.1 < found.negative_ratio.upper < 1
    assert 0.1 < found.positive_predictive.lower < 0.6
    result = diagnose(simulated(cases=10, controls=10, shift=20))
    assert 0.7 < result.fit.area.lower < 0.9
    assert "One value meets both targets" in headline(result)
    crossed = diagnose(simulated(shift=4), lock="rule-out")
    assert crossed.rule.cutpoints == (crossed.study.stated(crossed.fit.meets_both),)
    assert [zone["name"] for zone in result.to_dict()["zones"]] == ["ruled_out", "ruled_in"]
    assert not [text for text in texts_of(result.presenter) if slips(text)]


def test_order_units_and_the_markers_sign_change_no_conclusion():
    def counts(frame, **settings):
        found = asah(frame, **settings).to_dict()
        aims = [found["accuracy"], found["rule_out"], found["rule_in"], found["rule_in"]["assured"]]
        return [*map(split_at, aims), round(found["auc"]["lower"], 9), found["zones"]]

    plain = counts(ASAH)
    assert counts(ASAH.sample(frac=1, random_state=1).assign(s100b=lambda own: 1000 * own.s100b)) == plain
    assert counts(ASAH, transform="log") == plain
    assert counts(ASAH.assign(s100b=-ASAH.s100b)) == plain
    assert "Low readings are positive" in said(asah(ASAH.assign(s100b=-ASAH.s100b)))
    assert asah(ASAH[::-1]).to_dict() == asah().to_dict()


def test_a_thousand_patients_follow_the_prevalence():
    result = asah(prevalence=0.1)
    assert result.to_dict()["rule_in"]["ppv"] == pytest.approx(0.1 * 16 / 41 / (0.1 * 16 / 41 + 0.9 * 7 / 72))
    assert "100 of them cases (at the stated prevalence): 210 are ruled out (10 wrongly)" in said(result)
    sampled = asah(case_control=True)
    assert "takes the chance" not in said(sampled)
    assert "needs a prevalence" in str(sampled)


def test_a_useless_or_reversed_marker_gets_no_cutoff_to_use():
    useless = diagnose(simulated(shift=0))
    assert headline(useless).startswith("No clear evidence")
    assert cutlens.validate(useless.rule, simulated(1)).fit.conclusion == "nothing_to_confirm"
    reversed_ = asah(positive_if="low")
    assert "direction_reversed" in codes(reversed_)
    assert reversed_.to_dict()["verdict"] == {"discriminates": False}


def test_cases_at_a_detection_limit_leave_nothing_to_rule_out():
    result = asah(ASAH.assign(s100b=ASAH.s100b.clip(lower=0.1)), lock="rule-out")
    assert result.to_dict()["rule_out"]["cutpoint"] is None
    assert "no value rules it out" in headline(result)
    assert result.rule is None


def test_a_fixed_cutoff_and_candidates_are_taken_as_typed():
    assert split_at(asah(cutpoint=0.22, inclusive=True).to_dict()["accuracy"]) == (26, 58)
    listed = asah(candidates=[0.1, 0.2, 0.5, 9])
    assert listed.rule.cutpoints == (0.2,)
    assert split_at(listed.to_dict()["candidates"][2]) == (12, 72)
    assert "candidate_dropped" in codes(listed)


def test_covariates_change_nothing_and_cost_no_patient():
    result = asah(ASAH.assign(age=ASAH.age.where(ASAH.index > 20)), covariates="age", treatment="sex")
    assert result.to_dict()["auc"] == asah().to_dict()["auc"]
    assert "not_adjusted" in codes(result)
    paragraph = methods_of(result)[0]
    assert "adjusted for" not in paragraph
    assert "STARD" in paragraph


@pytest.mark.parametrize(
    ("frame", "settings", "reason"),
    [
        (simulated(cases=4), {}, "at least 5 patients with the outcome"),
        (simulated(controls=0), {}, "disease"),
        (simulated(), {"sensitivity": 90}, "sensitivity"),
        (simulated(), {"cutpoint": 99}, "outside the range"),
        (simulated(rivals=5), {"other_markers": [f"rival {k}" for k in range(1, 6)]}, "Up to 5 markers"),
    ],
)
def test_bad_input_is_refused_with_the_reason(frame, settings, reason):
    with pytest.raises(cutlens.CutlensError, match=reason):
        diagnose(frame, **settings)


def test_the_share_that_would_change_on_a_repeat_is_the_share_that_does():
    rng, frame = np.random.default_rng(2), simulated(cases=1500, controls=1500)
    first, again = (frame.marker + rng.normal(0, 0.4, 3000) for _ in range(2))
    result = diagnose(frame.assign(marker=first), cutpoint=0.6, error_sd=0.4, resamples=0)
    changed = ((first > 0.6) != (again > 0.6)).mean()
    assert result.to_dict()["grey_zone"]["share_changing"] == pytest.approx(changed, abs=0.015)
    assert "On a repeat" in said(result)


@pytest.mark.parametrize("lock", ["cutpoint", "assured-rule-out", "assured-rule-in"])
def test_a_rule_is_judged_by_its_accuracy(lock):
    design = {"cases": 200, "controls": 400}
    result = diagnose(simulated(**design), lock=lock)
    rule = cutlens.Rule.from_json(result.rule.to_json())
    other = simulated(1, **design)
    like = cutlens.validate(rule, other).to_dict()
    assert like["verdict"]["conclusion"] == "replicated"
    assert like["accuracy"]["sensitivity"] == (other.marker[other.disease == 1] > rule.cutpoints[0]).mean()
    shifted = cutlens.validate(rule, simulated(1, drift=1.3, **design))
    assert shifted.fit.conclusion == "contradicted"
    assert "less specific" in headline(shifted)
    assert (
        cutlens.SavedAnalysis.from_json(cutlens.SavedAnalysis.of(result).to_json()).analysis
        == result.analysis
    )


def test_five_cases_replicate_nothing():
    rule = diagnose(simulated(cases=100, shift=2.0), lock="rule-out").rule
    found = cutlens.validate(rule, simulated(1, cases=5, shift=4))
    assert (found.to_dict()["accuracy"]["sensitivity"], found.fit.conclusion) == (1, "too_few_events")


def test_an_edited_promise_is_not_believed():
    stored = json.loads(asah().rule.to_json())
    stored["rule"]["promise"]["specificity"] = [0.2, 0.1, 0.3]
    other = ASAH[:100].assign(s100b=lambda own: 3.1 * own.s100b)
    assert "rule_edited" in codes(cutlens.validate(cutlens.Rule.from_json(json.dumps(stored)), other))


def test_a_step_whose_specificity_collapsed_is_not_called_replicated():
    design = {"cases": 300, "controls": 600}
    rule = diagnose(simulated(**design), "step", cutpoint=0.75, resamples=0).rule
    found = cutlens.validate(rule, simulated(1, drift=1.3, **design))
    assert found.to_dict()["accuracy"]["specificity"] < 0.35
    assert "accuracy_fell" in codes(found)
    assert "as a test it is far less specific" in headline(found)

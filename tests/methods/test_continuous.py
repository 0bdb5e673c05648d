"""A continuous outcome, against R and cases solved by hand."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reports import methods_of

import cutlens
from cutlens.audit.sampling import SCENARIOS
from cutlens.audit.wording import texts, texts_of
from cutlens.components.results.diagnostics.diagnosis import diagnose
from cutlens.errors import ChoiceNeededError, DataError, SettingsError
from cutlens.stats.outcomes.measurement import Measurement

R = json.loads((Path(__file__).parents[1] / "reference" / "sampling.json").read_text())
LEVEL = {"marker": "marker", "outcome": "level", "covariates": "age", "curved_covariates": "none"}
OF_EVENTS = re.compile(
    r"\b(events?|risks?|hazards?|odds|(?<!likelihood )ratios?|(?<!discovery )rates?)\b", re.IGNORECASE
)


def trial(seed, n=300):
    """A jump of 20 at a marker of 5, and of 30 more with the drug."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"marker": rng.uniform(0, 10, n).round(2), "age": rng.normal(60, 10, n).round()})
    frame["arm"], frame["sex"] = rng.choice(["placebo", "drug"], n), rng.choice(["F", "M"], n)
    jump = (frame.marker > 5) * (20 + 30 * (frame.arm == "drug"))
    return frame.assign(level=(300 + jump + frame.age + rng.normal(0, 12, n)).round(1))


def codes(result):
    return {notice.code for notice in result.warnings}


def test_a_fixed_cutoff_matches_lm_and_its_sandwich():
    found = cutlens.analyze(pd.DataFrame(R["data"]), "hinge", **LEVEL, cutpoint=11).to_dict()
    term = found["terms"][-1]
    assert_allclose([term["estimate"], found["least_squares_se"][term["name"]], term["se"]], R["lm"], 1e-7)
    assert found["n_events"] is None


def test_a_segmented_hinge_matches_segmented():
    found = cutlens.analyze(pd.DataFrame(R["data"]), "hinge", **LEVEL, segmented=True, resamples=0).to_dict()
    slopes = [found["slopes"][side]["estimate"] for side in ("below", "above")]
    assert_allclose([found["cutpoint"]["estimate"], *slopes], R["segmented"], 1e-3)


def test_the_cd4_counts_of_actg175_break_where_segmented_has_it(reference_data):
    settings = {"marker": "cd40", "outcome": "cd420", "covariates": "arm", "segmented": True, "resamples": 0}
    found = cutlens.analyze(reference_data / "actg175.csv", "hinge", **settings).to_dict()
    assert found["cutpoint"]["estimate"] == pytest.approx(479, abs=0.5)
    assert_allclose(
        [found["slopes"][side]["estimate"] for side in ("below", "above")], [0.824, 0.333], atol=1e-3
    )


def test_a_step_is_the_difference_of_two_means():
    frame = pd.DataFrame({"marker": range(6), "level": [1.0, 2, 3, 10, 14, 18]})
    result = cutlens.analyze(
        frame, "step", marker="marker", outcome="level", outcome_type="continuous", cutpoint=2
    )
    term = result.to_dict()["terms"][-1]
    # Each residual is divided by one less its leverage of 1/3: (2 + 32) * (3/2)² / 3².
    assert_allclose([term["estimate"], term["se"] ** 2], [12, 8.5])
    assert result.tables()["The groups"].iloc[1, 2] == "14 (4.06 to 23.9)"


def test_concordance_counts_the_pairs_whose_values_differ():
    assert Measurement(np.array([1.0, 2, 2, 3])).concordance(np.array([0.0, 5, 0, 4])) == pytest.approx(
        3.5 / 5
    )


@pytest.mark.parametrize("method", ["auto", "hinge", "step", "two-step"])
def test_neither_units_nor_row_order_change_a_conclusion(method):
    frame, settings = trial(0, 150), LEVEL | {"resamples": 19}
    first = cutlens.analyze(frame, method, **settings).to_dict()
    for factor, origin in ((1e-7, 0), (1e6, 1e11)):
        moved = frame.assign(level=origin + factor * frame.level).sample(frac=1, random_state=1)
        again = cutlens.analyze(moved, method, **settings).to_dict()
        assert again["verdict"] == first["verdict"]
        assert again["added_value"]["combined"] == pytest.approx(first["added_value"]["combined"], abs=1e-3)
        for key in ("estimate", "se"):
            assert again["terms"][-1][key] == pytest.approx(factor * first["terms"][-1][key], rel=1e-4)
        assert {k: t["p"] for k, t in again["tests"].items()} == pytest.approx(
            {k: t["p"] for k, t in first["tests"].items()}, abs=1e-5
        )


def test_a_trial_is_told_in_the_outcomes_own_terms_from_screen_to_validation():
    frame, roles = (
        trial(1),
        {"outcome": "level", "treatment": "arm", "covariates": "age", "outcome_is": "good"},
    )
    frame.loc[:30, "age"] = np.nan
    result = cutlens.analyze(
        frame, "auto", marker="marker", by="sex", missing="impute", imputations=5, resamples=39, **roles
    )
    found = result.to_dict()
    assert (found["n"], found["verdict"]) == (300, {"cutoff": "supported", "predictive": True})
    assert found["cutpoint"]["estimate"] == pytest.approx(5, abs=0.1)
    assert found["terms"][-1]["lower"] < 30 < found["terms"][-1]["upper"]
    chart = result.figures()["level along marker"]
    assert sum(len(trace.x) for trace in chart.data if trace.mode == "markers") == 300
    assert "higher is better" in chart.layout.yaxis.title.text

    rule = cutlens.Rule.from_json(result.rule.to_json())
    checked = cutlens.validate(rule, trial(2))
    assert checked.to_dict()["verdict"]["conclusion"] == "replicated"
    assert checked.to_dict()["groups"][0]["mean"] == pytest.approx(
        trial(2).query("marker <= @rule.cutpoints[0]").level.mean()
    )
    screened = cutlens.screen(frame.assign(noise=trial(3).marker), interaction=True, **roles)
    assert screened.fit.survivors == ["marker"]
    diagnosis = diagnose(result.presenter)
    said = [text for own in (result, checked, screened) for text in texts_of(own.presenter)]
    said += [*texts(diagnosis.answer, diagnosis.contents.everything), methods_of(result)[0]]
    assert [text for text in said if OF_EVENTS.search(text)] == []


def test_a_validation_notices_other_units_and_refuses_another_kind_of_outcome():
    rule = cutlens.analyze(trial(1), "step", **LEVEL, resamples=0).rule
    assert "outcome_shifted" in codes(cutlens.validate(rule, trial(2).eval("level = level / 10")))
    assert "outcome_shifted" not in codes(cutlens.validate(rule, trial(2)))
    with pytest.raises(SettingsError, match="for a continuous outcome"):
        cutlens.validate(rule, trial(2), outcome="sex", event_value="F")


def test_a_few_values_are_asked_about_and_the_guess_can_be_overruled():
    frame = trial(0).eval("score = level // 30")
    settings = {"marker": "marker", "outcome": "score", "resamples": 0}
    with pytest.raises(ChoiceNeededError, match="take it as continuous") as asked:
        cutlens.analyze(frame, "step", **settings)
    assert asked.value.option == "event_value"
    assert cutlens.analyze(frame, "step", **settings, outcome_type="continuous").to_dict()["design"][
        "continuous"
    ]
    many = frame.eval("score = level // 10")
    assert cutlens.analyze(many, "step", **settings).to_dict()["design"]["continuous"]
    assert (
        cutlens.analyze(many, "step", **settings, event_value=[40, 41]).to_dict()["n_events"]
        == many.score.isin([40, 41]).sum()
    )


def test_what_cannot_be_a_measurement_or_be_done_with_one_is_named():
    frame = trial(0)
    with pytest.raises(SettingsError, match="decision needs a time to an event or a yes/no outcome"):
        cutlens.analyze(frame, "decision", **LEVEL, risk=0.2)
    with pytest.raises(DataError, match="Every patient has the same"):
        cutlens.analyze(frame.assign(level=3.0), "step", **LEVEL, outcome_type="continuous")
    assert "error_not_corrected" in codes(cutlens.analyze(frame, "step", **LEVEL, error_sd=1, resamples=0))
    frame.loc[7, "level"] *= 10
    timed = cutlens.analyze(
        frame.rename(columns={"level": "os_months"}),
        "step",
        marker="marker",
        outcome="os_months",
        resamples=0,
    )
    assert {"outcome_is_a_time", "outcome_outliers"} <= codes(timed)


def test_a_spread_that_grows_with_a_useless_marker_is_not_taken_for_an_effect():
    run, rng = SCENARIOS[0].cases["useless: widening, skewed marker; step"], np.random.default_rng(0)
    # Permuting the outcome claims an effect in about a third of these.
    assert sum(run(rng)["matters"] for _ in range(60)) <= 8


def test_a_ceiling_and_an_outcome_that_is_no_measurement_are_warned_of():
    frame = trial(3).assign(
        capped=lambda f: f.level.clip(upper=390), pid=range(300), rfstime=lambda f: f.level
    )
    doubts = {"outcome_bounded", "outcome_is_an_id", "outcome_is_a_time"}
    found = [
        codes(cutlens.analyze(frame, "step", marker="marker", outcome=name, cutpoint=5)) & doubts
        for name in ("level", "capped", "pid", "rfstime")
    ]
    assert found == [set(), {"outcome_bounded"}, {"outcome_is_an_id"}, {"outcome_is_a_time"}]


def test_a_small_group_that_merely_lacks_the_rare_high_values_confirms_no_rule():
    first = trial(4).assign(level=lambda f: f.level - 100 * (f.marker > 9))
    rule = cutlens.analyze(first, "step", marker="marker", outcome="level", cutpoint=9).rule
    rows = np.arange(80)
    other = pd.DataFrame({"marker": rows / 8, "level": 350.0 + rows % 11 + 200 * (rows % 10 == 1)})
    checked = cutlens.validate(rule, other)
    assert checked.fit.claims[0].upper < 0
    assert checked.fit.claims[0].p > 0.05
    assert checked.fit.conclusion != "replicated"
    assert "sturdier test" in str(checked).replace("\n", " ")

"""The user's own cutoffs: only those are searched, and each is given back as typed."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from folders import SAVED
from lifelines import CoxPHFitter
from trials import RESPONSE, SURVIVAL, TREATED, codes, response_trial, shaped, threshold_trial

import cutlens
from cutlens.api.analysis import run_with
from cutlens.api.cli import main
from cutlens.components.results.patients.figures import histogram
from cutlens.demo_data import DEMOS
from cutlens.methods.typed import typed_numbers

GBSG = DEMOS["gbsg2"].load()
RECEPTOR = {"time": "time", "event": "cens", "event_value": 1, "marker": "progrec"}
RECURRED = {"outcome": "cens", "event_value": 1, "marker": "progrec", "treatment": "horTh"}


def step(**settings):
    return cutlens.analyze(GBSG, "step", **RECEPTOR, **{"resamples": 39} | settings)


def field(result, name):
    return [candidate[name] for candidate in result.to_dict()["candidates"]]


def test_three_guideline_values_give_what_r_gives():
    result = step(candidates=[100, 10, 20])
    assert (field(result, "cutpoint"), field(result, "n_high")) == ([10, 20, 100], [475, 409, 208])
    assert np.exp(field(result, "estimate")) == pytest.approx([0.4859, 0.4512, 0.4416], abs=5e-5)
    assert field(result, "loglik") == pytest.approx([-1770.859, -1765.076, -1769.668], abs=5e-4)
    assert sum(field(result, "best_in_resamples")) == pytest.approx(1)
    assert result.rule.cutpoints == (20,)
    assert list(result.tables()["Your candidates, side by side"].Fit) == ["-5.8", "best", "-4.6"]
    assert "The effect at each of your candidates" in result.figures()
    assert result.to_dict()["tests"].keys() == {"marker_effect", "nonlinearity", "smooth_effect", "jump"}


@pytest.mark.parametrize(("direction", "sign"), [("above", 1), ("below", -1)])
def test_a_hinge_at_each_candidate_is_that_of_lifelines(direction, sign):
    frame, cuts = shaped(lambda x: np.abs(x), 300), [-0.5, 0.25, 1.0]
    result = cutlens.analyze(frame, "hinge", **SURVIVAL, candidates=cuts, direction=direction, resamples=19)
    bent = [frame.assign(marker=np.maximum(sign * (frame.marker - cut), 0)) for cut in cuts]
    fits = [CoxPHFitter().fit(table, "time", "status") for table in bent]
    assert field(result, "estimate") == pytest.approx([fit.params_.marker for fit in fits], abs=1e-4)
    assert result.rule.cutpoints == (cuts[np.argmax([fit.log_likelihood_ for fit in fits])],)


def test_the_p_value_allows_for_just_the_candidates():
    frame = shaped(lambda x: 0.25 * (x > 0), 400, seed=1)

    def p(**settings):
        result = cutlens.analyze(
            frame, "step", **SURVIVAL, resamples=0 if "cutpoint" in settings else 1999, **settings
        )
        return result.to_dict()["tests"]["marker_effect"]["p"]

    fixed, one, three = p(cutpoint=0), p(candidates=[0]), p(candidates=[-1.2, 0, 1.2])
    assert one == pytest.approx(fixed, abs=0.015)
    assert one < three < 3.3 * one


def test_large_studies_pick_the_same_candidates_without_refits():
    analysis = cutlens.Analysis(method="step", **SURVIVAL, candidates=[-0.2, 0, 0.2], resamples=100)
    frame = shaped(lambda x: 0.5 * x, 900)
    quick = cutlens.run(analysis, frame)
    resampling = replace(analysis.resampling(), refit=True)
    refitted = run_with(analysis, frame, resampling)
    assert (quick.fit.one_step, refitted.fit.one_step) == (True, False)
    assert np.mean(quick.fit.bootstrap_cutpoints == refitted.fit.bootstrap_cutpoints) > 0.9


def test_with_an_error_each_candidate_is_the_corrected_fit_at_that_value():
    frame, settings = threshold_trial(error_sd=0.8), TREATED | {"error_sd": 0.8, "resamples": 19}
    result = cutlens.analyze(frame, "step", **settings, candidates=[0, 1])
    fixed = cutlens.analyze(frame, "step", **settings, cutpoint=1).to_dict()
    assert field(result, "terms")[1] == fixed["terms"]
    assert len(result.to_dict()["ordinary"]["candidates"]) == 2


def test_a_candidate_that_cannot_be_tried_is_named_everywhere():
    result = step(candidates=[-1, 20, 20.5, 1000, 5000])
    assert [bool(reason) for reason in field(result, "dropped")] == [True, False, True, False, True]
    assert [notice.code for notice in result.warnings].count("candidate_dropped") == 3
    assert "20.5 was left out: it makes the same groups" in str(
        result.tables()["Your candidates, side by side"].attrs
    )
    assert "under 10%" in field(step(candidates=[20, 1000], min_share=0.1), "dropped")[1]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"candidates": [5000, 6000]}, "No candidate cutoff"),
        ({"candidates": [10, 20], "cutpoint": 10}, "cannot be combined with cutpoint"),
        ({"inclusive": True}, "Give cutpoint or candidates"),
        ({"candidates": "10,100"}, "one number or several"),
        ({"cutpoint": 0, "inclusive": True}, "one side would be empty"),
    ],
)
def test_refusals(settings, said):
    with pytest.raises(cutlens.CutlensError, match=said):
        step(**settings)


@pytest.mark.parametrize("text", ["10, 20, 100", "10 20 100", "10;20;100", "10,20,100", " 1e1, 20.0 ,100, "])
def test_lists_as_people_type_them(text):
    assert typed_numbers(text) == [10, 20, 100]


@pytest.mark.parametrize(
    "text", ["10,100", "2,5", "1,000, 2,000", "1,250,500", "10 000", "1,000.5", "ten", ">10"]
)
def test_a_list_that_could_mean_two_things_is_not_guessed(text):
    with pytest.raises(ValueError, match="number"):
        typed_numbers(text)


@pytest.mark.parametrize("scale", [{}, {"transform": "log", "zero_rule": "add-one"}])
@pytest.mark.parametrize("typed", [{"cutpoint": 10}, {"candidates": [10]}])
def test_at_or_above_moves_the_ties_and_keeps_the_value_as_typed(typed, scale):
    result, same_groups = step(**typed, **scale, inclusive=True), step(cutpoint=9)
    cutpoint = result.to_dict()["cutpoint"]
    assert (cutpoint["estimate"], cutpoint["inclusive"]) == (10, True)
    assert cutpoint["n_high"] == (GBSG.progrec >= 10).sum() == 487
    assert result.fit.terms[0].estimate == pytest.approx(same_groups.fit.terms[0].estimate)
    assert "progrec ≥ 10" in result.presenter.answer().headline + result.presenter.answer().detail
    assert list(result.tables()["The groups"].Group) == ["progrec < 10", "progrec ≥ 10"]
    assert histogram(result.study, result.fit.cutpoint.estimate).series[1].y.sum() == 487
    assert not same_groups.to_dict()["cutpoint"]["inclusive"]


@pytest.mark.parametrize("direction", ["above", "below"])
def test_the_subgroup_test_takes_at_or_above_too(direction):
    frame = response_trial().round({"marker": 1})
    inclusive, same = (
        cutlens.analyze(
            frame, "subgroup-test", **RESPONSE, direction=direction, resamples=0, **typed
        ).to_dict()
        for typed in ({"cutpoint": 1.2, "inclusive": True}, {"cutpoint": 1.1})
    )
    assert (inclusive["cutpoint"]["estimate"], inclusive["candidates"][0]["cut"]) == (1.2, 1.2)
    assert inclusive["candidates"][0]["effect"] == pytest.approx(same["candidates"][0]["effect"])


def test_the_command_line_takes_them(capsys, tmp_path):
    GBSG.to_csv(tmp_path / "gbsg.csv")
    flags = ["--time=time", "--event=cens", "--event-value=1", "--marker=progrec", "--resamples=0", "--json"]
    command = ["run", "step", str(tmp_path / "gbsg.csv"), *flags, "--inclusive"]
    assert main([*command, "--candidates", "10, 20", "--candidate=100"]) == 0
    assert [one["n_high"] for one in json.loads(capsys.readouterr().out)["candidates"]] == [487, 417, 212]
    assert main([*command, "--candidates=10,100"]) == 2


@pytest.mark.parametrize("direction", ["above", "below"])
def test_the_subgroup_tests_default_candidates_suit_a_skewed_marker(direction):
    result = cutlens.analyze(GBSG, "subgroup-test", **RECURRED, direction=direction, resamples=0)
    assert field(result, "dropped") == [None] * 5
    assert "candidate_dropped" not in codes(result)


def test_equal_spacing_stays_where_all_five_are_estimable():
    frame = response_trial()
    cuts = field(cutlens.analyze(frame, "subgroup-test", **RESPONSE, resamples=0), "cut")
    assert cuts == pytest.approx(np.linspace(frame.marker.min(), frame.marker.max(), 6)[:5])


def test_a_heap_of_zeros_leaves_the_other_candidates_to_the_other_values():
    frame = GBSG.assign(progrec=GBSG.progrec * (GBSG.progrec > 80))
    result = cutlens.analyze(frame, "subgroup-test", **RECURRED, resamples=0)
    assert field(result, "dropped") == [None] * 5


def test_an_analysis_saved_earlier_keeps_its_equal_spacing():
    text = (SAVED / "revision-2-subgroup-test.json").read_text()
    result = cutlens.SavedAnalysis.from_json(text).run(GBSG)
    assert field(result, "cut") == [0, 476, 952, 1428, 1904]
    assert result.to_dict()["tests"]["joint_wald"]["p"] == pytest.approx(0.0471818, abs=1e-6)
    assert codes(result) & {"method_revised", "data_differ"} == {"method_revised"}  # the cutoff alone


def test_readings_that_a_sum_left_a_hair_apart_are_tied():
    frame = shaped(lambda x: x, 300)
    parts = np.round(np.random.default_rng(0).uniform(0, 1, (2, 300)), 1)
    summed = pd.Series(parts.sum(axis=0))
    assert summed.nunique() > summed.round(1).nunique()
    result = cutlens.analyze(frame.assign(marker=summed), "step", **SURVIVAL, cutpoint=1.2)
    assert result.to_dict()["cutpoint"]["n_high"] == (summed.round(1) > 1.2).sum()


def test_a_candidate_with_an_infinite_slope_in_a_few_patients_does_not_hide_the_others():
    frame = threshold_trial()
    beyond = frame.marker > frame.marker.quantile(0.99)
    frame = frame.assign(status=frame.status * ~beyond, time=frame.time.mask(beyond, frame.time.max()))
    candidates = [0, float(frame.marker[~beyond].max())]
    keys = cutlens.analyze(frame, "hinge", **SURVIVAL, candidates=candidates, segmented=True).to_dict()
    assert keys["cutpoint"]["estimate"] == 0
    assert keys["verdict"]["cutoff"] != "not_estimable"
    assert [tried["dropped"] for tried in keys["candidates"]] == [None, "its effect cannot be estimated"]


def test_each_candidates_slope_is_per_a_step_that_its_patients_span():
    result = cutlens.analyze(
        GBSG, "hinge", **RECEPTOR, direction="below", candidates=[1, 10, 100], resamples=0
    )
    cells = result.tables()["Your candidates, side by side"].iloc[:, 3]
    assert cells[0].endswith("per unit lower")
    assert "1.01" not in cells[2]


def test_the_subgroup_test_says_that_its_cutoff_is_not_one_of_the_candidates():
    result = cutlens.analyze(GBSG, "subgroup-test", **RECURRED, candidates=[10, 20, 100])
    assert "searched for among all values" in str(result)

"""Competing events, and each group's risk by a horizon."""

import json

import numpy as np
import pandas as pd
import pytest
from folders import ROOT
from trials import codes, risks_reference

import cutlens
from cutlens.components.state.choices import Source
from cutlens.components.state.opening import opened, try_on
from cutlens.components.state.workspace import Workspace
from cutlens.stats.groups.subdistribution import gray_test
from cutlens.stats.inference import Z95

COHORT, R = risks_reference()
PLAIN = {"time": "time", "event": "yes", "marker": "marker", "resamples": 0}
COMPETING = PLAIN | {"event": "status", "event_value": 1, "competing_value": 2}
MGUS = {"time": "months", "event": "status", "event_value": "progression", "resamples": 0}
DEMO = ROOT / "demo_data" / "mgus2_progression.csv"


def split(settings, frame=COHORT, **more):
    return cutlens.analyze(frame, "step", **settings | {"cutpoint": 0.2, "horizon": 5.05} | more)


def of_groups(result, key):
    return [group[key] for group in result.to_dict()["groups"]]


def test_risks_and_restricted_means_agree_with_r():
    result, expected = split(PLAIN), R["kaplan_meier"]
    for key in ("risk", "lower", "upper"):
        assert of_groups(result, key) == pytest.approx(expected[key], abs=1e-8)
    means = of_groups(result, "restricted_mean")
    assert [mean["estimate"] for mean in means] == pytest.approx(expected["mean"])
    assert [(mean["upper"] - mean["estimate"]) / Z95 for mean in means] == pytest.approx(expected["se"])
    assert of_groups(result, "difference")[1]["risk"]["estimate"] == pytest.approx(
        np.diff(expected["risk"])[0]
    )


def test_incidence_and_its_error_agree_with_r():
    result = split(COMPETING)
    risk, upper = (np.array(of_groups(result, key)) for key in ("risk", "upper"))
    hazard = -np.log1p(-risk)
    assert risk == pytest.approx(R["incidence"]["risk"])
    assert np.log(-np.log1p(-upper) / hazard) * (1 - risk) * hazard / Z95 == pytest.approx(
        R["incidence"]["se"]
    )
    assert result.to_dict()["accuracy"]["auc"] == pytest.approx(R["auc"][0])


def test_delayed_entry_has_incidences_and_says_why_it_has_no_fine_gray_ratio():
    result = split(COMPETING, entry="entry")
    assert of_groups(result, "risk") == pytest.approx(R["late_entry"])
    assert result.to_dict()["competing"]["comparisons"][0]["fine_gray"]["estimate"] is None
    assert "followed from time zero" in result.tables()["Allowing for the competing events"].attrs["note"]


def test_grays_test_and_the_fine_gray_ratio_agree_with_cmprsk():
    plain, stratified, adjusted = (
        split(COMPETING, **more).to_dict()["competing"]["comparisons"][0]
        for more in ({}, {"strata": "site"}, {"treatment": "arm", "covariates": "age"})
    )
    sample = split(COMPETING).study.sample
    three = gray_test(sample.outcome, np.searchsorted([-0.495, 0.505], sample.marker))
    assert [plain["gray"]["statistic"], stratified["gray"]["statistic"], three.statistic] == pytest.approx(
        R["gray"]
    )
    assert [adjusted["fine_gray"][key] for key in ("estimate", "se")] == pytest.approx(
        R["fine_gray"], abs=1e-6
    )


def test_accuracy_worked_by_hand():
    """The censoring at 2 passes that patient's weight on: the first event weighs 1, and all after it 5/4."""
    frame = pd.DataFrame(
        {"time": [1, 2, 3, 4, 9, 9], "yes": [1, 0, 1, 1, 0, 1], "marker": [6, 1, 5, 2, 4, 3]}
    )
    accuracy = split(PLAIN, frame, cutpoint=3, horizon=5).to_dict()["accuracy"]
    assert accuracy["sensitivity"] == accuracy["auc"] == pytest.approx(2.25 / 3.5)
    assert (accuracy["specificity"], accuracy["npv"]) == pytest.approx((0.5, 0.5))
    assert accuracy["ppv"] == pytest.approx(2.25 / 3.5)


def test_a_study_that_stops_at_the_horizon_keeps_its_event_free_patients():
    stopped = COHORT.assign(time=COHORT.time.clip(upper=5.05), yes=COHORT.yes * (COHORT.time < 5.05))
    assert split(PLAIN, stopped).to_dict()["accuracy"] == split(PLAIN).to_dict()["accuracy"]


def test_the_search_is_that_of_the_cause_specific_hazard_and_says_so():
    competing, censored = (
        cutlens.analyze(COHORT, "step", **settings | {"resamples": 39}) for settings in (COMPETING, PLAIN)
    )
    for key in ("cutpoint", "terms", "tests"):
        assert competing.to_dict()[key] == censored.to_dict()[key]
    assert competing.study.digest != censored.study.digest
    assert "cause-specific hazard" in competing.presenter.answer().detail
    assert "Fine–Gray ratio, uncorrected" in competing.tables()["Allowing for the competing events"]
    assert "Fine–Gray ratio" in split(COMPETING).tables()["Allowing for the competing events"]


@pytest.mark.parametrize("method", ["auto", "hinge", "two-step"])
def test_every_shape_takes_a_horizon_and_draws_incidence(method):
    result = cutlens.analyze(COHORT, method, **COMPETING, horizon=5)
    assert sum(of_groups(result, "n")) == len(COHORT)
    assert "Cumulative incidence in each group" in result.figures()
    assert not any("Median" in name for name in result.tables()["The groups"])


def test_row_order_and_labels_change_nothing():
    named = COHORT.sample(frac=1, random_state=0).replace({"status": {0: "alive", 1: "relapse", 2: "died"}})
    other = split(COMPETING, named, event_value="relapse", competing_value="died")
    for key in ("groups", "accuracy", "competing"):
        assert other.to_dict()[key] == split(COMPETING).to_dict()[key]
    assert other.study.digest == split(COMPETING).study.digest


def test_the_demo_gives_the_published_figures():
    settings = MGUS | {"competing_value": "death", "marker": "mspike", "cutpoint": 1.5}
    for horizon, risks in ((120, [0.0449, 0.1248]), (240, [0.0717, 0.1805])):
        result = cutlens.analyze(DEMO, "step", **settings, horizon=horizon)
        assert of_groups(result, "risk") == pytest.approx(risks, abs=5e-5)
    (compared,) = result.to_dict()["competing"]["comparisons"]
    assert compared["gray"]["statistic"] == pytest.approx(26.34, abs=0.005)
    ratio = np.exp([compared["fine_gray"][key] for key in ("estimate", "lower", "upper")])
    assert ratio == pytest.approx([2.70661, 1.87949, 3.89771], abs=1e-4)
    by_age = cutlens.analyze(DEMO, "step", **settings | {"marker": "age", "cutpoint": 70})
    assert "looks higher, by a ratio of 1.22" in str(by_age)
    assert "fewer patients ever have the event: the Fine–Gray ratio is 0.63" in str(by_age)


def test_the_horizon_on_a_real_cohort(reference_data):
    settings = {"time": "rfstime", "event": "status", "marker": "pgr", "cutpoint": 62, "horizon": 1826}
    result = cutlens.analyze(reference_data / "gbsg.csv", "step", **settings)
    assert of_groups(result, "risk") == pytest.approx([1 - 0.4008, 1 - 0.6229], abs=5e-5)
    means = [mean["estimate"] for mean in of_groups(result, "restricted_mean")]
    assert means == pytest.approx([1195.4, 1500.6], abs=0.05)
    accuracy = [result.to_dict()["accuracy"][key] for key in ("auc", "sensitivity", "specificity")]
    assert accuracy == pytest.approx([0.645, 0.696, 0.504], abs=5e-4)


def test_a_group_that_was_not_followed_so_long_has_no_risk():
    lost = (COHORT.marker > 0.2) & (COHORT.time > 3)
    result = split(PLAIN, COHORT.assign(time=COHORT.time.mask(lost, 3.05), yes=COHORT.yes.mask(lost, 0)))
    assert of_groups(result, "risk")[1] is None
    assert "unknown with marker > 0.2" in result.presenter.answer().detail


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"horizon": 13}, "past the useful follow-up: .* at most"),
        ({"horizon": 500}, "no patient was followed that long"),
        ({"horizon": 0.01}, "No patient has had the event"),
        ({"competing_value": 1}, "both the event and a competing event"),
        ({"competing_value": 7}, "cannot be a competing event"),
        ({"time": None, "event": None, "outcome": "status"}, "needs a time to an event"),
        ({"time": None, "event": None, "outcome": "yes", "competing_value": None}, "takes no horizon"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cutlens.CutlensError, match=message):
        split(COMPETING, **changes)


def test_a_program_that_names_no_competing_state_is_warned_and_the_dashboard_asks():
    settings = MGUS | {"marker": "mspike"}
    unsaid = cutlens.analyze(DEMO, "step", **settings)
    assert "overstate how many" in unsaid.presenter.answer().caveats[0]
    assert "competing_not_stated" not in codes(
        cutlens.analyze(DEMO, "step", **settings, competing_value="none")
    )

    workspace = Workspace(Source("mgus", pd.read_csv(DEMO)))
    workspace.change(**settings)
    with pytest.raises(cutlens.ChoiceNeededError) as asked:
        workspace.study()
    assert (asked.value.option, asked.value.choices) == ("competing_value", ("censored", "death", "none"))
    workspace.change(competing_value=["death"])
    assert workspace.study().sample.outcome.competing.sum() == 854

    old = json.loads(cutlens.SavedAnalysis.of(unsaid).to_json())
    for newer in ("competing_value", "horizon", "risk", "benefit", "curve"):
        del old["analysis"][newer]
    workspace = opened(workspace, try_on(workspace, cutlens.SavedAnalysis.from_json(json.dumps(old))))
    assert "competing_not_stated" in codes(workspace.quick(workspace.analysis("step")))

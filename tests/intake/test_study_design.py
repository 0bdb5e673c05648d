"""Who is analysed, what the marker is made of, and how centres and curved covariates are adjusted for."""

import json

import numpy as np
import pytest
from folders import REFERENCE, SAVED
from reports import methods_of
from trials import SURVIVAL, codes, design_reference, marker_term, said

import cutlens
from cutlens.api.cli import main
from cutlens.audit import study_design

COHORT, R = design_reference()
FIXED = {**SURVIVAL, "cutpoint": 8, "resamples": 0}
RESTRICTED = {"only": {"sex": "f"}, "at_least": {"age": 40}, "at_most": {"age": 70}}
RELATIVE_CHANGE = {"subtract": "before", "divide_by": "before", "cutpoint": 0.123}


def step(frame=COHORT, **settings):
    return cutlens.analyze(frame, "step", **FIXED | settings)


@pytest.mark.parametrize(
    ("name", "settings", "in_methods"),
    [
        ("categories", {"covariates": "centre"}, "centre as categories"),
        ("strata", {"covariates": "clinic"}, "clinic entered as strata"),
        ("curved", {"covariates": "age"}, "that held for age"),
        ("landmark", {"landmark": 3}, "landmark of time 3"),
        ("restricted", RESTRICTED, "sex = f and age ≥ 40 and age ≤ 70"),
        ("relative_change", RELATIVE_CHANGE, "(marker − before) / before"),
    ],
)
def test_it_matches_r_and_is_saved_and_reported(name, settings, in_methods):
    result = step(**settings)
    assert marker_term(result) == pytest.approx(R[name], abs=1e-6)
    assert result.to_dict()["n"] + sum(result.to_dict()["excluded"].values()) == len(COHORT)
    assert in_methods in methods_of(result)[0]
    saved = cutlens.SavedAnalysis.from_json(cutlens.SavedAnalysis.of(result).to_json())
    again = saved.run(COHORT.sample(frac=1, random_state=0))
    assert (marker_term(again), codes(again)) == (pytest.approx(marker_term(result)), codes(result))


def test_a_curved_covariate_has_one_term_and_the_answer_says_so():
    result = step(covariates=["age", "before"])
    assert [term["name"] for term in result.to_dict()["terms"]][:2] == ["age", "before"]
    assert len(result.tables()["Coefficients"]) == len(result.tables()["The model's terms"]) == 3
    assert "as a curve" in said(result)
    assert result.to_dict()["design"]["curved"] == ["age"]
    age = step(covariates="age").to_dict()["terms"][0]
    assert [age["estimate"], age["se"]] == pytest.approx(R["average_slope"], abs=1e-6)
    assert step(covariates=["age", "before"], curved_covariates="all").study.sample.curved == (
        "age",
        "before",
    )


def test_whether_a_covariate_is_curved_does_not_depend_on_the_marker_or_its_units():
    changed = COHORT.assign(marker=np.maximum(COHORT.age - 55, 0), age=COHORT.age * 365.25 - 1e4)
    assert step(changed, covariates="age").study.sample.curved == ("age",)


def test_an_earlier_analysis_keeps_its_slopes_with_a_caution():
    result = cutlens.SavedAnalysis.from_json((SAVED / "revision-2-centre-as-slope.json").read_text()).run(
        COHORT
    )
    assert marker_term(result) == pytest.approx(R["slopes"], abs=1e-6)
    assert codes(result) & {"centre_as_slope", "data_differ", "covariate_curved"} == {"centre_as_slope"}
    assert "as a slope" in said(result)


def test_an_earlier_rule_is_tried_with_its_slopes():
    rule = cutlens.Rule.from_json((SAVED / "rule-1-centre-as-slope.json").read_text())
    assert marker_term(cutlens.validate(rule, COHORT)) == pytest.approx(R["slopes"], abs=1e-6)


@pytest.mark.parametrize("name", ["Site ID", "hospital_no", "Batch", "Zentrum", "中心"])
def test_a_numbered_centre_equals_a_named_one(name):
    numbered = step(COHORT.rename(columns={"centre": name}), covariates=name)
    assert marker_term(numbered) == pytest.approx(R["categories"], abs=1e-6)


@pytest.mark.parametrize(("column", "name"), [("centre", "hospital_days"), ("clinic", "lab")])
def test_a_count_or_a_measurement_is_no_centre(column, name):
    result = step(COHORT.rename(columns={column: name}), covariates=name)
    assert len(result.to_dict()["terms"]) == 2


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("auto", {}),
        ("decision", {"risk": 0.4}),
        ("subgroup-test", {"treatment": "arm"}),
    ],
)
@pytest.mark.parametrize(("count", "each"), [(8, 5), (25, 4), (300, 4)])
def test_many_small_centres_bring_no_refusal_and_no_finding(method, settings, count, each):
    rng = np.random.default_rng(count)
    drawn = study_design.centres(rng, count, each * count, yes_no=True)
    frame = drawn.frame.assign(arm=rng.integers(0, 2, len(drawn.frame)))
    frame.loc[frame.centre == 1, "status"] = 0
    result = cutlens.analyze(frame, method, **drawn.settings, **settings, covariates="centre", resamples=99)
    assert result.to_dict()["n"] == len(frame)
    assert not any(term.excludes_zero for term in result.fit.terms if term.role == "marker")


def test_hundreds_of_strata_are_allowed():
    drawn = study_design.centres(np.random.default_rng(0), 300, 1500)
    as_strata, as_covariate = (
        step(drawn.frame, cutpoint=0, **{role: "centre"}) for role in ("strata", "covariates")
    )
    assert marker_term(as_strata) == pytest.approx(marker_term(as_covariate))


def test_an_unused_centre_is_named_only_if_it_shifts_both():
    (notice,) = [notice for notice in step().warnings if notice.code == "centre_ignored"]
    assert notice.column == "centre"
    assert notice.message in said(step())
    assert "centre_ignored" not in codes(step(strata="centre")) | codes(step(marker="before"))
    assert "centre_ignored" in codes(cutlens.screen(COHORT, time="time", event="status"))


def test_a_marker_that_the_earliest_events_lack_was_measured_later():
    later = COHORT.assign(marker=COHORT.marker.where(COHORT.time > 2))
    assert "marker_known_later" in codes(step(later))
    at_landmark = step(later, landmark=2)
    assert "marker_known_later" not in codes(at_landmark) | codes(step())
    assert "missing marker" not in at_landmark.to_dict()["excluded"]
    assert "marker_known_later" in codes(step(later, landmark=0.5)) & codes(step(landmark=0.01))
    assert "marker_known_later" in codes(cutlens.screen(later, time="time", event="status"))


@pytest.mark.parametrize(
    ("is_later", "columns"),
    [
        (True, "nadir psa_change delta_ctdna postop_cea peak_crp psa_6m day30_mrd bili1y"),
        (False, "dose_response fev1_post_bd fall_risk_score peak_vo2 delta H3K27M cd4 day0_crp"),
    ],
)
def test_names_that_say_a_marker_came_later(is_later, columns):
    for name in columns.split():
        result = step(COHORT.rename(columns={"marker": name}), marker=name)
        assert ("marker_known_later" in codes(result)) == is_later, name


def test_a_covariate_that_bends_only_the_competing_hazard_is_curved():
    rng = np.random.default_rng(0)
    frame = COHORT.assign(status=np.where(COHORT.status == 1, 2, rng.integers(0, 2, len(COHORT))))
    roles = {"covariates": "age", "event_value": 1}
    assert step(frame, **roles, competing_value="none").study.sample.curved == ()
    assert step(frame, **roles, competing_value=2).study.sample.curved == ("age",)


def test_the_landmark_of_a_real_cohort_matches_r(reference_data):
    roles = {"time": "futime", "event": "death", "marker": "alp_fall_2y_pct", "cutpoint": 40}
    found = step(reference_data / "pbcseq_wide.csv", **roles, landmark=730).to_dict()
    assert (found["n"], found["n_events"]) == (278, 107)
    limits = [found["terms"][0][name] for name in ("estimate", "lower", "upper")]
    assert np.exp(limits) == pytest.approx([0.692, 0.446, 1.073], abs=5e-4)


def test_division_by_zero_is_counted_and_reported():
    result = step(
        COHORT.assign(before=COHORT.before.mask(COHORT.index < 3, 0)), divide_by="before", cutpoint=1.1
    )
    assert result.to_dict()["excluded"] == {"with division by zero in before": 3}
    assert "zero in 3 rows" in said(result)


def test_equal_ratios_are_not_parted_by_rounding():
    frame = COHORT.assign(
        marker=np.resize([0.1, 0.3, 0.7, 1.0], len(COHORT)),
        before=np.resize([0.3, 0.9, 2.1, 1.0], len(COHORT)),
    )
    assert len(np.unique(step(frame, divide_by="before", cutpoint=0.5).study.measured)) == 2


def test_a_rule_carries_its_recipe_its_patients_and_its_landmark():
    first, second = COHORT.iloc[:250], COHORT.iloc[250:]
    design = RELATIVE_CHANGE | {"at_least": {"age": 30}, "landmark": 1}
    rule = cutlens.Rule.from_json(step(first, **design, time_unit="months").rule.to_json())
    assert rule.formula == "(marker − before) / before"
    expected = marker_term(step(second, **design))
    in_years = cutlens.validate(rule, second.assign(time=second.time / 12), time_unit="years")
    assert in_years.to_dict()["n"] == step(second, **design).to_dict()["n"]
    assert marker_term(in_years) == pytest.approx(expected, abs=0.02)  # the last events are not compared
    assert "adjustment_differs" not in codes(in_years)
    assert "adjustment_differs" in codes(cutlens.validate(rule, second, landmark=0))
    with pytest.raises(cutlens.DataError, match="no column “before”"):
        cutlens.validate(rule, second.drop(columns="before"))
    finished = second.assign(change=second.marker / second.before - 1)
    with pytest.raises(cutlens.SettingsError, match="only its first part"):
        cutlens.validate(rule, finished, marker="change")
    as_it_stands = cutlens.validate(rule, finished, marker="change", subtract="none")
    assert marker_term(as_it_stands) == pytest.approx(marker_term(in_years))
    assert "marker_made_otherwise" in codes(as_it_stands)
    in_days = cutlens.validate(rule, second.assign(time=second.time * 30))
    assert in_days.presenter.answer().headline.startswith("No verdict")


def test_the_command_line_takes_the_design(capsys):
    flags = "--time time --event status --marker marker --cutpoint 8"
    flags += " --only sex=f --at-least age=40 --at-most age=70"
    path = str(REFERENCE / "study_design.csv")
    assert main(["run", "step", path, *flags.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["terms"][0]["estimate"] == pytest.approx(R["restricted"][0])
    flags = "--time time --event status --marker marker --cutpoint 8 --treatment sex --treated-value m --json"
    for answer, stored in (("--randomised", True), ("--no-randomised", False), ("--randomised false", False)):
        assert main(["run", "step", path, *flags.split(), *answer.split()]) == 0
        assert json.loads(capsys.readouterr().out)["design"]["randomised"] is stored


YES_NO = {"time": None, "event": None, "outcome": "status"}


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"landmark": 1000}, "No event comes after the landmark"),
        ({"landmark": -1}, "landmark cannot be -1"),
        (YES_NO | {"landmark": 2}, "needs a time to an event"),
        (YES_NO | {"prevalence": 40}, "40% is 0.4"),
        ({"prevalence": 0.1}, "yes/no outcome only"),
        ({"covariates": "blank", "missing": "impute"}, "“blank” is empty"),
        ({"covariates": "of_men", "missing": "impute", "only": {"sex": "f"}}, "missing for every patient"),
        ({"only": {"sex": "x"}}, "No row of “sex” holds “x”"),
        ({"at_least": {"age": 70}, "at_most": {"age": 60}}, "run from 25 to 85"),
        ({"at_least": {"time": 5}}, "part of the outcome"),
        ({"divide_by": "marker"}, "the same for everyone"),
        ({"divide_by": "time"}, "part of the outcome"),
        ({"divide_by": "before", "replicates": "age"}, "cannot have repeat readings"),
        (RELATIVE_CHANGE | {"transform": "log"}, "negative values"),
    ],
)
def test_bad_input_is_refused_with_its_reason(settings, reason):
    frame = COHORT.assign(blank=np.nan, of_men=COHORT.age.where(COHORT.sex == "m"))
    with pytest.raises(cutlens.CutlensError, match=reason):
        step(frame, **settings)


def test_a_decision_says_when_its_curve_is_only_that_of_the_centres():
    drawn = study_design.centres(np.random.default_rng(0))
    result = cutlens.analyze(
        drawn.frame, "decision", **drawn.settings, **drawn.answers, risk=0.5, horizon=0.7
    )
    assert "only a proxy" in said(result)
    real = cutlens.analyze(COHORT, "decision", **SURVIVAL, covariates="centre", risk=0.5, horizon=10)
    assert "curve_confounded" not in codes(real)

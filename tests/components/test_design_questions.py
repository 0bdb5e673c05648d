"""The Data page's questions on how the study was done, and the buttons that answer them elsewhere."""

import pytest
from streamlit.testing.v1 import AppTest
from trials import SURVIVAL, codes, design_reference

import cutlens
from cutlens.components.state.choices import Source
from cutlens.components.state.validating import follow
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets.housekeeping import VISITS

COHORT, _ = design_reference()


def questions():
    import contextlib

    from cutlens import CutlensError
    from cutlens.components.widgets import session
    from cutlens.components.widgets.data import design, shaping

    session.arrive()
    session.kept()["shown"] = {}
    workspace, study = session.current(), None
    with contextlib.suppress(CutlensError):
        study = workspace.study()
        design.offer_design_fixes(study, workspace.quick(workspace.analysis("step")).warnings)
    design.design_questions(study)
    shaping.shaping(workspace.table())


@pytest.fixture
def workspace():
    fresh = Workspace(Source("cohort", COHORT))
    fresh.change(**SURVIVAL)
    return fresh


@pytest.fixture
def page(workspace, request):
    drawn = AppTest.from_function(questions, default_timeout=120)
    drawn.session_state["token"] = request.node.name
    VISITS.of(request.node.name).workspace = workspace
    return drawn


def labelled(widgets, label):
    (widget,) = [widget for widget in widgets if widget.label.startswith(label)]
    return widget


def test_only_what_applies_is_asked(page, workspace):
    def asked():
        return [widget.label for widget in page.run().segmented_control]

    assert asked() == ["When was the marker measured?"]
    workspace.change(time=None, event=None, outcome="status", covariates="severity")
    workspace.change(treatment="sex", treated_value="m")
    assert asked() == [
        "Was treatment randomised?",
        "Were patients chosen by their outcome?",
        "Patients who lack a covariate",
    ]


def test_a_refused_landmark_can_be_taken_back_and_loses_nothing(page, workspace):
    workspace.change(covariates="age")
    labelled(page.run().segmented_control, "When was").set_value("later").run()
    labelled(page.number_input, "Landmark").set_value(1000.0).run()
    with pytest.raises(cutlens.SettingsError, match="after the landmark"):
        workspace.study()
    labelled(page.number_input, "Landmark").set_value(3.0).run()
    assert workspace.study().sample.patients == (COHORT.time > 3).sum()
    labelled(page.segmented_control, "When was").set_value("start").run()
    assert (workspace.study().sample.patients, workspace.settings.covariates) == (len(COHORT), ("age",))


def test_a_prevalence_is_typed_as_a_percentage(page, workspace):
    workspace.change(time=None, event=None, outcome="status")
    labelled(page.run().segmented_control, "Were patients").set_value("yes").run()
    labelled(page.number_input, "Share of").set_value(4.0).run()
    labelled(page.number_input, "Share of").set_value(400.0).run()
    assert workspace.settings.prevalence == 0.04
    labelled(page.segmented_control, "Were patients").set_value("no").run()
    assert (workspace.settings.prevalence, workspace.settings.case_control) == (None, False)


def test_one_click_adjusts_for_a_centre(page, workspace):
    labelled(page.run().button, "Adjust for `centre`").click().run()
    assert len(workspace.study().sample.covariates) == 5
    assert not page.button
    labelled(page.checkbox, "Yes, 6").uncheck().run()
    assert workspace.settings.covariates == ()


def test_patients_are_restricted_by_a_category_and_a_range(page, workspace):
    labelled(page.run().multiselect, "Restrict").set_value(["sex", "age"]).run()
    labelled(page.multiselect, "Keep `sex`").set_value(["f"]).run()
    labelled(page.number_input, "`age` at least").set_value(50.0).run()
    assert workspace.study().sample.patients == len(COHORT.query("sex == 'f' and age >= 50"))
    labelled(page.multiselect, "Restrict").set_value(["age"]).run()
    assert workspace.study().sample.patients == (COHORT.age >= 50).sum()


def test_a_recipe_goes_with_its_marker_and_takes_the_cutoff_in_other_units_away(workspace):
    workspace.change(cutpoint=8, error_sd=0.5)
    workspace.change(divide_by="before")
    assert (workspace.settings.cutpoint, workspace.settings.error_sd) == (None, None)
    workspace.change(marker="age")
    assert workspace.study().marker_label == "age"
    workspace.change(marker="marker")
    assert workspace.study().marker_label == "marker / before"


def test_other_patients_follow_a_rules_recipe_or_are_asked(workspace):
    rule = cutlens.analyze(COHORT, "step", **SURVIVAL, divide_by="before", landmark=2, cutpoint=1).rule
    follow(workspace, rule)
    assert (workspace.study().marker_label, workspace.settings.landmark) == ("marker / before", 2)
    lacking = Workspace(Source("other", COHORT.drop(columns="before")))
    follow(lacking, rule)
    with pytest.raises(cutlens.ChoiceNeededError, match="marker / before"):
        lacking.study()


def test_when_a_marker_was_measured_is_said_of_that_marker_and_reaches_the_answer(page, workspace):
    def is_cautioned():
        return "marker_known_later" in codes(workspace.quick(workspace.analysis("step")))

    labelled(page.run().segmented_control, "When was").set_value("later").run()
    assert is_cautioned()
    workspace.change(marker="before")
    assert not is_cautioned()

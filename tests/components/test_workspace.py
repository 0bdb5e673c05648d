"""A visitor's workspace and the cohort under it, without a browser."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from folders import ROOT
from streamlit.testing.v1 import AppTest
from trials import SURVIVAL, TREATED, codes, noisy_cohort, threshold_trial

import cutlens
from cutlens.components.state.choices import Source, View
from cutlens.components.state.memo import StoppedError
from cutlens.components.state.opening import opened, try_on
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets.housekeeping import VISITS
from cutlens.intake.cohort import Cohort
from cutlens.intake.roles import outcome
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import from_frame


@pytest.fixture
def workspace():
    fresh = Workspace(Source("trial", threshold_trial(covariate=True)))
    fresh.change(**TREATED, resamples=20)
    return fresh


def test_settings_are_typed_and_apart_from_the_view(workspace):
    workspace.change(covariates=["covariate"], seed="3", explore_cut=1.5)
    assert (workspace.settings.covariates, workspace.settings.seed) == (("covariate",), 3)
    assert workspace.view == View(explore_cut=1.5)
    assert (workspace.get("seed"), workspace.get("explore_cut")) == (3, 1.5)
    workspace.change(seed=None)
    assert workspace.settings.seed == 0


@pytest.mark.parametrize(
    ("bad", "error"), [({"min_share": 0.5}, cutlens.SettingsError), ({"sead": 1}, TypeError)]
)
def test_a_bad_change_changes_nothing(workspace, bad, error):
    before = workspace.settings, workspace.view
    with pytest.raises(error):
        workspace.change(seed=9, shape="step", **bad)
    assert (workspace.settings, workspace.view) == before


def test_what_was_said_of_one_marker_is_not_carried_to_another(workspace):
    workspace.change(
        error_sd=0.5, error_kind="sd", cutpoint=1, explore_cut=2, candidate_text="1 2", robust=True
    )
    workspace.change(marker="true_marker")
    assert workspace.settings == cutlens.Analysis(
        method="step", **TREATED | {"marker": "true_marker"}, resamples=20, robust=True
    )
    assert workspace.view == View()
    workspace.change(marker="marker", error_sd=0.3)
    assert workspace.settings.error_sd == 0.3


def test_each_method_gets_its_own_settings_only(workspace):
    workspace.change(segmented=True, link="probit", estimator="simex")
    hinge, step = workspace.analysis("hinge"), workspace.analysis("step")
    assert (hinge.segmented, hinge.link, hinge.estimator) == (True, "logit", "auto")
    assert step == cutlens.Analysis(method="step", **TREATED, resamples=20)


def test_a_files_roles_are_guessed_and_a_blank_marker_is_asked_for():
    workspace = Workspace(Source("trial.csv", threshold_trial().to_csv(index=False).encode()))
    assert workspace.study().sample.patients == 300
    assert workspace.settings.model_dump(include=set(TREATED)) == TREATED
    unsure = threshold_trial().rename(columns={"marker": "a", "true_marker": "b"})
    with pytest.raises(cutlens.ChoiceNeededError) as asked:
        Workspace(Source("trial.csv", unsure.to_csv(index=False).encode())).study()
    assert (asked.value.option, asked.value.choices) == ("marker", ("a", "b"))


def test_settings_outlive_a_new_reading_that_lacks_only_a_further_marker():
    workspace = Workspace(Source("trial.csv", threshold_trial().to_csv(index=False).encode()))
    workspace.change(**TREATED, cutpoint=0.3, other_markers=["absent"])
    assert workspace.study().sample.patients == 300
    assert workspace.settings.cutpoint == 0.3


def roles_form():
    from cutlens.components.widgets import session
    from cutlens.components.widgets.data import roles

    roles.main_roles(session.current().table(), None)


def test_roles_put_aside_come_back_as_they_were_left(workspace):
    page = AppTest.from_function(roles_form)
    page.session_state["token"] = "roles"
    VISITS.of("roles").workspace = workspace
    for strata in (("covariate",), ()):
        workspace.change(strata=strata, event_value="1")
        page.run().button_group[0].set_value("yes/no").run()
        assert workspace.settings.columns == ["marker", "status", "treatment"]
        page.button_group[0].set_value("time").run()
        settings = workspace.settings
        assert (settings.time, settings.event, settings.event_value) == ("time", "status", ("1",))
        assert settings.strata == strata


def threshold_page():
    from cutlens.pages.threshold import render

    render()


def drawn(script, workspace, token):
    page = AppTest.from_function(script, default_timeout=120)
    page.session_state["token"] = token
    VISITS.of(token).workspace = workspace
    return page.run()


def reopened(source, saved):
    fresh = Workspace(source)
    opening = try_on(fresh, saved)
    assert opening.match == "same"
    return opened(fresh, opening)


def labelled(widgets, label):
    (widget,) = [widget for widget in widgets if widget.label == label]
    return widget


def explore_page():
    from cutlens.components.widgets import session
    from cutlens.pages import explore

    session.arrive()
    session.kept()["shown"] = {}
    explore.render()


@pytest.mark.parametrize(("inclusive", "cutoff"), [(False, 1), (True, 2)])
def test_the_cutoff_slider_stops_only_at_shares_that_ties_allow(inclusive, cutoff):
    scores = np.repeat([0, 1, 2, 3], [180, 60, 30, 30])
    workspace = Workspace(Source("trial", threshold_trial().assign(marker=scores)))
    workspace.change(**SURVIVAL, resamples=0, explore_inclusive=inclusive)
    page = drawn(explore_page, workspace, f"ties-{inclusive}")
    (slider,) = page.select_slider
    assert slider.options == [f"{cutoff - 1} (60%)", f"{cutoff} (80%)", f"{cutoff + 1} (90%)"]
    slider.set_value(cutoff).run()
    box = labelled(page.number_input, "Or an exact value")
    assert box.value == cutoff
    box.set_value(cutoff + 1).run()
    assert page.select_slider[0].value == cutoff + 1


def test_further_markers_errors_are_typed_in_and_follow_the_first(workspace):
    workspace.change(error_sd=0.5, noisy_markers=["covariate"], resamples=0)
    page = drawn(error_page, workspace, "errors")
    labelled(page.number_input, "Error SD of marker 2").set_value(0.2).run()
    labelled(page.number_input, "Correlation between the errors of markers 1 and 2").set_value(0.5).run()
    analysis = workspace.analysis("corrected-cox")
    assert np.allclose(analysis.error_covariance, [[0.25, 0.05], [0.05, 0.04]])
    assert (analysis.error_sd, workspace.analysis("step").error_sd) == (None, 0.5)

    assert not workspace.analysis("hinge").other_markers
    workspace.change(noisy_markers=["true_marker", "covariate"])
    assert np.allclose(workspace.analysis("corrected-cox").error_covariance[2], [0.05, 0, 0.04])

    workspace.change(error_sd=1.0, noisy_markers=["covariate"])
    wider = workspace.analysis("corrected-cox")
    assert np.allclose(wider.error_covariance, [[1, 0.1], [0.1, 0.04]])
    again = reopened(workspace.source, cutlens.SavedAnalysis.of(workspace.quick(wider)))
    assert np.allclose(again.analysis("corrected-cox").error_covariance, wider.error_covariance)


def test_each_marker_has_its_own_interactions(workspace):
    table = workspace.source.content.assign(second=np.random.default_rng(0).normal(size=300))
    workspace = Workspace(Source("trial", table))
    workspace.change(**TREATED, covariates=["covariate"], other_markers=["second"], resamples=0)
    workspace.change(shape="hinge")
    page = drawn(threshold_page, workspace, "interactions")
    labelled(page.multiselect, "Covariates that change the effect of marker 2").select("covariate").run()
    assert workspace.quick(workspace.analysis("hinge")).fit.model.interactions == ((), (0,))
    assert workspace.analysis("step").interactions == ()
    workspace.change(covariates=["true_marker", "covariate"])
    assert workspace.analysis("hinge").interactions == {"second": ("covariate",)}
    workspace.change(covariates=["true_marker"])
    assert workspace.analysis("hinge").interactions == ()


def test_slow_work_waits_its_turn_and_is_done_once(workspace):
    analysis = workspace.analysis("step")
    assert workspace.full(analysis) is None
    ((key, job),) = workspace.pending.items()
    finished = workspace.remember(key, job)
    assert workspace.full(analysis) is finished
    assert finished.to_dict() == cutlens.run(analysis, workspace.source.content).to_dict()
    assert workspace.quick(analysis).analysis.resamples == 0


def test_a_refusal_is_remembered_and_the_oldest_results_are_let_go(workspace):
    calls = []

    def refuse():
        calls.append(1)
        raise cutlens.DataError("No.")

    for others in (0, 0, 40):
        for key in range(others):
            workspace.now(key, list)
        with pytest.raises(cutlens.DataError):
            workspace.now("refused", refuse)
    assert len(calls) == 2


def test_another_marker_does_not_read_the_outcome_again(workspace, monkeypatch):
    read, times = outcome.read_event, []
    monkeypatch.setattr(outcome, "read_event", lambda *given: times.append(1) or read(*given))
    first = workspace.study()
    workspace.change(marker="time")
    with pytest.raises(cutlens.SettingsError, match="used twice"):
        workspace.study()
    workspace.change(marker="covariate", error_sd=0.1)
    second = workspace.study()
    assert (len(times), second.marker_names, second.sample.error.sd) == (1, ("covariate",), 0.1)
    assert first.digest != second.digest
    workspace.change(ties="breslow")
    assert (workspace.study().sample.survival.ties, len(times)) == ("breslow", 2)


def test_each_marker_of_a_cohort_keeps_its_own_complete_rows():
    frame = threshold_trial(covariate=True)
    frame.loc[:1, "time"] = frame.loc[:9, "marker"] = frame.loc[8:11, "covariate"] = np.nan
    cohort = Cohort(from_frame(frame), StudySettings(**TREATED, covariates="covariate"))
    other = cohort.study(marker="true_marker")
    assert other.excluded == {"missing time": 2, "missing covariate": 4}
    assert cohort.study().excluded == {"missing time": 2, "missing marker": 8, "missing covariate": 2}
    assert np.array_equal(other.sample.marker, frame.true_marker.to_numpy()[other.sample.source_rows])


def test_a_saved_analysis_is_applied_only_to_data_with_its_columns(workspace):
    saved = cutlens.SavedAnalysis.from_json((ROOT / "tests" / "saved" / "version-1.json").read_text())
    before = workspace.settings
    assert try_on(workspace, saved).match == "none"
    assert (workspace.settings, workspace.saved) == (before, None)

    prostate = reopened(Source("prostate.csv", (ROOT / "demo_data" / "prostate.csv").read_bytes()), saved)
    assert (prostate.view.shape, prostate.settings.estimator) == (saved.analysis.method, "auto")
    analysis = prostate.analysis(saved.analysis.method)
    assert analysis == saved.analysis.model_copy(update={"estimator": "auto"})
    prostate.change(error_sd=0.1, error_covariance=None)
    assert prostate.saved == saved
    prostate.change(marker="weight")
    assert "data_differ" not in codes(prostate.quick(prostate.analysis("step")))


def test_a_saved_hinge_below_opens_on_its_own_button():
    frame = threshold_trial()
    result = cutlens.analyze(frame, "hinge", **SURVIVAL, direction="below", resamples=0)
    workspace = reopened(Source("trial", frame), cutlens.SavedAnalysis.of(result))
    assert (workspace.view.shape, workspace.settings.direction) == ("hinge below", "above")


def error_page():
    import streamlit

    from cutlens.components.widgets.session import current
    from cutlens.pages import measurement_error

    measurement_error.render()
    streamlit.session_state["pending"] = [key[0] for key in current().pending]


def test_the_estimate_is_shown_before_its_long_calibration():
    others = pd.DataFrame(np.random.default_rng(0).standard_normal((1000, 10))).add_prefix("z")
    workspace = Workspace(Source("cohort", noisy_cohort(n=1000, error_sd=0.3).join(others)))
    roles = {"time": "time", "event": "status", "marker": "marker", "covariates": list(others)}
    workspace.change(**roles, error_sd=0.3)
    page = drawn(error_page, workspace, "long work")
    assert page.session_state["pending"] == ["result", "estimators"]
    assert any('class="answer' in block.value and "hazard ratio" in block.value for block in page.markdown)


def test_stopped_work_does_not_start_again_until_it_is_resumed(workspace):
    workspace.stopped.add("fit")
    with pytest.raises(StoppedError):
        workspace.now("fit", list)
    workspace.stopped.clear()
    assert workspace.now("fit", list) == []


def test_another_tabs_drawing_does_not_drop_the_work_that_this_one_waits_for(workspace):
    assert workspace.later("slow", lambda _: 1) is None
    with ThreadPoolExecutor(1) as other_tab:
        other_tab.submit(workspace.begin_drawing).result()
    assert list(workspace.pending) == ["slow"]

"""What a load keeps, and what undoing it brings back."""

import pandas as pd
import pytest
from folders import SAVED
from trials import SURVIVAL, threshold_trial

import cutlens
from cutlens.components.state import loading
from cutlens.components.state.choices import Source
from cutlens.components.state.validating import follow, own_patients
from cutlens.components.state.visits import Visit

FRAME = threshold_trial(n=120, covariate=True).assign(id=[f"P{k}" for k in range(120)])


def file_of(frame, name="file.csv"):
    return Source(name, frame.to_csv(index=False).encode())


@pytest.fixture
def visit():
    loading.load_file(fresh := Visit(), file_of(FRAME, "mine.csv"))
    fresh.workspace.change(**SURVIVAL, event_name="relapse")
    return fresh


def test_a_covariate_that_goes_with_its_file_takes_nothing_else_with_it(visit):
    genes = pd.DataFrame({"id": FRAME.id, "MELK": FRAME.marker**2, "DTL": FRAME.marker**3})
    loading.load_markers(visit, file_of(genes))
    visit.workspace.change(covariates=["covariate", "MELK"])
    assert "no longer uses “MELK”." in loading.load_markers(visit, file_of(genes[["id", "DTL"]]))
    assert (visit.workspace.settings.covariates, visit.workspace.settings.event_name) == (
        ("covariate",),
        "relapse",
    )


def test_wrong_files_in_a_row_still_lead_back_to_the_study(visit):
    for name in ("wrong.csv", "wrong again.csv"):
        loading.load_file(visit, file_of(FRAME[:60], name))
    loading.undo(visit)
    assert (visit.workspace.source.name, visit.workspace.settings.event_name) == ("mine.csv", "relapse")


def test_going_back_to_other_patients_leaves_the_study_as_it_is_now(visit):
    for name in ("second.csv", "third.csv"):
        loading.load_other_patients(visit, file_of(FRAME[:60], name))
    visit.workspace.change(marker="covariate")
    loading.undo(visit)
    assert (visit.workspace.other.source.name, visit.workspace.settings.marker) == ("second.csv", "covariate")


def test_going_back_to_earlier_settings_does_not_unsee_a_screen(visit):
    saved = cutlens.SavedAnalysis.of(visit.workspace.quick(visit.workspace.analysis("step")))
    loading.open_analysis(visit, Source("saved.json", saved.to_json().encode()))
    visit.workspace.screen()
    visit.workspace.remember(*visit.workspace.pending.popitem())
    size = len(visit.workspace.screen().fit.markers)
    loading.undo(visit)
    visit.workspace.change(marker="covariate")
    assert visit.workspace.analysis("step").screened_from == size > 1


def test_an_assay_error_comes_back_with_its_scale(visit):
    visit.workspace.change(error_sd=0.5)
    visit.workspace.change(transform="log")
    assert visit.workspace.settings.error_sd is None
    visit.workspace.change(transform="none")
    assert visit.workspace.settings.error_sd == 0.5


def test_a_saved_rules_column_is_not_asked_for_again_when_the_studys_marker_changes(visit):
    rule = cutlens.Rule.from_json((SAVED / "rule-1-decision.json").read_text())
    follow(patients := own_patients(visit.workspace, rule), rule)
    patients.change(marker="true_marker")
    visit.workspace.change(marker="covariate")
    assert own_patients(visit.workspace, rule).settings.marker == "true_marker"


def test_a_column_of_categories_is_not_taken_for_codes_of_missing_values():
    with pytest.raises(cutlens.DataError, match="no row holds a number"):
        cutlens.analyze(FRAME.assign(marker=["Poor", "Well"] * 60), "step", **SURVIVAL)

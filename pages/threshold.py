"""The Threshold page: where is the cutoff, and is it real?"""

from dataclasses import replace
from functools import partial

import streamlit as st

from cutlens.api.analysis import Analysis
from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.results.answer import Answer
from cutlens.components.results.auto.presenter import AutoPresenter
from cutlens.components.results.rows import COMPARE_SHAPES
from cutlens.components.results.threshold.figures import cutpoint_against_error
from cutlens.components.state.workspace import Workspace, without_error
from cutlens.components.widgets import display
from cutlens.components.widgets.navigation import answer_place, beside_controls, heading, main
from cutlens.components.widgets.problems import offer_fixes
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.decision import horizon_section, with_horizon
from cutlens.components.widgets.settings.error_control import error_control
from cutlens.components.widgets.settings.threshold import (
    compare_shapes,
    note_unused_cutoffs,
    own_candidates,
    shape_choice,
    threshold_analysis,
    threshold_settings,
)
from cutlens.components.widgets.settings.typed_cutoffs import refuse_unread_candidates
from cutlens.intake.study import Study
from cutlens.methods.threshold import Threshold
from cutlens.stats.threshold.exploration import calibration_preview, cutpoint_by_error

_EXPLANATION = """
**Auto** compares no effect, a gradual change, a bend, a jump and a U. It names the best description, and the
others that the data also allow. The other buttons fit one shape each. A **hinge** (Liu & Chen) is a bend:
risk is level on one side of the cutoff and changes steadily on the other. A **step** is a jump, which makes
two groups, and **two steps** make three. Every admissible cutoff is tried, and the best is reported.
If you type **your own candidates**, only those are tried, and the p-values allow for just those.

Because the best of many tries always looks good, each **corrected p** compares the best cutoff in your data
with the best cutoff in thousands of resampled data sets in which there is nothing to find. A cutoff is called
supported only if the marker matters *and* the threshold holds up against smooth curves as well as a straight
line. A small study often cannot tell the two apart, which does not prove that the change is smooth.

The marker is called **predictive** only if the corrected interaction test is significant. That test rests on
the order of the marker's values, so neither skew nor a mistyped reading can decide it.

With an **assay error**, the true marker is treated as unknown and its distribution is estimated from the
readings. That method is this project's own, checked by simulation; it assumes normal error of the stated size
that is unrelated to the outcome.
"""


def _interim(workspace: Workspace, analysis: Analysis, quick: Result) -> Answer:
    study, answer = analysis.typed_into(workspace.study(analysis)), quick.presenter.answer()
    method = quick.method
    assert isinstance(method, Threshold)
    if not study.sample.noisy or method.uncorrected(analysis, study):
        untested = quick.workup.claim.cutoff == "untested"
        return replace(answer, detail="Testing whether it is real…") if untested else answer
    if analysis.typed_values:
        return Answer("Allowing for the assay error…", "Until then the figures below ignore it.")
    model = method.model(analysis, study)
    preview = workspace.now(
        ("preview", analysis.model_dump_json()), lambda: calibration_preview(study.sample, model)
    )
    near = words.marker_value(study, preview.cutpoint.estimate)
    detail = "The full correction for the assay error is on its way. "
    detail += "Until then the figures below ignore the error."
    return Answer(f"Quick preview, by regression calibration: the cutoff is near {near}.", detail)


def _assay_noise(workspace: Workspace, study: Study, result: Result) -> None:
    fit = result.workup.threshold
    key = result.analysis.model_dump_json()
    # The study holds the error even where the fit had to ignore it.
    study = result.analysis.typed_into(study)
    shown = workspace.now(
        ("grey", key, study.settings.error_sd), lambda: replace(result, study=study).presenter
    )
    if not shown.workup.grey_zones:
        return
    st.subheader("What the assay error means for a patient")
    display.text(shown.grey_zone_sentence())
    charts = shown.grey_zone_charts()
    if fit and fit.ordinary and fit.model.searched:
        by_error = workspace.later(("by error", key), partial(cutpoint_by_error, study.sample, fit.model))
        charts += [cutpoint_against_error(study, by_error)] if by_error else []
    display.items(charts)


def _controls(study: Study) -> None:
    own_candidates(study)
    error_control(study)
    threshold_settings(study)


def render() -> None:
    """Draw the Threshold page: where the cutoff is and whether it is real, for the shape chosen."""
    workspace = current()
    top = heading("Where is the cutoff, and is it real?")
    study = workspace.study()
    with top:
        shape_choice(study)
    lead, (panel, plots) = answer_place(), beside_controls()
    with panel:
        _controls(study)
    refuse_unread_candidates()
    analysis = threshold_analysis(study)
    full = workspace.full(analysis)
    result = full or workspace.quick(without_error(analysis))
    if full is None and isinstance(result.presenter, AutoPresenter):
        # A shape named before it is tested might be disowned a moment later.
        with lead:
            display.waiting(
                "Comparing the shapes…", "Meanwhile, here is a smooth curve in the marker as measured."
            )
        with plots:
            display.items(result.presenter.curve_charts(marked=False))
        return
    timed, refusal = with_horizon(result)
    answer = timed.presenter.answer() if full else _interim(workspace, analysis, result)
    if full is None and workspace.is_stopped:
        answer = replace(answer, detail="Stopped, so this is untested and ignores any assay error.")
    workspace.record(timed)

    with lead:
        display.answer(answer, compare_shapes if answer.next_step == COMPARE_SHAPES else None)
        display.warnings(result.warnings if full else (), answer)
        note_unused_cutoffs(study)
        offer_fixes(result)
    # Only a table of cumulative incidences depends on the horizon, and the charts are slow to make again.
    contents = workspace.contents(timed if analysis.competing_states else result)
    with plots:
        display.items(contents.lead)
    with st.container():
        if full:
            _assay_noise(workspace, study, full)
    with st.container():
        display.items(contents.main)
    with st.container():
        if full:
            horizon_section(timed, refusal)
    display.details(contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

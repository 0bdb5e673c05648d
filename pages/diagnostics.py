"""The Diagnostics page: does the model fit?"""

from cutlens.components.results.outcomes import view_of
from cutlens.components.results.rows import COMPARE_SHAPES
from cutlens.components.state.workspace import without_error
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.navigation import answer_place, beside_controls, heading, main
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.threshold import (
    AUTO,
    compare_shapes,
    shape_choice,
    threshold_analysis,
    threshold_settings,
)

_EXPLANATION = """
A residual is what the model failed to predict for one patient. If the model is right, residuals show no
pattern, so each smoother should be level. All checks hold the cutoff at its estimate and take the marker as
measured.

The proportional-hazards test is Grambsch & Therneau's score test on the Kaplan–Meier time scale. Influence is
the usual one-step approximation to leaving out each patient. AIC is twice the number of parameters less twice
the log-likelihood.
"""


def render() -> None:
    """Draw the Diagnostics page: the residuals and other checks of the chosen shape's fit."""
    workspace = current()
    top = heading("Does the model fit?")
    study = workspace.study()
    with top:
        shape_choice(study)
    lead, (panel, plots) = answer_place(), beside_controls()
    with panel:
        threshold_settings(study)
    result = workspace.quick(without_error(threshold_analysis(study)))
    key = result.analysis.model_dump_json()
    fit = workspace.now(("checked", key), lambda: result.workup.checked)
    diagnosis = workspace.later(("diagnosis", key), lambda _: view_of(result.study).diagnose(result.workup))
    if diagnosis is None:
        with lead:
            display.box("Checking the fit…")
        return
    with lead:
        display.answer(
            diagnosis.answer, compare_shapes if diagnosis.answer.next_step == COMPARE_SHAPES else None
        )
        display.warnings(fit.notices, diagnosis.answer)
    with panel:
        if result.analysis.method == AUTO:
            display.note(
                f"Of the shapes with one cutoff, a {fit.model.shape.full_name} fits best, so that is the "
                "model checked here. It need not be the description that the Threshold page gives."
            )
        display.note(
            "⚠ These checks take the marker as measured, ignoring the assay error." * study.sample.noisy
        )
    with plots:
        display.items(diagnosis.contents.lead)
    display.items(diagnosis.contents.main)
    if diagnosis.by_term:
        names = list(diagnosis.by_term)
        first = next(term.name for term in fit.terms if term.role == "marker")
        term = controls.select("Term to look at", "diagnostic_term", names, first, width=520)
        display.items(diagnosis.by_term[term or first])
    display.details(diagnosis.contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

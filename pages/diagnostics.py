"""The Diagnostics page: does the model fit?"""

from cutlens.api.results import Result
from cutlens.components.results.diagnostics.diagnosis import Diagnosis, diagnose
from cutlens.components.results.rows import COMPARE_SHAPES
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.results import model_choice, result_of
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.threshold import compare_shapes

_EXPLANATION = """
This page checks the model whose answer you saw last, with its settings and with any cutoff held where it was
shown. To see whether it **misses something**, a spline in the marker is added to it, in each arm, and
tested.

A residual is what the model failed to predict for one patient. If the model is right, residuals show no
pattern, so each smoother should be level.

The proportional-hazards test is Grambsch & Therneau's score test on the Kaplan–Meier time scale. Influence is
the usual one-step approximation to leaving out each patient. AIC is twice the number of parameters less twice
the log-likelihood.
"""


def _diagnosis(result: Result) -> Diagnosis | None:
    key = ("diagnosis", result.analysis.model_dump_json())
    return current().later(key, lambda _: diagnose(result.presenter))


def render() -> None:
    """Draw the Diagnostics page: the residuals and other checks of the model that was last shown."""
    workspace = current()
    top = heading("Does the model fit?")
    study = workspace.study()
    with top:
        method = model_choice(study, follows_a_glance=True)
    result, _ = result_of(study, method, by_group=False)
    diagnosis = _diagnosis(result) if result else None
    if result is None or diagnosis is None:
        display.waiting("Checking the fit…")
        return
    workspace.record(result)
    answer = diagnosis.answer
    display.answer(answer, compare_shapes if answer.next_step == COMPARE_SHAPES else None)
    display.warnings(result.fit.notices, answer)
    display.items(diagnosis.contents.lead)
    display.items(diagnosis.contents.main)
    if names := list(diagnosis.by_term):
        first = [*names, *diagnosis.marker_terms][-1]
        term = controls.select("Term to look at", "diagnostic_term", names, first, width=520)
        display.items(diagnosis.by_term[term or first])
    display.details(diagnosis.contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

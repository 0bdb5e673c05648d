"""The Measurement error page: does assay noise change the answer?"""

from dataclasses import replace
from typing import cast

import streamlit as st

from cutlens.api.registry import METHODS
from cutlens.components import words
from cutlens.components.results.corrected_cox.presenter import CorrectedPresenter
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.navigation import answer_place, beside_controls, heading, main
from cutlens.components.widgets.problems import answer_with_fixes, offer_demo
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.error_control import EXAMPLE_RELIABILITY, error_control, example_sd
from cutlens.components.widgets.settings.further_markers import further_noisy_markers
from cutlens.intake.study import Study

_EXPLANATION = """
Noise in a marker pulls its hazard ratio towards 1. This page fits a Cox model with the marker as a **straight
line** and undoes that pull. For a cutoff corrected for noise, set the error here and go to the Threshold
page.

**Regression calibration** and **SIMEX** are simple and approximate. The **corrected** and **conditional
scores** are equations whose solution is right in large studies, but with much noise they can have several
solutions (roots) or no usable one. The **augmented score** of Zhu & Huang adds a further equation and finds
the value that comes closest to solving them all, which is the bottom of the quadratic inference function
(**QIF**).

Unless you name one, the estimator is picked to suit the data: the corrected score when the error is mild, and
the augmented score when it is heavy. The augmented score is passed over if it drifts from the ordinary fit
even with no error, which means that the effect is not a straight line.

In the root plot and the QIF curve, the other terms of the model are refitted at each point. All methods
assume that the error adds to the true value and is unrelated to the outcome.
"""
_SUBSETS = {
    "all": "All",
    "first-row": "Those with the marker (first row)",
    "first-element": "The marker alone (first element)",
    "highest-order": "Orders 1 and the highest only",
}


def _settings() -> None:
    with st.expander("Model settings"):
        controls.select("Estimator", "estimator", {"auto": "Whichever suits the data", **words.ESTIMATORS})
        tails = {"normal": "Normal", "laplace": "Laplace (heavier tails)"}
        controls.select("Error distribution", "error_distribution", tails)
        controls.select("Order of the augmented score", "order", [2, 3, 4])
        controls.select("Its further equations", "subset", _SUBSETS)
        controls.resampling()
        controls.switch("Show the root plot's wide view, with any false roots", "wide_roots")


def _why_unsuited(study: Study) -> str:
    if study.sample.outcome.survey or study.is_continuous:
        what = "with weights or clusters" if study.sample.outcome.survey else "for a continuous outcome"
        return (
            f"There is no correction for assay error {what}. If you set it on the Explore page, that "
            "shows whose reading is too near a cutoff to be sure of their side."
        )
    if METHODS["corrected-cox"].suits(study):
        return ""
    return (
        "It needs a time to an event. For a yes/no outcome, set the assay error on the Threshold page, "
        "which then corrects the cutoff and its effect."
    )


def render() -> None:
    """Draw the Measurement error page: the marker's hazard ratio with and without the assay's noise."""
    workspace = current()
    heading("Does assay noise change the answer?")
    # Of the first marker alone, so that a further one which cannot be read leaves its control on the page.
    study = workspace.study()
    if reason := _why_unsuited(study):
        offer_demo(reason, "replicates")
        return
    lead, (panel, plots) = answer_place(), beside_controls()
    with panel:
        with st.container():  # so that its note, coming and going, does not fold what is below
            error_control(study, example=True)
        with st.container():
            if study.sample.error is None:
                # Typing the example's own value changes nothing, so it needs a way to be adopted.
                controls.button("This is my assay's error", error_sd=example_sd(study))
            else:
                further_noisy_markers()
        _settings()
    analysis, is_example = workspace.analysis("corrected-cox"), study.sample.error is None
    if is_example:
        analysis = analysis.model_copy(update={"error_sd": example_sd(study)})

    quick = workspace.quick(analysis)
    result = workspace.full(analysis) or quick
    key = ("estimators", analysis.model_dump_json())
    comparison = workspace.later(key, cast(CorrectedPresenter, quick.presenter).compare)
    if not is_example:
        workspace.record(result)
    answer = result.presenter.answer()
    with lead:
        if is_example:
            example = (
                f"Reliability {EXAMPLE_RELIABILITY} is only an example: set your assay's error on the left."
            )
            answer = replace(answer, caveats=(example, *answer.caveats))
        answer_with_fixes(result, answer)
        if result is quick and analysis.resamples != 0:
            display.note("These intervals come from a formula, until they have been checked by resampling.")

    shown = cast(CorrectedPresenter, result.presenter)
    contents = workspace.contents(result)
    with plots:
        wide = controls.chosen("wide_roots")
        display.items([shown.wide_root_plot(), *contents.lead[1:]] if wide else contents.lead, 280)
        if comparison:
            display.items(shown.comparison_items(comparison))
    display.details(contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

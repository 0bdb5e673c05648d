"""The Accuracy page: what value rules the condition in, or out?"""

import streamlit as st

from cutlens.api.registry import METHODS
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data.design import prevalence_box
from cutlens.components.widgets.navigation import answer_place, beside_controls, heading, main
from cutlens.components.widgets.problems import answer_with_fixes, offer_demo
from cutlens.components.widgets.results import grey_zone_section
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.accuracy import lock_choice, target_slider
from cutlens.components.widgets.settings.error_control import error_control
from cutlens.components.widgets.settings.further_markers import other_markers
from cutlens.components.widgets.settings.typed_cutoffs import (
    candidates_box,
    fixed_cutpoint,
    refuse_unread_candidates,
)
from cutlens.intake.study import Study
from cutlens.methods.diagnostic import MOST_MARKERS

_EXPLANATION = """
**Sensitivity** is the share of the cases that a test catches, and **specificity** the share of the others
that it clears. To rule a condition out, a cutoff must miss few cases; to rule it in, it must flag few of the
others. Set each target by what the mistake costs. The **AUC** is the chance that a case's reading looks worse
than another patient's.

A cutoff that just meets its target here was placed to do so, and falls short in the next patients more often
than not. The **assured** cutoff is far enough back to meet the target with 95% confidence, whatever the
marker's distribution. That holds for patients like these and the same assay: at another hospital, validate.

A result rules in or out **weakly** if it moves the odds less than five times, or leaves a chance above 10%
when negative, or under 50% when positive. It is **unproven** if it is not clear that it moves them at all.

The **single cutoff** is Youden's, which has the highest sum of sensitivity and specificity. What to expect of
it comes from finding it again in resamples, and trying it on the patients whom each left out.
"""
_DIRECTIONS = {"auto": "As the data suggest", "high": "High readings", "low": "Low readings"}


def _controls(study: Study) -> None:
    prevalence_box("Prevalence where you work (%)", placeholder="as in this study")
    error_control(study)
    with st.expander("Compare markers"):
        other_markers("Further markers", "compared_markers", max_selections=MOST_MARKERS - 1)
    with st.expander("Model settings"):
        controls.select("Which readings are positive", "positive_if", _DIRECTIONS)
        fixed_cutpoint()
        candidates_box("Candidate cutoffs")
        lock_choice()
        controls.resampling("1,000")


def render() -> None:
    """Draw the Accuracy page: the marker as a diagnostic test, at the targets on two sliders."""
    workspace = current()
    heading("What value rules the condition in, or out?")
    study = workspace.study()
    if not METHODS["diagnostic"].suits(study):
        other = (
            "a continuous one, use the Threshold"
            if study.is_continuous
            else "a time to an event, use the Decide"
        )
        offer_demo(f"It needs a yes/no outcome. For {other} page.", "asah")
        return
    if study.sample.outcome.survey:
        offer_demo(
            "It cannot allow for a survey's weights or clusters. Use the Threshold or Decide page.", "asah"
        )
        return
    for column, measure in zip(st.columns(2, gap="large"), ("sensitivity", "specificity"), strict=True):
        with column:
            target_slider(measure)
    lead, (panel, plots) = answer_place(), beside_controls()
    with panel:
        _controls(study)
    refuse_unread_candidates()
    result = workspace.at_once(workspace.analysis("diagnostic"))
    workspace.record(result)
    shown = result.presenter
    answer, contents = shown.answer(), workspace.contents(result)
    with lead:
        answer_with_fixes(result, answer)
    with plots:
        display.items(contents.lead, 260)
    display.items(contents.main)
    grey_zone_section(shown)
    display.details(contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

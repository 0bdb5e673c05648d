"""The Decide page: above what value should I act?"""

from functools import partial

import streamlit as st

from cutlens.api.analysis import Analysis
from cutlens.api.registry import METHODS
from cutlens.components.results.answer import Answer
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data.roles import outcome_liking
from cutlens.components.widgets.navigation import answer_place, beside_controls, heading, main
from cutlens.components.widgets.problems import answer_with_fixes, offer_demo
from cutlens.components.widgets.results import grey_zone_section
from cutlens.components.widgets.routes import page
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.decision import (
    decision_analysis,
    horizon_box,
    is_level_chosen,
    level_slider,
    target_choice,
)
from cutlens.components.widgets.settings.error_control import error_control
from cutlens.demo_data import DEFAULT_DEMO
from cutlens.intake.study import Study

_EXPLANATION = """
Most markers raise the risk gradually and have no natural cutoff. A decision still has one: the value at which
the risk, or the benefit of treatment, becomes **large enough to act on**. That level is a clinical judgement.
A risk of 20% says that you would act on five patients to reach one who would have the event; a benefit of 5
in 100 says that you would treat twenty to help one. Choose it for what the action costs, not for the picture.

The curve is a smooth one that assumes no cutoff, and describes the patients who have each reading, whatever
else goes with it. The cutoff's interval is where the curve's 95% band holds your level. With covariates, a
second, **standardised** curve shows the marker's own part.

**Net benefit** weighs the patients whom a policy reaches against the needless actions, at the price that the
level sets. A rule is worth using where its line is above its rivals': everyone, no one, and a model of any
covariates. Each fitted line is corrected for having been drawn and judged in the same patients.

A benefit is the treatment's doing only if the treatment was randomised.
"""


def _controls(study: Study, analysis: Analysis) -> None:
    target_choice(study)
    if analysis.horizon is not None:
        horizon_box(study, analysis.horizon)
    elif study.sample.treatment is not None:
        outcome_liking(place="decide-")
    error_control(study)
    with st.expander("Model settings"):
        curves = {"spline": "A flexible curve", "line": "A straight line, on the marker's scale"}
        controls.select("The marker's effect", "curve", curves)
        controls.resampling()


def _go_on(answer: Answer) -> None:
    """Take the answer's next step, with this decision as the analysis that it is about."""
    assert answer.next_step is not None
    current().choose_model("decision")
    st.switch_page(page(answer.next_step.route))


def render() -> None:
    """Draw the Decide page: the marker value at which the risk or benefit reaches the level to act on."""
    workspace = current()
    top = heading("Above what value should I act?")
    study = workspace.study()
    if not METHODS["decision"].suits(study):
        reason = "It weighs the risk of an event, and this outcome is continuous. Use the Threshold page."
        offer_demo(reason, DEFAULT_DEMO)
        return
    analysis = decision_analysis(study)
    with top, st.container(width=620):
        level_slider(study, analysis)
    lead, (panel, plots) = answer_place(), beside_controls()
    with panel:
        _controls(study, analysis)
    result = workspace.decision(analysis)
    # Merely passing by must not put a level that no one chose into the rule, or at the head of the report.
    workspace.record(result, leads=is_level_chosen(study))
    shown = result.presenter
    answer, contents = shown.answer(), shown.contents()
    with lead:
        answer_with_fixes(result, answer, partial(_go_on, answer))
    with plots:
        display.items(contents.lead, 260)
    grey_zone_section(shown)
    with st.container():
        display.items([*shown.harm_sheets(), *contents.main])
    display.details([*shown.own_checks(), *shown.group_sheets(), *contents.details], _EXPLANATION)


if __name__ == "__main__":
    main()

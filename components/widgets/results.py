"""The result of any method with the visitor's settings, and the parts of it that several pages draw."""

import streamlit as st

from cutlens.api.registry import METHODS, thresholds_for
from cutlens.api.results import Result
from cutlens.components.report.tried import groupings_caution
from cutlens.components.results.presenter import Presenter
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.decision import decision_analysis, with_horizon
from cutlens.components.widgets.settings.threshold import AUTO, chosen_method, threshold_analysis
from cutlens.components.widgets.settings.typed_cutoffs import refuse_unread_candidates
from cutlens.intake.study import Study
from cutlens.methods.base import Method
from cutlens.methods.support import SURVEY


def takes(method: Method, study: Study) -> bool:
    """Whether the `method` suits the study's outcome and arms, and any survey."""
    return method.suits(study) and not (study.sample.outcome.survey and SURVEY in method.support.refuses)


def suited_methods(study: Study) -> list[str]:
    """The names of the methods that suit the study and have what they need, the default first."""
    suited = [method for method in METHODS.values() if takes(method, study)]
    names = [method.name for method in suited if not method.support.lacking(current().settings, study)]
    default = "subgroup-test" if "subgroup-test" in names else chosen_method(study).name
    return sorted(names, key=lambda name: name != default)


def model_choice(study: Study, follows_a_glance: bool = False) -> str:
    """Draw the choice of analysis, and return its method: by default the one whose answer was last shown.

    One that was left at its starting values counts only if the page `follows_a_glance`.
    """
    workspace, suited = current(), suited_methods(study)
    if follows_a_glance and workspace.findings.glanced:
        workspace.choose_model(workspace.findings.glanced)
    method = workspace.findings.model if workspace.findings.model in suited else suited[0]
    workspace.findings.model = method  # a default is no new choice, so a rule that was chosen stays locked
    names = sorted(suited)
    st.selectbox(
        "Analysis",
        names,
        names.index(method),
        lambda name: f"Analysis: {METHODS[name].title}",
        label_visibility="collapsed",
        width=310,
        **controls.binding("model", method, workspace.choose_model),
    )
    return method


def result_of(
    study: Study, method: str, suggest_horizon: bool = True, by_group: bool = True
) -> tuple[Result | None, str]:
    """The result of `method` with the visitor's settings, or None until it is ready. Any groups that they
    have chosen are in it, unless it is not wanted `by_group`.

    With it comes the reason that the visitor's horizon could not be used, or else an empty string.
    """
    workspace, is_threshold = current(), method in (AUTO, *thresholds_for(study))
    if method not in ("decision", "corrected-cox"):
        refuse_unread_candidates()
    if method == "decision":
        analysis = decision_analysis(study)
    else:
        analysis = threshold_analysis(study, method) if is_threshold else workspace.analysis(method)
    analysis = workspace.grouped(analysis) if by_group else analysis
    at_once = {"decision": workspace.decision, "diagnostic": workspace.at_once}
    result = at_once[method](analysis) if method in at_once and not analysis.by else workspace.full(analysis)
    return with_horizon(result, suggest_horizon) if result and is_threshold else (result, "")


def note_groupings() -> None:
    """Say how many columns of groups the visitor has tried, if more than one."""
    display.caution(groupings_caution(list(current().findings.groupings)))


def grey_zone_section(shown: Presenter) -> None:
    """Draw what the assay error means for a patient; only an empty place if there is nothing to say."""
    with st.container():
        if said := shown.grey_zone_sentence():
            st.subheader("What the assay error means for a patient")
            display.text(said)
            display.items(shown.grey_zone_charts())

"""The settings of a hinge or step model, shared by the Threshold and Diagnostics pages."""

import streamlit as st

from cutlens.analysis import Analysis, thresholds_for
from cutlens.components.widgets import controls
from cutlens.components.widgets.session import current
from cutlens.intake.study import Study
from cutlens.methods.threshold import Threshold


def cutpoint_settings() -> None:
    controls.number(
        "Cutoff fixed in advance",
        "cutpoint",
        placeholder="none: search for it",
        format="%g",
        help="In the data's own units. Only for a value chosen before seeing these data.",
    )
    controls.number(
        "Least share of patients on each side",
        "min_share",
        0.0,
        0.5,
        step=0.01,
        placeholder="0.05 for a hinge, otherwise 0.1",
    )


def _shape_settings(method: Threshold) -> None:
    if "interval" in method.settings:
        kinds = {"profile": "Profile likelihood", "wald": "Wald", "bootstrap": "Bootstrap"}
        controls.select("Interval for the cutoff", "interval", kinds)
    if "segmented" in method.settings:
        controls.switch("Allow a slope below the cutoff too (segmented)", "segmented")
    label, names = "Further markers, each with its own cutoff", current().table().names
    if "other_markers" in method.settings and controls.several(label, "other_markers", names):
        controls.switch("Combine the markers into a single index", "single_index")


def threshold_settings(study: Study) -> None:
    """The choice of shape, if the study allows several, and the model's settings."""
    methods = thresholds_for(study)
    if len(methods) > 1:
        labels = {name: method.shape.button for name, method in methods.items()}
        help_text = " ".join(method.shape.explained for method in methods.values())
        controls.segments("Shape", "shape", labels, label_visibility="collapsed", help=help_text)
    with st.popover("Model settings"), st.container(width=380):
        cutpoint_settings()
        _shape_settings(chosen_threshold(study))
        if not isinstance(controls.chosen("interactions"), dict):
            controls.several(
                "Covariates that change the marker's effect", "interactions", controls.chosen("covariates")
            )
        controls.switch("Robust standard errors", "robust")
        controls.resampling()


def chosen_threshold(study: Study) -> Threshold:
    """The method of the shape chosen, or else the first that suits the study."""
    methods = thresholds_for(study)
    return methods.get(controls.chosen("shape")) or next(iter(methods.values()))


def threshold_analysis(study: Study, method: str | None = None) -> Analysis:
    """By default, of the shape chosen."""
    return current().analysis(method or chosen_threshold(study).name)

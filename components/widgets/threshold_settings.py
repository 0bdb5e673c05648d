"""The settings of a hinge or step model, shared by the Threshold and Diagnostics pages."""

import streamlit as st

from cutlens.analysis import Analysis
from cutlens.components.widgets import controls
from cutlens.components.widgets.workspace import current, without_error
from cutlens.intake.study import Study

_SHAPES = {"hinge": "Hinge: a bend", "step": "Step: a jump"}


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


def _hinge_settings() -> None:
    controls.select(
        "Interval for the cutoff",
        "interval",
        {"profile": "Profile likelihood", "wald": "Wald", "bootstrap": "Bootstrap"},
    )
    controls.switch("Allow a slope below the cutoff too (segmented)", "segmented")
    if controls.several(
        "Further markers, each with its own cutoff", "other_markers", current().table().names
    ):
        controls.switch("Combine the markers into a single index", "single_index")


def threshold_settings(study: Study) -> None:
    if study.survival:
        help_text = (
            "A hinge has no effect up to the cutoff and a growing one above it. A step makes two groups."
        )
        controls.segments("Shape", "shape", _SHAPES, label_visibility="collapsed", help=help_text)
    with st.popover("Model settings"), st.container(width=380):
        cutpoint_settings()
        if threshold_shape(study) == "hinge":
            _hinge_settings()
        if not isinstance(controls.chosen("interactions"), dict):
            controls.several(
                "Covariates that change the marker's effect", "interactions", controls.chosen("covariates")
            )
        controls.switch("Robust standard errors", "robust")
        controls.resampling()


def threshold_shape(study: Study) -> str:
    return controls.chosen("shape", "hinge") if study.survival else "step"


def threshold_analysis(study: Study, shape: str | None = None) -> Analysis:
    """A step for a yes/no outcome has no correction for error; the pages that use this say so."""
    analysis = current().analysis(shape or threshold_shape(study))
    return analysis if study.survival else without_error(analysis)

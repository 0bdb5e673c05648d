"""The choice of shape and its settings, on the Threshold page. The checks and the report follow it."""

import streamlit as st

from cutlens.api.analysis import Analysis
from cutlens.api.registry import METHODS, thresholds_for
from cutlens.components import words
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.routes import page
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.further_markers import interactions, other_markers
from cutlens.components.widgets.settings.typed_cutoffs import candidates_box, fixed_cutpoint
from cutlens.intake.study import Study
from cutlens.methods.base import Method
from cutlens.methods.support import Support
from cutlens.methods.threshold import Threshold
from cutlens.stats.shapes.base import Shape
from cutlens.stats.shapes.step import STEP

AUTO = "auto"
_CANDIDATES_HELP = (
    "Values from a guideline or a paper, chosen before you saw these data, in the data's own units."
)
_AUTO_EXPLAINED = "Auto compares all the shapes, and names the one that describes the data best."


def search_range(default: float) -> None:
    """Draw the slider for the least share on each side of a searched cutoff. `default` is the method's."""
    least = round(100 * controls.chosen("min_share", default))
    bound = controls.binding("search-range", least, lambda new: current().change(min_share=new / 100))
    help_text = "Every value is tried that leaves at least this share of the patients on each side."
    st.slider("Cutoffs searched: least % on each side", min(least, 1), 49, least, help=help_text, **bound)


def _shapes(study: Study) -> dict[str, Shape]:
    return {shape.full_name: shape for method in thresholds_for(study).values() for shape in method.shapes}


def _model_settings(study: Study, support: Support) -> None:
    offered = [name for name in support.settings if support.offers(name, current().settings, study)]
    if "interval" in offered and not controls.chosen("candidates"):
        kinds = {"profile": "Profile likelihood", "wald": "Wald", "bootstrap": "Bootstrap"}
        controls.select("Interval for the cutoff", "interval", kinds)
    if "segmented" in offered:
        controls.switch("Allow a slope on the level side too (segmented)", "segmented")
    markers = [study.settings.marker]
    if "other_markers" in offered and (others := other_markers("Further markers, each with its own cutoff")):
        is_index = controls.switch("Combine the markers into a single index", "single_index")
        markers += [] if is_index else others
    if "interactions" in offered:
        interactions(markers)
    if "robust" in offered:
        controls.switch("Robust standard errors", "robust")
    if len(offered) < len(support.settings):
        display.note("Settings that cannot be combined with an assay error are hidden.")


def shape_choice(study: Study) -> None:
    """Draw the choice of shape: a button for Auto, and one for each shape."""
    shapes = _shapes(study)
    labels = {AUTO: "Auto"} | {key: shape.button for key, shape in shapes.items()}
    help_text = " ".join([_AUTO_EXPLAINED, *(shape.explained for shape in shapes.values())])
    controls.segments("Shape", "shape", labels, label_visibility="collapsed", help=help_text, wrap=True)


def own_candidates(study: Study) -> None:
    """Draw the box for the user's own candidate cutoffs."""
    method = chosen_method(study)

    def make_way() -> None:
        current().change(min_share=None)
        if "candidates" not in method.support.settings:
            current().change(shape=STEP.full_name)

    candidates_box("Your own candidate cutoffs (optional)", make_way, _CANDIDATES_HELP)


def threshold_settings(study: Study) -> None:
    """Draw the settings of the shape chosen, folded away where opening them covers nothing."""
    method = chosen_method(study)
    with st.expander("Model settings"):
        with st.container():
            if not threshold_analysis(study).candidates or controls.chosen("min_share") is not None:
                search_range(method.shape.min_share if isinstance(method, Threshold) else STEP.min_share)
        fixed_cutpoint()
        _model_settings(study, method.support)
        controls.resampling()


def compare_shapes() -> None:
    """Go to the Threshold page, set to Auto."""
    current().choose_model(AUTO)
    st.switch_page(page("threshold"))


def note_unused_cutoffs(study: Study) -> None:
    """Say so if the visitor has typed a cutoff, or candidates, that the analysis on show does not take."""
    fixed, analysis = controls.chosen("cutpoint"), threshold_analysis(study)
    if fixed is not None and analysis.cutpoint is None:
        display.note(
            f"⚠ The cutoff fixed in advance, {words.exact(fixed)}, is not used here. Choose Step or "
            "a hinge to test it."
        )
    if controls.chosen("candidates") and not analysis.candidates:
        remedy = "Choose Step or a hinge to compare them."
        if analysis.cutpoint is not None:
            remedy = "Clear the cutoff fixed in advance, under Model settings, to compare them."
        display.note(f"⚠ Your candidate cutoffs are not used here. {remedy}")


def chosen_method(study: Study) -> Method:
    """The method that fits the shape chosen; Auto by default."""
    shape = _shapes(study).get(controls.chosen("shape"))
    return METHODS[shape.name if shape else AUTO]


def threshold_analysis(study: Study, method: str | None = None) -> Analysis:
    """The settings for a threshold `method`, by default that of the shape chosen.

    A hinge's side is its button's, or else the one last shown. There is no horizon: `with_horizon`
    adds that to the result, so that changing it repeats no search.
    """
    analysis = current().analysis(method or chosen_method(study).name)
    shape = _shapes(study).get(controls.chosen("shape"))
    direction = current().findings.sides.get(analysis.method, "above")
    if shape and shape.name == analysis.method:
        direction = shape.direction
    # The subgroup test takes a fixed cutoff and candidates together; here the fixed one rules.
    candidates = analysis.candidates if analysis.cutpoint is None else ()
    return analysis.model_copy(update={"direction": direction, "horizon": None, "candidates": candidates})

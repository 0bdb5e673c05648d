"""The one control for the marker's measurement error, shared by every page."""

import math
from dataclasses import asdict

import streamlit as st

from cutlens.components import words
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current
from cutlens.intake.study import Study
from cutlens.stats.measurement_error.model import equivalents, sd_from
from cutlens.stats.measurement_error.views import LOWEST_RELIABILITY

EXAMPLE_RELIABILITY = 0.8
_STARTING_CV = 10.0  # percent
_KINDS = {
    "none": "None",
    "reliability": "Reliability",
    "sd": "SD",
    "variance": "Variance",
    "cv_percent": "Assay CV%",
    "replicates": "Repeat measurements",
}
_HELP = (
    "**Reliability** is the share of the marker's variance that is real; 1 is no noise. **SD** and "
    "**variance** are of the error, on the scale "
    "analysed. **CV%** is the assay's coefficient of variation; choosing it puts the marker on the log "
    "scale. With **repeat measurements** the error is estimated from further columns of the same marker."
)


def _variance(study: Study) -> float:
    return float(study.sample.marker.var(ddof=1))


def example_sd(study: Study) -> float:
    """The error SD that gives this marker the `EXAMPLE_RELIABILITY`, on the scale analysed."""
    return sd_from("reliability", EXAMPLE_RELIABILITY, _variance(study))


def summary(study: Study, sd: float) -> str:
    """An error `sd` in its equivalent terms, as text: SD, variance, reliability and, on the log scale, CV."""
    same = equivalents(sd, _variance(study))
    cv = f", or CV {words.number(same.cv_percent, 2)}%" if study.logged else ""
    reliability = (
        f"reliability {same.reliability:.2f}"
        if same.reliability > 0
        else "more than the marker's whole variance"
    )
    return (
        f"SD {words.number(sd)}, or variance {words.number(same.variance)}, or {reliability}{cv}, for "
        f"{study.label_on_scale}."
    )


def _kind(study: Study, sd: float | None) -> str:
    settings, kind = study.settings, current().view.error_kind
    if settings.error_sd is None and (settings.replicates or kind == "replicates"):
        return "replicates"
    if kind and kind not in ("none", "replicates") and sd is not None:
        return kind
    return "reliability" if sd else "none"


def _amount(study: Study, kind: str, sd: float) -> None:
    variance = _variance(study)
    value = float(f"{asdict(equivalents(sd, variance))[kind]:.4g}")
    widest = asdict(equivalents(sd_from("reliability", LOWEST_RELIABILITY, variance), variance))[kind]
    step = 0.01 if kind == "reliability" else 10.0 ** math.floor(math.log10(widest / 30))
    ends = (LOWEST_RELIABILITY, 1.0) if kind == "reliability" else (0.0, math.floor(widest / step) * step)

    def store(new: float) -> None:
        current().change(error_sd=sd_from(kind, new, variance), error_kind=kind)

    near = min(max(value, ends[0]), ends[1])
    style = f"%.{max(0, -round(math.log10(step)))}f"
    bound = controls.binding(f"error-slider-{kind}", near, store)
    st.slider(_KINDS[kind], ends[0], ends[1], near, step, style, **bound)
    limits = (min(0.0, value), 1.0) if kind == "reliability" else (0.0, max(1e9, value))
    bound = controls.binding(f"error-exact-{kind}", value, store)
    st.number_input("Exact value", *limits, value, step, "%.4g", **bound)


def error_control(study: Study, example: bool = False) -> None:
    """Draw the control for the assay error: the terms in which it is given, and its size.

    With `example`, and no error stated yet, it shows the illustrative one without adopting it.
    """
    workspace, error = current(), study.sample.error
    sd = error.sd if error else example_sd(study) if example else None
    kind = _kind(study, sd)

    def change_kind(new: str) -> None:
        if new == "cv_percent" and not study.logged:
            # A CV is an error in proportion to the value, which is a steady one on the log scale.
            stated_cv = sd_from(new, _STARTING_CV, _variance(study))
            workspace.change(transform="log", error_kind=new, error_sd=stated_cv)
            return
        stated = None if new == "replicates" else sd or example_sd(study)
        if new == "none":
            stated = 0.0 if study.settings.replicates or example else None
        workspace.change(error_kind=new, error_sd=stated)

    kinds = [name for name in _KINDS if name != "cv_percent" or study.logged or study.measured.min() > 0]
    with st.container():
        label, bound = "Assay error given as", controls.binding("error-kind", kind, change_kind)
        st.selectbox(label, kinds, kinds.index(kind), _KINDS.__getitem__, help=_HELP, **bound)
        if kind == "replicates":
            others = [name for name in workspace.table().names if name != study.settings.marker]
            controls.several("Further columns of the same marker", "replicates", others, place="error-")
        elif kind != "none":
            _amount(study, kind, sd or 0.0)
    averaged = (
        " The marker is each patient's mean of the repeat measurements." if study.settings.replicates else ""
    )
    if sd and kind != "none":
        display.note(
            f"The same error in other terms: {summary(study, sd)}{averaged}"
            + (" Choose SD or reliability to try other sizes." if kind == "replicates" else "")
        )


def error_popover(study: Study) -> None:
    """Draw `error_control` in a pop-up, whose button states the error in use."""
    error = study.sample.error
    label = f"reliability {study.sample.reliabilities[0]:.2f}" if error and error.sd else "not given"
    if error and error.sd and current().view.error_kind == "cv_percent":
        label = f"CV {words.number(equivalents(error.sd, _variance(study)).cv_percent, 2)}%"
    with st.popover(f"Assay error: {label}", key="error-popover"), st.container(width=360):
        error_control(study)

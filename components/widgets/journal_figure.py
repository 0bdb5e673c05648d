"""The groups' curves alone, at a journal's width and with the visitor's own labels."""

from dataclasses import replace
from functools import partial

import streamlit as st

from cutlens.api.results import Result
from cutlens.components.charts.chart import Chart
from cutlens.components.charts.static import FORMATS, to_image
from cutlens.components.report.exports import file_stem
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current

_WIDTHS = {85: "One column (85 mm)", 114: "A column and a half (114 mm)", 174: "Two columns (174 mm)"}
_PREVIEW = 4.8  # pixels to the millimetre


def _label(title: str, usual: str) -> str:
    """Draw a box for a label, and return what the visitor has typed in place of the `usual` words."""
    labels = controls.chosen("figure_labels", {})
    bound = controls.binding(
        f"figure-label-{usual}",
        labels.get(usual, usual),
        lambda new: current().change(figure_labels=controls.chosen("figure_labels", {}) | {usual: new}),
    )
    return st.text_input(title, labels.get(usual, usual), 80, **bound).strip() or usual


def _relabelled(chart: Chart) -> Chart:
    x, y = (
        replace(chart.x, title=_label("Time axis", chart.x.title)),
        replace(chart.y, title=_label("Vertical axis", chart.y.title)),
    )
    names = {row.name: _label(f"Group {k}", row.name) for k, row in enumerate(chart.at_risk, 1)}
    series = [replace(curve, name=names.get(curve.name, curve.name)) for curve in chart.series]
    if not controls.switch("Show the 95% bands", "figure_bands"):
        series = [replace(curve, lower=None, upper=None) for curve in series]
    return replace(
        chart, x=x, y=y, series=series, at_risk=[replace(row, name=names[row.name]) for row in chart.at_risk]
    )


def journal_figure(result: Result) -> None:
    """Draw the groups' curves as a journal figure, with its controls and downloads.

    Nothing is drawn for a yes/no outcome, which has no curves.
    """
    key = ("curves", result.analysis.model_dump_json())
    charts = {chart.title: chart for chart in current().now(key, result.presenter.course_charts)}
    if not charts:
        return
    st.subheader(
        "The Kaplan–Meier figure alone, for a journal"
        if not result.analysis.competing_states
        else "The incidence figure alone, for a journal"
    )
    form, preview = st.columns([1, 2], gap="large")
    with form:
        title = (
            controls.select("Figure", "figure_title", list(charts), next(iter(charts)))
            if len(charts) > 1
            else None
        )
        chart = _relabelled(charts[title or next(iter(charts))])
        width = controls.select("Width", "figure_width", _WIDTHS, next(iter(_WIDTHS)))
    with preview:
        picture = current().now(("preview", *key, str(chart), width), partial(to_image, chart, "png", width))
        st.image(picture, width=round(_PREVIEW * width))
        with st.container(horizontal=True):
            for kind, mime in FORMATS.items():
                name = f"{file_stem(chart.title)}.{kind}"
                display.download(
                    f"Figure as {kind.upper()}", partial(to_image, chart, kind, width), name, mime
                )
        display.note(result.presenter.rule_note)

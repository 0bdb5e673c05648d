"""Any figure of the report alone, at a journal's width and with the visitor's own labels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from cutlens.components.charts.chart import Chart
from cutlens.components.charts.static import FORMATS, to_image
from cutlens.components.report.exports import bundle, file_stem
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
    legend = chart.with_visible_legend()
    names = [part.name for parts in (legend.series, legend.rules, legend.spans) for part in parts]
    boxes = {name: f"Legend {k}" for k, name in enumerate(dict.fromkeys(filter(None, names)), 1)}
    boxes = {chart.x.title: "Horizontal axis", chart.y.title: "Vertical axis"} | boxes
    typed = {usual: _label(title, usual) for usual, title in boxes.items() if usual}
    chart = chart.reworded(lambda text: typed.get(text, text))
    if chart.at_risk and not controls.switch("Show the 95% bands", "figure_bands"):
        return replace(chart, series=[replace(curve, lower=None, upper=None) for curve in chart.series])
    return chart


def journal_figure(figures: Sequence[Chart]) -> None:
    """Draw one of the report's `figures` for a journal, with its controls and downloads."""
    charts = {chart.title: chart for chart in figures}
    if not charts:
        display.note("The sections that are ticked have no figure.")
        return
    # The groups' curves over time are the figure that journals ask for most.
    usual = max(figures, key=lambda chart: bool(chart.at_risk)).title
    chosen = controls.chosen("figure_title")
    form, preview = st.columns([1, 2], gap="large")
    with form:
        title = chosen if chosen in charts else usual
        bound = controls.bind("figure_title", title)
        st.selectbox("Figure", list(charts), list(charts).index(title), **bound)
        width = controls.select("Width", "figure_width", _WIDTHS, next(iter(_WIDTHS)))
        chart = _relabelled(charts[title])
    with preview:
        st.image(to_image(chart, "png", width), width=round(_PREVIEW * width))
        display.note(chart.caption)
        with st.container(horizontal=True):
            for kind, mime in FORMATS.items():
                name = f"{file_stem(chart.title)}.{kind}"
                display.download(
                    f"Figure as {kind.upper()}", partial(to_image, chart, kind, width), name, mime
                )
        display.download(
            "Every figure at this width",
            partial(bundle, figures, width),
            "cutlens-figures.zip",
            "application/zip",
            help="As SVG and PNG, with their usual labels.",
        )

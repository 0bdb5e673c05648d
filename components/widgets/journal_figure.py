"""Any figure of the report alone, at a journal's width and with the visitor's own labels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from cutlens.components.charts.chart import Chart
from cutlens.components.charts.static import FORMATS, to_image
from cutlens.components.report.exhibits import content_of, unnumbered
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
    names = dict.fromkeys(chart.with_visible_legend().legend_names)
    boxes = {name: f"Legend {k}" for k, name in enumerate(names, 1)}
    boxes = {chart.x.title: "Horizontal axis", chart.y.title: "Vertical axis"} | boxes
    typed = {usual: _label(title, usual) for usual, title in boxes.items() if usual}
    chart = chart.reworded(lambda text: typed.get(text, text))
    if chart.at_risk and controls.switch("Hide the 95% bands", "figure_hides_bands"):
        return replace(chart, series=[replace(curve, lower=None, upper=None) for curve in chart.series])
    return chart


def journal_figure(figures: Sequence[tuple[str, Chart]], usual: Chart | None) -> None:
    """Draw one of the report's `figures` for a journal, with its controls and downloads.

    Each comes with the heading that it stands under. The `usual` one is shown until another is chosen.
    """
    # Without their numbers, which change with the sections that are ticked.
    charts = {f"{unnumbered(chart).title} ({heading})": chart for heading, chart in figures}
    if not charts:
        display.note("The sections that are ticked have no figure.")
        return
    wanted = usual and content_of(replace(usual, caption=""))
    likeliest = max(
        charts, key=lambda title: content_of(replace(unnumbered(charts[title]), caption="")) == wanted
    )
    title = controls.chosen("figure_title")
    title = title if title in charts else likeliest
    st.selectbox("Figure", list(charts), list(charts).index(title), **controls.bind("figure_title", title))
    form, preview = st.columns([1, 2], gap="large")
    with form:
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
            partial(bundle, [figure for _, figure in figures], width),
            "cutlens-figures.zip",
            "application/zip",
            help="As SVG and PNG, with their usual labels.",
        )

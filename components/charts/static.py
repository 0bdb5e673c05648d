"""A Chart as a picture of an exact width, drawn without a browser."""

import io
import math
import textwrap
import threading
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MatplotlibAxis
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cutlens.components.charts.chart import FAINTEST, PALETTE, Axis, Chart, Series, Shading, within
from cutlens.components.charts.fonts import fonts_for
from cutlens.components.spelling import shown_width, without_controls

_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
_SYMBOLS = {"circle": ("o", 5.5), "open": ("o", 6.5), "cross": ("X", 7), "tick": ("|", 5), "dot": (".", 3)}
FORMATS = {"png": "image/png", "tiff": "image/tiff", "pdf": "application/pdf", "svg": "image/svg+xml"}
# Without dates or names of programs, so that the same chart gives the same file.
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"dpi": 400, "metadata": {"Software": None}},
    "tiff": {"dpi": 600, "pil_kwargs": {"compression": "tiff_lzw"}},
    "pdf": {"metadata": dict.fromkeys(("CreationDate", "Creator", "Producer"))},
    "svg": {"metadata": dict.fromkeys(("Date", "Creator", "Format", "Type"))},
}
# Text stays text in an SVG or a PDF, and a user's dollar signs are not TeX.
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cutlens",
    "text.parse_math": False,
    "font.size": 8,
}
_ASPECT = 0.5
_TICK_ROOM = 15  # millimetres for a number on the horizontal axis
_ROW_NAMES = 0.36  # of the width: the most that the labels of the vertical axis may take
_INCH, _TALLEST, _FURNITURE, _LINE = 25.4, 75, 18, 3.7  # millimetres; furniture is the legend and the axis
_LETTER, _KEY = 1.7, 12  # millimetres: a letter's width, and that of a legend's line with its gaps
NO_FONT = "The boxes are letters that no installed font has. Install one, such as Noto Sans, and restart."
_LOCK = threading.Lock()  # Matplotlib's settings are shared by all visitors


def _wrapped(text: str, room: float) -> str:
    """The `text` in lines that fit about so many millimetres."""
    letters = max(round(room / _LETTER * len(text) / max(shown_width(text), 1)), 6)
    has_no_spaces = shown_width(text) > len(text)  # as Chinese has none between its words
    return textwrap.fill(text, letters, break_long_words=has_no_spaces, break_on_hyphens=False)


def _draw(axes: Axes, series: Series, chart: Chart) -> None:
    x, y, colour = within(series.x, chart.x_limits), within(series.y, chart.y_limits), PALETTE[series.colour]
    # Matplotlib leaves a label that starts with an underscore out of the legend.
    label, steps = f" {series.name}" if series.name else None, series.kind == "steps"
    if series.lower is not None and series.upper is not None:
        limits = chart.x_limits if series.kind == "ranges" else chart.y_limits
        lower, upper = within(series.lower, limits), within(series.upper, limits)
        if series.kind in ("line", "steps"):
            axes.fill_between(
                x, lower, upper, step="post" if steps else None, color=colour, alpha=0.16, linewidth=0
            )
        elif series.kind == "ranges":
            axes.hlines(y, lower, upper, color=colour)
        else:
            axes.vlines(x, lower, upper, color=colour)
    if series.kind == "bars":
        axes.bar(x, y, series.widths, series.base, color=colour, alpha=0.75, label=label)
    elif series.kind in ("line", "steps"):
        axes.plot(
            x,
            y,
            _DASHES[series.dash],
            color=colour,
            linewidth=0.7 * series.width,
            drawstyle="steps-post" if steps else "default",
            label=label,
        )
    else:
        symbol, size = _SYMBOLS[series.symbol]
        face = "none" if series.symbol == "open" else colour
        axes.plot(
            x,
            y,
            symbol,
            color=colour,
            markersize=size,
            markerfacecolor=face,
            alpha=0.5 if series.symbol == "dot" else 1,
            label=label,
        )


def _shade(axes: Axes, shading: Shading) -> None:
    ends = [to_rgba(PALETTE["estimate"], opacity) for opacity in (FAINTEST, 1)]
    colours = LinearSegmentedColormap.from_list("shading", ends)
    mesh = axes.pcolormesh(shading.x, shading.y, shading.values, cmap=colours, shading="nearest")
    mesh.set_clim(*shading.limits)
    axes.figure.colorbar(mesh, label=shading.title)


def _risk_table(axes: Axes, chart: Chart) -> None:
    """Draw the numbers at risk in `axes` of their own, one unit a line, each row under its group's name."""
    axes.set(xlim=chart.x_limits, ylim=(1 + 2 * len(chart.at_risk), 0))
    axes.set_axis_off()
    from_left: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "top", "in_layout": False}
    axes.text(0, 0, "Number at risk", fontweight="bold", **from_left)
    for k, row in enumerate(chart.at_risk):
        axes.text(0, 1 + 2 * k, row.name, color=PALETTE[row.colour], **from_left)
        for x, count in zip(chart.x.ticks or {}, row.counts, strict=True):
            axes.text(x, 2 + 2 * k, str(count), ha="center", va="top")


def _label(axis: MatplotlibAxis, spec: Axis, title_room: float, tick_room: float) -> None:
    axis.set_label_text(_wrapped(spec.title, title_room))
    if spec.ticks:
        labels = [_wrapped(label, tick_room) for label in spec.ticks.values()]
        axis.set_ticks(list(spec.ticks), labels)
    elif spec.percent:
        axis.set_major_formatter(PercentFormatter(1, decimals=0))


def _legend_layout(chart: Chart, width: float) -> tuple[int, int]:
    """As many columns of the legend as fit the `width`, and the lines that it then takes."""
    lengths = [_LETTER * shown_width(name) for name in chart.legend_names]
    columns = int(np.clip(width // (_KEY + max(lengths, default=0)), 1, 4))
    lines = sum(math.ceil(length / (width - _KEY)) for length in lengths)
    return columns, math.ceil(lines / columns)


def _figure(chart: Chart, width: float) -> Figure:
    """The chart as a Matplotlib figure, exactly `width` millimetres wide."""
    chart = chart.with_visible_legend()
    columns, legend_lines = _legend_layout(chart, width)
    row_names = [_wrapped(label, _ROW_NAMES * width) for label in (chart.y.ticks or {}).values()]
    tallest_name = max((name.count("\n") + 1 for name in row_names), default=0)
    plot = max(min(_ASPECT * width, _TALLEST), _LINE * tallest_name * len(row_names))
    height = plot + _FURNITURE + _LINE * max(legend_lines - 1, 0)
    table = _LINE * (1 + 2 * len(chart.at_risk)) * bool(chart.at_risk)
    figure = Figure(figsize=(width / _INCH, (height + table) / _INCH), layout="constrained")
    if chart.at_risk:
        axes, under = figure.subplots(2, height_ratios=[plot, table])
        _risk_table(under, chart)
    else:
        axes = figure.subplots()
    if chart.shading:
        _shade(axes, chart.shading)
    for series in chart.series:
        _draw(axes, series, chart)
    for rule in chart.rules:
        line = axes.axvline if rule.axis == "x" else axes.axhline
        line(
            rule.value,
            color=PALETTE[rule.colour],
            linestyle=_DASHES[rule.dash],
            linewidth=1.1,
            label=f" {rule.name}" if rule.name else None,
        )
    for span in chart.spans:
        lower, upper = np.clip([span.lower, span.upper], *chart.x_limits)
        axes.axvspan(
            lower,
            upper,
            color=PALETTE[span.colour],
            alpha=0.13,
            linewidth=0,
            label=f" {span.name}" if span.name else None,
        )
    across = width - 12 - _LETTER * max(map(shown_width, "\n".join(row_names).split("\n")))
    _label(axes.xaxis, chart.x, across, 0.85 * across / len(chart.x.ticks or [0]))
    if not chart.x.ticks:
        axes.locator_params("x", nbins=max(round(across / _TICK_ROOM), 3))
    _label(axes.yaxis, chart.y, plot, _ROW_NAMES * width)
    axes.set(xlim=chart.x_limits, ylim=chart.y_limits)
    axes.spines[["top", "right"]].set_visible(False)
    handles, labels = axes.get_legend_handles_labels()
    if labels:
        labels = [_wrapped(label, width - _KEY) for label in labels]
        placing: dict[str, Any] = {"loc": "outside upper center", "handletextpad": 0.3, "borderaxespad": 0}
        figure.legend(handles, labels, ncols=columns, frameon=False, **placing)
    return figure


def to_image(chart: Chart, kind: str, width: float = 132) -> bytes:
    """The chart as an image file of `kind`, one of the `FORMATS`, that is `width` millimetres wide.

    If no installed font has some of its letters, the picture says so.
    """
    buffer, chart = io.BytesIO(), chart.reworded(without_controls)
    with _LOCK:
        fonts = fonts_for(chart.drawn_texts)
        # A system's font may be of a kind that a PDF can hold only as outlines.
        style: Any = {"font.family": fonts.families, "pdf.fonttype": 3 if fonts.are_borrowed else 42}
        with rc_context(_STYLE | style), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            figure = _figure(chart, width)
            if fonts.lacking and kind != "svg":  # whose text is drawn by the program that shows it
                figure.supxlabel(_wrapped(NO_FONT, width), fontsize=7, color=PALETTE["warning"])
            figure.savefig(buffer, format=kind, **_SAVING[kind])
    return buffer.getvalue()

"""A Chart as a picture of an exact width, drawn without a browser."""

import io
import textwrap
import threading
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cutlens.components.charts.chart import FAINTEST, PALETTE, Chart, Series, Shading, within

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
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "font.size": 8,
}
_ASPECT = 0.5
_INCH, _TALLEST, _FURNITURE, _LINE = 25.4, 75, 18, 3.7  # millimetres; furniture is the legend and the axis
_LOCK = threading.Lock()  # Matplotlib's settings are shared by all visitors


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


def _figure(chart: Chart, width: float) -> Figure:
    """The chart as a Matplotlib figure, exactly `width` millimetres wide."""
    chart = chart.with_visible_legend()
    height = min(_ASPECT * width, _TALLEST) + _FURNITURE
    table = _LINE * (1 + 2 * len(chart.at_risk)) * bool(chart.at_risk)
    figure = Figure(figsize=(width / _INCH, (height + table) / _INCH), layout="constrained")
    if chart.at_risk:
        axes, under = figure.subplots(2, height_ratios=[height - _FURNITURE, table])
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
    for axis, spec in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        axis.set_label_text(
            textwrap.fill(spec.title, round(width / 2) if axis is axes.xaxis else round(height / 2.3))
        )
        if spec.ticks:
            axis.set_ticks(list(spec.ticks), list(spec.ticks.values()))
        elif spec.percent:
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlim=chart.x_limits, ylim=chart.y_limits)
    axes.spines[["top", "right"]].set_visible(False)
    if labels := axes.get_legend_handles_labels()[1]:
        # As many columns as fit, at about 1.6 mm a letter and 12 for a line and its gaps.
        columns = int(np.clip(width // (12 + 1.6 * max(map(len, labels))), 1, 4))
        figure.legend(
            loc="outside upper center", ncols=columns, frameon=False, handletextpad=0.3, borderaxespad=0
        )
    return figure


def to_image(chart: Chart, kind: str, width: float = 132) -> bytes:
    """The chart as an image file of `kind`, one of the `FORMATS`, that is `width` millimetres wide."""
    buffer = io.BytesIO()
    with (
        _LOCK,
        rc_context(_STYLE),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        _figure(chart, width).savefig(buffer, format=kind, **_SAVING[kind])
    return buffer.getvalue()

"""A Chart as an SVG or PNG, drawn without a browser."""

import io
import textwrap
import threading
import warnings
from typing import Literal

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cutlens.components.figures.chart import FAINTEST, PALETTE, Chart, Series, Shading, within

_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
_SYMBOLS = {"circle": ("o", 5.5), "open": ("o", 6.5), "cross": ("X", 7), "tick": ("|", 5), "dot": (".", 3)}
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
        axes.bar(x, y, series.width, series.base, color=colour, alpha=0.75, label=label)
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


def _figure(chart: Chart) -> Figure:
    figure = Figure(figsize=(5.2, 3.1))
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
        axis.set_label_text(textwrap.fill(spec.title, 70 if axis is axes.xaxis else 38))
        if spec.ticks:
            axis.set_ticks(list(spec.ticks), list(spec.ticks.values()))
        elif spec.percent:
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlim=chart.x_limits, ylim=chart.y_limits)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2,
            frameon=False,
            borderaxespad=0.2,
            handletextpad=0.3,
        )
    if chart.at_risk:
        axes.text(0, -0.25, "Number at risk", transform=axes.transAxes)
    for k, row in enumerate(chart.at_risk):
        for x, count in zip(chart.x.ticks or {}, row.counts, strict=True):
            place = axes.get_xaxis_transform()
            axes.text(
                x, -0.32 - 0.07 * k, str(count), color=PALETTE[row.colour], ha="center", transform=place
            )
    return figure


def to_image(chart: Chart, kind: Literal["svg", "png"]) -> bytes:
    buffer = io.BytesIO()
    # Text stays text in an SVG, and a user's dollar signs are not TeX.
    with (
        _LOCK,
        rc_context(
            {"svg.fonttype": "none", "svg.hashsalt": "cutlens", "text.parse_math": False, "font.size": 9}
        ),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",))
        _figure(chart).savefig(buffer, format=kind, dpi=400, bbox_inches="tight", metadata=metadata)
    return buffer.getvalue()

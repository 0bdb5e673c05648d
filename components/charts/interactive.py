"""A Chart as a Plotly figure."""

import html
import textwrap
from typing import Any

import numpy as np
import plotly.graph_objects as go
import plotly.io

from cutlens.components.charts.chart import FAINTEST, PALETTE, Axis, Chart, Series, Shading, within
from cutlens.components.spelling import without_controls
from cutlens.stats.arrays import Floats

_SYMBOLS = {
    "circle": ("circle", 9),
    "open": ("circle-open", 10),
    "cross": ("x", 10),
    "tick": ("line-ns-open", 7),
    "dot": ("circle", 4),
}
_RISK_ROW = 16  # pixels
_TICK_REACH = 0.018  # of the plot's height
_CAPTION_WIDTH = 90  # characters
Spec = dict[str, Any]


def _text(text: str) -> str:
    """`text` escaped for Plotly, which reads a subset of HTML, and TeX between dollar signs."""
    return html.escape(without_controls(text), quote=False).replace("$", "&#36;")


def _tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(PALETTE[colour][1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _segments(first: Floats, second: Floats) -> Floats:
    return np.column_stack([first, second, np.full(len(first), np.nan)]).ravel()


def _traces(series: Series, chart: Chart) -> list[Spec]:
    x, y, colour = within(series.x, chart.x_limits), within(series.y, chart.y_limits), PALETTE[series.colour]
    quiet: Spec = {"type": "scatter", "mode": "lines", "showlegend": False, "hoverinfo": "skip"}
    # A hover would give a logged value where the axis is labelled in the original units.
    hover = "skip" if chart.y.ticks else "y" if chart.x.ticks and not chart.at_risk else "x+y"
    main: Spec = {
        "type": "scatter",
        "x": x,
        "y": y,
        "name": _text(series.name),
        "showlegend": bool(series.name),
        "hoverinfo": hover,
    }
    if series.labels:
        main |= {"hoverinfo": "text", "hovertext": list(map(_text, series.labels))}
    shape, traces = "hv" if series.kind == "steps" else "linear", []
    if series.lower is not None and series.upper is not None:
        limits = chart.x_limits if series.kind == "ranges" else chart.y_limits
        lower, upper = within(series.lower, limits), within(series.upper, limits)
        if series.kind in ("line", "steps"):
            edge = quiet | {"x": x, "line": {"width": 0, "shape": shape}}
            traces += [
                edge | {"y": lower},
                edge | {"y": upper, "fill": "tonexty", "fillcolor": _tint(series.colour, 0.16)},
            ]
        else:
            ends = _segments(x, x), _segments(lower, upper)
            if series.kind == "ranges":
                ends = _segments(lower, upper), _segments(y, y)
            traces.append(quiet | {"x": ends[0], "y": ends[1], "line": {"color": colour, "width": 1.8}})
    if series.kind == "bars":
        marker: Spec = {"color": _tint(series.colour, 0.75), "line": {"width": 0}}
        return [main | {"type": "bar", "base": series.base, "width": series.widths, "marker": marker}]
    if series.kind in ("line", "steps"):
        line = {"color": colour, "width": series.width, "dash": series.dash, "shape": shape}
        # Plotly would thin out a curve's points until its corners show.
        line["simplify"] = series.kind == "steps"
        return [*traces, main | {"mode": "lines", "line": line}]
    symbol, size = _SYMBOLS[series.symbol]
    marker = {
        "color": colour,
        "symbol": symbol,
        "size": size,
        "opacity": 0.45 if series.symbol == "dot" else 1,
    }
    return [*traces, main | {"mode": "markers", "marker": marker}]


def _shading(shading: Shading) -> Spec:
    lowest, highest = shading.limits
    return {
        "type": "heatmap",
        "x": shading.x,
        "y": shading.y,
        "z": shading.values,
        "zmin": lowest,
        "zmax": highest,
        "colorscale": [[0, _tint("estimate", FAINTEST)], [1, _tint("estimate", 1)]],
        "colorbar": {"title": {"text": _text(shading.title), "side": "right"}, "thickness": 12},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _axis(axis: Axis, limits: tuple[float, float]) -> Spec:
    spec: Spec = {
        "title": {"text": _text(axis.title), "standoff": 12},
        "range": list(limits),
        "zeroline": False,
        "automargin": True,
        "fixedrange": True,
    }
    if axis.ticks:
        spec |= {"tickvals": list(axis.ticks), "ticktext": [_text(label) for label in axis.ticks.values()]}
    return spec | ({"tickformat": ".0%"} if axis.percent else {})


def _risk_table(chart: Chart) -> list[Spec]:
    """Annotations for the numbers at risk below the plot, each row of counts under its group's name.

    There is one for each column, since the browser lays the page out again for every annotation.
    """
    if not chart.at_risk:
        return []

    def lines(cells: list[object]) -> str:
        coloured = zip(chart.at_risk, cells, strict=True)
        spans = [
            f'<span style="color:{PALETTE[row.colour]}">{_text(str(cell))}</span>' for row, cell in coloured
        ]
        return "<br> <br>".join(spans)

    under = {"yref": "paper", "y": 0, "yanchor": "top", "showarrow": False, "font": {"size": 12}}
    left = {"xref": "paper", "x": 0, "xanchor": "left", "xshift": -48, "yshift": -48, "align": "left"}
    notes = [under | left | {"text": "Number at risk<br>" + lines([row.name for row in chart.at_risk])}]
    for k, x in enumerate(chart.x.ticks or {}):
        counts = lines([row.counts[k] for row in chart.at_risk])
        notes.append(under | {"x": x, "yshift": -48 - 2 * _RISK_ROW, "text": counts})
    return notes


def _ticks(series: Series, chart: Chart) -> Spec:
    """Short upright marks at the points, as one path. As markers, each would be an element of the page."""
    reach = _TICK_REACH * (chart.y_limits[1] - chart.y_limits[0])
    points = zip(np.ravel(series.x).tolist(), np.ravel(series.y).tolist(), strict=True)
    path = "".join(f"M{x:.6f},{y - reach:.5f}V{y + reach:.5f}" for x, y in points)
    return {"type": "path", "path": path, "line": {"color": PALETTE[series.colour], "width": 1}}


def specification(chart: Chart, height: int) -> Spec:
    """The chart as Plotly's data and layout: no title or caption, `height` pixels plus any risk table."""
    chart = chart.with_visible_legend()
    (left, right), (bottom, top) = chart.x_limits, chart.y_limits
    traces = [_shading(chart.shading)] if chart.shading else []
    for span in chart.spans:
        lower, upper = np.clip([span.lower, span.upper], left, right).tolist()
        box = {"type": "scatter", "x": [lower, lower, upper, upper], "y": [bottom, top, top, bottom]}
        shading = {
            "mode": "none",
            "fill": "toself",
            "fillcolor": _tint(span.colour, 0.13),
            "hoverinfo": "skip",
        }
        legend = {"name": _text(span.name), "showlegend": bool(span.name), "legendrank": 2000}
        traces.append({**box, **shading, **legend})
    shapes = []
    for series in chart.series:
        if series.symbol == "tick" and not series.name:
            shapes += [_ticks(series, chart)] * bool(np.size(series.x))
        else:
            traces += _traces(series, chart)
    for rule in chart.rules:
        x, y = ([rule.value] * 2, [bottom, top]) if rule.axis == "x" else ([left, right], [rule.value] * 2)
        traces.append(
            _traces(Series("line", x, y, rule.colour, rule.name, dash=rule.dash, width=1.5), chart)[0]
            | {"hoverinfo": "skip"}
        )
    below = 24 + 2 * _RISK_ROW * len(chart.at_risk) if chart.at_risk else 0
    layout = {
        "height": height + below,
        "margin": {"l": 62, "r": 14, "t": 4, "b": 48 + below, "pad": 2},
        "xaxis": _axis(chart.x, chart.x_limits) | {"showline": True, "ticks": "outside"},
        "yaxis": _axis(chart.y, chart.y_limits),
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.0,
            "yanchor": "bottom",
            "traceorder": "normal",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        "showlegend": any(trace["showlegend"] for trace in traces),
        "annotations": _risk_table(chart),
        "shapes": shapes,
        "barmode": "overlay",
    }
    return {"data": traces, "layout": layout}


def to_plotly(chart: Chart, height: int = 330) -> go.Figure:
    """The chart's `specification` as a Plotly figure."""
    # Checking it would take longer than computing the statistics; the tests check it instead.
    return go.Figure(specification(chart, height), _validate=False)


def standalone(chart: Chart) -> go.Figure:
    """The chart as a Plotly figure that includes the title and caption which a page would print around it."""
    figure, caption = to_plotly(chart), textwrap.wrap(chart.caption, _CAPTION_WIDTH)
    below, added = figure.layout.margin.b, _RISK_ROW * len(caption) + 10
    place = {"xref": "paper", "x": 0, "yref": "paper", "y": 0, "yanchor": "top", "yshift": -below - 4}
    figure.add_annotation(place, text="<br>".join(map(_text, caption)), align="left", showarrow=False)
    title = {"text": _text(chart.title), "y": 0.98, "yanchor": "top"}
    height = figure.layout.height + 80 + added
    figure.layout.template = plotly.io.templates["plotly_white"]
    # Plotly's toolbar would offer to send the chart, and so the patients' values, to its cloud.
    figure.layout.modebar = {"remove": ["sendChartToCloud", "sendDataToCloud", "editInChartStudio"]}
    return figure.update_layout(title=title, height=height, margin={"t": 80, "b": below + added})

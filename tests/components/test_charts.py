"""A legend names only what is in view, in both renderers."""

import numpy as np
import pytest

from cutlens.components.charts.chart import Axis, Chart, Guide, Series, Span
from cutlens.components.charts.interactive import to_plotly
from cutlens.components.charts.static import to_image

SERIES = [
    Series("line", [-1, 2], [0.5, 0.5], "low", "seen: a line with both ends outside"),
    Series("line", [0, 1], [2, 2], "high", "seen: only its band", [0.5, 0.5], [3, 3]),
    Series("ranges", [2], [0.5], "truth", "seen: only its range", [0.5], [3]),
    Series("bars", [0.5], [5], "control", "seen: a bar taller than the plot"),
    Series("points", [2], [0.5], "treated", "seen: through unnamed points like it"),
    Series("points", [0.5], [0.5], "treated"),
    Series("points", [2], [0.5], "warning", "unseen: a point to the right"),
    Series("line", [0, 1], [2, 3], "low", "unseen: a line above"),
    Series("line", [-1, 0.5, 2], [0.5, np.nan, 0.5], "neutral", "unseen: a line with a gap"),
    Series("points", [], [], "chosen", "unseen: no points"),
]
RULES = [Guide("x", 0.5, "seen: a guide"), Guide("y", 2, "unseen: a guide above")]
SPANS = [Span(-np.inf, 0.5, "seen: an open span"), Span(2, 3, "unseen: a span to the right")]
CHART = Chart("Legend", Axis("x", (0, 1)), Axis("y", (0, 1)), SERIES, RULES, SPANS)
NAMES = {part.name for part in (*SERIES, *RULES, *SPANS) if part.name}


def plotly_legend(chart):
    return {trace.name for trace in to_plotly(chart).data if trace.showlegend}


def matplotlib_legend(chart):
    picture = to_image(chart, "svg").decode()
    return {name for name in NAMES if f" {name}<" in picture}


@pytest.mark.parametrize("legend", [plotly_legend, matplotlib_legend])
def test_the_legend_names_only_what_is_in_view(legend):
    assert legend(CHART) == {name for name in NAMES if name.startswith("seen")}

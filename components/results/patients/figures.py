"""The marker's distribution, in bins that leave no gap where the data could have no value."""

import math
from collections.abc import Sequence

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, Span, marker_axis
from cutlens.intake.study import Study
from cutlens.stats.arrays import Floats

_FEWEST_BINS, _MOST_BINS = 10, 40
_FILL = 0.92  # of a bin, by its bar


def _recording_step(study: Study) -> float:
    """The step in which the marker is recorded, such as 10; 0 if its values are not rounded.

    Every value is a whole number of steps above the lowest.
    """
    decimals = study.decimals[0]
    if decimals is None or np.ptp(study.measured[0]) > 1e12:
        return 0.0
    whole = np.round((np.unique(study.measured[0]) - study.measured[0].min()) * 10**decimals).astype(np.int64)
    return float(np.gcd.reduce(whole)) / 10**decimals


def bin_edges(study: Study, bins: int, limits: tuple[float, float], cut: float | None = None) -> Floats:
    """The edges of about `bins` bins of the marker over the `limits`, on the model's scale.

    One edge parts the patients as the `cut` does.
    """
    step, width = _recording_step(study), (limits[1] - limits[0]) / bins
    if step and not study.logged:
        width = step * math.ceil(width / step)
    origin = limits[1] if cut is None else cut
    first, last = (
        math.ceil((limits[0] - origin) / width - 1e-9) - 1,
        math.ceil((limits[1] - origin) / width - 1e-9),
    )
    edges = origin + width * np.arange(first, last + 1)
    if not step:
        return edges
    # Each edge moves to half way between two possible readings; on a log scale, some then merge.
    lowest = study.measured[0].min()
    places = np.maximum(np.floor((study.settings.in_units(edges) - lowest) / step + 1e-6), -1)
    halfway = np.unique(lowest + step * (places + 0.5))
    return np.array([study.cut_on_scale(edge) for edge in halfway]).clip(edges[0] - 3 * width)


def bars(study: Study, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """The middles, counts and widths of the marker's histogram bars. A value on an edge belongs below it."""
    counts = np.diff(np.searchsorted(np.sort(study.sample.marker), edges, "right"))
    return (edges[1:] + edges[:-1]) / 2, counts * 1.0, _FILL * np.diff(edges)


def histogram(
    study: Study, cut: float | None = None, rules: Sequence[Guide] = (), spans: Sequence[Span] = ()
) -> Chart:
    """The marker's histogram. With a `cut`, a bin edge falls on it and the two sides take their colours."""
    marker = study.sample.marker
    bins = int(np.clip(round(1.3 * math.sqrt(len(marker))), _FEWEST_BINS, _MOST_BINS))
    # A cut a hair under a reading would be rounded onto it, and put that reading in the wrong bar.
    edge = float(marker[marker <= cut].max()) if cut is not None and study.includes(cut) else cut
    edges = bin_edges(study, bins, (float(marker.min()), float(marker.max())), edge)
    x, counts, widths = bars(study, edges)
    series = [Series("bars", x, counts, "neutral", widths=widths)]
    if cut is not None:
        low = np.cumsum(counts) <= np.sum(marker <= cut)
        series = [
            Series("bars", x[rows], counts[rows], colour, words.rule(study, cut, high), widths=widths[rows])
            for rows, colour, high in ((low, "low", False), (~low, "high", True))
        ]
    title, y_axis = f"Distribution of {study.marker_label}", Axis("Patients", (0, 1.08 * counts.max()))
    caption = "These are counts in the sample, and are not weighted." * bool(study.settings.weights)
    return Chart(title, marker_axis(study, edges), y_axis, series, list(rules), list(spans), caption=caption)

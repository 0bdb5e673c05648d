"""A chart as plain data, so that the page (Plotly) and the report (Matplotlib) draw the same thing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cutlens.components.words import cut_text, number
from cutlens.intake.study import Study
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import Curve, Cutpoint, Estimate, Term
from cutlens.stats.outcomes.classification import Rate
from cutlens.stats.outcomes.scale import EffectScale

# One meaning per colour, after Okabe & Ito, adjusted to show on both white and near-black.
PALETTE = {
    "control": "#DB7F00",
    "treated": "#2B8CD3",
    "low": "#00A077",
    "middle": "#868D96",  # the reference group
    "high": "#CC6BA5",
    "estimate": "#8270E6",
    "chosen": "#D9453B",  # the best shape or pair, drawn over the curve or map that it sums up
    "neutral": "#868D96",  # raw data, reference lines, and anything that ignores the search or the error
    "warning": "#E0502A",
    "truth": "#A69500",
    "conditional": "#A9744F",
    "additional": "#2FA9B8",
}
FAINTEST = 0.08  # the opacity of a shading's lowest value, which sets it apart from an empty cell
ARM_COLOURS = ("control", "treated")
SeriesKind = Literal["line", "steps", "points", "bars", "ranges"]
Dash = Literal["solid", "dash", "dot"]
Symbol = Literal["circle", "open", "cross", "tick", "dot"]


@dataclass(frozen=True)
class Series:
    """One line, or one set of points, bars or ranges, in a chart.

    `lower` and `upper` make a band on a line and whiskers on points; for "ranges" they run along x.
    """

    kind: SeriesKind
    x: ArrayLike
    y: ArrayLike
    colour: str = "estimate"
    name: str = ""
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    dash: Dash = "solid"
    width: float = 2.2  # of a line
    widths: ArrayLike = 0.5  # of bars, along x
    symbol: Symbol = "circle"
    base: float = 0.0  # what bars stand on; `y` is their height above it
    labels: Sequence[str] = ()  # of the points, shown on hovering


@dataclass(frozen=True)
class Shading:
    """A value over a grid, drawn from clear at the lowest of `limits` to full colour at the highest."""

    x: Floats
    y: Floats
    values: Floats  # (y, x); NaN is left empty
    limits: tuple[float, float]
    title: str


@dataclass(frozen=True)
class Guide:
    """A reference line at one value of x or y. Its name goes in the legend, where it cannot cover the
    data."""

    axis: Literal["x", "y"]
    value: float
    name: str = ""
    colour: str = "neutral"
    dash: Dash = "dash"


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis, such as a cutoff's interval."""

    lower: float
    upper: float
    name: str = ""
    colour: str = "estimate"


@dataclass(frozen=True)
class Axis:
    """A chart's axis. Without `limits` it fits the data; `ticks` maps positions to their labels."""

    title: str = ""
    limits: tuple[float, float] | None = None
    ticks: dict[float, str] | None = None
    percent: bool = False

    def reworded(self, reword: Callable[[str], str]) -> "Axis":
        """The axis with its title and its ticks' labels passed through `reword`."""
        ticks = self.ticks and {place: reword(label) for place, label in self.ticks.items()}
        return replace(self, title=reword(self.title), ticks=ticks)


@dataclass(frozen=True)
class RiskRow:
    """One group's numbers at risk, printed under a chart of curves over time."""

    name: str
    colour: str
    counts: list[int]  # one for each tick of the x axis


@dataclass(frozen=True)
class Chart:
    """A figure as plain data: its axes, series, reference lines and caption.

    Axes are linear; a log scale is drawn on logged values, with ticks in the original units.
    """

    title: str
    x: Axis
    y: Axis
    series: list[Series]
    rules: list[Guide] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    at_risk: list[RiskRow] = field(default_factory=list)
    caption: str = ""
    shading: Shading | None = None

    @property
    def x_limits(self) -> tuple[float, float]:
        """The ends of the x axis: as set, or else wide enough for every series and vertical guide."""
        return self.x.limits or extent(
            *(one.x for one in self.series), [r.value for r in self.rules if r.axis == "x"], margin=0.03
        )

    @property
    def y_limits(self) -> tuple[float, float]:
        """The ends of the y axis: as set, or else wide enough for the series, bands and level guides."""
        ends = [
            end
            for one in self.series
            if one.kind != "ranges"
            for end in (one.y, one.lower, one.upper)
            if end is not None
        ]
        return self.y.limits or extent(*ends, [r.value for r in self.rules if r.axis == "y"])

    @property
    def description(self) -> str:
        """What the chart shows, for a reader who cannot see it."""
        axes = " against ".join(filter(None, [self.y.title, self.x.title]))
        names = ", ".join(dict.fromkeys(one.name for one in self.series if one.name))
        parts = [self.title.rstrip("?"), axes, names and f"It shows: {names}"]
        return f"{'. '.join(filter(None, parts))}."

    @property
    def legend_names(self) -> list[str]:
        """The names of the series, guides and spans that have one."""
        return [part.name for parts in (self.series, self.rules, self.spans) for part in parts if part.name]

    @property
    def drawn_texts(self) -> list[str]:
        """All the words in the picture itself, which has no title or caption."""
        texts = [text for axis in (self.x, self.y) for text in (axis.title, *(axis.ticks or {}).values())]
        texts += [*self.legend_names, *(row.name for row in self.at_risk)]
        return [*texts, self.shading.title] if self.shading else texts

    def reworded(self, reword: Callable[[str], str]) -> "Chart":
        """The chart with each of its `drawn_texts` passed through `reword`."""
        return replace(
            self,
            x=self.x.reworded(reword),
            y=self.y.reworded(reword),
            series=[replace(one, name=reword(one.name)) for one in self.series],
            rules=[replace(one, name=reword(one.name)) for one in self.rules],
            spans=[replace(one, name=reword(one.name)) for one in self.spans],
            at_risk=[replace(one, name=reword(one.name)) for one in self.at_risk],
            shading=self.shading and replace(self.shading, title=reword(self.shading.title)),
        )

    def with_visible_legend(self) -> "Chart":
        """The same chart, without the names of the series, guides and spans that lie outside its axes.

        A name stays if it also stands for an unnamed series or span of the same look that is in view.
        """
        limits = {"x": self.x_limits, "y": self.y_limits}
        series = [one for one in self.series if is_in_view(one, limits["x"], limits["y"])]
        looks = {(one.name, one.kind, one.colour, one.dash, one.symbol) for one in series}
        tints = {(one.name, one.colour) for one in self.spans if _overlap(one.lower, one.upper, limits["x"])}

        def shows_series(one: Series) -> bool:
            return any((name, one.kind, one.colour, one.dash, one.symbol) in looks for name in (one.name, ""))

        def shows_span(one: Span) -> bool:
            return any((name, one.colour) in tints for name in (one.name, ""))

        def shows_rule(one: Guide) -> bool:
            return bool(_overlap(one.value, one.value, limits[one.axis]))

        return replace(
            self,
            series=[one if shows_series(one) else replace(one, name="") for one in self.series],
            rules=[one if shows_rule(one) else replace(one, name="") for one in self.rules],
            spans=[one if shows_span(one) else replace(one, name="") for one in self.spans],
        )


def _overlap(first: ArrayLike, second: ArrayLike, limits: tuple[float, float]) -> Bools:
    """Whether each stretch between `first` and `second` meets the `limits`; False if an end is NaN."""
    return (np.minimum(first, second) <= max(limits)) & (np.maximum(first, second) >= min(limits))


def is_in_view(series: Series, x_limits: tuple[float, float], y_limits: tuple[float, float]) -> bool:
    """Whether any point, bar, whisker or stretch of line or band of the `series` comes within the limits."""
    x, y = np.atleast_1d(np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float))
    left, right, bottom, top = x, x, y, y
    if series.kind == "bars":
        half = np.asarray(series.widths, dtype=float) / 2
        left, right, bottom, top = x - half, x + half, np.full_like(y, series.base), series.base + y
    elif series.lower is not None and series.upper is not None:
        lower, upper = np.asarray(series.lower, dtype=float), np.asarray(series.upper, dtype=float)
        if series.kind == "ranges":
            left, right = np.fmin(x, lower), np.fmax(x, upper)
        else:
            bottom, top = np.fmin(y, lower), np.fmax(y, upper)
    if series.kind in ("line", "steps"):
        left, right = x[:-1], x[1:]
        bottom, top = np.minimum(bottom[:-1], bottom[1:]), np.maximum(top[:-1], top[1:])
    return bool((_overlap(left, right, x_limits) & _overlap(bottom, top, y_limits)).any())


def extent(*arrays: ArrayLike, margin: float = 0.06) -> tuple[float, float]:
    """The limits of an axis that holds all the finite values."""
    values = np.concatenate([[], *(np.ravel(np.asarray(one, dtype=float)) for one in arrays)])
    values = values[np.isfinite(values)]
    if not len(values):
        return -1.0, 1.0
    pad = margin * np.ptp(values) if np.ptp(values) else 0.5
    return float(values.min() - pad), float(values.max() + pad)


def within(values: ArrayLike, limits: tuple[float, float]) -> Floats:
    """Infinite and huge values brought to just beyond the axis, where a renderer can clip them."""
    span = limits[1] - limits[0]
    return np.clip(np.asarray(values, dtype=float), limits[0] - 10 * span, limits[1] + 10 * span)


def band(curve: Curve, colour: str = "estimate", name: str = "", dash: Dash = "solid") -> Series:
    """A line with its 95% band."""
    return Series("line", curve.x, curve.estimate, colour, name, curve.lower, curve.upper, dash)


def whiskers(
    x: ArrayLike, estimates: Sequence[Rate | Term | Estimate], colour: str = "estimate", name: str = ""
) -> Series:
    """A point with its 95% interval at each x."""
    y, lower, upper = np.array([(point.estimate, point.lower, point.upper) for point in estimates]).T
    return Series("points", x, y, colour, name, lower, upper)


def _round_values(lowest: float, highest: float, most: int = 8) -> list[float]:
    """Round numbers for a logarithmic axis; the limits are natural logarithms."""
    decades = range(
        math.floor(max(lowest, -700) / math.log(10)), math.ceil(min(highest, 700) / math.log(10)) + 1
    )
    for multiples in ((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        values = [
            m * 10.0**d
            for d in decades
            for m in multiples
            if lowest <= math.log(m) + d * math.log(10) <= highest
        ]
        if len(values) <= most:
            break
    if len(values) < 3:
        ends = math.exp(lowest), math.exp(highest)
        power = 10.0 ** math.floor(math.log10((ends[1] - ends[0]) / 6))
        step = next(power * m for m in (1, 2, 5, 10) if (ends[1] - ends[0]) / (power * m) <= 6)
        return [k * step for k in range(math.ceil(ends[0] / step), math.floor(ends[1] / step) + 1)]
    return values[:: math.ceil(len(values) / most)]


def effect_axis(
    scale: EffectScale,
    title: str,
    *coefficients: ArrayLike,
    widest: float = 4.0,
    with_null: bool = True,
    margin: float = 0.06,
) -> Axis:
    """An axis on which coefficients are drawn, labelled with the effects that they stand for.

    With `with_null` it includes the value for no effect. On a log scale, it ends at about ±`widest` at most.
    """
    if not scale.is_logarithmic:
        return Axis(title, extent(*coefficients, [0.0] * with_null, margin=margin))
    clipped = [np.clip(np.asarray(values, dtype=float), -widest, widest) for values in coefficients]
    limits = extent(*clipped, [-0.1, 0.1] * with_null, margin=margin)
    return Axis(title, limits, {math.log(value): number(value, 5) for value in _round_values(*limits)})


def marker_axis(study: Study, values: ArrayLike, title: str = "", marker: int = 0) -> Axis:
    """An axis that holds these marker `values`, on the model's scale, labelled in the data's own units."""
    limits, title = extent(values, margin=0.02), title or study.marker_label
    if (unit := study.settings.marker_unit) and marker == 0:  # no other marker's unit is known
        title = f"{title}, {unit}"
    if not study.logged:
        return Axis(title, limits)
    shift = study.settings.zero_rule == "add-one"
    values = [value for value in _round_values(*limits) if not (shift and value < 1)]
    ticks = {math.log(value + shift): number(value, 7) for value in values}
    return Axis(f"{title} (log scale)", limits, ({0.0: "0"} if shift else {}) | ticks)


def marker_grid(study: Study, *extra: float) -> Floats:
    """Points at which to draw a curve, over the marker's 1st to 99th percentile on the model's scale.

    Each `extra` point in that range is added with a twin just above, to draw a step upright.
    """
    lowest, highest = np.quantile(study.sample.marker, [0.01, 0.99], method="nearest")
    if lowest == highest:
        lowest, highest = study.sample.marker.min(), study.sample.marker.max()
    inside = [point for point in extra if lowest <= point <= highest]
    twins = np.add.outer(inside, [0, 1e-9 * (highest - lowest)])
    return np.union1d(np.linspace(lowest, highest, 100), twins)


def cut_line(study: Study, cut: float, name: str, j: int = 0, dash: Dash = "dash") -> Guide:
    """A vertical line at a cut of marker j, at the very value that the answer states, as "`name`: 20"."""
    return Guide("x", study.drawn_at(cut, j), f"{name}: {cut_text(study, cut, j)}", "estimate", dash)


def cut_marks(study: Study, cutpoint: Cutpoint, name: str) -> tuple[list[Guide], list[Span]]:
    """A line at the cutpoint, and its interval if it has one."""
    spans = [] if math.isnan(cutpoint.lower) else [Span(cutpoint.lower, cutpoint.upper, "95% interval")]
    return [cut_line(study, cutpoint.estimate, name, cutpoint.marker)], spans

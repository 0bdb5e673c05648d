"""Charts of the comparison of shapes."""

from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    ARM_COLOURS,
    Chart,
    Guide,
    Series,
    Span,
    band,
    cut_line,
    marker_axis,
    marker_grid,
)
from cutlens.components.results.arms import arm_words
from cutlens.components.results.auto.answer import near_text
from cutlens.components.results.groups.figures import bands_chart
from cutlens.components.results.means import smooth_means
from cutlens.components.results.patients import figures as distribution
from cutlens.intake.study import Study
from cutlens.stats.arrays import Floats
from cutlens.stats.shapes.comparison.fit import FoundShape
from cutlens.stats.threshold.bands import curve_at_cutpoint, predictor_along

_STRIP = 0.2  # of the curves' height, added beneath them for the patients
_BINS = 40


def _above_patients(study: Study, chart: Chart) -> Chart:
    """The chart with the marker's distribution added in a strip of its own, under the curves."""
    floor, top = chart.y_limits
    strip = _STRIP * (top - floor)
    middles, counts, widths = distribution.bars(study, distribution.bin_edges(study, _BINS, chart.x_limits))
    heights, base = 0.9 * strip * counts / counts.max(), floor - strip
    bars = Series("bars", middles, heights, "neutral", "patients", widths=widths, base=base)
    curves = [s if s.lower is None else replace(s, lower=np.maximum(s.lower, floor)) for s in chart.series]
    return replace(chart, series=[*curves, bars], y=replace(chart.y, limits=(base, top)))


def _grid(study: Study, fit: FoundShape) -> Floats:
    return marker_grid(study, *([fit.cutpoint.estimate] if fit.cutpoint else []))


def _shape_lines(study: Study, fit: FoundShape, grid: Floats, colours: tuple[str, ...]) -> list[Series]:
    """The chosen threshold in each arm, against the average control as the smooth curve is."""
    if fit.threshold is None:
        return []
    average = predictor_along(study.sample, fit.threshold, fit.curve.values, 0).mean()
    average *= not study.is_continuous  # which is drawn in its own units
    lines = []
    for arm, colour in enumerate(colours):
        heights = predictor_along(study.sample, fit.threshold, grid, arm) - average
        lines.append(Series("line", grid, heights, colour, "" if arm else f"the {fit.kind}", dash="dash"))
    return lines


def _marks(study: Study, fit: FoundShape) -> tuple[list[Guide], list[Span]]:
    if fit.cutpoint is None:
        return [], []
    place = fit.cutpoint.estimate
    if fit.turn is None:
        return [cut_line(study, place, "cutoff", dash="dot")], []
    name = f"{'lowest' if fit.turn.sign > 0 else 'highest'}: {words.marker_value(study, place)}"
    return [Guide("x", place, name, "estimate", "dot")], [
        Span(*fit.turn.near, f"within {near_text(study)} of it", "low")
    ]


def reference_values(fit: FoundShape) -> Floats:
    """The marker values whose mean level the curve is drawn against: a U's turning point, or everyone's."""
    return np.array([fit.turn.place.estimate]) if fit.turn else fit.curve.values


def curve_chart(study: Study, fit: FoundShape) -> Chart:
    """A chart of the smooth curve with its band, by arm if there are arms, and the chosen shape over it."""
    grid, treated = _grid(study, fit), study.sample.treatment is not None
    references, who = reference_values(fit), "the average patient"
    if fit.turn:
        who = f"a patient at {words.marker_value(study, references[0])}"
    curves = fit.curve.by_arm(grid, references)
    series = [band(curves[0], name="smooth curve"), *_shape_lines(study, fit, grid, ("chosen",))]
    if treated:
        series = [*map(band, curves, ARM_COLOURS, study.arms), *_shape_lines(study, fit, grid, ARM_COLOURS)]
        who += f" on {study.arms[0]}"
    caption = f"Compared with {who}. The smooth curve assumes no cutoff, and its band is a 95% interval."
    if fit.kind == "jump":
        caption += " The answer's ratio is that of the two dashed levels; a smooth curve waves around a jump."
    if fit.ordinary:
        caption += " The curve is drawn along the marker's true value."
    title, ratio = f"The outcome along {study.marker_label}", study.scale.name
    chart = bands_chart(study, title, marker_axis(study, grid), ratio, series, caption)
    rules, spans = _marks(study, fit)
    return replace(chart, rules=[*chart.rules, *rules], spans=spans)


def shape_chart(study: Study, fit: FoundShape) -> Chart:
    """A chart of the smooth curve and the chosen shape, with the patients beneath or among them."""
    if not study.is_continuous:
        return _above_patients(study, curve_chart(study, fit))
    grid, colours = _grid(study, fit), ("chosen",) if study.sample.treatment is None else ARM_COLOURS
    chart, (rules, spans) = smooth_means(study, fit.curve, grid), _marks(study, fit)
    series = [*chart.series, *_shape_lines(study, fit, grid, colours)]
    return replace(chart, series=series, rules=rules, spans=spans)


def treatment_chart(study: Study, fit: FoundShape) -> Chart:
    """The treatment's effect along the smooth curve, with the chosen shape over it."""
    grid, sample = _grid(study, fit), study.sample
    series = [band(fit.curve.of_treatment(grid), name="smooth curve")]
    if fit.threshold:
        heights = curve_at_cutpoint(sample, fit.threshold, grid).estimate
        series.append(Series("line", grid, heights, "chosen", f"the {fit.kind}", dash="dash"))
    caption = f"{words.under_null(study)} A level line means that this is the same for everyone."
    title = f"{words.sentence_case(arm_words(study).effect)} along {study.marker_label}"
    return bands_chart(study, title, marker_axis(study, grid), study.scale.name, series, caption)

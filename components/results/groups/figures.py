"""Charts of the marker, and of the groups that a cutpoint makes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    ARM_COLOURS,
    Axis,
    Chart,
    Dash,
    Guide,
    RiskRow,
    Series,
    Span,
    band,
    cut_line,
    effect_axis,
    marker_axis,
    marker_grid,
    whiskers,
)
from cutlens.components.results.means import smooth_means
from cutlens.intake.study import Study
from cutlens.methods.workup import Zones
from cutlens.stats.arrays import Floats
from cutlens.stats.groups.summaries import Group
from cutlens.stats.inference import Curve
from cutlens.stats.shapes.comparison.curve import SmoothFit

_DASHES: dict[str, Dash] = {"low": "dot", "middle": "dash"}  # so that colour is not all that parts the groups


def _style(study: Study, group: Group, sides: Sequence[str]) -> tuple[str, str]:
    if group.arm is None:
        return sides[group.side], group.level
    return study.arms[group.arm], ARM_COLOURS[group.arm]


def _time_ticks(longest: float, unit: str | None) -> Floats:
    power = 10.0 ** math.floor(math.log10(longest / 6)) if longest > 0 else 1.0
    steps = [power * multiple for multiple in (1, 2, 5, 10)]
    if unit == "months" and 18 < longest < 280:
        steps = [6.0, 12.0, 24.0, 48.0]
    step = next(step for step in steps if longest / step <= 6.5)
    return np.arange(int(longest / step) + 1) * step


@dataclass(frozen=True)
class CourseStyle:
    """What the groups' curves over time are called, and their axis."""

    title: str
    y: Axis


SURVIVAL_STYLE = CourseStyle("Survival in each group", Axis("Event-free", (0, 1.03), percent=True))


def incidence_style(study: Study, groups: Sequence[Group]) -> CourseStyle:
    """The title and y axis for curves of cumulative incidence.

    The axis stops above the highest curve, which may be far short of 100%.
    """
    highest = max((group.course.curve.estimate[-1] for group in groups if group.course), default=1.0)
    y = Axis("Cumulative incidence", (0, float(np.clip(1.4 * highest, 0.05, 1.03))), percent=True)
    return CourseStyle(f"Cumulative incidence{words.of_event(study)} in each group", y)


def _course_chart(
    study: Study, style: CourseStyle, groups: Sequence[Group], sides: Sequence[str], caption: str
) -> Chart:
    longest = float(study.sample.survival.time.max())
    ticks = _time_ticks(longest, study.settings.time_unit)
    series, table = [], []
    for group in groups:
        name, colour = _style(study, group, sides)
        table.append(RiskRow(name, colour, study.sample.survival.at_risk(group.rows, ticks)))
        if course := group.course:
            dash = _DASHES.get(colour, "solid")
            series.append(replace(band(course.curve, colour, name, dash), kind="steps"))
            series.append(
                Series("points", course.censored_times, course.censored_heights, colour, symbol="tick")
            )
        else:
            caption += f" No curve for {name}: too few patients at risk."
            if group.rows.any():
                caption += " The first to enter all had the event before others came; try a landmark."
    labels = {float(tick): words.number(tick) for tick in ticks}
    x = Axis(words.time_title(study), (-0.04 * longest, 1.04 * longest or 1), labels)
    return Chart(style.title, x, style.y, series, at_risk=table, caption=caption)


def rate_chart(study: Study, groups: Sequence[Group], sides: Sequence[str]) -> Chart:
    """A chart of each group's share with a yes/no outcome, or its mean, with 95% intervals."""
    series, named = [], set()
    for group in groups:
        name, colour = _style(study, group, sides)
        x = group.side + (0 if group.arm is None else 0.24 * group.arm - 0.12)
        series.append(whiskers([x], [group.rate], colour, "" if name in named else name))
        named.add(name)
    top = min(1.02, 1.15 * np.nanmax([0, *(group.rate.upper for group in groups)]))
    x_axis = Axis("", (-0.6, len(sides) - 0.4), {float(side): name for side, name in enumerate(sides)})
    y_axis = Axis("Share of patients", (0, top), percent=True)
    title = f"Rate of {words.event(study)} in each group"
    if study.is_continuous:
        title, y_axis = f"Mean {words.event(study)} in each group", Axis(words.mean_title(study))
    return Chart(title, x_axis, y_axis, series, caption=f"With 95% intervals{words.of_population(study)}.")


def course_charts(
    study: Study, groups: Sequence[Group], sides: Sequence[str], style: CourseStyle
) -> list[Chart]:
    """The groups' curves over time, in one panel for each of the `sides` if there are arms."""
    effects, name = [group.effect for group in groups if group.effect], study.scale.name
    if study.sample.treatment is None:
        ratios = "; ".join(
            f"{effect.name}: {words.effect_with_interval(study.scale, effect)}" for effect in effects
        )
        caption = f"Unadjusted {name}, {ratios}. Bands are 95% intervals; ticks are censored patients."
        return [_course_chart(study, style, groups, sides, caption)]
    charts = []
    for side, effect in enumerate(effects):
        arms = [group for group in groups if group.side == side]
        caption = f"Unadjusted {name}, {effect.name}: {words.effect_with_interval(study.scale, effect)}."
        panel = replace(style, title=f"Patients with {sides[side]}")
        charts.append(_course_chart(study, panel, arms, sides, caption))
    return charts


def bands_chart(study: Study, title: str, x: Axis, y_title: str, series: list[Series], caption: str) -> Chart:
    """A chart of curves of coefficients, labelled on the study's scale, with room for their bands."""
    limits = [limit for curve in series for limit in (curve.lower, curve.upper) if limit is not None]
    if any(np.isnan(curve.y).any() for curve in series):
        caption += " Where a curve is missing it is not estimable."
    y = effect_axis(
        study.scale, words.sentence_case(y_title), *limits, *(curve.y for curve in series), widest=3
    )
    return Chart(title, x, y, series, [Guide("y", 0)], caption=caption)


def smooth_effect(study: Study, fit: SmoothFit) -> Chart:
    """A chart of a spline in the marker, in each arm, against a patient at the median."""
    grid = marker_grid(study)
    if study.is_continuous:
        return smooth_means(study, fit, grid)
    curves = fit.by_arm(grid, np.array([fit.median]))
    series, who = [band(curves[0])], "a patient"
    if study.sample.treatment is not None:
        series, who = list(map(band, curves, ARM_COLOURS, study.arms)), f"a patient on {study.arms[0]}"
    title = "The outcome along the marker, with no cutoff assumed"
    caption = (
        f"Compared with {who} at the median. A bend or jump suggests a threshold; a steady slope does not."
    )
    return bands_chart(study, title, marker_axis(study, grid), study.scale.name, series, caption)


def effect_at_every_cut(study: Study, curves: Sequence[Curve]) -> Chart:
    """A chart of the effect that each cutoff would give: high against low, or the treatment's by side.

    `curves` are from `effects_by_cut`.
    """
    series, ratio = [band(curves[0])], f"{study.scale.name}, high vs low"
    if study.sample.treatment is not None:
        low = band(curves[0], "low", "at or below the cutoff", "dot")
        series = [low, band(curves[1], "high", "above the cutoff")]
        ratio = f"{study.scale.name} {'with' if study.is_continuous else 'of'} treatment"
    x = marker_axis(study, curves[0].x, f"Cutoff of {study.marker_label}")
    caption = "The bands hold for a cutoff chosen in advance, not for the best-looking one."
    if study.sample.is_adjusted:
        caption = f"Adjusted for {words.adjusted_for(study)}. {caption}"
    return bands_chart(study, "The effect at every cutoff", x, ratio, series, caption)


def grey_zone_chart(study: Study, zones: Zones, title: str) -> Chart:
    """A chart of the chance of being truly above the cut at each reading, as measured and with one more."""
    now, later, cut = zones.now, zones.later, zones.cut
    series = [
        Series("line", now.readings, now.chance_above, name="as measured"),
        Series("line", later.readings, later.chance_above, name="with one more reading", dash="dot"),
    ]
    shown = np.clip([cut - 4.5 * now.sd, cut + 4.5 * now.sd], now.readings[0], now.readings[-1])
    return Chart(
        title,
        marker_axis(study, shown, f"Measured {study.marker_label}"),
        Axis("Chance of being truly above", (-0.02, 1.02), percent=True),
        series,
        [cut_line(study, cut, "cutoff")],
        [Span(now.lower, now.upper, "grey zone (5% to 95%)", "neutral")],
        caption="The chance that a patient with this reading is truly above the cutoff, taking the cutoff as "
        "known.",
    )

"""The forest plot of an effect by group, and each group's curve and cutoff."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    Axis,
    Chart,
    Dash,
    Guide,
    Series,
    band,
    effect_axis,
    extent,
    marker_axis,
)
from cutlens.components.results.by_group.names import (
    UNJUDGED,
    effect_size,
    effect_subject,
    measure_name,
    short_name,
)
from cutlens.intake.study import Study
from cutlens.stats.by_group.breakdown import Breakdown, Group

# These colours mean nothing else on the same chart.
_STYLES: tuple[tuple[str, Dash], ...] = (
    *(("estimate", "solid"), ("additional", "dash"), ("conditional", "dot")),
    *(("truth", "solid"), ("estimate", "dot"), ("conditional", "solid")),
)
_MOST_BANDS = 3
_MOST_ROWS = 20


@dataclass(frozen=True)
class CurveKind:
    """What the groups' curves show. An axis that is None is the usual one: the marker, or a ratio."""

    caption: str
    x: Axis | None = None
    y: Axis | None = None
    level: float | None = None


def _largest(groups: Sequence[Group], most: int) -> tuple[list[Group], str]:
    """At most so many groups, in their order, and a sentence if that leaves any out."""
    kept = {group.code for group in sorted(groups, key=lambda group: -group.sample.patients)[:most]}
    left = f" Only the {most} largest groups are drawn; the table has all." * (len(groups) > most)
    return [group for group in groups if group.code in kept], left


def _rows_axis(labels: Sequence[str]) -> Axis:
    return Axis("", (0.4 - len(labels), 0.6), {-float(k): label for k, label in enumerate(labels)})


def forest_chart(study: Study, found: Breakdown) -> Chart:
    """A forest plot of the common effect in each group."""
    groups, left_out = _largest(found.groups, _MOST_ROWS)
    size, measure, labels = effect_size(study, found.common), measure_name(study, found.common.predictive), []
    effects = np.full((3, len(groups)), np.nan)
    for k, group in enumerate(groups):
        if group.effect:
            effects[:, k] = size * np.array([group.effect.estimate, group.effect.lower, group.effect.upper])
        remark = f"{group.sample.patients:,}" if not math.isnan(effects[0, k]) else "not estimable"
        labels.append(f"{short_name(study, group)} ({UNJUDGED.get(group.standing, remark)})")
    series = [Series("ranges", effects[0], -np.arange(len(groups)), lower=effects[1], upper=effects[2])]
    caption = (
        f"For {effect_subject(study, found.common)}, with 95% intervals and each group's size. Go by the "
        f"test, not by which intervals cross the line.{left_out}"
    )
    return Chart(
        f"The effect by {study.settings.by}",
        effect_axis(study.scale, words.sentence_case(measure), effects),
        _rows_axis(labels),
        series,
        [Guide("x", 0, "no effect")],
        caption=caption,
    )


def curves_charts(study: Study, found: Breakdown, kind: CurveKind) -> list[Chart]:
    """A chart of the groups' own curves; none if no group is large enough for one."""
    groups, left_out = _largest([group for group in found.groups if group.curve], len(_STYLES))
    series = []
    for group, (colour, dash) in zip(groups, _STYLES, strict=False):
        assert group.curve is not None
        name, curve = short_name(study, group), group.curve
        has_band = len(groups) <= _MOST_BANDS and kind.x is None
        series.append(
            band(curve, colour, name, dash)
            if has_band
            else Series("line", curve.x, curve.estimate, colour, name, dash=dash)
        )
    if not series:
        return []
    ends = [np.asarray(end) for one in series for end in (one.y, one.lower, one.upper) if end is not None]
    y = kind.y or effect_axis(study.scale, words.sentence_case(study.scale.name), *ends, widest=2.5)
    rules = [Guide("y", 0)] * (kind.y is None)
    rules += [] if kind.level is None else [Guide("y", kind.level, "chosen level", "chosen", "solid")]
    test = found.curves_differ
    tested = "" if math.isnan(test.p) else f" For a difference in shape, {words.p_phrase(test.p)}."
    x = kind.x or marker_axis(study, np.concatenate([np.asarray(one.x) for one in series]))
    return [Chart("Each group's curve", x, y, series, rules, caption=f"{kind.caption}{tested}{left_out}")]


def cutoffs_charts(study: Study, found: Breakdown) -> list[Chart]:
    """A chart of each group's own cutoff with its interval; none unless two groups have one."""
    groups, left_out = _largest([one for one in found.groups if one.own and one.own.cutpoint], _MOST_ROWS)
    cutpoints = [group.own.cutpoint for group in groups if group.own and group.own.cutpoint]
    if len(cutpoints) < 2 or found.finder is None:
        return []
    estimates, lower, upper = np.array([(one.estimate, one.lower, one.upper) for one in cutpoints]).T
    series = [Series("ranges", estimates, -np.arange(len(groups)), lower=lower, upper=upper)]
    cut = found.common.cut
    rules = [] if math.isnan(cut) else [Guide("x", cut, f"common: {words.cut_text(study, cut)}", "chosen")]
    span = extent(estimates, lower, upper, [cut], np.quantile(study.sample.marker, [0.1, 0.9]))
    caption = (
        "With 95% intervals; one that reaches the edge is open. Separate searches always differ somewhat."
    )
    return [
        Chart(
            f"Each group's own {found.finder.noun}",
            marker_axis(study, span),
            _rows_axis([short_name(study, group) for group in groups]),
            series,
            rules,
            caption=caption + left_out,
        )
    ]

"""Charts of a Cox fit corrected for measurement error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    Axis,
    Chart,
    Dash,
    Guide,
    Series,
    Span,
    Symbol,
    effect_axis,
    extent,
    is_in_view,
)
from cutlens.intake.study import Study
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.measurement_error.roots import Root
from cutlens.stats.measurement_error.views import Attempt, QifCurve, ScoreCurves, ScoreView
from cutlens.stats.numerics.following import Line

# Each score's colour, dash and heavy width, in the order drawn. The conditional score often runs along the
# corrected one, so it is dashed and on top.
_SCORES: dict[str, tuple[str, Dash, float]] = {
    "naive": ("neutral", "solid", 3.4),
    "corrected": ("estimate", "solid", 3.4),
    "conditional": ("conditional", "dash", 2.4),
}
_CLEARLY_UNDER = 0.02  # of the QIF's critical value
_COVERED = 0.01  # of the height above zero: a line this near to another all along is hidden by it


def _ratio_title(study: Study) -> str:
    return f"Hazard ratio {words.marker_step(study).phrase} of {study.marker_label}"


def _ratio_axis(study: Study, *coefficients: float) -> Axis:
    """An axis of the marker's hazard ratio that ends at the outermost of these `coefficients`."""
    return effect_axis(study.scale, _ratio_title(study), coefficients, widest=50, with_null=False, margin=0)


def _breaks(line: Line, name: str) -> str:
    """Sentences on where the `line` of this `name` is not drawn; empty if it is whole."""
    gap = f" The {name} is left blank where it could not be worked out."
    jump = f" The {name} breaks where the fit of the other terms jumps to another solution."
    return gap * line.has_gap + jump * line.has_jump


def _has_unmarked_crossing(line: Line, roots: Sequence[Root]) -> bool:
    """Whether the `line` crosses zero on a stretch that the coarser search for `roots` did not find."""
    steps = np.flatnonzero(line.values[:-1] * line.values[1:] < 0)
    ends = zip(line.coefficients[steps], line.coefficients[steps + 1], strict=True)
    return any(not any(left <= root.value <= right for root in roots) for left, right in ends)


def _naive_is_covered(view: ScoreView) -> bool:
    naive, corrected = view.lines["naive"], view.lines["corrected"]
    apart = corrected.values - np.interp(corrected.coefficients, naive.coefficients, naive.values)
    return bool((np.abs(apart) < _COVERED * view.height).all())


def _score_series(name: str, line: Line, size: float, label: str) -> list[Series]:
    """A score as a thin line, with a heavy one in its place where it falls."""
    colour, dash, width = _SCORES[name]
    x, falls = line.coefficients * size, np.diff(line.values) < 0

    def along(steps: Bools) -> Floats:
        return np.where(np.append(steps, False) | np.append(False, steps), line.values, np.nan)

    return [
        Series("line", x, along(~falls), colour, dash=dash, width=1.1),
        Series("line", x, along(falls), colour, label, dash=dash, width=width),
    ]


def _root_series(curves: ScoreCurves, view: ScoreView, size: float, appropriate: bool) -> list[Series]:
    """Marks at the usable roots in view, or at the false ones. The corrected score's lie on top."""
    symbol: Symbol = "circle" if appropriate else "cross"
    series, label = [], ""
    for name in ("naive", "conditional", "corrected"):
        places = [root.value for root in curves.roots.get(name, ()) if root.appropriate == appropriate]
        if shown := [place * size for place in places if view.window[0] <= place <= view.window[1]]:
            colour = _SCORES[name][0] if appropriate else "warning"
            series.append(Series("points", shown, np.zeros(len(shown)), colour, symbol=symbol))
            # The naive score always has a root, which must not pass for a correction's.
            label = "naive root" if name == "naive" else "usable root" if appropriate else "false root"
    if series:
        series[-1] = replace(series[-1], name=label)
    return series


def root_plot(study: Study, curves: ScoreCurves, marks: Sequence[Guide] = (), wide: bool = False) -> Chart:
    """A chart of each score along the marker's hazard ratio, with its roots marked.

    It frames the usable roots or, if `wide` or the corrected score has none, all naive and corrected roots.
    """
    view, size = curves.wide if wide else curves.close, words.marker_step(study).size
    x = _ratio_axis(study, view.window[0] * size, view.window[1] * size)
    y = Axis("Score per event", (-view.height, view.height))
    covered, series, breaks = _naive_is_covered(view), [], ""
    for name in _SCORES:
        if name in view.lines:
            series += _score_series(name, view.lines[name], size, "" if covered and name == "naive" else name)
            breaks += _breaks(view.lines[name], f"{name} score")
    line = view.lines["additional"]
    additional = Series(
        "line", line.coefficients * size, line.values, "additional", "additional", dash="dot", width=1.8
    )
    usable, false = (_root_series(curves, view, size, appropriate) for appropriate in (True, False))
    chart = Chart(
        "Root plot", x, y, [*series, additional, *usable, *false], [Guide("y", 0, dash="solid"), *marks]
    )

    caption = "Each method's estimate is where its score falls through zero (heavy stretches)."
    if not any(root.appropriate for root in curves.roots["corrected"]):
        caption += " The corrected score has no usable root."
    if false:
        caption += " A rising crossing is a false root."
    if is_in_view(additional, chart.x_limits, chart.y_limits):
        caption += " The dotted line is the equation that the augmented score adds."
    if any(_has_unmarked_crossing(view.lines[name], roots) for name, roots in curves.roots.items()):
        caption += " An unmarked crossing is one that the search for roots did not reach."
    if covered:
        caption += " The naive score lies under the corrected one."
    if unseen := sum(
        not view.window[0] <= root.value <= view.window[1] for root in curves.roots["corrected"]
    ):
        caption += f" Roots of the corrected score that lie outside this view: {unseen}."
    return replace(chart, caption=caption + breaks)


def qif_chart(study: Study, curve: QifCurve, calibrated: bool, marks: Sequence[Guide] = ()) -> Chart:
    """The augmented score's misfit along the marker's hazard ratio, with the interval that it gives."""
    size = words.marker_step(study).size
    x, heights = curve.line.coefficients * size, curve.line.values
    level, low = curve.minimum + curve.critical, float(np.fmin.reduce(heights, initial=curve.minimum))
    lower, upper = curve.limits[0] * size, curve.limits[1] * size
    name = "local minimum" if low < curve.minimum - _CLEARLY_UNDER * curve.critical else "minimum"
    bottom = Series("points", [curve.estimate * size], [curve.minimum], name=name)
    critical = Guide("y", level, f"{'calibrated' if calibrated else 'chi-square'} critical line", "warning")
    caption = "The augmented estimate is the bottom of the marked dip."
    if (heights[(x < lower) | (x > upper)] < level - _CLEARLY_UNDER * curve.critical).any():
        caption += " Its interval ends where the curve first crosses the critical line, though it dips again."
    else:
        caption += " Its interval lies under the critical line, and holds only if the model fits."
    return Chart(
        "QIF curve",
        _ratio_axis(study, x[0], x[-1], *(mark.value for mark in marks)),
        Axis("Misfit (QIF)", (low - 0.08 * (curve.top - low), curve.top)),
        [Series("line", x, heights), bottom],
        [critical, *marks],
        [Span(lower, upper, "its 95% interval")],
        caption=caption + _breaks(curve.line, "curve"),
    )


def _remark(attempt: Attempt, used: str) -> str:
    applies = {"used": attempt.estimator == used, "failed": bool(attempt.failure), "drifts": attempt.drifts}
    remarks = [remark for remark in applies if applies[remark]]
    return f" ({', '.join(remarks)})" if remarks else ""


def forest(study: Study, attempts: Sequence[Attempt], used: str) -> Chart:
    """A forest plot of every estimator's hazard ratio for the marker; `used` is the one in the answer."""
    size, series, ticks = words.marker_step(study).size, [], {}
    for k, attempt in enumerate(attempts):
        ticks[float(-k)] = words.ESTIMATORS[attempt.estimator] + _remark(attempt, used)
        if not attempt.failure:
            term, colour = attempt.terms[0], "neutral" if attempt.estimator == "naive" else "estimate"
            lower, upper = [term.lower * size], [term.upper * size]
            series.append(Series("ranges", [term.estimate * size], [-k], colour, lower=lower, upper=upper))
    ends = [end for one in series for end in (one.lower, one.upper) if end is not None]
    y = Axis("", (0.5 - len(attempts), 0.5), ticks)
    caption = (
        "With 95% intervals. Calibration and SIMEX are approximate and tend to undercorrect; the three "
        "scores are not."
    )
    if any(attempt.drifts for attempt in attempts):
        caption += " The augmented score drifts: part of its correction is misfit, not noise."
    x = effect_axis(study.scale, _ratio_title(study), *ends)
    return Chart("The estimators side by side", x, y, series, [Guide("x", 0)], caption=caption)


def sensitivity_chart(study: Study, attempts: Sequence[Attempt]) -> Chart:
    """A chart of the marker's hazard ratio against each assumed error SD, with its 95% band."""
    size, sds = words.marker_step(study).size, [attempt.error_sd for attempt in attempts]
    estimate, lower, upper = limits = np.full((3, len(attempts)), np.nan)
    for k, attempt in enumerate(attempts):
        if not attempt.failure:
            term = attempt.terms[0]
            limits[:, k] = size * term.estimate, size * term.lower, size * term.upper
    stated = study.sample.error.sd if study.sample.error else 0.0
    rules = [Guide("y", 0), Guide("x", stated, "stated error", "estimate")]
    caption = f"By {words.estimator_in_prose(attempts[0].estimator)}, with a Wald 95% band."
    first = attempts[0].conclusion
    changed = next((one for one in attempts if not one.failure and one.conclusion != first), None)
    if changed is None:
        caption += f" The conclusion, “{first}”, is the same wherever there is an estimate."
    elif len(study.sample.reliabilities) == 1:
        caption += (
            " Noise in the marker changes the size of its effect and how well that is known, but not whether "
            "there is one."
        )
    else:
        rules.append(Guide("x", changed.error_sd, "conclusion changes", "warning"))
        caption += (
            f" At an error SD of {words.number(changed.error_sd, 2)} the conclusion changes from "
            f"“{first}” to “{changed.conclusion}”."
        )
    half = (sds[1] - sds[0]) / 2
    broken = [sd for sd, attempt in zip(sds, attempts, strict=True) if attempt.failure]
    spans = [
        Span(sd - half, sd + half, "fit breaks down" if sd == broken[0] else "", "warning") for sd in broken
    ]
    if any(attempt.drifts for attempt in attempts):
        caption += " The augmented score drifts here, so part of the change is misfit, not noise."
    if broken:
        caption += " Where it is shaded, the estimator breaks down; that says nothing about the marker."
    x = Axis(f"Error SD of {study.label_on_scale}", extent(sds, margin=0.02))
    y = effect_axis(study.scale, f"Hazard ratio {words.marker_step(study).phrase}", lower, upper, widest=3)
    series = [Series("line", sds, estimate, lower=lower, upper=upper)]
    return Chart("The hazard ratio against the assumed error", x, y, series, rules, spans, caption=caption)

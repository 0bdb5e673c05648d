"""Charts of a Cox fit corrected for measurement error."""

import itertools
from collections.abc import Sequence

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, Span, Symbol, effect_axis, extent
from cutlens.intake.study import Study
from cutlens.stats.arrays import Floats
from cutlens.stats.measurement_error.views import Attempt, QifCurve, ScoreCurves

_SIDES = np.array([-1, 1])
_SCORES = {
    "naive": ("neutral", "naive"),
    "conditional": ("conditional", "conditional"),
    "corrected": ("estimate", "corrected"),
}


def _ratio_title(study: Study) -> str:
    return f"Hazard ratio {words.marker_step(study).phrase} of {study.marker_label}"


def _framing(curves: ScoreCurves, wide: bool) -> tuple[Floats, str]:
    """The coefficients shown, and a sentence on the roots that they leave out."""
    grid, usable = curves.coefficients, [root.appropriate for root in curves.roots["corrected"]]
    if wide or not any(usable):
        roots = [root.value for name in ("naive", "corrected") for root in curves.roots[name]]
        return np.clip(
            np.add([min(roots, default=0), max(roots, default=0)], np.ptp(grid) / 8 * _SIDES), *grid[[0, -1]]
        ), ""
    roots = [root.value for roots in curves.roots.values() for root in roots if root.appropriate]
    reach = max(0.75 * np.ptp(roots), 0.3 * np.abs(roots).max(), np.ptp(grid) / 400)
    shown = np.clip(np.add([min(roots), max(roots)], reach * _SIDES), *grid[[0, -1]])
    unseen = sum(not shown[0] <= root.value <= shown[1] for root in curves.roots["corrected"])
    return shown, f" Roots of the corrected score that lie outside this view: {unseen}." * bool(unseen)


def root_plot(study: Study, curves: ScoreCurves, marks: Sequence[Guide] = (), wide: bool = False) -> Chart:
    """A chart of each score along the marker's hazard ratio, with its roots marked.

    It frames the usable roots or, if `wide` or the corrected score has none, all naive and corrected roots.
    """
    size = words.marker_step(study).size
    x, series = curves.coefficients * size, []
    for name, (colour, label) in _SCORES.items():
        if name in curves.values:
            values = curves.values[name]
            falls = np.diff(values) < 0
            heavy = np.where(np.append(falls, False) | np.append(False, falls), values, np.nan)
            series += [
                Series("line", x, values, colour, width=1.1),
                Series("line", x, heavy, colour, label, width=3.4),
            ]
    series.append(
        Series("line", x, curves.values["additional"], "additional", "additional", dash="dot", width=1.8)
    )
    for name, appropriate in itertools.product(curves.roots, (True, False)):
        places = [root.value * size for root in curves.roots[name] if root.appropriate == appropriate]
        colour, label = (_SCORES[name][0], "usable root") if appropriate else ("warning", "false root")
        if places:
            symbol: Symbol = "circle" if appropriate else "cross"
            legend = label if name == "corrected" else ""
            series.append(Series("points", places, np.zeros(len(places)), colour, legend, symbol=symbol))
    framed, unseen = _framing(curves, wide)
    shown = framed * size
    corrected = np.interp(np.linspace(shown[0], shown[1], 50), x, curves.values["corrected"])
    reached = 1.3 * np.abs(corrected[np.isfinite(corrected)]).max(initial=0)
    height = float(np.clip(reached, 0.6 if wide else 0.01, 2.5))
    return Chart(
        "Root plot",
        effect_axis(study.scale, _ratio_title(study), shown, widest=50, with_null=False),
        Axis("Score per event", (-height, height)),
        series,
        [Guide("y", 0, dash="solid"), *marks],
        caption="Each method's estimate is where its score falls through zero (heavy stretches). A rising "
        f"crossing is a false root.{unseen}",
    )


def qif_chart(study: Study, curve: QifCurve, calibrated: bool, marks: Sequence[Guide] = ()) -> Chart:
    """The augmented score's misfit along the marker's hazard ratio, with the interval that it gives."""
    size = words.marker_step(study).size
    x, line = curve.coefficients * size, curve.minimum + curve.critical
    low, high = min(curve.minimum, curve.heights.min()), curve.minimum + 2.4 * curve.critical
    bottom = Series("points", [curve.estimate * size], [curve.minimum], name="minimum")
    critical = Guide("y", line, f"{'calibrated' if calibrated else 'chi-square'} critical line", "warning")
    return Chart(
        "QIF curve",
        effect_axis(study.scale, _ratio_title(study), x, [mark.value for mark in marks], widest=50),
        Axis("Misfit (QIF)", (low - 0.08 * (high - low), high)),
        [Series("line", x, curve.heights), bottom],
        [critical, *marks],
        [Span(curve.limits[0] * size, curve.limits[1] * size, "95% interval")],
        caption="The augmented estimate is the bottom of the dip. Values under the critical line agree with "
        "the data.",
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
    rules = [Guide("y", 0), Guide("x", stated, "your error", "estimate")]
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
    x = Axis(f"Error SD of {study.sample.marker_names[0]}", extent(sds, margin=0.02))
    y = effect_axis(study.scale, f"Hazard ratio {words.marker_step(study).phrase}", lower, upper, widest=3)
    series = [Series("line", sds, estimate, lower=lower, upper=upper)]
    return Chart("The hazard ratio against the assumed error", x, y, series, rules, spans, caption=caption)

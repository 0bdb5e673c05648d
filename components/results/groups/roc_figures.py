"""ROC curves: for a yes/no outcome, and for an event by a set time."""

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Series, Symbol
from cutlens.intake.study import Study
from cutlens.stats.accuracy.measures import Measures
from cutlens.stats.arrays import thin
from cutlens.stats.groups.horizon import AtHorizon
from cutlens.stats.outcomes.classification import Accuracy, Roc


def roc_point(at: Accuracy | Measures, name: str, symbol: Symbol = "circle") -> Series:
    """One cutoff's place on a ROC curve."""
    return Series(
        "points", [1 - at.specificity.estimate], [at.sensitivity.estimate], name=name, symbol=symbol
    )


def roc_line(curve: Roc, colour: str = "estimate", name: str = "") -> Series:
    """A ROC curve from corner to corner, thinned to what a screen can show."""
    shown = thin(np.arange(len(curve.cuts)), 500)
    corner = float(curve.high_is_positive)
    x, y = np.append(corner, 1 - curve.specificity[shown]), np.append(corner, curve.sensitivity[shown])
    return Series("line", x, y, colour, name)


def roc_frame(title: str, series: list[Series], caption: str) -> Chart:
    """A chart of these `series` on a ROC curve's axes, with the diagonal of a useless test."""
    return Chart(
        title,
        Axis("1 − specificity", (-0.02, 1.02), percent=True),
        Axis("Sensitivity", (-0.02, 1.02), percent=True),
        [Series("line", [0, 1], [0, 1], "neutral", dash="dash", width=1.2), *series],
        caption=caption,
    )


def _chart(title: str, curve: Roc, points: list[Series]) -> Chart:
    area = f"{curve.area:.2f} ({curve.area_limits[0]:.2f} to {curve.area_limits[1]:.2f})"
    caption = f"Area under the curve {area}, ignoring treatment and covariates."
    return roc_frame(title, [roc_line(curve), *points], caption)


def roc_chart(study: Study, curve: Roc, cut: float) -> Chart:
    """The marker's ROC curve, with the model's cutoff and Youden's marked."""
    marks: dict[str, tuple[float, Symbol]] = {
        "model's cutoff": (cut, "circle"),
        "Youden's cutoff": (curve.youden, "open"),
    }
    points = []
    for name, (place, symbol) in marks.items():
        at = study.sample.accuracy_at(place, curve.high_is_positive)
        points.append(roc_point(at, f"{name}: {words.cut_text(study, place)}", symbol))
    return _chart("ROC curve", curve, points)


def timed_roc_chart(study: Study, summary: AtHorizon) -> Chart:
    """The marker's ROC curve for the event by the horizon, with the cutoff marked if there is just one."""
    assert summary.roc is not None
    points = [roc_point(summary.accuracy, "the cutoff")] if summary.accuracy else []
    return _chart(f"ROC curve at {words.time_point(study, summary.time)}", summary.roc, points)

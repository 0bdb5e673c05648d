"""Charts of a continuous outcome along the marker: the patients, the curve and its band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    ARM_COLOURS,
    Axis,
    Chart,
    Series,
    band,
    cut_line,
    extent,
    marker_axis,
    marker_grid,
)
from cutlens.components.results.answer import join
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.workup import Workup
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.inference import Curve
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.threshold.bands import adjusted_outcomes

_MOST_DOTS = 1500
_SHOWN_QUANTILES = (0.01, 0.99)


def _dots(study: Study, outcomes: Floats) -> list[Series]:
    sample = study.sample
    drawn = thin(np.argsort(sample.marker, kind="stable"), _MOST_DOTS)
    looks = (
        [("neutral", "patients")] if sample.treatment is None else [(colour, "") for colour in ARM_COLOURS]
    )
    by_arm = [drawn[arm[drawn]] for arm in sample.arms]
    return [
        Series("points", sample.marker[rows], outcomes[rows], *look, symbol="dot")
        for rows, look in zip(by_arm, looks, strict=True)
    ]


def _among_patients(
    study: Study, curves: Sequence[Curve], name: str, outcomes: Floats, caption: str
) -> Chart:
    """The `curves`, one for each arm, over a dot for each patient's `outcomes`."""
    sample, grid = study.sample, curves[0].x
    bands = (
        [band(curves[0], name=name)] if len(curves) == 1 else list(map(band, curves, ARM_COLOURS, study.arms))
    )
    x = marker_axis(study, grid)
    ends = np.quantile(outcomes, _SHOWN_QUANTILES)
    y = Axis(words.mean_title(study, ""), extent(ends, *(curve.estimate for curve in curves), margin=0.1))
    chart = Chart(f"{words.event(study)} along {study.marker_label}", x, y, [*_dots(study, outcomes), *bands])
    (left, right), (bottom, top) = chart.x_limits, chart.y_limits
    hidden = np.sum((sample.marker < left) | (sample.marker > right) | (outcomes < bottom) | (outcomes > top))
    is_adjusted = bool(len(sample.covariates)) or len(sample.markers) > 1
    remarks = [
        "Each dot is a patient" + ", moved to the average of what is adjusted for" * is_adjusted + ".",
        f"Only {_MOST_DOTS:,} are drawn, and all count." * (sample.rows > _MOST_DOTS),
        f"{counted(hidden, 'lies', 'lie')} outside the axes." * bool(hidden),
        "The curve is weighted, and the dots are not." * bool(study.settings.weights),
    ]
    return replace(chart, caption=join(caption, *remarks))


def smooth_means(study: Study, fit: SmoothFit, grid: Floats) -> Chart:
    """A chart of the mean outcome as a smooth curve, in each arm."""
    curves = [fit.level(grid, arm) for arm in range(len(study.sample.arms))]
    caption = "The smooth curve is the mean, with no cutoff assumed. Its 95% band is for that mean."
    return _among_patients(study, curves, "smooth curve", fit.adjusted_outcomes, caption)


def threshold_means(workup: Workup) -> Chart:
    """A chart of the mean outcome by a threshold model, in each arm."""
    study, fit = workup.study, workup.threshold
    assert fit is not None
    cuts = fit.rule(study.sample).cuts
    curves = [workup.effect_along(marker_grid(study, *cuts), arm) for arm in range(len(study.sample.arms))]
    allows = (
        "allows for the search"
        if fit.profiles and fit.model.shape.continuous
        else "takes the cutoff as given"
    )
    caption = f"The line is the fitted mean. Its 95% band is for that mean, and {allows}."
    chart = _among_patients(study, curves, "mean", adjusted_outcomes(study.sample, fit), caption)
    names = words.cut_names(len(cuts))
    return replace(chart, rules=[cut_line(study, cut, name) for cut, name in zip(cuts, names, strict=True)])

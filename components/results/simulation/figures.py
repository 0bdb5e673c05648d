"""Charts of simulated data, with the truth drawn in."""

from dataclasses import replace

import numpy as np
from scipy import special

from cutlens.components.charts.chart import Axis, Chart, Guide, Series, effect_axis
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.outcomes.scale import HAZARD_RATIO
from cutlens.stats.simulation.study import QuantitySummary


def truth_rule(value: float, name: str = "truth") -> Guide:
    """A vertical line at the true value."""
    return Guide("x", value, name, "truth", "solid")


def with_truth(chart: Chart, x: Floats, y: Floats) -> Chart:
    """A chart of log hazard ratios, with the true curve added and the y axis widened to hold it."""
    axis = effect_axis(HAZARD_RATIO, chart.y.title, chart.y_limits, y, widest=6)
    return replace(chart, series=[*chart.series, Series("line", x, y, "truth", "truth", width=2)], y=axis)


def with_best_split(chart: Chart, split: float, x: Floats, true_risk: Floats) -> Chart:
    """A chart of absolute risk, with the true risk and a line at the best `split` added."""
    truth = Series("line", x, true_risk, "truth", "truth", width=2)
    rules = [*chart.rules, Guide("x", split, "best split", "neutral", "dot")]
    return replace(chart, title="In this clinic", series=[*chart.series, truth], rules=rules, spans=[])


def cutoffs_by_clinic(means: Floats, cutoffs: Floats, truth: float) -> Chart:
    """A chart of the cutoffs found in each clinic, against its average marker.

    `cutoffs` is (clinics, 2): the best split, and the decision cutoff.
    """
    caption = "One simulated study in each clinic. The marker means the same in all of them."
    if missing := int(np.isnan(cutoffs).sum()):
        caption += f" In {missing} of them the curve never reaches the level."
    return Chart(
        "Across clinics",
        Axis("Average marker in the clinic"),
        Axis("Cutoff found"),
        [
            Series("points", means, cutoffs[:, 0], "neutral", "best split", symbol="cross"),
            Series("points", means, cutoffs[:, 1], name="decision cutoff"),
        ],
        [Guide("y", truth, "truth", "truth", "solid")],
        caption=caption,
    )


def false_positives(uncorrected: QuantitySummary, corrected: QuantitySummary) -> Chart:
    """A bar chart of how often a search finds a cutoff in pure noise, uncorrected and corrected."""
    series = []
    for k, (summary, colour) in enumerate(((uncorrected, "neutral"), (corrected, "estimate"))):
        rate = summary.figures["rate"]
        series.append(Series("bars", [k], [rate.value], colour))
        lower, upper = [rate.value - 2 * rate.error], [rate.value + 2 * rate.error]
        series.append(Series("points", [k], [rate.value], colour, lower=lower, upper=upper))
    return Chart(
        "Studies that find a cutoff in pure noise",
        Axis("", (-0.6, 1.6), {0.0: "smallest p, uncorrected", 1.0: "corrected for the search"}),
        Axis("False positives", (0, 0.7), percent=True),
        series,
        [Guide("y", 0.05, "promised: 5%", "truth", "solid")],
        caption=f"In {corrected.runs} simulated studies, with two Monte Carlo standard errors either side.",
    )


def normal_quantiles(summary: QuantitySummary) -> Chart:
    """A normal Q–Q plot of a quantity's estimates over the runs, with a line at the truth."""
    estimates = np.sort(summary.estimates)
    expected = special.ndtri((np.arange(len(estimates)) + 0.5) / len(estimates))
    lower, middle, upper = np.quantile(estimates, [0.25, 0.5, 0.75])
    ends = expected[[0, -1]]
    return Chart(
        f"Q–Q plot: {summary.quantity}",
        Axis("Normal quantile"),
        Axis("Estimate"),
        [
            Series("line", ends, middle + ends * (upper - lower) / 1.349, "neutral", "if normal", width=1.5),
            Series("points", thin(expected, 500), thin(estimates, 500)),
        ],
        [Guide("y", summary.truth, "truth", "truth", "solid")],
        caption="Points on the line are normally distributed, as a Wald interval assumes. An unbiased "
        "estimate crosses the truth at 0.",
    )

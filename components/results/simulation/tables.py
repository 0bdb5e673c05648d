"""A simulation study as a table and its plots."""

import math
from collections.abc import Sequence

from cutlens.components.charts.chart import Chart
from cutlens.components.results.sheet import Sheet
from cutlens.components.results.simulation.figures import normal_quantiles
from cutlens.stats.simulation.study import Figure, QuantitySummary

_COLUMNS = {
    "bias": "Bias",
    "median_bias": "Median bias",
    "sd": "SD",
    "mean_se": "Mean SE",
    "coverage": "Coverage",
    "rate": "Rate",
    "failures": "Failures",
}


def _cell(name: str, figure: Figure | None) -> str:
    if figure is None:
        return ""
    scale, digits, unit = (100, 1, "%") if name in ("coverage", "rate", "failures") else (1, 3, "")
    error = f" ± {scale * figure.error:.{digits}f}" if math.isfinite(figure.error) and figure.error else ""
    return f"{scale * figure.value:.{digits}f}{unit}{error}"


def study_table(title: str, summaries: Sequence[QuantitySummary]) -> Sheet:
    """A table of each quantity's bias, coverage and other figures, with their Monte Carlo errors."""
    used = [name for name in _COLUMNS if any(name in summary.figures for summary in summaries)]
    rows = [[one.quantity, *(_cell(name, one.figures.get(name)) for name in used)] for one in summaries]
    note = (
        f"Simulated data, {summaries[0].runs:,} runs; ± one Monte Carlo standard error. A test's rate is "
        "its size under the null, and otherwise its power."
    )
    return Sheet(title, ["Quantity", *(_COLUMNS[name] for name in used)], rows, note)


def study_items(case: str, summaries: Sequence[QuantitySummary]) -> list[Sheet | Chart]:
    """One simulated case's table, and a Q–Q plot of each quantity that has several estimates."""
    return [
        study_table(case, summaries),
        *(normal_quantiles(one) for one in summaries if len(one.estimates) > 1),
    ]

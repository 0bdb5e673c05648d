"""Residual plots, each with a line on how to read it."""

from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, band, extent, marker_axis, whiskers
from cutlens.intake.study import Study
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.checks.residuals import SurvivalChecks
from cutlens.stats.groups.summaries import binned
from cutlens.stats.inference import Z95, Term
from cutlens.stats.numerics.smoothing import smoother
from cutlens.stats.outcomes.incidence import kaplan_meier

_MOST_POINTS = 1500


def _dots(x: Floats, y: Floats) -> Series:
    """The points as grey dots. Of many, an even spread by size is drawn, with all the most extreme."""
    order = np.argsort(y, kind="stable")
    shown = np.unique(np.concatenate([thin(order, _MOST_POINTS), order[:50], order[-50:]]))
    return Series("points", x[shown], y[shown], "neutral", symbol="dot")


def _scatter(
    title: str,
    x_axis: Axis,
    y_title: str,
    x: Floats,
    y: Floats,
    caption: str,
    level: float = 0.0,
    weighted_as: Study | None = None,
) -> Chart:
    """Dots and their smoother. If they are a study's rows, the smoother can be `weighted_as` those are."""
    weights: Floats | float = 1.0
    if weighted_as and weighted_as.sample.outcome.survey:
        weights = weighted_as.sample.outcome.population_weights
        caption += " The smoother is weighted, and the dots are not." * bool(weighted_as.settings.weights)
        caption += " Its band ignores the clusters." * bool(weighted_as.settings.clusters)
    if len(x) > _MOST_POINTS:
        caption += f" The smoother uses all {len(x):,} points; a spread of them is drawn."
    series = [_dots(x, y), band(smoother(x, y, weights), name="smoother")]
    return Chart(
        title, x_axis, Axis(y_title, extent(y, [level])), series, [Guide("y", level)], caption=caption
    )


def martingale(study: Study, checks: SurvivalChecks) -> Chart:
    """A chart of the martingale residuals against the marker, to show where its shape is wrong."""
    marker = study.sample.marker
    caption = "The smoother should stay near zero. A bend means that the marker's shape is wrong there."
    title, x_axis = "Is the marker's shape right? Martingale residuals", marker_axis(study, marker)
    martingales = checks.residuals.martingale
    return _scatter(
        title, x_axis, "Observed less expected events", marker, martingales, caption, weighted_as=study
    )


def deviance(checks: SurvivalChecks) -> Chart:
    """A chart of the deviance residuals against the predicted risk, to show outliers."""
    caption = (
        "Points beyond about ±3 are patients who failed much earlier, or lasted much longer, than predicted."
    )
    title, x_axis = "Are there outliers? Deviance residuals", Axis("Predicted risk (log hazard ratio)")
    return _scatter(title, x_axis, "Deviance residual", checks.predictor, checks.residuals.deviance, caption)


def cox_snell(study: Study, checks: SurvivalChecks) -> Chart:
    """A chart of the Cox–Snell residuals' cumulative hazard, which a right model puts on the diagonal."""
    sample = study.sample
    residuals, event = sample.per_patient(checks.residuals.cox_snell), sample.per_patient(sample.event)
    found = kaplan_meier(np.maximum(residuals, 0), event, np.zeros(len(event), dtype=bool))
    assert found is not None
    survival = np.array([found.curve.estimate, found.curve.lower, found.curve.upper])
    estimate, upper, lower = -np.log(np.where(survival > 0, survival, np.nan))
    top = float(residuals.max())
    return Chart(
        "Does it fit overall? Cox–Snell residuals",
        Axis("Cox–Snell residual", (0, top)),
        Axis("Their cumulative hazard", (0, 1.2 * top)),
        [
            Series("line", [0, top], [0, top], "neutral", "perfect fit", dash="dash", width=1.5),
            Series("steps", found.curve.x, estimate, "estimate", "observed", lower, upper),
        ],
        caption="The curve should follow the diagonal. Wandering at the far right rests on few patients and "
        "is usual.",
    )


def schoenfeld(study: Study, checks: SurvivalChecks, term: Term, name: str, j: int) -> Chart:
    """A chart of the scaled Schoenfeld residuals of `term`, the model's j-th, against time."""
    residuals = checks.residuals
    caption = (
        "A level smoother means a steady effect; a slope means that it changes with time "
        f"({words.p_phrase(checks.proportional[j].p)} for a trend)."
    )
    title = f"Is the effect steady over time? Schoenfeld residuals: {name}"
    x_axis, scaled = Axis(words.time_title(study)), residuals.scaled_schoenfeld[j]
    return _scatter(title, x_axis, "Log hazard ratio", residuals.event_times, scaled, caption, term.estimate)


def influence(study: Study, checks: SurvivalChecks, term: Term, name: str, j: int) -> Chart:
    """A chart of each patient's influence on `term`, the model's j-th, in standard errors."""
    sample = study.sample
    marker = sample.per_patient(sample.marker) / sample.per_patient(np.ones(sample.rows))
    change = checks.residuals.influence[j] / term.se
    caption = "This term has no standard error, so its influence cannot be shown."
    if np.isfinite(change).all():
        caption = (
            f"How far the estimate moves without each patient. The most is {np.abs(change).max():.2f} "
            "standard errors; over 0.5 deserves a look."
        )
    title = f"Does one patient drive it? Influence: {name}"
    return _scatter(title, marker_axis(study, marker), "Change, in standard errors", marker, change, caption)


def baseline(study: Study, checks: SurvivalChecks) -> Chart:
    """A chart of the baseline cumulative hazard, with a curve for each stratum."""
    series = [
        Series("steps", np.append(0, thin(times, 400)), np.append(0, thin(hazard, 400)))
        for times, hazard in checks.baseline.values()
    ]
    caption = "Breslow's estimate for a patient of average risk. A straight line is a constant hazard." + (
        " One curve for each stratum." if len(series) > 1 else ""
    )
    return Chart(
        "Baseline hazard", Axis(words.time_title(study)), Axis("Cumulative hazard"), series, caption=caption
    )


def binned_residuals(study: Study, chances: Floats) -> Chart:
    """A chart of observed less predicted rates, in bins of the marker. `chances` (rows,) are as fitted."""
    sample = study.sample
    bins = binned(sample.marker, int(np.clip(np.sqrt(sample.rows) / 2, 4, 25)))
    survey, x = sample.outcome.survey, np.array([sample.marker[rows].mean() for rows in bins])
    shares = np.array(bins) * (survey.weights if survey else 1.0)
    shares /= shares.sum(axis=1, keepdims=True)
    mean, variance = shares @ (sample.event - chances), shares**2 @ (chances * (1 - chances))
    if survey:
        variance = np.maximum(variance, survey.variance(shares * (sample.event - chances - mean[:, None])))
    half = Z95 * np.sqrt(variance)
    return Chart(
        "Is the marker's shape right? Binned residuals",
        marker_axis(study, x),
        Axis("Observed less predicted rate", percent=True),
        [
            Series("line", x, 0 * x, "neutral", "range of chance (95%)", -half, half, "dash", 1.2),
            Series("points", x, mean),
        ],
        caption="About 19 points in 20 should lie inside the band. A run on one side means that the shape is "
        "wrong there.",
    )


def calibration(study: Study, chances: Floats) -> Chart:
    """A calibration plot: observed rates against the fitted `chances` (rows,), by tenths."""
    bins, as_fitted = binned(np.round(chances, 10), 10), replace(study.sample.outcome, odds_shift=0.0)
    rates = [as_fitted.summary(rows, int(rows.sum())) for rows in bins]
    top = min(1.02, 1.1 * max(r.upper for r in rates))
    points = whiskers([chances[rows].mean() for rows in bins], rates)
    return Chart(
        "Are the predicted rates right? Calibration",
        Axis("Predicted rate", (0, top), percent=True),
        Axis("Observed rate", (0, top), percent=True),
        [Series("line", [0, 1], [0, 1], "neutral", "perfect fit", dash="dash", width=1.5), points],
        caption="Points should lie on the diagonal. Without covariates a step model does so by construction; "
        "the binned residuals say more.",
    )


def misses(study: Study, residuals: Floats) -> Chart:
    """A chart of a continuous outcome's `residuals` (rows,) along the marker."""
    marker, title = study.sample.marker, "Is the marker's shape right? Residuals"
    caption = "The smoother should be level. A bend in it means that the shape is wrong there."
    x_axis = marker_axis(study, marker)
    return _scatter(title, x_axis, "Observed less predicted", marker, residuals, caption, weighted_as=study)


def spread(study: Study, residuals: Floats) -> Chart:
    """A chart of the size of a continuous outcome's `residuals` (rows,) along the marker."""
    marker, sizes = study.sample.marker, np.abs(residuals)
    caption = "A rising or falling smoother means an uneven spread. The tests and intervals allow for that."
    title = "Is the spread even?"
    return _scatter(
        title,
        marker_axis(study, marker),
        "Distance from the prediction",
        marker,
        sizes,
        caption,
        sizes.mean(),
    )

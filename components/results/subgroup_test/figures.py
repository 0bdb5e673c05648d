"""Charts of the subgroup test."""

from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    ARM_COLOURS,
    Axis,
    Chart,
    Guide,
    Series,
    cut_marks,
    effect_axis,
    marker_axis,
    marker_grid,
    whiskers,
)
from cutlens.components.results.arms import arm_words
from cutlens.components.results.patients.figures import histogram
from cutlens.components.results.threshold.candidates_figure import candidate_axis
from cutlens.components.results.threshold.figures import CORRECTED, ORDINARY, evidence
from cutlens.intake.study import Study
from cutlens.stats.groups.summaries import binned
from cutlens.stats.inference import CHI2_95, side_in_words
from cutlens.stats.outcomes.classification import rate
from cutlens.stats.outcomes.scale import Ratio
from cutlens.stats.subgroup.fit import SubgroupFit, response_curves


def candidate_histogram(study: Study, fit: SubgroupFit) -> Chart:
    """The marker's distribution, with a line at each candidate."""
    side = side_in_words(fit.model.direction == "above", study.includes(fit.candidates[0].cut))
    rules = []
    for candidate in fit.candidates:
        cut = words.cut_text(study, candidate.cut)
        name = f"{cut}: {candidate.responders} of {candidate.patients}"
        colour = "warning" if candidate.dropped else "estimate"
        rules.append(
            Guide("x", study.drawn_at(candidate.cut), name if len(fit.candidates) <= 10 else "", colour)
        )
    caption = f"Each candidate, with how many of the patients {side} it had {words.event(study)}."
    return replace(histogram(study, rules=rules), title="The candidate cutoffs", caption=caption)


def candidate_effects(study: Study, fit: SubgroupFit) -> Chart:
    """The effect in each candidate's subgroup, and beside it the one that ignores the error."""
    x = np.arange(len(fit.candidates))
    effects = [candidate.effect for candidate in fit.candidates]
    series = [whiskers(x, effects, name=CORRECTED if fit.ordinary else "")]
    if fit.ordinary:
        ignoring = [candidate.effect for candidate in fit.ordinary.candidates]
        series.insert(0, whiskers(x + 0.15, ignoring, "neutral", ORDINARY))
    side = side_in_words(fit.model.direction == "above", study.includes(fit.candidates[0].cut))
    caption = f"For treated patients {side} each cutoff, with 95% intervals that are not corrected for "
    caption += "trying several."
    if any(np.isnan(effect.estimate) for effect in effects):
        caption += " Candidates with no point could not be fitted; the table says why."
    x_axis = candidate_axis(study, [tried.cut for tried in fit.candidates], fit.model.direction == "above")
    name = "Odds ratio" if fit.model.link == "logit" else "exp(probit coefficient)"
    y_axis = effect_axis(Ratio(name), name, [(effect.lower, effect.upper) for effect in effects], widest=3.5)
    title, rules = f"The {arm_words(study).effect} at each candidate", [Guide("y", 0, "no difference")]
    return Chart(title, x_axis, y_axis, series, rules, caption=caption)


def score_profile(study: Study, fit: SubgroupFit) -> Chart:
    """The score statistic at every cutoff, with the bar that the best must clear."""
    cut, marker = fit.cutpoint.estimate, study.sample.marker
    rules, spans = cut_marks(study, fit.cutpoint, "best fit")
    if not marker.min() <= cut < marker.max():
        rules = [Guide("x", cut, "best fit: all patients", "estimate")]
    chart = evidence(
        study,
        f"Evidence for a {arm_words(study).effect}, by cutoff",
        fit.cuts,
        fit.statistics,
        fit.bar,
        CHI2_95,
        rules,
    )
    chart = replace(chart, caption=f"{chart.caption} The cutoff that fits best need not lie at the peak.")
    if not fit.ordinary:
        return replace(chart, spans=spans)
    ordinary = Series("line", fit.ordinary.cuts, fit.ordinary.statistics, "neutral", ORDINARY, width=1.6)
    top = max(chart.y_limits[1], 1.1 * fit.ordinary.statistics.max())
    return replace(chart, series=[ordinary, *chart.series], spans=spans, y=replace(chart.y, limits=(0, top)))


def responses(study: Study, fit: SubgroupFit) -> Chart:
    """The fitted and the observed rate of the outcome along the marker, in each arm."""
    sample, grid = study.sample, marker_grid(study, fit.cutpoint.estimate)
    bins, series = binned(sample.marker, int(np.clip(sample.rows // 60, 3, 8))), []
    for arm, curve in enumerate(response_curves(sample, fit, grid)):
        groups = [rows for own in bins if (rows := own & (sample.treatment == arm)).any()]
        rates = [
            rate(sample.event[rows].sum(), rows.sum()).shifted(sample.outcome.odds_shift) for rows in groups
        ]
        x = [sample.marker[rows].mean() + (arm - 0.5) * 0.012 * np.ptp(grid) for rows in groups]
        series.append(
            Series("line", grid, curve, ARM_COLOURS[arm], study.arms[arm], dash="dash" if arm else "solid")
        )
        series.append(whiskers(x, rates, ARM_COLOURS[arm]))
    caption = (
        "Lines are the fitted model, which allows an effect on one side only; points are observed rates "
        "with 95% intervals."
    )
    top = min(1.02, 1.1 * max(np.max(one.upper) for one in series if one.upper is not None))
    return Chart(
        f"Rate of {words.event(study)} in each arm{words.of_population(study)}",
        marker_axis(study, grid),
        Axis("Share of patients", (0, top), percent=True),
        series,
        [Guide("x", fit.cutpoint.estimate, "best cutoff", "estimate")],
        caption=caption + (" Noise blurs the points, not the lines." if sample.noisy else ""),
    )

"""Charts of a hinge or step fit."""

import math
from collections.abc import Sequence

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    Axis,
    Chart,
    Guide,
    Series,
    SeriesKind,
    Shading,
    band,
    cut_line,
    cut_marks,
    effect_axis,
    extent,
    marker_axis,
    marker_grid,
)
from cutlens.components.results.arms import arm_words
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.workup import Workup
from cutlens.stats.arrays import Floats
from cutlens.stats.inference import CHI2_95, PROFILE_INTERVAL, Cutpoint
from cutlens.stats.threshold.bands import curve_at_cutpoint
from cutlens.stats.threshold.fitted import ThresholdFit

ORDINARY, CORRECTED = "ignoring the error", "allowing for the error"
_DEEPEST_SHADE = 10.0  # in log-likelihood: a pair that fits worse than this is ruled out anyway


def _cut_name(fit: ThresholdFit, j: int) -> str:
    count = fit.model.shape.cut_count
    return words.cut_names(count)[j % count]


def profile(study: Study, fit: ThresholdFit, j: int = 0) -> Chart:
    """A chart of how well each value of cutpoint j fits: its log-likelihood, less that of the best."""
    tried, cutpoint = fit.profiles[j], fit.cutpoints[j]
    height = tried.loglik - tried.loglik.max()
    kind: SeriesKind = "steps" if not fit.model.shape.continuous and not fit.ordinary else "line"
    fitted = np.where(np.isfinite(height), height, np.nan)
    series = [Series(kind, tried.cuts, fitted, name=CORRECTED if fit.ordinary else "")]
    if fit.ordinary:
        other = fit.ordinary.profiles[j]
        series.insert(
            0, Series("line", other.cuts, other.loglik - other.loglik.max(), "neutral", ORDINARY, width=1.6)
        )
    rules, spans = cut_marks(study, cutpoint, "best")
    # The limit of a fit corrected for error lies lower, by as much as its interval is widened.
    if cutpoint.interval == PROFILE_INTERVAL and not fit.ordinary:
        rules.append(Guide("y", -CHI2_95 / 2, dash="dot"))
    deepest = max(min(float(height[np.isfinite(height)].min()), -2.5), -25)
    # Leave out the stretches far below the chart, or a sharp peak would be a sliver.
    cuts, heights = (np.concatenate([np.asarray(getattr(one, part)) for one in series]) for part in "xy")
    lowest, highest = extent(cuts[heights >= deepest], margin=0.5)
    name = "the marker index" if fit.model.single_index else study.marker_labels[cutpoint.marker]
    cut = _cut_name(fit, j)
    return Chart(
        f"Which {cut} of {name} fits best",
        marker_axis(study, np.clip(cuts, lowest, highest), f"{cut.capitalize()} of {name}", cutpoint.marker),
        Axis("Fit (log-likelihood below the best)", (1.05 * deepest, -0.06 * deepest)),
        series,
        rules,
        spans,
        caption="Higher is better. A sharp peak pins the cutoff down; a flat top does not.",
    )


def effect(workup: Workup) -> Chart:
    """A chart of a threshold's effect along the marker, or with arms the treatment's, with its band."""
    study, fit = workup.study, workup.threshold
    assert fit is not None
    sample, name = study.sample, study.scale.name
    cuts = fit.rule(sample).cuts
    grid = marker_grid(study, *cuts, *(fit.ordinary or fit).rule(sample).cuts)
    curve = workup.effect_along(grid)
    series = [band(curve, name=CORRECTED if fit.ordinary else "")]
    if fit.ordinary:
        ignoring = curve_at_cutpoint(sample, fit.ordinary, grid).estimate
        series.insert(0, Series("line", grid, ignoring, "neutral", ORDINARY, width=1.6))
    if sample.treatment is None:
        title = f"The effect of {study.marker_label}"
        caption = f"The {name} against {fit.model.shape.compared_with}."
    else:
        title = f"{words.sentence_case(arm_words(study).effect)} along {study.marker_label}"
        caption = words.under_null(study)
    if fit.model.candidates and fit.model.shape.continuous:
        caption += " The 95% band allows for each candidate that fits about as well."
    elif fit.profiles and fit.model.shape.continuous:
        caption += " The 95% band allows for the cutoff being anywhere in its interval."
    elif fit.profiles:
        caption += " The 95% band takes the groups as given."
    if fit.penalised:
        caption += " The split is perfect, so the true ratio may be far more extreme."
    if len(sample.markers) > 1:
        caption += " Other markers are at their medians."
    if np.isnan(curve.estimate).any():
        caption += " Where the curve is missing it is not estimable."
    rules = [Guide("y", 0, "no difference")]
    rules += [cut_line(study, cut, name) for cut, name in zip(cuts, words.cut_names(len(cuts)), strict=True)]
    axis = effect_axis(
        study.scale, words.sentence_case(name), curve.lower, curve.upper, *(one.y for one in series), widest=7
    )
    return Chart(title, marker_axis(study, grid), axis, series, rules, caption=caption)


def pair_map(study: Study, fit: ThresholdFit) -> Chart:
    """A shaded map of how well each pair of cutpoints fits."""
    assert fit.surface is not None
    cuts, marker = fit.surface.cuts, study.marker_label
    height = np.minimum(fit.surface.loglik - fit.loglik, 0)
    deepest = float(np.clip(np.nanmin(height), -_DEEPEST_SHADE, -1))
    shading = Shading(cuts, cuts, np.maximum(height, deepest).T, (deepest, 0), "Fit below the best")
    lower, upper = (cutpoint.estimate for cutpoint in fit.cutpoints)
    name = f"best: {words.cut_text(study, lower)} and {words.cut_text(study, upper)}"
    # Each cut is the middle of its cell, so the axes reach half a cell further.
    ends = [1.5 * cuts[0] - 0.5 * cuts[1], 1.5 * cuts[-1] - 0.5 * cuts[-2]]
    return Chart(
        f"Which pair of cutoffs of {marker} fits best",
        marker_axis(study, ends, "Lower cutoff"),
        marker_axis(study, ends, "Upper cutoff"),
        [Series("points", [lower], [upper], "chosen", name, symbol="cross")],
        caption="Stronger colour is a better fit (log-likelihood). One spot pins both cutoffs down; a stripe "
        "leaves one of them loose.",
        shading=shading,
    )


def stability(study: Study, fit: ThresholdFit, j: int = 0) -> Chart:
    """A histogram of where the search for cutpoint j ended in the resamples."""
    cutpoint, cut = fit.cutpoints[j], _cut_name(fit, j)
    assert cutpoint.searched is not None
    assert fit.bootstrap_cutpoints is not None
    draws = fit.bootstrap_cutpoints[:, j]
    ends = (min(cutpoint.searched[0], draws.min()), max(cutpoint.searched[1], draws.max()))
    counts, edges = np.histogram(draws, 40, ends)
    middles, shares = (edges[1:] + edges[:-1]) / 2, counts / len(draws)
    bars = Series("bars", middles, shares, "neutral", widths=0.92 * (edges[1] - edges[0]))
    x = marker_axis(study, edges, f"Best {cut} of {study.marker_label} in a resample")
    y = Axis("Resamples", (0, 1.08 * counts.max() / len(draws)), percent=True)
    caption = f"The search repeated in {counted(len(draws), 'resample')} of the patients. One tall bar is "
    caption += "stable; a spread, or several peaks, is not."
    rules = [cut_line(study, cutpoint.estimate, "in the data")]
    return Chart(f"How stable the {cut} is", x, y, [bars], rules, caption=caption)


def evidence(
    study: Study,
    title: str,
    cuts: Floats,
    statistics: Floats,
    bar: float,
    ordinary_bar: float,
    marks: Sequence[Guide] = (),
) -> Chart:
    """A chart of a statistic at each of the `cuts`, against the corrected `bar` and the uncorrected one."""
    rules = [Guide("y", ordinary_bar, "uncorrected 5% bar", dash="dot"), *marks]
    if math.isfinite(bar):
        rules.insert(0, Guide("y", bar, "bar a search must clear", "warning"))
    top = 1.1 * max(statistics.max(), *(rule.value for rule in rules if rule.axis == "y"))
    return Chart(
        title,
        marker_axis(study, cuts, f"Cutoff of {study.marker_label}"),
        Axis("Evidence (score statistic)", (0, top)),
        [Series("line", cuts, statistics)],
        rules,
        caption="Pure noise often crosses the uncorrected bar somewhere. It crosses the higher one in only 1 "
        "study in 20.",
    )


def cutpoint_against_error(study: Study, cutpoints: dict[float, Cutpoint | None]) -> Chart:
    """A chart of the cutoff against the assumed error. `cutpoints` are by SD, and None for a failed fit."""
    assert study.sample.error is not None
    fitted = {sd: cutpoint for sd, cutpoint in cutpoints.items() if cutpoint}
    estimate, lower, upper = (
        np.array([(c.estimate, c.lower, c.upper) for c in fitted.values()]).reshape(-1, 3).T
    )
    searched = [end for c in fitted.values() for end in c.searched or ()] or [0.0, 1.0]
    shown = np.clip(np.concatenate([estimate, lower, upper]), min(searched), max(searched))
    broken = [Guide("x", sd, "fit breaks down", "warning", "dot") for sd in cutpoints if sd not in fitted][:1]
    margin, largest = 0.1 * np.ptp(searched), max(cutpoints)
    sds = list(fitted)
    return Chart(
        "The cutoff against the assumed error",
        Axis(f"Error SD of {study.label_on_scale}", (-0.03 * largest, 1.03 * largest)),
        marker_axis(study, [*shown, *(estimate + margin), *(estimate - margin)], "Cutoff"),
        [Series("line", sds, estimate), Series("points", sds, estimate, lower=lower, upper=upper)],
        [Guide("x", study.sample.error.sd, "stated error"), *broken],
        caption="From no error to a reliability of 0.6, with 95% intervals. A level line means that the "
        "cutoff does not depend on knowing the error.",
    )

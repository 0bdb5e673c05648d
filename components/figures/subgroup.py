"""Charts of the subgroup test."""

from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.figures.chart import (
    ARM_COLOURS,
    Axis,
    Chart,
    Rule,
    Series,
    cut_marks,
    marker_axis,
    marker_grid,
    ratio_axis,
)
from cutlens.components.figures.groups import histogram
from cutlens.components.figures.threshold import CORRECTED, ORDINARY, evidence
from cutlens.intake.study import Study
from cutlens.stats.binary.classification import rate
from cutlens.stats.binary.subgroup_test import SubgroupFit, response_curves
from cutlens.stats.inference import CHI2_95
from cutlens.stats.subgroups import binned


def candidate_histogram(study: Study, fit: SubgroupFit) -> Chart:
    side = "above" if fit.model.direction == "above" else "at or below"
    rules = [
        Rule(
            "x",
            one.cut,
            f"{words.number(study.cut_in_units(one.cut))}: {one.responders} of {one.patients}",
            "warning" if one.dropped else "estimate",
        )
        for one in fit.candidates
    ]
    caption = f"Each candidate, with how many of the patients {side} it had {study.settings.outcome}."
    rules = rules if len(rules) <= 10 else [replace(rule, name="") for rule in rules]
    return replace(histogram(study, rules=rules), title="The candidate cutoffs", caption=caption)


def candidate_effects(study: Study, fit: SubgroupFit) -> Chart:
    marker = study.sample.marker
    series = []
    for own, colour, name, shift in (
        (fit.ordinary, "neutral", ORDINARY, 0.015),
        (fit, "estimate", CORRECTED * bool(fit.ordinary), 0),
    ):
        if own:
            cuts, estimate, lower, upper = np.array(
                [(c.cut, c.effect.estimate, c.effect.lower, c.effect.upper) for c in own.candidates]
            ).T
            series.append(
                Series(
                    "points",
                    np.clip(cuts, marker.min(), marker.max()) + shift * np.ptp(marker),
                    estimate,
                    colour,
                    name,
                    lower,
                    upper,
                )
            )
    side = "above" if fit.model.direction == "above" else "at or below"
    missing = (
        " Candidates with no point could not be fitted; the table says why."
        if np.isnan(estimate).any()
        else ""
    )
    return Chart(
        "The treatment effect at each candidate",
        marker_axis(
            study, [marker.min() - 0.03 * np.ptp(marker), marker.max()], f"Cutoff of {study.settings.marker}"
        ),
        ratio_axis(
            "Odds ratio" if fit.model.link == "logit" else "exp(probit coefficient)", lower, upper, widest=3.5
        ),
        series,
        [Rule("y", 0, "no difference")],
        caption=(
            f"For treated patients {side} each cutoff, with 95% intervals that are not corrected for trying "
            f"several.{missing}"
        ),
    )


def score_profile(study: Study, fit: SubgroupFit) -> Chart:
    cut, marker = fit.cutpoint.estimate, study.sample.marker
    best = words.cut_text(study, cut) if marker.min() <= cut < marker.max() else "all patients"
    rules, spans = cut_marks(fit.cutpoint, f"best: {best}")
    chart = evidence(
        study, "Evidence for a treatment effect, by cutoff", fit.cuts, fit.statistics, fit.bar, CHI2_95, rules
    )
    if not fit.ordinary:
        return replace(chart, spans=spans)
    ordinary = Series("line", fit.ordinary.cuts, fit.ordinary.statistics, "neutral", ORDINARY, width=1.6)
    top = max(chart.y_limits[1], 1.1 * fit.ordinary.statistics.max())
    return replace(chart, series=[ordinary, *chart.series], spans=spans, y=replace(chart.y, limits=(0, top)))


def responses(study: Study, fit: SubgroupFit) -> Chart:
    sample, grid = study.sample, marker_grid(study, fit.cutpoint.estimate)
    bins, series = binned(sample.marker, int(np.clip(sample.rows // 60, 3, 8))), []
    for arm, curve in enumerate(response_curves(sample, fit, grid)):
        groups = [rows for own in bins if (rows := own & (sample.treatment == arm)).any()]
        rates = [rate(sample.event[rows].sum(), rows.sum()) for rows in groups]
        x = [sample.marker[rows].mean() + (arm - 0.5) * 0.012 * np.ptp(grid) for rows in groups]
        series.append(
            Series("line", grid, curve, ARM_COLOURS[arm], study.arms[arm], dash="dash" if arm else "solid")
        )
        series.append(
            Series(
                "points",
                x,
                [r.estimate for r in rates],
                ARM_COLOURS[arm],
                "",
                [r.lower for r in rates],
                [r.upper for r in rates],
            )
        )
    caption = (
        "Lines are the fitted model, which allows an effect on one side only; points are observed rates "
        "with 95% intervals."
    )
    top = min(1.02, 1.1 * max(np.max(one.upper) for one in series if one.upper is not None))
    return Chart(
        f"Rate of {study.settings.outcome} in each arm",
        marker_axis(study, grid),
        Axis("Share of patients", (0, top), percent=True),
        series,
        [Rule("x", fit.cutpoint.estimate, "best cutoff", "estimate")],
        caption=caption + (" Noise blurs the points, not the lines." if sample.noisy else ""),
    )

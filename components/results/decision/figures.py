"""Charts of absolute risk and benefit along the marker, and the decision curve."""

import math
from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    ARM_COLOURS,
    Axis,
    Chart,
    Guide,
    Series,
    Span,
    band,
    cut_line,
    extent,
    marker_axis,
    whiskers,
)
from cutlens.components.results.decision.answer import target_name
from cutlens.intake.study import Study
from cutlens.stats.inference import Estimate
from cutlens.stats.risk.decision import DecisionFit

_VISIBLE = 0.005  # of the axis
_ARM_SHIFT = 0.006  # of the axis, so that the arms' whiskers do not cover each other


def _with_level(study: Study, chart: Chart, fit: DecisionFit) -> Chart:
    """The chart with lines at the level and the cutoffs, shaded where the band holds the level."""
    rules = [Guide("y", fit.level, "chosen level", "chosen", "solid")]
    rules += [cut_line(study, cut, "crossing" if fit.verdict == "no" else "cutoff") for cut in fit.rule.cuts]
    name = "could be either side"
    spans = [Span(*piece, "" if k else name, "neutral") for k, piece in enumerate(fit.crossings.pieces)]
    caption, width = chart.caption, np.ptp(chart.x_limits)
    if any(abs(study.drawn_at(cut) - cut) > _VISIBLE * width for cut in fit.rule.cuts):
        caption += " The curve crosses between two possible readings, and the cutoff is the lower one."
    return replace(chart, rules=[*chart.rules, *rules], spans=spans, caption=caption)


def _caption(study: Study, observed: list[Estimate]) -> str:
    caption = "Bands are 95% intervals. Dots are what was observed in groups of similar patients."
    if study.sample.is_adjusted and study.sample.treatment is not None:
        caption += (
            " The curve compares the arms at the same covariates and the dots do not, so they can part."
        )
    if any(math.isnan(point.estimate) for point in observed):
        caption += " A group that was not followed to the horizon has no dot."
    return caption


def _harms(fit: DecisionFit) -> bool:
    return fit.harm is not None and fit.harm.raised is not None


def _harm_caption(study: Study, fit: DecisionFit) -> str:
    """A warning to append, with a space in front; empty unless treatment brings on the competing event."""
    if not _harms(fit):
        return ""
    return f" Take care: where {words.competing_event(study)} comes first, a patient counts here as spared."


def risk_chart(study: Study, fit: DecisionFit, name: str) -> Chart:
    """A chart of absolute risk along the marker, in each arm. `name` says what risk, and by when."""
    curves, points = fit.curves, fit.curves.deciding.x
    middles = np.array([part.middle for part in curves.bins])
    styles = [("estimate", "", 0.0)]
    if curves.benefit:
        apart = _ARM_SHIFT * float(np.ptp(points))
        styles = list(zip(ARM_COLOURS, study.arms, (-apart, apart), strict=True))
    series, seen = [], []
    for arm, (colour, label, shift) in enumerate(styles):
        observed = [part.observed[arm] for part in curves.bins]
        series.append(band(curves.by_arm[arm], colour, label, "dash" if arm else "solid"))
        series.append(
            replace(whiskers(middles + shift, observed, colour), symbol="open" if arm else "circle")
        )
        seen += observed
    decides = curves.question.target == "risk"
    heights = [
        fit.level * decides,
        # Few controls have the highest readings, so at a prevalence the band there would dwarf the curve.
        *((curve.estimate if study.settings.prevalence else curve.upper).max() for curve in curves.by_arm),
        *(dot.estimate for dot in seen),
    ]
    y = Axis(
        "Chance" if curves.question.event_is_good else "Risk",
        (0, min(1.1 * np.nanmax(heights), 1.02)),
        percent=True,
    )
    chart = Chart(
        words.sentence_case(name), marker_axis(study, points), y, series, caption=_caption(study, seen)
    )
    return _with_level(study, chart, fit) if decides else chart


def _gap_words(study: Study, fit: DecisionFit) -> tuple[str, str, str]:
    """For the difference between the arms: a title, an axis's title, and what a negative one means."""
    control, treated = study.arms
    if not study.is_causal:
        return f"The gap in favour of {treated}", "Difference in risk", f"those on {control} do better"
    if _harms(fit):
        return f"Patients spared {words.event(study)} by {treated}", "Share spared", "it does harm"
    return f"Patients helped by {treated}", "Share helped", "it does harm"


def benefit_chart(study: Study, fit: DecisionFit) -> Chart:
    """A chart of the difference between the arms along the marker, in patients helped of 100."""
    curves, curve = fit.curves, fit.curves.benefit
    assert curve is not None
    observed = [Estimate.minus(*part.observed[:: curves.question.sign]) for part in curves.bins]
    series = [band(curve), whiskers([part.middle for part in curves.bins], observed)]
    decides = curves.question.target == "benefit"
    limits = extent(curve.lower, curve.upper, [0, fit.level * decides], [dot.estimate for dot in observed])
    title, axis, below = _gap_words(study, fit)
    chart = Chart(
        title,
        marker_axis(study, curve.x),
        Axis(axis, limits, percent=True),
        series,
        [Guide("y", 0)],
        caption=f"Below zero, {below}. {_caption(study, observed)}{_harm_caption(study, fit)}",
    )
    return _with_level(study, chart, fit) if decides else chart


def standardised_chart(study: Study, fit: DecisionFit) -> Chart:
    """The deciding curve as it would be if the covariates did not go with the marker, beside the real one."""
    curves, alike = fit.curves, words.adjusted_for(study)
    target = target_name(study, curves.question)
    own, standardised = curves.deciding, curves.standardised_deciding
    series = [
        Series("line", own.x, own.estimate, name="as the patients are"),
        band(standardised, "additional", "if they were alike", "dash"),
    ]
    limits = extent(own.estimate, standardised.lower, standardised.upper, [0, fit.level])
    caption = (
        f"The dashed curve gives every reading the whole cohort's mix of {alike}, so it shows the marker's "
        "own part. Real patients with a reading are not that mix: do not take a cutoff from it."
    )
    return Chart(
        f"Standardised {target}: if the patients were otherwise alike",
        marker_axis(study, own.x),
        Axis(target.capitalize(), limits, percent=True),
        series,
        [Guide("y", fit.level, "chosen level", "chosen", "solid")],
        caption=caption,
    )


def decision_chart(study: Study, fit: DecisionFit) -> Chart:
    """The decision curve: the rule's net benefit at every level, against acting on everyone or no one."""
    by_benefit = fit.curves.question.target == "benefit"
    levels, everyone, apparent, corrected = np.array(
        [(worth.level, worth.everyone, worth.apparent, worth.corrected) for worth in fit.decision_curve]
    ).T
    is_corrected = fit.curves.resampled is not None
    by_marker = corrected if is_corrected else apparent
    verb = "treat" if by_benefit else "act on"
    series = [
        Series("line", levels, 100 * by_marker, name="go by the marker"),
        Series("line", levels, 100 * everyone, "neutral", f"{verb} everyone", dash="dash"),
        Series("line", levels, 0 * levels, "neutral", f"{verb} no one", dash="dot"),
    ]
    if fit.worth.clinical is not None:
        clinical, combined = np.array([(one.clinical, one.combined) for one in fit.decision_curve]).T
        series[1:1] = [
            Series("line", levels, 100 * clinical, "truth", "by the covariates"),
            Series("line", levels, 100 * combined, "additional", "by both", dash="dash"),
        ]
    top = 1.1 * max(1, *(np.max(np.asarray(one.y)) for one in series))
    caption = (
        "Net benefit is the good done less the price of acting; at the chosen level, the highest line is "
        "best. Whatever was fitted is "
    )
    caption += (
        "corrected for optimism." if is_corrected else "flattered: without resampling it is not corrected."
    )
    if study.sample.treatment is not None and not by_benefit:
        caption += f" From the patients on {study.arms[0]}."
    caption += " It would hold only if the treatment caused the gap." * fit.curves.question.is_only_a_gap
    caption += _harm_caption(study, fit)
    return Chart(
        "Is the rule worth using?",
        Axis(f"{target_name(study, fit.curves.question).capitalize()} at which to act", percent=True),
        Axis("Net benefit per 100 patients", (-0.3 * top, top)),
        series,
        [Guide("x", fit.level, "chosen level", "chosen", "solid")],
        caption=caption,
    )

"""Charts of a diagnostic test."""

from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import (
    Axis,
    Chart,
    Dash,
    Guide,
    Series,
    Span,
    Symbol,
    band,
    cut_line,
    marker_axis,
)
from cutlens.components.results.diagnostic_test.names import (
    ZONES,
    area_text,
    cases_name,
    knows_prevalence,
    result_side,
    zone_cuts,
)
from cutlens.components.results.groups.roc_figures import roc_frame, roc_line, roc_point
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.stats.accuracy.fit import DiagnosticFit, ZoneName
from cutlens.stats.accuracy.measures import chance_after
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.inference import Curve, Estimate

_RIVALS: tuple[tuple[str, Dash], ...] = (
    ("additional", "dash"),
    ("conditional", "dot"),
    ("control", "dash"),
    ("treated", "dot"),
)
# Ruled out is green whichever end of the marker it is at.
_ZONE_COLOURS = {"ruled_out": "low", "between": "middle", "ruled_in": "high"}
_MOST_DOTS = 1000  # in each row
_MOST_STEPS = 400
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, so dots of like readings do not cover each other
_FENCE = 4  # interquartile ranges


def _single_name(fit: DiagnosticFit) -> str:
    if fit.model.cutpoint is not None:
        return "fixed cutoff"
    return "best candidate" if fit.model.candidates else "Youden's"


def roc_chart(study: Study, fit: DiagnosticFit) -> Chart:
    """The ROC curve with its band and its cutoffs, and the curves of any further markers."""
    series = [replace(band(fit.resampled.band), width=0)] if fit.resampled else []
    series.append(roc_line(fit.curve, name=study.marker_label * bool(fit.comparisons)))
    for name, other, (colour, dash) in zip(study.marker_labels[1:], fit.comparisons, _RIVALS, strict=False):
        series.append(replace(roc_line(other.curve, colour, name), dash=dash, width=1.5))
    looks: dict[str, tuple[str, Symbol]] = {
        "rule-out": (_ZONE_COLOURS["ruled_out"], "circle"),
        "rule-in": (_ZONE_COLOURS["ruled_in"], "circle"),
        "meets both targets": ("estimate", "circle"),
    }
    marked = zone_cuts(fit)
    if fit.discriminates or fit.model.cutpoint is not None:
        marked[_single_name(fit)] = fit.cutpoint.estimate
    for name, cut in marked.items():
        colour, symbol = looks.get(name, ("chosen", "open"))
        point = roc_point(fit.at(cut), f"{name}: {words.cut_text(study, cut)}", symbol)
        series.append(replace(point, colour=colour))
    caption = f"AUC {area_text(fit.area)}. The nearer the top left corner, the better the test."
    return roc_frame(
        "ROC curve", series, caption + " The band is a 95% interval at each point." * bool(fit.resampled)
    )


def _shown_range(fit: DiagnosticFit) -> Floats:
    """The ends of an axis that holds every cutoff, but no reading so far out as to squash the rest."""
    marker = fit.sample.marker
    lower, upper = np.quantile(marker, [0.25, 0.75])
    reach = _FENCE * (upper - lower) or np.inf
    inside = np.append(np.quantile(marker, [0.05, 0.95]), [fit.cutpoint.estimate, *zone_cuts(fit).values()])
    fenced = np.clip([lower - reach, upper + reach], marker.min(), marker.max())
    margin = 0.1 * np.ptp(inside)
    widened = np.clip([inside.min() - margin, inside.max() + margin], marker.min(), marker.max())
    return np.array([min(fenced[0], widened[0]), max(fenced[1], widened[1])])


def _zone_name(study: Study, fit: DiagnosticFit, zone: ZoneName) -> str:
    """A zone's name with its cutoff, such as "ruled out ≤ 20"."""
    cut = fit.zone_cut(fit.rule_in if zone == "ruled_in" else fit.rule_out)
    if zone == "between" or cut is None:
        return ZONES[zone]
    sign = words.sign(fit.curve.high_is_positive == (zone == "ruled_in"), study.includes(cut))
    return f"{ZONES[zone]} {sign} {words.cut_text(study, cut)}"


def _zone_spans(study: Study, fit: DiagnosticFit, limits: tuple[float, float]) -> list[Span]:
    if not zone_cuts(fit):
        return []
    zones = fit.zones if fit.curve.high_is_positive else fit.zones[::-1]
    edges = [limits[0], *sorted(study.drawn_at(cut) for cut in zone_cuts(fit).values()), limits[1]]
    return [
        Span(edges[k], edges[k + 1], _zone_name(study, fit, zone.name), _ZONE_COLOURS[zone.name])
        for k, zone in enumerate(zones)
    ]


def dots_chart(study: Study, fit: DiagnosticFit) -> Chart:
    """The cases and the others as dots along the marker, over the zones."""
    sample, ends, series = study.sample, _shown_range(fit), []
    caption = f"Each dot is a patient, and cases are those with {cases_name(study)}."
    for status, colour in enumerate(("neutral", "chosen")):
        values = np.sort(sample.marker[sample.event == status])
        shown = thin(values, _MOST_DOTS)
        heights = status + 0.7 * (np.arange(len(shown)) * _GOLDEN % 1 - 0.5)
        series.append(Series("points", np.clip(shown, *ends), heights, colour, symbol="dot"))
    if max(sample.events, sample.rows - sample.events) > _MOST_DOTS:
        caption += f" A row shows at most {_MOST_DOTS:,}, evenly picked."
    if beyond := int(((sample.marker < ends[0]) | (sample.marker > ends[1])).sum()):
        caption += f" Drawn at the edge: {counted(beyond, 'reading')} further out."
    x = marker_axis(study, ends)
    assert x.limits is not None
    spans = _zone_spans(study, fit, x.limits)
    rules = [replace(cut_line(study, cut, name), name="") for name, cut in zone_cuts(fit).items()]
    y = Axis("", (-0.5, 1.5), {0: "Others", 1: "Cases"})
    return Chart("The patients along the marker", x, y, series, rules, spans, caption=caption)


def along_chart(study: Study, fit: DiagnosticFit) -> Chart:
    """Sensitivity and specificity at every possible cutoff."""
    curve, ends = fit.curve, _shown_range(fit)
    shown = thin(np.arange(len(curve.cuts)), _MOST_STEPS)
    series = [
        Series("steps", curve.cuts[shown], curve.sensitivity[shown], "chosen", "sensitivity"),
        Series("steps", curve.cuts[shown], curve.specificity[shown], "neutral", "specificity"),
    ]
    rules = [
        cut_line(study, cut, name, dash="dot" if name == "rule-in" else "dash")
        for name, cut in zone_cuts(fit).items()
    ]
    return Chart(
        "Sensitivity and specificity at each cutoff",
        marker_axis(study, ends),
        Axis("Share classed rightly", (-0.02, 1.02), percent=True),
        series,
        rules,
        caption="Sensitivity is the share of the cases caught; specificity, of the others cleared.",
    )


def _after_test(ratio: Estimate, colour: str, name: str) -> Series:
    before = np.linspace(0.001, 0.999, 100)
    return band(Curve(before, *(chance_after(before, one) for one in vars(ratio).values())), colour, name)


def chances_chart(study: Study, fit: DiagnosticFit) -> Chart:
    """The chance of the outcome after each kind of result, against the chance before the test."""
    series = [Series("line", [0, 1], [0, 1], "neutral", dash="dash", width=1.2)]
    for positive, aim in ((True, fit.rule_in), (False, fit.rule_out)):
        cuts = (fit.model.cutpoint, fit.zone_cut(aim), fit.youden.estimate)
        cut = next(one for one in cuts if one is not None)
        ratio = fit.at(cut).positive_ratio if positive else fit.at(cut).negative_ratio
        name = f"after {result_side(study, fit, cut, positive)}"
        series.append(_after_test(ratio, _ZONE_COLOURS["ruled_in" if positive else "ruled_out"], name))
    name = "this study" if study.settings.prevalence is None else "stated prevalence"
    return Chart(
        "The chance after the test",
        Axis("Chance before the test", (0, 1), percent=True),
        Axis("Chance after it", (0, 1), percent=True),
        series,
        [Guide("x", fit.prevalence, name, "chosen", "dot")] * knows_prevalence(study),
        caption="Go up from a patient's chance to their result's line. Bands are 95% intervals.",
    )

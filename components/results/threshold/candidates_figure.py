"""The chart of the user's own candidate cutoffs of a hinge or a step."""

from collections.abc import Sequence

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, effect_axis, whiskers
from cutlens.intake.study import Study
from cutlens.stats.inference import Estimate
from cutlens.stats.threshold.bands import candidate_effects
from cutlens.stats.threshold.fitted import ThresholdFit

_APART = 0.12  # of the distance between candidates, for the two groups' whiskers
_MOST_TICKS = 10


def _scaled(effects: Sequence[Estimate], size: float) -> list[Estimate]:
    return [Estimate(size * effect.estimate, size * effect.lower, size * effect.upper) for effect in effects]


def candidate_axis(study: Study, cuts: Sequence[float], is_high: bool) -> Axis:
    """An axis of candidate cutoffs, with the k-th at k, so that those of a skewed marker do not crowd."""
    named = range(0, len(cuts), -(-len(cuts) // _MOST_TICKS))
    ticks = {
        float(k): f"{words.sign(is_high, study.includes(cuts[k]))} {words.cut_text(study, cuts[k])}"
        for k in named
    }
    return Axis(f"Candidate cutoff of {words.marker_title(study)}", (-0.5, len(cuts) - 0.5), ticks)


def candidates_chart(study: Study, fit: ThresholdFit, titles: Sequence[str], size: float) -> Chart:
    """A chart of the effect at each of the user's candidates; `effect_titles` gives `titles` and `size`."""
    cuts = [own.cutpoint.estimate for own in fit.candidate_fits]
    by_kind = list(zip(*(candidate_effects(study.sample, own) for own in fit.candidate_fits), strict=True))
    places, name = np.arange(len(cuts)), study.scale.name
    series: list[Series] = [whiskers(places, _scaled(by_kind[0], size))]
    caption = f"{titles[0]}, with 95% intervals."
    if len(by_kind) > 1:
        styles = zip(("low", "high"), (-_APART, _APART), by_kind, strict=True)
        series = [whiskers(places + shift, own, group, f"{group} group") for group, shift, own in styles]
        caption = f"The {name} for {study.sample.treatment_name} in each group, with 95% intervals."
    caption += f" The largest {study.scale.noun} need not fit best, since a small group's is unsteady."
    if any(np.isnan(one.y).any() for one in series):
        caption += " One with no point is not estimable."
    best = f"fits best: {words.cut_text(study, fit.cutpoint.estimate)}"
    rules = [
        Guide("y", 0, "no difference"),
        Guide("x", cuts.index(fit.cutpoint.estimate), best, "chosen", "dot"),
    ]
    limits = [np.asarray(end) for one in series for end in (one.lower, one.upper)]
    x = candidate_axis(study, cuts, fit.model.shape.direction == "above")
    y = effect_axis(study.scale, words.sentence_case(name), *limits, widest=7)
    return Chart("The effect at each of your candidates", x, y, series, rules, caption=caption)

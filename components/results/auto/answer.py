"""The answer of the comparison of shapes."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from cutlens.components import words
from cutlens.components.results.answer import Answer, direction, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.groups.answer import counts_sentence
from cutlens.components.results.threshold.answer import (
    effects_in_words,
    not_estimable_answer,
    predictive_sentence,
    risk_direction,
    untested_sentence,
)
from cutlens.intake.study import Study
from cutlens.stats.calibration import NEAR_TURN_RATIO, PLAIN_P
from cutlens.stats.claims.rulebook import has_failed
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Curve, Estimate
from cutlens.stats.shapes.comparison.choice import Kind
from cutlens.stats.shapes.comparison.fit import FoundShape
from cutlens.stats.shapes.comparison.turn import near_margin
from cutlens.stats.threshold.fitted import ThresholdFit

# Each shape's name within a sentence, and how it looks.
_DESCRIPTIONS: dict[Kind, tuple[str, str]] = {
    "none": ("no effect", "level throughout"),
    "gradual": ("a gradual change", "a smooth slope"),
    "bend": ("a bend", "level on one side, sloping on the other"),
    "jump": ("a jump", "two levels"),
    "u_shape": ("a U shape", "higher at both ends"),
}
_ARCH = ("an arch", "lower at both ends")


def kind_description(fit: FoundShape, kind: Kind) -> tuple[str, str]:
    """A shape's name and how it looks. A U that is upside down is an arch."""
    turn = fit.evidence.turn
    return _ARCH if kind == "u_shape" and turn and turn.sign < 0 else _DESCRIPTIONS[kind]


def kind_name(fit: FoundShape, kind: Kind) -> str:
    """A shape's name within a sentence, such as "a bend"."""
    return kind_description(fit, kind)[0]


def _threshold_clause(study: Study, fit: ThresholdFit, by_arm: bool) -> str:
    shape, rule = fit.model.shape, words.fit_rule(study, fit, fit.cutpoint)
    way = risk_direction(study, fit)
    if by_arm or not way:
        return f" at {rule}"
    harms = way > 0
    if not shape.continuous:
        return f": {words.risk(study)} is {'higher' if harms else 'lower'} with {rule}"
    cut = words.cut_text(study, fit.cutpoint.estimate)
    beyond = "rises above" if shape.direction == "above" else "falls below"
    return f": {words.risk(study)} {'grows' if harms else 'shrinks'} as {study.marker_label} {beyond} {cut}"


@dataclass(frozen=True)
class Trend:
    """Which way a smooth curve goes, as far as that is clear."""

    sign: int = 0  # 1 if it rises with the marker, and -1 if it falls
    only_at: str = ""  # "high" or "low", if the curve's other half leans the other way


def _rise(fit: FoundShape, start: float, end: float) -> Estimate:
    return fit.curve.against(np.array([end]), start).at(0)


def trend(fit: FoundShape) -> Trend:
    """Which way the smooth curve clearly goes as the marker rises.

    A direction is claimed of all values only if no ratio in the table goes against it.
    """
    values = fit.compared_values
    halves = [_rise(fit, start, end) for start, end in itertools.pairwise(values)]
    clear = {direction(rise) for rise in (_rise(fit, values[0], values[-1]), *halves)} - {0}
    if len(clear) != 1:
        return Trend()
    (sign,) = clear
    if not any(half.estimate * sign < 0 for half in halves):
        return Trend(sign)
    ends = [end for end, half in zip(("low", "high"), halves, strict=True) if direction(half) == sign]
    return Trend(sign, ends[0]) if ends else Trend()


def half_trend(study: Study, found: Trend) -> str:
    """The words that follow "the risk is", for a trend that holds at one end of the marker only."""
    level = "higher" if (found.sign > 0) == (found.only_at == "high") else "lower"
    other = "low" if found.only_at == "high" else "high"
    return (
        f"{level} at {found.only_at} values of {study.marker_label} than at middling ones, and perhaps at "
        f"{other} values too"
    )


def arms_clause(study: Study, fit: FoundShape) -> str:
    """A clause on the end of the marker at which the treatment does better; empty if that is not clear.

    If it looks worse than the control even there, the clause is of the end where it does worst.
    """
    curve, ends = fit.curve, fit.compared_values[[0, -1]]
    change = curve.contrast(ends[1:], np.diff(curve.weights(ends, 1) - curve.weights(ends, 0))).at(0)
    liking = "bad" if study.settings.outcome is None else study.settings.outcome_is
    if not direction(change) or liking is None:
        return ""
    good = 1 if liking == "good" else -1
    best_is_high = direction(change) == good
    helps = good * curve.of_treatment(ends).estimate[int(best_is_high)] > 0
    verb, end = "better" if helps else "worse", "higher" if best_is_high == helps else "lower"
    if study.settings.competing_states:
        # Fewer events of one kind is not yet doing better.
        said = arm_words(study)
        change_of_rate = f"{said.lowers if helps else said.raises} {words.risk_of(study)}"
        return f"{study.arms[1]} {change_of_rate}, against {study.arms[0]}, most at {end} values"
    fares = f"does {verb}" if study.is_causal else f"is associated with {verb} outcomes"
    return f"{study.arms[1]} {fares}, against {study.arms[0]}, at {end} values"


def _description(study: Study, fit: FoundShape) -> str:
    """The shape with its place and direction. Where the arms differ, no one direction holds."""
    name, risk, by_arm = kind_name(fit, fit.kind), words.risk(study), bool(fit.claim.predictive)
    if fit.threshold:
        return name + _threshold_clause(study, fit.threshold, by_arm)
    if fit.turn:
        extreme = "lowest" if fit.turn.sign > 0 else "highest"
        pooled, place = ", over both arms," * by_arm, words.marker_value(study, fit.turn.place.estimate)
        return f"{name}: {risk}{pooled} is {extreme} near {place}"
    if by_arm:
        clause = arms_clause(study, fit)
        return f"{name}: {clause}" if clause else name
    found = trend(fit)
    if fit.kind == "none" or not found.sign:
        return name
    if found.only_at:
        return f"{name}: {risk} is {half_trend(study, found)}"
    return f"{name}: {risk} is greater at {'higher' if found.sign > 0 else 'lower'} values"


def _others(fit: FoundShape) -> str:
    others = [kind_name(fit, kind) for kind in fit.compatible[1:]]
    if not others:
        return "" if fit.unfitted or fit.uneven else "No other shape comes close."
    allowed = f"These data also allow {words.listed(others, 'or')}"
    if fit.kind == "gradual" and {"bend", "jump"} & set(fit.compatible):
        return f"{allowed}, so they neither show a natural cutoff nor rule one out."
    if fit.threshold and "gradual" in fit.compatible:
        return f"{allowed}, so the cutoff needs confirming."
    return f"{allowed}."


def unfitted(fit: FoundShape) -> str:
    """A sentence on the shapes that could not be fitted, and so are not ruled out; empty if none."""
    names = [kind_name(fit, kind) for kind in fit.unfitted]
    return f"Not ruled out, since it could not be fitted: {words.listed(names, 'or')}." if names else ""


def more_to_it(fit: FoundShape) -> str:
    """A sentence on what the chosen shape leaves out, such as a jump on top of the curve; may be empty."""
    jump = fit.evidence.tests["jump"]
    if fit.kind == "gradual" and jump.p <= PLAIN_P:
        return f"There also seems to be a jump on top of the curve ({words.p_phrase(jump.p, 'corrected')})."
    if fit.uneven and fit.kind == "jump":
        return "The marker also matters within the two groups, so the jump is not the whole story."
    return "The curve is not one steady slope, though: see the figure." if fit.uneven else ""


def near_text(study: Study) -> str:
    """How near to a turning point's level counts as near: "10%", or so much of a continuous outcome."""
    return (
        words.number(near_margin(study.sample.outcome))
        if study.is_continuous
        else f"{NEAR_TURN_RATIO - 1:.0%}"
    )


def near_sentence(study: Study, fit: FoundShape) -> str:
    """A sentence on the range of the marker in which the risk stays near that at the turning point."""
    assert fit.turn is not None
    marker, limits = study.sample.marker, fit.turn.near
    inside = marker[(marker > limits[0]) & (marker <= limits[1])]
    # Readings that patients have, so that the range agrees with the groups drawn.
    ends = (inside.min(), inside.max()) if len(inside) else limits
    lower, upper = (
        words.marker_value(study, end) * math.isfinite(limit) for end, limit in zip(ends, limits, strict=True)
    )
    stretch = f"from {lower or 'the lowest values'} to {upper or 'the highest values'}"
    risk = words.sentence_case(words.risk(study))
    return f"{risk} is within about {near_text(study)} of that level {stretch}."


def _place(study: Study, fit: FoundShape) -> str:
    interval = words.cut_interval(study, fit.cutpoint) if fit.cutpoint else ""
    sentence = f"95% interval for the {'turning point' if fit.turn else 'cutoff'}: {interval}." * bool(
        interval
    )
    return join(sentence, near_sentence(study, fit)) if fit.turn else sentence


def _ratios_at(study: Study, curve: Curve) -> str:
    parts = []
    for k, value in enumerate(curve.x):
        place = words.with_unit(study, words.marker_value(study, value))
        parts.append(f"{words.effect_with_interval(study.scale, curve.at(k))} at {place}")
    return "; ".join(parts)


def curve_effects(study: Study, fit: FoundShape) -> str:
    """A sentence on the effects along the smooth curve, or on why part of it cannot be estimated.

    They are the treatment's if the marker is predictive, or else the marker's own, ends against middle.
    """
    sample, name, marker = study.sample, study.scale.name, study.marker_label
    step = fit.evidence.step
    if has_failed(fit.terms, fit.notices) and step.is_perfect:
        counts = counts_sentence(study, Partition((step.cut,)))
        return (
            f"Part of the curve cannot be estimated, since the marker parts some patients perfectly. {counts}"
        )
    if has_failed(fit.terms, fit.notices):
        few = f"too few {sample.outcome.counted}s"
        return f"Part of the curve cannot be estimated: some stretch of the marker has {few}."
    if fit.claim.predictive:
        ratios = _ratios_at(study, fit.curve.of_treatment(fit.compared_values))
        return f"Along {marker}, the {name} for {sample.treatment_name} is {ratios}."
    ends, (middle, *_) = np.array(list(fit.comparisons.values())).T
    ratios = _ratios_at(study, fit.curve.against(ends, middle))
    return f"Against {marker} = {words.marker_value(study, middle)}, the {name} is {ratios}."


def place_text(study: Study, fit: FoundShape) -> str:
    """The chosen shape's cutoff or turning point with its unit, such as "20 ng/ml"."""
    assert fit.cutpoint is not None
    as_text = words.marker_value if fit.turn else words.cut_text
    return words.with_unit(study, as_text(study, fit.cutpoint.estimate))


def _noise(study: Study, fit: FoundShape) -> str:
    ordinary = fit.ordinary
    if ordinary is None:
        return ""
    if ordinary.cutpoint:
        ignoring = f"{kind_name(ordinary, ordinary.kind)} at {place_text(study, ordinary)}"
    else:
        ignoring = "the same description" if ordinary.kind == fit.kind else kind_name(ordinary, ordinary.kind)
    return f"This allows for the assay error; ignoring it gives {ignoring}."


def auto_answer(study: Study, fit: FoundShape) -> Answer:
    """Auto's full answer: whether the marker matters, in what shape, and whether it is predictive.

    It also names the other shapes that the data allow.
    """
    claim, marker, tests = fit.claim, study.marker_label, fit.evidence.tests
    if claim.cutoff == "not_estimable":
        return not_estimable_answer(marker, fit.notices)
    effects = effects_in_words(study, fit.threshold) if fit.threshold else curve_effects(study, fit)
    if claim.cutoff == "untested" and fit.kind == "none":
        headline = f"A smooth curve shows no clear link between {marker} and {words.event(study)}."
        return Answer(headline, untested_sentence(tests["marker_effect"], "a cutoff would show one"))
    if claim.cutoff == "untested":
        detail = join(
            untested_sentence(tests["marker_effect"]), _place(study, fit), effects, _noise(study, fit)
        )
        return Answer(f"The best-fitting description of {marker} is {_description(study, fit)}.", detail)

    p = words.p_phrase(tests["marker_effect"].p, "corrected")
    predictive = predictive_sentence(study, tests.get("interaction"), claim)
    if fit.kind == "none":
        reason = (
            "No slope, bend, jump or U fits better than chance would give, so there is no cutoff to use. "
            "A study can still miss a weak effect."
        )
        headline = f"These data show no clear link between {marker} and {words.event(study)} ({p})."
        return Answer(headline, join(reason, predictive, _noise(study, fit)), "no")
    linked = f"{words.opening(study)} is linked to {words.event(study)} ({p})"
    headline = f"{linked}, and its effect is best described as {_description(study, fit)}."
    detail = join(
        _place(study, fit),
        more_to_it(fit),
        _others(fit),
        unfitted(fit),
        predictive,
        effects,
        _noise(study, fit),
    )
    return Answer(headline, detail, "caution" if "gradual" in fit.compatible or fit.uneven else "yes")

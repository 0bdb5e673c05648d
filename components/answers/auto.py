"""The answer of the comparison of shapes."""

import itertools
import math

import numpy as np

from cutlens.components import words
from cutlens.components.answers.base import Answer, join
from cutlens.components.answers.groups import counts_sentence
from cutlens.components.answers.threshold import (
    effects_in_words,
    not_estimable_answer,
    predictive_sentence,
    raises_risk,
    untested_sentence,
)
from cutlens.intake.study import Study
from cutlens.stats.assumptions import PLAIN
from cutlens.stats.inference import Curve
from cutlens.stats.rule import Rule
from cutlens.stats.shape.choice import Kind
from cutlens.stats.shape.fit import FoundShape
from cutlens.stats.shape.turn import NEAR
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.verdict import has_failed

_NAMES: dict[Kind, str] = {
    "none": "no effect",
    "gradual": "a gradual change",
    "bend": "a bend",
    "jump": "a jump",
    "u_shape": "a U shape",
}


def kind_name(fit: FoundShape, kind: Kind) -> str:
    """As it stands in a sentence."""
    turn = fit.evidence.turn
    return "an arch" if kind == "u_shape" and turn and turn.sign < 0 else _NAMES[kind]


def _threshold_clause(study: Study, fit: ThresholdFit, by_arm: bool) -> str:
    shape, rule = fit.model.shape, words.fit_rule(study, fit, fit.cutpoint)
    if by_arm:
        return f" at {rule}"
    harms = raises_risk(study, fit)
    if not shape.continuous:
        return f": {words.risk(study)} is {'higher' if harms else 'lower'} with {rule}"
    cut = words.cut_text(study, fit.cutpoint.estimate)
    beyond = "rises above" if shape.direction == "above" else "falls below"
    return f": {words.risk(study)} {'grows' if harms else 'shrinks'} as {study.marker_label} {beyond} {cut}"


def slope(fit: FoundShape) -> int:
    """1 or -1 if the curve clearly rises or falls from end to end, or else over one of its halves."""
    values = fit.compared_values
    for stretches in ([values[[0, -1]]], itertools.pairwise(values)):
        rises = [fit.curve.against(np.array([end]), start) for start, end in stretches]
        if total := sum(int(rise.lower[0] > 0) - int(rise.upper[0] < 0) for rise in rises):
            return int(np.sign(total))
    return 0


def better_end(study: Study, fit: FoundShape) -> str:
    """At which end of the curve the treatment does better; empty if that is not clear."""
    curve, ends = fit.curve, fit.compared_values[[0, -1]]
    change = curve.contrast(ends[1:], np.diff(curve.weights(ends, 1) - curve.weights(ends, 0)))
    more_events = int(change.lower[0] > 0) - int(change.upper[0] < 0)
    liking = "bad" if study.settings.outcome is None else study.settings.outcome_is
    if not more_events or liking is None:
        return ""
    return "higher" if (more_events > 0) == (liking == "good") else "lower"


def _description(study: Study, fit: FoundShape) -> str:
    """The shape with its place and direction. Where the arms differ, no one direction holds."""
    name, risk, by_arm = kind_name(fit, fit.kind), words.risk(study), bool(fit.verdict.predictive)
    if fit.threshold:
        return name + _threshold_clause(study, fit.threshold, by_arm)
    if fit.turn:
        extreme = "lowest" if fit.turn.sign > 0 else "highest"
        pooled, place = ", over both arms," * by_arm, words.marker_value(study, fit.turn.place.estimate)
        return f"{name}: {risk}{pooled} is {extreme} near {place}"
    if by_arm:
        better = better_end(study, fit)
        clause = f": {study.arms[1]} does better, against {study.arms[0]}, at {better} values"
        return name + clause * bool(better)
    sign = slope(fit)
    if fit.kind == "none" or not sign:
        return name
    return f"{name}: {risk} is greater at {'higher' if sign > 0 else 'lower'} values"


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
    """The shapes that could not be judged; empty if all were."""
    names = [kind_name(fit, kind) for kind in fit.unfitted]
    return f"Not ruled out, since it could not be fitted: {words.listed(names, 'or')}." if names else ""


def more_to_it(fit: FoundShape) -> str:
    """What the description leaves out."""
    jump = fit.evidence.tests["jump"]
    if fit.kind == "gradual" and jump.p <= PLAIN:
        return f"There also seems to be a jump on top of the curve ({words.p_phrase(jump.p, 'corrected')})."
    if fit.uneven and fit.kind == "jump":
        return "The marker also matters within the two groups, so the jump is not the whole story."
    return "The curve is not one steady slope, though: see the figure." if fit.uneven else ""


def near_sentence(study: Study, fit: FoundShape) -> str:
    """The range around a turning point."""
    assert fit.turn is not None
    marker, limits = study.sample.marker, fit.turn.near
    inside = marker[(marker > limits[0]) & (marker <= limits[1])]
    # Readings that patients have, so that the range agrees with the groups drawn.
    ends = (inside.min(), inside.max()) if len(inside) else limits
    lower, upper = (
        words.marker_value(study, end) * math.isfinite(limit) for end, limit in zip(ends, limits, strict=True)
    )
    stretch = f"from {lower or 'the lowest values'} to {upper or 'the highest values'}"
    return f"{words.sentence_case(words.risk(study))} is within about {NEAR - 1:.0%} of that level {stretch}."


def _place(study: Study, fit: FoundShape) -> str:
    interval = words.cut_interval(study, fit.cutpoint) if fit.cutpoint else ""
    sentence = f"95% interval for the {'turning point' if fit.turn else 'cutoff'}: {interval}." * bool(
        interval
    )
    return join(sentence, near_sentence(study, fit)) if fit.turn else sentence


def _ratios_at(study: Study, curve: Curve) -> str:
    parts = []
    for value, *ratio in zip(curve.x, curve.estimate, curve.lower, curve.upper, strict=True):
        parts.append(
            f"{words.ratio_interval(*ratio)} at {words.with_unit(study, words.marker_value(study, value))}"
        )
    return "; ".join(parts)


def curve_effects(study: Study, fit: FoundShape) -> str:
    """The ratios at the curve's ends: of the treatment if the marker is predictive, or else its own."""
    sample, name, marker = study.sample, study.sample.outcome.ratio_name, study.marker_label
    step = fit.evidence.step
    if has_failed(fit.terms, fit.notices) and step.is_perfect:
        counts = counts_sentence(study, Rule((step.cut,)))
        return (
            f"Part of the curve cannot be estimated, since the marker parts some patients perfectly. {counts}"
        )
    if has_failed(fit.terms, fit.notices):
        return "Part of the curve cannot be estimated: some stretch of the marker has too few events."
    if fit.verdict.predictive:
        ratios = _ratios_at(study, fit.curve.of_treatment(fit.compared_values))
        return f"Along {marker}, the {name} for {sample.treatment_name} is {ratios}."
    ends, (middle, *_) = np.array(list(fit.comparisons.values())).T
    ratios = _ratios_at(study, fit.curve.against(ends, middle))
    return f"Against {marker} = {words.marker_value(study, middle)}, the {name} is {ratios}."


def place_text(study: Study, fit: FoundShape) -> str:
    """Its cutoff or its turning point, with the unit."""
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
    """Whether the marker matters, in what shape, what else the data allow, and whether it is predictive."""
    verdict, marker, tests = fit.verdict, study.marker_label, fit.evidence.tests
    if verdict.cutoff == "not_estimable":
        return not_estimable_answer(marker, fit.notices)
    effects = effects_in_words(study, fit.threshold) if fit.threshold else curve_effects(study, fit)
    if verdict.cutoff == "untested" and fit.kind == "none":
        headline = f"A smooth curve shows no clear link between {marker} and the outcome."
        return Answer(headline, untested_sentence(tests["marker_effect"], "a cutoff would show one"))
    if verdict.cutoff == "untested":
        detail = join(
            untested_sentence(tests["marker_effect"]), _place(study, fit), effects, _noise(study, fit)
        )
        return Answer(f"The best-fitting description of {marker} is {_description(study, fit)}.", detail)

    p = words.p_phrase(tests["marker_effect"].p, "corrected")
    predictive = predictive_sentence(tests.get("interaction"), verdict)
    if fit.kind == "none":
        reason = (
            "No slope, bend, jump or U fits better than chance would give, so there is no cutoff to use. "
            "A study can still miss a weak effect."
        )
        headline = f"These data show no clear link between {marker} and the outcome ({p})."
        return Answer(headline, join(reason, predictive, _noise(study, fit)), "no")
    headline = f"{marker} matters ({p}), and its effect is best described as {_description(study, fit)}."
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

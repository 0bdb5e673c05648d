"""The verdict on a rule in other patients."""

import math

from cutlens.components import words
from cutlens.components.answers.base import Answer, Tone, join
from cutlens.components.answers.rows import DECIDE, REPORT
from cutlens.methods.locked_rule import Effect, Rule
from cutlens.methods.validation import ValidationFit
from cutlens.stats.inference import Estimate, Term
from cutlens.stats.validation import POWER, Conclusion

_HEADLINES: dict[Conclusion, tuple[str, Tone]] = {
    "replicated": ("Replicated: the rule {} holds in these patients.", "yes"),
    "contradicted": (
        "Contradicted: the rule {} does not do in these patients what was expected of it.",
        "no",
    ),
    "too_few_events": ("Too few events to tell whether the rule {} holds in these patients.", "caution"),
    "same_patients": ("No verdict on the rule {}: these are not other patients.", "caution"),
}


def rule_sides(rule: Rule, marker: str) -> tuple[str, ...]:
    """The names of its groups, low first."""
    return words.ranges_between(marker, [words.exact(cut) for cut in rule.cutpoints])


def measure_name(fit: ValidationFit) -> str:
    """What the claimed effects are."""
    stored, ratio = fit.rule.contents, fit.study.sample.outcome.ratio_name
    if stored.absolute:
        return f"difference in {'the treatment’s effect on ' * stored.predictive}risk, per 100 patients"
    return f"ratio of the treatment's {ratio}s" if stored.predictive else ratio


def effect_text(fit: ValidationFit, effect: Term | Estimate | float) -> str:
    """On the scale of the rule's claim, with its interval if it has one."""
    absolute = fit.rule.contents.absolute
    if isinstance(effect, float):
        return words.in_100(effect) if absolute else words.ratio(effect)
    limits = Estimate(effect.estimate, effect.lower, effect.upper)
    return words.points(limits) if absolute else words.ratio_interval(*vars(limits).values())


def compared_sides(fit: ValidationFit) -> list[str]:
    """What each claimed effect compares."""
    sides = rule_sides(fit.rule, fit.study.marker_label)
    reference = sides[fit.split.reference]
    return [f"{side} against {reference}" for side in sides if side != reference]


def _found(fit: ValidationFit, name: str, term: Term, effect: Effect) -> str:
    if math.isnan(term.estimate):
        return f"For {name}, the effect is not estimable here: a group is empty or has no events."
    expected = ""
    if effect.expected != effect.estimate:
        picking = "both the marker and its cutoff" if fit.rule.contents.screened else "the cutoff"
        expected = f", or {effect_text(fit, effect.expected)} once the picking of {picking} is allowed for"
    sentence = (
        f"For {name}, the {measure_name(fit)} is {effect_text(fit, term)} here ({words.p_phrase(term.p)}). "
        f"Where the cutoff was found it was {effect_text(fit, effect.estimate)}{expected}."
    )
    same_way = term.estimate * effect.estimate > 0
    if term.excludes_zero and not same_way:
        return f"{sentence} It points the other way."
    if term.excludes_zero and max(abs(term.lower), abs(term.upper)) < abs(effect.expected):
        return f"{sentence} So it is real, but weaker than that."
    return sentence


def needed_sentence(rule: Rule) -> str:
    """How large a confirming study must be."""
    needed = rule.events_needed
    if needed > 1000 * rule.contents.cohort.events:
        return "Once optimism is taken out, too little of the effect is left for any study to confirm."
    flattered = (
        ""
        if rule.contents.optimism_corrected
        else ", or more, since its effect is not corrected for optimism"
    )
    return (
        f"For an {POWER:.0%} chance of confirming that, a study needs about {needed:,.0f} events{flattered}."
    )


def validation_answer(fit: ValidationFit) -> Answer:
    """The verdict, the effect in both cohorts, and the events that a confirming study needs."""
    sides = rule_sides(fit.rule, fit.study.marker_label)
    headline, tone = _HEADLINES[fit.conclusion]
    effects = zip(compared_sides(fit), fit.claims, fit.rule.contents.effects, strict=True)
    found = [_found(fit, *parts) for parts in effects]
    natural = "That shows that the groups differ, not that this is the best cutoff." * (
        fit.conclusion == "replicated"
    )
    step = DECIDE if fit.conclusion == "replicated" and not fit.rule.contents.absolute else REPORT
    detail = join(*found, natural, needed_sentence(fit.rule), f"These patients have {fit.cohort.events:,}.")
    return Answer(
        headline.format(words.listed([sides[0], sides[-1]], "or") if len(sides) > 2 else sides[1]),
        detail,
        tone,
        fallback_step=step,
    )

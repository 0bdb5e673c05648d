"""The verdict on a rule in other patients."""

import itertools
import math

from cutlens.components import words
from cutlens.components.results.answer import Answer, Tone, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.by_group.names import group_name
from cutlens.components.results.groups.harm import any_event_sentence, harm_clause, with_harm
from cutlens.components.results.rows import REPORT, without_cutoff
from cutlens.components.results.validation.accuracy import accuracy_headline, accuracy_sentences
from cutlens.components.words import rule_sides
from cutlens.errors import counted
from cutlens.methods.locked_rule import Effect, LockedRule
from cutlens.methods.validation import ValidationFit
from cutlens.stats.calibration import VALIDATION_POWER
from cutlens.stats.claims.validation import Conclusion
from cutlens.stats.inference import LEVEL, Estimate, Term

_HEADLINES: dict[Conclusion, tuple[str, Tone]] = {
    "replicated": ("Replicated: the rule {} holds in these patients.", "yes"),
    "contradicted": (
        "Contradicted: the rule {} does not do in these patients what was expected of it.",
        "no",
    ),
    "too_few_events": ("Too few {counted}s to tell whether the rule {} holds in these patients.", "caution"),
    "same_patients": ("No verdict on the rule {}: these are not other patients.", "caution"),
    "nothing_to_confirm": (
        "Nothing to confirm: the rule {} was never shown to hold in the first patients.",
        "caution",
    ),
    "level_fails": ("The level fails: the rule {} does not sort these patients as it promises.", "no"),
}
_EDITED = "No verdict on the rule {}: its cutoff has been edited, so the first study says nothing of it."
_OTHER_UNITS = "No verdict on the rule {}: follow-up seems to be in other units here."
_UNCHECKED_LEVEL = (
    "The groups of the rule {} differ in these patients too, but its level could not be checked."
)
_DOUBTFUL_LEVEL = (
    "Not confirmed: the rule {} seems to miss its level here, but the events are too few to be sure."
)
_ONLY_THE_GROUPS = "Not confirmed: the rule {} may sort these patients by their group alone."
_BARRED = "The rule {} is no guide to treating: {harm}, and is not shown to lower the risk of any event."


def measure_name(fit: ValidationFit) -> str:
    """The name of the measure in which the rule's effects are claimed, such as "hazard ratio"."""
    stored, scale = fit.rule.contents, fit.study.scale
    if stored.absolute:
        what = f"the {arm_words(fit.study).effect} on risk" if stored.predictive else "risk"
        return f"difference in {what}, per 100 patients"
    if stored.predictive and stored.continuous:
        return f"change in the treatment's {scale.name}"
    return f"{scale.noun} of the treatment's {scale.name}s" if stored.predictive else scale.name


def effect_text(fit: ValidationFit, effect: Term | Estimate | float) -> str:
    """An effect as text on the scale of the rule's claim, with its interval if it has one."""
    absolute = fit.rule.contents.absolute
    if isinstance(effect, float):
        return words.in_100(effect) if absolute else words.effect(fit.study.scale, effect)
    limits = Estimate(effect.estimate, effect.lower, effect.upper)
    return words.points(limits) if absolute else words.effect_with_interval(fit.study.scale, limits)


def compared_sides(fit: ValidationFit) -> list[str]:
    """What each claimed effect compares, such as "psa > 20 against psa ≤ 20"."""
    sides = rule_sides(fit.rule, fit.study.marker_label)
    reference = "the rest" if fit.rule.by else sides[fit.split.reference]
    return [f"{side} against {reference}" for k, side in enumerate(sides) if k != fit.split.reference]


def _at_first(fit: ValidationFit, term: Term, effect: Effect) -> str:
    """The effect where the rule was found, and how this one stands to it."""
    if not effect.was_shown:
        first = effect_text(fit, Estimate.wald(effect.estimate, effect.se))
        new = " What is seen here is a new finding, which needs confirming in its turn." * (term.p <= LEVEL)
        return f"Where the cutoff was found it was {first}, which includes no effect.{new}"
    expected = "" if fit.rule.contents.optimism_corrected else ", which is not corrected for optimism"
    if effect.expected != effect.estimate:
        picking = "both the marker and its cutoff" if fit.rule.contents.screened else "the cutoff"
        expected = f", or {effect_text(fit, effect.expected)} once the picking of {picking} is allowed for"
    sentence = f"Where the cutoff was found it was {effect_text(fit, effect.estimate)}{expected}."
    if term.p <= LEVEL and term.estimate * effect.estimate < 0:
        return f"{sentence} It points the other way."
    if term.p <= LEVEL and max(abs(term.lower), abs(term.upper)) < abs(effect.expected):
        return f"{sentence} So it is real, but weaker than that."
    return sentence


def _adjustment(fit: ValidationFit) -> str:
    """The words that follow an effect which is adjusted; none for a difference in risk, which is not."""
    return "" if fit.rule.contents.absolute else words.adjustment(fit.study)


def key_figures(fit: ValidationFit) -> str:
    """One or two sentences on what the new patients showed, to go with the verdict alone."""
    if fit.conclusion == "same_patients" or not fit.is_comparable:
        return ""
    if fit.rule.contents.promise:
        return accuracy_sentences(fit)
    effects = words.listed([effect_text(fit, term) for term in fit.claims])
    return f"The {measure_name(fit)} is {effects}{_adjustment(fit)}."


def _found(fit: ValidationFit, name: str, term: Term, effect: Effect) -> str:
    if math.isnan(term.estimate):
        cause = "a group is empty" + " or has no events" * (not fit.study.is_continuous)
        return f"For {name}, the effect is not estimable here: {cause}."
    effect_here = f"the {measure_name(fit)} is {effect_text(fit, term)} here{_adjustment(fit)}"
    here = f"For {name}, {effect_here} ({words.p_phrase(term.p)})."
    if term.excludes_zero and term.p > LEVEL:
        here += " That p is from a sturdier test than the interval, which may be too narrow."
    return here if fit.rule.contents.is_edited else join(here, _at_first(fit, term, effect))


def _level_sentence(fit: ValidationFit) -> str:
    """What a decision rule promises of each side, beside what these patients show."""
    check, stored, study = fit.level, fit.rule.contents, fit.study
    if check is None:
        return ""
    by = f" by {words.time_point(study, stored.horizon * fit.clock)}" if stored.horizon else ""
    untreated = "" if study.sample.treatment is None else f" on {study.arms[0]}"
    risk = "chance" if check.level.event_is_good else "risk"
    what = f"{arm_words(study).benefit}{by}" if stored.predictive else f"{risk}{by}{untreated}"
    sides, parts = rule_sides(fit.rule, study.marker_label), []
    for k, (name, side) in enumerate(zip(sides, check.sides, strict=True)):
        wrong = ", which misses that level, though not clearly" * (k in check.missing)
        if k in check.failing:
            wrong = f", wholly {'under' if check.level.beyond[k] else 'over'} that level"
        parts.append(f"with {name} it is {words.points(side)}{wrong}")
    level = words.number(100 * check.level.value)
    promise = f"The rule says that the {what} is above {level} in 100 just when {rule_name(fit)}."
    return f"{promise} Here, {'; '.join(parts)}."


def _truncation(fit: ValidationFit) -> str:
    if fit.compared_up_to is None:
        return ""
    end = words.time_point(fit.study, fit.compared_up_to)
    return f"Only events up to {end} are compared, since the first study followed no one longer."


def needed_sentence(rule: LockedRule) -> str:
    """A sentence on how many events would confirm the rule's effect; empty if that is not its finding."""
    if not rule.contents.has_finding or rule.contents.promise:
        return ""
    needed = rule.events_needed
    if needed > 1000 * rule.contents.cohort.events:
        return "Once optimism is taken out, too little of the effect is left for any study to confirm."
    flattered = (
        ""
        if rule.contents.optimism_corrected
        else ", or more, since its effect is not corrected for optimism"
    )
    events = counted(needed, "patient" if rule.contents.continuous else "event")
    chance = f"an {VALIDATION_POWER:.0%} chance of confirming the rule"
    return f"For {chance}, a study needs about {events}{flattered}."


def rule_name(fit: ValidationFit) -> str:
    """The rule in words: whom a decision acts on, or else the high group, or the outer ones of several."""
    sides, level = rule_sides(fit.rule, fit.study.marker_label), fit.rule.contents.level
    if not fit.rule.by:
        sides = tuple(words.with_unit(fit.study, side) for side in sides)
    if promise := fit.rule.contents.promise:
        return f"“positive if {sides[promise.high_is_positive]}”"
    if level:
        return words.listed(list(itertools.compress(sides, level.beyond)), "or")
    return words.listed([sides[0], sides[-1]], "or") if len(sides) > 2 else sides[1]


def _is_only_the_groups(fit: ValidationFit) -> bool:
    """Whether a rule with a cutoff for each group sorts the patients, but perhaps by their group alone."""
    is_unshown = fit.rule.by is not None and fit.by_group is not None and not fit.by_group.holds_within
    return is_unshown and all(term.excludes_zero for term in fit.claims)


def _headline(fit: ValidationFit) -> tuple[str, Tone]:
    """The headline's template and tone: the conclusion's, unless there is a more exact reason to give."""
    stored, conclusion = fit.rule.contents, fit.conclusion
    if conclusion == "nothing_to_confirm" and stored.is_edited:
        return _EDITED, "caution"
    if conclusion == "too_few_events" and not fit.is_comparable:
        return _OTHER_UNITS, "caution"
    if conclusion == "contradicted" and fit.rule.by and fit.by_group and fit.by_group.reversed_in:
        return _HEADLINES[conclusion]
    if conclusion == "too_few_events" and _is_only_the_groups(fit):
        return _ONLY_THE_GROUPS, "caution"
    if by_accuracy := accuracy_headline(fit):
        return by_accuracy
    if conclusion in ("replicated", "too_few_events") and fit.any_event and not fit.any_event.lower > 0:
        return _BARRED, "no"
    if conclusion == "too_few_events" and fit.level and fit.level.missing:
        return _DOUBTFUL_LEVEL, "caution"
    if conclusion == "replicated" and stored.absolute and not (fit.level and fit.level.holds):
        return _UNCHECKED_LEVEL, "caution"
    return _HEADLINES[conclusion]


def _about_the_rule(fit: ValidationFit) -> str:
    """Sentences on any cutoffs by group, and on a marker that has another name here."""
    first, here = fit.rule.formula, fit.study.settings.marker_formula
    renamed = f"The rule was found for “{first}”, and “{here}” is taken to be the same marker." * (
        first != here
    )
    return join(words.group_cutoffs(fit.rule), renamed)


def _by_group(fit: ValidationFit) -> str:
    found, column = fit.by_group, fit.study.settings.by
    if found is None:
        return ""
    if opposed := [group_name(fit.study, group) for group in found.reversed_in]:
        return f"In {words.listed(opposed)}, the effect clearly points the other way."
    if _is_only_the_groups(fit):
        return f"When patients are compared within each group of {column}, the marker's effect is not shown."
    test = found.effects.differs
    return f"The rule's effect here differs by {column} ({words.p_phrase(test.p)})." * test.rejects


def other_outcome(fit: ValidationFit) -> str:
    """A caution if the outcome is read from a column that the rule does not name; else empty."""
    roles, settings = fit.rule.contents.roles, fit.study.settings
    there, here = roles.get("event") or roles.get("outcome"), settings.event or settings.outcome
    if not there or there == here:
        return ""
    return f"The rule was found for the outcome in “{there}”. Check that “{here}” records the same one."


def validation_answer(fit: ValidationFit) -> Answer:
    """The verdict, the effect in both cohorts, and the events that a confirming study needs."""
    headline, tone = _headline(fit)
    name, study = rule_name(fit), fit.study
    if not fit.is_comparable:
        return Answer(
            headline.format(name, counted="event"),
            "State the unit of time of each cohort.",
            tone,
            fallback_step=REPORT,
        )
    if fit.rule.contents.promise:
        detail = join(_about_the_rule(fit), accuracy_sentences(fit), _by_group(fit))
        return Answer(headline.format(name, counted="event"), detail, tone, fallback_step=REPORT)
    stored, is_replicated = fit.rule.contents, fit.conclusion == "replicated" and tone != "no"
    found = [
        _found(fit, *parts) for parts in zip(compared_sides(fit), fit.claims, stored.effects, strict=True)
    ]
    natural = "That shows that the groups differ, not that this is the best cutoff." * is_replicated
    needed = "" if is_replicated or (fit.level and fit.level.missing) else needed_sentence(fit.rule)
    by_then = " in the time compared" * (fit.compared_up_to is not None)
    had = f"These patients have {counted(fit.compared_events, 'event')}{by_then}." * bool(needed)
    if study.is_continuous:
        had = f"This study has {study.sample.patients:,}." * bool(needed)
    treated = words.sides_named(study, fit.harm.rule, fit.harm.chosen) if fit.harm else ""
    any_event = any_event_sentence(study, fit.any_event, f"patients with {treated}")
    detail = join(
        *(_about_the_rule(fit), any_event, _level_sentence(fit), *found, accuracy_sentences(fit)),
        *(_by_group(fit), _truncation(fit), natural, needed, had),
    )
    harm = harm_clause(study, fit.harm) if fit.harm and fit.harm.raised else ""
    step = without_cutoff(study) if is_replicated and not stored.absolute else REPORT
    is_thin = study.settings.clusters and any(notice.code == "thin_group" for notice in fit.notices)
    stated = headline.format(name, harm=harm, counted="cluster" if is_thin else study.sample.outcome.counted)
    answer = Answer(stated, detail, tone, fallback_step=step, names_harm=headline is _BARRED)
    return with_harm(fit.study, answer, fit.harm)

"""The answer of a decision cutoff."""

import math

from cutlens.components import words
from cutlens.components.answers.base import Answer, Row, Summary, join
from cutlens.components.answers.rows import NOISE, REPORT, VALIDATE, noise_row
from cutlens.intake.study import Study
from cutlens.stats.risk.crossings import Stretch
from cutlens.stats.risk.curves import Question
from cutlens.stats.risk.decision import DecisionFit, Expected

_TIMES = {2: "twice", 3: "three times"}
_AS_MEASURED = "The cutoff is for readings from this assay, noise and all."


def _by(study: Study, question: Question) -> str:
    return "" if question.horizon is None else f" by {words.time_point(study, question.horizon)}"


def risk_name(study: Study, question: Question) -> str:
    """Such as "risk by 60 months"."""
    if study.settings.outcome is None:
        return f"risk{words.of_event(study)}{_by(study, question)}"
    return f"{'chance' if question.event_is_good else 'risk'} of {words.event(study)}"


def level_name(fit: DecisionFit) -> str:
    """Such as "30%", or "5 in 100"."""
    return f"{words.number(100 * fit.level)}{'%' if fit.curves.question.target == 'risk' else ' in 100'}"


def _subject(study: Study, question: Question) -> str:
    if question.target == "benefit":
        return f"the benefit of {study.arms[1]}{_by(study, question)}"
    untreated = "" if study.sample.treatment is None else f" on {study.arms[0]}"
    return f"the {risk_name(study, question)}{untreated}"


def _stretches(study: Study, stretches: list[Stretch] | tuple[Stretch, ...]) -> str:
    return words.listed([words.stretch(study, stretch) for stretch in stretches], "or")


def _intervals(study: Study, fit: DecisionFit) -> str:
    crossings = fit.crossings
    own = list(dict.fromkeys((kept.cutpoint.lower, kept.cutpoint.upper) for kept in crossings.kept))
    places = words.listed([words.stretch(study, stretch) for stretch in own])
    if own == [(-math.inf, math.inf)]:
        sentences = ["Within the 95% band, the level could be reached anywhere, or nowhere."]
    elif len(crossings.kept) == 1:
        sentences = [f"The cutoff could be anywhere {places} (95% interval)."]
    else:
        times = _TIMES.get(len(crossings.kept), f"{len(crossings.kept)} times")
        sentences = [f"The level is crossed {times}. The cutoffs could be anywhere {places} (95% intervals)."]
    if further := [piece for piece in crossings.pieces if piece not in own]:
        sentences.append(
            "The data are also too thin to say on which side of your level the curve lies "
            f"{_stretches(study, further)}."
        )
    if crossings.set_aside:
        strays = words.listed([words.stretch(study, stretch) for stretch in crossings.set_aside])
        sentences.append(
            f"The curve strays across the level {strays}, but not clearly, so the rule ignores that."
        )
    return join(*sentences)


def _had(study: Study) -> str:
    name = words.event_name(study)
    return "died" if name == "death" else name or "the event"


def _of_100(expected: Expected) -> list[str]:
    return [words.in_100(risk) for risk in expected.risks]


def _hundred_patients(study: Study, fit: DecisionFit, with_share: bool = True) -> str:
    """On each side, or in all if there is no cutoff."""
    settings = study.settings
    happens = f"have {words.event(study)}" if settings.outcome else f"have {_had(study)} by then"
    sides = [side for side in (fit.beyond, fit.rest) if side.share]
    first, *others = map(_of_100, sides)
    opening = "Of 100 patients"
    if others:
        opening = f"That is {words.share(fit.beyond.share)} of the patients. " * with_share + "Of 100 of them"
    if study.sample.treatment is None:
        outcome = f"about {first[0]} {happens}"
        rest = f", against {others[0][0]} of 100 others" if others else ""
    else:
        outcome = f"about {first[0]} {happens} on {study.arms[0]} and {first[1]} on {study.arms[1]}"
        rest = (
            f"; of 100 others, {others[0][0]} on {study.arms[0]} and {others[0][1]} on {study.arms[1]}"
            if others
            else ""
        )
    return f"{opening}, {outcome}{rest}."


def _standardised(study: Study, fit: DecisionFit) -> str:
    """The second result of an adjusted analysis, which places no cutoff."""
    if not study.sample.is_adjusted:
        return ""
    curve = fit.curves.standardised_deciding
    first, last = (words.in_100(height) for height in curve.estimate[[0, -1]])
    return (
        f"These figures describe the patients who have such readings. Standardised, as if all were alike in "
        f"{words.adjusted_for(study)}, the {fit.curves.question.target} would go from {first} in 100 at the "
        f"lowest readings to {last} at the highest."
    )


def worth_sentence(fit: DecisionFit) -> str:
    """Whether the rule does better than the better of acting on everyone and on no one."""
    verb = "treating" if fit.curves.question.target == "benefit" else "acting on"
    rival = f"{verb} {'everyone' if fit.worth.everyone > 0 else 'no one'}"
    if fit.worth.advantage.lower > 0:
        untried = ", though that is not corrected for optimism" * math.isnan(fit.worth.corrected)
        return f"The rule does better than {verb} everyone or no one{untried}."
    if fit.worth.advantage.estimate > 0:
        return f"The rule is not clearly better than {rival}."
    return f"In these data the rule is no better than {rival}."


def _uncrossed(study: Study, fit: DecisionFit, subject: str) -> Answer:
    curve, marker, pieces = fit.curves.deciding, study.marker_label, fit.crossings.pieces
    side = "above" if fit.crossings.beyond[0] else "below"
    lowest, highest = (words.marker_value(study, end) for end in curve.x[[0, -1]])
    headline = (
        f"There is no cutoff at this level: {subject} {'seems to stay' if pieces else 'stays'} {side} "
        f"{level_name(fit)} for {marker} from {lowest} to {highest}."
    )
    least, most = (words.in_100(height) for height in (curve.estimate.min(), curve.estimate.max()))
    doubt = f"The 95% band still allows that level {_stretches(study, pieces)}." if pieces else ""
    detail = join(f"The curve runs from {least} to {most} in 100.", doubt, _hundred_patients(study, fit))
    detail = join(detail, _standardised(study, fit))
    return Answer(headline, detail, "no", fallback_step=REPORT)


def decision_answer(study: Study, fit: DecisionFit) -> Answer:
    """Where the level is crossed, how surely, what that means for 100 patients, and whether it is of use."""
    curves, marker = fit.curves, study.marker_label
    subject = _subject(study, curves.question)
    if not fit.crossings.kept:
        return _uncrossed(study, fit, subject)
    finding = f"above {level_name(fit)} when {words.sides_named(study, fit.rule, fit.crossings.beyond)}"
    noise = _AS_MEASURED * study.sample.noisy
    detail = join(_hundred_patients(study, fit), _intervals(study, fit), worth_sentence(fit), noise)
    detail = join(detail, _standardised(study, fit))
    if not curves.varies.rejects:
        headline = (
            f"These data give no firm cutoff: they do not show that {subject} changes with {marker} "
            f"({words.p_phrase(curves.varies.p)})."
        )
        return Answer(headline, join(f"The best estimate is {finding}.", detail), "caution")
    verb = "is" if fit.is_bounded else "seems to be"
    firm = fit.is_bounded and fit.worth.advantage.lower > 0
    return Answer(f"{words.sentence_case(subject)} {verb} {finding}.", detail, "yes" if firm else "caution")


def decision_summary(study: Study, fit: DecisionFit) -> Summary | None:
    """None if the curve never crosses."""
    if not fit.crossings.kept:
        return None
    advantage, is_firm = fit.worth.advantage, fit.curves.varies.rejects
    cutoffs = words.listed([words.cut_with_unit(study, cut) for cut in fit.rule.cuts])
    best = f"The best estimate is {words.sides_named(study, fit.rule, fit.crossings.beyond)}." * (not is_firm)
    worth = "Yes" if advantage.lower > 0 else "Not clearly"
    noise = Row(NOISE, "Built in", _AS_MEASURED)
    rows = (
        Row(
            "Where is the cutoff?",
            cutoffs if is_firm else "Unclear",
            join(best, "It follows from the level that you set." * is_firm, _intervals(study, fit)),
        ),
        Row(
            "Whom would you act on?",
            f"{words.share(fit.beyond.share)} of patients",
            _hundred_patients(study, fit, with_share=False),
        ),
        Row("Is the rule worth using?", worth if advantage.estimate > 0 else "No", worth_sentence(fit)),
        noise if study.sample.noisy else noise_row(study, None),
    )
    step = VALIDATE if is_firm and advantage.estimate > 0 else REPORT
    return Summary(decision_answer(study, fit).headline, rows, step)

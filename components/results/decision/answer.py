"""The answer of a decision cutoff."""

import math

from cutlens.components import words
from cutlens.components.results.answer import Answer, Row, Summary, Tone, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.groups.harm import any_event_sentence, harm_clause
from cutlens.components.results.rows import NOISE, REPORT, VALIDATE, noise_row
from cutlens.intake.study import Study
from cutlens.stats.risk.crossings import Stretch
from cutlens.stats.risk.curves import RiskQuestion
from cutlens.stats.risk.decision import DecisionFit, Expected

_TIMES = {2: "twice", 3: "three times"}
_WORTH = {"yes": "Yes", "not_clearly": "Not clearly", "no": "No"}
_UNCAUSED = (
    "These data cannot show that the treatment causes the gap, nor that treating by the rule does good."
)
_ONLY_ASSOCIATION = " That is an association, and no ground for treating."
_AS_MEASURED = "The cutoff is for readings from this assay, noise and all."


def _by(study: Study, question: RiskQuestion) -> str:
    return "" if question.horizon is None else f" by {words.time_point(study, question.horizon)}"


def risk_name(study: Study, question: RiskQuestion) -> str:
    """What the risk is of and by when, such as "risk of death by 60 months" or "chance of response"."""
    if study.settings.outcome is None:
        return f"risk{words.of_event(study)}{_by(study, question)}"
    return f"{'chance' if question.event_is_good else 'risk'} of {words.event(study)}"


def level_name(fit: DecisionFit) -> str:
    """The level at which to act, such as "30%" for a risk or "5 in 100" for a benefit."""
    return f"{words.number(100 * fit.level)}{'%' if fit.curves.question.target == 'risk' else ' in 100'}"


def target_name(study: Study, question: RiskQuestion) -> str:
    """What is set against the level, in a word: "risk", "benefit" or, of arms that may be unalike, "gap"."""
    return "risk" if question.target == "risk" else arm_words(study).benefit


def _subject(study: Study, question: RiskQuestion) -> str:
    if question.is_only_a_gap:
        return f"the gap in favour of {study.arms[1]}{_by(study, question)}"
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
            "The data are also too thin to say on which side of the level the curve lies "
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
    # A rare outcome's risk must not be rounded to none at all.
    return [
        words.number(100 * risk, 1) if 1e-5 < risk < 1e-3 else words.in_100(risk) for risk in expected.risks
    ]


def _hundred_patients(study: Study, fit: DecisionFit, with_share: bool = True) -> str:
    """What happens to 100 patients on each side of the cutoff, or to 100 of all if there is none."""
    settings = study.settings
    when = _by(study, fit.curves.question) if _refusal(study, fit) else " by then"
    happens = f"have {words.event(study)}" if settings.outcome else f"have {_had(study)}{when}"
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
    """Sentences on the standardised curve, which places no cutoff; empty unless the model is adjusted."""
    if not study.sample.is_adjusted:
        return ""
    curve = fit.curves.standardised_deciding
    first, last = (words.in_100(height) for height in curve.estimate[[0, -1]])
    return (
        f"These figures describe the patients who have such readings. Standardised, as if all were alike in "
        f"{words.adjusted_for(study)}, the {target_name(study, fit.curves.question)} would go from {first} "
        f"in 100 at the lowest readings to {last} at the highest."
    )


def _blind_rival(fit: DecisionFit, whom: str = "") -> str:
    verb = "treating" if fit.curves.question.target == "benefit" else "acting on"
    return f"{verb} {whom or ('everyone' if fit.worth.everyone > 0 else 'no one')}"


def _clinical_rival(study: Study) -> str:
    return f"going by {words.adjusted_for(study)}"


def _against_rivals(study: Study, fit: DecisionFit) -> str:
    """How the rule does against its best rival: what follows "the rule"."""
    worth = fit.worth
    if fit.verdict == "yes":
        clinical = f", and than {_clinical_rival(study)}" if worth.clinical is not None else ""
        untried = ", though that is not corrected for optimism" * math.isnan(worth.corrected)
        return f"does better than {_blind_rival(fit, 'everyone or no one')}{clinical}{untried}"
    if worth.clinical_is_best_rival and not worth.lead.lower > 0:
        if worth.lead.upper < 0:
            return f"does worse than {_clinical_rival(study)}"
        return f"is {'not clearly' if worth.lead.estimate > 0 else 'no'} better than {_clinical_rival(study)}"
    return f"is {'not clearly' if worth.advantage.estimate > 0 else 'no'} better than {_blind_rival(fit)}"


def combined_row(study: Study, fit: DecisionFit) -> Row:
    """The row on whether the marker, joined to the covariates in one model, makes for better decisions."""
    question, adds = "Does it improve decisions?", fit.worth.marker_adds
    assert adds is not None
    if fit.curves.question.is_only_a_gap or _is_barred(fit):
        return Row(question, "Cannot tell", worth_sentence(study, fit))
    word = "Yes" if adds.lower > 0 else "Not clearly" if adds.estimate > 0 else "No"
    rival = _clinical_rival(study) if fit.worth.clinical_is_best_rival else _blind_rival(fit)
    text = (
        f"At {level_name(fit)}, one model of {study.marker_label} with the covariates has a net benefit of "
        f"{words.points(adds)} per 100 patients over {rival}."
    )
    alone = f"A cutoff alone {_against_rivals(study, fit)}." * bool(fit.crossings.kept)
    return Row(question, word, join(text, alone))


def _combined(study: Study, fit: DecisionFit) -> str:
    """A sentence on the marker joined to the covariates, where those are the rule's best rival."""
    adds = fit.worth.marker_adds
    if adds is None or not fit.worth.clinical_is_best_rival:
        return ""
    if adds.lower > 0:
        return f"One model of both does better than those alone, by {words.points(adds)} per 100 patients."
    return f"At this level, one model of both is not clearly better than one without {study.marker_label}."


def _is_barred(fit: DecisionFit) -> bool:
    """Whether the treatment harms, and is not shown to do more good."""
    return fit.any_event is not None and not fit.any_event.lower > 0


def _any_event(study: Study, fit: DecisionFit) -> str:
    """What the treatment does to the risk of the event and the competing one together, where it harms."""
    who = f"patients with {_beyond(study, fit)}" if fit.crossings.kept else "these patients"
    return any_event_sentence(study, fit.any_event, who)


def worth_sentence(study: Study, fit: DecisionFit) -> str:
    """Whether the decision rule is worth using, and why, in a sentence or two."""
    if _is_barred(fit):
        return join(_any_event(study, fit), "So the rule is not shown to do any good.")
    if fit.curves.question.is_only_a_gap and fit.verdict != "no":
        return join(_UNCAUSED, _any_event(study, fit))
    return join(f"The rule {_against_rivals(study, fit)}.", _combined(study, fit), _any_event(study, fit))


def _uncrossed(study: Study, fit: DecisionFit, subject: str) -> Answer:
    curve, marker, pieces = fit.curves.deciding, study.marker_label, fit.crossings.pieces
    side = "above" if fit.crossings.beyond[0] else "below"
    lowest, highest = (words.marker_value(study, end) for end in curve.x[[0, -1]])
    headline = (
        f"There is no cutoff at this level: {subject} {'seems to stay' if pieces else 'stays'} {side} "
        f"{level_name(fit)} for {marker} from {lowest} to {highest}."
    )
    headline += _ONLY_ASSOCIATION * (fit.curves.question.is_only_a_gap and fit.crossings.beyond[0])
    least, most = (words.in_100(height) for height in (curve.estimate.min(), curve.estimate.max()))
    doubt = f"The 95% band still allows that level {_stretches(study, pieces)}." if pieces else ""
    detail = join(f"The curve runs from {least} to {most} in 100.", doubt, _hundred_patients(study, fit))
    noise = "The curve is for readings from this assay, noise and all." * study.sample.noisy
    detail = join(_any_event(study, fit), detail, noise, _standardised(study, fit))
    if _is_barred(fit):
        headline = _refusal(study, fit)
    return Answer(headline, detail, "no", fallback_step=REPORT, names_harm=_is_barred(fit))


def _beyond(study: Study, fit: DecisionFit) -> str:
    return words.sides_named(study, fit.rule, fit.crossings.beyond)


def _refusal(study: Study, fit: DecisionFit) -> str:
    """The headline if there is a crossing but no cutoff to offer; otherwise empty."""
    marker, varies = study.marker_label, fit.curves.varies
    if fit.harm and _is_barred(fit):
        return (
            f"These data give no {'cutoff' if fit.crossings.kept else 'grounds'} for treating: "
            f"{harm_clause(study, fit.harm)}, and is not shown to lower the risk of any event."
        )
    if not varies.rejects:
        return (
            f"These data give no firm cutoff: they do not show that {_subject(study, fit.curves.question)} "
            f"changes with {marker} ({words.p_phrase(varies.p)})."
        )
    if fit.verdict == "no":
        outdone = _against_rivals(study, fit)
        return f"No cutoff of {marker} is worth using at this level: the best rule {outdone}."
    return ""


def _headline(study: Study, fit: DecisionFit) -> str:
    """The answer's headline, which offers a cutoff no more firmly than the rows do."""
    if refusal := _refusal(study, fit):
        return refusal
    subject = words.sentence_case(_subject(study, fit.curves.question))
    finding = (
        f"{'is' if fit.is_bounded else 'seems to be'} above {level_name(fit)} when {_beyond(study, fit)}"
    )
    if fit.curves.question.is_only_a_gap:
        return f"{subject} {finding}.{_ONLY_ASSOCIATION}"
    doubt = "" if fit.verdict == "yes" else f", but that rule {_against_rivals(study, fit)}"
    return f"{subject} {finding}{doubt}."


def _crossing(study: Study, fit: DecisionFit) -> str:
    """Where the curve passes the level, if the headline does not say."""
    return (
        f"The fitted curve is above {level_name(fit)} with {_beyond(study, fit)}."
        if _refusal(study, fit)
        else ""
    )


def decision_answer(study: Study, fit: DecisionFit) -> Answer:
    """The full answer on a decision cutoff: where the level is crossed, and how surely.

    It also says what that means for 100 patients, and whether the rule is of use.
    """
    if not fit.crossings.kept:
        return _uncrossed(study, fit, _subject(study, fit.curves.question))
    detail = join(
        _crossing(study, fit),
        _hundred_patients(study, fit),
        _intervals(study, fit),
        worth_sentence(study, fit),
        _AS_MEASURED * study.sample.noisy,
        _standardised(study, fit),
    )
    tone: Tone = "yes" if fit.verdict == "yes" and fit.is_bounded else "caution"
    return Answer(_headline(study, fit), detail, tone, names_harm=_is_barred(fit))


def _cutoff_row(study: Study, fit: DecisionFit) -> Row:
    question, intervals = "Where is the cutoff?", _intervals(study, fit)
    if crossing := _crossing(study, fit):
        return Row(question, "None to use" if fit.verdict == "no" else "Unclear", join(crossing, intervals))
    cutoffs = words.listed([words.cut_with_unit(study, cut) for cut in fit.rule.cuts])
    return Row(question, cutoffs, join("It follows from the level at which to act.", intervals))


def decision_summary(study: Study, fit: DecisionFit) -> Summary | None:
    """The decision as a plain headline and a row for each question; None if the curve gives no cutoff."""
    if not fit.crossings.kept:
        return None
    is_offered = not _refusal(study, fit) and not fit.curves.question.is_only_a_gap
    verdict = (
        "Cannot tell" if fit.curves.question.is_only_a_gap and fit.verdict != "no" else _WORTH[fit.verdict]
    )
    rows = (
        _cutoff_row(study, fit),
        Row(
            "Whom would you act on?" if is_offered else "Who is beyond the level?",
            f"{words.share(fit.beyond.share)} of patients",
            _hundred_patients(study, fit, with_share=False),
        ),
        Row("Is the rule worth using?", verdict, worth_sentence(study, fit)),
        Row(NOISE, "Built in", _AS_MEASURED) if study.sample.noisy else noise_row(study, None),
    )
    return Summary(_headline(study, fit), rows, VALIDATE if is_offered else REPORT)

"""What any answer says when the treatment brings on the competing event."""

import math
from dataclasses import replace

from cutlens.components import words
from cutlens.components.results.answer import Answer, Row, Tone, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.rows import COMPETING
from cutlens.intake.study import Study
from cutlens.intake.values import names
from cutlens.stats.groups.harm import Harm
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.scale import HAZARD_RATIO


def harm_clause(study: Study, harm: Harm) -> str:
    """The treatment's harm as a clause, such as "drug raises the rate of death"; and in whom, if not all."""
    group, where = harm.raised, ""
    assert group is not None
    if group.among != "all":
        where = f" in patients with {words.sides_named(study, harm.rule, harm.chosen)}"
    return (
        f"{study.arms[1]} {arm_words(study).raises} rate of {words.competing_event(study, group.kind)}{where}"
    )


def harm_row(study: Study, harm: Harm) -> Row:
    """The summary's row on the treatment's harm: the competing event's counts by arm, and hazard ratio."""
    group = harm.raised
    assert group is not None
    control, treated = (
        f"{events:,} of {patients:,} on {arm}"
        for events, patients, arm in zip(group.events, group.patients, study.arms, strict=True)
    )
    who = "" if group.among == "all" else f" with {words.sides_named(study, harm.rule, harm.chosen)}"
    limits = words.effect_limits(HAZARD_RATIO, group.ratio)
    ratio = f" (hazard ratio {words.effect(HAZARD_RATIO, group.ratio.estimate)}, {limits})"
    counts = (
        f"{words.sentence_case(words.competing_event(study, group.kind))}{who}: {treated}, against {control}"
    )
    consequence = "Those patients cannot then have the event, which flatters the treatment."
    states = study.settings.competing_states
    states = states if group.kind is None else (states[group.kind],)
    is_death = any(names.DEATH.search(state.casefold()) for state in states)
    if study.settings.competing_is is None and not is_death:
        consequence += " If it is in fact good for the patient, say so (competing_is)."
    return Row(
        COMPETING,
        "Harm" if study.is_causal else "More of them",
        f"{counts}{'' if math.isnan(group.ratio.estimate) else ratio}. {consequence}",
    )


def any_event_sentence(study: Study, benefit: Estimate | None, who: str) -> str:
    """A sentence on what a harmful treatment does to the risk of either event, competing or not.

    `benefit` is the fall in that risk among the patients `who`; without it, the sentence is empty.
    """
    if benefit is None or math.isnan(benefit.estimate):
        return ""
    said = arm_words(study)
    change, verb = (benefit.negated, said.raises) if benefit.estimate < 0 else (benefit, said.lowers)
    return f"In {who}, {study.arms[1]} {verb} risk of either event by {words.points(change)} in 100."


def harm_results(study: Study, harm: Harm | None) -> str:
    """Sentences on any harm by the treatment, for the Results of a paper; empty without any."""
    if harm is None or harm.raised is None:
        return ""
    return join(f"However, {harm_clause(study, harm)}.", harm_row(study, harm).text)


def _qualified(study: Study, row: Row) -> Row:
    """The row with any claim of benefit narrowed, since an effect on the event alone is no benefit yet."""
    if not row.claims_benefit:
        return row
    return replace(row, word=f"Only as to {words.event_name(study) or 'the event'}", claims_benefit=False)


def with_harm(study: Study, answer: Answer, harm: Harm | None) -> Answer:
    """The answer with any harm by the treatment added: to its detail, as a row, and to its headlines.

    Headlines that already name the harm are left as they are.
    """
    if harm is None or harm.raised is None:
        return answer
    clause, row = harm_clause(study, harm), harm_row(study, harm)

    def warned(headline: str) -> str:
        return headline if answer.names_harm else f"{headline} But {clause}."

    summary = answer.summary
    if summary:
        others = [_qualified(study, other) for other in summary.rows if other.question != COMPETING]
        # Straight after the first row, since it qualifies all that follows.
        summary = replace(summary, headline=warned(summary.headline), rows=(others[0], row, *others[1:]))
    tone: Tone = "no" if answer.tone == "no" else "caution"
    detail = join(answer.detail, row.text)
    return replace(answer, headline=warned(answer.headline), detail=detail, tone=tone, summary=summary)

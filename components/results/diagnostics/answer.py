"""The answer of the diagnostics."""

import math
from dataclasses import dataclass

from cutlens.components import words
from cutlens.components.results.answer import Answer, NextStep, Row, Summary, join
from cutlens.components.results.rows import COMPARE_SHAPES, REPORT
from cutlens.stats.claims.claim import Claim
from cutlens.stats.inference import Test

_MISSES = "Does it miss something?"
_CHANGES = "Do the effects change with time?"
_AVERAGES = "Read the hazard ratios as averages."
_LOOK = NextStep("explore", "Look at the groups on either side of any value")


@dataclass(frozen=True)
class Subject:
    """The model that is checked, in words, with whatever its own answer has already held against it."""

    name: str  # such as "step at 135 mmol/L"
    origin: str  # a sentence on where that comes from
    fault: str = ""  # a clause on a misfit that the answer reports
    doubt: str = ""  # a clause on why the answer does not vouch for the model, though it reports no misfit


def threshold_subject(name: str, origin: str, claim: Claim) -> Subject:
    """A hinge or steps, with the verdict on them. The checks repeat that, so they cannot contradict it."""
    if claim.cutoff == "other_shape":
        return Subject(name, origin, fault="another shape fits better")
    doubts = {
        "gradual": "a gradual change describes these data as well",
        "no_evidence": "there is no clear evidence that the marker matters",
        "one_cutpoint": "one step describes these data as well",
    }
    return Subject(name, origin, doubt=doubts.get(claim.cutoff or "", ""))


def _misfit_row(subject: Subject, misfit: Test) -> Row:
    fault = f"{words.sentence_case(subject.fault)}." * bool(subject.fault)
    if math.isnan(misfit.p):
        return Row(
            _MISSES, "Yes" if fault else "Cannot tell", fault or f"{words.sentence_case(misfit.method)}."
        )
    if misfit.rejects:
        added = f"A more flexible curve adds to it ({words.p_phrase(misfit.p)}); see the first chart."
        return Row(_MISSES, "Yes", join(fault, added))
    if fault:
        return Row(_MISSES, "Yes", fault)
    return Row(_MISSES, "No evidence", f"A more flexible curve adds little ({words.p_phrase(misfit.p)}).")


def _steadiness_rows(steady: Test | None, was_warned: bool) -> list[Row]:
    if was_warned and not (steady and steady.rejects):
        said = "The answer's own test, of the marker or the treatment alone, finds that they do."
        return [Row(_CHANGES, "Yes", f"{said} {_AVERAGES}")]
    if steady is None or math.isnan(steady.p):
        return []
    if steady.rejects:
        return [Row(_CHANGES, "Yes", f"{words.p_phrase(steady.p)}. {_AVERAGES}")]
    return [Row(_CHANGES, "No evidence", f"{words.p_phrase(steady.p)}.")]


def _headline(subject: Subject, misfit: Test, changes_with_time: bool) -> str:
    if subject.fault or misfit.rejects:
        later = ", and the effects change over follow-up" * changes_with_time
        return f"The {subject.name} misses part of the marker's effect{later}."
    if changes_with_time:
        return f"With the {subject.name}, the effects change over follow-up."
    if math.isnan(misfit.p):
        return f"These data cannot show whether the {subject.name} has the right shape."
    if subject.doubt:
        return f"Nothing speaks against the {subject.name}, but {subject.doubt}."
    return f"There is no sign that the {subject.name} misfits."


def fit_answer(
    title: str, subject: Subject, misfit: Test, steady: Test | None, was_warned: bool, is_curve: bool
) -> Answer:
    """Whether the model of the analysis `title` misses part of the marker's effect and, for a time to an
    event, whether its effects are `steady`, which they are not if the visitor `was_warned` of that.

    Whether a cutoff is real is not asked again.
    """
    changes_with_time = was_warned or bool(steady and steady.rejects)
    misses = bool(subject.fault or misfit.rejects)
    headline = _headline(subject, misfit, changes_with_time)
    rows = (
        Row("Which model?", title, subject.origin),
        _misfit_row(subject, misfit),
        *_steadiness_rows(steady, was_warned),
    )
    next_step = REPORT
    if misses:
        next_step = _LOOK if is_curve else COMPARE_SHAPES
    detail = join(
        subject.origin,
        *(f"{row.question} {row.word}. {row.text}" for row in rows[1:]),
        "A small study can hide a poor fit, and a good fit is no evidence of a cutoff.",
    )
    is_fine = not (misses or changes_with_time or subject.doubt or math.isnan(misfit.p))
    return Answer(
        headline, detail, "yes" if is_fine else "caution", summary=Summary(headline, rows, next_step)
    )

"""The short rows under a headline, one for each question that a clinician asks of a marker."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cutlens.components import words
from cutlens.components.results.answer import NextStep, Row, Summary, join
from cutlens.components.results.arms import arm_words
from cutlens.intake.study import Study
from cutlens.stats.claims.claim import Claim
from cutlens.stats.inference import Cutpoint, Term, Test

MATTERS, NATURAL = "Does it matter?", "Is there a natural cutoff?"
NOISE = "Does noise change it?"
BEST_CANDIDATE = "Which candidate is best?"
PROBABLY = "Probably"  # of a natural cutoff, where a gradual change is allowed too
SIZE_ONLY = "The size only"
COMPETING = "And competing events?"
DECIDE = NextStep("decide", "Find the value at which you would act")
VALIDATE = NextStep("validate", "Try the cutoff in other patients")
REPORT = NextStep("report", "Write the report")
COMPARE_SHAPES = NextStep("threshold", "Let Auto compare all the shapes")
CHECK_DATA = NextStep("data", "Check the columns, and simplify the model")


def without_cutoff(study: Study) -> NextStep:
    """What to do with a marker that matters but has no natural cutoff. A decision needs an event."""
    return REPORT if study.is_continuous else DECIDE


def evidence(test: Test, searched: bool = True) -> str:
    """A test's p-value as a sentence, such as "p = 0.030, allowing for the search"."""
    return f"{words.p_phrase(test.p)}{', allowing for the search' * searched}."


def located(study: Study, cutpoint: Cutpoint) -> str:
    """A sentence on where else the cutoff could be; empty without an interval."""
    if math.isnan(cutpoint.lower):
        return ""
    limits = words.open_beyond_data(study, cutpoint)
    if all(map(math.isinf, limits)):
        return "It could be anywhere."
    return f"It could be anywhere {words.stretch(study, limits, cutpoint.marker)} (95% interval)."


def predictive_row(study: Study, text: str) -> Row:
    """The row that finds the arms' difference to depend on the marker, as firmly as the design allows."""
    word = "Yes" if study.is_causal else "As an association"
    return Row(arm_words(study).depends, word, text, claims_benefit=study.is_causal)


def benefit_rows(
    study: Study, test: Test | None, claim: Claim, effects: str, searched: bool = True
) -> list[Row]:
    """The row on whether the marker predicts benefit, in a list that is empty without a treatment.

    `test` is of the interaction, and `effects` says what the treatment does where.
    """
    if test is None:
        return []
    question = arm_words(study).depends
    if claim.predictive is None:
        return [Row(question, "Not tested")]
    if not claim.predictive:
        alike = f"The {arm_words(study).effect} may be the same at every value."
        return [Row(question, "No evidence", join(evidence(test, searched), alike))]
    if claim.cutoff == "no_evidence" and searched:
        return [Row(question, "Only a lead", join(evidence(test), "No other test bears it out."))]
    return [predictive_row(study, join(evidence(test, searched), effects))]


def noise_row(study: Study, changes: bool | None, ignoring: str = "") -> Row:
    """The row on whether assay noise changes the answer.

    `changes` is None for a fit that is not corrected; `ignoring` is what the uncorrected one gives.
    """
    if not study.sample.noisy:
        return Row(NOISE, "Not checked", "No assay error has been given.", is_idle=True)
    if changes is None and not study.sample.needs_correcting:
        return Row(NOISE, "No", "The assay error is too small to matter.")
    if changes is None:
        return Row(NOISE, "Not known", "This analysis takes the readings as exact.")
    said = f"This answer allows for the assay error. Ignoring it gives {ignoring}."
    return Row(NOISE, "Yes" if changes else "Same verdict", said)


def has_moved(corrected: Cutpoint, ordinary: Cutpoint) -> bool:
    """Whether ignoring the error puts the cutoff outside its corrected interval."""
    return ordinary.estimate < corrected.lower or ordinary.estimate > corrected.upper


def has_grown(corrected: Sequence[Term], ordinary: Sequence[Term]) -> bool:
    """Whether ignoring the error puts any of the marker's effects outside its corrected interval."""
    pairs = [
        pair for pair in zip(corrected, ordinary, strict=True) if pair[0].role in ("marker", "interaction")
    ]
    return any(ignored.estimate < own.lower or ignored.estimate > own.upper for own, ignored in pairs)


def doubting_the_error(summary: Summary) -> Summary:
    """The summary with "Cannot tell" in its row on noise, for readings that the stated error cannot give."""
    doubt, rows = "The stated error does not fit these readings.", list(summary.rows)
    for k, row in enumerate(rows):
        if row.question == NOISE:
            rows[k] = Row(NOISE, "Cannot tell", join(doubt, row.text))
    return replace(summary, rows=tuple(rows))

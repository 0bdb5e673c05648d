"""Sentences on what the marker adds. Whether it is significant is kept apart from whether it is useful."""

import math

from cutlens.components import words
from cutlens.components.results.answer import Row, join
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.added_value import Added
from cutlens.stats.added.value import AddedValue
from cutlens.stats.calibration import USEFUL_GAIN
from cutlens.stats.inference import Estimate

ADDS = "Does it add anything?"
WHY_UNCORRECTED = {
    "not_resampled": "there were no resamples to correct it",
    "too_few_events": "the study is too small to correct it",
}


def measure_name(study: Study) -> str:
    """What the chance of ranking two patients rightly is called for this outcome."""
    return "AUC" if study.settings.outcome and not study.is_continuous else "concordance"


def known(study: Study) -> str:
    """What the clinical model knows, such as "age, sex and the treatment"."""
    return words.adjusted_for(study, *["the treatment"] * (study.sample.treatment is not None))


def three(value: float) -> str:
    """A concordance, or a difference of two, to three decimals."""
    return words.fixed(value, 3)


def with_limits(gain: Estimate) -> str:
    """A difference in concordance, with its interval if it has one."""
    limits = "" if math.isnan(gain.lower) else f" ({three(gain.lower)} to {three(gain.upper)})"
    return f"{three(gain.estimate)}{limits}"


def _word(value: AddedValue) -> str:
    if value.size == "unclear":
        return "Perhaps a little" if value.combined.gain.estimate < USEFUL_GAIN else "Unclear how much"
    return {
        "untested": "Not tested",
        "none": "No evidence",
        "unknown": "Unclear how much",
        "slight": "Only a little",
        "useful": "Yes",
    }[value.size]


def added_row(added: Added, patients: int) -> Row:
    """The row on whether the marker adds to the covariates, and by how much. `patients` are the answer's."""
    value, study = added.value, added.study
    verdict = "Significant" if value.test.rejects else "Not significant"
    tested = f"{verdict} with {known(study)} allowed for ({words.p_phrase(value.test.p)})." * (
        value.size != "untested"
    )
    before, after = (three(score.best_guess) for score in (value.clinical, value.combined))
    size = (
        f"It takes the {measure_name(study)} (0.5 is chance, 1 perfect) from {before} to {after}, "
        f"a change of {with_limits(value.combined.gain)}."
    )
    flattered = f"That flatters it: {WHY_UNCORRECTED[value.uncorrected]}." if value.uncorrected else ""
    prognostic = "That is about foretelling the outcome, not choosing a treatment." * (
        study.sample.treatment is not None
    )
    fewer = f"That is in the {counted(study.sample.patients, 'patient')} who have them."
    return Row(
        ADDS,
        _word(value),
        join(tested, size, flattered, prognostic, fewer * (study.sample.patients < patients)),
    )


def added_headline(added: Added) -> str:
    """The same in one sentence."""
    study, rest = added.study, known(added.study)
    marker, opening = study.marker_label, words.opening(study)
    if study.settings.other_markers:
        marker = f"the set of {words.listed(study.marker_labels)}"
        opening = words.sentence_case(marker)
    if study.sample.treatment is not None:
        opening = f"In foretelling the outcome, {marker}"
    return {
        "untested": f"What {marker} adds to {rest} could not be tested.",
        "none": f"These data do not show that {marker} adds anything to {rest}.",
        "unknown": f"{opening} adds to {rest}, but these data cannot say how much.",
        "unclear": f"{opening} adds to {rest}, but it is unclear whether that is enough to be of use.",
        "slight": f"{opening} adds significantly to {rest}, but only a little.",
        "useful": f"{opening} adds clearly to what is known from {rest}.",
    }[added.value.size]


def added_results(added: Added) -> str:
    """A paragraph for the Results of a paper: the test, the gain, and what cutting the marker costs."""
    value, study = added.value, added.study
    before, after = (three(score.best_guess) for score in (value.clinical, value.combined))
    tested = f"Adjusted for {known(study)}, its test gave {words.p_phrase(value.test.p)}." * (
        value.size != "untested"
    )
    size = (
        f"In {counted(study.sample.patients, 'patient')}, the {measure_name(study)} was {before} without "
        f"the marker and {after} with it, a change of {with_limits(value.combined.gain)}"
    )
    optimism = ", corrected for optimism."
    if value.uncorrected:
        optimism = f". That is optimistic, since {WHY_UNCORRECTED[value.uncorrected]}."
    return join(added_headline(added), tested, size + optimism, *(row.text for row in price_rows(added)))


def split_name(added: Added) -> str:
    """The two groups by which the price of cutting is shown, such as "psa > 20"."""
    split = added.value.split
    assert split is not None
    return words.rule(added.study, split.cut) + ", the best split for this model" * (len(split.among) > 1)


def price_rows(added: Added) -> list[Row]:
    """The row on what is lost by cutting the marker in two; none unless the marker adds something."""
    value = added.value
    if value.cut is None or not value.test.rejects or value.uncorrected:
        return []
    word = "Nothing clear"
    if value.price.lower > 0 or value.price.upper < 0:
        word = (
            f"{three(value.price.estimate)} of {measure_name(added.study)}"
            if value.price.lower > 0
            else "Nothing"
        )
    text = (
        f"Cut in two ({split_name(added)}) it gives {three(value.cut.best_guess)}, against "
        f"{three(value.combined.best_guess)} uncut."
    )
    return [Row("What does cutting it cost?", word, text)]


def added_methods(added: Added) -> list[Sentence]:
    """Sentences for the methods paragraph."""
    value, study = added.value, added.study
    form = "a natural spline" if value.is_bent else "a line"
    text = (
        f"The {measure_name(study)} of a model of {known(study)} was compared with that of the same model "
        f"with the marker as {form}{', and with it as two groups' * bool(value.cut)}"
    )
    if value.uncorrected:
        return [f"{text}, without correction for optimism."]
    resamples = counted(value.resamples, "one-step bootstrap resample")
    corrected = f"Each was corrected for optimism in {resamples}, which repeated any choice of form or cutoff"
    return [f"{text}.", cite(f"{corrected} (Harrell, Lee & Mark).", Work.HARRELL)]

"""The sentences of a paper's Methods, and their numbered references."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.results.answer import error_in_words
from cutlens.components.results.citations import Cited, Sentence, Work, cite
from cutlens.errors import counted
from cutlens.intake.study import Study

_ZEROS = {
    "add-one": ", after adding 1",
    "half-minimum": ", with any zeros set to half the smallest positive reading",
    "exclude": ", leaving out any zeros",
    None: "",
}


def _place_of(work: Work, text: str) -> int:
    """Where in a sentence a work's number belongs: after its authors in brackets, or after what is named for
    them, such as "Youden's index"; or else at the end."""
    author = work.value.split()[0]
    named = re.search(rf"\([^()]*\b{author}\b[^()]*\)|\b{author}'s \w+", text)
    return named.end() if named else len(text if text.endswith("et al.") else text.removesuffix("."))


@dataclass
class Bibliography:
    """The works cited so far, numbered as they first appear."""

    works: list[Work] = field(default_factory=list)

    def _marked(self, sentence: Sentence) -> str:
        if not isinstance(sentence, Cited) or not sentence.works:
            return str(sentence)
        self.works += [work for work in sentence.works if work not in self.works]
        places = defaultdict(list)
        for work in sentence.works:
            places[_place_of(work, sentence.text)].append(self.works.index(work) + 1)
        text = sentence.text
        for place in sorted(places, reverse=True):
            numbers = ", ".join(map(str, sorted(places[place])))
            text = f"{text[:place]} [{numbers}]{text[place:] or '.'}"
        return text

    def paragraph(self, sentences: Iterable[Sentence]) -> str:
        """The `sentences` as one paragraph, each with the numbers of the works that it cites."""
        return " ".join(map(self._marked, filter(None, sentences)))


def marker_methods(study: Study) -> list[Sentence]:
    """Sentences on which marker was studied, in whom, for what, and on which scale."""
    settings = study.settings
    unit = f" ({settings.marker_unit})" if settings.marker_unit else ""
    outcome = words.outcome_name(study) if settings.outcome else f"the time to {words.outcome_name(study)}"
    cohort = f", in the cohort {words.listed(settings.cohort_value, 'or')}" if settings.cohort_value else ""
    parts: list[Sentence] = [f"We studied {study.marker_label}{unit} in relation to {outcome}{cohort}."]
    if settings.marker_name and settings.recipe_columns:
        parts.append(f"It was calculated as {settings.marker_formula}.")
    if study.sample.rows > study.sample.patients:
        parts.append(
            "A patient could have several rows, each with the values in force over its own period, so the "
            "marker was updated over time, and a patient could pass from one group to another. Baseline "
            "characteristics are those of each patient's first row."
        )
    if study.logged:
        zeros = _ZEROS[settings.zero_rule]
        parts.append(f"It was analysed on the log scale{zeros}, and cutoffs are given in its own units.")
    return parts


def _error_methods(result: Result) -> list[Sentence]:
    study, error = result.study, result.study.sample.error
    if error is None or not study.sample.noisy:
        return []
    source = "estimated from replicate readings, whose mean was analysed"
    source = "taken as known" if error.squares is None else source
    assumed = (
        f"Measurement error was assumed additive and {result.analysis.error_distribution} "
        f"({error_in_words(study)}), {source}."
    )
    is_ignored = any(notice.code == "error_not_corrected" for notice in result.warnings)
    return [assumed, "The estimates and tests were not corrected for it." * is_ignored]


def _group_methods(result: Result) -> list[Sentence]:
    parts: list[Sentence] = []
    competing = result.analysis.competing_states
    if competing:
        parts.append(
            cite(
                f"A status of {' or '.join(competing)} was a competing event. Groups were described by "
                "cumulative incidence (Aalen & Johansen), and compared by Gray's test and by Fine & Gray's "
                "regression.",
                Work.AALEN_JOHANSEN,
                Work.GRAY,
                Work.FINE_GRAY,
            )
        )
    if result.harm:
        parts.append("The rate of the competing event was compared between the arms too.")
    if result.analysis.horizon is not None:
        source = "" if competing else ", from Kaplan–Meier curves"
        when = words.time_point(result.study, result.analysis.horizon)
        parts.append(
            cite(
                f"Each group's risk and restricted mean survival were taken at {when}{source}. Accuracy "
                f"by then was estimated with inverse-probability-of-censoring weights (Uno et al.).",
                Work.UNO,
            )
        )
    return parts


def analysis_methods(result: Result, is_further: bool = False) -> list[Sentence]:
    """Sentences on one analysis: its patients and model, any error, and what is particular to its method."""
    analysis, study, sample = result.analysis, result.study, result.study.sample
    model = [result.presenter.regression_name]
    if study.settings.covariates:
        model.append(f"adjusted for {words.listed(study.settings.covariates)}")
    if study.settings.strata:
        model.append(f"stratified by {words.listed(study.settings.strata)}")
    if analysis.entry and sample.rows == sample.patients:
        model.append("allowing for delayed entry")
    complete = " with complete data" * (sample.imputations is None)
    events = f" ({counted(sample.events, 'event')})" * (not study.is_continuous)
    related = (
        f"We {'also ' * is_further}related {study.marker_label} to {words.outcome_name(study)} in "
        f"{sample.patients:,} patients{complete}{events} by {', '.join(model)}."
    )
    return [related, *_error_methods(result), *result.presenter.methods(), *_group_methods(result)]


def software_methods(version: str, seed: int | None, guideline: Work) -> list[Sentence]:
    """The closing sentences: conventions, the program, and the reporting guideline."""
    seeded = "" if seed is None else f", with the random seed {seed}"
    return [
        "Ranges in brackets are 95% intervals unless stated otherwise, and significance was judged at 5%.",
        f"The analyses used Cutlens {version}{seeded}.",
        cite(f"They are reported with the {guideline.name} guideline in mind.", guideline),
    ]

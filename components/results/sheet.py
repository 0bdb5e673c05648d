"""A table of text, and the two that every method has: its terms and its tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.stats.inference import Label, Term, Test

_NOTHING = 1e-6  # standard errors, or their square: what a converged fit leaves of a true zero
TERMS_TITLE = "The model's terms"
ORDINARY = "Ignoring the error"
PENALISED_NOTE = "The split is perfect, so the ratios are penalised to stay finite (Firth)."


@dataclass(frozen=True)
class Sheet:
    """A table as the reader sees it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def as_frame(self) -> pd.DataFrame:
        """The table as a DataFrame of text, with its note in `attrs["note"]`."""
        frame = pd.DataFrame(self.rows, columns=self.header)
        frame.attrs["note"] = self.note
        return frame


def counting(study: Study, sheet: Sheet) -> Sheet:
    """The `sheet` without its column of events, if the outcome has none."""
    kept = [
        k for k, title in enumerate(sheet.header) if not (study.is_continuous and k and title == "Events")
    ]
    rows = [[row[k] for k in kept] for row in sheet.rows]
    return Sheet(sheet.title, [sheet.header[k] for k in kept], rows, sheet.note)


def effect_header(study: Study) -> str:
    """The header of a column of effects on the study's scale, such as "Hazard ratio (95% interval)"."""
    return f"{words.sentence_case(study.scale.name)} (95% interval)"


def named_term(study: Study, label: Label) -> tuple[str, float]:
    """A term's name in the user's words, with the rise that its ratio is quoted for; and that rise."""
    name = label.shown(study.marker_labels)
    step = words.term_step(study, label)
    if label.role == "covariate" and label.marker is None and label.subject in study.sample.curved:
        name += " (curved: average slope between its quartiles)"
    return f"{name}, {step.phrase}" if step.phrase else name, step.size


def coefficient_note(study: Study, described: str = "") -> str:
    """A note on what a slope's coefficient is per, such as "Coefficients are log ratios per unit of psa"."""
    markers = " or ".join(study.labels_on_scale)
    return f"Coefficients are {described or study.scale.coefficients} per unit of {markers}."


def comparisons_note(study: Study, comparisons: dict[str, tuple[float, float]]) -> str:
    """A table's note on which marker values the terms of a smooth curve compare."""
    sentences = []
    for name, values in comparisons.items():
        value, reference = (words.marker_value(study, value) for value in values)
        sentences.append(f"{words.sentence_case(name)} is {value} against {reference}.")
    if study.sample.treatment is not None:
        sentences.append(f"The marker's own {study.scale.noun} is the average over both arms.")
    return " ".join(sentences)


def terms_table(
    study: Study,
    terms: Sequence[Term],
    note: str,
    ordinary: Sequence[Term] = (),
    searched: bool = False,
    p_title: str = "p",
    no_ratio: Sequence[Term] = (),
    failed: bool = False,
    plain_errors: Sequence[float] = (),
) -> Sheet:
    """A table of the model's terms: each one's effect with its interval, p-value, coefficient and SE.

    `ordinary` are the same terms with the error ignored. Those in `no_ratio` get a dash for their effect.
    """
    rows = []
    for k, term in enumerate(terms):
        if term.label.is_auxiliary:
            continue
        name, size = named_term(study, term.label)
        ratios = [
            words.effect_with_interval(study.scale, version, size) for version in (term, *ordinary[k : k + 1])
        ]
        if term in no_ratio or term.role == "intercept":
            ratios = ["–"] * len(ratios)
        estimate = 0.0 if abs(term.estimate) < _NOTHING * term.se else term.estimate
        numbers = [words.p_value(term.p), words.number(estimate), words.number(term.se)]
        numbers += map(words.number, plain_errors[k : k + 1])
        if failed:
            ratios[0], numbers = "failed", ["–"] * len(numbers)
        rows.append([name, *ratios, *numbers])
    if study.is_continuous and not study.sample.outcome.survey:
        note = f"{note} Standard errors allow for an uneven spread (HC3).".strip()
    if searched:
        p_title = "Uncorrected p"
        note = f"Uncorrected p-values ignore the search for the cutoff and are too small. {note}".strip()
    header = ["Term", effect_header(study), *[ORDINARY] * bool(ordinary), p_title, "Coefficient", "SE"]
    header += ["Least-squares SE"] * bool(plain_errors)
    return Sheet(TERMS_TITLE, header, rows, note)


def statistic_text(test: Test, figures: int = 3) -> str:
    """A test's statistic to so many significant `figures`, or a dash if it has none."""
    if math.isnan(test.statistic):
        return "–"
    return words.number(test.statistic if test.statistic > _NOTHING else 0.0, figures)


def _statistic(test: Test) -> str:
    has_df = test.df and not math.isnan(test.statistic)
    return f"{statistic_text(test)} ({test.df} df)" if has_df else statistic_text(test)


def p_value_table(
    tests: dict[str, Test], searched: bool, ordinary: dict[str, Test] | None = None, primary: str = ""
) -> Sheet:
    """A table of the tests, the `primary` one first. `ordinary` are the same with the error ignored."""
    rows, note = [], ""
    for name, test in sorted(tests.items(), key=lambda item: item[0] != primary):
        if name == "sup_score_permuted":
            continue  # the same test as sup_score
        title = words.TESTS[name] + (" (primary)" if name == primary else "")
        p_values = [words.p_value(version[name].p) for version in (tests, ordinary) if version]
        rows.append([title, *p_values, _statistic(test), words.sentence_case(test.method)])
    if primary:
        note = "Only the primary test decides the verdict. "
        note += "Picking the smallest of these p-values would be one more search."
    p_title = "Corrected p" if searched and not primary else "p"
    header = ["Test", p_title, *[f"p, {ORDINARY.lower()}"] * bool(ordinary), "Statistic", "How"]
    return Sheet("Tests that allow for the search" if searched else "Tests", header, rows, note)

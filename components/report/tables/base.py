"""A table of text, and the two that every method has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.inference import Term, Test
from cutlens.stats.threshold.model import ThresholdFit

ORDINARY = "Ignoring the error"


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


def ratio_header(study: Study) -> str:
    return f"{words.sentence_case(words.ratio_name(study))} (95% interval)"


def _per(study: Study, role: str, name: str, step_shape: bool) -> tuple[str, float]:
    """A term's name with the rise that its ratio is quoted for, and that rise."""
    if step_shape or role in ("treatment", "intercept") or name in study.sample.covariate_names:
        return name, 1.0
    for j, marker in enumerate(study.sample.marker_names):
        if (
            name.removesuffix(" above the cutpoint")
            .removesuffix(", slope throughout")
            .endswith((marker, "marker index"))
        ):
            step = words.marker_step(study, j)
            return f"{name.replace(marker, study.marker_names[j])}, {step.phrase}", step.size
    return name, 1.0


def named_term(study: Study, term: Term, step_shape: bool = False) -> tuple[str, float]:
    name, size = _per(study, term.role, term.name, step_shape)
    return name.replace(study.sample.marker_names[0], study.settings.marker).replace(
        "cutpoint", "cutoff"
    ), size


def terms_table(study: Study, fit: ThresholdFit | CorrectedFit | SubgroupFit) -> Sheet:
    step_shape = isinstance(fit, ThresholdFit) and fit.model.shape == "step"
    searched = not isinstance(fit, CorrectedFit) and fit.cutpoint.searched is not None
    probit = isinstance(fit, SubgroupFit) and fit.model.link == "probit"
    failed = isinstance(fit, CorrectedFit) and bool(fit.failure)
    ordinary = (
        fit.naive * study.sample.noisy
        if isinstance(fit, CorrectedFit)
        else fit.ordinary.terms
        if fit.ordinary
        else ()
    )
    rows = []
    for k, term in enumerate(fit.terms):
        name, size = named_term(study, term, step_shape)
        ratios = [
            "–" if probit or term.role == "intercept" else words.term_ratio(own, size)
            for own in (term, *ordinary[k : k + 1])
        ]
        row = [name, *ratios, words.p_value(term.p), words.number(term.estimate), words.number(term.se)]
        rows.append([name, "failed", *ratios[1:], "–", "–", "–"] if failed else row)
    for weight in fit.index_weights if isinstance(fit, ThresholdFit) else ():
        rows.append(
            [
                weight.name,
                "–",
                words.p_value(weight.p),
                words.number(weight.estimate),
                words.number(weight.se),
            ]
        )
    p = "Uncorrected p" if searched else "Wald p" if isinstance(fit, CorrectedFit) else "p"
    note = "Uncorrected p-values ignore the search for the cutoff and are too small. " if searched else ""
    if searched and step_shape:
        note += "The ratios and their intervals are flattered by the search too. "
    note += (
        f"Coefficients are {'on the probit scale' if probit else 'log ratios'} per unit of "
        f"{' or '.join(study.sample.marker_names)}."
        if not step_shape
        else ""
    )
    return Sheet(
        "The model's terms",
        ["Term", ratio_header(study), *[ORDINARY] * bool(ordinary), p, "Coefficient", "SE"],
        rows,
        note.strip(),
    )


def p_value_table(
    tests: dict[str, Test], searched: bool, ordinary: dict[str, Test] | None = None, primary: str = ""
) -> Sheet:
    rows = [
        [
            words.TESTS[name] + (" (primary)" if name == primary else ""),
            words.p_value(test.p),
            *([words.p_value(ordinary[name].p)] if ordinary else []),
            "–"
            if math.isnan(test.statistic)
            else words.number(test.statistic) + (f" ({test.df} df)" if test.df else ""),
            words.sentence_case(test.method),
        ]
        for name, test in sorted(tests.items(), key=lambda item: item[0] != primary)
        if name != "sup_score_permuted"  # the same test as sup_score
    ]
    note = (
        "Only the primary test decides the verdict. Picking the smallest of these p-values would be one "
        "more search."
        if primary
        else ""
    )
    header = [
        "Test",
        "Corrected p" if searched and not primary else "p",
        *[f"p, {ORDINARY.lower()}"] * bool(ordinary),
        "Statistic",
        "How",
    ]
    return Sheet("Tests that allow for the search" if searched else "Tests", header, rows, note)

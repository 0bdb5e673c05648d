"""Tables of a Cox model corrected for error."""

import math
from collections.abc import Sequence

import numpy as np

from cutlens.components import words
from cutlens.components.tables.base import (
    Sheet,
    named_term,
)
from cutlens.intake.study import Study
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.error.views import Attempt, ScoreCurves

_INTERVALS = {
    "calibrated": "Bootstrap-calibrated",
    "chi_square": "Chi-square inversion",
    "wald": "Wald",
    "one_sided": "One-sided",
}


def estimators_table(study: Study, attempts: Sequence[Attempt]) -> Sheet:
    named = [named_term(study, term.label) for term in attempts[0].terms]
    rows = [
        [
            words.ESTIMATORS[one.estimator],
            *(
                ["failed"] * len(named)
                if one.failure
                else [words.term_ratio(term, size) for term, (_, size) in zip(one.terms, named, strict=True)]
            ),
        ]
        for one in attempts
    ]
    note = "".join(
        f" {words.ESTIMATORS[one.estimator]} failed: {one.failure.rstrip('.')}."
        for one in attempts
        if one.failure
    )
    if any(one.drifts for one in attempts):
        note += " Part of the augmented score's correction is misfit, not assay noise."
    return Sheet(
        "Hazard ratios by every estimator",
        ["Estimator", *(name for name, _ in named)],
        rows,
        f"With 95% intervals.{note}",
    )


def intervals_table(study: Study, fit: CorrectedFit) -> Sheet:
    kinds = [
        kind for kind in _INTERVALS if kind in fit.intervals and not math.isnan(fit.intervals[kind][0][0])
    ]
    rows = []
    for k, term in enumerate(fit.terms):
        name, size = named_term(study, term.label)
        rows.append(
            [
                name,
                *(
                    " to ".join(words.ratio(limit * size) for limit in fit.intervals[kind][k])
                    for kind in kinds
                ),
            ]
        )
    wald = words.wald_advice(study)
    missing = "" if "calibrated" in kinds else ", which needs resampling"
    note = (
        f"With {study.sample.rows:,} patients, trust the bootstrap-calibrated interval{missing}. The Wald "
        f"interval {wald}; the chi-square one is too narrow when the error is large."
    )
    if fit.mild:
        note = "With an error this mild the Wald interval is adequate, and is the one quoted."
    elif fit.model.estimator == "calibration":
        note = "Regression calibration undercorrects under heavy noise, so its far limit is then left open."
    title = f"The intervals of {words.estimator_in_prose(fit.model.estimator)}"
    return Sheet(title, ["Term", *(_INTERVALS[kind] for kind in kinds)], rows, note)


def roots_table(study: Study, curves: ScoreCurves) -> Sheet:
    size = words.marker_step(study).size
    rows = [
        [
            f"{words.sentence_case(name)} score",
            words.number(math.exp(min(root.value * size, 700))),
            "Usable: the score falls through zero"
            if root.appropriate
            else "False: the score rises through zero",
        ]
        for name, roots in curves.roots.items()
        for root in roots
    ]
    rows += [
        [f"{words.sentence_case(name)} score", "–", "No usable root"]
        for name, roots in curves.roots.items()
        if not any(root.appropriate for root in roots)
    ]
    lowest, highest = (
        words.number(math.exp(min(end * size, 700)), 2) for end in curves.coefficients[[0, -1]]
    )
    gaps = (
        " The other terms have no solution in part of that window."
        if any(np.isnan(values).any() for values in curves.values.values())
        else ""
    )
    return Sheet(
        "Every root",
        ["Function", "Hazard ratio", "Kind"],
        rows,
        f"Between hazard ratios of {lowest} and {highest}, with the other terms profiled out.{gaps}",
    )

"""Tables of a Cox model corrected for error."""

import math
from collections.abc import Sequence
from functools import partial

from cutlens.components import words
from cutlens.components.results.sheet import Sheet, named_term
from cutlens.intake.study import Study
from cutlens.stats.inference import Estimate, reported
from cutlens.stats.measurement_error.corrected_cox import CorrectedFit
from cutlens.stats.measurement_error.views import Attempt, ScoreCurves

_ROOTS = {True: "Usable: the score falls through zero", False: "False: the score rises through zero"}
_INTERVALS = {
    "calibrated": "Bootstrap-calibrated",
    "chi_square": "Chi-square inversion",
    "wald": "Wald",
    "one_sided": "One-sided",
}


def estimators_table(study: Study, attempts: Sequence[Attempt]) -> Sheet:
    """A table of each term's hazard ratio by each estimator, with the reason for any failure."""
    terms = reported(attempts[0].terms)
    names, sizes = zip(*(named_term(study, term.label) for term in terms), strict=True)
    rows, note = [], "With 95% intervals."
    for attempt in attempts:
        title = words.ESTIMATORS[attempt.estimator]
        if attempt.failure:
            rows.append([title, *["failed"] * len(names)])
            note += f" {title} failed: {attempt.failure.rstrip('.')}."
        else:
            rows.append([title, *map(partial(words.effect_with_interval, study.scale), attempt.terms, sizes)])
    if any(attempt.drifts for attempt in attempts):
        note += " Part of the augmented score's correction is misfit, not assay noise."
    return Sheet("Hazard ratios by every estimator", ["Estimator", *names], rows, note)


def intervals_table(study: Study, fit: CorrectedFit) -> Sheet:
    """A table of each kind of interval that was computed for the terms, with advice on which to trust."""
    kinds = [
        kind for kind in _INTERVALS if kind in fit.intervals and not math.isnan(fit.intervals[kind][0][0])
    ]
    rows = []
    for k, term in enumerate(reported(fit.terms)):
        name, size = named_term(study, term.label)
        intervals = [Estimate(term.estimate, *fit.intervals[kind][k]) for kind in kinds]
        rows.append([name, *(words.effect_limits(study.scale, interval, size) for interval in intervals)])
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
    """A table of every root of each score, and whether it could be the estimate."""
    size = words.marker_step(study).size

    def ratio(coefficient: float, digits: int) -> str:
        return words.number(study.scale.shown(coefficient * size), digits)

    rows, rootless = [], []
    for name, roots in curves.roots.items():
        score = f"{words.sentence_case(name)} score"
        rows += [[score, ratio(root.value, 3), _ROOTS[root.appropriate]] for root in roots]
        if not any(root.appropriate for root in roots):
            rootless.append([score, "–", "No usable root"])
    lowest, highest = (ratio(end, 2) for end in curves.searched)
    note = f"Between hazard ratios of {lowest} and {highest}, with the other terms profiled out."
    if not curves.searched_fully:
        note += " Not every score can be worked out across the whole of that window."
    return Sheet("Every root", ["Function", "Hazard ratio", "Kind"], [*rows, *rootless], note)

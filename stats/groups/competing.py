"""The groups of a rule compared when events compete: by the rate of the event, and by how many have it."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.adjustment.pooling import pooled, pooled_errors
from cutlens.stats.arrays import Bools
from cutlens.stats.engine.regression import regress
from cutlens.stats.groups.partition import Partition
from cutlens.stats.groups.subdistribution import GRAY_NULL, fine_gray, gray_test
from cutlens.stats.inference import Label, Term, Test, untested, wald_term
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class Comparison:
    """One side against the reference side or, `by_arm`, its treated against its controls.

    The ratios are adjusted as the model is. Gray's test is only stratified.
    """

    side: int
    by_arm: bool
    cause_specific: Term
    fine_gray: Term
    gray: Test

    @property
    def disagrees(self) -> bool:
        """Whether the two ratios point in opposite directions, and one of them clearly."""
        ratios = self.cause_specific, self.fine_gray
        return ratios[0].estimate * ratios[1].estimate < 0 and any(term.excludes_zero for term in ratios)


def _compare(sample: Sample, rows: Bools, reference: Bools, label: Label, side: int) -> Comparison:
    by_arm, missing = label.role == "treatment", wald_term(label, math.nan, math.nan)
    if not (rows.any() and reference.any() and sample.event[rows | reference].any()):
        return Comparison(
            side, by_arm, missing, missing, untested(GRAY_NULL, "a group is empty or there is no event")
        )
    compared = np.flatnonzero(rows | reference)
    outcome = sample.outcome.take(compared)
    assert isinstance(outcome, CompetingRisks)
    adjusters = [own.covariates if by_arm else own.adjusters for own in sample.completed]
    completed = [np.vstack([own, rows])[:, compared] for own in adjusters]
    fit = pooled([regress(outcome, columns) for columns in completed])
    cause_specific = wald_term(label, fit.estimates[-1], np.sqrt(fit.covariance[-1, -1]))
    if sample.patients < sample.rows or (outcome.entry is not None and outcome.entry.any()):
        reason = "it needs one row for each patient, followed from time zero"
        return Comparison(side, by_arm, cause_specific, missing, untested(GRAY_NULL, reason))
    estimates, errors = np.array([fine_gray(outcome, columns) for columns in completed]).swapaxes(0, 1)
    subdistribution = wald_term(label, estimates[:, -1].mean(), pooled_errors(estimates, errors)[-1])
    return Comparison(side, by_arm, cause_specific, subdistribution, gray_test(outcome, rows[compared] * 1))


def compare_incidences(sample: Sample, rule: Partition) -> list[Comparison]:
    """Compare each side with the reference side, low to high, and then the arms within each side."""
    sides, levels, comparisons = rule.sides(sample), rule.levels, []
    for side, level in enumerate(levels):
        if side != rule.reference:
            label = Label("marker", f"{level} vs {levels[rule.reference]}")
            comparisons.append(_compare(sample, sides == side, sides == rule.reference, label, side))
    if sample.treatment is not None:
        controls, treated = sample.arms
        label = Label("treatment", sample.treatment_name)
        for side in range(len(levels)):
            comparisons.append(
                _compare(sample, treated & (sides == side), controls & (sides == side), label, side)
            )
    return comparisons

"""A rule's claim, put to an ordinary test in other patients."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools
from cutlens.stats.cox.firth import regress_split
from cutlens.stats.inference import Z95, Estimate, Label, Term, wald_term, wald_terms
from cutlens.stats.rule import Rule
from cutlens.stats.sample import Sample

Conclusion = Literal["replicated", "contradicted", "too_few_events", "same_patients"]
POWER = 0.8


@dataclass(frozen=True)
class Claim:
    """That each side differs from the reference side: in its outcome, or in the treatment's effect."""

    predictive: bool = False
    absolute: bool = False  # as a difference of risks, rather than as a ratio


def _side_labels(rule: Rule) -> dict[int, Label]:
    names = {side: f"{level} vs {rule.levels[rule.reference]}" for side, level in enumerate(rule.levels)}
    return {side: Label("marker", name) for side, name in names.items() if side != rule.reference}


def group_terms(sample: Sample, rule: Rule, interacting: bool) -> tuple[tuple[Term, ...], bool]:
    """The regression on the rule's groups, the treatment and the covariates; and whether it is penalised."""
    named = _side_labels(rule)
    groups = rule.sides(sample) == np.array(list(named))[:, None]
    columns, labels = [sample.adjusters, groups], [*sample.adjuster_labels, *named.values()]
    if interacting and sample.treatment is not None:
        columns.append(groups * sample.treatment)
        labels += [
            replace(label, role="interaction", modifier=sample.treatment_name) for label in named.values()
        ]
    fit = regress_split(sample, np.vstack(columns), len(sample.adjusters))
    return wald_terms(tuple(labels), fit.estimates, fit.covariance), fit.penalised


def _absolute_terms(sample: Sample, rule: Rule, predictive: bool, horizon: float | None) -> list[Term]:
    def measure(rows: Bools) -> Estimate:
        """The controls' risk or, if `predictive`, what the treatment adds to it."""
        control, *treated = (sample.outcome.observed_risk(rows & arm, horizon) for arm in sample.arms)
        return treated[0].minus(control) if predictive else control

    sides, terms = rule.sides(sample), []
    for side, label in _side_labels(rule).items():
        gap = measure(sides == side).minus(measure(sides == rule.reference))
        terms.append(wald_term(label, gap.estimate, (gap.upper - gap.lower) / (2 * Z95)))
    return terms


def claimed_terms(sample: Sample, rule: Rule, claim: Claim, horizon: float | None) -> list[Term]:
    """One for each side but the reference, low to high."""
    if claim.absolute:
        return _absolute_terms(sample, rule, claim.predictive, horizon)
    role = "interaction" if claim.predictive else "marker"
    return [term for term in group_terms(sample, rule, claim.predictive)[0] if term.role == role]


def events_needed(events: int, se: float, effect: float) -> float:
    """For a test at 5% to find the `effect` with 80% power, given the `se` that these `events` gave."""
    if not abs(effect) > 0 or math.isnan(se):
        return math.inf
    return math.ceil(events * ((Z95 + special.ndtri(POWER)) * se / effect) ** 2)


def conclude(found: list[Term], expected: list[float]) -> Conclusion:
    """Replicated if every effect is significant in the direction `expected`. Otherwise contradicted, if the
    interval of one that is not also rules out its expected size."""
    signs = np.sign(expected)
    confirmed = [
        term.excludes_zero and term.estimate * sign > 0 for term, sign in zip(found, signs, strict=True)
    ]
    if all(confirmed):
        return "replicated"
    for term, size, holds in zip(found, expected, confirmed, strict=True):
        if not holds and (size > term.upper if size > 0 else size < term.lower):
            return "contradicted"
    return "too_few_events"

"""A rule's claim, put to an ordinary test in other patients."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from cutlens.stats.adjustment.pooling import pooled
from cutlens.stats.by_group.samples import within_groups
from cutlens.stats.calibration import VALIDATION_POWER
from cutlens.stats.claims.claim import Claim, Level
from cutlens.stats.claims.skewness import skew_corrected_p
from cutlens.stats.engine.firth import regress_split
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Z95, Estimate, Label, Term, wald_term
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.significance.nested import seconded

Conclusion = Literal[
    "replicated", "contradicted", "too_few_events", "same_patients", "nothing_to_confirm", "level_fails"
]
_NOTHING = 1e-9  # standard errors


def _side_labels(rule: Partition) -> dict[int, Label]:
    names = {side: f"{level} vs {rule.levels[rule.reference]}" for side, level in enumerate(rule.levels)}
    return {side: Label("marker", name) for side, name in names.items() if side != rule.reference}


def group_terms(sample: Sample, rule: Partition, interacting: bool) -> tuple[tuple[Term, ...], bool]:
    """The terms, as log ratios, of a regression on the rule's groups, treatment and covariates.

    `interacting` adds group by treatment. Also returns whether a perfect split needed Firth's penalty.
    """
    if rule.by_group:
        # Who is beyond such a rule goes with the group, and so would share in the group's own risk.
        sample = within_groups(sample, np.unique(rule.own_cuts(sample), return_inverse=True)[1])
    named = _side_labels(rule)
    groups = rule.sides(sample) == np.array(list(named))[:, None]
    columns, labels = [sample.adjusters, groups], [*sample.adjuster_labels, *named.values()]
    if interacting and sample.treatment is not None:
        columns.append(groups * sample.treatment)
        labels += [
            replace(label, role="interaction", modifier=sample.treatment_name) for label in named.values()
        ]
    whole, first = np.vstack(columns), len(sample.adjusters)
    fit = pooled([regress_split(sample, own, first) for own in sample.completions(whole)])
    terms = list(fit.terms(tuple(labels)))
    for k in np.flatnonzero(fit.estimable[first:]) + first:
        p = seconded(terms[k].p, sample, np.delete(whole, k, axis=0), whole[[k]])
        if not sample.outcome.has_events:
            pulls = np.nan_to_num(fit.inverse[k]) @ sample.outcome.weighted(whole)
            cells = 2 * rule.sides(sample) + sample.arms[-1]
            p = max(p, skew_corrected_p(terms[k], pulls, sample.event - fit.beta @ whole, cells))
        terms[k] = replace(terms[k], p=p)
    return tuple(terms), fit.penalised


def _by_side(sample: Sample, rule: Partition, predictive: bool, horizon: float | None) -> list[Estimate]:
    """Each side's observed risk in the controls or, if `predictive`, what the treatment adds to it."""
    sides, measures = rule.sides(sample), []
    for side in range(len(rule.levels)):
        control, *treated = (
            sample.outcome.observed_risk((sides == side) & arm, horizon) for arm in sample.arms
        )
        measures.append(treated[0].minus(control) if predictive else control)
    return measures


def _absolute_terms(sample: Sample, rule: Partition, predictive: bool, horizon: float | None) -> list[Term]:
    measures, terms = _by_side(sample, rule, predictive, horizon), []
    for side, label in _side_labels(rule).items():
        gap = measures[side].minus(measures[rule.reference])
        terms.append(wald_term(label, gap.estimate, (gap.upper - gap.lower) / (2 * Z95)))
    return terms


@dataclass(frozen=True)
class LevelCheck:
    """Each side's risk or benefit, set against a decision's level."""

    level: Level
    sides: list[Estimate]

    @property
    def failing(self) -> list[int]:
        """The sides whose interval lies wholly on the wrong side of the level."""
        value, pairs = self.level.value, zip(self.sides, self.level.beyond, strict=True)
        return [
            k
            for k, (side, beyond) in enumerate(pairs)
            if (side.upper < value if beyond else side.lower > value)
        ]

    @property
    def missing(self) -> list[int]:
        """The sides whose estimate is on the wrong side of the level, be it clearly or not."""
        value, pairs = self.level.value, enumerate(zip(self.sides, self.level.beyond, strict=True))
        return [
            k for k, (side, beyond) in pairs if (side.estimate < value if beyond else side.estimate > value)
        ]

    @property
    def holds(self) -> bool | None:
        """Whether no side is clearly on the wrong side of the level; None if so, but one is not estimable."""
        if self.failing:
            return False
        return None if any(math.isnan(side.estimate) for side in self.sides) else True


def check_level(sample: Sample, rule: Partition, claim: Claim, horizon: float | None) -> LevelCheck | None:
    """Set each side's observed risk or benefit against the claim's level; None if it has no level."""
    if claim.level is None:
        return None
    sides = _by_side(sample, rule, bool(claim.predictive), horizon)
    if claim.predictive and not claim.level.event_is_good:
        sides = [side.negated for side in sides]
    return LevelCheck(claim.level, sides)


def up_to(sample: Sample, time: float) -> Sample:
    """The sample with events after `time` censored, so a hazard ratio is that of follow-up cut off there."""
    return replace(
        sample, outcome=replace(sample.outcome, event=sample.event * (sample.survival.time <= time))
    )


def claimed_terms(sample: Sample, rule: Partition, claim: Claim, horizon: float | None) -> list[Term]:
    """The effects that a `claim` is about: one for each side against the reference, low to high.

    They are log ratios or, if it is absolute, differences of risks; if it is predictive, interactions.
    """
    if claim.absolute:
        return _absolute_terms(sample, rule, bool(claim.predictive), horizon)
    role = "interaction" if claim.predictive else "marker"
    return [term for term in group_terms(sample, rule, bool(claim.predictive))[0] if term.role == role]


def events_needed(events: int, se: float, effect: float) -> float:
    """The events needed for a two-sided test at 5% to find the `effect` with 80% power.

    It is scaled from the `se` that these `events` gave, and is infinite if there is no effect.
    """
    if not abs(effect) > _NOTHING * se or math.isnan(se):
        return math.inf
    return math.ceil(events * ((Z95 + special.ndtri(VALIDATION_POWER)) * se / effect) ** 2)


def conclude(found: list[Term], expected: list[float]) -> Conclusion:
    """Judge the effects `found`: replicated if each is significant in the direction `expected`.

    Else contradicted, if the interval of one that is not rules out its expected size; else too few events.
    """
    signs = np.sign(expected)
    confirmed = [
        term.p <= LEVEL and term.estimate * sign > 0 for term, sign in zip(found, signs, strict=True)
    ]
    if all(confirmed):
        return "replicated"
    for term, size, holds in zip(found, expected, confirmed, strict=True):
        if not holds and (size > term.upper if size > 0 else size < term.lower):
            return "contradicted"
    return "too_few_events"

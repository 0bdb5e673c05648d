"""What a cutoff means by a set time: each group's risk, and the marker as a test for the event by then."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Bools
from cutlens.stats.calibration import FOLLOWED_ONE_IN, LEAST_FOLLOWED, LEAST_UNCENSORED
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.classification import Accuracy, Roc, accuracy, roc
from cutlens.stats.outcomes.incidence import Incidence, just_before
from cutlens.stats.sample import Sample


def _limit_in(sample: Sample, rows: Bools) -> float:
    group = sample.survival.take(np.flatnonzero(rows))
    censored = 1 - group.ended
    censoring = Incidence(group.time, censored, censored, group.entry)
    enough = censoring.at_risk >= min(LEAST_FOLLOWED, rows.sum() / FOLLOWED_ONE_IN)
    if censoring.is_estimable:
        enough &= just_before(censoring.free, 1) >= LEAST_UNCENSORED
    return float(censoring.times[enough].max(initial=0))


def useful_follow_up(sample: Sample) -> float:
    """The last time at which each arm has enough patients at risk, and not nearly all would be censored."""
    return min(_limit_in(sample, arm) for arm in sample.arms)


@dataclass(frozen=True)
class GroupRisk:
    """One group's risk and restricted mean survival at the horizon, with its numbers of patients."""

    patients: int
    at_risk: int  # still followed then
    risk: Estimate
    restricted_mean: Estimate

    @property
    def is_thin(self) -> bool:
        """Whether so few were followed that far that the risk is unsteady."""
        return self.at_risk < min(LEAST_FOLLOWED, self.patients) and self.risk.estimate != 1


@dataclass(frozen=True)
class Difference:
    """One group's risk and restricted mean survival at the horizon, less another's."""

    risk: Estimate
    restricted_mean: Estimate

    @classmethod
    def of(cls, group: GroupRisk, reference: GroupRisk) -> "Difference":
        """`group` less `reference`, with Newcombe's intervals. The two must share no patient."""
        return cls(group.risk.minus(reference.risk), group.restricted_mean.minus(reference.restricted_mean))


@dataclass(frozen=True)
class Side:
    """The patients on one side of a rule."""

    pooled: GroupRisk
    difference: Difference | None  # from the reference side; None for that one
    arms: list[GroupRisk]  # the controls and the treated, if there are arms
    of_treatment: Difference | None


@dataclass(frozen=True)
class AtHorizon:
    """A rule's groups, and the marker's accuracy, at a set time. Not adjusted for covariates or strata."""

    time: float
    sides: list[Side]  # low to high
    roc: Roc | None  # None if everyone, or no one, had the event by then
    accuracy: Accuracy | None  # at the cut, if there is just one


def _group(sample: Sample, rows: Bools, horizon: float) -> GroupRisk:
    incidence = sample.survival.incidence(rows)
    (at_risk,) = sample.survival.at_risk(rows, [horizon])
    return GroupRisk(int(rows.sum()), at_risk, incidence.at(horizon), incidence.restricted_mean(horizon))


def at_horizon(sample: Sample, rule: Partition, horizon: float, is_cutoff: bool) -> AtHorizon:
    """Each side's risk by the `horizon`, and the marker's ROC curve for the event by then.

    Unless the rule `is_cutoff`, its groups are only for describing, and it has no accuracy.
    """
    members = [rule.sides(sample) == side for side in range(len(rule.levels))]
    pooled = [_group(sample, rows, horizon) for rows in members]
    reference, sides = pooled[rule.reference], []
    for rows, group in zip(members, pooled, strict=True):
        arms = (
            [] if sample.treatment is None else [_group(sample, rows & arm, horizon) for arm in sample.arms]
        )
        difference = None if group is reference else Difference.of(group, reference)
        sides.append(Side(group, difference, arms, Difference.of(arms[1], arms[0]) if arms else None))

    (had, weights), index = sample.outcome.known_by(horizon), rule.index(sample)
    if not 0 < had @ weights < weights.sum() or math.isclose(had @ weights, weights.sum()):
        return AtHorizon(horizon, sides, None, None)
    survey = sample.outcome.survey
    curve = roc(index, had, weights, survey=survey)
    single = is_cutoff and len(rule.cuts) == 1
    at_cut = accuracy(index, had, rule.cuts[0], curve.high_is_positive, weights, survey) if single else None
    return AtHorizon(horizon, sides, curve, at_cut)

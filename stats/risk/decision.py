"""A decision cutoff: where the risk, or the benefit of treatment, reaches a level worth acting on."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.groups.harm import Harm, find_harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Curve, Cutpoint, Estimate, Notice, Term
from cutlens.stats.risk.crossings import Crossings, cross
from cutlens.stats.risk.curves import RiskCurves, population_mean
from cutlens.stats.risk.net_benefit import Worth, worth

WorthUsing = Literal["yes", "not_clearly", "no"]

_LEVELS = 50
_HIGHEST_LEVEL = 0.95  # of a decision curve, unless a higher one is asked for; its weights explode near 1


@dataclass(frozen=True)
class Expected:
    """What the curves give for some patients, on average."""

    share: float  # of all the patients
    risks: list[float]  # by arm
    benefit: float  # NaN without arms


@dataclass(frozen=True)
class DecisionFit:
    """A decision at one level: its cutoffs, the patients whom it acts on, and its net benefit."""

    curves: RiskCurves
    level: float
    crossings: Crossings
    rule: Partition  # without cuts if the curve never crosses
    acted_on: Bools  # (rows,) those beyond the level
    beyond: Expected
    rest: Expected
    decision_curve: list[Worth]  # of the rule that each level would give
    worth: Worth
    harm: Harm | None  # None without arms or competing events
    any_event: Estimate | None  # with harm: by how much treating those beyond lowers their risk of any event

    @property
    def verdict(self) -> WorthUsing:
        """Whether the rule beats its best rival. A harmful treatment must lower the risk of any event."""
        advantage = self.worth.lead
        if not self.crossings.kept or not advantage.estimate > 0:
            return "no"
        if self.any_event and not self.any_event.lower > 0:
            return "no"
        if self.curves.question.is_only_a_gap:
            return "not_clearly"
        is_clear = min(advantage.lower, self.worth.advantage.lower) > 0
        return "yes" if is_clear and self.curves.varies.rejects else "not_clearly"

    @property
    def terms(self) -> tuple[Term, ...]:
        """The terms of the event's adjusted regression, as log ratios."""
        return self.curves.terms

    @property
    def cutpoint(self) -> Cutpoint | None:
        """The cutpoint of the crossing that would do most good alone; None if the curve never crosses."""
        return self.crossings.main.cutpoint if self.crossings.main else None

    @property
    def is_bounded(self) -> bool:
        """Whether no cutoff's interval is open."""
        cutpoints = [crossing.cutpoint for crossing in self.crossings.kept]
        return all(math.isfinite(cutpoint.upper - cutpoint.lower) for cutpoint in cutpoints)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about the curves, and one more if a cutoff's interval is open."""
        if self.is_bounded:
            return self.curves.notices
        message = "The interval for the cutoff is open: the band holds the level out to an end of the data."
        return (*self.curves.notices, Notice("interval_open", message))


def _expected(curves: RiskCurves, rows: Bools) -> Expected:
    sample = curves.sample

    def mean(curve: Curve | None) -> float:
        return (
            population_mean(sample, np.interp(sample.marker, curve.x, curve.estimate), rows)
            if curve
            else math.nan
        )

    share = float(np.average(rows, weights=sample.outcome.population_weights))
    return Expected(share, [mean(curve) for curve in curves.by_arm], mean(curves.benefit))


def _levels(curve: Curve, level: float) -> Floats:
    """The levels of the decision curve: from zero to a little past both `level` and the curve."""
    highest = min(1.2 * max(curve.estimate.max(), level, 0.02), _HIGHEST_LEVEL)
    return np.union1d(np.linspace(0, highest, _LEVELS), level)


def _rule_at(curves: RiskCurves, level: float) -> tuple[Crossings, Partition, Bools]:
    """The crossings of `level`, the partition that they make, and the rows that are beyond the level."""
    sample = curves.sample
    crossings = cross(curves.deciding, level, sample.marker)
    rule = Partition(tuple(crossing.cutpoint.estimate for crossing in crossings.kept))
    return crossings, rule, np.array(crossings.beyond)[rule.sides(sample)]


def _worth_at(curves: RiskCurves, level: float) -> Worth:
    if level not in curves.worths:
        acted_on = _rule_at(curves, level)[2]
        curves.worths[level] = worth(curves.stakes, acted_on, level, curves.resampled, curves.predicted)
    return curves.worths[level]


def decide(curves: RiskCurves, level: float) -> DecisionFit:
    """Set the curves against a `level` of risk or benefit. Quick enough to follow a slider."""
    crossings, rule, acted_on = _rule_at(curves, level)
    harm, any_event = find_harm(curves.sample, rule, crossings.beyond), None
    if harm and harm.raised and acted_on.any():
        gains = curves.any_event_gains[acted_on]
        any_event = Estimate.wald(gains.mean(), gains.std() / math.sqrt(len(gains)))
    return DecisionFit(
        curves=curves,
        level=level,
        crossings=crossings,
        rule=rule,
        acted_on=acted_on,
        beyond=_expected(curves, acted_on),
        rest=_expected(curves, ~acted_on),
        decision_curve=[_worth_at(curves, other) for other in _levels(curves.deciding, level).tolist()],
        worth=_worth_at(curves, level),
        harm=harm,
        any_event=any_event,
    )

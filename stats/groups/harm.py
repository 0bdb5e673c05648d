"""Does a treatment bring on the competing event? Patients who die first cannot relapse, so a drug that only
kills seems to prevent relapse.

Harm is judged by the cause-specific hazard. How many ever have the competing event is no guide: a harmless
drug that prevents relapse leaves more patients to die.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Bools
from cutlens.stats.engine.regression import regress
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, NO_ESTIMATE, Estimate
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.competing import CompetingRisks
from cutlens.stats.sample import Sample

Patients = Literal["all", "would_treat", "others"]


@dataclass(frozen=True)
class ByArm:
    """A competing event in each arm, among some patients. The pairs are of the controls and the treated."""

    among: Patients
    kind: int | None  # one of several competing states; None for them all together
    patients: tuple[int, ...]
    events: tuple[int, ...]
    ratio: Estimate  # the treatment's log cause-specific hazard ratio
    is_raised: bool  # clearly


@dataclass(frozen=True)
class Harm:
    """The competing events by arm: in all patients and, if the `rule` parts them, on the `chosen` sides,
    which it would treat, and on the others."""

    rule: Partition
    chosen: tuple[bool, ...]
    groups: tuple[ByArm, ...]
    welcome: tuple[int, ...]  # the kinds of which more is no harm

    @property
    def raised(self) -> ByArm | None:
        """The first group that counts, in which the treatment clearly raises an unwelcome hazard."""
        excused = (None, *self.welcome) if self.welcome else ()
        counting = (group for group in self.groups if group.among != "others" and group.kind not in excused)
        raised = (group for group in counting if group.is_raised)
        # A single state says more than the pool that it is in.
        return min(raised, key=lambda group: group.kind is None, default=None)


def _compare_arms(sample: Sample, level: float) -> tuple[Estimate, bool]:
    """The treatment's log hazard ratio, and whether it is above 0 in a two-sided test at this `level`."""
    # The marker is adjusted for too: a drug that keeps high-risk patients free of the event keeps them at
    # risk of the competing one.
    columns = np.vstack([sample.adjusters, Ranks(sample.marker, sample.share).bounded_scores])
    fit, bar = regress_pooled(sample, columns), special.chdtri(1, level)
    ratio = Estimate.wald(fit.estimates[0], math.sqrt(fit.covariance[0, 0]))
    if fit.estimable[0]:
        statistic = fit.beta[0] ** 2 / fit.covariance[0, 0]
    else:
        # With all such events in one arm the ratio is infinite, and the likelihood ratio decides.
        statistic = 2 * (
            regress(sample.outcome, columns).loglik - regress(sample.outcome, columns[1:]).loglik
        )
    return ratio, bool(fit.beta[0] > 0 and statistic > bar)


def _by_arm(sample: Sample, rows: Bools, among: Patients, kind: int | None, level: float) -> ByArm:
    """Count and compare the arms in these `rows` of a `sample` whose outcome is the competing event."""
    patients = tuple(sample.count(rows & arm) for arm in sample.arms)
    events = tuple(int(sample.event[rows & arm].sum()) for arm in sample.arms)
    if not sum(events) or not min(patients):
        return ByArm(among, kind, patients, events, NO_ESTIMATE, False)
    return ByArm(among, kind, patients, events, *_compare_arms(sample.take(np.flatnonzero(rows)), level))


def _most_helped(sample: Sample, rule: Partition) -> tuple[bool, ...]:
    """By side: True for the one where the treated have the lowest rate of the event, against the controls."""
    outcome, sides, ratios = sample.survival, rule.sides(sample), []
    at_risk = outcome.time - (0 if outcome.entry is None else outcome.entry)
    for side in range(len(rule.cuts) + 1):
        groups = [(sides == side) & arm for arm in sample.arms]
        events = [sample.event[rows].sum() + 0.5 for rows in groups]
        times = [at_risk[rows].sum() for rows in groups]
        ratios.append(events[1] * times[0] / (events[0] * times[1]) if all(times) else math.inf)
    return tuple(side == np.argmin(ratios) for side in range(len(ratios)))


def find_harm(sample: Sample, rule: Partition, chosen: tuple[bool, ...] | None = None) -> Harm | None:
    """Compare the arms for the competing events; None without arms or such events.

    `chosen` marks the sides that the rule would treat: by default, the one where the treatment looks best.
    """
    outcome = sample.outcome
    if sample.treatment is None or not isinstance(outcome, CompetingRisks):
        return None
    chosen = chosen or _most_helped(sample, rule)
    treated = np.array(chosen)[rule.sides(sample)]
    patients: dict[Patients, Bools] = {"all": np.ones(sample.rows, dtype=bool)}
    if treated.any() and not treated.all():
        patients |= {"would_treat": treated, "others": ~treated}
    causes: dict[int | None, Outcome] = {None: outcome.other_causes()[0]}
    kinds = [] if outcome.kinds is None else np.unique(outcome.kinds[outcome.kinds >= 0]).tolist()
    # Pooled, more deaths can hide behind fewer transplants.
    if len(kinds) > 1:
        causes |= {kind: outcome.of_kind(kind) for kind in kinds}
    groups: list[ByArm] = []
    for kind, cause in causes.items():
        competing, order = sample.as_measured.with_outcome(cause)
        level = LEVEL if kind is None else LEVEL / len(kinds)
        groups += [_by_arm(competing, rows[order], among, kind, level) for among, rows in patients.items()]
    return Harm(rule, chosen, tuple(groups), tuple(kind for kind in kinds if kind in outcome.welcome))


def any_event_benefit(sample: Sample, harm: Harm, horizon: float | None) -> Estimate:
    """The observed risk of any bad event in the controls less the treated, on the sides to be treated."""
    assert isinstance(sample.outcome, CompetingRisks)
    either, rows = sample.outcome.any_bad_event(), np.array(harm.chosen)[harm.rule.sides(sample)]
    control, treated = (either.observed_risk(rows & arm, horizon) for arm in sample.arms)
    return control.minus(treated)

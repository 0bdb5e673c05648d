"""Does a treatment bring on the competing event? Patients who die first cannot relapse, so a drug that only
kills seems to prevent relapse.

Harm is judged by the cause-specific hazard. How many ever have the competing event is no guide: a harmless
drug that prevents relapse leaves more patients to die.
"""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Bools
from cutlens.stats.cox.regression import regress
from cutlens.stats.inference import CHI2_95, NO_ESTIMATE, Estimate
from cutlens.stats.ranks import Ranks
from cutlens.stats.rule import Rule
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class ByArm:
    """The competing event among some patients. The pairs are of the controls and the treated."""

    patients: tuple[int, ...]
    events: tuple[int, ...]
    ratio: Estimate  # the treatment's log cause-specific hazard ratio
    is_raised: bool  # clearly


@dataclass(frozen=True)
class Harm:
    """In all patients, and in those on the `chosen` sides of the `rule`, whom it would treat."""

    overall: ByArm
    rule: Rule
    chosen: tuple[bool, ...]
    in_chosen: ByArm | None  # None unless the rule parts the patients
    in_others: ByArm | None

    @property
    def raised(self) -> ByArm | None:
        """The first of the two groups in which the treatment clearly raises the hazard."""
        return next((group for group in (self.overall, self.in_chosen) if group and group.is_raised), None)


def _by_arm(sample: Sample, rows: Bools) -> ByArm:
    """`sample` has the competing event as its outcome."""
    patients = tuple(sample.count(rows & arm) for arm in sample.arms)
    events = tuple(int(sample.event[rows & arm].sum()) for arm in sample.arms)
    if not sum(events) or not min(patients):
        return ByArm(patients, events, NO_ESTIMATE, False)
    group = sample.take(np.flatnonzero(rows))
    # The marker is adjusted for too: a drug that keeps high-risk patients free of the event keeps them at
    # risk of the competing one.
    columns = np.vstack([group.adjusters, Ranks(group.marker, group.share).bounded_scores])
    fit = regress(group.outcome, columns)
    ratio = Estimate.wald(fit.estimates[0], math.sqrt(fit.covariance[0, 0]))
    if fit.estimable[0]:
        return ByArm(patients, events, ratio, ratio.lower > 0)
    # With all such events in one arm the ratio is infinite, and the likelihood ratio decides.
    gain = fit.loglik - regress(group.outcome, columns[1:]).loglik
    return ByArm(patients, events, ratio, bool(fit.beta[0] > 0 and 2 * gain > CHI2_95))


def _most_helped(sample: Sample, rule: Rule) -> tuple[bool, ...]:
    """The side on which the treated have the lowest rate of the event, against the controls."""
    outcome, sides, ratios = sample.survival, rule.sides(sample), []
    at_risk = outcome.time - (0 if outcome.entry is None else outcome.entry)
    for side in range(len(rule.cuts) + 1):
        groups = [(sides == side) & arm for arm in sample.arms]
        events = [sample.event[rows].sum() + 0.5 for rows in groups]
        times = [at_risk[rows].sum() for rows in groups]
        ratios.append(events[1] * times[0] / (events[0] * times[1]) if all(times) else math.inf)
    return tuple(side == np.argmin(ratios) for side in range(len(ratios)))


def find_harm(sample: Sample, rule: Rule, chosen: tuple[bool, ...] | None = None) -> Harm | None:
    """None without arms or competing events. By default the rule treats where the treatment looks best."""
    others = sample.outcome.other_causes()
    if sample.treatment is None or not others:
        return None
    chosen = chosen or _most_helped(sample, rule)
    competing, order = sample.as_measured.with_outcome(others[0])
    treated = np.array(chosen)[rule.sides(sample)][order]
    overall = _by_arm(competing, np.ones(sample.rows, dtype=bool))
    if treated.all() or not treated.any():
        return Harm(overall, rule, chosen, None, None)
    return Harm(overall, rule, chosen, _by_arm(competing, treated), _by_arm(competing, ~treated))

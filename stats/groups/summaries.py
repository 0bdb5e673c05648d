"""Describe the groups that a cutpoint makes: survival curves or rates, and the ratios between them."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.engine.regression import regress
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Curve, Label, Term, contrast_curve, wald_term
from cutlens.stats.outcomes.classification import Rate
from cutlens.stats.outcomes.course import Course
from cutlens.stats.outcomes.incidence import kaplan_meier
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class Group:
    """The patients on one side of a rule, and in one arm if there are arms."""

    side: int  # 0 is the lowest
    level: str  # low, middle or high
    arm: int | None
    rows: Bools
    rate: Rate  # events among patients; for a measurement, its mean
    course: Course | None
    effect: Term | None  # against the side's controls or, without arms, the reference side; None for those


def median_follow_up(sample: Sample) -> float:
    """The median follow-up by reverse Kaplan-Meier; infinite if under half would have been censored."""
    last = sample.end_rows(last=True)
    reverse = kaplan_meier(sample.survival.time[last], 1 - sample.outcome.ended[last], last[last])
    return reverse.median[0] if reverse else math.nan


def _crude_effect(sample: Sample, rows: Bools, reference: Bools, label: Label) -> Term:
    """The log ratio of `rows` against `reference`, without covariates, so that it fits the curves drawn."""
    compared = rows | reference
    has_something = sample.event[compared].any() or not sample.outcome.has_events
    if not (has_something and rows.any() and reference.any()):
        return wald_term(label, math.nan, math.nan)
    crude = replace(sample.without_covariates, treatment=rows.astype(float), error=None)
    crude = crude.take(np.flatnonzero(compared))
    fit = regress(crude.outcome, crude.adjusters)
    return wald_term(label, fit.estimates[-1], np.sqrt(fit.covariance[-1, -1]), fit.df)


def split(sample: Sample, rule: Partition) -> list[Group]:
    """Each group's outcome and crude effect, from the lowest side up, with controls before treated."""
    sides, last = rule.sides(sample), sample.end_rows(last=True)
    arms = [None] if sample.treatment is None else [0, 1]
    levels, reference = rule.levels, rule.reference
    groups: list[Group] = []
    for side, arm in itertools.product(range(len(levels)), arms):
        rows, effect = sides == side, None
        if arm is not None:
            rows &= sample.treatment == arm
        if arm:
            effect = _crude_effect(sample, rows, groups[-1].rows, Label("treatment", sample.treatment_name))
        elif arm is None and side != reference:
            label = Label("marker", f"{levels[side]} vs {levels[reference]}")
            effect = _crude_effect(sample, rows, sides == reference, label)
        events = sample.outcome.summary(rows, sample.seen_in(rows))
        groups.append(Group(side, levels[side], arm, rows, events, sample.outcome.curve(rows, last), effect))
    return groups


def effects_by_cut(sample: Sample, cuts: Floats) -> list[Curve]:
    """Curves of a log ratio along the `cuts`, adjusted for the covariates.

    With arms there are two, of the treatment below and above the cut; otherwise one, of high against low.
    """
    size = len(sample.adjusters)
    modifiers = sample.by_arm
    contrasts = np.eye(size + len(modifiers))[:, [-1]]
    if sample.treatment is not None:
        low = np.eye(size + 2)[:, [[label.role for label in sample.adjuster_labels].index("treatment")]]
        contrasts = np.hstack([low, low + contrasts])
    points = []
    for cut in cuts:
        fit = regress_pooled(sample, np.vstack([sample.adjusters, modifiers * (sample.marker > cut)]))
        found = contrast_curve(cuts[:1], fit.contrast(contrasts), contrasts, fit.covariance, fit.df)
        points.append([found.estimate, found.lower, found.upper])
    return [Curve(cuts, *own) for own in np.array(points).transpose(2, 1, 0)]


def binned(x: Floats, bins: int) -> list[Bools]:
    """Masks of up to `bins` groups along `x`, of about equal size, that keep tied values together."""
    group = np.searchsorted(np.unique(np.quantile(x, np.arange(1, bins) / bins, method="inverted_cdf")), x)
    return [group == k for k in np.unique(group)]

"""Describe the groups that a cutpoint makes: survival curves or rates, and the ratios between them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.binary.classification import Rate, rate
from cutlens.stats.cox.regression import regress
from cutlens.stats.inference import Curve, Label, Term, contrast_curve, wald_term
from cutlens.stats.kaplan_meier import KaplanMeier, kaplan_meier
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class Group:
    high: bool
    arm: int | None
    rows: Bools
    rate: Rate  # events among patients
    course: KaplanMeier | None


@dataclass(frozen=True)
class Subgroups:
    cut: float
    groups: tuple[Group, ...]
    effects: tuple[Term, ...]  # of treatment in the low and the high group; without one, of high against low


def median_follow_up(sample: Sample) -> float:
    """By the reverse Kaplan-Meier method; infinite if fewer than half would have been censored."""
    last = sample.end_rows(last=True)
    reverse = kaplan_meier(sample.survival.time[last], 1 - sample.event[last], None, last[last])
    return reverse.median[0] if reverse else math.nan


def _group(sample: Sample, rows: Bools, high: bool, arm: int | None) -> Group:
    patients = rows.sum() if sample.patient is None else len(np.unique(sample.patient[rows]))
    curve = sample.outcome.curve(rows, sample.end_rows(last=True))
    return Group(high, arm, rows, rate(sample.event[rows].sum(), patients), curve)


def _crude_effect(sample: Sample, rows: Bools, exposed: Floats, label: Label) -> Term:
    """Not adjusted for covariates, so that it describes the curves drawn."""
    if not sample.event[rows].any() or np.ptp(exposed[rows]) == 0:
        return wald_term(label, math.nan, math.nan)
    own = replace(sample, treatment=exposed, covariates=sample.covariates[:0], error=None).take(
        np.flatnonzero(rows)
    )
    fit = regress(own.outcome, own.adjusters)
    return wald_term(label, fit.estimates[-1], np.sqrt(fit.covariance[-1, -1]))


def split(sample: Sample, cut: float, index: Floats | None = None) -> Subgroups:
    high = (sample.marker if index is None else index) > cut
    if sample.treatment is None:
        groups = [_group(sample, high == side, side, None) for side in (False, True)]
        return Subgroups(
            cut,
            tuple(groups),
            (_crude_effect(sample, high | ~high, high.astype(float), Label("marker", "high vs low")),),
        )
    groups = [
        _group(sample, (high == side) & (sample.treatment == arm), side, arm)
        for side in (False, True)
        for arm in (0, 1)
    ]
    label = Label("treatment", sample.treatment_name)
    return Subgroups(
        cut,
        tuple(groups),
        tuple(_crude_effect(sample, high == side, sample.treatment, label) for side in (False, True)),
    )


def effects_by_cut(sample: Sample, cuts: Floats) -> list[Curve]:
    """As `Subgroups.effects`, at each cut, but adjusted for the covariates."""
    size = len(sample.adjusters)
    modifiers = np.vstack([np.ones(sample.rows), *([] if sample.treatment is None else [sample.treatment])])
    contrasts = np.eye(size + len(modifiers))[:, [-1]]
    if sample.treatment is not None:
        low = np.eye(size + 2)[:, [[label.role for label in sample.adjuster_labels].index("treatment")]]
        contrasts = np.hstack([low, low + contrasts])
    points = []
    for cut in cuts:
        fit = regress(sample.outcome, np.vstack([sample.adjusters, modifiers * (sample.marker > cut)]))
        found = contrast_curve(cuts[:1], fit.contrast(contrasts), contrasts, fit.covariance)
        points.append([found.estimate, found.lower, found.upper])
    return [Curve(cuts, *own) for own in np.array(points).transpose(2, 1, 0)]


def binned(x: Floats, bins: int) -> list[Bools]:
    """Groups of about equal size that keep tied values together."""
    group = np.searchsorted(np.unique(np.quantile(x, np.arange(1, bins) / bins, method="inverted_cdf")), x)
    return [group == k for k in np.unique(group)]

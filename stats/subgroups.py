"""Describe the groups that a cutpoint makes: survival curves or rates, and the ratios between them."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.arrays import Bools, Floats, thin
from cutlens.stats.binary.classification import Rate, rate
from cutlens.stats.cox.regression import regress
from cutlens.stats.inference import Curve, Label, Term, contrast_curve, wald_term
from cutlens.stats.sample import Sample

_CURVE_POINTS = 400


@dataclass(frozen=True)
class KaplanMeier:
    curve: Curve
    censored_times: Floats
    censored_heights: Floats
    median: tuple[float, float, float]  # estimate and limits; infinite if not reached


@dataclass(frozen=True)
class Group:
    high: bool
    arm: int | None
    rows: Bools
    rate: Rate  # events among patients
    survival: KaplanMeier | None


@dataclass(frozen=True)
class Subgroups:
    cut: float
    groups: tuple[Group, ...]
    effects: tuple[Term, ...]  # of treatment in the low and the high group; without one, of high against low


def _last_rows(sample: Sample) -> Bools:
    """The rows at which a patient's follow-up ends."""
    if sample.patient is None or sample.time is None:
        return np.ones(sample.rows, dtype=bool)
    ends = np.full(sample.patients, -np.inf)
    np.maximum.at(ends, sample.patient, sample.time)
    return sample.time == ends[sample.patient]


def kaplan_meier(time: Floats, event: Floats, entry: Floats | None, last: Bools) -> KaplanMeier | None:
    """None if there is no one to follow, or if delayed entry leaves the risk set empty early on."""
    # lifelines takes a second to import, and most analyses never need it.
    from lifelines import KaplanMeierFitter
    from lifelines.exceptions import StatError

    if not len(time):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            fitter = KaplanMeierFitter().fit(time, event, entry=entry)
    except StatError:
        return None
    times, columns = (
        fitter.timeline,
        np.column_stack([fitter.survival_function_, fitter.confidence_interval_]).T,
    )
    estimate, lower, upper = (
        float(times[np.argmax(own <= 0.5 + 1e-12)]) if (own <= 0.5 + 1e-12).any() else math.inf
        for own in columns
    )
    shown = thin(np.arange(len(times)), _CURVE_POINTS)
    censored = thin(np.unique(time[(event == 0) & last]), _CURVE_POINTS // 2)
    heights = columns[0][np.searchsorted(times, censored, "right") - 1]
    return KaplanMeier(Curve(times[shown], *columns[:, shown]), censored, heights, (estimate, lower, upper))


def median_follow_up(sample: Sample) -> float:
    """By the reverse Kaplan-Meier method; infinite if fewer than half would have been censored."""
    assert sample.time is not None
    last = _last_rows(sample)
    found = kaplan_meier(sample.time[last], 1 - sample.event[last], None, last[last])
    return found.median[0] if found else math.nan


def at_risk(sample: Sample, rows: Bools, times: Floats) -> list[int]:
    assert sample.time is not None
    entry = (
        np.full(sample.rows, -np.inf)
        if sample.entry is None
        else np.where(sample.entry > 0, sample.entry, -np.inf)
    )
    return [int(np.sum(rows & (entry < time) & (sample.time >= time))) for time in times]


def _group(sample: Sample, rows: Bools, high: bool, arm: int | None) -> Group:
    patients = rows.sum() if sample.patient is None else len(np.unique(sample.patient[rows]))
    survival = None
    if sample.time is not None:
        entry = None if sample.entry is None else sample.entry[rows]
        survival = kaplan_meier(sample.time[rows], sample.event[rows], entry, _last_rows(sample)[rows])
    return Group(high, arm, rows, rate(sample.event[rows].sum(), patients), survival)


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

"""Rates, the ROC curve and the accuracy of a cutpoint, for a yes/no outcome or an event by a set time."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import Z95, widening
from cutlens.stats.survey.design import Survey


@dataclass(frozen=True)
class Rate:
    """A proportion, `count` of `total`, with Wilson's 95% interval."""

    count: int
    total: int
    estimate: float
    lower: float
    upper: float

    def shifted(self, log_odds: float) -> "Rate":
        """The proportion and its interval with their log odds moved by so much. The counts stay as seen."""
        if not log_odds:
            return self
        moved = special.expit(special.logit([self.estimate, self.lower, self.upper]) + log_odds).tolist()
        return replace(self, estimate=moved[0], lower=moved[1], upper=moved[2])


def rate(count: float, total: float) -> Rate:
    """A proportion with Wilson's interval."""
    if not total:
        return Rate(0, 0, math.nan, math.nan, math.nan)
    centre = (count + Z95**2 / 2) / (total + Z95**2)
    half = Z95 * math.sqrt(count * (total - count) / total + Z95**2 / 4) / (total + Z95**2)
    return Rate(
        int(count), int(total), float(count / total), max(centre - half, 0.0), min(centre + half, 1.0)
    )


@dataclass(frozen=True)
class Accuracy:
    """How well one cut of the marker tells those with the outcome from those without."""

    cut: float
    sensitivity: Rate
    specificity: Rate
    positive_predictive: Rate
    negative_predictive: Rate

    def in_population(self, odds_shift: float) -> "Accuracy":
        """With the predictive values of a population whose log odds of the outcome are higher by so much."""
        return replace(
            self,
            positive_predictive=self.positive_predictive.shifted(odds_shift),
            negative_predictive=self.negative_predictive.shifted(-odds_shift),
        )


@dataclass(frozen=True)
class Roc:
    """A ROC curve over every distinct value, its area with DeLong's 95% limits, and Youden's cut."""

    high_is_positive: bool
    cuts: Floats
    sensitivity: Floats
    specificity: Floats
    area: float
    area_limits: tuple[float, float]
    youden: float
    tied: tuple[float, ...]  # further cuts with the same Youden index


def weighted_rate(flags: Bools, weights: Floats, survey: Survey | None = None) -> Rate:
    """The weighted share of the `flags`, counted in as many equal patients as would be as precise.

    In a `survey` that number follows from the design (Korn & Graubard), and the counts are of the rows.
    """
    squares = weights @ weights or 1.0
    if survey is None or not weights.any():
        return rate(weights[flags].sum() * weights.sum() / squares, weights.sum() ** 2 / squares)
    share, among = weights[flags].sum() / weights.sum(), weights > 0
    variance = survey.variance(weights * (flags - share)) / weights.sum() ** 2
    effective = share * (1 - share) / variance if variance > 1e-20 else weights.sum() ** 2 / squares
    effective = min(effective / widening(survey.take(np.flatnonzero(among)).df) ** 2, among.sum())
    counts = int(np.sum(flags & among)), int(among.sum())
    return replace(rate(min(share, 1.0) * effective, effective), count=counts[0], total=counts[1])


def accuracy(
    marker: Floats,
    outcome: Floats,
    cut: float,
    high_is_positive: bool,
    weights: Floats | None = None,
    survey: Survey | None = None,
) -> Accuracy:
    """Sensitivity, specificity and predictive values at `cut`. The intervals take any `weights` as known."""
    weights = np.ones(len(marker)) if weights is None else weights
    positive, yes = (marker > cut) == high_is_positive, outcome > 0
    return Accuracy(
        cut,
        sensitivity=weighted_rate(positive, weights * yes, survey),
        specificity=weighted_rate(~positive, weights * ~yes, survey),
        positive_predictive=weighted_rate(yes, weights * positive, survey),
        negative_predictive=weighted_rate(~yes, weights * ~positive, survey),
    )


def roc(
    marker: Floats,
    outcome: Floats,
    weights: Floats | None = None,
    high_is_positive: bool | None = None,
    survey: Survey | None = None,
) -> Roc:
    """The marker's ROC curve for a 0/1 `outcome`. DeLong's interval takes `weights`, of mean 1, as known.

    Unless it is given, the direction is the one that makes the area at least a half.
    """
    weights = np.ones(len(marker)) if weights is None else weights
    cuts, group = np.unique(marker, return_inverse=True)
    cases, controls = weights * outcome, weights * (1 - outcome)
    yes, no = np.bincount(group, cases), np.bincount(group, controls)
    sensitivity, specificity = 1 - np.cumsum(yes) / yes.sum(), np.cumsum(no) / no.sum()
    beats, beaten = specificity - no / no.sum() / 2, sensitivity + yes / yes.sum() / 2
    area = float(yes @ beats / yes.sum())
    variance = sum(
        counts**2 @ (share[group] - area) ** 2 / (counts.sum() * max(counts.sum() - 1, 1))
        for counts, share in ((cases, beats), (controls, beaten))
    )
    if survey:
        influence = cases * (beats[group] - area) / yes.sum() + controls * (beaten[group] - area) / no.sum()
        variance = survey.variance(influence) * widening(survey.df) ** 2
    if high_is_positive is None:
        high_is_positive = area >= 0.5
    if not high_is_positive:
        area, sensitivity, specificity = 1 - area, 1 - sensitivity, 1 - specificity
    youden = (sensitivity + specificity)[:-1]
    best = [float(cut) for cut in cuts[:-1][youden > youden.max() - 1e-12]]
    half = Z95 * math.sqrt(variance)
    return Roc(
        high_is_positive,
        cuts,
        sensitivity,
        specificity,
        area,
        (max(area - half, 0), min(area + half, 1)),
        best[0],
        tuple(best[1:]),
    )

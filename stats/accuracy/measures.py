"""All that one cutoff's 2 × 2 table says, with intervals that stay sound at 0% and 100%."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import NO_ESTIMATE, Z95, Estimate
from cutlens.stats.outcomes.classification import Rate, rate


@dataclass(frozen=True)
class Measures:
    """A test's counts and accuracy. The predictive values are the population's, if a prevalence is given."""

    sensitivity: Rate
    specificity: Rate
    positive_predictive: Rate
    negative_predictive: Rate
    positive_ratio: Estimate  # the likelihood ratios
    negative_ratio: Estimate

    @property
    def counts(self) -> dict[str, int]:
        """The four cells of the table."""
        cases, controls = self.sensitivity, self.specificity
        return {
            "true_positives": cases.count,
            "false_negatives": cases.total - cases.count,
            "false_positives": controls.total - controls.count,
            "true_negatives": controls.count,
        }

    @property
    def chance_if_negative(self) -> Estimate:
        """The chance of the outcome after a negative result."""
        cleared = self.negative_predictive
        return Estimate(1 - cleared.estimate, 1 - cleared.upper, 1 - cleared.lower)

    @property
    def youden(self) -> float:
        """Youden's index: sensitivity plus specificity, less 1."""
        return self.sensitivity.estimate + self.specificity.estimate - 1


def _lowest_ratio(top: Rate, bottom: Rate) -> float:
    """The lower limit of a ratio of two shares, from their own limits (Donner & Zou 2012)."""
    product = top.estimate * bottom.estimate
    own, other = (
        top.lower * (2 * top.estimate - top.lower),
        bottom.upper * (2 * bottom.estimate - bottom.upper),
    )
    return own / (product + math.sqrt(max(product**2 - own * other, 0))) if top.count else 0.0


def likelihood_ratio(in_cases: Rate, in_controls: Rate) -> Estimate:
    """How many times likelier a result is in a case than in a control.

    The interval is the usual one on the log scale (Simel and colleagues 1991). That has no width, or no
    meaning, at a share of 0% or 100%, where it is made from the two Wilson intervals instead.
    """
    if not (in_cases.total and in_controls.total and in_cases.count + in_controls.count):
        return NO_ESTIMATE
    ratio = in_cases.estimate / in_controls.estimate if in_controls.count else math.inf
    if all(0 < share.count < share.total for share in (in_cases, in_controls)):
        error = math.sqrt(sum(1 / share.count - 1 / share.total for share in (in_cases, in_controls)))
        return Estimate(ratio, ratio * math.exp(-Z95 * error), ratio * math.exp(Z95 * error))
    inverse = _lowest_ratio(in_controls, in_cases)
    return Estimate(ratio, _lowest_ratio(in_cases, in_controls), 1 / inverse if inverse else math.inf)


def chance_after(before: Floats | float, ratio: Floats | float) -> Floats:
    """The chance of the outcome after a result with this likelihood `ratio`, from the chance `before` it."""
    with np.errstate(divide="ignore"):
        return special.expit(special.logit(before) + np.log(ratio))


def _at_prevalence(seen: Rate, before: float, ratio: Estimate, of_no: bool = False) -> Rate:
    """A predictive value, and its interval, by Bayes's rule. The counts stay as they were `seen`."""
    estimate, lower, upper = chance_after(
        before, np.array([ratio.estimate, ratio.lower, ratio.upper])
    ).tolist()
    if of_no:
        estimate, lower, upper = 1 - estimate, 1 - upper, 1 - lower
    return replace(seen, estimate=estimate, lower=lower, upper=upper)


def measure(positive: Bools, event: Floats, prevalence: float | None = None) -> Measures:
    """The accuracy of calling the rows `positive`, where `event` is 1 for a case. Both are (rows,)."""
    cases, controls = int(event.sum()), int(len(event) - event.sum())
    caught = int(event[positive].sum())
    alarmed = int(positive.sum()) - caught
    missed, cleared = cases - caught, controls - alarmed
    if_positive = likelihood_ratio(rate(caught, cases), rate(alarmed, controls))
    if_negative = likelihood_ratio(rate(missed, cases), rate(cleared, controls))
    predictive = rate(caught, caught + alarmed), rate(cleared, cleared + missed)
    if prevalence is not None:
        predictive = (
            _at_prevalence(predictive[0], prevalence, if_positive),
            _at_prevalence(predictive[1], prevalence, if_negative, of_no=True),
        )
    return Measures(rate(caught, cases), rate(cleared, controls), *predictive, if_positive, if_negative)

"""The number by which a measurement's or a survey's log-likelihood is divided.

Shapes are compared by their gains in log-likelihood, which must mean about what they do in a plain study. So
they are scaled by the marker's design effect (Rao & Scott): how much more its curve's coefficients vary than
the likelihood says. No test or standard error depends on this; those come from sandwiches.
"""

from dataclasses import replace

import numpy as np

from cutlens.stats.assumptions import fences
from cutlens.stats.engine.regression import regress
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample
from cutlens.stats.tolerances import LEAST_DISPERSION


def with_dispersion(sample: Sample) -> Sample:
    """The sample with its outcome's `dispersion` set, if it needs one. One imputation stands for all."""
    outcome = sample.outcome
    if not outcome.needs_sandwich:
        return sample
    start = 1.0 if outcome.has_events else float(outcome.event.var())
    curves = np.vstack([Ranks(sample.marker).spline(), np.clip(sample.marker, *fences(sample.marker))])
    by_arm = (curves[:, None] * sample.by_arm).reshape(-1, sample.rows)
    fit = regress(replace(outcome, dispersion=start), np.vstack([sample.adjusters, by_arm]))
    least = 1.0
    if not outcome.has_events and sample.rows > fit.rank:
        least = max(-2 * fit.loglik / (sample.rows - fit.rank), LEAST_DISPERSION)
    own = len(sample.adjusters) + np.flatnonzero(fit.estimable[len(sample.adjusters) :])
    block = np.ix_(own, own)
    effect = np.trace(np.linalg.solve(fit.inverse[block], fit.covariance[block])) / max(len(own), 1)
    return replace(sample, outcome=replace(outcome, dispersion=start * max(float(effect), least)))

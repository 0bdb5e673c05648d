"""Firth's penalised fit (1993), which stays finite where a group has no events, or only events.

Heinze & Schemper applied it to Cox's model (2001) and to logistic regression (2002).
"""

from dataclasses import replace

import numpy as np
from scipy import optimize

from cutlens.stats.arrays import Floats
from cutlens.stats.engine import kernels
from cutlens.stats.engine.regression import Regression, regress, rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Notice
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.sample import Sample
from cutlens.stats.tolerances import FIRTH_GRADIENT

_NUDGE = 1e-5  # of a standardised coefficient

PERFECT_SPLIT = Notice(
    "perfect_split",
    "The split is perfect, as when a group has no events or only events. The plain ratio is then infinite, "
    "so a penalised one is given. Trust the counts, and not its size.",
)


def _evaluate(outcome: Outcome, scaled: Floats, beta: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, the score and the information."""
    checkpoint()
    size, rows = scaled.shape
    score, information = np.empty(size), np.empty((size, size))
    loglik = kernels.evaluate(outcome.layout, scaled, beta, score, information, np.empty(rows))
    return loglik, score, information


def _maximise(outcome: Outcome, scaled: Floats) -> Floats | None:
    """The coefficients that maximise the log-likelihood plus half the information's log-determinant.

    None if the search fails.
    """
    size = len(scaled)
    # In these coordinates the curvature starts as the identity, which is what BFGS assumes.
    whitening = np.linalg.inv(np.linalg.cholesky(_evaluate(outcome, scaled, np.zeros(size))[2])).T

    def objective(point: Floats) -> tuple[float, Floats]:
        beta = whitening @ point
        loglik, score, information = _evaluate(outcome, scaled, beta)
        sign, log_determinant = np.linalg.slogdet(information)
        if not (sign > 0 and np.isfinite(loglik)):
            return np.inf, np.zeros(size)
        inverse = np.linalg.inv(information)
        for k, nudge in enumerate(_NUDGE * np.eye(size)):
            change = _evaluate(outcome, scaled, beta + nudge)[2] - _evaluate(outcome, scaled, beta - nudge)[2]
            score[k] += np.sum(inverse * change) / (4 * _NUDGE)
        return -loglik - log_determinant / 2, -score @ whitening

    with np.errstate(all="ignore"):
        found = optimize.minimize(objective, np.zeros(size), jac=True, options={"gtol": FIRTH_GRADIENT / 10})
    settled = np.isfinite(found.fun) and np.abs(found.jac).max() < FIRTH_GRADIENT
    return whitening @ found.x if settled else None


def regress_split(sample: Sample, columns: Floats, first_of_split: int) -> Regression:
    """`regress`, but penalised if the columns from `first_of_split` on part the patients perfectly.

    The columns begin with the sample's adjusters. The log-likelihood stays the unpenalised one's bound, so
    that it compares with other models'.
    """
    outcome = sample.outcome
    plain = regress(outcome, columns)
    if plain.estimable[first_of_split:].all() or plain.rank < len(columns):
        return plain
    if sample.treatment is not None and not regress(outcome, sample.adjusters).estimable[outcome.intercepts]:
        return plain  # an arm without events says nothing of any split
    scaled, back = rescale(outcome, columns)
    beta = _maximise(outcome, scaled)
    if beta is None:
        return plain
    covariance = back @ np.linalg.inv(_evaluate(outcome, scaled, beta)[2]) @ back.T
    estimable = np.ones(len(beta), dtype=bool)
    return replace(plain, beta=back @ beta, covariance=covariance, estimable=estimable, penalised=True)

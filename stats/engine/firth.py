"""Firth's penalised fit (1993), which stays finite where a group has no events, or only events.

Heinze & Schemper applied it to Cox's model (2001) and to logistic regression (2002).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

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

Evaluated = tuple[float, Floats, Floats]  # a log-likelihood, its score and its information

_NUDGE = 1e-5  # of a standardised coefficient

PERFECT_SPLIT = Notice(
    "perfect_split",
    "The split is perfect, as when a group has no events or only events. The plain ratio is then infinite, "
    "so a penalised one is given. Trust the counts, and not its size.",
)


def _evaluate(outcome: Outcome, scaled: Floats, beta: Floats) -> Evaluated:
    checkpoint()
    size, rows = scaled.shape
    score, information = np.empty(size), np.empty((size, size))
    loglik = kernels.evaluate(outcome.layout, scaled, beta, score, information, np.empty(rows))
    return loglik, score, information


def maximise_penalised(evaluate: Callable[[Floats], Evaluated], size: int) -> Floats | None:
    """The `size` coefficients that maximise the log-likelihood plus half the information's log-determinant.

    None if the search fails.
    """
    try:
        # In these coordinates the curvature starts as the identity, which is what BFGS assumes.
        whitening = np.linalg.inv(np.linalg.cholesky(evaluate(np.zeros(size))[2])).T
    except np.linalg.LinAlgError:
        return None

    def objective(point: Floats) -> tuple[float, Floats]:
        beta = whitening @ point
        loglik, score, information = evaluate(beta)
        sign, log_determinant = np.linalg.slogdet(information)
        if not (sign > 0 and np.isfinite(loglik)):
            return np.inf, np.zeros(size)
        inverse = np.linalg.inv(information)
        for k, nudge in enumerate(_NUDGE * np.eye(size)):
            change = evaluate(beta + nudge)[2] - evaluate(beta - nudge)[2]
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
    if plain.estimable[first_of_split:].all() or plain.rank < len(columns) or not outcome.has_events:
        return plain
    if sample.treatment is not None and not regress(outcome, sample.adjusters).estimable[outcome.intercepts]:
        return plain  # an arm without events says nothing of any split
    scaled, back = rescale(outcome, columns)
    beta = maximise_penalised(partial(_evaluate, outcome, scaled), len(scaled))
    if beta is None:
        return plain
    covariance = back @ np.linalg.inv(_evaluate(outcome, scaled, beta)[2]) @ back.T
    estimable = np.ones(len(beta), dtype=bool)
    return replace(
        plain,
        beta=back @ beta,
        covariance=covariance,
        inverse=covariance,
        estimable=estimable,
        penalised=True,
    )

"""Rubin's rules: one estimate from those of several imputations, with a variance that allows for the gaps."""

from collections.abc import Sequence

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import Regression, regress
from cutlens.stats.inference import Term, wald_term
from cutlens.stats.sample import Sample


def spread_between(estimates: Floats) -> Floats:
    """(imputations, ...) -> (..., imputations): deviations whose summed products are what the gaps add to the
    covariance of the mean estimate. All zero for a single one."""
    count = len(estimates)
    deviations = (estimates - estimates.mean(axis=0)) * np.sqrt((1 + 1 / count) / max(count - 1, 1))
    return np.moveaxis(deviations, 0, -1)


def pooled_errors(estimates: Floats, errors: Floats) -> Floats:
    """The standard errors of the mean of `estimates`, whose own are `errors`. Both are (imputations, ...)."""
    return np.sqrt(np.mean(errors**2, axis=0) + np.sum(spread_between(estimates) ** 2, axis=-1))


def pooled_covariance(estimates: Floats, covariances: Floats) -> Floats:
    """The covariance of the mean of `estimates` (imputations, size). `covariances` may cover further
    parameters after those, which are the same in every imputation."""
    total, spread = covariances.mean(axis=0), spread_between(estimates)
    total[: len(spread), : len(spread)] += spread @ spread.T
    return total


def pooled(fits: Sequence[Regression]) -> Regression:
    """One fit from those of every imputation. Its log-likelihood is their mean, and a term is estimable
    only if it is so in all."""
    if len(fits) == 1:
        return fits[0]
    betas = np.array([fit.beta for fit in fits])
    return Regression(
        beta=betas.mean(axis=0),
        covariance=pooled_covariance(betas, np.array([fit.covariance for fit in fits])),
        loglik=float(np.mean([fit.loglik for fit in fits])),
        estimable=np.all([fit.estimable for fit in fits], axis=0),
        rank=min(fit.rank for fit in fits),
        inverse=np.mean([fit.inverse for fit in fits], axis=0),
        df=fits[0].df,
        penalised=any(fit.penalised for fit in fits),
    )


def pooled_terms(each: Sequence[tuple[Term, ...]]) -> tuple[Term, ...]:
    """One set of terms from that of every imputation."""
    if len(each) == 1:
        return each[0]
    estimates, errors = np.array([[(term.estimate, term.se) for term in terms] for terms in each]).transpose(
        2, 0, 1
    )
    labels = [term.label for term in each[0]]
    return tuple(map(wald_term, labels, estimates.mean(axis=0), pooled_errors(estimates, errors)))


def regress_pooled(sample: Sample, columns: Floats) -> Regression:
    """`regress` on `columns` that begin with the sample's adjusters, pooled over any imputations."""
    return pooled([regress(sample.outcome, own) for own in sample.completions(columns)])

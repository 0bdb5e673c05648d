"""Multiple imputation of covariates, by chained equations with predictive mean matching.

The gaps are filled from the other covariates, a spline in the marker, the arm, and the outcome in the form
that White & Royston (2009) give. statsmodels' imputer takes no categories, and scikit-learn's does not match.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, spatial

from cutlens.stats.arrays import Bools, Floats, Ints, standardise
from cutlens.stats.calibration import IMPUTING_DONORS, IMPUTING_ROUNDS, PATIENTS_PER_CENTRE_TERM
from cutlens.stats.engine.regression import derivatives, regress
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample

_RIDGE = 1e-5  # per patient, on standardised columns
_MOST_STRATA = 30
_DECIMALS = 9  # to which predictions are compared, so that equal ones stay equal


def _of_the_outcome(sample: Sample) -> Floats:
    """(columns, rows): for each cause the event and, if it has a time, the Nelson-Aalen hazard met.

    That hazard comes again as the marker scales it: a long life says more of a patient whose marker is bad.
    """
    columns = []
    for cause in (sample.outcome, *sample.outcome.other_causes()):
        columns.append(cause.event)
        if len(cause.event_times):
            own, order = sample.with_outcome(cause)
            spline = standardise(Ranks(own.marker).spline())
            fit = regress(own.outcome, spline)
            for beta in (0 * fit.beta, fit.beta * fit.estimable.all()):
                columns.append(derivatives(own.outcome, spline, beta)[2][np.argsort(order)])
    return np.array(columns)


def _of_the_strata(sample: Sample) -> Floats:
    """(columns, rows): an indicator for each of the largest strata."""
    strata = sample.outcome.strata
    if strata is None:
        return np.empty((0, sample.rows))
    sizes = np.bincount(strata)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_STRATA]
    return 1.0 * (strata == largest[sizes[largest] >= PATIENTS_PER_CENTRE_TERM, None])


def _predictors(sample: Sample) -> Floats:
    """(columns, rows): all that predicts a covariate, apart from the other covariates."""
    of_both = np.vstack([*(Ranks(marker).spline() for marker in sample.markers), _of_the_outcome(sample)])
    arm = [] if sample.treatment is None else [sample.treatment, standardise(of_both) * sample.treatment]
    return np.vstack([np.ones(sample.rows), standardise(np.vstack([of_both, *arm, _of_the_strata(sample)]))])


@dataclass(frozen=True)
class _Gapped:
    """One covariate that has gaps: its terms' places, and its rows with and without a value."""

    terms: Ints
    known: Ints
    missing: Ints
    targets: Floats  # (known, terms): what is predicted of it


def _gapped(sample: Sample, terms: Ints, gaps: Bools) -> _Gapped:
    values = sample.covariates[terms][:, ~gaps]
    # Matching needs only an order, and by ranks neither skew nor a wild value can decide the prediction.
    targets = Ranks(values[0]).normal_scores[None] if len(terms) == 1 else values
    return _Gapped(terms, np.flatnonzero(~gaps), np.flatnonzero(gaps), targets.T)


def _match(donors: Floats, wanted: Floats, rng: np.random.Generator) -> Ints:
    """For each prediction `wanted`, the place of one of the nearest among the `donors`."""
    nearest = spatial.KDTree(donors).query(wanted, IMPUTING_DONORS)[1]
    chosen = nearest[np.arange(len(wanted)), rng.integers(IMPUTING_DONORS, size=len(wanted))]
    # Donors with the very same prediction are as near, and all must have their turn.
    keys = np.round(donors @ np.sqrt(np.arange(1, donors.shape[1] + 1)), _DECIMALS)
    order = np.argsort(keys, kind="stable")
    first, end = (np.searchsorted(keys[order], keys[chosen], side) for side in ("left", "right"))
    return order[rng.integers(first, end)]


def _donors(gapped: _Gapped, predictors: Floats, rng: np.random.Generator) -> Ints:
    """The rows that give their values to the missing ones. The coefficients that predict for those are drawn
    from their posterior, so that imputations differ as much as the model is uncertain."""
    known, targets = predictors[:, gapped.known], gapped.targets
    size, count = known.shape
    root = linalg.cholesky(known @ known.T + _RIDGE * count * np.eye(size))
    beta = linalg.cho_solve((root, False), known @ targets)
    fitted = known.T @ beta
    scatter = np.linalg.qr(targets - fitted, mode="r") / np.sqrt(rng.chisquare(max(count - size, 1)))
    drawn = beta + linalg.solve_triangular(root, rng.standard_normal((size, len(scatter))) @ scatter)
    return gapped.known[_match(fitted, predictors[:, gapped.missing].T @ drawn, rng)]


def _tamed(covariates: Floats) -> Floats:
    """The covariates as predictors: the normal scores of their ranks, and NaN where they are missing."""
    tamed = np.full(covariates.shape, np.nan)
    for own, values in zip(tamed, covariates, strict=True):
        known = ~np.isnan(values)
        own[known] = standardise(Ranks(values[known]).normal_scores)
    return tamed


def impute(sample: Sample, count: int, resampling: Resampling) -> Floats:
    """(`count`, covariates, rows): the sample's covariates, each time with their NaN filled afresh.

    Every value filled in is one that another patient has, so categories stay categories.
    """
    blocks, gaps = np.array(sample.covariate_blocks), np.isnan(sample.covariates)
    places = [np.flatnonzero(blocks == name) for name in sorted(set(sample.covariate_blocks))]
    incomplete = [_gapped(sample, terms, gaps[terms[0]]) for terms in places if gaps[terms[0]].any()]
    fixed, tamed = _predictors(sample), _tamed(sample.covariates)
    # A single covariate's predictors never change, so further rounds would add nothing.
    rounds = IMPUTING_ROUNDS if len(incomplete) > 1 else 1

    def once(rng: np.random.Generator) -> Floats:
        values, scores = sample.covariates.copy(), tamed.copy()

        def fill(gapped: _Gapped, donors: Ints) -> None:
            for array in (values, scores):
                array[np.ix_(gapped.terms, gapped.missing)] = array[np.ix_(gapped.terms, donors)]

        for gapped in incomplete:
            fill(gapped, rng.choice(gapped.known, len(gapped.missing)))
        for gapped in incomplete * rounds:
            checkpoint()
            others = [scores[terms] for terms in places if terms is not gapped.terms]
            fill(gapped, _donors(gapped, np.vstack([fixed, *others]), rng))
        return values

    return np.array([once(resampling.stream("imputation", number)) for number in range(count)])

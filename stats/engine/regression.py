"""One regression fit, for any outcome, on columns in any units."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats import tolerances
from cutlens.stats.arrays import Bools, Counts, Floats, independent_rows
from cutlens.stats.calibration import FRAIL_LEVERAGE, INFINITE_VARIANCE_GROWTH
from cutlens.stats.engine import kernels
from cutlens.stats.engine.layout import Layout
from cutlens.stats.engine.redrawing import redrawn
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Label, Term, combine, wald_terms
from cutlens.stats.outcomes.base import Outcome

# The span of a predictor. On its way to infinity, a tight fit does not stop before about 23.
_PLAINLY_FINITE = 15.0


@dataclass(frozen=True)
class Regression:
    """A fit, in the columns' own units.

    `beta` is where the search ended; `estimates` is NaN for a term that is aliased or infinite.
    """

    beta: Floats
    covariance: Floats
    loglik: float
    estimable: Bools
    rank: int
    inverse: Floats  # of the information; it is the `covariance` too, unless that is a sandwich
    df: float = math.inf  # of the covariance
    penalised: bool = False  # by Firth's method

    @property
    def estimates(self) -> Floats:
        """(size,): the coefficients in the columns' own units, NaN where they are not estimable."""
        return np.where(self.estimable, self.beta, np.nan)

    def terms(self, labels: tuple[Label, ...], block: slice = slice(None)) -> tuple[Term, ...]:
        """The coefficients in `block`, which have these `labels`, with their intervals."""
        return wald_terms(labels, self.estimates[block], self.covariance[block, block], self.df)

    def contrast(self, weights: Floats) -> Floats:
        """(points,): the sums of the estimates by `weights` (size, points); NaN where a term used is."""
        return combine(self.estimates, weights)

    def is_frail(self, typical: Floats, block: slice) -> bool:
        """Whether the terms in `block` are not estimable, or lean on one row of the `typical` scores."""
        if not self.estimable[block].all():
            return True
        errors = np.sqrt(np.diag(self.covariance)[block])
        pulls = np.nan_to_num(self.inverse[block]) @ typical / errors[:, None]
        correlation = self.covariance[block, block] / np.outer(errors, errors)
        leverage = np.sum(pulls * (np.linalg.pinv(correlation) @ pulls), axis=0)
        return bool(leverage.max() > FRAIL_LEVERAGE)


def rescale(outcome: Outcome, columns: Floats) -> tuple[Floats, Floats]:
    """Standardised columns, and the matrix that takes their coefficients back to the given units.

    An intercept, if the outcome needs one, must be the first column.
    """
    centre = columns.mean(axis=1)
    # In any other order, the kernels would be compiled a second time.
    scaled = np.subtract(columns, centre[:, None], order="C")
    scale = np.sqrt(np.einsum("an,an->a", scaled, scaled) / columns.shape[1])
    constant = scale <= tolerances.CONSTANT * np.abs(centre)
    scale[constant] = 1.0
    scale /= outcome.unit
    scaled *= np.where(constant, 0.0, 1 / scale)[:, None]
    back = np.diag(1 / scale)
    first = outcome.intercepts
    scaled[:first] = outcome.unit
    back[:first, first:] = -centre[first:] / scale[first:]
    back[:first] /= centre[:first, None]  # which is not 1 if the columns have been here before
    return scaled, back


def derivatives(outcome: Outcome, columns: Floats, beta: Floats) -> tuple[Floats, Floats, Floats]:
    """Score, information and each row's expected events at `beta`."""
    size, rows = columns.shape
    score, information, expected = np.empty(size), np.empty((size, size)), np.empty(rows)
    kernels.evaluate(outcome.layout, np.ascontiguousarray(columns), beta, score, information, expected)
    return score, information, expected


def invert(information: Floats, keep: Bools | None = None) -> Floats:
    """The inverse over the variables that the information identifies; NaN for the others."""
    keep = independent_rows(information) if keep is None else keep
    inverse = np.full(information.shape, np.nan)
    inverse[np.ix_(keep, keep)] = np.linalg.inv(information[np.ix_(keep, keep)])
    return inverse


def sandwich(outcome: Outcome, columns: Floats, predictor: Floats, inverse: Floats) -> Floats:
    """The covariance of a fit whose outcome `needs_sandwich`, from the `inverse` of its information.

    It is by the survey's design or else MacKinnon & White's HC3, which is as good as a jackknife.
    """
    influence = inverse @ outcome.score_parts(columns, predictor).residuals
    if outcome.survey:
        return outcome.survey.covariance(influence)
    leverage = np.einsum("an,an->n", inverse @ columns, outcome.information_by_row(columns, predictor))
    influence /= np.maximum(1 - leverage, tolerances.ALL_LEVERAGE)
    return influence @ influence.T


def _identified(outcome: Outcome, scaled: Floats) -> tuple[Bools, Floats]:
    information = derivatives(outcome, scaled, np.zeros(len(scaled)))[1]
    informative = np.diag(information) > tolerances.UNIDENTIFIED * scaled.shape[1]
    return independent_rows(information * np.outer(informative, informative)), information


def regress(outcome: Outcome, columns: Floats) -> Regression:
    """Maximise the likelihood over the coefficients of `columns` (size, rows)."""
    checkpoint()
    scaled, back = rescale(outcome, columns)
    size, rows = scaled.shape
    kept, null_information = _identified(outcome, scaled)
    scaled[~kept] = 0.0
    beta, information = np.zeros(size), np.empty((size, size))
    loglik, status = kernels.newton(
        outcome.layout, scaled, beta, tolerances.TIGHT, information, np.empty(rows)
    )
    information[:] = derivatives(outcome, scaled, beta)[1]

    # The ridge turns a vanished direction into a huge variance for every term that takes part in it.
    standard = np.linalg.inv(information + np.eye(size) * tolerances.RIDGE * rows) * np.outer(kept, kept)
    covariance = inverse = back @ standard @ back.T
    if outcome.needs_sandwich:
        covariance = back @ sandwich(outcome, scaled, beta @ scaled, standard) @ back.T
    null_variance = np.diag(back @ np.nan_to_num(invert(null_information, kept)) @ back.T)
    variance = np.diag(inverse)
    estimable = kept & (variance > 0) & (variance < INFINITE_VARIANCE_GROWTH * null_variance)
    if status == kernels.FAILED:
        estimable[:] = False
    for matrix in (covariance, inverse):
        matrix[~estimable] = matrix[:, ~estimable] = np.nan
    return Regression(back @ beta, covariance, float(loglik), estimable, int(kept.sum()), inverse, outcome.df)


class NearbyFits:
    """Fits of the same `columns` to the data and to resamples, found sooner by starting from `near`."""

    def __init__(self, outcome: Outcome, columns: Floats, near: Floats) -> None:
        self._outcome = outcome
        self._scaled, self._back = rescale(outcome, columns)
        self._beta = np.linalg.solve(self._back, np.nan_to_num(near))
        plain = self._maximise(outcome.layout, self._scaled, self._beta)
        self.in_the_data = regress(outcome, columns).estimates if plain is None else plain
        if plain is None:
            self._beta[:] = 0.0

    def _maximise(self, layout: Layout, scaled: Floats, beta: Floats) -> Floats | None:
        size, rows = scaled.shape
        _, status = kernels.newton(
            layout, scaled, beta, tolerances.REFINING, np.empty((size, size)), np.empty(rows)
        )
        is_plain = status == kernels.CONVERGED and np.ptp(beta @ scaled) < self._outcome.bound(
            _PLAINLY_FINITE
        )
        return self._back @ beta if is_plain else None

    def in_resample(self, counts: Counts) -> Floats | None:
        """The estimates when each row is taken `counts` times; None unless all are plainly finite."""
        layout, rows, _ = redrawn(self._outcome.layout, counts)
        return self._maximise(layout, self._scaled.take(rows, axis=1), self._beta.copy())


def refuse_collinear(outcome: Outcome, columns: Floats, labels: tuple[Label, ...]) -> None:
    """Raise, naming the terms, if a column is a linear combination of earlier ones."""
    if not len(columns):
        return
    kept, information = _identified(outcome, rescale(outcome, columns)[0])
    if kept.all():
        return
    aliased = int(np.argmin(kept))
    weights = np.linalg.lstsq(information[:aliased, :aliased], information[:aliased, aliased])[0]
    partners = [f"“{labels[j].name}”" for j in np.flatnonzero(np.abs(weights) > 1e-6)]
    cause = (
        f"it is collinear with {', '.join(partners)}, that is, it repeats their information"
        if partners
        else "it is constant among the patients being compared"
    )
    raise NotEstimableError(f"“{labels[aliased].name}” is not estimable: {cause}. Remove it from the model.")

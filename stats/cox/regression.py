"""One regression fit, Cox or logistic, on columns in any units."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Bools, Floats, independent_rows
from cutlens.stats.cox import kernels
from cutlens.stats.cox.risk_sets import Outcome, tie_means
from cutlens.stats.inference import Label, combine

TIGHT = 1e-10  # Newton decrement at convergence
# Along a monotone likelihood the variance grows without limit; this growth marks the estimate as infinite.
_VARIANCE_GROWTH = 1e5


@dataclass(frozen=True)
class Regression:
    """`beta` is where the search ended; `estimates` is NaN for a term that is aliased or infinite."""

    beta: Floats
    covariance: Floats
    loglik: float
    estimable: Bools
    rank: int

    @property
    def estimates(self) -> Floats:
        return np.where(self.estimable, self.beta, np.nan)

    def contrast(self, weights: Floats) -> Floats:
        return combine(self.estimates, weights)


def rescale(outcome: Outcome, columns: Floats) -> tuple[Floats, Floats]:
    """Standardised columns, and the matrix that takes their coefficients back to the given units.

    A logistic model must have its intercept as the first column.
    """
    centre = columns.mean(axis=1)
    scaled = columns - centre[:, None]
    scale = np.sqrt(np.einsum("an,an->a", scaled, scaled) / columns.shape[1])
    constant = scale <= 1e-14 * np.abs(centre)
    scale[constant] = 1.0
    scaled *= np.where(constant, 0.0, 1 / scale)[:, None]
    back = np.diag(1 / scale)
    if outcome.logistic:
        scaled[0] = 1.0
        back[0, 1:] = -centre[1:] / scale[1:]
    return scaled, back


def derivatives(outcome: Outcome, columns: Floats, beta: Floats) -> tuple[Floats, Floats, Floats]:
    """Score, information and each row's expected events at `beta`."""
    size, rows = columns.shape
    score, information, expected = np.empty(size), np.empty((size, size)), np.empty(rows)
    kernels.evaluate(outcome, np.ascontiguousarray(columns), beta, score, information, expected)
    return score, information, expected


def invert(information: Floats, keep: Bools | None = None) -> Floats:
    """The inverse over the variables that the information identifies; NaN for the others."""
    keep = independent_rows(information) if keep is None else keep
    inverse = np.full(information.shape, np.nan)
    inverse[np.ix_(keep, keep)] = np.linalg.inv(information[np.ix_(keep, keep)])
    return inverse


def _identified(outcome: Outcome, scaled: Floats) -> tuple[Bools, Floats]:
    information = derivatives(outcome, scaled, np.zeros(len(scaled)))[1]
    informative = np.diag(information) > 1e-11 * scaled.shape[1]
    return independent_rows(information * np.outer(informative, informative)), information


def regress(outcome: Outcome, columns: Floats) -> Regression:
    scaled, back = rescale(outcome, columns)
    size, rows = scaled.shape
    kept, null_information = _identified(outcome, scaled)
    scaled[~kept] = 0.0
    beta, information = np.zeros(size), np.empty((size, size))
    loglik, status = kernels.newton(outcome, scaled, beta, TIGHT, information, np.empty(rows))
    information[:] = derivatives(outcome, scaled, beta)[1]

    # The ridge turns a vanished direction into a huge variance for every term that takes part in it.
    covariance = np.linalg.inv(information + np.eye(size) * 1e-13 * rows)
    covariance = back @ (covariance * np.outer(kept, kept)) @ back.T
    null_variance = np.diag(back @ np.nan_to_num(invert(null_information, kept)) @ back.T)
    variance = np.diag(covariance)
    estimable = kept & (variance > 0) & (variance < _VARIANCE_GROWTH * null_variance)
    if status == kernels.FAILED:
        estimable[:] = False
    covariance[~estimable] = covariance[:, ~estimable] = np.nan
    return Regression(back @ beta, covariance, float(loglik), estimable, int(kept.sum()))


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


@dataclass(frozen=True)
class ScoreParts:
    """The score taken apart by row. Leading axes, if any, run over models."""

    residuals: Floats  # (size, rows) each row's share of the score: Lin & Wei's, for a Cox model
    information: Floats  # (size, size)
    jumps: Floats  # (size, events) Schoenfeld residuals; for a yes/no outcome, the residuals again
    typical: Floats  # (size, rows) each row's share at its expected size rather than its random one


def _weight_and_hazard(outcome: Outcome, predictor: Floats) -> tuple[Floats, Floats]:
    """Each row's relative risk (..., 1, rows), and the baseline hazard at each event (..., 1, events)."""
    weight, events = relative_risks(predictor)[..., None, :], outcome.event_rows.astype(np.intp)
    # With delayed entry a risk set is a difference of sums, which rounding can take below its own event.
    least = weight[..., events] * (1 - outcome.fraction) / len(events)
    return weight, 1 / np.maximum(sum_at_risk(outcome, weight), least)


def information_by_row(outcome: Outcome, columns: Floats, predictor: Floats) -> Floats:
    """Shaped like `columns`. Its product with any other column is the information that the two share."""
    if outcome.logistic:
        chance = special.expit(predictor)
        return columns * (chance * (1 - chance))
    weight, hazard = _weight_and_hazard(outcome, predictor)
    means = sum_at_risk(outcome, weight * columns) * hazard
    return weight * (columns * sum_exposed(outcome, hazard) - sum_exposed(outcome, means * hazard))


def score_parts(outcome: Outcome, columns: Floats, predictor: Floats) -> ScoreParts:
    """`columns` is (..., size, rows) and `predictor` (..., rows), so that many models go through at once."""
    if outcome.logistic:
        chance = special.expit(predictor)[..., None, :]
        residuals, typical = columns * (outcome.event - chance), columns * np.sqrt(chance * (1 - chance))
        return ScoreParts(residuals, typical @ typical.swapaxes(-1, -2), residuals, typical)

    weight, hazard = _weight_and_hazard(outcome, predictor)
    events = outcome.event_rows.astype(np.intp)
    means = sum_at_risk(outcome, weight * columns) * hazard
    expected = weight * sum_exposed(outcome, hazard)
    weighted = columns * expected
    information = weighted @ columns.swapaxes(-1, -2) - means @ means.swapaxes(-1, -2)
    residuals = sum_exposed(outcome, means * hazard)
    residuals *= weight
    residuals -= weighted
    typical = residuals * (
        -np.sqrt(np.abs(2 * expected + outcome.event) / 3) / np.where(expected > 0, expected, np.inf)
    )
    schoenfeld = columns[..., events] - tie_means(outcome, means)
    residuals[..., events] += schoenfeld
    return ScoreParts(residuals, information, schoenfeld, typical)


def relative_risks(predictor: Floats) -> Floats:
    """exp(predictor) up to a common factor, without overflow and without an empty risk set."""
    return np.exp(np.maximum(predictor - predictor.max(axis=-1, keepdims=True), -300))


def sum_at_risk(outcome: Outcome, values: Floats) -> Floats:
    """(..., rows) -> (..., events)."""
    flat = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    return kernels.risk_sums(outcome, flat).reshape(*values.shape[:-1], len(outcome.event_rows))


def sum_exposed(outcome: Outcome, per_event: Floats) -> Floats:
    """(..., events) -> (..., rows)."""
    flat = np.ascontiguousarray(per_event).reshape(-1, per_event.shape[-1])
    return kernels.exposure(outcome, flat).reshape(*per_event.shape[:-1], len(outcome.event))

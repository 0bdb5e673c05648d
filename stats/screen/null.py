"""The model without the marker, reduced to what each patient adds to a split's score and its variance."""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats, Ints, standardise
from cutlens.stats.calibration import MOST_RISK_CLASSES, PATIENTS_PER_RISK_CLASS, SCREEN_LEAST_EVENTS_A_SIDE
from cutlens.stats.engine.regression import derivatives, regress
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.survival import relative_risks
from cutlens.stats.sample import Sample

_LEAST_VARIANCE = 1e-6  # of a class, against that of all the patients
_REDUNDANT = 1e-10  # an eigenvalue, against the largest
_ROUNDING = 9  # decimals to which risks are compared, so that equal ones stay equal


@dataclass(frozen=True)
class Null:
    """A model without the marker's split, as what each patient adds to a split's score and its variance.

    For any set of patients, the score is the sum of `scores`, and its variance is the sum of `variances` less
    the squared length of the sum of `loadings`.
    """

    scores: Floats  # (rows,)
    variances: Floats  # (rows,)
    loadings: Floats  # (directions, rows) of what the model has already explained
    least_side: float  # the sum of `variances` that each side of a split must have
    classes: Ints  # (rows,) 0, 1, ... by the model's risk; within one, patients are taken as exchangeable
    columns: Floats  # (terms, rows) standardised
    beta: Floats
    # For a measurement, whose spread may follow any marker: each patient's own squared score.
    squares: Floats | None


def _stratum_indicators(sample: Sample) -> Floats:
    strata = sample.outcome.strata
    return np.ones((1, sample.rows)) if strata is None else (strata == np.unique(strata)[:, None]) * 1.0


def _risk_classes(sample: Sample, predictor: Floats, strata: Floats) -> Ints:
    """(rows,): classes of fitted risk, of about equal size. A stratum's own rate of events counts as risk."""
    risk = predictor / sample.outcome.unit
    if sample.outcome.has_events:
        weight = relative_risks(predictor)
        risk = np.log(weight * (((strata @ sample.event + 0.5) / (strata @ weight)) @ strata))
    risk = np.round(risk, _ROUNDING)
    count = np.clip(sample.rows // PATIENTS_PER_RISK_CLASS, 1, MOST_RISK_CLASSES)
    edges = np.sort(risk)[np.arange(1, count) * sample.rows // count]
    return np.unique(np.searchsorted(edges, risk), return_inverse=True)[1]


def _residuals(sample: Sample, columns: Floats) -> tuple[Floats, Floats]:
    """The null model's residuals (rows,) and coefficients.

    Without columns they are log-rank scores where possible, which makes the statistic Lausen & Schumacher's.
    """
    outcome = sample.outcome
    if not len(columns) and (scores := outcome.log_rank_scores()) is not None:
        return scores, np.empty(0)
    beta = regress(outcome, columns).beta if len(columns) else np.empty(0)
    return (sample.event - derivatives(outcome, columns, beta)[2]) / outcome.unit, beta


def fit_null(sample: Sample, interaction: bool, marker: Floats | None = None) -> Null:
    """Fit the treatment and the covariates, and reduce the fit to each patient's score and its variance.

    For an `interaction`, the model has a smooth curve in the `marker` too, and the scores are of the
    treatment's effect.
    """
    curve = [] if marker is None else [Ranks(marker).spline()]
    columns = np.ascontiguousarray(standardise(np.vstack([sample.adjusters, *curve])))
    residuals, beta = _residuals(sample, columns)
    strata = _stratum_indicators(sample)
    classes = _risk_classes(sample, beta @ columns, strata)
    members = (classes == np.arange(classes.max() + 1)[:, None]) * 1.0
    sizes = members.sum(axis=1)
    centred = residuals if interaction else residuals - (members @ residuals / sizes)[classes]
    variances = np.maximum(members @ centred**2 / sizes, _LEAST_VARIANCE * residuals.var())[classes]

    # Classes that are made of the marker and the arm would explain their interaction away.
    explained = np.vstack([strata, columns] if interaction else [members, strata, columns])
    lengths, vectors = np.linalg.eigh((explained * variances) @ explained.T)
    kept = lengths > _REDUNDANT * lengths.max()
    basis = (vectors[:, kept] / np.sqrt(lengths[kept])).T @ explained
    residuals = residuals - variances * ((basis @ residuals) @ basis)
    # Fitted residuals are a little too small; without covariates this gives the permutation variance.
    inflation = sample.rows / max(sample.rows - len(basis), 1)
    contrast = np.ones(sample.rows)
    if interaction:
        assert sample.treatment is not None
        contrast = sample.treatment - variances @ sample.treatment / variances.sum()
    return Null(
        scores=contrast * residuals,
        variances=inflation * contrast**2 * variances,
        loadings=np.sqrt(inflation) * contrast * variances * basis,
        least_side=SCREEN_LEAST_EVENTS_A_SIDE * interaction * (contrast**2 @ variances) / variances.sum(),
        classes=classes,
        columns=columns,
        beta=beta,
        squares=inflation * (contrast * residuals) ** 2 if sample.outcome.needs_sandwich else None,
    )

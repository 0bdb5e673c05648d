"""A continuous outcome, fitted by least squares."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.engine.layout import Layout, Likelihood, independent_layout, survival_layout
from cutlens.stats.inference import NO_ESTIMATE, Estimate, widening
from cutlens.stats.outcomes.base import Outcome, ScoreParts
from cutlens.stats.outcomes.classification import Rate
from cutlens.stats.outcomes.scale import DIFFERENCE


@dataclass(frozen=True)
class Measurement(Outcome):
    """A continuous outcome. `event` holds its values, and `dispersion` their variance about the model.

    The normal likelihood only gives the estimates. Nothing assumes that the spread is normal, or even.
    """

    described = "a continuous outcome"
    scale = DIFFERENCE
    regression_name = "least-squares regression"
    intercepts = 1
    has_events = False
    counted = "patient"

    @cached_property
    def weights(self) -> Floats:
        """(rows,): the weight of each row's squared residual."""
        return (self.survey.weights if self.survey else np.ones(len(self.event))) / self.dispersion

    @property
    def df(self) -> float:
        """The degrees of freedom of a variance: the survey's, or about the number of patients."""
        return self.survey.df if self.survey else len(self.event) - 2

    @property
    def unit(self) -> float:
        """About the SD of the outcome around the model."""
        return math.sqrt(self.dispersion)

    @cached_property
    def layout(self) -> Layout:
        """The normal likelihood in the form that the kernels take, which has no risk sets."""
        return independent_layout(Likelihood.NORMAL, self.event, self.weights)

    @cached_property
    def limiting_events(self) -> int:
        """The patients or, if most share one value, twice those who do not, since only they show anything."""
        commonest = np.unique(self.event, return_counts=True)[1].max(initial=0)
        return int(min(len(self.event), 2 * (len(self.event) - commonest)))

    def information_by_row(self, columns: Floats, predictor: Floats) -> Floats:
        """The `columns` with each row's weight, whatever the `predictor`."""
        return self.weighted(columns)

    def score_parts(self, columns: Floats, predictor: Floats) -> ScoreParts:
        """The least-squares score by row, and the information, for `columns` (..., size, rows)."""
        misses = (self.event - predictor)[..., None, :]
        usual_size = np.sqrt(np.average(misses**2, axis=-1, weights=self.weights))[..., None]
        weighted = self.weighted(columns)
        residuals = weighted * misses
        return ScoreParts(residuals, weighted @ columns.swapaxes(-1, -2), residuals, weighted * usual_size)

    def loglik_by_row(self, predictor: Floats) -> Floats:
        """(rows,): each row's own term of the log-likelihood, at the means `predictor`."""
        return -self.weighted((self.event - predictor) ** 2) / 2

    def cost_of_shift(self, expected: Floats, shift: Floats) -> Floats:
        """What a row of weight 1 loses when its `expected` value moves by `shift`, less `event * shift`."""
        return shift * (expected + shift / 2)

    @cached_property
    def pairs(self) -> Layout:
        """A risk set for each value, in which it is compared with all that are lower."""
        return survival_layout(-self.event, np.ones(len(self.event)), None, None, False, self.weights)

    def observed_risk(self, rows: Bools, horizon: float | None) -> Estimate:
        """The mean of these `rows`, with its 95% interval by t. One row or cluster has no interval."""
        if not rows.any():
            return NO_ESTIMATE
        own = replace(self.take(np.flatnonzero(rows)), dispersion=1.0)
        mean, count = float(np.average(own.event, weights=own.weights)), len(own.event)
        if count == 1 or (own.survey and own.survey.cluster_count == 1):
            return Estimate.wald(mean, math.nan)
        influence = own.weights * (own.event - mean) / own.weights.sum()
        variance = (
            own.survey.variance(influence) if own.survey else influence @ influence * count / (count - 1)
        )
        return Estimate.wald(mean, math.sqrt(variance) * widening(own.df if own.survey else count - 1))

    def summary(self, rows: Bools, patients: int) -> Rate:
        """The mean of the `patients` in these `rows`, of whom none counts as an event."""
        return Rate(0, patients, **vars(self.observed_risk(rows, None)))

    def known_by(self, horizon: float | None) -> tuple[Floats, Floats]:
        """Both (rows,): the values, and the `population_weights`."""
        return self.event, self.population_weights

"""A yes/no outcome, with the logistic likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.engine.layout import Layout, Likelihood, independent_layout, survival_layout
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.base import Outcome, ScoreParts
from cutlens.stats.outcomes.classification import Rate, Roc, roc, weighted_rate
from cutlens.stats.outcomes.scale import ODDS_RATIO


@dataclass(frozen=True)
class YesNo(Outcome):
    """A yes/no outcome, fitted by logistic regression. `event` is 1 for yes."""

    described = "a yes/no outcome"
    scale = ODDS_RATIO
    regression_name = "logistic regression"
    intercepts = 1

    @cached_property
    def layout(self) -> Layout:
        """The logistic likelihood in the form that the kernels take, which has no risk sets."""
        return independent_layout(Likelihood.LOGISTIC, self.event, self.weights)

    @property
    def limiting_events(self) -> int:
        """The count of yes or of no, whichever is rarer, since that limits precision."""
        yes = int(self.event.sum())
        return min(yes, len(self.event) - yes)

    def at_prevalence(self, prevalence: float) -> "YesNo":
        """The outcome of rows that were chosen by it, from a population with this share of yes."""
        if not self.limiting_events:
            return self
        return replace(self, odds_shift=float(special.logit(prevalence) - special.logit(self.event.mean())))

    @property
    def population_weights(self) -> Floats:
        """(rows,), of mean 1: how much of the population each row stands for."""
        weights = np.exp(self.odds_shift * self.event) * super().population_weights
        return weights / weights.mean()

    def information_by_row(self, columns: Floats, predictor: Floats) -> Floats:
        """The `columns`, with each row weighted by its binomial variance at the log odds `predictor`."""
        chance = special.expit(predictor)
        return columns * self.weighted(chance * (1 - chance))

    def score_parts(self, columns: Floats, predictor: Floats) -> ScoreParts:
        """The logistic score by row, and the information, for `columns` (..., size, rows).

        Rows are independent, so each one's share is its own residual times its columns.
        """
        chance = special.expit(predictor)[..., None, :]
        residuals = columns * (self.event - chance)
        typical = columns * np.sqrt(chance * (1 - chance))
        information = typical @ typical.swapaxes(-1, -2)
        return ScoreParts(
            residuals=residuals, information=information, jumps=residuals, typical=typical
        ).weighted(self.weights)

    def loglik_by_row(self, predictor: Floats) -> Floats:
        """(rows,): each row's own term of the log-likelihood, at the log odds `predictor`."""
        return self.weighted(self.event * predictor - np.logaddexp(0, predictor))

    def cost_of_shift(self, expected: Floats, shift: Floats) -> Floats:
        """The exact log-likelihood that a row with chance `expected` loses when its log odds move by `shift`.

        The row's own event's term, `event * shift`, is left out.
        """
        return np.log1p(expected * np.expm1(shift))

    @cached_property
    def pairs(self) -> Layout:
        """One risk set, in which each yes is compared with every no."""
        return survival_layout(np.zeros(len(self.event)), self.event, None, None, False, self.weights)

    def summary(self, rows: Bools, patients: int) -> Rate:
        """The yes among the `patients` in these `rows`, with their share in those whom they stand for."""
        if self.survey:
            return weighted_rate(self.event > 0, self.survey.weights * rows, self.survey)
        return super().summary(rows, patients)

    def observed_risk(self, rows: Bools, horizon: float | None) -> Estimate:
        """The share of yes in these `rows`, or in those whom they stand for, with Wilson's 95% interval."""
        share = self.summary(rows, int(rows.sum()))
        return Estimate(share.estimate, share.lower, share.upper)

    def known_by(self, horizon: float | None) -> tuple[Floats, Floats]:
        """Both (rows,): 1 for yes; and the `population_weights`, since everyone's outcome is known."""
        return self.event, self.population_weights

    def roc(self, marker: Floats) -> Roc:
        """The ROC curve of the `marker` for a yes, ignoring treatment and covariates."""
        return roc(marker, self.event, self.population_weights if self.survey else None, survey=self.survey)

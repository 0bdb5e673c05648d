"""A yes/no outcome, with the logistic likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.engine.layout import Layout, Likelihood, independent_layout
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.base import Outcome, ScoreParts
from cutlens.stats.outcomes.classification import Roc, rate, roc
from cutlens.stats.outcomes.scale import ODDS_RATIO


@dataclass(frozen=True)
class YesNo(Outcome):
    """`event` is 1 for yes."""

    described = "a yes/no outcome"
    scale = ODDS_RATIO
    regression_name = "logistic regression"
    intercepts = 1

    @cached_property
    def layout(self) -> Layout:
        """With no risk sets."""
        return independent_layout(Likelihood.LOGISTIC, self.event)

    @property
    def limiting_events(self) -> int:
        """The rarer of yes and no."""
        yes = int(self.event.sum())
        return min(yes, len(self.event) - yes)

    def information_by_row(self, columns: Floats, predictor: Floats) -> Floats:
        """Each row is weighted by its binomial variance."""
        chance = special.expit(predictor)
        return columns * (chance * (1 - chance))

    def score_parts(self, columns: Floats, predictor: Floats) -> ScoreParts:
        """Rows are independent, so each one's share is its own residual."""
        chance = special.expit(predictor)[..., None, :]
        residuals = columns * (self.event - chance)
        typical = columns * np.sqrt(chance * (1 - chance))
        information = typical @ typical.swapaxes(-1, -2)
        return ScoreParts(residuals=residuals, information=information, jumps=residuals, typical=typical)

    def loglik_by_row(self, predictor: Floats) -> Floats:
        """Each row's own term."""
        return self.event * predictor - np.logaddexp(0, predictor)

    def cost_of_shift(self, expected: Floats, shift: Floats) -> Floats:
        """Exact."""
        return np.log1p(expected * np.expm1(shift))

    def concordance(self, predictor: Floats) -> float:
        """The area under the ROC curve."""
        if not np.ptp(predictor):
            return 0.5
        curve = self.roc(predictor)
        return curve.area if curve.high_is_positive else 1 - curve.area

    def observed_risk(self, rows: Bools, horizon: float | None) -> Estimate:
        """With Wilson's interval."""
        share = rate(self.event[rows].sum(), rows.sum())
        return Estimate(share.estimate, share.lower, share.upper)

    def known_by(self, horizon: float | None) -> tuple[Floats, Floats]:
        """It is known of everyone."""
        return self.event, np.ones(len(self.event))

    def roc(self, marker: Floats) -> Roc:
        """Ignoring treatment and covariates."""
        return roc(marker, self.event)

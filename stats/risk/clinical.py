"""A decision's rivals that know the covariates: the clinical model, and the same with the marker.

Each acts on the patients whose own predicted risk, or benefit, is above the level.
"""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.risk.model import RiskModel

_LEVELS = np.linspace(0, 1, 501)  # at which a model's optimism is kept


@dataclass(frozen=True)
class Predicting:
    """A model of each imputation, and the `sign` of a benefit if that is what it predicts; else 0."""

    models: list[RiskModel]
    sign: int

    @property
    def own(self) -> Floats:
        """(imputations, rows): each patient's predicted risk without treatment, or benefit."""
        risks = np.array([[model.own_risks(arm) for arm in self._arms] for model in self.models])
        return self._target(risks.swapaxes(0, 1))

    @property
    def _arms(self) -> range:
        return range(2 if self.sign else 1)

    def _target(self, by_arm: Floats | list[Floats]) -> Floats:
        return self.sign * (by_arm[0] - by_arm[1]) if self.sign else by_arm[0]

    def stakes_by_level(self, imputation: int, extra: Floats, stakes: list[Floats]) -> Floats:
        """(stakes, levels): sums of the `stakes` (resamples, rows) by the level that each prediction just
        passes, in resamples that count each row `extra` times more."""
        model = self.models[imputation]
        shifts = model.shifts(extra)
        predicted = self._target([model.own_risks_after(arm, shifts) for arm in self._arms])
        steps = len(_LEVELS) - 1
        places = np.clip(np.ceil(predicted.ravel() * steps), 0, steps).astype(np.intp)
        return np.array([np.bincount(places, own.ravel(), steps + 1) for own in stakes])


def optimism_at(by_level: Floats, level: float) -> float:
    """A model's optimism before scaling, from the mean of its `stakes_by_level`: the gains and the costs."""
    gains, costs = by_level[:, round(level * (len(_LEVELS) - 1)) + 1 :].sum(axis=1)
    return float(gains - level * costs)

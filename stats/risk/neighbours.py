"""Who stands for the patients with a given reading: those whose readings are near it."""

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import NEIGHBOUR_WIDTH
from cutlens.stats.numerics.ranks import Ranks

_RIDGE = 1e-4  # of the width squared; where all the neighbours are tied, the line is then level


class Neighbours:
    """Local linear weights in the marker's normal scores.

    Neither skew nor a wild reading moves them. A plain moving average would not do: near either end it
    leans towards the middle, and so towards the covariates of other patients.
    """

    def __init__(self, marker: Floats, stands_for: Floats | float = 1.0) -> None:
        self._stands_for = stands_for  # (rows,) how much of the population
        self._ranks, self._width = Ranks(marker), NEIGHBOUR_WIDTH * len(marker) ** -0.2

    def weights(self, points: Floats) -> Floats:
        """(points, rows): each patient's weight at each marker value. They sum to 1, and can be negative."""
        distances = (self._ranks.normal_scores - self._ranks.normal_score_of(points)[:, None]) / self._width
        squares = distances**2
        kernel = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2) * self._stands_for
        kernel /= kernel.sum(axis=1, keepdims=True)
        centre = np.sum(kernel * distances, axis=1, keepdims=True)
        variance = np.sum(kernel * (distances - centre) ** 2, axis=1, keepdims=True)
        return kernel * (1 - centre * (distances - centre) / (variance + _RIDGE))

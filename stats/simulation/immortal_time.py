"""A useless marker that is read again at every visit, for as long as the patient lives."""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.simulation.designs import BASELINE_HAZARD, Simulated
from cutlens.stats.simulation.outcomes import draw_survival

BY_LANDMARK = "best_by_landmark"
_LONGEST = 8.0  # years


@dataclass(frozen=True)
class RepeatedReadings:
    """The marker is each patient's best reading ever, of readings that have nothing to do with the hazard.

    The column `BY_LANDMARK` has the best up to the `landmark`, in years.
    """

    n: int = 400
    visits_a_year: int = 4
    landmark: float = 1.0

    def draw(self, rng: np.random.Generator) -> Simulated:
        """One cohort. Everyone has a first reading at the start."""
        time, status = draw_survival(rng, np.zeros(self.n), BASELINE_HAZARD, longest=_LONGEST)
        visits = np.arange(_LONGEST * self.visits_a_year) / self.visits_a_year
        readings = np.where(visits <= time[:, None], rng.standard_normal((self.n, len(visits))), -np.inf)
        best, early = readings.max(axis=1), readings[:, visits <= self.landmark].max(axis=1)
        return Simulated(
            best, best[None], 0.0, 1.0 * status, time, further={BY_LANDMARK: early}, is_measured_later=True
        )

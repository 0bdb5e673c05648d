"""A diagnostic study whose test has a known accuracy at every cutoff."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats
from cutlens.stats.simulation.designs import Simulated


@dataclass(frozen=True)
class CasesAndControls:
    """Normal readings of SD 1: around 0 in the controls, and higher in the cases to give this `area`."""

    cases: int = 40
    controls: int = 80
    area: float = 0.8

    @property
    def shift(self) -> float:
        """How much higher the cases' readings are."""
        return math.sqrt(2) * float(special.ndtri(self.area))

    def sensitivity(self, cut: Floats | float) -> Floats:
        """The true share of the cases above the `cut`."""
        return special.ndtr(self.shift - cut)

    def specificity(self, cut: Floats | float) -> Floats:
        """The true share of the controls up to the `cut`."""
        return special.ndtr(cut)

    def draw(self, rng: np.random.Generator) -> Simulated:
        """One study."""
        event = np.repeat([1.0, 0.0], [self.cases, self.controls])
        marker = rng.standard_normal(len(event)) + self.shift * event
        return Simulated(marker, marker[None], 0.0, event, is_diagnosis=True)

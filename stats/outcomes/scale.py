"""Effect scales: how a model's coefficient becomes the effect that a reader is shown."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

_HIGHEST_LOG = 700.0  # a little more, and the ratio is no float


@dataclass(frozen=True)
class EffectScale(ABC):
    """On every scale, a coefficient of zero is no effect."""

    name: str  # of the effect as it is shown, such as "hazard ratio"

    noun: ClassVar[str]  # the same in one word
    coefficients: ClassVar[str]  # what the coefficients are, in the plural
    modified_by: ClassVar[str]  # what an interaction does to an effect: "it is ... 1.5"
    is_logarithmic: ClassVar[bool]  # whether a coefficient is the logarithm of the effect

    @abstractmethod
    def shown(self, coefficient: float) -> float:
        """The effect that this coefficient stands for."""

    @property
    def null(self) -> float:
        """The value shown for no effect."""
        return self.shown(0.0)


class Ratio(EffectScale):
    """Effects multiply, and are the exponentials of the coefficients."""

    noun = "ratio"
    coefficients = "log ratios"
    modified_by = "multiplied by"
    is_logarithmic = True

    def shown(self, coefficient: float) -> float:
        """The ratio: the coefficient's exponential, held back from overflow."""
        return math.exp(min(coefficient, _HIGHEST_LOG))


class Additive(EffectScale):
    """Effects add, and are the coefficients themselves."""

    noun = "difference"
    coefficients = "differences"
    modified_by = "changed by"
    is_logarithmic = False

    def shown(self, coefficient: float) -> float:
        """The difference, which is the coefficient as it is."""
        return coefficient


HAZARD_RATIO = Ratio("hazard ratio")
CAUSE_SPECIFIC_HAZARD_RATIO = Ratio("cause-specific hazard ratio")
ODDS_RATIO = Ratio("odds ratio")
DIFFERENCE = Additive("difference")
PROBIT = Additive("probit coefficient")

"""What an answer asserts. Its verdict, its sentences, its rule and that rule's validation all read this."""

from dataclasses import dataclass
from typing import Literal

from cutlens.stats.inference import Estimate

Cutoff = Literal[
    "not_estimable",  # the fit failed
    "untested",  # no test that allows for the search was run
    "no_evidence",  # the marker shows no link with the outcome
    "gradual",  # it does, but a smooth slope describes that as well
    "other_shape",  # it does, but neither as this threshold nor as a slope
    "one_cutpoint",  # two cutpoints are no better than one
    "supported",  # the threshold holds up against smooth curves
]


@dataclass(frozen=True)
class Level:
    """A decision's claim that the risk without treatment, or the benefit, passes `value` on some sides."""

    value: float
    beyond: tuple[bool, ...]  # whether it does, by side, low first
    event_is_good: bool = False


@dataclass(frozen=True)
class Promise:
    """A diagnostic test's claim. Each measure is as expected in other patients, with how well that is known;
    one that was a target has no interval around it."""

    high_is_positive: bool
    discriminates: bool
    sensitivity: Estimate
    specificity: Estimate


@dataclass(frozen=True)
class Claim:
    """Whether a cutoff is real, and in what its sides differ: in outcome, or in the treatment's effect."""

    cutoff: Cutoff = "untested"
    predictive: bool | None = None  # whether the treatment's effect differs; None if that was not tested
    absolute: bool = False  # whether the sides are compared by a difference of risks, rather than a ratio
    level: Level | None = None
    promise: Promise | None = None

    @property
    def has_verdict(self) -> bool:
        """Whether the cutoff could be fitted and was tested."""
        return self.cutoff not in ("not_estimable", "untested")

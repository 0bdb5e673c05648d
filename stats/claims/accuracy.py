"""A rule's sensitivity and specificity in other patients, set against what was expected of it."""

from dataclasses import dataclass

from cutlens.stats.accuracy.measures import Measures
from cutlens.stats.accuracy.targets import Measure
from cutlens.stats.calibration import SERIOUS_FALL, SLIGHT_FALL
from cutlens.stats.claims.validation import Conclusion
from cutlens.stats.inference import Estimate

MEASURES: tuple[Measure, Measure] = ("sensitivity", "specificity")


@dataclass(frozen=True)
class AccuracyCheck:
    """The accuracy `found` in other patients, and that `expected`; None of an edited rule."""

    positive: tuple[bool, ...]  # which sides of the rule are a positive result, low first
    found: Measures
    expected: dict[Measure, Estimate] | None

    def is_target(self, measure: Measure) -> bool:
        """Whether the rule was placed to meet a target in this measure, which is then what it promises."""
        return self.expected is not None and self.expected[measure].lower == self.expected[measure].upper

    def change(self, measure: Measure) -> Estimate:
        """The measure here less that expected, with an interval that allows for chance in both studies."""
        assert self.expected is not None
        here = getattr(self.found, measure)
        return Estimate(here.estimate, here.lower, here.upper).minus(self.expected[measure])

    def _lower_by(self, least: float) -> list[Measure]:
        """The measures that are under their target or, without one, more than `least` under expected."""
        margins = {
            measure: 0.0 if self.is_target(measure) else least for measure in MEASURES if self.expected
        }
        return [
            measure for measure, margin in margins.items() if self.change(measure).estimate < -margin - 1e-9
        ]

    @property
    def fallen(self) -> list[Measure]:
        """The measures that are clearly lower than expected, and by enough to matter."""
        return [measure for measure in self._lower_by(SLIGHT_FALL) if self.change(measure).upper < 0]

    def _could_fall_by(self, measure: Measure, points: float) -> bool:
        """Whether the interval here reaches more than so far under what was expected."""
        assert self.expected is not None
        return getattr(self.found, measure).lower < self.expected[measure].estimate - points

    @property
    def doubtful(self) -> list[Measure]:
        """The measures that seem to miss their target, or to have fallen far, by what could matter."""
        return [
            measure for measure in self._lower_by(SERIOUS_FALL) if self._could_fall_by(measure, SLIGHT_FALL)
        ]

    @property
    def conclusion(self) -> Conclusion:
        """Contradicted if a measure has fallen. Replicated if neither seems to or could well have, and the
        result clearly moves the odds."""
        if self.fallen:
            return "contradicted"
        margins = {measure: SERIOUS_FALL * (1 if self.is_target(measure) else 2) for measure in MEASURES}
        is_vague = any(self._could_fall_by(measure, margin) for measure, margin in margins.items())
        tells = self.found.positive_ratio.lower > 1 or self.found.negative_ratio.upper < 1
        return "replicated" if tells and not is_vague and not self.doubtful else "too_few_events"

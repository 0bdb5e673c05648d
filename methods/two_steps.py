"""The method of two cutpoints, which make a low, a middle and a high group."""

import math
from typing import Literal

from cutlens.intake.study import Study
from cutlens.methods.base import Json, cutpoint_json
from cutlens.methods.threshold import Threshold, ThresholdSettings, not_corrected, shared_json
from cutlens.stats.inference import Notice
from cutlens.stats.threshold.fitted import ThresholdFit

Pattern = Literal["rising", "falling", "u_shape", "arch"]
_PATTERNS: dict[tuple[bool, bool], Pattern] = {
    (False, True): "rising",
    (True, False): "falling",
    (True, True): "u_shape",
    (False, False): "arch",
}


def pattern(fit: ThresholdFit) -> Pattern | None:
    """How the low and the high group lie against the middle; among the controls, if there are arms."""
    low, high = (term.estimate for term in fit.terms if term.role == "marker")
    return None if math.isnan(low + high) else _PATTERNS[low > 0, high > 0]


class TwoStep(Threshold):
    """Finds the best pair of cutpoints, and tests it against no effect, one cutpoint and smooth curves."""

    def uncorrected(self, analysis: ThresholdSettings, study: Study) -> Notice | None:
        """The warning that two cutoffs always take the marker as measured; None without an error."""
        if not study.sample.noisy:
            return None
        reason = "two cutoffs cannot be corrected for assay error"
        return not_corrected(
            reason, "A single step, a hinge and the automatic shape (auto) do allow for the error."
        )

    def to_json(self, study: Study, fit: ThresholdFit) -> Json:
        """The fit's keys of `Result.to_dict`, with its `cutpoints` low to high and their `pattern`."""
        rule = fit.rule(study.sample)
        cutpoints = [cutpoint_json(study, cutpoint, rule) for cutpoint in fit.cutpoints]
        return shared_json(fit) | {"cutpoints": cutpoints, "pattern": pattern(fit)}

"""The answer in plain words, with how far to trust it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cutlens.components import words
from cutlens.components.report.answers.base import Answer
from cutlens.components.report.answers.corrected import corrected_answer
from cutlens.components.report.answers.subgroup import subgroup_answer
from cutlens.components.report.answers.threshold import threshold_answer
from cutlens.intake.study import Study
from cutlens.results import Result
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.error.deconvolution import GreyZone
from cutlens.stats.threshold.model import ThresholdFit

# Warnings that belong in the answer itself, the gravest first.
_UNSTABLE = (
    "data_differ",
    "method_revised",
    "likely_missing_code",
    "treatment_not_randomised",
    "marker_outliers",
    "marker_skewed",
    "hazards_not_proportional",
    "augmented_drifts",
    "approximate_correction",
    "effect_on_other_side",
    "not_confirmed",
    "poor_fit",
    "few_events",
    "marker_not_linear",
    "low_reliability",
    "many_functions",
)


def answer(result: Result) -> Answer:
    study, fit = result.study, result.fit
    found = (
        threshold_answer(study, fit)
        if isinstance(fit, ThresholdFit)
        else corrected_answer(study, fit)
        if isinstance(fit, CorrectedFit)
        else subgroup_answer(study, fit)
    )
    caveats = tuple(notice.message for code in _UNSTABLE for notice in result.warnings if notice.code == code)
    return replace(found, caveats=caveats, tone="caution") if caveats else found


def grey_zone_sentence(study: Study, zones: Sequence[GreyZone]) -> str:
    def span(zone: GreyZone) -> str:
        lower = words.number(study.cut_in_units(zone.lower)) if math.isfinite(zone.lower) else "the lowest"
        return (
            f"{lower} to "
            f"{words.number(study.cut_in_units(zone.upper)) if math.isfinite(zone.upper) else 'the highest'}"
        )

    now, later = zones
    return (
        f"Readings from {span(now)} could truly be on either side of the cutoff. That zone holds "
        f"{now.share_inside:.0%} of the patients, and about {now.share_misclassified:.0%} of all patients "
        f"are put on the wrong side. One more reading would narrow it ({span(later)}) and cut "
        f"misclassification to {later.share_misclassified:.0%}."
    )

"""Sentences on the groups of any cutoff: their risks by a horizon, and what competing events change."""

import math
from collections.abc import Sequence

from cutlens.components import words
from cutlens.components.results.answer import join
from cutlens.intake.study import Study
from cutlens.stats.groups.competing import Comparison
from cutlens.stats.groups.horizon import AtHorizon
from cutlens.stats.groups.partition import Partition


def horizon_sentence(study: Study, summary: AtHorizon, sides: Sequence[str]) -> str:
    """A sentence on each side's risk by the horizon or, with arms, on each arm's on each side."""
    parts, thin = [], False
    for name, side in zip(sides, summary.sides, strict=True):
        groups = side.arms or [side.pooled]
        risks = [
            "unknown" if math.isnan(group.risk.estimate) else words.share(group.risk.estimate)
            for group in groups
        ]
        parts.append(f"{' against '.join(risks)} with {name}")
        thin |= any(group.is_thin for group in groups)
    arms = "" if study.sample.treatment is None else f", on {study.arms[0]} against {study.arms[1]},"
    opening = f"The risk{words.of_event(study)} by {words.time_point(study, summary.time)}{arms}"
    unsteady = "In some group few patients were followed that long, so its risk is unsteady." * thin
    # The ratios beside it may be adjusted, or corrected for error, and these risks are neither.
    crude = ["not adjusted"] * study.sample.is_adjusted + ["by the readings as measured"] * study.sample.noisy
    aside = f" ({', '.join(crude)})" if crude else ""
    return join(f"{opening} is {words.listed(parts)}{aside}.", unsteady)


def competing_sentence(study: Study, comparisons: Sequence[Comparison], sides: Sequence[str]) -> str:
    """A sentence to say that the ratios are of the cause-specific hazard.

    A warning follows where the share who ever have the event goes the other way.
    """
    sentence = (
        "Since other events compete, the cutoff and ratios are for the rate of the event among those still "
        "free of any (the cause-specific hazard)."
    )
    for comparison in comparisons:
        if comparison.disagrees:
            who = f"On {study.arms[1]}, with" if comparison.by_arm else "With"
            rate, count = ("higher", "fewer") if comparison.cause_specific.estimate > 0 else ("lower", "more")
            by_rate = words.effect_with_interval(study.scale, comparison.cause_specific)
            by_count = words.effect_with_interval(study.scale, comparison.fine_gray)
            return (
                f"{sentence} {who} {sides[comparison.side]} that rate looks {rate}, by a ratio of "
                f"{by_rate}, yet {count} patients ever have the event: "
                f"the Fine–Gray ratio is {by_count}."
            )
    return sentence


def counts_sentence(study: Study, rule: Partition) -> str:
    """A sentence on how many of each group had the event, which holds even where no ratio does."""
    sample, sides, parts = study.sample, rule.sides(study.sample), []
    arms = [""] if sample.treatment is None else [f" on {arm}" for arm in study.arms]
    for side, name in enumerate(words.side_names(study, rule)):
        for in_arm, arm in zip(sample.arms, arms, strict=True):
            rows = (sides == side) & in_arm
            events = f"{int(sample.event[rows].sum()):,} of " * (not study.is_continuous)
            parts.append(f"{events}{sample.seen_in(rows):,}{arm} with {name}")
    counted = "patients" if study.is_continuous else words.event_name(study) or "the event"
    return f"Counts of {counted}: {'; '.join(parts)}."

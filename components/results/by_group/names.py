"""What a breakdown's groups, effect and cutoffs are called."""

import math

from cutlens.components import words
from cutlens.components.results.sheet import named_term
from cutlens.intake.study import Study
from cutlens.methods.by_group import group_label
from cutlens.stats.by_group.breakdown import Group
from cutlens.stats.by_group.finder import Common
from cutlens.stats.inference import Term

UNJUDGED = {
    "too_small": "too small to judge",
    "one_arm": "has only one arm",
    "one_reading": "its readings hardly vary",
}
_LONGEST_LABEL = 26


def group_name(study: Study, group: Group) -> str:
    """A group as it stands in a sentence: its label, after the column's name if the labels are mere codes."""
    label = group_label(study, group)
    are_words = study.frame.by and any(sum(map(str.isalpha, own)) > 3 for own in study.frame.by.labels)
    return label if are_words else f"{study.settings.by} {label}"


def short_name(study: Study, group: Group) -> str:
    """The `group_name`, cut short for an axis or a legend."""
    name = group_name(study, group)
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def measure_name(study: Study, predictive: bool) -> str:
    """What the groups' effects are measured in, such as "hazard ratio"."""
    scale = study.scale
    if predictive and study.is_continuous:
        return f"change in the treatment's {scale.name}"
    return f"{scale.noun} of the treatment's {scale.name}s" if predictive else scale.name


def effect_subject(study: Study, common: Common) -> str:
    """What the effect is of, such as "psa > 20 against the rest" or "psa, per doubling"."""
    if common.split:
        return f"{words.sides_named(study, common.split, common.chosen)} against the rest"
    if common.label.per_marker is None:
        return f"{words.rule(study, common.cut)} against the rest"
    name = named_term(study, common.label)[0]
    return (
        name if math.isnan(common.cut) else f"{name} (the cutoff is {words.cut_with_unit(study, common.cut)})"
    )


def effect_size(study: Study, common: Common) -> float:
    """The rise in the marker that the effect is quoted for; 1 for one between groups."""
    return words.term_step(study, common.label).size


def effect_text(study: Study, group: Group, effect: Term | None, size: float = 1.0) -> str:
    """An `effect` in this group with its interval, or why there is none."""
    return (
        words.effect_with_interval(study.scale, effect, size) if effect else UNJUDGED.get(group.standing, "–")
    )


def own_cutoff(study: Study, group: Group) -> str:
    """A group's own cutoff with its interval, or why it has none."""
    own = group.own
    if own is None:
        return (
            "could not be sought" if group.problem else UNJUDGED.get(group.standing, "too small for its own")
        )
    if own.cutpoint is None:
        return own.remark
    is_turn = own.cutpoint.interval == "Fieller"
    value = (words.marker_value if is_turn else words.cut_text)(study, own.cutpoint.estimate)
    interval = words.cut_interval(study, own.cutpoint)
    return f"{value} ({interval})" if interval else value

"""A rule's groups among other patients: which cutoff each takes, and what it does there."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cutlens.errors import ChoiceNeededError, SettingsError
from cutlens.intake.study import Study
from cutlens.intake.values.categories import Levels
from cutlens.methods.base import Json
from cutlens.methods.by_group import group_json, ungrouped_notices
from cutlens.methods.locked_rule import LockedRule
from cutlens.stats.by_group import common
from cutlens.stats.by_group.breakdown import Group, groups_with_effects
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Notice, Test


@dataclass(frozen=True)
class RuleByGroup:
    """The effect of a rule's high side in each group, and the test of whether that differs."""

    groups: list[Group]
    effect_differs: Test


def _matched(rule: LockedRule, levels: Levels) -> dict[int, float]:
    """The rule's cutpoint for each of the levels that it knows, by code."""
    matched: dict[int, float] = {}
    for label, cutpoint in rule.group_cutpoints.items():
        with suppress(ChoiceNeededError):
            matched |= dict.fromkeys(levels.find([label], "by"), cutpoint)
    return matched


def applied(rule: LockedRule, study: Study) -> tuple[Study, Partition, list[Notice]]:
    """The `study` with the rule's cutoffs recorded, how they part it, and any warnings about its groups."""
    own = [value for value in rule.group_cutpoints.values() if math.isfinite(value)]
    study, levels = study.with_typed([*rule.cutpoints, *own], rule.inclusive), study.frame.by
    cuts, notices = tuple(map(study.typed_cut, rule.cutpoints)), list(ungrouped_notices(study))
    if rule.by is None:
        return study, Partition(cuts), notices
    known = ", ".join(f"“{label}”" for label in rule.group_cutpoints)
    if levels is None:
        raise SettingsError(
            f"The rule has a cutoff for each group of “{rule.by}”: {known}. Name that column here (by)."
        )
    matched, present = _matched(rule, levels), np.flatnonzero(levels.counts).tolist()
    strangers = ", ".join(f"“{levels.labels[code]}”" for code in present if code not in matched)
    if not matched.keys() & set(present):
        raise SettingsError(
            f"The rule has a cutoff for {known}, but “{levels.name}” holds {strangers or 'nothing'}. "
            "Code it in the same way, or name another column (by)."
        )
    if strangers or notices:
        who = " and ".join(filter(None, [strangers, f"patients who lack “{levels.name}”" * bool(notices)]))
        message = (
            f"The rule knows only {known}, so the common cutoff, {rule.cutpoints[0]:.12g}, is used for {who}."
        )
        notices = [Notice("groups_unmatched", message)]
    values = [matched.get(code, rule.cutpoints[0]) for code in range(len(levels.labels))]
    by_group = tuple(study.typed_cut(value) if math.isfinite(value) else value for value in values)
    return study, Partition(cuts, by_group=by_group), notices


def rule_by_group(study: Study, split: Partition, predictive: bool) -> RuleByGroup | None:
    """What the rule does in each group; None without groups. Of three sides, the outer two count as one."""
    if study.frame.by is None:
        return None
    sample, outer = (
        study.sample.as_measured,
        tuple(side != split.reference for side in range(len(split.levels))),
    )
    return RuleByGroup(*groups_with_effects(sample, common.of_sides(sample, split, outer, predictive)))


def rule_groups_json(study: Study, split: Partition, found: RuleByGroup | None) -> Json | None:
    """The `by` key of a validation."""
    if found is None:
        return None
    cuts = [split.by_group[group.code] if split.by_group else split.cuts[0] for group in found.groups]
    groups = [
        group_json(study, group) | {"cutpoint": study.cut_in_units(cut)}
        for group, cut in zip(found.groups, cuts, strict=True)
    ]
    return {"column": study.settings.by, "groups": groups, "effect_differs": found.effect_differs}

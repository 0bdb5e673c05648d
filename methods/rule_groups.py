"""A rule's groups among other patients: which cutoff each takes, and what it does there."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cutlens.errors import ChoiceNeededError, SettingsError
from cutlens.intake.study import Study
from cutlens.intake.values.categories import Levels
from cutlens.intake.values.names import is_a_centre
from cutlens.methods.base import Json
from cutlens.methods.by_group import group_json, ungrouped_notices
from cutlens.methods.locked_rule import LockedRule
from cutlens.stats.by_group import common
from cutlens.stats.by_group.breakdown import Group, groups_with_effects
from cutlens.stats.by_group.effects import Effects
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Notice


@dataclass(frozen=True)
class RuleByGroup:
    """The effect of a rule's high side in each group. `way` is the sign that the rule claims, or 0."""

    groups: list[Group]
    effects: Effects
    way: float

    @property
    def reversed_in(self) -> list[Group]:
        """The groups in which the effect clearly goes against the claim."""
        return [group for group in self.groups if group.code in self.effects.against(self.way)]

    @property
    def holds_within(self) -> bool:
        """Whether the claimed effect is shown when patients are compared within their groups."""
        within = self.effects.within
        return not self.way or (within.excludes_zero and within.estimate * self.way > 0)


def _is_initial(short: str, full: str) -> bool:
    return short.isalpha() and len(short) == 1 and full.casefold().startswith(short.casefold())


def _codes_of(label: str, levels: Levels) -> list[int]:
    """The level of this name or, as with F and Female, the only one that shares its initial."""
    with suppress(ChoiceNeededError):
        return levels.find([label], "by")
    alike = [
        code for code, own in enumerate(levels.labels) if _is_initial(label, own) or _is_initial(own, label)
    ]
    return alike if len(alike) == 1 else []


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
    codes = {label: _codes_of(label, levels) for label in rule.group_cutpoints}
    matched = {code: rule.group_cutpoints[label] for label, own in codes.items() for code in own}
    present = np.flatnonzero(levels.counts).tolist()
    strangers = ", ".join(f"“{levels.labels[code]}”" for code in present if code not in matched)
    # Another study has other centres. But in any other column, a stranger is likely a known group renamed.
    is_renamed = strangers and not all(codes.values()) and not is_a_centre(rule.by)
    if is_renamed or not matched.keys() & set(present):
        raise SettingsError(
            f"The rule has a cutoff for {known}, but “{levels.name}” holds {levels.described()}. "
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


def rule_by_group(rule: LockedRule, study: Study, split: Partition) -> RuleByGroup | None:
    """What the rule does in each group; None without groups. Of three sides, the outer two count as one."""
    if study.frame.by is None:
        return None
    sample, stored = study.sample.as_measured, rule.contents
    outer = tuple(side != split.reference for side in range(len(split.levels)))
    groups, effects = groups_with_effects(sample, common.of_sides(sample, split, outer, stored.predictive))
    # A difference in absolute benefit says nothing of the ratios' sign.
    has_sign = len(stored.effects) == 1 and not (stored.absolute and stored.predictive)
    return RuleByGroup(groups, effects, float(np.sign(stored.effects[0].estimate)) * has_sign)


def rule_groups_json(study: Study, split: Partition, found: RuleByGroup | None) -> Json | None:
    """The `by` key of a validation."""
    if found is None:
        return None
    cuts = [split.by_group[group.code] if split.by_group else split.cuts[0] for group in found.groups]
    groups = [
        group_json(study, group) | {"cutpoint": study.cut_in_units(cut)}
        for group, cut in zip(found.groups, cuts, strict=True)
    ]
    return {"column": study.settings.by, "groups": groups, "effect_differs": found.effects.differs}

"""A finding broken down by group: the common effect in each, and whether each needs a cutoff of its own."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cutlens.errors import CutlensError
from cutlens.stats.by_group.effects import TOO_FEW_GROUPS, Effects, curves_differ, group_effects
from cutlens.stats.by_group.finder import DRAWN_QUANTILES, Common, Compared, Finder, Inquiry, Own, drawn
from cutlens.stats.by_group.places import SAME_CUTOFF
from cutlens.stats.by_group.samples import subsample
from cutlens.stats.calibration import (
    GROUP_EVENTS_PER_TERM,
    GROUP_LEAST_EVENTS,
    GROUP_LEAST_EVENTS_TO_SEARCH,
    SHARP_STEP_CRITICAL,
)
from cutlens.stats.execution.resampling import Resampling, no_progress
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Curve, Term, Test, untested
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.threshold.fitted import HonestEffect

# What a group can bear: nothing, for one of three reasons; the common effect; or a search too.
Standing = Literal["too_small", "one_arm", "one_reading", "effect_only", "full"]
_LEAST_TO_LEAVE_OUT = 3  # groups


@dataclass(frozen=True)
class Group:
    """One group's patients, and what was found in them. `problem` says why its own analysis failed."""

    code: int
    sample: Sample
    standing: Standing
    effect: Term | None = None  # of what is common to all
    own: Own | None = None
    problem: str = ""
    curve: Curve | None = None
    others_cut: float = math.nan  # found without this group
    others_effect: Term | None = None  # of that cut, in this group

    @property
    def is_judged(self) -> bool:
        """Whether the group is large enough for an effect to be estimated in it."""
        return self.standing in ("effect_only", "full")


@dataclass(frozen=True)
class Breakdown:
    """The groups that have any patients, and the tests between them."""

    common: Common
    finder: Finder | None  # of the groups' own cutoffs; None if no shape gives them any
    groups: list[Group]
    effects: Effects
    curves_differ: Test
    compared: Compared
    has_left_out: bool  # whether the cutoff was found again without each group
    rule: Partition | None = None  # with a cut for each group, if their cutoffs differ and can be locked
    honest: tuple[HonestEffect, ...] = ()  # the mean of the groups' own, for that rule

    @property
    def owns(self) -> list[Own]:
        """The analyses of the groups that could have one."""
        return [group.own for group in self.groups if group.own]

    @property
    def effect_differs(self) -> Test:
        """The test of whether the common effect is the same in every group."""
        return self.effects.differs

    @property
    def reversed_in(self) -> list[Group]:
        """The groups in which the common effect clearly points the other way than it does overall."""
        codes = self.effects.against(self.effects.overall.estimate)
        return [group for group in self.groups if group.code in codes]

    @property
    def common_serves(self) -> bool:
        """Whether there is a common cutoff, and nothing in the groups speaks against it."""
        is_doubted = self.compared.test.rejects or self.reversed_in or self.effects.are_confounded
        return not (math.isnan(self.common.cut) or is_doubted)

    @property
    def cutoffs_differ(self) -> bool:
        """Whether the test shows it, and enough of the groups have a cutoff to speak of."""
        shown = sum(own.is_shown for own in self.owns)
        return self.finder is not None and self.compared.test.rejects and shown >= self.finder.least_shown

    @property
    def better_common(self) -> float | None:
        """The one cut that fits best within the groups, if it clearly beats the one that ignores them."""
        places, cut = self.compared.places, self.common.cut
        if places is None or self.cutoffs_differ or math.isnan(cut):
            return None
        return places.common if places.deficit(cut) > SHARP_STEP_CRITICAL else None


def standing_of(sample: Sample) -> Standing:
    """How much this group's sample can bear."""
    events, arms = sample.outcome.limiting_events, sample.arms
    if events < GROUP_LEAST_EVENTS:
        return "too_small"
    if not all(arm.any() for arm in arms):
        return "one_arm"
    if not np.ptp(np.quantile(sample.marker, DRAWN_QUANTILES)):
        return "one_reading"
    terms = len(sample.adjusters) - sample.outcome.intercepts + len(arms)
    return (
        "full"
        if events >= max(GROUP_LEAST_EVENTS_TO_SEARCH, GROUP_EVENTS_PER_TERM * terms)
        else "effect_only"
    )


def groups_with_effects(sample: Sample, common: Common) -> tuple[list[Group], Effects]:
    """Each group with the `common` effect in it, and those effects compared."""
    assert sample.group is not None
    codes = np.unique(sample.group[sample.group >= 0]).tolist()
    samples = [subsample(sample, sample.group == code) for code in codes]
    groups = [Group(code, own, standing_of(own)) for code, own in zip(codes, samples, strict=True)]
    judged = [group.code for group in groups if group.is_judged]
    effects = group_effects(sample, judged, common.basis, common.label, common.predictive)
    return [replace(group, effect=effects.each.get(group.code)) for group in groups], effects


def _analysed(group: Group, finder: Finder | None, predictive: bool, resampling: Resampling) -> Group:
    if group.standing != "full":
        return group
    if finder is None:
        return replace(group, curve=drawn(SmoothFit(group.sample), predictive))
    try:
        own = finder.own(group.sample, resampling)
    except CutlensError as refusal:
        return replace(group, problem=str(refusal))
    return replace(group, own=own, curve=finder.curve(own, predictive))


def _tried_elsewhere(sample: Sample, groups: list[Group], finder: Finder, common: Common) -> list[Group]:
    """The groups, each with the effect in it of the cutoff that the other patients give."""
    cuts = np.full(groups[-1].code + 1, np.nan)
    for group in groups:
        with suppress(CutlensError):  # and the table then says that none was found
            if group.is_judged:
                cuts[group.code] = finder.locate(subsample(sample, np.asarray(sample.group) != group.code))
    codes = np.flatnonzero(~np.isnan(cuts)).tolist()
    effects = group_effects(
        sample,
        codes,
        lambda own: finder.sides_at(own.marker, cuts[own.group]),
        common.label,
        common.predictive,
    ).each
    return [
        replace(one, others_cut=float(cuts[one.code]), others_effect=effects.get(one.code)) for one in groups
    ]


def _mean_honest(owns: Sequence[Own], finder: Finder, resampling: Resampling) -> tuple[HonestEffect, ...]:
    """The groups' effects with and without optimism, averaged by events; empty if any lacks them."""
    each = [finder.honest(own, resampling) for own in owns]
    if not all(each):
        return ()
    sizes = [[(effect.apparent, effect.corrected) for effect in effects] for effects in each]
    means = np.average(sizes, axis=0, weights=[own.sample.outcome.limiting_events for own in owns]).tolist()
    return tuple(
        HonestEffect(effect.label, apparent, corrected, math.nan)
        for effect, (apparent, corrected) in zip(each[0], means, strict=True)
    )


def _with_rule(found: Breakdown, finder: Finder, resampling: Resampling) -> Breakdown:
    """The breakdown with a rule of the groups' own cuts, if they agree in their direction. A group without
    one keeps the common cut."""
    places = found.compared.places
    common = places.common if places and math.isnan(found.common.cut) else found.common.cut
    cutting = [group for group in found.groups if group.own and not math.isnan(group.own.cut)]
    owns = [group.own for group in cutting if group.own]
    if math.isnan(common) or not owns or not finder.agree(found.owns, found.common.predictive):
        return found
    cuts = np.full(found.groups[-1].code + 1, common)
    cuts[[group.code for group in cutting]] = [own.cut for own in owns]
    rule = Partition((common,), by_group=tuple(cuts.tolist()))
    return replace(found, rule=rule, honest=_mean_honest(owns, finder, resampling))


def break_down(sample: Sample, inquiry: Inquiry, resampling: Resampling) -> Breakdown:
    """Ask the `inquiry` of each `Sample.group`, with the marker as measured."""
    sample, common, finder = sample.as_measured, inquiry.common, inquiry.finder
    groups, effects = groups_with_effects(sample, common)
    full, quiet = (
        [group for group in groups if group.standing == "full"],
        replace(resampling, progress=no_progress),
    )
    if inquiry.choose:
        finder = inquiry.choose([group.sample for group in full], quiet) or finder
    for k, group in enumerate(groups):
        resampling.progress("Analysing each group", k / len(groups))
        groups[k] = _analysed(group, finder, common.predictive, quiet)
    analysed = {group.code: group.own for group in groups if group.own}
    compared = Compared(untested(SAME_CUTOFF, TOO_FEW_GROUPS if finder else "there is no cutoff"))
    if finder and len(analysed) > 1:
        together = subsample(sample, np.isin(np.asarray(sample.group), list(analysed)))
        compared = finder.compare(together, list(analysed.values()), quiet)
    leaves_out = inquiry.may_lock and len(groups) >= _LEAST_TO_LEAVE_OUT and not math.isnan(common.cut)
    if leaves_out and inquiry.finder:
        groups = _tried_elsewhere(sample, groups, inquiry.finder, common)
    fewest = min((group.sample.outcome.limiting_events for group in full), default=0)
    curves = curves_differ(sample, [group.code for group in full], fewest, common.predictive)
    found = Breakdown(common, finder, groups, effects, curves, compared, leaves_out)
    return _with_rule(found, finder, quiet) if finder and found.cutoffs_differ and inquiry.may_lock else found

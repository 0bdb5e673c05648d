"""Any method's finding broken down by a column of categories: its warnings, and its JSON."""

import math
from collections.abc import Iterator

import numpy as np

from cutlens.errors import DataError, counted
from cutlens.intake.study import Study
from cutlens.methods.base import F, Json, Method, S, cutpoint_json
from cutlens.stats.by_group.breakdown import Breakdown, Group, break_down
from cutlens.stats.by_group.level_finders import DecisionFinder
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import NO_ESTIMATE, Notice, Term


def group_label(study: Study, group: Group) -> str:
    """The group's value in the column `by`."""
    assert study.frame.by is not None
    return study.frame.by.labels[group.code]


def find_breakdown(
    method: Method, analysis: S, study: Study, fit: F, resampling: Resampling
) -> Breakdown | None:
    """The finding in each group; None unless the analysis names a column `by`."""
    levels = study.frame.by
    if levels is None:
        return None
    if np.count_nonzero(levels.counts) < 2:
        raise DataError(
            f"The patients analysed have only one value of “{levels.name}”, so there are no groups to "
            "compare. Choose another column (by)."
        )
    return break_down(study.sample, method.inquiry(analysis, study, fit), resampling)


def ungrouped_notices(study: Study) -> Iterator[Notice]:
    """Yield a warning if some of the patients are in no group."""
    levels = study.frame.by
    if levels is not None and (count := study.sample.seen_in(levels.codes < 0)):
        message = f"“{levels.name}” is not known for {counted(count, 'patient')}, who count in no group."
        yield Notice("group_unknown", message)


def breakdown_notices(study: Study, found: Breakdown | None) -> Iterator[Notice]:
    """Yield the warnings about the groups, and about a common cutoff that they confound."""
    if found is None:
        return
    yield from ungrouped_notices(study)
    column = study.settings.by
    for group in found.groups:
        where = f"“{column}” is “{group_label(study, group)}”"
        if group.problem:
            yield Notice("group_failed", f"Where {where}, no cutoff could be sought. {group.problem}")
        for notice in getattr(group.own and group.own.fit, "notices", ()):
            if notice.code == "resamples_failed":
                yield Notice(notice.code, f"Where {where}, {notice.message}")
    yield from _confounding_notices(study, found)
    if study.settings.prevalence is not None and isinstance(found.finder, DecisionFinder):
        message = (
            f"The groups' risks hold only if cases and controls were sampled at the same rates in every "
            f"group of “{column}”, and not matched on it. Otherwise their cutoffs mean nothing."
        )
        yield Notice("groups_sampled", message)


def _confounding_notices(study: Study, found: Breakdown) -> Iterator[Notice]:
    column, better = study.settings.by, found.better_common
    opening = f"When patients are compared within each group of “{column}”,"
    if found.effects.are_confounded:
        fate = "is reversed" if found.effects.within.excludes_zero else "is no longer shown"
        message = (
            f"{opening} the marker's effect {fate}. It may only stand in for “{column}”: adjust for that."
        )
        yield Notice("groups_confound", message)
    elif better is not None and column not in (*study.settings.covariates, *study.settings.strata):
        cutoffs = (
            f"{study.stated(better):.12g} fits clearly better than {study.stated(found.common.cut):.12g}"
        )
        yield Notice(
            "groups_confound", f"{opening} a cutoff of {cutoffs}. Adjust for “{column}” as a covariate."
        )


def effect_json(effect: Term | None) -> Json:
    """An effect's estimate and limits, which are None for a group that is not judged."""
    return vars(effect.limits if effect else NO_ESTIMATE)


def group_json(study: Study, group: Group) -> Json:
    """A group's counts, and the common effect in it."""
    counts = {"n": group.sample.patients, "n_events": None if study.is_continuous else group.sample.events}
    return {
        "label": group_label(study, group),
        **counts,
        "standing": group.standing,
        **effect_json(group.effect),
    }


def _own_json(study: Study, group: Group) -> Json:
    own = group.own
    if own is None or own.cutpoint is None:
        return {"cutpoint": None, "matters": own and own.is_shown}
    keys = cutpoint_json(study, own.cutpoint, Partition((own.cutpoint.estimate,)), own.sample)
    return {"cutpoint": keys, "matters": own.is_shown}


def breakdown_json(study: Study, found: Breakdown) -> Json:
    """The `by` key. Effects are on the scale of the `terms`."""
    keys: Json = {
        "column": study.settings.by,
        "effect": "interaction" if found.common.predictive else "marker",
        "common_cutpoint": study.cut_in_units(found.common.cut),
        "groups": [group_json(study, group) | _own_json(study, group) for group in found.groups],
        "effect_differs": found.effect_differs,
        "within_groups": effect_json(found.effects.within),
        "curves_differ": found.curves_differ,
        "cutoffs_differ": found.cutoffs_differ,
        "cutoffs_test": found.compared.test,
        "left_out": None,
    }
    if found.has_left_out:
        keys["left_out"] = [
            {"label": group_label(study, group), "n": group.sample.patients}
            | {"cutpoint": None if math.isnan(group.others_cut) else study.cut_in_units(group.others_cut)}
            | effect_json(group.others_effect)
            for group in found.groups
        ]
    return keys

"""Sentences on whether a finding holds in each group, and whether one cutoff serves them all."""

import math

from cutlens.components import words
from cutlens.components.results.answer import Row, direction, join
from cutlens.components.results.by_group.names import (
    effect_size,
    effect_subject,
    group_name,
    measure_name,
    own_cutoff,
)
from cutlens.components.results.citations import Sentence
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.intake.values.names import is_a_centre
from cutlens.stats.by_group.breakdown import Breakdown, Group
from cutlens.stats.calibration import LEVEL, PLAIN_P

_MOST_LISTED = 4


def _too_small(study: Study, groups: list[Group]) -> str:
    if not groups:
        return ""
    names = [group_name(study, group) for group in groups]
    return (
        f"Not judged: {words.listed(names) if len(names) <= _MOST_LISTED else counted(len(names), 'group')}."
    )


def _effects(study: Study, found: Breakdown) -> str:
    """Each group's effect or, of many, the lowest and the highest."""
    size, common = effect_size(study, found.common), found.common
    effects = [(group.effect.estimate, group) for group in found.groups if group.effect]
    effects = [pair for pair in effects if not math.isnan(pair[0])]
    if not effects:
        return ""
    is_many = len(effects) > _MOST_LISTED
    if is_many:
        effects = [pick(effects, key=lambda pair: pair[0]) for pick in (min, max)]
    each = [
        f"{words.effect(study.scale, size * effect)} in {group_name(study, group)}"
        for effect, group in effects
    ]
    listed = f"runs from {each[0]} to {each[1]}" if is_many else f"is {words.listed(each)}"
    return f"For {effect_subject(study, common)}, the {measure_name(study, common.predictive)} {listed}."


def _may_be_one_curve(found: Breakdown) -> bool:
    """Whether a cutoff's effect may differ only because the groups' readings do."""
    return found.effect_differs.rejects and found.curves_differ.p > LEVEL and not found.cutoffs_differ


def _of_the_curves(found: Breakdown) -> str:
    """A sentence on the groups' whole curves, if they qualify what the one effect says."""
    test = found.curves_differ
    if found.finder and _may_be_one_curve(found):
        return f"Their curves may still be the same ({words.p_phrase(test.p)}), with other readings on them."
    if found.finder and test.p <= PLAIN_P and not found.cutoffs_differ:
        return f"Their whole curves differ ({words.p_phrase(test.p)})."
    return ""


def effect_row(study: Study, found: Breakdown) -> Row:
    """The row on whether the common effect differs between the groups."""
    question, test = f"Same effect by {study.settings.by}?", found.effect_differs
    small = _too_small(study, [group for group in found.groups if not group.is_judged])
    if math.isnan(test.p):
        return Row(
            question,
            "Cannot tell",
            join(f"{words.sentence_case(test.method)}.", _effects(study, found), small),
        )
    word = "No, it differs" if test.rejects else "No clear difference"
    tested = f"{words.p_phrase(test.p)}."
    return Row(question, word, join(tested, _effects(study, found), _of_the_curves(found), small))


def _own_cutoffs(study: Study, found: Breakdown) -> str:
    groups = [group for group in found.groups if group.own]
    if len(groups) > _MOST_LISTED:
        return "The table gives each group's."
    each = [
        f"{own_cutoff(study, group)} in {group_name(study, group)}"
        + ", where the marker does not clearly matter"
        * bool(group.own and group.own.cutpoint and not group.own.is_shown)
        for group in groups
    ]
    return f"{words.sentence_case(words.listed(each))}."


def _advice(study: Study, found: Breakdown) -> str:
    """What to do if the cutoffs are not shown to differ."""
    if math.isnan(found.common.cut):
        return ""
    return f"If a cutoff is used, keep the common one, {words.cut_with_unit(study, found.common.cut)}."


def cutoffs_rows(study: Study, found: Breakdown) -> list[Row]:
    """The row on whether the groups' own cutoffs differ or, if they have none, their curves."""
    if found.finder is None:
        test = found.curves_differ
        word = "No, it differs" if test.rejects else "No clear difference"
        text = f"{words.p_phrase(test.p)}. No cutoff is shown, in all the patients or in most of the groups."
        return [] if math.isnan(test.p) else [Row("The same curve in each?", word, text)]
    question, test = f"One {found.finder.noun} for all?", found.compared.test
    small = _too_small(study, [group for group in found.groups if not group.own])
    tested = f"{words.p_phrase(test.p)}, allowing for the searches."
    if found.cutoffs_differ:
        kept = "The rule keeps the common one." * (found.rule is None and not math.isnan(found.common.cut))
        return [Row(question, "No, they differ", join(tested, _own_cutoffs(study, found), small, kept))]
    if math.isnan(test.p):
        return [
            Row(question, "Cannot tell", join(f"{words.sentence_case(test.method)}.", _advice(study, found)))
        ]
    if test.rejects:
        tested = f"The marker clearly has a {found.finder.noun} in too few of the groups to compare them."
    return [Row(question, "No clear difference", join(tested, _advice(study, found), small))]


def is_by_centre(study: Study) -> bool:
    """Whether the groups are centres, going by the column's name."""
    return is_a_centre(study.settings.by or "")


def elsewhere_rows(study: Study, found: Breakdown) -> list[Row]:
    """For three or more centres, the row on how the others' cutoff does in each."""
    effects = [group.others_effect for group in found.groups if group.others_effect]
    effects = [effect for effect in effects if not math.isnan(effect.estimate)]
    if not effects or not is_by_centre(study):
        return []
    up, down = (sum(effect.estimate * sign > 0 for effect in effects) for sign in (1, -1))
    way = 1 if up >= down else -1
    clear, against = (sum(direction(effect) == sign for effect in effects) for sign in (way, -way))
    cuts = [group.others_cut for group in found.groups if group.others_effect]
    ends = dict.fromkeys(words.cut_text(study, end) for end in (min(cuts), max(cuts)))
    text = join(
        f"Found without each centre, the cutoff is {' to '.join(ends)}. In the centre left out, the effect "
        f"is clearly that way in {clear}.",
        f"It is clearly the other way in {against}." * bool(against),
    )
    return [Row("Does it travel between centres?", f"One way in {max(up, down)} of {len(effects)}", text)]


def breakdown_headline(study: Study, found: Breakdown) -> str:
    """What the groups show, in one sentence."""
    column = study.settings.by
    if found.finder and found.cutoffs_differ:
        return f"The {found.finder.noun} of {study.marker_label} differs by {column}."
    if found.effect_differs.rejects:
        subject = study.marker_label if math.isnan(found.common.cut) else "the common cutoff"
        return f"The effect of {subject} differs by {column}."
    if math.isnan(found.effect_differs.p):
        return f"The groups by {column} cannot be compared: {found.effect_differs.method}."
    if found.curves_differ.rejects:
        return f"The curve of {study.marker_label} may differ by {column}, but no one effect clearly does."
    return f"These data show no clear difference by {column}."


def breakdown_row(study: Study, found: Breakdown) -> Row:
    """The one row that any answer gains: that on the cutoffs if they differ, and else that on the effect."""
    effect, cutoffs = effect_row(study, found), next(iter(cutoffs_rows(study, found)), None)
    if cutoffs and found.finder and found.cutoffs_differ:
        return Row(f"Same {found.finder.noun} by {study.settings.by}?", cutoffs.word, cutoffs.text)
    if cutoffs is None or found.finder is None:
        return effect
    unshown = f"The groups' own {found.finder.noun}s are not shown to differ."
    return Row(effect.question, effect.word, join(effect.text, unshown, _advice(study, found)))


def breakdown_methods(study: Study, found: Breakdown) -> list[Sentence]:
    """Sentences for the methods paragraph."""
    parts: list[Sentence] = [
        f"The effect was estimated in each group of {study.settings.by}, in one model with a baseline for "
        "each and any covariates in common, and its equality was tested by a score test."
    ]
    if found.finder and not math.isnan(found.compared.test.p):
        parts.append(
            f"The {found.finder.noun} was sought again in each group, and its equality was tested "
            f"({found.compared.test.method})."
        )
    if found.has_left_out:
        parts.append("It was also found without each group in turn, and tried in that group.")
    return parts

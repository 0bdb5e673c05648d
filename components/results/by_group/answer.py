"""Sentences on whether a finding holds in each group, and whether one cutoff serves them all."""

import math
from dataclasses import dataclass, replace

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
from cutlens.stats.inference import Test

_MOST_LISTED = 4


def _word(test: Test) -> str:
    if math.isnan(test.p):
        return "Cannot tell"
    return "Yes" if test.rejects else "Not clearly"


def _tested(test: Test, allowing: str = "") -> str:
    return f"{words.sentence_case(test.method) if math.isnan(test.p) else words.p_phrase(test.p) + allowing}."


def _has_effect(group: Group) -> bool:
    return group.effect is not None and not math.isnan(group.effect.estimate)


@dataclass(frozen=True)
class GroupsAnswer:
    """What is said of a breakdown. `purpose` is what the cutoff is for, such as " for a risk of 30%", and
    `is_offered` whether the answer for all the patients offers one."""

    study: Study
    found: Breakdown
    purpose: str = ""
    is_offered: bool = True

    def _names(self, groups: list[Group]) -> str:
        names = [group_name(self.study, group) for group in groups]
        return words.listed(names) if len(names) <= _MOST_LISTED else counted(len(names), "group")

    def _unjudged(self, groups: list[Group]) -> str:
        return f"Not judged: {self._names(groups)}." if groups else ""

    def _effects(self) -> str:
        """Each group's effect or, of many, the lowest and the highest."""
        study, common = self.study, self.found.common
        effects = [(one.effect.estimate, one) for one in self.found.groups if one.effect and _has_effect(one)]
        if not effects:
            return ""
        is_many, size = len(effects) > _MOST_LISTED, effect_size(study, common)
        if is_many:
            effects = [pick(effects, key=lambda pair: pair[0]) for pick in (min, max)]
        each = [
            f"{words.effect(study.scale, size * effect)} in {group_name(study, one)}"
            for effect, one in effects
        ]
        listed = f"runs from {each[0]} to {each[1]}" if is_many else f"is {words.listed(each)}"
        return f"For {effect_subject(study, common)}, the {measure_name(study, common.predictive)} {listed}."

    def _qualifier(self) -> str:
        """What else must be known to read the groups' effects rightly."""
        found, curves = self.found, self.found.curves_differ
        if found.reversed_in:
            return f"In {self._names(found.reversed_in)} it clearly points the other way."
        if found.cutoffs_differ:
            return "That may be only because one cutoff does not suit them all." * (
                found.effect_differs.rejects and not math.isnan(found.common.cut)
            )
        if found.effect_differs.rejects and curves.p > LEVEL:
            return f"Their curves do not clearly differ ({words.p_phrase(curves.p)}); their readings may."
        return (
            f"Their whole curves differ ({words.p_phrase(curves.p)})."
            if found.finder and curves.p <= PLAIN_P
            else ""
        )

    def effect_row(self) -> Row:
        """The row on whether the common effect differs between the groups."""
        test, unjudged = self.found.effect_differs, [one for one in self.found.groups if not _has_effect(one)]
        text = join(_tested(test), self._effects(), self._qualifier(), self._unjudged(unjudged))
        return Row(f"Does its effect differ by {self.study.settings.by}?", _word(test), text)

    def _own_cutoffs(self) -> str:
        groups = [group for group in self.found.groups if group.own]
        if len(groups) > _MOST_LISTED:
            return "The table gives each group's."
        each = [
            f"in {group_name(self.study, group)}, {own_cutoff(self.study, group)}"
            + ", with no clear effect" * bool(group.own and group.own.cutpoint and not group.own.is_shown)
            for group in groups
        ]
        return f"{words.sentence_case('; '.join(each))}."

    def _advice(self) -> str:
        found = self.found
        if found.rule:
            return "The rule holds each group's own; the other figures are of all the patients together."
        if found.cutoffs_differ:
            return "They are not locked as a rule." * (not math.isnan(found.common.cut))
        if found.common_serves and self.is_offered:
            cutoff = words.cut_with_unit(self.study, found.common.cut)
            return f"If a cutoff is used, keep the common one, {cutoff}."
        return "The common cutoff does not serve them all." * (
            self.is_offered and not math.isnan(found.common.cut)
        )

    def cutoffs_rows(self) -> list[Row]:
        """The row on whether the groups' own cutoffs differ or, if they have none, their curves."""
        found, test = self.found, self.found.compared.test
        if found.finder is None:
            curves = found.curves_differ
            is_said = math.isnan(curves.p) or (found.effect_differs.rejects and not curves.rejects)
            return (
                []
                if is_said
                else [
                    Row("Does its curve differ?", _word(curves), join(_tested(curves), "No cutoff is shown."))
                ]
            )
        # Only a threshold is searched for. A turn or a crossing is read off a curve, and tested by formula.
        allowing = ", allowing for the searches" if found.compared.places else ", allowing for chance in each"
        word, tested = _word(test), _tested(test, allowing)
        if test.rejects and not found.cutoffs_differ:
            word = "Too few have one"
        unjudged = self._unjudged([group for group in found.groups if not group.own]) * (
            not math.isnan(test.p)
        )
        text = join(tested, self._own_cutoffs() if test.rejects else "", self._advice(), unjudged)
        return [Row(f"Does the {found.finder.noun} differ?", word, text)]

    def elsewhere_rows(self) -> list[Row]:
        """For three or more centres, the row on how the others' cutoff does in each."""
        study, way = self.study, 1 if self.found.effects.overall.estimate > 0 else -1
        tried = [(one.others_cut, one.others_effect) for one in self.found.groups if one.others_effect]
        tried = [(cut, effect) for cut, effect in tried if not math.isnan(effect.estimate)]
        if not tried or not is_a_centre(study.settings.by or ""):
            return []
        cuts, effects = zip(*tried, strict=True)
        alike = sum(effect.estimate * way > 0 for effect in effects)
        clear, against = (sum(direction(effect) == sign for effect in effects) for sign in (way, -way))
        ends = dict.fromkeys(words.cut_text(study, end) for end in (min(cuts), max(cuts)))
        text = join(
            f"Found without each centre, the cutoff is {' to '.join(ends)}. Tried in that centre, its "
            f"effect points as it does overall in {alike}, and significantly so in {clear}.",
            f"It is clearly reversed in {against}." * bool(against),
            self._unjudged([one for one in self.found.groups if one.others_effect not in effects]),
        )
        return [Row("Does it hold in a centre left out?", f"In {alike} of {len(effects)}", text)]

    def warning(self) -> str:
        """A sentence that qualifies any headline about all the patients; empty if the groups bear it out."""
        found, column = self.found, self.study.settings.by
        if found.effects.are_confounded:
            return f"Within each group of {column}, the effect is not borne out."
        if found.reversed_in:
            return f"The effect is reversed in {self._names(found.reversed_in)}."
        if found.finder and found.cutoffs_differ:
            return f"The {found.finder.noun}{self.purpose} differs by {column}."
        is_unserved = found.compared.test.rejects and not math.isnan(found.common.cut)
        return f"One cutoff{self.purpose} does not suit every group of {column}." * is_unserved

    def headline(self) -> str:
        """What the groups show, in one sentence."""
        found, column = self.found, self.study.settings.by
        if warning := self.warning():
            return warning
        if found.effect_differs.rejects:
            subject = self.study.marker_label if math.isnan(found.common.cut) else "the common cutoff"
            return f"The effect of {subject} differs by {column}."
        if math.isnan(found.effect_differs.p):
            return f"The groups by {column} cannot be compared: {found.effect_differs.method}."
        if found.curves_differ.rejects:
            return f"The curve may differ by {column}, but no one effect clearly does."
        judged, count = sum(map(_has_effect, found.groups)), len(found.groups)
        among = f", in the {judged} of {count} groups that can be judged" * (judged < count)
        return f"These data show no clear difference by {column}{among}."

    def results(self) -> str:
        """A paragraph for the Results of a paper, on the groups' effects and their own cutoffs."""
        found, noun = self.found, self.found.finder.noun if self.found.finder else "curve"
        effects = f"The test of a difference in the effect: {self.effect_row().text}"
        cutoffs = [f"The test of a difference in the {noun}: {row.text}" for row in self.cutoffs_rows()]
        elsewhere = [
            f"{len(found.groups)} centres were compared. {row.text}" for row in self.elsewhere_rows()
        ]
        return join(self.headline(), effects, *cutoffs, *elsewhere)

    def row(self) -> Row:
        """The one row that any answer gains: that on the cutoffs if they differ, or else on the effect."""
        found, effect = self.found, self.effect_row()
        if found.finder is None:
            return effect
        if found.compared.test.rejects:
            question = f"Does the {found.finder.noun} differ by {self.study.settings.by}?"
            return replace(self.cutoffs_rows()[0], question=question)
        unshown = f"The groups' own {found.finder.noun}s are not shown to differ."
        return replace(effect, text=join(effect.text, unshown, self._advice()))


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

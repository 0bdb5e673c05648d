"""Tables of the subgroup test."""

import math
from functools import partial

from cutlens.components import words
from cutlens.components.results.arms import arm_words
from cutlens.components.results.sheet import ORDINARY, Sheet
from cutlens.intake.study import Study
from cutlens.methods.subgroup_test import link_scale
from cutlens.stats.subgroup.fit import SubgroupFit


def _versions(fit: SubgroupFit) -> list[SubgroupFit]:
    return [fit, fit.ordinary] if fit.ordinary else [fit]


def _effect_header(fit: SubgroupFit) -> list[str]:
    effect = words.sentence_case(link_scale(fit).name)
    return [f"{effect} (95% interval)", *[ORDINARY] * bool(fit.ordinary)]


def candidates_table(study: Study, fit: SubgroupFit) -> Sheet:
    """A table of the subgroup and the treatment's effect at each candidate of the joint test."""
    rows, effect = [], partial(words.effect_with_interval, link_scale(fit))
    for k, candidate in enumerate(fit.candidates):
        subgroup = words.rule(study, candidate.cut, fit.model.direction == "above")
        effects = [effect(version.candidates[k].effect) for version in _versions(fit)]
        used = f"No: {candidate.dropped}" if candidate.dropped else "Yes"
        rows.append([subgroup, f"{candidate.patients:,}", f"{candidate.responders:,}", *effects, used])
    counts = ["Patients", f"With {words.event(study)}"]
    return Sheet("The candidates", ["Subgroup", *counts, *_effect_header(fit), "In the joint test"], rows)


def _located(study: Study, fit: SubgroupFit) -> str:
    interval = words.cut_interval(study, fit.cutpoint) or "no interval"
    return f"{words.cut_text(study, fit.cutpoint.estimate)} ({interval})"


def sides_table(study: Study, fit: SubgroupFit) -> Sheet:
    """A table of the treatment's effect in the whole trial, and on each side of the split."""
    versions, effect = _versions(fit), partial(words.effect_with_interval, link_scale(fit))
    rows = [["All patients", *(effect(version.overall) for version in versions)]]
    for k, high in enumerate((True, False)):
        rows.append([words.rule(study, fit.split, high), *(effect(version.sides[k]) for version in versions)])
    rows.append(["The model's cutoff", *(_located(study, version) for version in versions)])
    note = "Each side's interval takes the cutoff as known."
    if fit.ordinary:
        note += f" Ignoring the error, the sides are split at {words.cut_text(study, fit.ordinary.split)}."
    return Sheet(
        f"The {arm_words(study).effect} on each side", ["Patients", *_effect_header(fit)], rows, note
    )


def estimates_table(study: Study, fit: SubgroupFit) -> Sheet:
    """A table of the searched cutoff, beside the two estimates of Ma & Yin's paper."""
    versions = _versions(fit)

    def shown(cut: float) -> str:
        return "not estimable" if math.isnan(cut) else words.cut_text(study, cut)

    rows = [
        ["Likelihood (the model's cutoff)", *(_located(study, version) for version in versions)],
        ["Largest score statistic (Ma & Yin)", *(shown(version.score_cutpoint) for version in versions)],
        ["Largest Wald statistic (Ma & Yin)", *(shown(version.wald_cutpoint) for version in versions)],
    ]
    note = "The paper's two estimates are for comparison only."
    if fit.split != fit.cutpoint.estimate:
        note = f"None is used: the answer splits at {shown(fit.split)}, where the interaction is strongest."
    elif fit.ordinary:
        note += (
            " Under assay noise they depend on the proposal, and can miss the cutoff however large the study."
        )
    if fit.ordinary and fit.ordinary.split != fit.ordinary.cutpoint.estimate:
        note += f" Ignoring the error, the answer would use none, and split at {shown(fit.ordinary.split)}."
    return Sheet(
        "Three estimates of the cutoff",
        ["Estimated by", "Cutoff", *[ORDINARY] * bool(fit.ordinary)],
        rows,
        note,
    )

"""Tables of the subgroup test."""

import math

from cutlens.components import words
from cutlens.components.tables.base import (
    ORDINARY,
    Sheet,
)
from cutlens.intake.study import Study
from cutlens.stats.binary.subgroup_test import SubgroupFit


def _effect_header(fit: SubgroupFit) -> list[str]:
    return [
        f"{'Odds ratio' if fit.model.link == 'logit' else 'Probit coefficient'} (95% interval)",
        *[ORDINARY] * bool(fit.ordinary),
    ]


def candidates_table(study: Study, fit: SubgroupFit) -> Sheet:
    rows = [
        [
            f"{study.settings.marker} {'>' if fit.model.direction == 'above' else '≤'} "
            f"{words.cut_text(study, one.cut)}",
            f"{one.patients:,}",
            f"{one.responders:,}",
            *(
                words.subgroup_effect(fit.model.link, own.candidates[k].effect)
                for own in (fit, fit.ordinary)
                if own
            ),
            f"No: {one.dropped}" if one.dropped else "Yes",
        ]
        for k, one in enumerate(fit.candidates)
    ]
    return Sheet(
        "The candidates",
        ["Subgroup", "Patients", f"With {study.settings.outcome}", *_effect_header(fit), "In the joint test"],
        rows,
    )


def sides_table(study: Study, fit: SubgroupFit) -> Sheet:
    fits, cut = [own for own in (fit, fit.ordinary) if own], fit.split
    rows = [["All patients", *(words.subgroup_effect(fit.model.link, own.overall) for own in fits)]]
    rows += [
        [side, *(words.subgroup_effect(fit.model.link, own.sides[k]) for own in fits)]
        for k, side in enumerate((words.rule(study, cut), words.rule(study, cut, False)))
    ]
    rows.append(
        [
            "The model's cutoff",
            *(
                f"{words.cut_text(study, own.cutpoint.estimate)} "
                f"({words.cut_interval(study, own.cutpoint) or 'no interval'})"
                for own in fits
            ),
        ]
    )
    note = "Each side's interval takes the cutoff as known."
    if fit.ordinary:
        note += f" Ignoring the error, the sides are split at {words.cut_text(study, fit.ordinary.split)}."
    if not math.isnan(fit.likelihood_cutpoint):
        note += (
            f" Procedures A and B would cut at {words.cut_text(study, fit.likelihood_cutpoint)}, by profile "
            "likelihood."
        )
    return Sheet("The treatment effect on each side", ["Patients", *_effect_header(fit)], rows, note)

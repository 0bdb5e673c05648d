"""Tables of a finding in each group."""

import math

from cutlens.components import words
from cutlens.components.results.answer import join
from cutlens.components.results.by_group.names import (
    effect_size,
    effect_subject,
    effect_text,
    measure_name,
    own_cutoff,
)
from cutlens.components.results.sheet import Sheet, counting
from cutlens.intake.study import Study
from cutlens.methods.by_group import group_label
from cutlens.stats.by_group.breakdown import Breakdown, Group
from cutlens.stats.calibration import GROUP_LEAST_EVENTS


def counted_cells(study: Study, group: Group) -> list[str]:
    """The first cells of a group's row: its label, patients and events."""
    return [group_label(study, group), f"{group.sample.patients:,}", f"{group.sample.events:,}"]


def small_note(study: Study, groups: list[Group]) -> str:
    """A sentence on what makes a group too small; empty if none is."""
    counted = "events" if study.settings.outcome is None else "patients"
    of_each = " of each outcome" * bool(study.settings.outcome and not study.is_continuous)
    needs = f"A group needs {GROUP_LEAST_EVENTS} {counted}{of_each} to be judged."
    return needs * any(group.standing == "too_small" for group in groups)


def groups_table(study: Study, found: Breakdown, is_searched: bool) -> Sheet:
    """A table of the common effect in each group, and of each one's own cutoff."""
    size, measure = effect_size(study, found.common), measure_name(study, found.common.predictive)
    header = [str(study.settings.by), "Patients", "Events", f"{words.sentence_case(measure)} (95% interval)"]
    rows = [
        [*counted_cells(study, group), effect_text(study, group, group.effect, size)]
        for group in found.groups
    ]
    if found.finder:
        header.append(f"Its own {found.finder.noun} (95% interval)")
        for row, group in zip(rows, found.groups, strict=True):
            is_idle = group.own and group.own.cutpoint and not group.own.is_shown
            row.append(own_cutoff(study, group) + "; no clear effect" * bool(is_idle))
    note = join(
        f"The {study.scale.noun} is for {effect_subject(study, found.common)}.",
        "That cutoff was found in these same patients, which flatters every group's." * is_searched,
        f"Adjusted for {words.adjusted_for(study)}." if study.sample.is_adjusted else "",
        "The marker is taken as measured, noise and all." * study.sample.noisy,
        small_note(study, found.groups),
    )
    return counting(study, Sheet(f"The groups by {study.settings.by}", header, rows, note))


def elsewhere_tables(study: Study, found: Breakdown) -> list[Sheet]:
    """The table of the cutoff found without each group and tried in it; none with fewer than three."""
    if not found.has_left_out:
        return []
    size, rows = effect_size(study, found.common), []
    for group in found.groups:
        cut = "none found" if math.isnan(group.others_cut) else words.cut_text(study, group.others_cut)
        cells = [cut if group.is_judged else "–", effect_text(study, group, group.others_effect, size)]
        rows.append([*counted_cells(study, group), *cells])
    measure = words.sentence_case(measure_name(study, found.common.predictive))
    header = ["Left out", "Patients", "Events", "The others' cutoff", f"{measure} here (95% interval)"]
    note = "A group had no say in the cutoff that is tried in it, so the search does not flatter these."
    return [
        counting(
            study,
            Sheet(f"The cutoff found without each {study.settings.by}, and tried there", header, rows, note),
        )
    ]

"""Tables that describe the patients and their groups."""

import math

import numpy as np

from cutlens.components import words
from cutlens.components.report.tables.base import (
    Sheet,
    ratio_header,
)
from cutlens.intake.categories import Levels
from cutlens.intake.study import Study
from cutlens.stats.arrays import Bools
from cutlens.stats.subgroups import Group, Subgroups


def _median(group: Group) -> str:
    if group.course is None:
        return words.NOT_ESTIMABLE
    estimate, lower, upper = (
        words.number(value) if math.isfinite(value) else "not reached" for value in group.course.median
    )
    return estimate if lower == "not reached" else f"{estimate} ({lower} to {upper})"


def groups_table(study: Study, subgroups: Subgroups, sides: tuple[str, str], searched: bool = True) -> Sheet:
    rows = []
    for group in subgroups.groups:
        compared = group.high if group.arm is None else group.arm == 1
        effect = (
            words.term_ratio(subgroups.effects[0 if group.arm is None else group.high])
            if compared
            else "reference"
        )
        name = sides[group.high] + ("" if group.arm is None else f", {study.arms[group.arm]}")
        rows.append(
            [
                name,
                f"{group.rate.total:,}",
                f"{group.rate.count:,}",
                _median(group) if study.survival else words.percent(group.rate),
                effect,
            ]
        )
    summary = (
        f"Median {words.time_title(study).replace('Follow-up', 'time to event')}"
        if study.survival
        else "Rate (95% interval)"
    )
    note = "Not adjusted for covariates." + (
        " The intervals do not allow for the cutoff having been picked from these data." if searched else ""
    )
    return Sheet("The groups", ["Group", "Patients", "Events", summary, ratio_header(study)], rows, note)


def baseline_table(study: Study, subgroups: Subgroups, sides: tuple[str, str]) -> Sheet:
    sample = study.sample
    high = np.any([group.rows for group in subgroups.groups if group.high], axis=0)
    first = sample.end_rows(last=False)
    columns = [first, first & ~high, first & high]

    def share(flags: Bools) -> list[str]:
        return [
            f"{flags[rows].sum():,} ({flags[rows].mean():.0%})" if rows.any() else "–" for rows in columns
        ]

    rows = [["Patients", *(f"{own.sum():,}" for own in columns)]]
    if sample.treatment is not None:
        rows += [[label, *share(sample.treatment == arm)] for arm, label in enumerate(study.arms)]
    for name, values in (
        dict(zip(study.marker_names, study.measured, strict=True)) | study.covariates
    ).items():
        if isinstance(values, Levels):
            rows += [
                [f"{name}: {values.labels[k]}", *share(values.codes == k)] for k in np.unique(values.codes)
            ]
        else:
            quartiles = [
                map(words.number, np.quantile(values[own], [0.5, 0.25, 0.75])) if own.any() else "–––"
                for own in columns
            ]
            rows.append([name, *("{} ({} to {})".format(*own) for own in quartiles)])
    return Sheet(
        "Baseline characteristics", ["", "All", *sides], rows, "Count (share), or median (quartiles)."
    )


def flow_table(study: Study) -> Sheet:
    sample = study.sample
    rows = [
        ["Rows in the table", f"{study.table_rows:,}"],
        *([f"Left out: {reason}", f"{count:,}"] for reason, count in study.excluded.items()),
    ]
    return Sheet(
        "Patient flow",
        ["Step", "Count"],
        [*rows, ["Patients analysed", f"{sample.patients:,}"], ["Events", f"{sample.events:,}"]],
    )


def readings_table(study: Study) -> Sheet:
    rows = [
        [name, one.value, f"{one.count:,}", one.meaning]
        for name, readings in study.readings.items()
        for one in readings
    ]
    return Sheet("How the codes were read", ["Column", "Value", "Rows", "Read as"], rows)

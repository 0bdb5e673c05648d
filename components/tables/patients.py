"""Tables that describe the patients and their groups."""

import numpy as np

from cutlens.components import words
from cutlens.components.tables.base import (
    Sheet,
)
from cutlens.intake.categories import Levels
from cutlens.intake.study import Study
from cutlens.stats.arrays import Bools
from cutlens.stats.rule import Rule


def baseline_table(study: Study, rule: Rule) -> Sheet:
    """The patients at the start of their follow-up: all of them, and those on each side of the rule."""
    sample, sides = study.sample, words.side_names(study, rule)
    first = sample.end_rows(last=False)
    columns = [first, *(first & (rule.sides(sample) == side) for side in range(len(sides)))]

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

"""Tables that describe the patients and their groups."""

from dataclasses import replace
from typing import Literal

import numpy as np

from cutlens.components import words
from cutlens.components.questions import QUESTIONS
from cutlens.components.results.sheet import Sheet
from cutlens.intake.checks.design_cautions import lost_share
from cutlens.intake.frame import Covariate
from cutlens.intake.settings import as_list
from cutlens.intake.study import Study
from cutlens.intake.values.categories import Levels, is_missing_in
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.calibration import NOTABLE_LOSS
from cutlens.stats.groups.partition import Partition

_SUMMED_UP = "Count (share), or median (quartiles)."
_WEIGHTED = "Count in the sample (weighted share), or weighted median (quartiles)."
_QUARTILES = [0.5, 0.25, 0.75]


def _share(flags: Bools, weights: Floats | None = None) -> str:
    return f"{flags.sum():,} ({np.average(flags, weights=weights):.0%})" if len(flags) else "–"


def _quartiles(values: Floats, weights: Floats | None = None) -> str:
    if not len(values):
        return "–"
    method: Literal["linear", "inverted_cdf"] = "linear" if weights is None else "inverted_cdf"
    return "{} ({} to {})".format(
        *map(words.number, np.quantile(values, _QUARTILES, method=method, weights=weights))
    )


def _of(weights: Floats | None, chosen: Bools) -> Floats | None:
    return None if weights is None else weights[chosen]


def _described(
    name: str, values: Covariate, columns: list[Bools], weights: Floats | None = None
) -> list[list[str]]:
    """The rows that sum up one variable in each of the `columns`, which are sets of patients."""

    def shares(flags: Bools) -> list[str]:
        return [_share(flags[chosen], _of(weights, chosen)) for chosen in columns]

    missing = is_missing_in(values)
    if isinstance(values, Levels):
        levels = np.unique(values.codes[~missing])
        rows = [[f"{name}: {values.labels[k]}", *shares(values.codes == k)] for k in levels]
    else:
        rows = [
            [
                name,
                *(
                    _quartiles(values[chosen & ~missing], _of(weights, chosen & ~missing))
                    for chosen in columns
                ),
            ]
        ]
    return [*rows, [f"{name}: missing", *shares(missing)]] if missing.any() else rows


def baseline_table(study: Study, rule: Partition | None) -> Sheet:
    """A table of the patients at the start of follow-up: all of them, and those on each side of the `rule`.

    Without one they are parted by their yes/no outcome, as a diagnostic study's are.
    """
    sample, first = study.sample, study.sample.end_rows(last=False)
    sides: tuple[str, ...]
    if rule is None:
        sides, codes = ("Others", "Cases"), sample.event.astype(int)
    else:
        sides, codes = words.side_names(study, rule), rule.sides(sample)
    columns = [first, *(first & (codes == side) for side in range(len(sides)))]

    weights = sample.outcome.population_weights if study.settings.weights else None

    def shares(flags: Bools) -> list[str]:
        return [_share(flags[chosen], _of(weights, chosen)) for chosen in columns]

    rows = [["Patients", *(f"{chosen.sum():,}" for chosen in columns)]]
    if weights is not None:
        rows.append(
            [
                "Share of the population",
                *(words.share(np.average(chosen, weights=weights)) for chosen in columns),
            ]
        )
    if sample.treatment is not None:
        rows += [[label, *shares(sample.treatment == arm)] for arm, label in enumerate(study.arms)]
    for column, values in (study.columns | study.described).items():
        name = words.marker_title(study) if column == study.marker_names[0] else column
        if values is None:
            rows.append([name, "cannot be summed up", *["–"] * len(sides)])
        else:
            rows += _described(name, values, columns, weights)
    return Sheet(
        "Baseline characteristics", ["", "All", *sides], rows, _SUMMED_UP if weights is None else _WEIGHTED
    )


def _joined(first: Covariate, second: Covariate) -> Covariate:
    if isinstance(first, Levels) and isinstance(second, Levels):
        return replace(first, codes=np.concatenate([first.codes, second.codes]))
    return np.concatenate([np.asarray(first), np.asarray(second)])


def gaps_tables(study: Study) -> list[Sheet]:
    """A table of the patients who lack a covariate beside the rest, in a list that is empty if few do."""
    if lost_share(study) <= NOTABLE_LOSS:
        return []
    frames = study.frame.where(~study.frame.has_gaps), study.incomplete
    is_lacking = np.repeat([False, True], list(map(len, frames)))
    columns = [~is_lacking, is_lacking]
    rows = [["Patients", *(f"{len(frame):,}" for frame in frames)]]
    outcomes = [frame.outcome.event for frame in frames]
    if study.is_continuous:
        rows.append([words.event(study), *map(_quartiles, outcomes)])
    else:
        rows.append(
            [f"With {words.event_name(study) or 'the event'}", *(_share(own > 0) for own in outcomes)]
        )
    if study.sample.treatment is not None:
        rows.append([f"On {study.arms[1]}", *(_share(np.asarray(frame.treatment) > 0) for frame in frames)])
    readings = [np.nanmean(frame.markers[0].in_units, axis=0) for frame in frames]
    rows += _described(words.marker_title(study), np.concatenate(readings), columns)
    for name, values in frames[0].covariates.items():
        rows += _described(name, _joined(values, frames[1].covariates[name]), columns)
    header = ["", "Kept", "Left out"] if study.settings.missing == "drop" else ["", "Complete", "Imputed"]
    return [Sheet("Patients who lack a covariate, beside the rest", header, rows, _SUMMED_UP)]


def flow_table(study: Study) -> Sheet:
    """The patient flow: the rows in the table, those left out and why, and the patients analysed."""
    counts = {"Rows in the table": study.table_rows}
    counts |= {f"Left out: {reason}": count for reason, count in words.exclusions(study).items()}
    counts |= {"Patients analysed": study.sample.patients}
    counts |= {} if study.is_continuous else {"Events": study.sample.events}
    return Sheet("Patient flow", ["Step", "Count"], [[step, f"{count:,}"] for step, count in counts.items()])


def readings_tables(study: Study) -> list[Sheet]:
    """A table of what each value of a coded column was taken to mean, in a list that is empty without any."""
    rows = []
    for name, readings in study.readings.items():
        rows += [[name, reading.value, f"{reading.count:,}", reading.meaning] for reading in readings]
    return [Sheet("How the codes were read", ["Column", "Value", "Rows", "Read as"], rows)] if rows else []


def answers_tables(study: Study) -> list[Sheet]:
    """A table of the user's answers about the file, in a list that is empty if they gave none."""
    settings, rows = study.settings, []
    for name, question in QUESTIONS.items():
        if values := as_list(getattr(settings, name)):
            rows.append([question.topic, ", ".join(map(question.worded, values)), name])
    for column in settings.columns:
        if codes := settings.codes_for(column):
            rows.append([f"Codes for missing in {column}", ", ".join(codes), "missing_codes"])
    return [Sheet("Answers about the file", ["Question", "Answer", "Setting"], rows)] if rows else []

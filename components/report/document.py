"""What the report holds, and its HTML form. It names no patient."""

import base64
import math
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata

from cutlens.api.analysis import Analysis
from cutlens.api.results import Result
from cutlens.components import templates, words
from cutlens.components.charts.chart import Chart
from cutlens.components.report.exports import python_call
from cutlens.components.report.methods_text import methods_paragraph
from cutlens.components.results.answer import Answer, error_in_words, join
from cutlens.components.results.contents import Item
from cutlens.components.results.diagnostics.diagnosis import diagnose
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.sheet import Sheet
from cutlens.errors import CutlensError
from cutlens.methods.locked_rule import group_cutpoints

Tried = tuple[str, str, str]  # marker, model, cutoff
# Settings that the list of trials gives elsewhere, or that make no new analysis.
_NOT_A_TRIAL = {
    "method",
    "marker",
    "transform",
    "cutpoint",
    "risk",
    "benefit",
    "resamples",
    "sheet",
    "horizon",
    "time_unit",
}
_NOT_A_TRIAL |= {"outcome_is", "competing_is", "marker_name", "marker_unit", "event_name", "baseline_columns"}
_NOT_A_TRIAL |= {"sensitivity", "specificity", "lock"}
_NOT_A_TRIAL |= {"screened_from", "screened_q", "screened_for"}
_LIBRARIES = ("cutlens", "numpy", "scipy", "pandas", "numba")


@dataclass(frozen=True)
class Section:
    """A part of the report, after its first page."""

    heading: str
    text: str
    items: list[Item]


@dataclass(frozen=True)
class Report:
    """What a report holds, in any format. The fields up to `standing` make a first page to be read alone."""

    title: str
    answer: Answer
    patients: str
    figure: Chart
    standing: str
    warnings: list[str]
    sections: list[Section]
    methods: str
    references: list[str]
    call: str
    provenance: str


def _picture(item: Item) -> str | None:
    """A chart as the data URI of its SVG; None for a table."""
    if not isinstance(item, Chart):
        return None
    # Matplotlib is slow to import, and the first page need not wait for it.
    from cutlens.components.charts.static import to_image

    return "data:image/svg+xml;base64," + base64.b64encode(to_image(item, "svg")).decode()


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_setting(own)} in {column}" for column, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return words.number(value) if isinstance(value, float) else str(value)


def with_settings(title: str, analysis: Analysis) -> str:
    """A model as the list of what was tried names it: its `title`, and the settings that tell it apart."""
    settings = analysis.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_A_TRIAL)
    listed = "; ".join(f"{name}: {_setting(value)}" for name, value in settings.items())
    return f"{title} ({listed})"


def as_tried(result: Result) -> Tried:
    """The result as a line in the list of what was tried."""
    model = with_settings(result.method.title, result.analysis.as_read())
    study, split = result.study, result.workup.rule_by_group
    own = [
        f"{words.exact(cut)} in {label}"
        for label, cut in (group_cutpoints(study, split) if split else {}).items()
        if math.isfinite(cut)
    ]
    cutoffs = f"{words.listed(own)} (searched)" if own else result.presenter.cutoff_tried()
    return study.sample.marker_names[0], model, cutoffs


def tried_table(tried: Sequence[Tried]) -> Sheet:
    """The report's table of what was tried: one row for each marker and model, with its cutoffs."""
    merged: dict[tuple[str, str], list[str]] = {}
    for marker, model, cutoff in dict.fromkeys(tried):
        merged.setdefault((marker, model), []).append(cutoff)
    note = (
        "The p-values allow for the search over one marker's cutoffs, not for trying several markers, "
        "models or groupings. Work done before this file was loaded is not listed."
    )
    rows = [[*key, ", ".join(cutoffs)] for key, cutoffs in merged.items()]
    return Sheet("Everything tried on this file", ["Marker", "Model", "Cutoffs"], rows, note)


def _diagnosis(result: Result) -> tuple[str, list[Item]]:
    try:
        diagnosis = diagnose(result.presenter)
    except CutlensError as problem:
        return f"The fit could not be checked: {problem}", []
    answer = diagnosis.answer
    by_term = [item for name in diagnosis.marker_terms for item in diagnosis.by_term[name]]
    return join(answer.headline, answer.detail, *answer.caveats, *answer.notes), [
        *diagnosis.contents.everything,
        *by_term,
    ]


def report_items(result: Result) -> list[Item]:
    """Every chart and table of the report."""
    return [*result.presenter.patient_items(), *result.presenter.items(), *_diagnosis(result)[1]]


def _patients_sentence(result: Result) -> str:
    """Sentences that say who was analysed, and how."""
    study, view = result.study, view_of(result.study)
    sentences = [f"This rests on {study.sample.patients:,} patients ({view.counted()})."]
    if left_out := sum(study.excluded.values()):
        sentences.append(f"Rows left out: {left_out:,}.")
    sentences.append(view.follow_up())
    if study.sample.treatment is not None:
        sentences.append(f"The arms are {study.arms[1]} and {study.arms[0]}.")
    if study.sample.noisy:
        sentences.append(f"The assay was taken to have {error_in_words(study)}.")
    adjusted = [*study.settings.covariates, *study.settings.strata]
    sentences.append(
        f"It is adjusted for {words.listed(adjusted)}."
        if adjusted
        else "It is not adjusted for other risk factors."
    )
    return join(*sentences)


def build_report(result: Result, tried: Sequence[Tried] = (), simulated: bool = False) -> Report:
    """The contents of the result's report. `tried` is whatever else was run on the same file."""
    study, shown = result.study, result.presenter
    versions = {name: metadata.version(name) for name in _LIBRARIES} | {"Python": platform.python_version()}
    paragraph, references = methods_paragraph(result, versions["cutlens"])
    listed, items = ", ".join(f"{name} {version}" for name, version in versions.items()), shown.items()
    exploratory = (
        "This analysis is exploratory. A cutoff found in these data must be confirmed in other patients "
        "before it guides care."
    )
    return Report(
        title=f"{words.opening(study)} and {words.event(study)}",
        answer=shown.answer(),
        patients=_patients_sentence(result),
        figure=next(item for item in (*shown.headline_charts(), *items) if isinstance(item, Chart)),
        standing=join("These data are simulated." * simulated, exploratory),
        warnings=[notice.message for notice in result.warnings],
        sections=[
            Section("Patients", "", shown.patient_items()),
            Section("Results", shown.grey_zone_sentence(), items),
            Section("Diagnostics", *_diagnosis(result)),
            Section("What was tried", "", [tried_table([*tried, as_tried(result)])]),
        ],
        methods=paragraph,
        references=references,
        call=python_call(result.analysis, "your-data-file"),
        provenance=(
            f"Seed {result.analysis.seed}. Versions: {listed}. SHA-256 of the analysed values: "
            f"{study.digest}."
        ),
    )


def report_html(result: Result, tried: Sequence[Tried] = (), simulated: bool = False) -> str:
    """The result's report as one HTML file, with no scripts and no links out."""
    return templates.render("report", picture=_picture, report=build_report(result, tried, simulated))

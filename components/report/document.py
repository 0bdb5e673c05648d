"""The self-contained HTML report: no scripts, no links out, and no patient's identity."""

import base64
import math
import platform
from collections.abc import Sequence
from importlib import metadata

import jinja2

from cutlens.components import words
from cutlens.components.figures.chart import Chart
from cutlens.components.figures.groups import histogram
from cutlens.components.figures.static import to_image
from cutlens.components.report import contents, tables
from cutlens.components.report.answers import answer, grey_zone_sentence
from cutlens.components.report.contents import Item
from cutlens.components.report.exports import python_call
from cutlens.components.report.methods_text import methods_paragraph
from cutlens.components.report.tables import Sheet
from cutlens.errors import CutlensError
from cutlens.results import Result
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.subgroups import median_follow_up
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.model import ThresholdFit, default_model

Trial = tuple[str, str, str]  # marker, model, cutoff
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("cutlens.components.report", "."),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.tests["chart"] = lambda item: isinstance(item, Chart)
_TEMPLATES.filters["svg"] = lambda chart: (
    "data:image/svg+xml;base64," + base64.b64encode(to_image(chart, "svg")).decode()
)


def sheet_html(sheet: Sheet) -> str:
    return _TEMPLATES.get_template("sheet.html.jinja").render(sheet=sheet)


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_setting(own)} in {column}" for column, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return words.number(value) if isinstance(value, float) else str(value)


def as_tried(result: Result) -> Trial:
    analysis, study, fit = result.analysis, result.study, result.fit
    plain = ("method", "marker", "transform", "cutpoint", "resamples", "sheet", "time_unit", "outcome_is")
    settings = analysis.model_dump(mode="json", exclude_defaults=True, exclude=set(plain))
    listed = "; ".join(f"{name}: {_setting(value)}" for name, value in settings.items())
    cutoff = "none"
    if not isinstance(fit, CorrectedFit):
        cutoff = (
            f"{words.cut_text(study, fit.cutpoint.estimate)} "
            f"({'searched' if fit.cutpoint.searched else 'declared fixed'})"
        )
    return study.sample.marker_names[0], f"{words.METHODS[analysis.method]} ({listed})", cutoff


def tried_table(tried: Sequence[Trial]) -> Sheet:
    merged: dict[tuple[str, str], list[str]] = {}
    for marker, model, cutoff in dict.fromkeys(tried):
        merged.setdefault((marker, model), []).append(cutoff)
    note = (
        "The p-values allow for the search over one marker's cutoffs, not for trying several markers or "
        "models. Work done before this file was loaded is not listed."
    )
    return Sheet(
        "Everything tried on this file",
        ["Marker", "Model", "Cutoffs"],
        [[*key, ", ".join(cutoffs)] for key, cutoffs in merged.items()],
        note,
    )


def patient_items(result: Result) -> list[Item]:
    study = result.study
    return [
        tables.flow_table(study),
        tables.readings_table(study),
        tables.baseline_table(study, *contents.result_groups(result)),
        histogram(study),
    ]


def _diagnosis(result: Result) -> tuple[str, list[Item]]:
    """A model without residuals of its own is checked through the threshold model of the same data."""
    study, fit = result.study, result.fit
    preface = "These checks take the marker as measured. " if study.sample.noisy else ""
    try:
        if not isinstance(fit, ThresholdFit):
            fit = fit_threshold(study.sample, default_model("hinge" if study.survival else "step"))
            preface += f"They are of a {fit.model.shape} model fitted to the same patients. "
        found = contents.diagnose(study, fit)
    except CutlensError as problem:
        return f"The fit could not be checked: {problem}", []
    key_terms = [term.name for term in fit.terms if term.role != "covariate"]
    items = [
        *found.contents.everything,
        *(item for name in key_terms for item in found.by_term.get(name, [])),
    ]
    return f"{preface}{found.answer.headline} {found.answer.detail}", items


def report_items(result: Result) -> list[Item]:
    return [*patient_items(result), *contents.result_items(result), *_diagnosis(result)[1]]


def report_html(result: Result, tried: Sequence[Trial] = (), simulated: bool = False) -> str:
    study, follow_up = result.study, ""
    if study.survival:
        median = median_follow_up(study.sample)
        unit = study.settings.time_unit or (
            "days" if study.settings.start_date else f"(in the units of {study.settings.time})"
        )
        follow_up = (
            "Median follow-up, by the reverse Kaplan–Meier method, was "
            f"{f'{words.number(median)} {unit}' if math.isfinite(median) else 'not reached'}."
        )
    versions = {
        name: metadata.version(name) for name in ("cutlens", "numpy", "scipy", "pandas", "numba", "lifelines")
    }
    paragraph, references = methods_paragraph(result, versions["cutlens"])
    diagnosis, checks = _diagnosis(result)
    zones = result.grey_zones
    return _TEMPLATES.get_template("report.html.jinja").render(
        title=f"{words.METHODS[result.analysis.method]}: {study.settings.marker}",
        simulated=simulated,
        answer=answer(result),
        warnings=result.warnings,
        sections=[
            ("Patients", follow_up, patient_items(result)),
            ("Results", grey_zone_sentence(study, zones) if zones else "", contents.result_items(result)),
            ("Diagnostics", diagnosis, checks),
            ("What was tried", "", [tried_table([*tried, as_tried(result)])]),
        ],
        methods=paragraph,
        references=references,
        call=python_call(result.analysis, "your-data-file"),
        versions=versions | {"Python": platform.python_version()},
        seed=result.analysis.seed,
        digest=study.digest,
    )

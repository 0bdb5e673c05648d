"""The self-contained HTML report: no scripts, no links out, and no patient's identity."""

import base64
import platform
from collections.abc import Sequence
from importlib import metadata

from cutlens.components import templates, words
from cutlens.components.answers.base import join
from cutlens.components.contents import Item
from cutlens.components.figures.chart import Chart
from cutlens.components.figures.static import to_image
from cutlens.components.outcomes import view_of
from cutlens.components.report.exports import python_call
from cutlens.components.report.methods_text import methods_paragraph
from cutlens.components.tables.base import Sheet
from cutlens.errors import CutlensError
from cutlens.results import Result

Trial = tuple[str, str, str]  # marker, model, cutoff
_LIBRARIES = ("cutlens", "numpy", "scipy", "pandas", "numba", "lifelines")


def _picture(item: Item) -> str | None:
    """A chart as an address that holds it whole; None for a table."""
    if not isinstance(item, Chart):
        return None
    return "data:image/svg+xml;base64," + base64.b64encode(to_image(item, "svg")).decode()


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_setting(own)} in {column}" for column, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return words.number(value) if isinstance(value, float) else str(value)


def as_tried(result: Result) -> Trial:
    """The result as a line in the list of what was tried."""
    analysis, study = result.analysis, result.study
    plain = ("method", "marker", "transform", "cutpoint", "resamples", "sheet", "time_unit", "outcome_is")
    settings = analysis.model_dump(mode="json", exclude_defaults=True, exclude={*plain, "risk", "benefit"})
    listed = "; ".join(f"{name}: {_setting(value)}" for name, value in settings.items())
    return study.sample.marker_names[0], f"{result.method.title} ({listed})", result.presenter.cutoff_tried()


def tried_table(tried: Sequence[Trial]) -> Sheet:
    """One row for each marker and model."""
    merged: dict[tuple[str, str], list[str]] = {}
    for marker, model, cutoff in dict.fromkeys(tried):
        merged.setdefault((marker, model), []).append(cutoff)
    note = (
        "The p-values allow for the search over one marker's cutoffs, not for trying several markers or "
        "models. Work done before this file was loaded is not listed."
    )
    rows = [[*key, ", ".join(cutoffs)] for key, cutoffs in merged.items()]
    return Sheet("Everything tried on this file", ["Marker", "Model", "Cutoffs"], rows, note)


def _diagnosis(result: Result) -> tuple[str, list[Item]]:
    if own := result.presenter.own_checks():
        return "", own
    study = result.study
    measured = "These checks take the marker as measured." if study.sample.noisy else ""
    try:
        fit, stand_in = result.presenter.checked_fit()
        diagnosis = view_of(study).diagnose(fit)
    except CutlensError as problem:
        return f"The fit could not be checked: {problem}", []
    items = diagnosis.contents.everything
    for term in fit.terms:
        if term.role != "covariate":
            items += diagnosis.by_term.get(term.name, [])
    return join(measured, stand_in, diagnosis.answer.headline, diagnosis.answer.detail), items


def report_items(result: Result) -> list[Item]:
    """Every chart and table of the report."""
    return [*result.presenter.patient_items(), *result.presenter.items(), *_diagnosis(result)[1]]


def report_html(result: Result, tried: Sequence[Trial] = (), simulated: bool = False) -> str:
    """`tried` is whatever else was run on the same file."""
    study, shown = result.study, result.presenter
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    paragraph, references = methods_paragraph(result, versions["cutlens"])
    return templates.render(
        "report",
        picture=_picture,
        title=f"{shown.title}: {study.settings.marker}",
        simulated=simulated,
        answer=shown.answer(),
        warnings=result.warnings,
        sections=[
            ("Patients", view_of(study).follow_up(), shown.patient_items()),
            ("Results", shown.grey_zone_sentence(), shown.items()),
            ("Diagnostics", *_diagnosis(result)),
            ("What was tried", "", [tried_table([*tried, as_tried(result)])]),
        ],
        methods=paragraph,
        references=references,
        call=python_call(result.analysis, "your-data-file"),
        versions=versions | {"Python": platform.python_version()},
        seed=result.analysis.seed,
        digest=study.digest,
    )

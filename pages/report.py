"""The Report page: what do I send the statistician, or the journal?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cutlens.api.results import Result
from cutlens.api.saved import SavedAnalysis
from cutlens.components.report import exports
from cutlens.components.report.document import Report, build_report, section_headings
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.summary import other_findings
from cutlens.components.report.tried import tried_table
from cutlens.components.report.web import report_html
from cutlens.components.report.word import MIME_TYPE, report_docx
from cutlens.components.results.sheet import Sheet
from cutlens.components.state.validating import current_validation
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data.data_line import facts_of, name_of
from cutlens.components.widgets.gathering import saved_rule_dossier, study_dossier, with_record
from cutlens.components.widgets.journal_figure import journal_figure
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.problems import offer_rescreen
from cutlens.components.widgets.results import model_choice
from cutlens.components.widgets.session import current, visit
from cutlens.components.widgets.settings.error_control import error_popover

_EXPLANATION = """
The **report** holds what each page that you have used for this marker would show now, in a paper's order. Its
first page is a summary, led by the analysis chosen at the top right. Methods and Results can be pasted into a
manuscript, and a checklist says what only you can add. It names no patient. A validation is in it only while
its rule and its patients are those that you saw on the Validate page.

The **saved analysis** holds the leading analysis's columns, settings and seed, but no patient data. Open it
on the Data page, or run `cutlens run --analysis SAVED.json FILE`, to get the same numbers; it warns if the
data have changed.
"""


def _of_the_study(workspace: Workspace, top: st.delta_generator.DeltaGenerator) -> Dossier | None:
    study = workspace.study()
    with top:
        method = model_choice(study)
        error_popover(study)
    return study_dossier(workspace, study, method)


def _dossier(workspace: Workspace, top: st.delta_generator.DeltaGenerator) -> Dossier | None:
    """Draw the choice of what to report on, if there is one, and return its findings once they are ready."""
    saved = visit().rule
    validation = current_validation(workspace, saved.rule, is_saved=True) if saved else None
    # One who has only screened, or tried a colleague's rule, is not made to look at a marker.
    subjects = {"study": "This marker"} if workspace.findings.shown or workspace.findings.picks else {}
    subjects |= {"rule": "The saved rule"} if validation else {}
    subjects |= {"screen": "The screen alone"} if workspace.has_current_screen else {}
    subjects.setdefault("study", "This marker")
    subject = "study"
    if len(subjects) > 1:
        with top:
            subject = controls.segments("Report on", "report_subject", subjects, label_visibility="collapsed")
    if validation and subject == "rule":
        patients = workspace.other or workspace
        display.tagged("Tried in", " · ".join([name_of(patients), *facts_of(validation.fit.study)]))
        return saved_rule_dossier(workspace, validation)
    if subject == "screen":
        screen = workspace.screen()
        return with_record(workspace, Dossier(screen=screen)) if screen else None
    return _of_the_study(workspace, top)


def _findings(dossier: Dossier, left_out: frozenset[str]) -> None:
    lead = dossier.findings[0]
    answer = lead.presenter.answer()
    display.answer(answer, show_step=False)
    display.warnings(lead.warnings, answer)
    if dossier.main:
        offer_rescreen()
    if others := other_findings(dossier, left_out):
        display.item(Sheet("Also in the report", ["Analysis", "Finding"], others))
    for caution in dossier.cautions:
        display.caution(caution)


def _report_downloads(report: Callable[[], Report]) -> None:
    # These run in another thread, which cannot see the session, so `report` must hold all that it needs.
    word, name = "Download the report for Word", "cutlens-report"
    display.download(word, lambda: report_docx(report()), f"{name}.docx", MIME_TYPE, type="primary")
    display.download("Report as a web page", lambda: report_html(report()), f"{name}.html", "text/html")
    display.download(
        "All figures and tables",
        lambda: exports.bundle(report().items),
        "cutlens-figures-and-tables.zip",
        "application/zip",
        help="SVG and PNG; CSV and xlsx.",
    )


def _tick(key: str, is_ticked: bool) -> None:
    left_out = controls.chosen("report_left_out", frozenset())
    current().change(report_left_out=left_out - {key} if is_ticked else left_out | {key})


def _sections(workspace: Workspace, dossier: Dossier, left_out: frozenset[str]) -> None:
    with st.container(horizontal=True):
        for key, title in section_headings(dossier).items():
            is_ticked = key not in left_out
            st.checkbox(
                title,
                is_ticked,
                width=220,
                **controls.binding(f"section-{key}", is_ticked, partial(_tick, key)),
            )
    display.note(
        "The report's first page names any section that you leave out, and keeps a validation's verdict."
    )
    if dossier.main:
        described = "Further columns for the table of baseline characteristics"
        controls.several(described, "baseline_columns", workspace.table().names[: controls.MOST_OFFERED])


def _in_python(workspace: Workspace, result: Result) -> None:
    display.text("The same analysis in Python", "title")
    source = workspace.source
    own_file = source.is_own and "." in source.name and not source.markers
    st.code(exports.python_call(result.analysis, source.name if own_file else "data-with-subgroups.csv"))


def _data_downloads(workspace: Workspace, result: Result) -> None:
    table = workspace.table()
    display.note("This holds patient data, identifiers included.")
    with st.container(horizontal=True):
        for kind in ("xlsx", "csv"):
            content = partial(exports.subgroup_file, table, result, kind)
            display.download(f"Data as {kind}", content, f"data-with-subgroups.{kind}")
    is_by_group = result.workup.rule_by_group is not None
    display.note("Each group is parted at its own cutoff." if is_by_group else result.presenter.rule_note)
    if len(table.names) >= exports.SHEET_COLUMNS:
        display.note(
            "The table is wider than a sheet, so the subgroup comes first. In the xlsx file the other "
            "columns go on in a second sheet, row for row."
        )


def _figures(workspace: Workspace, dossier: Dossier, left_out: frozenset[str]) -> None:
    key = ("figures", dossier.identity, left_out)
    report = workspace.now(key, partial(build_report, dossier, left_out))
    # The groups' curves over time are the figure that journals ask for most.
    curves = dossier.main.presenter.course_charts() if dossier.main else []
    journal_figure(report.figures, curves[0] if curves else report.summary.figure)


def render() -> None:
    """Draw the Report page: the findings that go into the report, its downloads, and the choices about it."""
    workspace = current()
    top = heading("What do I send?")
    with st.container():
        dossier = _dossier(workspace, top)
    if dossier is None:
        display.waiting("Gathering the findings…")
        return
    left_out = controls.chosen("report_left_out", frozenset())
    with st.container():
        _findings(dossier, left_out)
    with st.container(horizontal=True):
        _report_downloads(partial(build_report, dossier, left_out))
        if dossier.main:
            text = SavedAnalysis.of(dossier.main).to_json
            repeat = "The settings and seed, with no patient data. Open it on the Data page to run it again."
            display.download(
                "Download the saved analysis", text, "cutlens-analysis.json", "application/json", help=repeat
            )
    with st.expander("Choose the report's sections"):
        _sections(workspace, dossier, left_out)
    # Filled only while it is open, since it takes all the report's figures to be worked out.
    figures = st.expander("A figure at a journal's width", key="journal-figure", on_change="rerun")
    if figures.open:
        with figures:
            _figures(workspace, dossier, left_out)
    if dossier.main:
        with st.expander("Your table with each patient's group"):
            _data_downloads(workspace, dossier.main)
    display.item(tried_table(dossier.tried or (), dossier.study))
    with st.expander("How this works"):
        st.markdown(_EXPLANATION)
        if dossier.main:
            _in_python(workspace, dossier.main)


if __name__ == "__main__":
    main()

"""The Report page: what do I send the statistician?"""

from functools import partial

import streamlit as st

from cutlens.api.results import Result
from cutlens.api.saved import SavedAnalysis
from cutlens.components.report import exports
from cutlens.components.report.document import build_report, report_html, report_items, tried_table
from cutlens.components.report.word import MIME_TYPE, report_docx
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.journal_figure import journal_figure
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.problems import offer_rescreen
from cutlens.components.widgets.results import model_choice, note_groupings, result_of
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.error_control import error_popover

_EXPLANATION = """
The **report** comes for Word, with tables that you can edit, or as one web page that opens offline. Its first
page is a summary that can be read alone. It names no patient.

The **saved analysis** holds the columns, settings, seed and a digest of the data, but no patient data. Open
it on the Data page, or run `cutlens run --analysis SAVED.json FILE`, to get the same numbers; it warns if the
data have changed.
"""


def _downloads(workspace: Workspace, result: Result) -> None:
    # These run in another thread, which cannot see the session, so they are given all that they need.
    tried, table, simulated = list(workspace.findings.tried), workspace.table(), workspace.source.simulated
    report, saved, data = st.columns(3, gap="medium", border=True)
    with report:
        st.markdown(
            "**For the statistician**  \nThe verdict, figures, tables, warnings and a methods paragraph."
        )

        def word() -> bytes:
            return report_docx(build_report(result, tried, simulated))

        display.download(
            "Download the report for Word", word, "cutlens-report.docx", MIME_TYPE, type="primary"
        )
        display.download(
            "Report as a web page",
            partial(report_html, result, tried, simulated),
            "cutlens-report.html",
            "text/html",
        )
        display.download(
            "All figures and tables",
            lambda: exports.bundle(report_items(result)),
            "cutlens-figures-and-tables.zip",
            "application/zip",
            help="SVG and PNG; CSV and xlsx.",
        )
    with saved:
        st.markdown(
            "**To run it again**  \nThe settings and seed, with no patient data. Open it on the Data page."
        )
        text = SavedAnalysis.of(result).to_json
        display.download("Download the saved analysis", text, "cutlens-analysis.json", "application/json")
    with data:
        st.markdown("**Your table with its subgroups**  \nThis one holds patient data, identifiers included.")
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


def render() -> None:
    """Draw the Report page: the chosen analysis's answer, its downloads, and what was tried."""
    workspace = current()
    top = heading("What do I send the statistician?")
    study = workspace.study()
    with top:
        method = model_choice(study)
        error_popover(study)
    result, refusal = result_of(study, method)
    if result is None:
        display.waiting("Running the analysis…")
        return
    workspace.record(result)
    answer = result.presenter.answer()
    display.answer(answer, show_step=False)
    display.warnings(result.warnings, answer)
    offer_rescreen()
    note_groupings()
    display.note(refusal and f"⚠ The risks by a set time are left out. {refusal}")
    _downloads(workspace, result)
    described = "Further columns for the report's table of baseline characteristics"
    controls.several(described, "baseline_columns", workspace.table().names[: controls.MOST_OFFERED])
    journal_figure(result)
    display.item(tried_table(list(workspace.findings.tried)))
    display.text("The same analysis in Python", "title")
    source = workspace.source
    own_file = source.is_own and "." in source.name and not source.markers
    st.code(exports.python_call(result.analysis, source.name if own_file else "data-with-subgroups.csv"))
    with st.expander("How this works"):
        st.markdown(_EXPLANATION)


if __name__ == "__main__":
    main()

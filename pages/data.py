"""The Data page: was my file understood?"""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cutlens.components import words
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.patients.figures import histogram
from cutlens.components.results.patients.tables import flow_table, readings_tables
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import display
from cutlens.components.widgets.data import reading, roles
from cutlens.components.widgets.data.data_line import idle_time
from cutlens.components.widgets.data.design import design_questions
from cutlens.components.widgets.data.shaping import shaping
from cutlens.components.widgets.data.sources import marker_file_picker, source_pickers
from cutlens.components.widgets.data.welcome import WHAT_IT_IS, demos_by_question, next_questions
from cutlens.components.widgets.live_chart import load_plotly_last
from cutlens.components.widgets.navigation import await_kernels, heading, main
from cutlens.components.widgets.problems import first_rows, show_problem
from cutlens.components.widgets.routes import page
from cutlens.components.widgets.session import current, visit
from cutlens.errors import ChoiceNeededError, CutlensError
from cutlens.intake.study import Study
from cutlens.intake.table import Table

_EXPLANATION = """
Cutlens guesses each column's role from its name and values; correct any that is wrong. Title rows, empty rows
and totals are skipped and reported. A patient with a missing value in a chosen column is left out and
counted, unless it is a covariate and you choose to impute it. Where the file could be read in two ways, or a
patient is in it twice, you are asked. The data are held in memory only, for this browser, so a reload loses
nothing. They are removed after {idle_time} without use, or at once by "Forget my data".
"""


def _summary(workspace: Workspace, study: Study) -> None:
    sample, source = study.sample, workspace.source
    left_out = "; ".join(f"{count:,} {reason}" for reason, count in words.exclusions(study).items())
    detail = source.description or "Check the roles below, which are a guess, and then go on."
    display.box(
        f"{source.name}: {sample.patients:,} patients, {view_of(study).counted()}. "
        f"{f'Left out: {left_out}.' if left_out else 'No row was left out.'}",
        detail,
    )
    # The questions on the study's design put that of a late marker in their own words.
    notices = [notice for notice in study.notices if notice.code != "marker_known_later"]
    display.warnings((*(workspace.saved.differences(study) if workspace.saved else ()), *notices))
    reading.offer_remedies(study)


def _welcome() -> None:
    """Draw what a new visitor sees: the ways to bring data, and the questions that Cutlens answers."""
    heading("Find a biomarker's cutoff, and put it to the test")
    display.text(WHAT_IT_IS, "lead")
    source_pickers()
    demos_by_question()
    display.note(f"Until you choose, the other pages show a demo: {current().source.name}.")
    load_plotly_last()


def _more_rows(table: Table) -> None:
    # Filled only while it is open, since the browser takes a while to load the grid.
    more = st.expander("More rows, as read", key="more-rows", on_change="rerun")
    if more.open:
        names = table.names[:60]
        more.dataframe(pd.DataFrame(table.first_rows(50, names), table.frame.index[:50], names))


def _opening(workspace: Workspace) -> DeltaGenerator:
    top = heading("Was my file understood?" if workspace.source.is_own else "What is in these data?")
    source_pickers()
    return top


def render() -> None:
    """Draw the Data page: ways to load a table, the roles of its columns, and how it was read."""
    if not visit().has_chosen:
        _welcome()
        return
    workspace = current()
    top = _opening(workspace)
    table, study, asking = None, None, False
    with st.container():
        try:
            table = workspace.table()
            study = workspace.study()
            _summary(workspace, study)
        except CutlensError as problem:
            show_problem(problem)
            asking = isinstance(problem, ChoiceNeededError)
            if isinstance(problem, ChoiceNeededError) and problem.option == "marker":
                st.page_link(
                    page("screen"),
                    label="**Are the markers in another file, or are there many? Go to Screen →**",
                )
    form, preview = st.columns(2, gap="large")
    with form:
        if table:
            reading.source_within(table)
            roles.main_roles(table, study)
            shaping(table)
        if workspace.source.markers or visit().waiting:
            marker_file_picker()
        with reading.reading_options(table):
            if table:
                _more_rows(table)
    if table:
        with preview:
            questions = st.container()
            if not asking:
                display.patient_rows(first_rows(table))
    if study:
        with top:
            next_questions(study, workspace.table())
        with preview:
            display.item(histogram(study), 230)
            display.items(readings_tables(study))
            display.item(flow_table(study))
    with st.expander("How this works"):
        st.markdown(_EXPLANATION.format(idle_time=idle_time()))
    load_plotly_last()
    if table:
        # Last, since it takes a fit to say whether the arms look alike.
        with questions:
            await_kernels(is_needed=bool(study and study.settings.treatment))
            design_questions(study)


if __name__ == "__main__":
    main()

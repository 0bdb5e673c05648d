"""A refusal, or a question about the data, shown in place with the means to answer it."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.control_names import CONTROLS, in_page_words, settings_named
from cutlens.components.questions import QUESTIONS, Question
from cutlens.components.results.answer import Answer
from cutlens.components.results.sheet import Sheet
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data import loads
from cutlens.components.widgets.data.design import offer_design_fixes
from cutlens.components.widgets.data.reading import offer_zeros_as_missing
from cutlens.components.widgets.data.roles import change_scale
from cutlens.components.widgets.routes import current_route, page, page_name
from cutlens.components.widgets.session import callback, current
from cutlens.demo_data import DEMOS
from cutlens.errors import ChoiceNeededError, CutlensError, SettingsError
from cutlens.intake.checks.cautions import log_would_help
from cutlens.intake.settings import OF_A_SURVEY
from cutlens.intake.table import Table
from cutlens.methods.support import SURVEY

_ROWS, _COLUMNS = 5, 30  # of the table that is shown
_SCREEN_OUT_OF_DATE = "⚠ Its q is out of date: those markers have not all been screened with these settings."


def first_rows(table: Table, first: Sequence[str] = ()) -> Sheet:
    """A table of the file's first rows: the columns `first`, then those that have a role, then others."""
    wanted = [*first, *current().settings.columns]
    leading = [str(table.column(name).name) for name in wanted if table.has([name])]
    names = list(dict.fromkeys([*leading, *table.names[:_COLUMNS]]))[:_COLUMNS]
    numbered = zip(table.frame.index, table.first_rows(_ROWS, names), strict=False)
    return Sheet("The first rows", ["Row", *names], [[str(number), *row] for number, row in numbered])


def _rows_in_question(problem: ChoiceNeededError) -> Sheet:
    if problem.first_rows:
        return Sheet("The first rows", [], problem.first_rows)
    table = current().table()
    named = [name for name in table.names[:1000] if f"“{name}”" in problem.question]
    return first_rows(table, named or problem.choices[:_COLUMNS] * (problem.option == "marker"))


def _further_marker_in(problem: CutlensError) -> list[str]:
    """The setting that holds a further marker which the refusal is about; empty if it is about none."""
    held = {
        "other_markers": controls.chosen("other_markers"),
        "error_covariance": controls.chosen("noisy_markers", ()),
    }
    return [name for name, markers in held.items() if any(f"“{one}”" in str(problem) for one in markers)]


def _is_cause(name: str, problem: CutlensError) -> bool:
    return SURVEY.name in str(problem) and bool(current().get(name))


def _point_to_remedy(problem: CutlensError, data_route: str) -> None:
    """Say where the control is that a refusal names. If it names none, a fault in the data leads to them."""
    named = [CONTROLS[name] for name in settings_named(str(problem)) or _further_marker_in(problem)]
    if not named:
        if current_route() != data_route and not isinstance(problem, SettingsError):
            st.page_link(page(data_route), label="Check the columns on the Data page →")
        return
    # Of several that would each be a cause, the one in use is the one to change.
    control = next((CONTROLS[name] for name in OF_A_SURVEY if _is_cause(name, problem)), named[0])
    if control is CONTROLS["by"] and current_route() == "validate":
        return  # a rule's groups have a control of their own, just below
    route = data_route if control.route == "data" else control.route
    where = f", under “{control.section}”" * bool(control.section)
    if route == current_route():
        display.note(f"“{control.label}” is below{where}.")
    else:
        st.page_link(page(route), label=f"**“{control.label}” is on the {page_name(route)} page{where} →**")


def show_problem(problem: CutlensError, data_route: str = "data") -> None:
    """Draw a refusal with the way to its remedy, or a question with its answers and the file's first rows.

    `data_route` is the page that has the roles of the file in question.
    """
    if not isinstance(problem, ChoiceNeededError):
        display.box("This cannot be analysed as it stands.", in_page_words(str(problem)), "problem")
        if "missing" in settings_named(str(problem)):
            controls.button("Leave out the patients with gaps instead", missing="drop")
        _point_to_remedy(problem, data_route)
        return
    asking, rows = st.columns(2, gap="large")
    with asking:
        display.box("One question about the data", in_page_words(problem.question), "caution")
        question = QUESTIONS.get(problem.option, Question(""))
        if problem.option.endswith("_value"):
            controls.several(
                "Your answer",
                problem.option,
                problem.choices,
                place="asked-",
                placeholder="Choose one or more",
                format_func=question.worded,
            )
            if "outcome_type" in settings_named(problem.question):
                controls.button("It is a score or a count: take it as continuous", outcome_type="continuous")
        else:
            answers = {choice: question.asked.format(question.worded(choice)) for choice in problem.choices}
            controls.select("Your answer", problem.option, answers, place="asked-")
    # A question that comes before there is a table has rows only if it brought them.
    with rows, contextlib.suppress(CutlensError):
        display.patient_rows(_rows_in_question(problem))
    if current_route() != data_route:
        st.page_link(page(data_route), label="Check the columns on the Data page →")


def offer_rescreen() -> None:
    """If the marker was picked from a screen that is out of date, say so, and offer to run it again."""
    workspace = current()
    marker, findings = workspace.settings.marker, workspace.findings
    shown = workspace.drawing.study
    if further := [
        f"“{name}”" for name in (shown.marker_names[1:] if shown else ()) if name in findings.screened
    ]:
        display.note(
            f"⚠ You have seen {words.listed(further)} screened. The figures here do not allow for that."
        )
    if marker not in findings.picks or findings.picked(marker, workspace.basis)["screened_q"] is not None:
        return
    with st.container(key="rescreen"):
        if findings.screens:
            display.note(_SCREEN_OUT_OF_DATE)
        if st.button("See whether it stands out among them →", type="tertiary"):
            workspace.set_to_rescreen()
            st.switch_page(page("screen"))


def offer_fixes(result: Result) -> None:
    """Draw buttons for what the warnings suggest: log scale, half a detection limit, or zeros as missing."""
    codes, study = {notice.code for notice in result.warnings}, result.study
    offer_rescreen()
    with st.container(horizontal=True, vertical_alignment="center"):
        if not result.analysis.by and current().grouped(result.analysis).by:
            column = display.quoted(str(current().settings.by))
            st.page_link(page("added_value"), label=f"This is for all the patients. See it by {column} →")
        offer_design_fixes(study, result.warnings)
        offer_zeros_as_missing(study)
        if codes & {"marker_outliers", "marker_skewed", "error_implausible"} and log_would_help(study):
            help_text = "Any assay error is set aside, since it was stated on the present scale."
            st.button(
                "Use the log scale",
                on_click=callback("take-logs", partial(change_scale, "log")),
                help=help_text,
            )
        if "readings_at_limit" in codes and study.settings.limit_rule == "limit" and (study.limits < 0).any():
            controls.button("Use half the detection limit", limit_rule="half")


def answer_with_fixes(result: Result, answer: Answer, take_step: Callable[[], None] | None = None) -> None:
    """Draw a result's `answer`, its other warnings, and the buttons that remedy them."""
    display.answer(answer, take_step)
    display.warnings(result.warnings, answer)
    offer_fixes(result)


def offer_demo(reason: str, demo: str) -> None:
    """Say that this page does not suit the loaded data, and why, and offer to load a `demo` that does."""
    display.box("This page does not suit the loaded data.", reason, "no")
    if st.button(f"Load the demo “{DEMOS[demo].title}”", type="primary"):
        loads.load_demo(demo)
        st.rerun()
    display.note(loads.REPLACES)

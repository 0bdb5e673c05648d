"""A refusal, or a question about the data, shown in place with the means to answer it."""

from functools import partial

import streamlit as st

from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current, load_demo
from cutlens.demo_data import DEMOS
from cutlens.errors import ChoiceNeededError, CutlensError
from cutlens.intake.cautions import log_would_help
from cutlens.results import Result

ANSWERS = {
    "decimal": {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"},
    "date_order": {"day-first": "Day first: 31/01/2024", "month-first": "Month first: 01/31/2024"},
    "limit_rule": {
        "limit": "Use the limit itself",
        "half": "Use half of a lower limit, and an upper limit itself",
        "exclude": "Leave those patients out",
    },
    "zero_rule": {
        "half-minimum": "Use half the smallest positive value",
        "add-one": "Add 1 to every value",
        "exclude": "Leave those patients out",
    },
}


def show_problem(problem: CutlensError) -> None:
    if not isinstance(problem, ChoiceNeededError):
        display.box("This cannot be analysed as it stands.", str(problem), "problem")
        return
    display.box("One question about the data", problem.question, "caution")
    ask = partial(controls.select, options=ANSWERS.get(problem.option, problem.choices))
    if problem.option.endswith("_value"):
        ask = partial(controls.several, options=problem.choices, placeholder="Choose one or more")
    ask("Your answer", problem.option, place="asked-", width=420)


def offer_log(result: Result) -> None:
    """One click to the log scale, where the answer suggests it."""
    lopsided = any(notice.code in ("marker_outliers", "marker_skewed") for notice in result.warnings)
    if lopsided and log_would_help(result.study):
        help_text = "An assay error that you have set is cleared, since it was stated on the present scale."
        st.button("Use the log scale", on_click=current().change, kwargs={"transform": "log"}, help=help_text)


def offer_demo(reason: str, demo: str) -> None:
    display.box("This page does not suit the loaded data.", reason, "no")
    if st.button(f"Load the demo “{DEMOS[demo].title}”", type="primary"):
        load_demo(demo)
        st.rerun()
    display.note("That replaces the data now loaded.")

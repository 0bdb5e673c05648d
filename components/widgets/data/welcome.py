"""From a visitor's question to its page: with a demo before they choose any data, and then with their own."""

import streamlit as st

from cutlens.api.registry import METHODS
from cutlens.components.widgets import display
from cutlens.components.widgets.data.loads import load_demo
from cutlens.components.widgets.results import takes
from cutlens.components.widgets.routes import page, page_name
from cutlens.demo_data import DEMOS
from cutlens.intake.study import Study
from cutlens.intake.table import Table

WHAT_IT_IS = (
    "Cutlens tells you where a biomarker's cutoff is, whether it is real, and whether assay noise changes "
    "the answer."
)
# Each question, with the demo and the page that answer it.
_QUESTIONS = {
    "Below what value does risk start to rise?": ("haemoglobin", "threshold"),
    "Does a marker say who benefits from treatment?": ("prostate", "threshold"),
    "Are both low and high values dangerous?": ("sodium", "threshold"),
    "Above what value should I act?": ("mgus2", "decide"),
    "What value rules a condition in, or out?": ("asah", "accuracy"),
    "Which patients respond?": ("responders", "subgroup_test"),
    "Does a noisy assay hide a cutoff?": ("noisy_threshold", "threshold"),
    "What if the outcome is a measurement?": ("anaemia", "threshold"),
    "Which of many genes matters?": ("nki70", "screen"),
    "Does a cutoff hold in other patients?": ("rotterdam_gbsg", "validate"),
}
_ACROSS = 5
# Each page's question, and the method that the data must suit for it.
_PAGES = {
    "accuracy": ("What value rules the condition in, or out?", "diagnostic"),
    "threshold": ("Does the marker matter, and where is its cutoff?", "auto"),
    "subgroup_test": ("Which patients respond to the treatment?", "subgroup-test"),
    "decide": ("Above what value should I act?", "decision"),
    "explore": ("What if I cut at a value of my own?", "step"),
    "screen": ("Which of many markers matters?", "step"),
    "measurement_error": ("Does assay noise change the answer?", "corrected-cox"),
    "validate": ("Does a cutoff hold in other patients?", "step"),
}


def demos_by_question() -> None:
    """Draw a grid of questions, each a button that loads its demo and goes to the page that answers it."""
    display.text("Or start from your question, and see it answered on a demo", "title")
    questions = list(_QUESTIONS.items())
    for first in range(0, len(questions), _ACROSS):
        for column, (question, (demo, route)) in zip(st.columns(_ACROSS), questions[first:], strict=False):
            with column.container(key=f"question-{demo}"):
                if st.button(question, width="stretch", wrap=True):
                    load_demo(demo)
                    st.switch_page(page(route))
                display.note(f"{page_name(route)} page · {DEMOS[demo].title}")


def next_questions(study: Study, table: Table) -> None:
    """Draw a link to the page that most such studies want next, and a menu of the others that suit it."""
    routes = [route for route, (_, method) in _PAGES.items() if takes(METHODS[method], study)]
    # A screen needs a further column, and is no `Method` that could say so of a survey.
    if len(table.names) <= len(study.settings.columns) or study.sample.outcome.survey:
        routes = [route for route in routes if route != "screen"]
    usual = "subgroup_test" if "subgroup_test" in routes else "threshold"
    st.page_link(page(usual), label="**Next: find the cutoff →**")
    may_be_a_test = "accuracy" in routes and study.sample.treatment is None
    with st.popover("A diagnostic test, or another question" if may_be_a_test else "Another question"):
        for route in routes:
            st.page_link(page(route), label=f"{_PAGES[route][0]} →")

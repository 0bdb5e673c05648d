"""What a visitor sees before choosing any data."""

import streamlit as st

from cutlens.components.widgets import display
from cutlens.components.widgets.data.loads import load_demo
from cutlens.components.widgets.routes import page
from cutlens.demo_data import DEMOS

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


def demos_by_question() -> None:
    """Draw a grid of questions, each a button that loads its demo and goes to the page that answers it."""
    display.text("No file at hand? See a question answered", "title")
    questions = list(_QUESTIONS.items())
    for first in range(0, len(questions), _ACROSS):
        for column, (question, (demo, route)) in zip(st.columns(_ACROSS), questions[first:], strict=False):
            with column.container(key=f"question-{demo}"):
                if st.button(question, width="stretch", wrap=True):
                    load_demo(demo)
                    st.switch_page(page(route))
                display.note(DEMOS[demo].title)

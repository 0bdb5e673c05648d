"""The Learn page: why do the simple methods mislead?"""

import streamlit as st

from cutlens.components.widgets import display
from cutlens.components.widgets.learn.lesson_frame import show_lesson
from cutlens.components.widgets.learn.lessons import LESSONS
from cutlens.components.widgets.learn.planner import show_planner
from cutlens.components.widgets.learn.studies import show_studies
from cutlens.components.widgets.navigation import heading, main

_EXPLANATION = """
Everything on this page is simulated, so the truth is known and is drawn in olive. The same code analyses
these samples and your own data.

The page's address holds its settings and the sample number: copy it to share exactly this view. It never
holds uploaded data.
"""
_TOOLS = {"planner": ("Planner", show_planner), "studies": ("Simulation studies", show_studies)}


def render() -> None:
    """Draw the Learn page: the chosen lesson, the planner, or the simulation studies."""
    heading("Why do the simple methods mislead?")
    tabs = {name: lesson.tab for name, lesson in LESSONS.items()} | {
        name: tab for name, (tab, _) in _TOOLS.items()
    }
    name = st.segmented_control(
        "Lesson",
        list(tabs),
        default=next(iter(tabs)),
        required=True,
        format_func=tabs.__getitem__,
        key="lesson",
        bind="query-params",
        label_visibility="collapsed",
    )
    with st.container():
        if name in _TOOLS:
            _TOOLS[name][1]()
        else:
            show_lesson(name, LESSONS[name])
    display.details([], _EXPLANATION)


if __name__ == "__main__":
    main()

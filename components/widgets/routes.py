"""The pages, by the step of an analysis that each belongs to."""

import importlib
from collections.abc import Callable

import streamlit as st

# Each route is its file's stem, which is also where Streamlit sends a deep link to a fresh server.
STEPS = {
    "": {"data": "Data"},
    "Find": {
        "screen": "Screen: which marker?",
        "explore": "Explore: what if I cut here?",
        "threshold": "Threshold: is there a real cutoff?",
        "subgroup_test": "Subgroup test: who responds?",
    },
    "Decide": {"decide": "Decide: when should I act?"},
    "Check": {
        "measurement_error": "Measurement error: does noise matter?",
        "diagnostics": "Diagnostics: does the model fit?",
        "validate": "Validate: does it hold in others?",
    },
    "Report": {"report": "Report: what do I send?"},
    "Learn": {"learn": "Learn: why do simple methods mislead?"},
}
ROUTES = {route: title for pages in STEPS.values() for route, title in pages.items()}


def _renderer(route: str) -> Callable[[], None]:
    return lambda: importlib.import_module(f"cutlens.pages.{route}").render()


def page(route: str) -> st.Page:
    """The Streamlit page of a route, for the navigation, a link or a switch."""
    return st.Page(_renderer(route), title=ROUTES[route], url_path=route, default=route == "data")


def current_route() -> str:
    """The route of the page being drawn, such as "threshold"."""
    return st.session_state.get("route", "")

"""The pages, by the step of an analysis that each belongs to."""

import importlib
from collections.abc import Callable

import streamlit as st

# Each route is its file's stem, which is also where Streamlit sends a deep link to a fresh server.
STEPS = {
    "Data": {"data": "Data"},
    "Find": {
        "screen": "Screen: which marker?",
        "explore": "Explore: what if I cut here?",
        "threshold": "Threshold: is there a real cutoff?",
        "subgroup_test": "Subgroup test: who responds?",
    },
    "Decide": {"decide": "Decide: when should I act?", "accuracy": "Accuracy: what rules it in, or out?"},
    "Check": {
        "measurement_error": "Measurement error: does noise matter?",
        "diagnostics": "Diagnostics: does the model fit?",
        "added_value": "Added value: what does it add, and for whom?",
        "validate": "Validate: does it hold in others?",
    },
    "Report": {"report": "Report: what do I send?"},
    "Learn": {"learn": "Learn: why do simple methods mislead?"},
}
ROUTES = {route: title for pages in STEPS.values() for route, title in pages.items()}
_MENUS = [step for step, routes in STEPS.items() if len(routes) > 1]
_ALONE = [route for step, routes in STEPS.items() if step not in _MENUS for route in routes]
_NAVIGATION = ':is([data-testid="stToolbar"] .rc-overflow, [data-testid="stSidebarNavItems"])'


def _renderer(route: str) -> Callable[[], None]:
    return lambda: importlib.import_module(f"cutlens.pages.{route}").render()


def page(route: str) -> st.Page:
    """The Streamlit page of a route, for the navigation, a link or a switch."""
    title = page_name(route) if route in _ALONE else ROUTES[route]
    return st.Page(_renderer(route), title=title, url_path=route, default=route == "data")


def page_name(route: str) -> str:
    """A page's title without its question, such as "Threshold"."""
    return ROUTES[route].partition(":")[0]


def sections() -> dict[str, list[st.Page]]:
    """The pages as Streamlit's navigation takes them: those alone in their step are links, not menus."""
    return {"": list(map(page, _ALONE))} | {step: list(map(page, STEPS[step])) for step in _MENUS}


def order_style() -> str:
    """The CSS that puts the navigation back in the order of the steps, since Streamlit lists links first."""
    drawn = sorted(STEPS, key=lambda step: step in _MENUS)
    return " ".join(
        f"{_NAVIGATION} > :nth-child({place}) {{ order: {list(STEPS).index(step) - len(STEPS)} !important; }}"
        for place, step in enumerate(drawn, 1)
    )


def current_route() -> str:
    """The route of the page being drawn, such as "threshold"."""
    return st.session_state.get("route", "")

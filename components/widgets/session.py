"""The workspace of the visitor whose page is being drawn, and the ways to replace it."""

import streamlit as st

from cutlens.components.workspace import Source, Workspace
from cutlens.demo_data import DEFAULT_DEMO, DEMOS
from cutlens.saved import SavedAnalysis


def load(source: Source, **choices: object) -> Workspace:
    """Start afresh with these data."""
    st.session_state["workspace"] = workspace = Workspace(source)
    workspace.change(**choices)
    return workspace


def load_demo(name: str) -> Workspace:
    """With the roles that the demo gives its columns."""
    demo = DEMOS[name]
    source = Source(demo.title, demo.load(), demo.description, name, demo.title.startswith("Simulated"))
    return load(source, **demo.settings)


def load_file(name: str, content: bytes) -> None:
    """A saved analysis that was opened before its data is applied to them now."""
    workspace = load(Source(name, content))
    if waiting := st.session_state.pop("waiting_analysis", None):
        workspace.apply(waiting)


def open_saved(saved: SavedAnalysis) -> None:
    """It is kept for the next file, unless the loaded data are the very ones that it was made with."""
    st.session_state["waiting_analysis"] = None if current().try_saved(saved) else saved


def current() -> Workspace:
    """A new visitor starts with a demo."""
    return st.session_state.get("workspace") or load_demo(DEFAULT_DEMO)

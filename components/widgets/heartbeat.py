"""Keeps an open tab true to what the server holds, whatever happens while nobody clicks in it."""

from collections.abc import Hashable
from dataclasses import replace

import streamlit as st

from cutlens.components.state.visits import Visit
from cutlens.components.widgets import session
from cutlens.components.widgets.routes import current_route

_BEAT_SECONDS = 3
_FOLLOW_THE_MODEL = ("diagnostics", "validate", "report")


def _files(visit: Visit) -> Hashable:
    """What tells the files that are loaded now from any others."""
    workspace = visit.workspace
    other = workspace and workspace.other
    serials = [one and one.serial for one in (workspace, other)]
    return visit.releases, *serials, visit.rule and id(visit.rule)


def _settings(visit: Visit) -> Hashable:
    """What tells the choices that this page rests on from any others."""
    workspace = visit.workspace
    if workspace is None:
        return None
    # Explore's slider moves without a drawing of the whole page.
    view = replace(workspace.view, explore_cut=None, explore_inclusive=None)
    model = workspace.findings.model if current_route() in _FOLLOW_THE_MODEL else None
    settings = [one.settings.model_dump_json() for one in (workspace, workspace.other) if one]
    return hash((*settings, repr(view), model))


# A timed fragment is also what makes the browser ask for the whole page again after a lost connection.
@st.fragment(run_every=_BEAT_SECONDS)
def _beat(files: Hashable, settings: Hashable) -> None:
    visit = session.visit()
    if _files(visit) != files or session.this_tab() not in visit.tabs:
        st.rerun()
    # Not redrawn unasked, since a page that is drawn becomes the one that the checks and the report follow.
    if _settings(visit) != settings:
        with st.container(key="out-of-date", horizontal=True, vertical_alignment="center"):
            st.markdown(
                "**This page is out of date.** A setting was changed in another tab.", width="stretch"
            )
            if st.button("Update it", type="primary"):
                st.rerun()


def basis() -> tuple[Hashable, Hashable]:
    """What tells the files and choices on which this page now rests from any others."""
    visit = session.visit()
    return _files(visit), _settings(visit)


def watch() -> None:
    """From now on, draw the page again if its data are replaced or released, and mark it as out of date if
    its settings change elsewhere. This does not count as using the data."""
    session.kept()
    _beat(*basis())

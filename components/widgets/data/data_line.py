"""Which data a page is about, and what is said once they are gone."""

import contextlib

import streamlit as st

from cutlens.components.results.outcomes import view_of
from cutlens.components.state import loading
from cutlens.components.state.choices import Source
from cutlens.components.state.memo import StoppedError
from cutlens.components.state.visits import Ending, idle_minutes
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import display, housekeeping
from cutlens.components.widgets.data import loads, roles
from cutlens.components.widgets.data.sources import source_pickers
from cutlens.components.widgets.routes import current_route
from cutlens.components.widgets.session import forget, visit
from cutlens.demo_data import DEFAULT_DEMO
from cutlens.errors import CutlensError
from cutlens.intake.study import Study

_LONGEST_NAME = 24


def idle_time() -> str:
    """How long unused data are kept, such as "60 minutes"."""
    minutes = idle_minutes()
    return "1 minute" if minutes == 1 else f"{minutes:g} minutes"


def _origin(source: Source) -> str:
    if source.demo:
        return "Demo"
    return "Your data" if source.is_own else "Lesson"


def name_of(workspace: Workspace) -> str:
    """The name of a workspace's file, with its sheet if it has several."""
    with contextlib.suppress(CutlensError, StoppedError):
        if len((table := workspace.table()).sheets) > 1:
            return f"{workspace.source.name}, sheet {table.sheet}"
    return workspace.source.name


def facts_of(study: Study) -> list[str]:
    """What a line about a study's data says: its marker, its outcome, any cohort, and its size."""
    settings = study.settings
    outcome = settings.outcome or settings.event or settings.end_date
    if settings.event_name and settings.event_name != outcome:
        outcome = f"{outcome} ({settings.event_name})"
    if settings.time:
        outcome = f"{outcome}, over {settings.time}"
    first = settings.marker_formula
    if study.marker_label != first:
        first = f"{first} ({study.marker_label})"
    units = "rows" if settings.clusters and not settings.survey_strata else "patients"
    markers = ", ".join([first, *settings.other_markers])
    return [
        *[f"Marker: {markers}"] * bool(settings.marker),
        f"Outcome: {outcome}",
        *[f"Cohort: {', '.join(settings.cohort_value)}"] * bool(settings.cohort),
        *[f"Only {settings.restriction}"] * bool(settings.restriction),
        *[f"Prevalence: {100 * (settings.prevalence or 0):.3g}%"] * bool(settings.prevalence),
        *[f"Landmark: {study.time_text(settings.landmark or 0)}"] * bool(settings.landmark),
        *[f"Weights: {settings.weights}"] * bool(settings.weights),
        *[f"Clusters: {settings.clusters}"] * bool(settings.clusters),
        f"{study.sample.patients:,} {units}, {view_of(study).counted()}",
    ]


def _marker_menu(workspace: Workspace) -> None:
    """Draw the menu that changes or names the marker.

    It is filled only while it is open, since a table may have tens of thousands of columns.
    """
    menu = st.popover("Change or name the marker", type="tertiary", key="marker-menu", on_change="rerun")
    if menu.open:
        with menu, st.container(width=420), contextlib.suppress(CutlensError, StoppedError):
            roles.marker_roles(workspace.table(), place="line-")
            roles.display_names(place="line-")


def data_line(workspace: Workspace) -> None:
    """Draw the line that names the page's data, with the means to change the marker and to forget them."""
    source = workspace.source
    facts = ["No result yet"]
    with contextlib.suppress(CutlensError, StoppedError):
        facts = facts_of(workspace.drawing.study or workspace.study())
    if current_route() == "learn":
        facts.append("The lessons simulate their own patients")
    display.tagged(_origin(source), " · ".join([name_of(workspace), *facts]))
    if current_route() not in ("data", "screen", "learn"):
        _marker_menu(workspace)
    if replaced := visit().replaced:
        name = replaced.name if len(replaced.name) <= _LONGEST_NAME else f"{replaced.name[:_LONGEST_NAME]}…"
        st.button(
            f"Back to {display.quoted(name)}",
            "undo",
            on_click=loads.now,
            args=(loading.undo,),
            type="tertiary",
            help="Undoes the last replacement of your data or settings.",
        )
    if visit().holds_own_data:
        st.button(
            "Forget my data",
            on_click=forget,
            type="tertiary",
            help=f"Removes the table and all results from memory now. Otherwise they go after {idle_time()} "
            "without use.",
        )


def gone_page(ending: Ending) -> None:
    """Draw the page that says the visitor's data are gone, and offers to load others.

    It stands in place of any result, so that a demo's is never taken for the visitor's own.
    """
    headline, cause = {
        "forgotten": ("Your data have been forgotten.", "The table, settings and results were removed."),
        "expired": (
            "Your data have expired.",
            f"After {idle_time()} without use, the table, settings and results were removed from memory.",
        ),
        "restarted": ("Your data are gone.", "Cutlens was restarted, and it keeps nothing on disk."),
    }[ending]
    remedy = "To go on, load a table. A saved analysis from the Report page brings back its settings."
    st.title("Which data shall we look at?", anchor=False)
    display.box(headline, f"{cause} {remedy}", "no" if ending == "forgotten" else "caution")
    display.note(f"⚠ {housekeeping.LEFTOVERS}" * housekeeping.has_leftovers())
    loads.show_outcome()
    source_pickers()
    if st.button("Go on with a demo"):
        loads.load_demo(DEFAULT_DEMO)
        st.rerun()

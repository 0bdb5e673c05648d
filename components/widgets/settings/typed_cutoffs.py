"""The boxes for the user's own cutoffs, shared by the Threshold and Subgroup test pages."""

from collections.abc import Callable

import streamlit as st

from cutlens.components import words
from cutlens.components.widgets import controls
from cutlens.components.widgets.session import current
from cutlens.errors import SettingsError
from cutlens.methods.typed import typed_numbers

_SIDES = {False: "Above it (>)", True: "At or above it (≥)"}


def side_choice(name: str = "inclusive", place: str = "") -> None:
    """Draw the choice of whether a reading that equals a typed value is in the high group."""
    controls.segments("The high group is", name, _SIDES, False, place=place)


def fixed_cutpoint() -> None:
    """Draw the box for a cutoff fixed in advance, which takes the place of a search."""
    value = controls.number(
        "Cutoff fixed in advance",
        "cutpoint",
        placeholder="none: search for it",
        format="%g",
        help="In the data's own units. Only for a value chosen before seeing these data.",
    )
    if value is not None:
        side_choice(place="fixed-")


def _candidate_text() -> str:
    return controls.chosen("candidate_text", ", ".join(map(words.exact, controls.chosen("candidates"))))


def _take(text: str) -> None:
    workspace = current()
    workspace.change(candidate_text=text, candidates=None)
    try:
        values = typed_numbers(text)
    except ValueError:
        return  # the page asks about it
    if values:
        # These settings are refused beside candidates.
        workspace.change(candidates=values, interval=None, spacing=None, candidate_count=None)


def candidates_box(
    label: str, after: Callable[[], None] = lambda: None, help_text: str | None = None
) -> None:
    """Draw the box for the user's own candidate cutoffs. `after` is called when something has been typed."""

    def store(new: str) -> None:
        _take(new)
        if new.strip():
            after()

    text = _candidate_text()
    bound = controls.bind("candidate_text", text, store)
    st.text_input(label, text, placeholder="such as 10, 20, 100", help=help_text, **bound)
    if controls.chosen("candidates"):
        side_choice(place="candidates-")


def refuse_unread_candidates() -> None:
    """Raise if the candidates' box holds unreadable text, so that no other answer passes for theirs."""
    try:
        typed_numbers(_candidate_text())
    except ValueError as problem:
        raise SettingsError(f"Your candidate cutoffs cannot be read. {problem}.") from None

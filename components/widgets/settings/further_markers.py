"""The controls that have an entry for each marker: its error, and the covariates that change its effect."""

import itertools
from collections.abc import Hashable
from functools import partial
from typing import Any

import streamlit as st

from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current

_INTERACTIONS = "Covariates that change the marker's effect"


def other_markers(label: str, name: str = "other_markers", **extra: Any) -> list[str]:
    """Draw the list of further markers, among the columns that have no other role, and return them."""
    settings = current().settings
    taken = set(settings.columns) - set(settings.other_markers)
    if name == "compared_markers":
        taken -= set(settings.covariates)  # a diagnostic test uses none, so one may be its rival
    offered = [column for column in current().table().names if column not in taken]
    return controls.several(label, name, offered, **extra)


def interactions(markers: list[str]) -> None:
    """Draw a list of the covariates that change the effect of each of these `markers`."""
    chosen, covariates = controls.chosen("interactions"), controls.chosen("covariates")
    if len(markers) == 1 and not isinstance(chosen, dict):
        controls.several(_INTERACTIONS, "interactions", covariates)
        return
    by_marker = chosen if isinstance(chosen, dict) else dict.fromkeys(markers, chosen)

    def store(marker: str, new: list[str]) -> None:
        current().change(interactions=by_marker | {marker: new})

    for k, marker in enumerate(markers):
        own = [name for name in by_marker.get(marker, ()) if name in covariates]
        bound = controls.binding(f"interactions-{k}", own, partial(store, marker))
        display.note(f"Covariates that change the effect of {marker}")
        label = f"Covariates that change the effect of marker {k + 1}"
        st.multiselect(
            label,
            covariates,
            own,
            select_all=False,
            placeholder="(none)",
            label_visibility="collapsed",
            **bound,
        )


def _entry(name: str, key: Hashable, said: str, label: str, limits: tuple[float, float | None]) -> float:
    """Draw a box for one `key` of the view's table of this `name`, and return its value.

    A `label` is read as Markdown, so what is `said` of the columns goes in a note.
    """

    def store(new: float) -> None:
        current().change(**{name: controls.chosen(name, {}) | {key: new}})

    value = float(f"{controls.chosen(name, {}).get(key, 0.0):.6g}")
    display.note(said)
    bound = controls.binding(label.lower().replace(" ", "-"), value, store)
    return st.number_input(label, *limits, value, 0.01, "%.4g", label_visibility="collapsed", **bound)


def _errors(markers: tuple[str, ...]) -> None:
    settings = current().settings
    noisy = [0] if settings.error_sd else []
    for k, name in enumerate(markers[1:], 1):
        said = f"Error SD of {settings.name_on_scale(name)}"
        if _entry("further_sds", name, said, f"Error SD of marker {k + 1}", (0.0, None)):
            noisy.append(k)
    for j, k in itertools.combinations(noisy, 2):
        said = f"Correlation between the errors of {markers[j]} and {markers[k]}"
        label = f"Correlation between the errors of markers {j + 1} and {k + 1}"
        _entry("error_correlations", frozenset((markers[j], markers[k])), said, label, (-1.0, 1.0))


def further_noisy_markers() -> None:
    """Draw, folded away, the further markers of the corrected Cox model and the size of their errors."""
    with st.expander("Further noisy markers"):
        others, settings = other_markers("Further markers", "noisy_markers"), current().settings
        if not others:
            return
        if settings.replicates:
            display.note(
                "Their errors cannot be combined with repeat measurements, so they are taken as exact."
            )
        elif settings.error_sd is None:
            display.note("They are taken as exact until you set the first marker's error, above.")
        else:
            _errors((settings.marker, *others))

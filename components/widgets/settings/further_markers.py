"""The controls that have an entry for each marker: its error, and the covariates that change its effect."""

import itertools
from functools import partial

import streamlit as st

from cutlens.components.state.further_markers import covariance_of, sds_and_correlations
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current

_INTERACTIONS = "Covariates that change the marker's effect"


def other_markers(label: str) -> list[str]:
    """Draw the list of further markers, among the columns that have no other role, and return them."""
    settings = current().settings
    taken = set(settings.columns) - set(settings.other_markers)
    return controls.several(
        label, "other_markers", [name for name in current().table().names if name not in taken]
    )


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
        own = list(by_marker.get(marker, ()))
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


def _store_sd(k: int, new: float) -> None:
    sds, correlations = sds_and_correlations(current().settings)
    sds[k] = new
    current().change(error_covariance=covariance_of(sds, correlations))


def _store_correlation(j: int, k: int, new: float) -> None:
    sds, correlations = sds_and_correlations(current().settings)
    correlations[j, k] = correlations[k, j] = new
    current().change(error_covariance=covariance_of(sds, correlations))


def _errors(markers: tuple[str, ...]) -> None:
    sds, correlations = sds_and_correlations(current().settings)
    # A label is read as Markdown, so the columns' names go in notes.
    for k in range(1, len(markers)):
        sd = float(f"{sds[k]:.6g}")
        display.note(f"Error SD of {markers[k]}, on the scale analysed")
        bound = controls.binding(f"error-of-{k}", sd, partial(_store_sd, k))
        label = f"Error SD of marker {k + 1}"
        st.number_input(label, 0.0, None, sd, 0.1, "%.4g", label_visibility="collapsed", **bound)
    for j, k in itertools.combinations(sds.nonzero()[0].tolist(), 2):
        correlation = round(float(correlations[j, k]), 6)
        display.note(f"Correlation between the errors of {markers[j]} and {markers[k]}")
        bound = controls.binding(f"error-correlation-{j}-{k}", correlation, partial(_store_correlation, j, k))
        label = f"Correlation between the errors of markers {j + 1} and {k + 1}"
        st.number_input(label, -1.0, 1.0, correlation, 0.1, "%.2f", label_visibility="collapsed", **bound)


def further_noisy_markers() -> None:
    """Draw, folded away, the further markers of the corrected Cox model and the size of their errors."""
    with st.expander("Further noisy markers"):
        others, settings = other_markers("Further markers"), current().settings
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

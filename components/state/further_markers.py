"""The choices that have an entry for each marker. They are kept by name, so that they outlast a change to
the list of markers, and are put together for one method at a time."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from cutlens.api.analysis import Analysis
from cutlens.components.state.choices import View
from cutlens.errors import SettingsError


def noisy_markers(settings: Analysis, view: View) -> tuple[str, ...]:
    """The further markers of the corrected Cox model, less any that has since been given another role."""
    taken = set(settings.columns) - set(settings.other_markers)
    return tuple(name for name in view.noisy_markers or () if name not in taken)


def compared_markers(settings: Analysis, view: View) -> tuple[str, ...]:
    """The markers that a diagnostic test is compared with, less any that is now its marker or outcome."""
    taken = {settings.marker, *settings.replicates, *settings.outcome_columns, settings.cohort}
    return tuple(name for name in view.compared_markers or () if name not in taken)


def _covariance(settings: Analysis, view: View) -> list[list[float]]:
    markers = (settings.marker, *noisy_markers(settings, view))
    sds = np.array([settings.error_sd, *((view.further_sds or {}).get(name, 0.0) for name in markers[1:])])
    correlations = np.eye(len(markers))
    for j, k in itertools.combinations(sds.nonzero()[0], 2):
        pair = frozenset((markers[j], markers[k]))
        correlations[j, k] = correlations[k, j] = (view.error_correlations or {}).get(pair, 0.0)
    if np.linalg.eigvalsh(correlations).min() < -1e-12:
        raise SettingsError(
            "No errors can have all of these correlations at once. Change them under “Further noisy "
            "markers”, on the Measurement error page."
        )
    return (correlations * np.outer(sds, sds)).tolist()


def further_errors(settings: Analysis, view: View) -> dict[str, Any]:
    """The further markers and their errors, as the settings of a method that takes `error_covariance`."""
    others = noisy_markers(settings, view)
    is_given = any((view.further_sds or {}).get(name) for name in others)
    if not is_given or settings.error_sd is None or settings.replicates:
        return {"other_markers": others}
    return {"other_markers": others, "error_sd": None, "error_covariance": _covariance(settings, view)}


def with_further_errors(saved: Analysis, view: View) -> tuple[dict[str, Any], View]:
    """The reverse of `further_errors`: changes to a `saved` analysis, and the view that holds the rest."""
    view = replace(view, noisy_markers=saved.other_markers)
    if not (covariance := saved.error_covariance):
        return {"other_markers": None}, view
    markers = (saved.marker, *saved.other_markers)
    sds = [math.sqrt(covariance[k][k]) for k in range(len(markers))]
    correlations = {
        frozenset((markers[j], markers[k])): covariance[j][k] / (sds[j] * sds[k])
        for j, k in itertools.combinations([k for k, sd in enumerate(sds) if sd], 2)
    }
    further_sds = dict(zip(markers[1:], sds[1:], strict=True))
    view = replace(view, further_sds=further_sds, error_correlations=correlations)
    return {"other_markers": None, "error_covariance": None, "error_sd": sds[0]}, view


def interactions_in_use(settings: dict[str, Any]) -> Any:
    """One method's `interactions`, less those of markers and covariates that its `settings` do not use."""

    def in_use(covariates: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in covariates if name in settings["covariates"])

    chosen = settings["interactions"]
    if not isinstance(chosen, dict):
        return in_use(chosen)
    others = () if settings.get("single_index") else settings.get("other_markers", ())
    by_marker = {name: in_use(chosen.get(name, ())) for name in (settings["marker"], *others)}
    return {name: own for name, own in by_marker.items() if own} or ()

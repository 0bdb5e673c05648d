"""The settings that have an entry for each marker, as the workspace holds them for all methods at once.

The first marker's error is always `error_sd`, which every page shares. A stored `error_covariance` adds the
further markers' SDs, and the correlations.
"""

import math
from typing import Any

import numpy as np

from cutlens.api.analysis import Analysis
from cutlens.errors import SettingsError
from cutlens.stats.arrays import Floats

Matrix = tuple[tuple[float, ...], ...]


def sds_and_correlations(settings: Analysis) -> tuple[Floats, Floats]:
    """The SD of each marker's error, and the matrix of their correlations; 0 for any that is not given."""
    size = 1 + len(settings.other_markers)
    covariance = np.array(settings.error_covariance or np.zeros((size, size)))
    sds = np.sqrt(np.diag(covariance))
    products = np.outer(sds, sds)
    correlations = np.divide(covariance, products, out=np.eye(size), where=products > 0)
    sds[0] = settings.error_sd or 0.0
    return sds, correlations


def covariance_of(sds: Floats, correlations: Floats) -> Matrix:
    """The errors' covariance. Raises if no errors could have all these correlations."""
    if np.linalg.eigvalsh(correlations).min() < -1e-12:
        raise SettingsError("No errors can have all of those correlations at once.")
    return tuple(map(tuple, (correlations * np.outer(sds, sds)).tolist()))


def first_error_sd(analysis: Analysis) -> float | None:
    """The stated SD of the first marker's error, whichever setting gives it."""
    return math.sqrt(analysis.error_covariance[0][0]) if analysis.error_covariance else analysis.error_sd


def _one_error(settings: Analysis) -> dict[str, Any]:
    """The error as a matrix or as an SD, since an analysis takes only one."""
    if settings.error_sd is None or settings.replicates:
        return {"error_covariance": None}
    if settings.error_sd == first_error_sd(settings):
        return {"error_sd": None}
    return {"error_sd": None, "error_covariance": covariance_of(*sds_and_correlations(settings))}


def for_one_method(settings: Analysis, unused: set[str]) -> dict[str, Any]:
    """The settings without the `unused`, and without what they say of markers that are then not in use."""
    own = settings.model_dump(exclude=unused)
    if own.get("error_covariance"):
        own |= _one_error(settings)
    if isinstance(by_marker := own.get("interactions"), dict):
        markers = (settings.marker, *own.get("other_markers", ()))
        in_use = markers[:1] if own.get("single_index") else markers
        own["interactions"] = {name: by_marker[name] for name in in_use if by_marker.get(name)} or ()
    return own

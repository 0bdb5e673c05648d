"""Array conventions. A set of columns is always (columns, rows), so each column is contiguous."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cutlens.stats.execution.compiling import kernel as kernel

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Counts = NDArray[Any]  # how often a resample takes each row: whole numbers, unless it is of a survey
Bools = NDArray[np.bool_]


def spread(columns: Floats) -> Floats:
    """Standard deviation of each column, or 1 for a constant one, so that it can divide."""
    varies = np.ptp(columns, axis=-1) > 0
    return np.where(varies, columns.std(axis=-1), 1.0)


def standardise(columns: Floats) -> Floats:
    """Centre and scale each column. A constant column, such as an intercept, stays as it is."""
    centre = np.where(np.ptp(columns, axis=-1) > 0, columns.mean(axis=-1), 0.0)
    return (columns - centre[..., None]) / spread(columns)[..., None]


def thin(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most `most` evenly spaced entries, the first and last among them."""
    if len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).round().astype(int)]


def independent_rows(gram: Floats, tolerance: float = 1e-9) -> Bools:
    """Mark the variables of a covariance matrix that are not linear combinations of earlier ones."""
    remainder = np.array(gram, dtype=float)
    keep = np.zeros(len(gram), dtype=bool)
    for j in range(len(gram)):
        if gram[j, j] > 0 and remainder[j, j] > tolerance * gram[j, j]:
            keep[j] = True
            remainder -= np.outer(remainder[j], remainder[j]) / remainder[j, j]
    return keep

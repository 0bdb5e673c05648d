"""Many cells as numbers at once, where nothing about them needs a closer look."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cutlens.intake.values.numbers import LARGEST
from cutlens.stats.arrays import Floats

_MISSING = {"", "NA", "na", "N/A", "NULL", "null", "[Not Available]"}
_is_missing = np.frompyfunc(lambda cell: isinstance(cell, str) and cell in _MISSING, 1, 1)


def _as_floats(cells: NDArray[Any]) -> Floats | None:
    try:
        return cells.astype(float)
    except (ValueError, TypeError):
        return None


def plain_numbers(cells: NDArray[Any], delimiter: str | None) -> Floats | None:
    """The cells as floats of the same shape, NaN where missing; None unless each is a plain number or plainly
    missing. Beside semicolons, 1.234 is not plain."""
    if cells.dtype.kind not in "iufbO" or (cells.dtype.kind == "O" and delimiter == ";"):
        return None
    values = _as_floats(cells)
    if values is None:
        values = _as_floats(np.where(_is_missing(cells).astype(bool), np.nan, cells))
    return None if values is None or np.any(np.abs(values) > LARGEST) else values

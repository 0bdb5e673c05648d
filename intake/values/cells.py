"""A column as its distinct cells, so that each is read only once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cutlens.errors import DataError
from cutlens.intake.settings import as_text
from cutlens.intake.values.spelling import Percent, Spelled, is_missing, says_unknown, spell
from cutlens.stats.arrays import Ints


def example(column: pd.Series, position: int) -> str:
    """A phrase that quotes one row."""
    return f"row {column.index[position]} holds “{as_text(column.iloc[position])[:40]}”"


def spell_cell(cell: object) -> Spelled | None:
    """None if it is no number."""
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        return Spelled(float(cell), float(cell))
    if isinstance(cell, Percent):
        return Spelled(cell.value, cell.value, percent=True)
    return spell(as_text(cell))


def is_missing_number(cell: object) -> bool:
    """Whether it stands for no value, where a number or a date belongs."""
    text = as_text(cell)
    return is_missing(text) or says_unknown(text) or text.casefold() == "none"


class Cells:
    """`codes` gives each row's place among the `distinct` cells, or -1 for an empty one."""

    def __init__(self, column: pd.Series) -> None:
        self.column, self.name = column, str(column.name)
        try:
            codes, distinct = pd.factorize(column)
        except TypeError:
            raise DataError(
                f"Column “{column.name}” holds lists or other objects. It needs one plain value in each row."
            ) from None
        self.codes: Ints = codes
        self.distinct: list[object] = list(distinct)

    @cached_property
    def texts(self) -> list[str]:
        """Of the distinct cells."""
        return [as_text(cell) for cell in self.distinct]

    @cached_property
    def counts(self) -> Ints:
        """The rows that hold each."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.distinct))

    def example(self, place: int) -> str:
        """Quotes the first row that holds this one."""
        return example(self.column, int(np.argmax(self.codes == place)))

    def by_row(self, values: Sequence[Any], empty: Any) -> Any:
        """From one value for each distinct cell to an array with one for each row."""
        return np.array([*values, empty])[self.codes]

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
    """A phrase that quotes the cell at this `position`, such as: row 7 holds “abc”."""
    return f"row {column.index[position]} holds “{as_text(column.iloc[position])[:40]}”"


def spell_cell(cell: object) -> Spelled | None:
    """The number that a cell of any type spells; None if it is no number."""
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        return Spelled(float(cell), float(cell))
    if isinstance(cell, Percent):
        return Spelled(cell.value, cell.value, percent=True)
    return spell(as_text(cell))


def is_missing_number(cell: object) -> bool:
    """Whether a cell stands for no value, where a number or a date belongs."""
    text = as_text(cell)
    return is_missing(text) or says_unknown(text) or text.casefold() == "none"


class Cells:
    """A column as its `distinct` cells. `codes` gives each row's place among them, or -1 for an empty one."""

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
        """Each distinct cell as text."""
        return [as_text(cell) for cell in self.distinct]

    @cached_property
    def counts(self) -> Ints:
        """How many rows hold each distinct cell."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.distinct))

    def example(self, place: int) -> str:
        """A phrase that quotes the first row to hold the distinct cell at this `place`."""
        return example(self.column, int(np.argmax(self.codes == place)))

    def by_row(self, values: Sequence[Any], empty: Any) -> Any:
        """(rows,): each row's value, given one for each distinct cell and one for an `empty` cell."""
        return np.array([*values, empty])[self.codes]

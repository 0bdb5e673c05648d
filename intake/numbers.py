"""A column read as numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.settings import as_text
from cutlens.intake.spelling import MISSING, NOT_A_NUMBER, Spelled, spell
from cutlens.intake.table import Table
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.inference import Notice

_CODES = (88, 99, 777, 888, 998, 999, 7777, 8888, 9998, 9999, 99999, 999999)
_LARGEST = 1e100  # beyond this, squares and sums overflow


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where missing
    limits: Ints  # -1 where the cell said "<", 1 where it said ">"


def distinct_cells(column: pd.Series) -> tuple[Ints, list[object]]:
    """Each row's position among the distinct cells; -1 for an empty one."""
    try:
        codes, cells = pd.factorize(column)
    except TypeError:
        raise DataError(
            f"Column “{column.name}” holds lists or other objects. It needs one plain value in each row."
        ) from None
    return codes, list(cells)


def example(column: pd.Series, position: int) -> str:
    return f"row {column.index[position]} holds “{as_text(column.iloc[position])[:40]}”"


def spell_cell(cell: object) -> Spelled | None:
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        return Spelled(float(cell), float(cell))
    return spell(as_text(cell))


def is_missing_number(cell: object) -> bool:
    text = as_text(cell).casefold()
    return text in MISSING or text in NOT_A_NUMBER


def _marks_proven(spellings: Iterable[Spelled | None]) -> set[str]:
    return {
        "point" if one.comma is None else "comma"
        for one in spellings
        if one and None in (one.point, one.comma)
    }


def _decimal_mark(table: Table, column: pd.Series, codes: Ints, spellings: list[Spelled | None]) -> str:
    """From the column's own values, else the rest of the table's. 1,234 alone proves nothing, so then we
    ask."""

    def first(positions: Iterable[int]) -> str:
        return example(column, int(np.argmax(codes == next(iter(positions)))))

    proven = _marks_proven(spellings)
    if len(proven) == 2:
        point, comma = (
            first(k for k, one in enumerate(spellings) if _marks_proven([one]) == {mark})
            for mark in ("point", "comma")
        )
        raise DataError(
            f"Column “{column.name}” mixes decimal points and commas: {point}, and {comma}. Use one "
            "throughout."
        )
    unsure = [k for k, one in enumerate(spellings) if one and one.point != one.comma]
    if proven or not unsure:
        return proven.pop() if proven else "point"
    commas = any(abs(one.point or 0) > abs(one.comma or 0) for k in unsure if (one := spellings[k]))
    if not commas and table.delimiter == ",":
        return "point"
    elsewhere = _marks_proven(
        spell(as_text(cell))
        for cell in table.frame.iloc[:200, :100].to_numpy().ravel()
        if isinstance(cell, str)
    )
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if not commas and not elsewhere and table.delimiter != ";":
        return "point"
    question = (
        f"In column “{column.name}”, {first(unsure)}, which could have decimals or a thousands separator. "
        "Which is the decimal mark?"
    )
    raise ChoiceNeededError(question, "decimal", ("point", "comma"))


def _parse(table: Table, column: pd.Series, decimal: str | None, codes_missing: Iterable[str]) -> Numbers:
    codes, cells = distinct_cells(column)
    declared = {code.casefold() for code in codes_missing}
    spellings = [spell_cell(cell) for cell in cells]
    for k, (cell, one) in enumerate(zip(cells, spellings, strict=True)):
        if one is None and not is_missing_number(cell) and as_text(cell).casefold() not in declared:
            raise DataError(
                f"Column “{column.name}” must hold numbers, but "
                f"{example(column, int(np.argmax(codes == k)))}. "
                "Correct it, or list it under missing_codes (--missing-code) if it means missing."
            )
    stored = [k for k, cell in enumerate(cells) if isinstance(cell, float) and 0 < cell < 1]
    if stored and any(one and one.percent for one in spellings):
        raise DataError(
            f"Column “{column.name}” mixes percentages typed as text with fractions: "
            f"{example(column, int(np.argmax(codes == stored[0])))}. Write them all the same way."
        )
    mark = decimal or _decimal_mark(table, column, codes, spellings)
    values = [getattr(one, mark) if one else math.nan for one in spellings]
    if None in values:
        place = example(column, int(np.argmax(codes == values.index(None))))
        raise DataError(
            f"In column “{column.name}”, {place}, which is no number with a decimal {mark}. Change the "
            "decimal setting."
        )
    return Numbers(
        np.array([*values, math.nan])[codes],
        np.array([*(one.limit if one else 0 for one in spellings), 0])[codes],
    )


def read_numbers(
    table: Table, name: str, decimal: str | None = None, missing_codes: Iterable[str] = ()
) -> Numbers:
    column = table.column(name)
    if column.dtype.kind in "iufb":
        numbers = Numbers(
            column.to_numpy(dtype=float, na_value=np.nan, copy=True), np.zeros(len(column), dtype=int)
        )
    else:
        numbers = _parse(table, column, decimal, missing_codes)
    for code in missing_codes:
        if one := spell(code):
            numbers.values[numbers.values == (one.comma if one.point is None else one.point)] = np.nan
    if (huge := np.abs(numbers.values) > _LARGEST).any():
        raise DataError(
            f"Column “{name}” must hold finite numbers, but {example(column, int(np.argmax(huge)))}. "
            "Correct it or leave it empty."
        )
    return numbers


def likely_codes(values: Floats) -> list[float]:
    """Values such as 999 or -9999 that stand apart from all the others."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    found = []
    while len(distinct) > 2 and (distinct[0] == -9 or math.floor(-distinct[0]) in _CODES):
        if distinct[1] < 0 and distinct[1] - distinct[0] < np.ptp(distinct[1:]) / 2:
            break
        found.append(float(distinct[0]))
        distinct, counts = distinct[1:], counts[1:]
    while len(distinct) > 2 and math.floor(distinct[-1]) in _CODES:
        gap, rest = distinct[-1] - distinct[-2], distinct[-2] - distinct[0]
        piled_up = distinct[-1] > 100 and counts[-1] >= max(3, 5 * np.median(counts))
        if gap < rest / 2 and not piled_up and math.floor(distinct[-2]) not in _CODES[2:]:
            break
        found.append(float(distinct[-1]))
        distinct, counts = distinct[:-1], counts[:-1]
    # 999 inside the range of the data shows only by how often it occurs.
    piles = np.isin(distinct, (999, 9999)) & (counts >= 5 * np.median(counts) if len(counts) else False)
    return found + distinct[piles].tolist()


def code_notices(name: str, values: Floats) -> list[Notice]:
    return [
        Notice(
            "likely_missing_code",
            f"Column “{name}” holds {code:g} in {int(np.sum(values == code))} of its rows, which looks like "
            "a code "
            "for a missing value. It is being used as a number; if it is a code, list it as one "
            "(missing_codes).",
        )
        for code in likely_codes(values)
    ]

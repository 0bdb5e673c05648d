"""A column read as numbers."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.settings import StudySettings, as_text
from cutlens.intake.table import Table
from cutlens.intake.values.cells import Cells, example, is_missing_number, spell_cell
from cutlens.intake.values.dates import looks_like_date
from cutlens.intake.values.fractions import settle_fractions
from cutlens.intake.values.number_words import read_words, side_of_limit
from cutlens.intake.values.precision import as_typed
from cutlens.intake.values.spelling import Spelled, is_missing, says_unknown, spell
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice

LARGEST = 1e100  # beyond this, squares and sums overflow
_CODE = re.compile(r"0\d|\d{16}")  # a leading zero, or more digits than a spreadsheet keeps
_BARE_NUMBER = re.compile(rf"[-−]?(?!{_CODE.pattern})\d+([.,]\d+)*(E[-+]\d\d)?")


@dataclass
class Numbers:
    """A column read as numbers. All arrays are (table rows,)."""

    values: Floats  # NaN where missing
    limits: Ints  # -1 where the cell is below a limit, 1 where it is above one
    percent: Bools  # where the cell has a percent sign
    notices: list[Notice] = field(default_factory=list)
    stand_in: str = ""  # a sentence, if a limit that the file does not state had to be supplied


def _marks_proven(spellings: Iterable[Spelled]) -> set[str]:
    return {"point" if one.comma is None else "comma" for one in spellings if None in (one.point, one.comma)}


def _decimal_mark(table: Table, cells: Cells, spellings: dict[int, Spelled]) -> str:
    """The decimal mark, "point" or "comma", from the column's own values, else the rest of the table's. 1,234
    alone proves nothing, so it asks."""
    proven = _marks_proven(spellings.values())
    if len(proven) == 2:
        point, comma = (
            cells.example(next(k for k, one in spellings.items() if _marks_proven([one]) == {mark}))
            for mark in ("point", "comma")
        )
        raise DataError(
            f"Column “{cells.name}” mixes decimal points and commas: {point}, and {comma}. Use one "
            "throughout."
        )
    unsure = {k: one for k, one in spellings.items() if one.point != one.comma}
    if proven or not unsure:
        return proven.pop() if proven else "point"
    commas = any(abs(one.point or 0) > abs(one.comma or 0) for one in unsure.values())
    if not commas and table.delimiter == ",":
        return "point"
    texts = [cell for cell in table.frame.iloc[:200, :100].to_numpy().ravel() if isinstance(cell, str)]
    elsewhere = _marks_proven(filter(None, map(spell_cell, texts)))
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if not commas and not elsewhere and table.delimiter != ";":
        return "point"
    question = (
        f"In column “{cells.name}”, {cells.example(min(unsure))}, which could have decimals or a thousands "
        "separator. Which is the decimal mark?"
    )
    raise ChoiceNeededError(question, "decimal", ("point", "comma"))


def _not_a_number(cells: Cells, place: int, has_numbers: bool) -> DataError:
    cause = ""
    if looks_like_date(cells.distinct[place]):
        cause = " A spreadsheet turns a reading such as 12.5 into a date."
    elif not has_numbers:
        return DataError(
            f"Column “{cells.name}” must hold numbers, but {cells.example(place)}, and no row holds a "
            "number. Choose another column. One of categories can be adjusted for instead."
        )
    return DataError(
        f"Column “{cells.name}” must hold numbers, but {cells.example(place)}.{cause} Correct it, or list it "
        "under missing_codes (--missing-code) if it means missing."
    )


def _parse(table: Table, name: str, settings: StudySettings) -> Numbers:
    cells, declared = Cells(table.column(name)), {code.casefold() for code in settings.codes_for(name)}
    spellings = {k: one for k, one in enumerate(map(spell_cell, cells.distinct)) if one}
    others = {k: as_text(cell) for k, cell in enumerate(cells.distinct) if k not in spellings}
    unread = [
        k for k, text in others.items() if not is_missing_number(text) and text.casefold() not in declared
    ]
    worded = read_words(cells, spellings, unread, "missing" if "-" in declared else settings.dash)
    spellings |= worded.spellings
    if stray := [k for k in unread if k not in spellings and k not in worded.beyond]:
        raise _not_a_number(cells, stray[0], bool(spellings))
    mark = settings.decimal or _decimal_mark(table, cells, spellings)
    read = [spellings.get(k, Spelled(math.nan, math.nan)) for k in range(len(cells.distinct))]
    values = [getattr(one, mark) for one in read]
    if None in values:
        raise DataError(
            f"In column “{cells.name}”, {cells.example(values.index(None))}, which is no number with a "
            f"decimal {mark}. Change the decimal setting."
        )
    limits = [worded.beyond.get(k, one.limit) for k, one in enumerate(read)]
    percent = cells.by_row([one.percent for one in read], False)
    return Numbers(cells.by_row(values, math.nan), cells.by_row(limits, 0), percent, worded.notices)


def _rows_holding(values: Floats, code: str) -> Bools:
    number = spell(code)
    if number is None:
        return np.zeros(len(values), dtype=bool)
    return values == number.value


def _apply_labels(numbers: Numbers, name: str, labels: dict[str, str]) -> None:
    """Set to NaN each number that the file labels as not measured, or as beyond a limit: it is no reading."""
    for code, label in labels.items():
        rows, side = _rows_holding(numbers.values, code), side_of_limit(label)
        if rows.any() and (side or is_missing(label) or says_unknown(label)):
            numbers.values[rows], numbers.limits[rows] = np.nan, side
            message = f"The file labels {code} in “{name}” as “{label}”, so it was not used as a number."
            numbers.notices.append(Notice("labelled_code", message))


def _supply_limits(numbers: Numbers) -> None:
    """Give a value to each cell that only says "below the limit", or above: the limit that other cells state,
    or else the nearest reading."""
    values, limits = numbers.values, numbers.limits
    readings = values[(limits == 0) & (values > 0)]
    for side, nearest, which in ((-1, np.min, "lowest"), (1, np.max, "highest")):
        unstated = (limits == side) & np.isnan(values)
        stated = np.unique(values[(limits == side) & ~unstated])
        if len(stated) == 1:
            values[unstated] = stated[0]
        elif unstated.any() and len(readings):
            values[unstated] = nearest(readings)
            numbers.stand_in += (
                f" No limit is given, so the {which} reading, {nearest(readings):g}, stands in."
            )


def read_numbers(table: Table, name: str, settings: StudySettings) -> Numbers:
    """A column as numbers, NaN where missing. Raises, or asks, where a cell cannot be read safely."""
    column = table.column(name)
    if column.dtype.kind in "iufb":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        numbers = Numbers(values, np.zeros(len(column), dtype=int), np.zeros(len(column), dtype=bool))
    else:
        numbers = _parse(table, name, settings)
    numbers.values = as_typed(numbers.values)
    for code in settings.codes_for(name):
        rows = _rows_holding(numbers.values, code)
        numbers.values[rows], numbers.limits[rows] = np.nan, 0
    _apply_labels(numbers, name, table.value_labels.get(str(column.name), {}))
    if (huge := np.abs(numbers.values) > LARGEST).any():
        raise DataError(
            f"Column “{name}” must hold finite numbers, but {example(column, int(np.argmax(huge)))}. "
            "Correct it or leave it empty."
        )
    # A few very short times among long ones are no fractions.
    if name not in (settings.time, settings.second_column, settings.entry):
        numbers.notices += settle_fractions(column, numbers.values, numbers.percent, settings.fractions)
    _supply_limits(numbers)
    return numbers


def _own_mark(table: Table, spellings: Collection[Spelled]) -> str | None:
    """The decimal mark that a column's own values leave no doubt of; None if they do leave any."""
    proven = _marks_proven(spellings)
    # In a file that commas part, 7.412 has decimals; in another, its point may mark thousands.
    has_points = table.delimiter == "," and all(
        one.point is not None and abs(one.point) <= abs(one.comma or 0) for one in spellings
    )
    if not proven and (has_points or all(one.point == one.comma for one in spellings)):
        return "point"
    # Where commas part the columns, "1,2" is more likely a list of codes.
    return proven.pop() if proven == {"point"} or (proven == {"comma"} and table.delimiter != ",") else None


def with_numbers_read(table: Table, name: str, settings: StudySettings) -> list[object]:
    """A column's cells, with its plain numbers as numbers if it is a column of numbers.

    A limit or a percentage stays text. So does all of a column that the analysis has not read, if its decimal
    mark is in doubt or it may hold codes, such as 007, or 174.1 beside 174.10.
    """
    column = table.column(name)
    if column.dtype.kind != "O":
        return column.tolist()
    try:
        cells = Cells(column)
        spellings = {k: one for k, one in enumerate(map(spell_cell, cells.distinct)) if one}
        is_analysed = name in settings.columns
        mark = (settings.decimal or _decimal_mark(table, cells, spellings)) if is_analysed else None
    except DataError:
        return column.tolist()
    mark = mark or _own_mark(table, spellings.values())
    texts = cells.texts
    numbers = {
        k: getattr(one, mark) for k, one in spellings.items() if mark and _BARE_NUMBER.fullmatch(texts[k])
    }
    has_words = any(k not in spellings and not is_missing_number(text) for k, text in enumerate(texts))
    are_codes = any(map(_CODE.match, texts)) or len(set(numbers.values())) < len(numbers)
    if None in numbers.values() or ((has_words or are_codes) and not is_analysed):
        return column.tolist()
    return [None if code < 0 else numbers.get(code, cells.distinct[code]) for code in cells.codes]

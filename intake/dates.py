"""Follow-up time from two columns of dates."""

import datetime
import math
import re

import numpy as np
import pandas as pd

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.numbers import distinct_cells, example, is_missing_number
from cutlens.intake.settings import StudySettings, as_text
from cutlens.intake.table import Table
from cutlens.stats.arrays import Floats

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_ORDERS = ("day-first", "month-first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[ T]\d{1,2}:\d{2}.*$")
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()


def _day(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return datetime.date(full, int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return None


def day_number(cell: object, order: str) -> int | None:
    """The day's ordinal, ignoring any time of day; None if the cell is no date when read in this order."""
    if isinstance(cell, datetime.date):
        return cell.toordinal()
    text = _CLOCK.sub("", as_text(cell)).casefold()
    if re.fullmatch(r"[0-9]{8}", text):
        return _day(text[:4], text[4:6], text[6:])
    if re.fullmatch(r"[1-6][0-9]{4}", text):
        return _SPREADSHEET_DAY_ZERO + int(text)
    numbers = re.findall(r"[0-9]+", text)
    months = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]{3,}", text) if word[:3] in _MONTHS]
    if len(months) == 1 and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _day(year, months[0], day)
    if not re.fullmatch(r"[0-9]+([-/. ]+[0-9]+){2}\.?", text):
        return None
    if len(numbers[0]) == 4:
        return _day(*numbers)
    day, month = numbers[:2] if order == "day-first" else numbers[1::-1]
    return _day(numbers[2], month, day)


def _days(column: pd.Series, order: str, missing_codes: tuple[str, ...]) -> Floats:
    codes, cells = distinct_cells(column)
    days = [
        math.nan if is_missing_number(cell) or as_text(cell) in missing_codes else day_number(cell, order)
        for cell in cells
    ]
    if None in days:
        place = example(column, int(np.argmax(codes == days.index(None))))
        raise DataError(
            f"Column “{column.name}” must hold dates, all in one order, but {place}. Write it as 2024-01-31."
        )
    return np.array([*days, math.nan], dtype=float)[codes]


def follow_up(table: Table, start: str, end: str, settings: StudySettings) -> Floats:
    columns, readings, problems = [table.column(start), table.column(end)], [], []
    for order in (settings.date_order,) if settings.date_order else _ORDERS:
        try:
            first, last = (_days(column, order, settings.codes_for(column.name)) for column in columns)
            readings.append(last - first)
        except DataError as problem:
            problems.append(problem)
    if not readings:
        raise problems[0]
    if not np.array_equal(readings[0], readings[-1], equal_nan=True):
        place = example(columns[0], int(np.nanargmax(np.abs(readings[0] - readings[-1]))))
        raise ChoiceNeededError(
            f"The dates could have the day or the month first: in “{start}”, {place}. Which comes first?",
            "date_order",
            _ORDERS,
        )
    return readings[0] / DAYS_IN[settings.time_unit or "days"]

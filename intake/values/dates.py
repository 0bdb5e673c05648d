"""Columns of dates."""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, counted
from cutlens.intake.settings import StudySettings, as_text
from cutlens.intake.table import Table
from cutlens.intake.values.cells import Cells, example, is_missing_number, spell_cell
from cutlens.intake.values.vocabulary import MONTHS, folded
from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Notice

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_ORDERS = ("day-first", "month-first")
_EASTERN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?)(?: ?[日号일].*)?")
_CLOCK = re.compile(r"[ T]\d{1,2}:\d{2}.*$")
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_LATEST_DAY = datetime.date(2070, 1, 1).toordinal()
_LEAST_SWAPPED = 3  # fewer dates could all fall by the 12th by chance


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
    text = folded(_CLOCK.sub("", as_text(cell)))
    if eastern := _EASTERN.fullmatch(text):
        return _day(*eastern.groups())
    if re.fullmatch(r"[0-9]{8}", text):
        return _day(text[:4], text[4:6], text[6:])
    if re.fullmatch(r"[1-6][0-9]{4}", text):
        return _SPREADSHEET_DAY_ZERO + int(text)
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[a-z]{3,}", text)
    months = [month for month, starts in enumerate(MONTHS, 1) for word in words if word.startswith(starts)]
    if len(months) == 1 and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _day(year, months[0], day)
    if not re.fullmatch(r"[0-9]+([-/. ]+[0-9]+){2}\.?", text):
        return None
    if len(numbers[0]) == 4:
        return _day(*numbers)
    day, month = numbers[:2] if order == "day-first" else numbers[1::-1]
    return _day(numbers[2], month, day)


def looks_like_date(cell: object) -> bool:
    """Whether a cell is a date, with or without its year, and could be no number."""
    if spell_cell(cell):
        return False
    without_year = re.fullmatch(
        rf"(\d\d?[-. ]+)?({'|'.join(starts[0] for starts in MONTHS)})[a-z]*([-. ]+\d\d?)?",
        as_text(cell).casefold(),
    )
    return bool(without_year) or any(day_number(cell, order) for order in _ORDERS)


def holds_dates(cells: Cells) -> bool:
    """Whether a column holds dates that could be no numbers, going by its first few distinct cells."""
    given = [cell for cell in cells.distinct[:30] if not is_missing_number(cell)]
    return bool(given) and all(
        any(day_number(c, order) for order in _ORDERS) and not spell_cell(c) for c in given
    )


def is_blank_date(cell: object, missing_codes: tuple[str, ...]) -> bool:
    """Whether a cell stands for no date. One of the `missing_codes` matches whatever the time of day."""
    text = as_text(cell)
    return is_missing_number(cell) or text in missing_codes or _CLOCK.sub("", text) in missing_codes


def _is_converted(cell: object) -> bool:
    """Whether a spreadsheet may have taken a cell as a date: it is anything but text such as 23/11/2015."""
    return not re.match(r"\d\d?[-/. ]+\d\d?[-/. ]+\d", as_text(cell))


def _days(cells: Cells, order: str, missing_codes: tuple[str, ...]) -> list[float]:
    days: list[float] = []
    for k, cell in enumerate(cells.distinct):
        if (day := math.nan if is_blank_date(cell, missing_codes) else day_number(cell, order)) is None:
            raise DataError(
                f"Column “{cells.name}” must hold dates, all in one order, but {cells.example(k)}. Write it "
                "as 2024-01-31."
            )
        days.append(day)
    return days


def _swappable(cells: Cells, days: list[float]) -> list[int]:
    """The cells that a spreadsheet converted, if they are just those that it could misread."""
    early = {
        k: datetime.date.fromordinal(int(day)).day <= 12 for k, day in enumerate(days) if not math.isnan(day)
    }
    converted = [k for k in early if _is_converted(cells.distinct[k])]
    swapped, as_typed = [k for k in converted if early[k]], [early[k] for k in early.keys() - converted]
    # A few may have been retyped since.
    is_split = len(swapped) >= max(_LEAST_SWAPPED, 0.9 * len(converted)) and sum(as_typed) < 0.1 * len(
        as_typed
    )
    return swapped if is_split else []


def _mend_swapped(cells: Cells, days: list[float], answer: str | None) -> list[Notice]:
    """Swap day and month back in `days`, in place, where a spreadsheet swapped them; with no `answer`, ask.
    Where the month comes first, 3/12/2015 is opened as 12 March, and 23/11/2015 stays text."""
    swapped = _swappable(cells, days)
    if not swapped or answer == "keep":
        return []
    if answer is None:
        question = (
            f"In “{cells.name}”, a spreadsheet seems to have swapped day and month where it could: the "
            f"cells that it made dates fall by the 12th ({cells.example(swapped[0])}), and the later "
            "days were left as text. Should they be swapped back?"
        )
        raise ChoiceNeededError(question, "swapped_dates", ("mend", "keep"))
    for k in swapped:
        date = datetime.date.fromordinal(int(days[k]))
        days[k] = date.replace(month=date.day, day=date.month).toordinal()
    rows = counted(cells.counts[swapped].sum(), "row")
    message = f"In “{cells.name}”, day and month were swapped back in {rows}."
    return [Notice("dates_swapped", message)]


def _placeholder_notices(cells: Cells, days: Floats) -> list[Notice]:
    far = days > _LATEST_DAY
    if not far.any():
        return []
    message = (
        f"In “{cells.name}”, {example(cells.column, int(np.argmax(far)))}, which is far in the future "
        f"({far.sum():,} such in all). If it stands for no date, list it under missing_codes."
    )
    return [Notice("impossible_follow_up", message)]


def times_since(
    table: Table, start: str, ends: Sequence[str], settings: StudySettings
) -> tuple[Floats, list[Notice]]:
    """The time from the date in `start` to that in each of `ends`, as (ends, rows) in the settings' unit or
    else in days; and any notices."""
    columns, readings, problems = [Cells(table.column(name)) for name in (start, *ends)], [], []
    for order in (settings.date_order,) if settings.date_order else _ORDERS:
        try:
            days = [_days(cells, order, settings.codes_for(cells.name)) for cells in columns]
        except DataError as problem:
            problems.append(problem)
            continue
        notices, by_row = [], []
        for cells, own in zip(columns, days, strict=True):
            notices += _mend_swapped(cells, own, settings.swapped_dates)
            by_row.append(cells.by_row(own, math.nan))
            notices += _placeholder_notices(cells, by_row[-1])
        readings.append(np.array(by_row[1:]) - by_row[0])
    if not readings:
        raise problems[0]
    if not np.array_equal(readings[0], readings[-1], equal_nan=True):
        place = example(
            columns[0].column, int(np.argmax(np.nansum(np.abs(readings[0] - readings[-1]), axis=0)))
        )
        raise ChoiceNeededError(
            f"The dates could have the day or the month first: in “{start}”, {place}. Which comes first?",
            "date_order",
            _ORDERS,
        )
    return readings[0] / DAYS_IN[settings.time_unit or "days"], notices

"""Follow-up: from a column of times or two of dates, and from a further column that shares it."""

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, SettingsError, counted
from cutlens.intake.checks.plausibility import follow_up_notices
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import NO_COLUMN
from cutlens.intake.values import names
from cutlens.intake.values.cells import Cells, example
from cutlens.intake.values.dates import holds_dates, times_since
from cutlens.intake.values.numbers import read_numbers
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import Notice

_COLUMNS = 1000  # in which a further one is looked for
_MOST = 0.8  # of the gaps, for a column to fill them
_LEAST_GAPS = 3


def _without_placeholders(time: Floats, with_event: Bools, without: Bools) -> Floats:
    """The times with NaN for one status's zeros, if nearly all its rows have one: that stands for no time."""
    for side in (with_event, without):
        if side.sum() >= _LEAST_GAPS and np.mean(time[side] == 0) >= _MOST:
            return np.where(side & (time == 0), np.nan, time)
    return time


def _gaps(time: Floats, with_event: Bools, without: Bools) -> Bools:
    """The rows of one status that lack a time, if the other status is far better served."""
    missing = np.isnan(time)
    for side, other in ((with_event, without), (without, with_event)):
        count = np.sum(missing & side)
        if count >= _LEAST_GAPS and other.any() and missing[side].mean() > 0.1 + 2 * missing[other].mean():
            return missing & side
    return np.zeros(len(time), dtype=bool)


def _candidates(reader: RoleReader, own: str) -> dict[str, Floats]:
    """The times, by name, of the other columns that read as follow-up of the same kind and unit as `own`."""
    table, settings, candidates = reader.table, reader.settings, {}
    taken = {table.column(name).name for name in settings.columns if name != settings.event}
    for name in [name for name in table.names[:_COLUMNS] if name not in taken]:
        units = {names.unit_in(name), names.unit_in(own)} - {None}
        said = names.words(name)
        ends = (
            names.DEATH.search(said) or names.LAST_CONTACT.search(said)
        ) and not names.NOT_FOLLOW_UP.search(said)
        try:
            if settings.start_date and (ends or holds_dates(Cells(table.column(name)))):
                candidates[name] = times_since(table, settings.start_date, [own, name], settings)[0][1]
            elif settings.time and (names.is_follow_up(name) or ends) and len(units) < 2:
                candidates[name] = read_numbers(table, name, settings).values
        except DataError:
            continue  # it is not one, then
    return {
        name: time
        for name, time in candidates.items()
        if len(np.unique(time[time > 0])) > 2 and not (time < 0).mean() > 0.1
    }


def _ask_for_second(reader: RoleReader, own: str, time: Floats, with_event: Bools, without: Bools) -> None:
    """Ask which column to combine with `own`, if one status has its times in another column, or deaths come
    after the last contact."""
    gaps = _gaps(_without_placeholders(time, with_event, without), with_event, without)
    ends_early = names.LAST_CONTACT.search(names.words(own)) and not names.DEATH.search(names.words(own))
    if not (gaps.any() or ends_early) or not with_event.any():
        return
    filling, later = {}, {}
    for name, other in _candidates(reader, own).items():
        given, said = ~np.isnan(_without_placeholders(other, with_event, without)), names.words(name)
        is_of_deaths = given[with_event].mean() >= _MOST and given[without].sum() <= 0.05 * without.sum()
        if gaps.any() and given[gaps].mean() >= _MOST:
            filling[name] = (is_of_deaths, bool(names.DEATH.search(said) or names.LAST_CONTACT.search(said)))
        elif is_of_deaths and names.DEATH.search(said) and np.sum(other > time) >= _LEAST_GAPS:
            later[name] = int(np.sum(other > time))
    if choices := sorted(filling, key=filling.__getitem__, reverse=True)[:3]:
        side, who = (with_event, "with") if (gaps & with_event).any() else (without, "without")
        finding = (
            f"“{own}” is missing in {gaps.sum():,} of the {side.sum():,} rows {who} the event, so leaving "
            f"them out would bias the result. “{choices[0]}” has their follow-up."
        )
    elif choices := list(later)[:3]:
        rows = counted(later[choices[0]], "row")
        finding = f"In {rows} with the event, “{choices[0]}” is later than “{own}”."
    else:
        return
    question = f"{finding} Which column should be combined with it?"
    raise ChoiceNeededError(question, "second_time", [*choices, NO_COLUMN])


def _combined(columns: list[str], times: Floats, with_event: Bools, without: Bools) -> tuple[Floats, Notice]:
    """One follow-up from two columns, and a notice that says how. The column that is filled more for the
    events gives their time, and the other gives everyone else's."""
    times = np.array([_without_placeholders(time, with_event, without) for time in times])
    given = ~np.isnan(times)
    leaning = given[:, with_event].sum(axis=1) / max(with_event.sum(), 1)
    leaning -= given[:, without].sum(axis=1) / max(without.sum(), 1)
    events = int(np.argmax(leaning))
    proper = np.where(with_event, times[events], times[1 - events])
    time = np.where(np.isnan(proper), np.where(with_event, times[1 - events], times[events]), proper)
    message = (
        f"Follow-up is from “{columns[events]}” after an event, and otherwise from “{columns[1 - events]}”."
    )
    if borrowed := int(np.sum(np.isnan(proper) & ~np.isnan(time) & (with_event | without))):
        message += f" In {counted(borrowed, 'row')} that one was empty, and the other was used."
    return time, Notice("follow_up_combined", message)


def _times(reader: RoleReader, columns: list[str]) -> Floats:
    """(columns, table rows): the follow-up that each of the `columns` gives. Raises if any is negative."""
    table, settings = reader.table, reader.settings
    if settings.start_date:
        times, notices = times_since(table, settings.start_date, columns, settings)
        reader.notices += notices
        remedy = f"which is before “{settings.start_date}”. Correct the dates, or check their order"
    else:
        if len({names.unit_in(name) for name in columns} - {None}) > 1:
            raise SettingsError(
                f"“{columns[0]}” and “{columns[1]}” are in different units. Convert one of them."
            )
        times = np.array([reader.numbers(name, required=len(columns) == 1) for name in columns])
        remedy = (
            "but follow-up cannot be negative. Correct it, or list it under missing_codes if it means missing"
        )
    for name, negative in zip(columns, (times < 0) & ~reader.set_aside, strict=True):
        if negative.any():
            place = example(table.column(name), int(np.argmax(negative)))
            raise DataError(f"Column “{name}” gives {negative.sum()} negative times: {place}, {remedy}.")
    return times


def read_follow_up(reader: RoleReader, event: Floats, known: Bools) -> Floats:
    """(table rows,): each row's follow-up, with NaN in those that lack one, which are left out. `known` marks
    the rows whose `event` is known."""
    settings, own = reader.settings, str(reader.settings.time or reader.settings.end_date)
    columns = [own, *filter(None, [settings.second_column])]
    times, with_event, without = _times(reader, columns), known & (event > 0), known & (event == 0)
    time = times[0]
    if settings.second_column:
        time, notice = _combined(columns, times, with_event, without)
        reader.notices.append(notice)
    elif settings.second_time is None and settings.entry is None:
        _ask_for_second(reader, own, time, with_event, without)
    lacking = " and ".join(columns)
    reader.exclude(
        np.isnan(time),
        f"missing {settings.start_date} or {lacking}" if settings.start_date else f"missing {lacking}",
    )
    unit = settings.time_unit or ("days" if settings.start_date else names.unit_in(own))
    reader.notices += follow_up_notices(
        own, np.where(reader.keep, time, np.nan), reader.table.frame.index, unit
    )
    return time

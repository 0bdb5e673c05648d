"""A status or a yes/no outcome, read as who had the event."""

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, counted
from cutlens.intake.roles.role_reader import BlankReading, Meaning, Reading, RoleReader, without_unknown
from cutlens.intake.settings import StudySettings
from cutlens.intake.values import names
from cutlens.intake.values.categories import Levels
from cutlens.intake.values.cells import Cells
from cutlens.intake.values.codings import event_levels
from cutlens.intake.values.dates import holds_dates, is_blank_date
from cutlens.intake.values.spelling import says_unknown
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice

COMPETING = 2
COMPETING_EVENT: Meaning = "competing event"
_MANY_ALIKE = 0.25  # of the dates of an event
_MANY_BLANKS = 0.05  # of the rows


def _event_from_dates(reader: RoleReader, cells: Cells, words: tuple[Meaning, Meaning]) -> Floats:
    declared = reader.settings.codes_for(cells.name)
    given = [not is_blank_date(cell, declared) for cell in cells.distinct]
    dated, commonest = cells.by_row(given, False), int(np.argmax(cells.counts * given))
    if cells.counts[commonest] > max(_MANY_ALIKE * dated.sum(), 4):
        raise DataError(
            f"Column “{cells.name}” has the same date in {cells.counts[commonest]:,} rows: "
            f"{cells.example(commonest)}. If that stands for no event, list it under missing_codes."
        )
    unknown = [says_unknown(text) and "applicable" not in text.casefold() for text in cells.texts]
    reader.exclude(cells.by_row(unknown, False), f"missing {cells.name}")
    readings = (
        BlankReading("empty", int(np.sum(~dated)), words[0]),
        Reading("a date", int(dated.sum()), words[1]),
    )
    reader.readings[cells.name] = readings
    return dated.astype(float)


def _blank_meaning(reader: RoleReader, levels: Levels, events: list[int], blank: Bools) -> str:
    """What an empty status means, as a value of `blank_status`. Asks where a column marks only the events, or
    only their absence."""
    if reader.settings.blank_status or 0 < len(events) < len(levels.labels) or blank.mean() < _MANY_BLANKS:
        return reader.settings.blank_status or "missing"
    question = (
        f"Column “{levels.name}” holds only {levels.described()}, and is empty or unknown in "
        f"{counted(blank.sum(), 'row')}. What does an empty cell mean?"
    )
    raise ChoiceNeededError(question, "blank_status", ("no-event" if events else "event", "missing"))


def _event_levels(reader: RoleReader, levels: Levels, words: tuple[Meaning, Meaning]) -> list[int]:
    if reader.settings.event_value:
        return levels.find(reader.settings.event_value, "event_value")
    description = reader.table.descriptions.get(str(reader.table.column(levels.name).name), "")
    events, basis = event_levels(levels, description, reader.settings.outcome is None)
    read = " and ".join(f"{label} as {words[k in events]}" for k, label in enumerate(levels.labels))
    if basis == "assumed":
        taken = " or ".join(f"“{levels.labels[k]}”" for k in events) or "no value"
        message = (
            f"Cutlens cannot read the name of the column “{levels.name}”, so it assumed that {taken} means "
            "the event. If it is the other way round, the result is backwards: say which it is (event_value)."
        )
        reader.notices.append(Notice("event_assumed", message))
    elif basis != "plain":
        how = "as its header says" if basis == "header" else "by convention"
        message = f"Column “{levels.name}” holds {levels.described()}. Read {how}: {read}."
        reader.notices.append(
            Notice(
                "event_coding", f"{message} If that is wrong, say which value means the event (event_value)."
            )
        )
    return events


def _competing_levels(reader: RoleReader, levels: Levels, events: list[int]) -> list[int]:
    competing = levels.find(reader.settings.competing_states, "competing_value")
    if both := set(competing) & set(events):
        raise DataError(
            f"“{levels.labels[min(both)]}” in “{levels.name}” is named as both the event and a competing "
            "event. Choose one."
        )
    return competing


def _pooled_notices(reader: RoleReader, name: str, labels: list[str], meaning: str) -> list[Notice]:
    """Notices that several states all count as no event, and perhaps that none is named as competing."""
    listed = ", ".join(f"“{label}”" for label in labels)
    pooled = Notice("states_pooled", f"In “{name}”, {listed} all count as {meaning}.")
    if reader.settings.outcome is not None or reader.settings.competing_value:
        return [pooled]
    message = (
        f"No state of “{name}” is named as competing with the event. If one rules it out, as death does, the "
        "curves and risks overstate how many have it. Set competing_value to that state, or to none."
    )
    return [pooled, Notice("competing_not_stated", message)]


def read_event(reader: RoleReader, name: str, words: tuple[Meaning, Meaning]) -> Floats:
    """Each row's state as (table rows,): 1 for the event, `COMPETING`, or 0. Rows with no status are left
    out. `words` name the event's absence and its presence."""
    named = (*reader.settings.event_value, *reader.settings.competing_states)
    if not named and holds_dates(cells := Cells(reader.table.column(name))):
        return _event_from_dates(reader, cells, words)
    every = reader.every_level(name)
    levels, blank = without_unknown(every, named), every.codes < 0
    events = _event_levels(reader, levels, words)
    competing = _competing_levels(reader, levels, events)
    if len(levels.labels) == 1:
        blank = levels.codes < 0  # beside a lone "Dead", "Not applicable" is a blank too
    meanings = [COMPETING_EVENT if k in competing else words[k in events] for k in range(len(levels.labels))]
    reader.record(levels, meanings)
    pooled = [label for k, label in enumerate(levels.labels) if k not in events and k not in competing]
    if len(pooled) > 1:
        reader.notices += _pooled_notices(reader, name, pooled, words[0])
    meaning = _blank_meaning(reader, levels, events and [*events, *competing], blank)
    filled_in = blank & (meaning != "missing")
    if filled_in.any():
        reader.readings[name] += (BlankReading("empty", int(blank.sum()), words[meaning == "event"]),)
    reader.exclude((levels.codes < 0) & ~filled_in, f"missing {name}")
    had_event = np.isin(levels.codes, events) | (blank & (meaning == "event"))
    return np.where(np.isin(levels.codes, competing), COMPETING, had_event).astype(float)


def competing_kinds(reader: RoleReader, name: str) -> Ints:
    """(table rows,): the place of each row's state among the competing ones, or -1."""
    levels, kinds = reader.every_level(name), np.full(len(reader.keep), -1)
    for kind, state in enumerate(reader.settings.competing_states):
        kinds[np.isin(levels.codes, levels.find([state], "competing_value"))] = kind
    return kinds


def welcome_kinds(settings: StudySettings) -> tuple[int, ...]:
    """The places, among the competing states, of those that are good for the patient: as stated, or else
    going by their names."""
    states = enumerate(settings.competing_states)
    if settings.competing_is:
        return tuple(kind for kind, _ in states if settings.competing_is == "good")
    return tuple(kind for kind, state in states if names.WELCOME_STATE.search(names.words(state)))

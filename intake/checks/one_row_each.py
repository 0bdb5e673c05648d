"""What is done about patients in several rows, and about rows of normal tissue."""

import numpy as np
import pandas as pd

from cutlens.errors import ChoiceNeededError, DataError, counted
from cutlens.intake.checks.agreement import joined, pairs
from cutlens.intake.checks.repeats import COLUMNS, Repeats
from cutlens.intake.checks.tissue import Tissue, find_tissue
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.values import names
from cutlens.intake.values.cells import Cells
from cutlens.intake.values.dates import day_number, holds_dates
from cutlens.intake.values.numbers import read_numbers
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice

_FEW = 0.1  # of a patient's pairs of rows may share a visit


def settle_tissue(reader: RoleReader, event: Floats, has_repeats: bool) -> Tissue | None:
    """Leave out the rows of normal tissue, unless the settings keep them or the study sets them against
    tumours. Returns the tissue only if what is done with it waits on `settle_repeats`."""
    settings = reader.settings
    tissue = find_tissue(reader.table, settings.columns)
    if (
        tissue is None
        or not (tissue.is_sure or has_repeats)
        or not (count := int(np.sum(tissue.is_normal & reader.keep)))
    ):
        return None
    if settings.outcome and len(np.unique(event[reader.keep & ~tissue.is_normal])) < 2:
        return None  # the study sets tumours against normal tissue
    if settings.normal_tissue is None and has_repeats and settings.repeats is None:
        return tissue
    finding = f"Going by “{tissue.column}”, {counted(count, 'row is', 'rows are')} of normal tissue."
    if settings.normal_tissue == "include" or (settings.normal_tissue is None and settings.repeats == "keep"):
        reader.notices.append(Notice("normal_tissue_kept", f"{finding} That was analysed like tumour."))
        return None
    reader.exclude(tissue.is_normal, "normal tissue")
    reader.set_aside |= tissue.is_normal
    reader.notices.append(
        Notice("normal_tissue", f"{finding} Only the tumours were analysed (normal_tissue).")
    )
    return None


def _start_column(reader: RoleReader, who: Ints) -> str | None:
    """The column of starts, if each patient's rows are (start, stop] spells that do not overlap."""
    table, keep = reader.table, reader.keep
    for stop in table.names[:COLUMNS]:
        start = stop.casefold().replace("stop", "start")
        if start == stop.casefold() or not table.has([start]):
            continue
        starts, stops = (
            pd.to_numeric(table.column(name), errors="coerce").to_numpy(float)[keep] for name in (start, stop)
        )
        order = np.lexsort((starts, who[keep]))
        same_patient = np.diff(who[keep][order]) == 0
        if np.all(starts < stops) and np.all((starts[order][1:] >= stops[order][:-1])[same_patient]):
            return str(table.column(start).name)
    return None


def _first_of_each(who: Ints, rows: Bools, *keys: Floats) -> Ints:
    """For each patient with any of these `rows`, the one with the lowest keys; the last key counts most."""
    places = np.flatnonzero(rows)
    ordered = places[np.lexsort([places, *(key[places] for key in keys)])]
    return ordered[np.unique(who[ordered], return_index=True)[1]]


def _visit_order(reader: RoleReader, who: Ints) -> tuple[str, Floats] | None:
    """A column without a role that says when each reading was taken, and its values."""
    table, keep = reader.table, reader.keep
    for name in table.names[:COLUMNS]:
        if name in reader.settings.columns or not names.VISIT.search(names.words(name)):
            continue
        try:
            cells = Cells(table.frame[name])
            if holds_dates(cells):
                order = reader.settings.date_order or "day-first"
                values = cells.by_row([day_number(cell, order) or np.nan for cell in cells.distinct], np.nan)
            else:
                values = read_numbers(table, name, reader.settings).values
        except DataError:
            continue  # it is not one, then
        if not np.isnan(values[keep]).any() and pairs(joined([who, values])[keep]) < _FEW * pairs(who[keep]):
            return name, values
    return None


def _last_follow_up(who: Ints, known: Bools, outcome: list[Floats]) -> tuple[Ints, bool]:
    """(table rows,): the row with each patient's last follow-up; and whether anyone's status changes.

    That is their first event, if they were also seen without it. A row need only have a `known` outcome.
    """
    status, time = outcome[0], outcome[1] if len(outcome) > 1 else np.arange(len(who), dtype=float)
    has_ended = np.where(known, status, 0) > 0
    was_free = np.bincount(who, known & ~has_ended)[who] > 0
    is_news = has_ended & was_free
    ends = _first_of_each(who, known, np.where(is_news, time, -time), 1.0 * ~is_news)
    end_of = np.zeros(who.max() + 1, dtype=int)
    end_of[who[ends]] = ends
    return np.where(known, end_of[who], np.arange(len(who))), bool(is_news.any())


def _take_first_readings(reader: RoleReader, who: Ints, visit_times: list[Floats]) -> None:
    """Keep only each patient's first reading, going by the `visit_times` if there are any, or else by a
    column of visits, or else by the file's order."""
    basis, keys = "the follow-up", visit_times
    if not keys and (visits := _visit_order(reader, who)):
        basis, keys = f"“{visits[0]}”", [visits[1]]
    elif not keys:
        basis = "the order of the rows"
    _keep_only(reader, _first_of_each(who, reader.keep, *keys))
    message = f"Each patient's first reading was used, going by {basis}, with their last status and time."
    reader.notices.append(Notice("first_reading", message))


def _keep_only(reader: RoleReader, rows: Ints) -> None:
    later = reader.keep.copy()
    later[rows] = False
    reader.exclude(later, "repeating an earlier row's patient")


def _question(
    reader: RoleReader, finding: str, lost_events: int, differs: bool, tissue: Tissue | None
) -> ChoiceNeededError:
    """The question of which rows to use. `differs` says whether any patient's rows differ in outcome."""
    remarks = ["Counting a patient twice makes chance look like a finding."]
    if tissue:
        remarks.append(
            f"Going by “{tissue.column}”, some rows are of normal tissue; one row each leaves those out."
        )
    if lost_events > 0:
        remarks.append(f"The first rows alone would miss {counted(lost_events, 'event')}.")
    if differs and reader.settings.outcome is None:
        remarks.append(
            "If they are (start, stop] intervals, name the column of their starts, or they will overlap "
            "(entry)."
        )
    if reader.settings.clusters is None:
        remarks.append("If each row counts, as two eyes do, name the patient's id as the cluster (clusters).")
    choices = ["first", *["first-reading"] * differs, "keep"]
    if lost_events > 0:
        choices = ["first-reading", "first", "keep"]
    return ChoiceNeededError(f"{finding} {' '.join(remarks)} Which rows should be used?", "repeats", choices)


def settle_repeats(
    reader: RoleReader, repeats: Repeats, analysed: list[Floats], known: Bools, tissue: Tissue | None
) -> Ints | None:
    """Ask about patients in several rows, or else leave out their later rows or warn.

    `analysed` are the outcome and then the marker. Returns, for each of the table's rows, the row whose
    outcome it takes; None if each keeps its own.
    """
    who, keep, numbers, answer = repeats.who, reader.keep, reader.table.frame.index, reader.settings.repeats
    if not pairs(who[keep]):
        return None
    outcome, firsts = analysed[:-1], _first_of_each(who, keep)
    again = np.setdiff1d(np.flatnonzero(keep), firsts)[0]
    finding = (
        f"The {keep.sum():,} usable rows hold only {len(firsts):,} patients, going by {repeats.evidence}: "
        f"row {numbers[again]} is of the same patient as row "
        f"{numbers[np.argmax(keep & (who == who[again]))]}."
    )
    ends, status_changes = _last_follow_up(who, known, outcome)
    lost_events = int(np.sum(outcome[0][ends[firsts]] == 1) - np.sum(outcome[0][firsts] == 1))
    if answer == "first-reading" and reader.settings.entry is None:
        # If no status ever changes, the times may count down from each visit to the end.
        _take_first_readings(reader, who, outcome[1:2] * status_changes)
        return ends
    if answer in ("first", "first-reading"):
        differing = len(np.unique(joined([who, *analysed])[keep])) - len(firsts)
        _keep_only(reader, firsts)
        if differing:
            lost = f" That misses {counted(lost_events, 'event')}: take the last follow-up instead (repeats)."
            message = (
                "Each patient's first row was used, but "
                f"{counted(differing, 'later row has', 'later rows have')} another marker or outcome. The "
                f"result thus depends on the order of the rows.{lost * (lost_events > 0)}"
            )
            reader.notices.append(Notice("repeats_differ", message))
    elif answer == "keep":
        message = f"{finding} All were kept, so the p-values and intervals claim too much."
        reader.notices.append(Notice("repeats_kept", message))
    elif start := _start_column(reader, who):
        message = (
            f"The {keep.sum():,} rows are (start, stop] spells of {len(firsts):,} patients, but each was "
            f"analysed as a patient of its own, so the result is not valid. For a time to an event, give "
            f"“{start}” as the entry and {repeats.evidence} as the patient's id."
        )
        reader.notices.append(Notice("spells_as_patients", message))
    else:
        differs = len(np.unique(joined([who, *outcome])[known])) > len(np.unique(who[known]))
        raise _question(reader, finding, lost_events, differs, tissue)
    return None

"""Patients who stand in more than one row."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from cutlens.errors import ChoiceNeededError, DataError, counted
from cutlens.intake import names
from cutlens.intake.cells import Cells, is_missing_number
from cutlens.intake.roles import RoleReader
from cutlens.intake.table import Table
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice

_COLUMNS = 300  # that are compared
_TELLING_COLUMNS = 5  # more are seldom independent
_TELLING_SHARE = 0.25  # of all pairs of rows, that agree in a telling column by chance
_DEPENDENCE = 10  # how many times more often than independent columns real ones may match
_BEYOND_CHANCE = 1e-4
_MOSTLY = 0.8
_MOST_ROWS_EACH = 30  # on average; a larger group is a centre or a batch
_TCGA_SAMPLE = re.compile(r"(tcga[-.]\w\w[-.]\w{4})[-.]\d\d.*")


@dataclass(frozen=True)
class Repeats:
    """`who` numbers the patient in each of the table's rows."""

    who: Ints
    evidence: str  # completes "going by ..."


def _joined(columns: Sequence[Ints | Floats]) -> Ints:
    """One number for each combination of values."""
    who = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        who = pd.factorize(who * len(distinct) + codes)[0]
    return who


def _pairs(who: Ints) -> float:
    counts = np.bincount(who).astype(float)
    return float(np.sum(counts * (counts - 1)) / 2)


def _beyond_chance(columns: Sequence[Ints | Floats]) -> bool:
    """Whether more rows match in all these columns than different patients would."""
    matching, every = _pairs(_joined(columns)), math.comb(len(columns[0]), 2)
    if not matching:
        return False
    shares = [_pairs(_joined([column])) / every for column in columns]
    telling = np.argsort(shares)[:_TELLING_COLUMNS].tolist()
    expected = _DEPENDENCE * every * math.prod(shares[k] for k in telling)
    if special.pdtrc(matching - 1, expected) >= _BEYOND_CHANCE:
        return False
    # Columns that repeat each other, as days and months do, also match too often. But then some third
    # column agrees in those rows no more often than in any.
    for k in [k for k in telling if shares[k] < _TELLING_SHARE and len(telling) > 1]:
        if matching < 2 * shares[k] * _pairs(_joined([columns[other] for other in telling if other != k])):
            return False
    return True


def _cells(table: Table, name: str) -> Ints:
    column = table.frame[name]
    try:
        return pd.factorize(column, use_na_sentinel=False)[0]
    except TypeError:  # lists, or other objects
        return pd.factorize(column.astype(str))[0]


def _identities(table: Table, name: str) -> Ints:
    """A row without an id is a patient of its own."""
    column = table.column(name)
    if column.dtype.kind in "iuf":
        codes = pd.factorize(column)[0]
    else:
        # Ids are compared as text: as numbers, 1.1 and 1.10 would be the same.
        cells, patients = Cells(column), []
        for text in map(str.casefold, cells.texts):
            sample = _TCGA_SAMPLE.fullmatch(text)
            patients.append(None if is_missing_number(text) else sample[1] if sample else text)
        codes = cells.by_row(pd.factorize(np.array(patients, dtype=object))[0].tolist(), -1)
    return np.where(codes < 0, codes.max() + 1 + np.arange(len(codes)), codes)


def _identifiers(reader: RoleReader) -> Iterator[tuple[str, Ints, bool]]:
    """Each column that may say who a row is, and whether its name says that; those first."""
    table, settings = reader.table, reader.settings
    if settings.patient_id:
        yield settings.patient_id, _identities(table, settings.patient_id), True
        return
    free = [name for name in table.names[:_COLUMNS] if name not in settings.columns]
    named = [name for name in free if names.PATIENT.search(names.words(name))]
    if len(named) > 1:
        # Beside another id, that of a "case" may be of a matched set. Only its rows' agreement then counts.
        named = [name for name in named if "case" not in names.words(name)] or named
    others = [name for name in free if names.MAYBE_AN_ID.search(names.words(name))]
    others = [name for name in others if not names.is_follow_up(name)]
    for name in dict.fromkeys([*named, *others]):
        try:
            is_barcode = _TCGA_SAMPLE.fullmatch(str(table.frame[name].iloc[0]).casefold())
            yield name, _identities(table, name), name in named or bool(is_barcode)
        except DataError:
            continue  # it holds no plain values


def _is_numbered_by_site(reader: RoleReader, who: Ints) -> bool:
    """Whether the ids start afresh at each centre."""
    sites = [name for name in reader.table.names[:_COLUMNS] if names.SITE.search(names.words(name))]
    return any(not _pairs(_joined([who, _cells(reader.table, site)])[reader.keep]) for site in sites)


def _by_identifier(
    reader: RoleReader, name: str, who: Ints, named: bool, outcome: list[Floats]
) -> Repeats | None:
    """`outcome` holds what one patient's rows would agree in."""
    keep, evidence = reader.keep, f"“{name}”"
    if reader.settings.entry is not None:
        # A patient rightly has several (start, stop] rows; only the same one twice is a repeat.
        return Repeats(_joined([who, *outcome]), evidence) if named else None
    agree = _pairs(_joined([who, *outcome])[keep]) >= _MOSTLY * _pairs(who[keep])
    # A code for the outcome itself, such as a cause of death, agrees too; but it has few values.
    varied = keep.sum() <= _MOST_ROWS_EACH * len(np.unique(who[keep])) and len(np.unique(who)) >= 5
    if agree and varied and (named or _beyond_chance([who[keep], *(column[keep] for column in outcome)])):
        return Repeats(who, evidence)
    if named and (reader.settings.patient_id or (varied and not _is_numbered_by_site(reader, who))):
        return Repeats(who, evidence)
    return None


def _is_borne_out(who: Ints, columns: list[Ints]) -> bool:
    """Whether rows that match also agree in a column of many values, such as age, if there is any."""
    telling = [column for column in columns if 0 < _pairs(column) < _TELLING_SHARE * math.comb(len(who), 2)]
    return not telling or any(_pairs(_joined([who, column])) >= _MOSTLY * _pairs(who) for column in telling)


def find_repeats(reader: RoleReader, outcome: list[Floats], marker: Floats) -> Repeats | None:
    """Among the rows kept. `outcome` holds the event and any times, and like `marker` is (table rows,)."""
    table, keep = reader.table, reader.keep
    for name, who, named in _identifiers(reader):
        repeats = _by_identifier(reader, name, who, named, outcome) if _pairs(who[keep]) else None
        if repeats and _pairs(repeats.who[keep]):
            return repeats
    analysed = [*outcome, marker]
    if not _pairs(_joined(analysed)[keep]):
        return None
    cells = {name: _cells(table, name) for name in table.names[:_COLUMNS]}
    # A column in which every row differs, such as a row number, says nothing of who the row is.
    shared = [column for column in cells.values() if _pairs(column)]
    if shared and _beyond_chance([column[keep] for column in shared]):
        who = _joined([*shared, *analysed])
        if _pairs(who[keep]):
            return Repeats(who, "rows that are the same")
    who = _joined(analysed)
    further = [column[keep] for name, column in cells.items() if name not in reader.settings.columns]
    if _beyond_chance([column[keep] for column in analysed]) and _is_borne_out(who[keep], further):
        return Repeats(who, "the same outcome and marker")
    return None


def _start_column(reader: RoleReader, who: Ints) -> str | None:
    """The start of (start, stop] rows, if each patient's rows are such spells and do not overlap."""
    table, keep = reader.table, reader.keep
    for stop in table.names[:_COLUMNS]:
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


def settle_repeats(reader: RoleReader, repeats: Repeats, analysed: list[Floats]) -> None:
    """Asks, or else leaves out the later rows or warns. `analysed` are the outcome and the marker."""
    kept, numbers = np.flatnonzero(reader.keep), reader.table.frame.index
    firsts = kept[np.unique(repeats.who[kept], return_index=True)[1]]
    later: Bools = reader.keep.copy()
    later[firsts] = False
    again = int(np.argmax(later))
    first = kept[np.argmax(repeats.who[kept] == repeats.who[again])]
    finding = (
        f"The {len(kept):,} usable rows hold only {len(firsts):,} patients, going by {repeats.evidence}: row "
        f"{numbers[again]} repeats row {numbers[first]}."
    )
    differing = len(np.unique(_joined([repeats.who, *analysed])[kept])) - len(firsts)
    if reader.settings.repeats == "first":
        reader.exclude(later, "repeating an earlier row's patient")
        if differing:
            message = (
                "Each patient's first row was used, but "
                f"{counted(differing, 'later row has', 'later rows have')} another marker or outcome. The "
                "result thus depends on the order of the rows."
            )
            reader.notices.append(Notice("repeats_differ", message))
    elif reader.settings.repeats == "keep":
        message = f"{finding} All were kept, so the p-values and intervals claim too much."
        reader.notices.append(Notice("repeats_kept", message))
    elif start := _start_column(reader, repeats.who):
        message = (
            f"The {len(kept):,} rows are (start, stop] spells of {len(firsts):,} patients, but each was "
            f"analysed as a patient of its own, so the result is not valid. For a time to an event, give "
            f"“{start}” as the entry and {repeats.evidence} as the patient's id."
        )
        reader.notices.append(Notice("spells_as_patients", message))
    else:
        hint = ""
        if differing and reader.settings.outcome is None:
            hint = " If they are (start, stop] rows, give entry and patient_id, so that they do not overlap."
        question = (
            f"{finding} Counting a patient twice makes chance look like a finding.{hint} Which rows should "
            "be used?"
        )
        raise ChoiceNeededError(question, "repeats", ("first", "keep"))

"""Which rows are the same patient's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutlens.errors import DataError
from cutlens.intake.checks.agreement import TELLING_SHARE, beyond_chance, cell_codes, joined, pairs
from cutlens.intake.checks.identifiers import (
    FEW_ROWS,
    agrees_within,
    behaves_as_patient,
    each_alone,
    empty_cells,
    filled_down,
    has_decimals,
    has_patient_sized_groups,
    holds_labels,
    id_codes,
)
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.values import names
from cutlens.intake.values.barcodes import barcode_in
from cutlens.stats.arrays import Floats, Ints

COLUMNS = 300  # that are compared
_MOSTLY = 0.8
_LEAST_TRAITS = 3
_FIRST_CELLS = 4  # enough to pass over most measurements at once
_TYPED_ONCE = ", which is typed once for several rows"
_OFTEN_EMPTY = 0.2  # of the rows


@dataclass(frozen=True)
class Repeats:
    """A finding that patients have several rows. `who` numbers the patient in each of the table's rows."""

    who: Ints
    evidence: str  # completes "going by ..."


def _named_ids(reader: RoleReader, free: list[str]) -> Iterator[tuple[str, Ints, bool]]:
    """Each column that may be an id going by its name or its barcodes, with its codes and whether it surely
    is a patient's. The sure ones come first."""
    table, settings = reader.table, reader.settings
    if settings.patient_id:
        yield settings.patient_id, id_codes(table.column(settings.patient_id)), True
        return
    named = [name for name in free if names.PATIENT.search(names.words(name))]
    if len(named) > 1:
        # Beside another id, that of a "case" may be of a matched set. Only its rows' agreement then counts.
        named = [name for name in named if "case" not in names.words(name)] or named
    others = [name for name in free if names.MAYBE_AN_ID.search(names.words(name))]
    others = [name for name in others if not names.is_follow_up(name)]
    barcodes = [name for name in free if barcode_in(str(table.frame[name].iloc[0]))]
    for name in dict.fromkeys([*named, *barcodes, *others]):
        try:
            yield name, id_codes(table.frame[name]), name in named or name in barcodes
        except DataError:
            continue  # it holds no plain values


def _is_numbered_by_site(reader: RoleReader, who: Ints) -> bool:
    """Whether the ids start afresh at each centre."""
    sites = [name for name in reader.table.names[:COLUMNS] if names.SITE.search(names.words(name))]
    return any(not pairs(joined([who, cell_codes(reader.table, site)])[reader.keep]) for site in sites)


def _by_identifier(
    reader: RoleReader, name: str, who: Ints, named: bool, outcome: list[Floats]
) -> Repeats | None:
    """The repeats that the id column `name` shows, if it is to be believed. `named` says that it surely is a
    patient's id, and `outcome` holds what one patient's rows would agree in."""
    keep, evidence = reader.keep, f"“{name}”"
    if reader.settings.entry is not None:
        # A patient rightly has several (start, stop] rows; only the same one twice is a repeat.
        return Repeats(joined([who, *outcome]), evidence) if named else None
    agree = pairs(joined([who, *outcome])[keep]) >= _MOSTLY * pairs(who[keep])
    varied = has_patient_sized_groups(who[keep])
    if agree and varied and (named or beyond_chance([who[keep], *(column[keep] for column in outcome)])):
        return Repeats(who, evidence)
    if named and (reader.settings.patient_id or (varied and not _is_numbered_by_site(reader, who))):
        return Repeats(who, evidence)
    return None


def _is_borne_out(who: Ints, columns: list[Ints]) -> bool:
    """Whether rows that match also agree in a column of many values, such as age, if there is any."""
    telling = [column for column in columns if 0 < pairs(column) < TELLING_SHARE * math.comb(len(who), 2)]
    return not telling or any(pairs(joined([who, column])) >= _MOSTLY * pairs(who) for column in telling)


@dataclass(frozen=True)
class _Rows:
    """What is known of the rows kept, for judging a column that may be an id."""

    outcome: list[Floats]
    traits: dict[str, Ints]  # the other columns that are no marker
    has_own_ids: bool  # whether some id differs in every row

    @cached_property
    def shared(self) -> Ints:
        return joined(self.outcome)

    def agreeing(self, name: str, who: Ints) -> int:
        """How many columns besides `name` stay the same within the groups of `who`."""
        return sum(agrees_within(who, codes) for other, codes in self.traits.items() if other != name)

    def are_one_patient(self, name: str, who: Ints) -> bool:
        """Whether each group in `who`, which comes from the column `name`, is one patient's rows."""
        if not pairs(who) or not has_patient_sized_groups(who):
            return False
        groups = len(np.unique(who))
        are_few, is_in_blocks = len(who) <= FEW_ROWS * groups, int(np.count_nonzero(np.diff(who))) < groups
        is_tied = behaves_as_patient(who, self.outcome, self.shared)
        if len(self.outcome) == 1:
            # A diagnosis can settle a yes or no as well, but its rows are many, and scattered or sorted.
            if not is_tied or not is_in_blocks:
                return is_tied and are_few and self.agreeing(name, who) > 0
            return are_few or not self.has_own_ids
        if is_tied or self.has_own_ids or not is_in_blocks:
            return is_tied
        # With an outcome for each eye, endpoint or visit, age, sex and the like must tell.
        if agrees_within(who, joined(self.outcome[:1])):
            return self.agreeing(name, who) > 0
        return are_few and self.agreeing(name, who) >= _LEAST_TRAITS


def _by_behaviour(
    reader: RoleReader, cells: dict[str, Ints], free: list[str], outcome: list[Floats]
) -> Repeats | None:
    """The repeats shown by a column of any name that behaves as a patient's id, as it stands or with its
    empty cells filled from above."""
    keep, recurring = reader.keep, [name for name in cells if pairs(cells[name])]
    traits = [name for name in recurring if name in free or name in reader.settings.covariates]
    has_own_ids = any(names.PATIENT.search(names.words(name)) for name in free if name not in recurring)
    rows = _Rows(
        [values[keep] for values in outcome], {name: cells[name][keep] for name in traits}, has_own_ids
    )
    for name in (name for name in recurring if name in free):
        column = reader.table.frame[name]
        is_measured = column.dtype.kind in "bM" or has_decimals(column.to_numpy()[:_FIRST_CELLS])
        if is_measured or (len(outcome) == 1 and names.is_follow_up(name)):
            continue
        empty = empty_cells(column)
        codes = np.where(empty, -1, cells[name])
        # Only the dead have a cause of death, but everyone has an id.
        as_it_stands = each_alone(codes) if empty.mean() < _OFTEN_EMPTY else None
        for who, how in ((filled_down(codes, empty), _TYPED_ONCE), (as_it_stands, "")):
            if who is not None and rows.are_one_patient(name, who[keep]) and holds_labels(column, outcome):
                return Repeats(who, f"“{name}”{how}")
    return None


def _by_values(
    reader: RoleReader, cells: dict[str, Ints], analysed: list[Floats], whole: bool
) -> Repeats | None:
    """The repeats found without any id: by whole rows that are the same or, failing that and unless `whole`
    is set, by their outcome and marker."""
    keep = reader.keep
    # A column in which every row differs, such as a row number, says nothing of who the row is.
    shared = [column for column in cells.values() if pairs(column)]
    if shared and beyond_chance([column[keep] for column in shared]):
        who = joined([*shared, *analysed])
        if pairs(who[keep]):
            return Repeats(who, "rows that are the same")
    who = joined(analysed)
    further = [column[keep] for name, column in cells.items() if name not in reader.settings.columns]
    if whole or not beyond_chance([column[keep] for column in analysed]):
        return None
    if _is_borne_out(who[keep], further):
        return Repeats(who, "the same outcome and marker")
    return None


def _is_row_count(column: pd.Series) -> bool:
    return bool(np.all(np.diff(pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)) == 1))


def find_repeats(reader: RoleReader, outcome: list[Floats], marker: Floats) -> Repeats | None:
    """Which rows are the same patient's, if any patient recurs among the rows kept; otherwise None. `outcome`
    holds the event and any times, each of which, like `marker`, is (table rows,)."""
    table, keep, settings = reader.table, reader.keep, reader.settings
    free = [name for name in table.names[:COLUMNS] if name not in settings.columns]
    named = list(_named_ids(reader, free))
    for name, codes, is_patients in named:
        who = each_alone(codes)
        repeats = _by_identifier(reader, name, who, is_patients, outcome) if pairs(who[keep]) else None
        if repeats and pairs(repeats.who[keep]):
            return repeats
    of_patients = {name: codes for name, codes, is_patients in named if is_patients}
    complete = [name for name, codes in of_patients.items() if np.all(codes[keep] >= 0)]
    if settings.patient_id or (settings.entry and of_patients):
        return None
    cells = {name: cell_codes(table, name) for name in table.names[:COLUMNS]}
    is_settled = settings.entry or any(names.PERSON.search(names.words(name)) for name in complete)
    if not is_settled and (repeats := _by_behaviour(reader, cells, free, outcome)):
        return repeats
    analysed = [*outcome, marker]
    # Patients with ids of their own differ, however alike they are. A count of the rows is no such id.
    if not pairs(joined(analysed)[keep]) or not all(_is_row_count(table.frame[name]) for name in complete):
        return None
    distinct = (table.frame[name] for name in free if not pairs(cells[name]))
    has_ids = complete or any(
        holds_labels(column, outcome) and not _is_row_count(column) for column in distinct
    )
    return _by_values(reader, cells, analysed, whole=bool(has_ids or settings.entry))

"""A table as it was read: named columns of cells, not yet given any meaning."""

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from cutlens.errors import ChoiceNeededError, DataError, FileError
from cutlens.intake.settings import as_text
from cutlens.stats.arrays import Bools
from cutlens.stats.inference import Notice

MAX_BYTES = 200 * 2**20
MAX_ROWS = 1_000_000
MAX_MARKERS = 65_000
MAX_COLUMNS = MAX_MARKERS + 1_000
MAX_CELLS = 50_000_000
_LEAST_ROWS = 5  # a sheet with fewer holds notes, not patients


def refuse_oversize(size: int = 0, rows: int = 0, columns: int = 0) -> None:
    """Raise a `FileError` if the `size` in bytes, the rows, the columns or the cells are over their limit."""
    for value, limit, what in (
        (size, MAX_BYTES, "200 MB (also when unpacked)"),
        (rows, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (columns, MAX_COLUMNS, f"{MAX_COLUMNS:,} columns"),
        (rows * columns, MAX_CELLS, f"{MAX_CELLS:,} cells"),
    ):
        if value > limit:
            raise FileError(
                f"The table is too large: the limit is {what}. Save a copy with only the rows and columns "
                "needed."
            )


@dataclass(frozen=True)
class Matching:
    """How a second file of `markers` was joined, by the ids in the patients' `column`."""

    column: str
    marker_column: str | None  # of the ids in the markers' file; None if they are its header
    within: str | None  # a further column of both files, if the ids recur
    markers: tuple[str, ...]
    has_sample: Bools  # (table rows,)
    patients_without_markers: tuple[str, ...]
    samples_without_patient: tuple[str, ...]
    further_samples: tuple[str, ...]

    @property
    def joined(self) -> str:
        """The start of a sentence that says by which columns the files were joined."""
        theirs = "header" if self.marker_column is None else f"“{self.marker_column}”"
        within = f", within each “{self.within}”" if self.within else ""
        return f"The files were joined by the patients' “{self.column}” and the markers' {theirs}{within}"

    @property
    def matched(self) -> int:
        """How many patients have a sample."""
        return int(self.has_sample.sum())

    @property
    def unmatched(self) -> dict[str, tuple[str, ...]]:
        """The ids that were not used, by the reason."""
        reasons = ("patients_without_markers", "samples_without_patient", "further_samples")
        return {reason: getattr(self, reason) for reason in reasons}


@dataclass(frozen=True)
class Table:
    """Named columns of cells. The frame's index holds the row numbers that the user sees in their file."""

    frame: pd.DataFrame
    notices: tuple[Notice, ...] = ()
    delimiter: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    hidden: frozenset[int] = frozenset()  # the numbers of the rows that the file does not show
    member: str | None = None
    members: tuple[str, ...] = ()
    # Under a header of two rows, a column also answers to the name that either row alone would give it.
    aliases: dict[str, str] = field(default_factory=dict)
    matching: Matching | None = None
    annotations: frozenset[str] = frozenset()  # columns that the file sets apart from its markers

    def noting(self, *notices: Notice) -> "Table":
        """A copy of the table with these notices before its own."""
        return replace(self, notices=(*notices, *self.notices))

    def first_rows(self, count: int, names: list[str]) -> list[list[str]]:
        """The first `count` rows of the columns `names`, as text; a missing cell is empty."""
        head = self.frame[names].iloc[:count].astype(object)
        return [[as_text(cell) for cell in row] for row in head.where(head.notna(), "").to_numpy()]

    @property
    def names(self) -> list[str]:
        """The columns' names, in order."""
        return list(self.frame.columns)

    def has(self, names: Iterable[str]) -> bool:
        """Whether each of the `names` is a column's name or alias, in any letter case."""
        return {name.casefold() for name in names} <= {
            name.casefold() for name in (*self.names, *self.aliases)
        }

    def column(self, name: str) -> pd.Series:
        """The column with this name or alias, or else the only one with the name in another letter case.
        Otherwise raises a `DataError` that suggests names."""
        if name in self.frame.columns:
            return self.frame[name]
        if name in self.aliases:
            return self.frame[self.aliases[name]]
        if f"{name} (2)" in self.frame.columns:
            raise DataError(
                f"The header “{name}” is duplicated. Choose “{name} (1)” or “{name} (2)”, or rename one."
            )
        if len(same := [known for known in self.names if known.casefold() == name.casefold()]) == 1:
            return self.frame[same[0]]
        folded = {known.casefold(): known for known in self.names}
        close = [folded[match] for match in difflib.get_close_matches(name.casefold(), folded, 3)]
        hint = "Did you mean" if close else "The columns begin"
        listed = ", ".join(f"“{known}”" for known in close or self.names[:12])
        raise DataError(f"There is no column “{name}”. {hint} {listed}{'?' if close else '.'}")


def with_names(frame: pd.DataFrame, header: list[object]) -> tuple[pd.DataFrame, list[Notice]]:
    """The frame under the `header`'s names, and a notice of any duplicates. Names are kept as typed, less
    stray spaces. Duplicates are all numbered, so that none is picked by accident."""
    names = [("" if name is None else as_text(name)) or f"column {k + 1}" for k, name in enumerate(header)]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    taken, last = set(names), dict.fromkeys(repeated, 0)
    for k, name in enumerate(names):
        while name in last and names[k] in taken:
            last[name] += 1
            names[k] = f"{name} ({last[name]})"
        taken.add(names[k])
    listed = ", ".join(f"“{name}”" for name in repeated[:5])
    notices = (
        [Notice("duplicate_headers", f"Duplicate headers were numbered (1), (2) and so on: {listed}.")]
        if repeated
        else []
    )
    return frame.set_axis(names, axis=1, copy=False), notices


def from_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame as a Table, with its names tidied and its rows numbered from 1."""
    refuse_oversize(rows=len(frame), columns=frame.shape[1])
    named, notices = with_names(frame, list(frame.columns))
    return Table(named.set_axis(pd.RangeIndex(1, len(frame) + 1), copy=False), tuple(notices))


def chosen_sheets(names: Collection[str], wanted: str | None) -> list[str]:
    """The names of the sheets to read: the `wanted` one, or all if that is None. Asks if there is no such
    sheet. Names are compared without stray spaces, which a setting loses."""
    if wanted is None:
        return list(names)
    if chosen := [name for name in names if wanted in (name, as_text(name))]:
        return [wanted] if wanted in chosen else chosen
    raise ChoiceNeededError(f"The file has no sheet or table “{wanted}”.", "sheet", list(names))


def _taken(table: Table, name: str, names: Collection[str], hidden: Collection[str]) -> Table:
    shown = [other for other in names if other == name or other not in hidden]
    table = replace(table, sheet=name, sheets=tuple(shown))
    if name not in hidden:
        return table
    message = f"The sheet “{name}” was read, though the workbook hides it. Check that it is not an old copy."
    return table.noting(Notice("hidden_sheet", message))


def pick_sheet(
    tables: Mapping[str, Table], names: Collection[str], needed: Collection[str], hidden: Collection[str] = ()
) -> Table:
    """The only one of the `tables` that can hold patients and has the `needed` columns; otherwise it asks.

    One that is `hidden` counts only if no other will do.
    """
    large = [
        name for name, table in tables.items() if len(table.frame) >= _LEAST_ROWS and len(table.names) > 1
    ]
    likely = large or list(tables)
    likely = [name for name in likely if tables[name].has(needed)] or likely
    likely = [name for name in likely if name not in hidden] or likely
    if len(likely) == 1:
        return _taken(tables[likely[0]], likely[0], names, hidden)
    rows = []
    for name in likely:
        shown = tables[name].names[:12]
        rows += [[name, *row] for row in (shown, *tables[name].first_rows(2, shown))]
    question = "Several sheets hold a table. Which one has the patients?"
    raise ChoiceNeededError(question, "sheet", likely).beside(rows)

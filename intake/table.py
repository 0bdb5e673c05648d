"""A table as it was read: named columns of cells, not yet given any meaning."""

import difflib
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from cutlens.errors import DataError, FileError
from cutlens.intake.settings import as_text
from cutlens.stats.inference import Notice

MAX_BYTES = 200 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 25_000
MAX_CELLS = 50_000_000


def refuse_oversize(size: int = 0, rows: int = 0, columns: int = 0) -> None:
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
class Table:
    """The frame's index holds the row numbers that the user sees in their own file."""

    frame: pd.DataFrame
    notices: tuple[Notice, ...] = ()
    delimiter: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def column(self, name: str) -> pd.Series:
        if name in self.frame.columns:
            return self.frame[name]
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
    """Names are kept as typed, less stray spaces. Duplicates are all numbered, so that none is picked by
    accident."""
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
    refuse_oversize(rows=len(frame), columns=frame.shape[1])
    named, notices = with_names(frame, list(frame.columns))
    return Table(named.set_axis(pd.RangeIndex(1, len(frame) + 1), copy=False), tuple(notices))

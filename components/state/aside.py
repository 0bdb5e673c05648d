"""Choices that have lapsed, kept in case the visitor goes back to what they were made for."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from cutlens.api.analysis import Analysis
from cutlens.components.state.choices import View
from cutlens.intake.table import Table

# What depends on one of these is said of its column, and so holds again when that column has the role again.
COLUMN_ROLES = ("marker", "event", "outcome", "treatment", "time", "end_date")


def _identity(table: Table) -> Hashable:
    return table.member, table.sheet, tuple(table.names)


@dataclass
class Aside:
    """What was said of a column that has lost its role, and of a table that is now read in another way."""

    _of_columns: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    _of_tables: dict[Hashable, tuple[Analysis, View]] = field(default_factory=dict)

    def copy(self) -> "Aside":
        """One that can be changed without changing this."""
        return Aside(dict(self._of_columns), dict(self._of_tables))

    def keep_column(self, role: str, column: str, choices: dict[str, Any]) -> None:
        """Put aside the `choices` that were made while the column had this role."""
        self._of_columns[role, column] = choices

    def of_column(self, role: str, column: str) -> dict[str, Any]:
        """The choices that were made when the column last had this role; empty if it never had."""
        return self._of_columns.get((role, column), {})

    def lapse(self, names: Iterable[str]) -> None:
        """Drop these choices for every column, since the table or its unit of time is now another."""
        lapsed = set(names)
        self._of_columns = {
            key: {name: value for name, value in choices.items() if name not in lapsed}
            for key, choices in self._of_columns.items()
        }

    def keep_table(self, table: Table, settings: Analysis, view: View) -> None:
        """Put aside all that was chosen for this table."""
        self._of_tables[_identity(table)] = settings, view

    def take_table(self, table: Table) -> tuple[Analysis, View] | None:
        """Remove and return what was chosen for this table, if anything was put aside."""
        return self._of_tables.pop(_identity(table), None)

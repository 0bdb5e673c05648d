"""Which of a table's columns are markers to screen, and their values."""

from collections.abc import Sequence

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, SettingsError
from cutlens.intake.checks.agreement import rank_correlation
from cutlens.intake.formats.row_names import ROW_NAMES
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import MAX_MARKERS, Table
from cutlens.intake.values import names
from cutlens.intake.values.cells import spell_cell
from cutlens.intake.values.plain_numbers import plain_numbers
from cutlens.intake.values.precision import as_typed
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.outcomes.base import Outcome

_LOOKED_AT = 300  # columns whose values are checked too; any later ones are judged by name
_NOT_BY_DEFAULT = "not screened unless chosen: it looks like"
_SAME_ORDER = 0.99  # a correlation of ranks


def _by_name(name: str) -> str:
    said = names.words(name)
    if (
        name == ROW_NAMES
        or said == "unnamed 0"
        or names.IDENTIFIER.search(name)
        or names.PATIENT.search(said)
    ):
        return "an identifier"
    if names.is_a_centre(name):
        return "the code of a centre, a batch or a cohort"
    if names.OUTCOME.search(said) and not names.NOT_FOLLOW_UP.search(said):
        return "another outcome"
    return ""


class Panel:
    """The `markers` of a table, and the reason for each other column that is `passed_over`."""

    def __init__(
        self, table: Table, settings: StudySettings, chosen: Sequence[str], outcome: Outcome
    ) -> None:
        self.table, self.settings, self._are_chosen = table, settings, bool(chosen)
        roles = {str(table.column(name).name) for name in settings.role_columns}
        self.passed_over: dict[str, str] = {}
        if chosen:
            self.markers = list(dict.fromkeys(str(table.column(name).name) for name in chosen))
            if twice := roles.intersection(self.markers):
                raise SettingsError(f"Column “{min(twice)}” has another role, so it cannot be screened too.")
        elif table.matching:
            free = [name for name in table.matching.markers if name not in roles]
            self._set_apart(free, outcome, by_name=False)
        else:
            self._set_apart([name for name in table.names if name not in roles], outcome, by_name=True)
        if len(self.markers) > MAX_MARKERS:
            raise SettingsError(f"There are {len(self.markers):,} markers; the limit is {MAX_MARKERS:,}.")

    def _set_apart(self, free: list[str], outcome: Outcome, by_name: bool) -> None:
        """Part the `free` columns into `markers` and `passed_over`. Names count only if `by_name` is set,
        since a file of markers holds genes, of which some have names such as EFS."""
        for place, name in enumerate(free):
            near_front = place < _LOOKED_AT
            looks = _by_name(name) if by_name and (near_front or not name.isupper()) else ""
            looks = looks or (self._by_values(name, outcome) if near_front else "")
            if looks:
                self.passed_over[name] = f"{_NOT_BY_DEFAULT} {looks}"
        self.markers = [name for name in free if name not in self.passed_over]

    def _by_values(self, name: str, outcome: Outcome) -> str:
        values = plain_numbers(self.table.frame[name].to_numpy(), None)
        if values is None:
            return ""
        if np.all(np.diff(values) == 1):
            return "a row number"
        columns = [column for column in outcome.recorded[:2] if column is not None]
        is_outcome = any(abs(rank_correlation(values, column)) > _SAME_ORDER for column in columns)
        return "the outcome itself" * is_outcome

    def _plain(self, names: Sequence[str]) -> Floats | None:
        """The columns' numbers as (table rows, names); None unless they can all be read at a glance."""
        table, settings = self.table, self.settings
        if settings.decimal == "comma" or any(
            settings.codes_for(name) or name in table.value_labels for name in names
        ):
            return None
        return plain_numbers(table.frame[list(names)].to_numpy(), table.delimiter)

    def read(self, names: Sequence[str], rows: Ints) -> list[Floats | str]:
        """For each named column, its values in these `rows` of the table, or why they are no numbers."""
        values = self._plain(names)
        if values is not None:
            return list(np.ascontiguousarray(as_typed(values)[rows].T))
        if len(names) > 1:
            half = len(names) // 2
            return [*self.read(names[:half], rows), *self.read(names[half:], rows)]
        return [self._read_closely(name, rows) for name in names]

    def _read_closely(self, name: str, rows: Ints) -> Floats | str:
        checkpoint()
        table, settings = self.table, self.settings
        try:
            return RoleReader(table, settings).numbers(name, required=False)[rows]
        except ChoiceNeededError as question:
            if self._are_chosen:
                raise
            return f"unread: {question}"
        except DataError as problem:
            # A column of text may hold names or notes, so only a stray cell among numbers is quoted.
            spelled = [bool(spell_cell(cell)) for cell in table.frame[name].iloc[:_LOOKED_AT]]
            return f"not numbers: {problem}" if np.mean(spelled) > 0.5 else "not numbers"

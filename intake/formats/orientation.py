"""Whether a table has its patients in its rows, as nearly all do, or in its columns."""

from collections.abc import Callable, Collection

from cutlens.errors import ChoiceNeededError
from cutlens.intake.formats.headers import NoHeaderError
from cutlens.intake.settings import ReadSettings, as_text
from cutlens.intake.table import Table
from cutlens.intake.values import names

_LEAST_PATIENTS = 10
_LOOKED_AT = 5000  # rows


def _labels(table: Table) -> list[str]:
    return [as_text(cell) for cell in table.frame.iloc[:_LOOKED_AT, 0]] if table.names else []


def _found(table: Table, needed: Collection[str]) -> int:
    return sum(table.has([name]) for name in needed)


def _outcome_names(labels: list[str]) -> set[str]:
    return {label for label in labels if names.OUTCOME.search(names.words(label))}


def _ask_if_turned(table: Table) -> None:
    """Ask which way the table lies, if the names of a time or an outcome stand down the first column, and not
    along the top."""
    if len(table.names) <= _LEAST_PATIENTS or not _outcome_names(labels := _labels(table)):
        return
    if len(set(labels)) < 0.9 * len(labels) or _outcome_names(table.names[:_LOOKED_AT]):
        return
    question = (
        f"“{min(_outcome_names(labels))}” stands in the first column, not in the header. Does each patient "
        "have a row, or a column?"
    )
    shown = table.names[:8]
    raise ChoiceNeededError(question, "patients_in", ("columns", "rows")).beside(
        [shown, *table.first_rows(5, shown)]
    )


def upright(read: Callable[[ReadSettings], Table], settings: ReadSettings, needed: Collection[str]) -> Table:
    """The table that `read` gives, turned if only then it has the `needed` columns. With none needed, it may
    ask which way the table lies."""
    if settings.patients_in:
        return read(settings)
    turned = settings.model_copy(update={"patients_in": "columns"})
    try:
        table = read(settings)
    except NoHeaderError:
        # Patients' numbers along the top do not look like a header.
        if _found(table := read(turned), needed) > 1:
            return table
        raise
    if not needed:
        _ask_if_turned(table)
    wanted = {name.casefold() for name in needed}
    if table.has(needed) or not wanted & {label.casefold() for label in _labels(table)}:
        return table
    return read(turned) if _found(table, needed) < 2 else table

"""Columns that say whose row it is, told by how they behave, whatever they are called."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from cutlens.intake.checks.agreement import pairs, rank_correlation
from cutlens.intake.values.barcodes import barcode_in
from cutlens.intake.values.cells import Cells, is_missing_number, spell_cell
from cutlens.intake.values.dates import looks_like_date
from cutlens.stats.arrays import Bools, Floats, Ints

MOST_ROWS_EACH = 30  # on average; a larger group is a centre or a batch
FEW_ROWS = 4  # for each patient
_LEAST_PATIENTS = 5
_NEARLY_ALL, _MOST = 0.9, 0.8
_NO_CHANCE = 1e-6  # small, since hundreds of columns may be tried
# Correlations of ranks with the status and with the time. Ids that count admissions follow the time a little.
_FOLLOWS = (0.5, 0.95)
_GLANCE = 30  # cells


def id_codes(column: pd.Series) -> Ints:
    """(rows,): a code for each row's id, and -1 where there is none. A TCGA sample has its patient's."""
    if column.dtype.kind in "iuf":
        return pd.factorize(column)[0]
    # Ids are compared as text: as numbers, 1.1 and 1.10 would be the same.
    cells, patients = Cells(column), list[str | None]()
    for text in map(str.casefold, cells.texts):
        barcode = barcode_in(text) if text.startswith("tcga") else None
        patients.append(None if is_missing_number(text) else barcode.patient if barcode else text)
    return cells.by_row(pd.factorize(np.array(patients, dtype=object))[0].tolist(), -1)


def each_alone(codes: Ints) -> Ints:
    """The id `codes` with a new one for each -1, so that a row with no id is a patient of its own."""
    return np.where(codes < 0, codes.max() + 1 + np.arange(len(codes)), codes)


def empty_cells(column: pd.Series) -> Bools:
    """(rows,): True where a cell has nothing typed in it, or only a ditto mark."""
    is_ditto = column.isin(("", '"', "〃", "同上")) if column.dtype == object else False
    return (column.isna() | is_ditto).to_numpy(bool)


def filled_down(codes: Ints, empty: Bools) -> Ints | None:
    """The id `codes` with each `empty` row as the patient above, if the ids look merged or typed once: hardly
    any comes twice. Otherwise None."""
    typed = codes[~empty & (codes >= 0)]
    if not empty.any() or empty[0] or len(np.unique(typed)) < max(_NEARLY_ALL * len(typed), _LEAST_PATIENTS):
        return None
    return each_alone(codes)[np.maximum.accumulate(np.arange(len(codes)) * ~empty)]


def has_decimals(cells: Iterable[object]) -> bool:
    """Whether any of the cells is a number, but not a whole one."""
    return any(number and number.value % 1 > 0 for number in map(spell_cell, cells))


def holds_labels(column: pd.Series, outcome: list[Floats]) -> bool:
    """Whether a column could hold ids, as text or whole numbers: it is no measurement, no date, and not the
    `outcome` (the status and any time) in another form."""
    head = [cell for cell in column.dropna().iloc[:_GLANCE] if cell != ""]
    if any(map(looks_like_date, head)) or has_decimals(head):
        return False
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    distinct = np.unique(values[~np.isnan(values)])
    if len(outcome) > 1 and len(values) < FEW_ROWS * len(distinct) and np.all(np.diff(distinct) == 1):
        return True  # the patients were numbered, perhaps after sorting them by follow-up
    return all(
        abs(rank_correlation(values, other)) <= bar for other, bar in zip(outcome, _FOLLOWS, strict=False)
    )


def _neighbours(who: Ints, time: Floats) -> tuple[Ints, Ints]:
    """The positions of the rows that have a later one in their group, and of the next row after each."""
    order = np.lexsort((time, who))
    is_same = np.diff(who[order]) == 0
    return order[:-1][is_same], order[1:][is_same]


def _is_no_chance(count: int, of: int, chance: float) -> bool:
    return bool(count and count >= _NEARLY_ALL * of and special.bdtrc(count - 1, of, chance) < _NO_CHANCE)


def agrees_within(who: Ints, values: Ints) -> bool:
    """Whether a group's rows nearly always have the same value, and more often than chance would have it."""
    earlier, later = _neighbours(who, np.zeros(len(who)))
    # In a sorted file, neighbours agree whoever they are.
    strangers = (np.diff(values) == 0)[np.diff(who) != 0]
    chance = max(2 * pairs(values) / (len(who) * (len(who) - 1)), strangers.mean() if len(strangers) else 1)
    return _is_no_chance(int(np.sum(values[earlier] == values[later])), len(later), chance)


def _shares_its_outcome(who: Ints, event: Bools, values: Ints) -> bool:
    """Whether a group's rows agree in their outcome, `values`. That must hold with and without the event,
    since a centre's survivors can share a last day."""
    earlier, later = _neighbours(who, np.zeros(len(who)))
    is_same = values[earlier] == values[later]
    sides = [side[earlier] | side[later] for side in (event, ~event)]
    return all(is_same[own].mean() > _MOST for own in sides if own.any()) and agrees_within(who, values)


def _ends_in_its_event(who: Ints, event: Floats, time: Floats) -> bool:
    """Whether groups behave as visits do: the status changes, but nearly always from no event to an event."""
    earlier, later = _neighbours(who, time)
    changes = (event[earlier] > 0) != (event[later] > 0)
    onsets = changes & (event[later] > 0) & (time[later] > time[earlier])
    if not onsets.any():
        return False
    # In some cohorts the events come later than the censoring anyway.
    without = np.sort(time[event == 0])
    chance = np.searchsorted(without, time[event > 0]).mean() / len(without)
    return _is_no_chance(int(onsets.sum()), int(changes.sum()), max(chance, 0.5))


def has_patient_sized_groups(who: Ints) -> bool:
    """Whether the groups in `who` are enough, and small enough, to be patients. A code for the outcome
    itself, or for a centre, has few values."""
    groups = len(np.unique(who))
    return groups >= _LEAST_PATIENTS and len(who) <= MOST_ROWS_EACH * groups


def behaves_as_patient(who: Ints, outcome: list[Floats], shared: Ints) -> bool:
    """Whether a group's rows are tied as one patient's are.

    `outcome` is the event and any time, and `shared` numbers their combinations.
    """
    if _shares_its_outcome(who, outcome[0] > 0, shared):
        return True
    return len(outcome) > 1 and _ends_in_its_event(who, *outcome[:2])

"""Read each column in the role that it was given, keeping account of the rows that cannot be used."""

import re
from dataclasses import dataclass

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.categories import MAX_LEVELS, Levels, arm_levels, event_levels, read_levels
from cutlens.intake.dates import follow_up
from cutlens.intake.numbers import (
    code_notices,
    distinct_cells,
    example,
    is_missing_number,
    read_numbers,
    spell_cell,
)
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import Notice

IDENTIFIER = re.compile(
    r"(^|[\W_])(id|pid|mrn|nr|barcode)$|^(patient|subject|usubjid|subjid|patno|patientid|row|obs|name)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Reading:
    """How one value of a coded column was understood."""

    value: str
    count: int
    meaning: str


class RoleReader:
    """A row is counted under the first reason for which it is left out."""

    def __init__(self, table: Table, settings: StudySettings) -> None:
        self.table, self.settings = table, settings
        self.keep = np.ones(len(table.frame), dtype=bool)
        self.excluded: dict[str, int] = {}
        self.notices: list[Notice] = []
        self.readings: dict[str, tuple[Reading, ...]] = {}
        self._exclusions: list[tuple[Bools, str]] = []

    def take_over(self, other: "RoleReader") -> None:
        """As if this reader had now read the columns that `other` did."""
        for rows, reason in other._exclusions:
            self.exclude(rows, reason)
        self.notices += other.notices
        self.readings |= other.readings

    def exclude(self, rows: Bools, reason: str) -> None:
        """Leave out these of the table's rows."""
        self._exclusions.append((rows, reason))
        if count := int(np.sum(rows & self.keep)):
            self.excluded[reason] = self.excluded.get(reason, 0) + count
            self.keep &= ~rows

    def where(self, name: str, rows: Bools) -> str:
        """A phrase that quotes the first of these rows of a column."""
        return example(self.table.column(name), int(np.argmax(rows)))

    def numbers(self, name: str, required: bool = True) -> Floats:
        """(table rows,), NaN where missing. If `required`, those rows are left out."""
        found = read_numbers(self.table, name, self.settings.decimal, self.settings.codes_for(name))
        values, bounded, rule = found.values, found.limits != 0, self.settings.limit_rule
        if np.isnan(values).all() and required:
            raise DataError(f"Column “{name}” is empty. Pick another column.")
        self.notices += code_notices(name, values)
        if bounded.any():
            count = (
                f"values beyond a limit ({np.sum(found.limits < 0)} below, {np.sum(found.limits > 0)} above)"
            )
            if rule is None:
                question = (
                    f"Column “{name}” has {count}: {self.where(name, bounded)}. How should they be used?"
                )
                raise ChoiceNeededError(question, "limit_rule", ("limit", "half", "exclude"))
            action = {
                "limit": "set to the limit",
                "half": "set to half of a lower limit, or to an upper limit",
                "exclude": "left out",
            }
            self.notices.append(
                Notice("detection_limit", f"Column “{name}” has {count}; they were {action[rule]}.")
            )
            if rule == "half":
                values[found.limits < 0] /= 2
            if rule == "exclude":
                values[bounded] = np.nan
                self.exclude(bounded & required, f"{name} beyond a detection limit")
        self.exclude(np.isnan(values) & required, f"missing {name}")
        return values

    def levels(self, name: str, most: int | None = MAX_LEVELS) -> Levels:
        """Rows with no level are left out."""
        levels = read_levels(self.table, name, self.settings.codes_for(name), most)
        if not levels.labels:
            raise DataError(f"Column “{name}” is empty. Pick another column.")
        self.exclude(levels.codes < 0, f"missing {name}")
        return levels

    def _record(self, levels: Levels, meanings: list[str]) -> None:
        self.readings[levels.name] = tuple(
            Reading(*parts) for parts in zip(levels.labels, levels.counts, meanings, strict=True)
        )

    def event(self, name: str, words: tuple[str, str]) -> Floats:
        """`words` are what to call the absence and the presence of the event."""
        levels = self.levels(name)
        events, assumed = event_levels(levels, self.settings.event_value)
        self._record(levels, [words[k in events] for k in range(len(levels.labels))])
        if assumed:
            message = (
                f"Column “{name}” holds {levels.described()}; 2 was read as {words[1]} and 1 as {words[0]}. "
                "If that is wrong, set event_value."
            )
            self.notices.append(Notice("event_coding", message))
        if len(levels.labels) - len(events) > 1:
            others = ", ".join(f"“{label}”" for k, label in enumerate(levels.labels) if k not in events)
            self.notices.append(Notice("states_pooled", f"In “{name}”, {others} all count as {words[0]}."))
        return np.isin(levels.codes, events).astype(float)

    def treatment(self, name: str) -> tuple[Floats, tuple[str, str]]:
        """The indicator, and the labels of the control and the treated arm."""
        levels = self.levels(name)
        treated, control, guessed = arm_levels(
            levels, self.settings.treated_value, self.settings.control_value
        )
        meanings = dict.fromkeys(control, "control") | dict.fromkeys(treated, "treated")
        self._record(levels, [meanings.get(k, "left out") for k in range(len(levels.labels))])
        self.exclude(~np.isin(levels.codes, treated + control), f"in an arm of {name} that is left out")
        labels = [
            _arm_label(name, [levels.labels[k] for k in arm], fallback)
            for arm, fallback in ((control, "control"), (treated, "treated"))
        ]
        if guessed:
            message = f"“{labels[1]}” was taken as treated and “{labels[0]}” as control."
            self.notices.append(Notice("arm_coding", f"{message} If that is wrong, set treated_value."))
        return np.isin(levels.codes, treated).astype(float), (labels[0], labels[1])

    def time(self) -> Floats:
        """(table rows,) of follow-up, from its column or from two dates."""
        settings = self.settings
        if settings.start_date and settings.end_date:
            name, time = (
                settings.end_date,
                follow_up(self.table, settings.start_date, settings.end_date, settings),
            )
            self.exclude(np.isnan(time), f"missing {settings.start_date} or {name}")
            remedy = f"which is before “{settings.start_date}”. Correct the dates, or check their order"
        else:
            name = str(settings.time)
            time = self.numbers(name)
            remedy = (
                "but follow-up cannot be negative. Correct it, or list it under missing_codes if it means "
                "missing"
            )
        if (time < 0).any():
            raise DataError(
                f"Column “{name}” gives {np.sum(time < 0)} negative times: {self.where(name, time < 0)}, "
                f"{remedy}."
            )
        return time

    def _is_numeric(self, name: str) -> bool:
        column = self.table.column(name)
        if name in self.settings.categorical or column.dtype == "category":
            return False
        if column.name in self.table.value_labels:
            return not set(read_levels(self.table, name, most=None).keys) <= set(
                self.table.value_labels[column.name]
            )
        if column.dtype.kind in "iuf":
            return True
        numeric = [
            spell_cell(cell) for cell in distinct_cells(column)[1][:2000] if not is_missing_number(cell)
        ]
        # A few words among many numbers are slips, to be named; among a few numbers they are further
        # categories.
        plain = sum(one is not None and not one.limit for one in numeric)
        return plain == len(numeric) or (plain > 10 and sum(map(bool, numeric)) > len(numeric) / 2)

    def covariate(self, name: str) -> Floats | Levels:
        """As numbers or as levels, by what the column holds."""
        numeric = self._is_numeric(name)
        read = self.numbers(name) if numeric else self.levels(name)
        distinct = len(read.labels) if isinstance(read, Levels) else len(np.unique(read))
        if (distinct > max(len(self.keep) / 2, 5) and not numeric) or (
            IDENTIFIER.search(name) and distinct == len(self.keep)
        ):
            raise DataError(
                f"Column “{name}” has {distinct:,} different values and looks like an identifier, so it "
                "cannot be a covariate. Remove it."
            )
        return read

    def transformed(self, names: list[str], values: Floats) -> tuple[Floats, Floats]:
        """(columns, rows) readings of one marker: as used in the data's units, and on the model's scale."""
        if self.settings.transform == "none":
            return values, values
        rule, low = self.settings.zero_rule, (values <= 0) & self.keep
        if low.any():
            name, rows = next((name, rows) for name, rows in zip(names, low, strict=True) if rows.any())
            negative = (values < 0) & self.keep
            if negative.any() and rule != "exclude":
                name, rows = next(
                    (name, rows) for name, rows in zip(names, negative, strict=True) if rows.any()
                )
                raise DataError(
                    f"Column “{name}” has negative values, which have no logarithm: "
                    f"{self.where(name, rows)}. Turn the log transform off."
                )
            if rule is None or not (values > 0).any():
                question = (
                    f"Column “{name}” has {low.sum()} zeros, which have no logarithm: "
                    f"{self.where(name, rows)}. What should be done with them?"
                )
                raise ChoiceNeededError(question, "zero_rule", ("half-minimum", "add-one", "exclude"))
            action = {
                "half-minimum": "they were set to half the smallest positive value",
                "add-one": "1 was added to every value",
                "exclude": "they were left out",
            }
            self.notices.append(
                Notice(
                    "zeros_under_log", f"“{name}” has {low.sum()} values with no logarithm; {action[rule]}."
                )
            )
            if rule == "exclude":
                self.exclude(low.sum(axis=0) > 0, f"{names[0]} is zero or negative, which has no logarithm")
            if rule == "half-minimum":
                values = np.where(low, values[values > 0].min() / 2, values)
        shifted = values + (rule == "add-one")
        return values, np.log(np.where(shifted > 0, shifted, np.nan))


def _arm_label(name: str, labels: list[str], fallback: str) -> str:
    joined = " or ".join(labels)
    if len(joined) > 32:
        return fallback
    bare = all(re.fullmatch(r"[\d.]+|.|yes|no|true|false", label, re.IGNORECASE) for label in labels)
    return f"{name} = {joined}" if bare else joined

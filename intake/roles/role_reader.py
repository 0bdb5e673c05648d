"""Read each column in the role that it was given, keeping account of the rows that cannot be used."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError, counted
from cutlens.intake.checks.plausibility import value_notices, zero_heap_notices
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_LEVELS, MAX_STRATA, Levels, is_missing_in, read_levels
from cutlens.intake.values.cells import Cells, example, is_missing_number, spell_cell
from cutlens.intake.values.codings import arm_levels
from cutlens.intake.values.names import IDENTIFIER, is_a_centre, most_centres
from cutlens.intake.values.number_words import side_of_limit, split_unit
from cutlens.intake.values.numbers import Numbers, read_numbers
from cutlens.intake.values.spelling import is_missing, says_unknown
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice

# What a value of a status, a yes/no outcome or an arm can mean. A result's JSON gives these as they are.
Meaning = Literal["event", "censored", "competing event", "yes", "no", "treated", "control", "left out"]

_LIMIT_ACTIONS = {
    "limit": "set to the limit",
    "half": "set to half of a lower limit, or to an upper limit",
    "exclude": "left out",
}


@dataclass(frozen=True)
class Reading:
    """How one value of a coded column was understood."""

    value: str
    count: int
    meaning: Meaning


class BlankReading(Reading):
    """How a column's empty cells were understood. Its `value` is only a label, not a level."""


class RoleReader:
    """Reads a table's columns in their roles, gathering notices and the rows to `keep`. A row is counted
    under the first reason for which it is left out."""

    def __init__(self, table: Table, settings: StudySettings) -> None:
        self.table, self.settings = table, settings
        self.keep = np.ones(len(table.frame), dtype=bool)
        self.set_aside = np.zeros(len(table.frame), dtype=bool)  # by the user's choice, not for any fault
        self.excluded: dict[str, int] = {}
        self.notices: list[Notice] = []
        self.readings: dict[str, tuple[Reading, ...]] = {}
        self.limits: dict[str, Ints] = {}  # by column: -1 where a value below a limit was used, 1 above one
        self._beyond_limits: dict[str, Bools] = {}  # by column: the values that were made missing for that
        self._exclusions: list[tuple[Bools, str]] = []

    def take_over(self, other: "RoleReader") -> None:
        """Add the exclusions, notices and readings of `other`, as if this reader had read its columns."""
        for rows, reason in other._exclusions:
            self.exclude(rows, reason)
        self.set_aside |= other.set_aside
        self.notices += other.notices
        self.readings |= other.readings

    def exclude(self, rows: Bools, reason: str) -> None:
        """Leave out the table's rows where `rows` is True, counting those still kept under the `reason`."""
        self._exclusions.append((rows, reason))
        if count := int(np.sum(rows & self.keep)):
            self.excluded[reason] = self.excluded.get(reason, 0) + count
            self.keep &= ~rows

    def where(self, name: str, rows: Bools) -> str:
        """A phrase that quotes the first of these rows of a column."""
        first = int(np.argmax(rows))
        if self.settings.recipe_columns and name == self.settings.marker_formula:
            return f"the first is in row {self.table.frame.index[first]}"
        return example(self.table.column(name), first)

    def _settle_limits(self, name: str, read: Numbers, required: bool) -> None:
        bounded, rule = read.limits != 0, self.settings.limit_rule
        count = f"values beyond a limit ({np.sum(read.limits < 0)} below, {np.sum(read.limits > 0)} above)"
        if rule is None:
            question = f"Column “{name}” has {count}: {self.where(name, bounded)}.{read.stand_in}"
            raise ChoiceNeededError(
                f"{question} How should they be used?", "limit_rule", list(_LIMIT_ACTIONS)
            )
        message = f"Column “{name}” has {count}; they were {_LIMIT_ACTIONS[rule]}."
        self.notices.append(Notice("detection_limit", message + read.stand_in * (rule != "exclude")))
        if rule == "half":
            read.values[read.limits < 0] /= 2
        if rule == "exclude":
            read.values[bounded] = np.nan
            self._beyond_limits[name] = bounded
            self.exclude(bounded & required, f"{name} beyond a detection limit")
        else:
            self.limits[name] = read.limits

    def numbers(self, name: str, required: bool = True) -> Floats:
        """A column's numbers as (table rows,), NaN where missing. If `required`, those rows are left out."""
        read, column = read_numbers(self.table, name, self.settings), self.table.column(name)
        if np.isnan(read.values).all() and required:
            raise DataError(f"Column “{name}” is empty. Pick another column.")
        labels = self.table.value_labels.get(str(column.name), {})
        self.notices += read.notices + value_notices(column, read.values, labels)
        if name != self.settings.entry:
            self.notices += zero_heap_notices(self.settings.called(str(column.name)), read.values)
        if read.limits.any():
            self._settle_limits(name, read, required)
        self.exclude(np.isnan(read.values) & required, f"missing {name}")
        return read.values

    def every_level(self, name: str, most: int | None = MAX_LEVELS) -> Levels:
        """A column read as at `most` so many levels, with no row left out. Raises if the column is empty."""
        levels = read_levels(self.table, name, self.settings, most)
        if not levels.labels:
            raise DataError(f"Column “{name}” is empty. Pick another column.")
        self.notices += levels.notices
        return levels

    def levels(self, name: str, most: int | None = MAX_LEVELS) -> Levels:
        """A column read as at `most` so many levels. Rows with no level are left out."""
        levels = self.every_level(name, most)
        self.exclude(levels.codes < 0, f"missing {name}")
        return levels

    def record(self, levels: Levels, meanings: list[Meaning]) -> None:
        """Note in `readings` what each of a column's levels was taken to mean."""
        self.readings[levels.name] = tuple(
            Reading(*parts) for parts in zip(levels.labels, levels.counts, meanings, strict=True)
        )

    def treatment(self, name: str) -> tuple[Floats, tuple[str, str]]:
        """Each row's arm as (table rows,), 1 for treated and 0 for control; and the labels of the control and
        the treated arm. A row in neither arm is NaN, and is left out."""
        levels = without_unknown(
            self.every_level(name), (*self.settings.treated_value, *self.settings.control_value)
        )
        self.exclude(levels.codes < 0, f"missing {name}")
        treated, control, guessed = arm_levels(
            levels, self.settings.treated_value, self.settings.control_value
        )
        meanings: dict[int, Meaning] = dict.fromkeys(control, "control")
        meanings.update(dict.fromkeys(treated, "treated"))
        self.record(levels, [meanings.get(k, "left out") for k in range(len(levels.labels))])
        in_an_arm = np.isin(levels.codes, treated + control)
        self.exclude(~in_an_arm, f"in an arm of {name} that is left out")
        self.set_aside |= ~in_an_arm & (levels.codes >= 0)
        labels = [
            _arm_label(name, [levels.labels[k] for k in arm], fallback)
            for arm, fallback in ((control, "control"), (treated, "treated"))
        ]
        if guessed:
            message = f"“{labels[1]}” was taken as treated and “{labels[0]}” as control."
            self.notices.append(
                Notice("arm_coding", f"{message} If that is wrong, say which arm is treated (treated_value).")
            )
        return np.where(in_an_arm, np.isin(levels.codes, treated), np.nan), (labels[0], labels[1])

    def is_numeric(self, name: str) -> bool:
        """Whether a column holds measurements, and not categories."""
        column = self.table.column(name)
        if name in self.settings.categorical or column.dtype == "category":
            return False
        if column.name in self.table.value_labels:
            return not set(read_levels(self.table, name, most=None).keys) <= set(
                self.table.value_labels[column.name]
            )
        if column.dtype.kind in "iuf":
            return True
        cells = Cells(column)
        given = [cell for cell in cells.distinct[:2000] if not is_missing_number(cell)]
        numeric = list(map(spell_cell, given))
        plain = sum(one is not None and not one.limit for one in numeric)
        worded = sum(bool(split_unit(cell) or side_of_limit(cell)) for cell in given if isinstance(cell, str))
        # A few words among many numbers are slips, to be named; among a few numbers they are further
        # categories, and so are a few doses such as 5 mg.
        return plain == len(given) or (
            plain + worded > 10 and sum(map(bool, numeric)) + worded > len(given) / 2
        )

    def _is_numbered_centre(self, name: str) -> bool:
        """Whether a column of numbers only numbers some centres. With two, a slope is a category already."""
        if not is_a_centre(name):
            return False
        values = read_numbers(self.table, name, self.settings).values
        distinct = np.unique(values[~np.isnan(values)])
        return 2 < len(distinct) <= most_centres(name, len(values)) and bool(
            np.all(distinct == np.round(distinct))
        )

    def _covariate_as_read(self, name: str) -> Floats | Levels:
        if not self.is_numeric(name):
            may_be_many = is_a_centre(name) or name in self.settings.categorical
            return self.every_level(name, MAX_STRATA if may_be_many else MAX_LEVELS)
        if self._is_numbered_centre(name):
            if self.settings.centres == "categories":
                return self.every_level(name, None)
            message = (
                f"“{name}” looks like the numbers of centres or batches, but is adjusted for as a slope, "
                "which leaves nearly all their differences in. A useless marker can then look useful. Take "
                "it as categories (centres)."
            )
            self.notices.append(Notice("centre_as_slope", message, name))
        return self.numbers(name, required=False)

    def covariate(self, name: str) -> Floats | Levels:
        """A covariate as numbers (table rows,) or as levels, by what its column holds. Rows that lack it are
        left out unless it is to be imputed, and an identifier is refused."""
        read = self._covariate_as_read(name)
        numeric, gaps = not isinstance(read, Levels), is_missing_in(read)
        if gaps.all():
            raise DataError(f"Column “{name}” is empty. Pick another column.")
        if name in self._beyond_limits:
            # Such a value is known to be extreme, so it is never imputed.
            self.exclude(self._beyond_limits[name], f"{name} beyond a detection limit")
        is_imputable = not isinstance(read, Levels) or len(read.labels) <= MAX_LEVELS
        if self.settings.missing == "impute" and not is_imputable and gaps.any():
            message = f"“{name}” has too many levels to be imputed, so the rows that lack it were left out."
            self.notices.append(Notice("covariates_missing", message))
        if self.settings.missing == "drop" or not is_imputable:
            self.exclude(gaps, f"missing {name}")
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
        """One marker's readings, each (columns, table rows): as used in the data's units, and on the model's
        scale. Under a log, zeros follow the `zero_rule`."""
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
                    f"Column “{name}” has {counted(low.sum(), 'zero, which has', 'zeros, which have')} no "
                    f"logarithm: {self.where(name, rows)}. What should be done with them?"
                )
                raise ChoiceNeededError(question, "zero_rule", ("half-minimum", "add-one", "exclude"))
            action = {
                "half-minimum": "half the smallest positive value stands in",
                "add-one": "1 was added to every value",
                "exclude": "such rows were left out",
            }
            lacking = f"“{self.settings.called(name)}” has {counted(low.sum(), 'value')} with no logarithm"
            self.notices.append(Notice("zeros_under_log", f"{lacking}; {action[rule]}."))
            if rule == "exclude":
                self.exclude(low.sum(axis=0) > 0, f"{names[0]} is zero or negative, which has no logarithm")
            if rule == "half-minimum":
                values = np.where(low, values[values > 0].min() / 2, values)
        shifted = values + (rule == "add-one")
        return values, np.log(np.where(shifted > 0, shifted, np.nan))


def without_unknown(levels: Levels, named: tuple[str, ...]) -> Levels:
    """The levels of a status or arm with those that say "unknown" made missing, unless a setting has `named`
    them or no level would be left."""
    unknown = {
        k
        for k, label in enumerate(levels.labels)
        if says_unknown(label) or (is_missing(label) and label != "-")
    }
    wanted = {value.casefold() for value in named}
    dropped = {k for k in unknown if not wanted & {levels.labels[k].casefold(), levels.keys[k]}}
    return levels.without(dropped) if len(dropped) < len(levels.labels) else levels


def _arm_label(name: str, labels: list[str], fallback: str) -> str:
    joined = " or ".join(labels)
    if len(joined) > 32:
        return fallback
    bare = all(re.fullmatch(r"[\d.]+|.|yes|no|true|false", label, re.IGNORECASE) for label in labels)
    return f"{name} = {joined}" if bare else joined

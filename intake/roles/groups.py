"""The column by which a finding is broken down."""

from cutlens.errors import DataError, SettingsError
from cutlens.intake.centres import clinical_columns
from cutlens.intake.roles.role_reader import RoleReader, without_unknown
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.intake.values import names
from cutlens.intake.values.categories import MAX_LEVELS, MAX_STRATA, Levels, read_levels
from cutlens.intake.values.spelling import spell

_MOST_NUMBERS = 12  # that can be the codes of categories, unless the column is named like a centre


def _most_cells(name: str) -> int:
    return MAX_STRATA if names.is_a_centre(name) else 2 * MAX_LEVELS


def objection(table: Table, name: str, settings: StudySettings) -> str:
    """Why this column's values make no groups, as a sentence with its remedy; empty if they do."""
    levels = read_levels(table, name, settings, most=None)
    count, rows = len(levels.labels), sum(levels.counts)
    if names.is_a_centre(name) and count <= min(names.most_centres(name, rows), MAX_STRATA):
        return ""
    is_numeric = sum(spell(key) is not None for key in levels.keys) > count / 2
    if count > max(rows / 2, _MOST_NUMBERS) and (names.is_an_id(name) or not is_numeric):
        return (
            f"“{name}” has {count:,} different values and looks like an identifier, so it makes no groups. "
            "Choose a category such as sex, stage or centre (by)."
        )
    if is_numeric and count > _MOST_NUMBERS:
        return (
            f"“{name}” holds {count:,} different numbers, so it is a measurement and no category. Adjust for "
            "it as a covariate, or choose a column that has a few groups (by)."
        )
    if count > MAX_LEVELS:
        return f"“{name}” has {count:,} different values; the limit is {MAX_LEVELS}. Merge some of them (by)."
    return ""


def group_columns(table: Table, settings: StudySettings) -> list[str]:
    """The columns whose values would make two or more groups."""
    # Counting the cells first spares the reading of every measurement.
    few = [name for name in clinical_columns(table) if 1 < table.column(name).nunique() <= _most_cells(name)]
    return [name for name in few if not objection(table, name, settings)]


def read_groups(reader: RoleReader) -> Levels | None:
    """The levels of the column `by`, if there is one. A patient who lacks it is still analysed."""
    settings, name = reader.settings, reader.settings.by
    if name is None:
        return None
    if name in settings.ungroupable_columns:
        raise SettingsError(f"Column “{name}” has another role, so it cannot also make the groups (by).")
    if reason := objection(reader.table, name, settings):
        raise DataError(reason)
    return without_unknown(reader.every_level(name, MAX_STRATA), ())

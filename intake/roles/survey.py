"""The columns that say how the rows were sampled: reading them, and recognising those of NHANES."""

import re
from contextlib import suppress

import numpy as np

from cutlens.errors import DataError, SettingsError, counted
from cutlens.intake.centres import clinical_columns
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import OF_A_SURVEY, StudySettings
from cutlens.intake.table import Table
from cutlens.intake.values.numbers import read_numbers
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice
from cutlens.stats.survey.design import Survey

# By role, the likeliest name first. NHANES III has names of its own.
_NHANES = {
    "weights": (r"wtmec\w*|wtpfex\d", r"wt(int|saf|dr|s[a-z]|pf)\w*\d\w*|wt(int|saf)prp"),
    "clusters": (r"sdmvpsu|sdppsu\d",),
    "survey_strata": (r"sdmvstra|sdpstra\d",),
}
_RENAMED_WEIGHT = r"(\w*[_.])?(wt|wgt|weights?)([_.]\w*|\d+(yr)?)?|mec\d+yr"
_HEAVIEST_PERSON = 700  # in pounds; a weight in NHANES counts thousands of people


def _counts_people(table: Table, name: str, settings: StudySettings) -> bool:
    with suppress(DataError):
        return bool(np.nanmax(read_numbers(table, name, settings).values, initial=0) > 10 * _HEAVIEST_PERSON)
    return False


def recognised_survey(table: Table, settings: StudySettings) -> dict[str, str]:
    """By role, the table's columns that are named as NHANES names its design; mostly none."""
    columns, found = clinical_columns(table), {}

    def named(*patterns: str) -> list[str]:
        return [name for one in patterns for name in columns if re.fullmatch(one, name, re.IGNORECASE)]

    for role, patterns in _NHANES.items():
        if names := named(*patterns):
            found[role] = names[0]
    if not found or "weights" in found:
        return found
    renamed = [name for name in named(_RENAMED_WEIGHT) if _counts_people(table, name, settings)]
    return {"weights": renamed[0]} | found if renamed else found


def unused_survey_notices(table: Table, settings: StudySettings) -> list[Notice]:
    """A warning if the table has a survey's design columns, and the settings leave any such role empty."""
    found = recognised_survey(table, settings)
    unused = {role: f"“{name}”" for role, name in found.items() if getattr(settings, role) is None}
    if not unused:
        return []
    lost = "These figures are not the population's, and their" if "weights" in unused else "The"
    message = (
        f"This looks like NHANES, but its survey design is not used: {', '.join(unused.values())}. {lost} "
        f"p-values and intervals may claim too much. Say how it was sampled ({next(iter(unused))})."
    )
    return [Notice("survey_unused", message)]


def _leave_out(reader: RoleReader, rows: Bools, name: str) -> None:
    """Leave out the `rows` that lack a column of the design, and warn of it."""
    if count := int(np.sum(rows & reader.keep)):
        message = (
            f"{counted(count, 'row has', 'rows have')} no “{name}”, and had to be left out. Unless they lie "
            "outside the sample that it was made for, the rest no longer stand for the population."
        )
        reader.notices.append(Notice("design_missing", message))
    reader.exclude(rows, f"missing {name}")


def _weights(reader: RoleReader, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(reader.keep))
    weights = read_numbers(reader.table, name, reader.settings).values
    if (negative := weights < 0).any():
        raise DataError(
            f"The weights in “{name}” cannot be negative, but {reader.where(name, negative)}. Correct that "
            "or, if it means missing, say so (missing_codes)."
        )
    if not np.any(weights > 0):
        raise DataError(f"Column “{name}” holds no weight above zero. Pick another column (weights).")
    _leave_out(reader, np.isnan(weights), name)
    reader.exclude(weights == 0, f"with a weight of zero in {name}")
    return weights


def _codes(reader: RoleReader, name: str | None, otherwise: Ints) -> Ints:
    if name is None:
        return otherwise
    codes = reader.every_level(name, None).codes
    _leave_out(reader, codes < 0, name)
    return codes


def read_survey(reader: RoleReader) -> Survey | None:
    """The design of every row of the table, so that those left out later still belong to it; None if the
    settings name none."""
    settings, rows = reader.settings, np.arange(len(reader.keep))
    if not settings.survey_columns:
        return None
    taken = [settings.marker, *settings.outcome_columns, *settings.other_markers, *settings.replicates]
    for role in OF_A_SURVEY:
        name = getattr(settings, role)
        if name is not None and (name in taken or settings.survey_columns.count(name) > 1):
            raise SettingsError(
                f"Column “{name}” has another role, so it cannot also say how rows were sampled ({role})."
            )
    weights = _weights(reader, settings.weights)
    strata = _codes(reader, settings.survey_strata, 0 * rows)
    clusters = _codes(reader, settings.clusters, np.where(np.isnan(weights), -1, rows))
    in_design = (strata >= 0) & (clusters >= 0)
    pairs, places = np.unique(strata[in_design] * len(rows) + clusters[in_design], return_inverse=True)
    cluster, stratum = np.zeros(len(rows), dtype=int), pairs // len(rows)
    cluster[in_design] = places
    return Survey(weights, cluster, stratum, np.bincount(stratum))

"""Centres and batches: which columns hold them, and how any number of them is adjusted for."""

import contextlib
import re
from dataclasses import replace

import numpy as np

from cutlens.errors import DataError
from cutlens.intake.frame import Frame, terms_of
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.intake.values import names
from cutlens.intake.values.categories import MAX_LEVELS, Levels, is_missing_in, read_levels
from cutlens.stats.arrays import Floats, Ints, independent_rows, standardise
from cutlens.stats.calibration import FEW_CENTRES, MOST_CENTRE_TERMS, PATIENTS_PER_CENTRE_TERM, TINY_CENTRE
from cutlens.stats.inference import Notice
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.sample import Sample

_LOOKED_AT = 300  # columns at each end of a table; genes stand between


def clinical_columns(table: Table) -> list[str]:
    """The columns that may describe the patients: none from a file of markers or a wide table's middle."""
    genes = set(table.matching.markers) if table.matching else set()
    clinical = [name for name in table.names if name not in genes]
    return list(dict.fromkeys(clinical[:_LOOKED_AT] + clinical[-_LOOKED_AT:]))


def centre_columns(table: Table, settings: StudySettings) -> dict[str, Levels]:
    """The columns that are named like a centre or a batch, and that hold several with some patients each."""
    found = {}
    for name in filter(names.is_a_centre, clinical_columns(table)):
        with contextlib.suppress(DataError):
            levels = read_levels(table, name, settings, most=None)
            is_measured = any(re.fullmatch(r"-?\d*\.\d+", key) for key in levels.keys)
            if 1 < len(levels.labels) <= names.most_centres(name, len(levels.codes)) and not is_measured:
                found[name] = levels
    return found


def unused_centres(table: Table, settings: StudySettings) -> dict[str, Levels]:
    """The `centre_columns` that have no role, or only that of saying which cohorts are analysed."""
    roles = [*settings.role_columns, *settings.recipe_columns, *settings.survey_columns]
    used = {table.column(name).name for name in roles if name != settings.cohort}
    return {name: levels for name, levels in centre_columns(table, settings).items() if name not in used}


def _count(levels: Levels) -> int:
    return int(np.count_nonzero(levels.counts))


def _are_many(frame: Frame, levels: Levels, settings: StudySettings) -> bool:
    """Whether a term for each centre would be slow, or would bias the fit since each has so few patients."""
    count = _count(levels)
    if count <= MAX_LEVELS:
        is_a_centre = settings.centres == "categories" and names.is_a_centre(levels.name)
        are_tiny = count > max(FEW_CENTRES, len(frame) / TINY_CENTRE)
        return is_a_centre and are_tiny and not is_missing_in(levels).any()
    if isinstance(frame.outcome, Survival):
        return True
    return count > min(MOST_CENTRE_TERMS, len(frame) / PATIENTS_PER_CENTRE_TERM)


def with_many_centres_apart(frame: Frame, settings: StudySettings) -> Frame:
    """The frame with its covariates of many centres in `many_centres`, and in the strata if it can be."""
    factors = {name: values for name, values in frame.covariates.items() if isinstance(values, Levels)}
    many = {name: levels for name, levels in factors.items() if _are_many(frame, levels, settings)}
    if not many:
        return frame
    outcome = frame.outcome
    if isinstance(outcome, Survival):
        layers = [levels.codes for levels in many.values()]
        layers += [] if outcome.strata is None else [outcome.strata]
        outcome = replace(outcome, strata=np.unique(layers, axis=1, return_inverse=True)[1].ravel())
    others = {name: values for name, values in frame.covariates.items() if name not in many}
    return replace(frame, outcome=outcome, covariates=others, many_centres=many)


def _means_by_centre(sample: Sample, codes: Ints) -> Floats:
    """(columns, rows): each centre's mean of a spline in each marker, and its share treated."""
    splines = [Ranks(marker).spline() for marker in sample.markers]
    columns = np.vstack([*splines, *([] if sample.treatment is None else [sample.treatment])])
    sizes = np.maximum(np.bincount(codes), 1)
    means = np.array([(np.bincount(codes, column) / sizes)[codes] for column in columns])
    # What is the same in every centre, or all through each, has nothing to take out or nothing to leave.
    is_useful = (means.std(axis=1) > 1e-6 * columns.std(axis=1)) & ~np.isclose(means, columns).all(axis=1)
    return means[is_useful]


def within_centres(frame: Frame, sample: Sample, has_marker: bool) -> tuple[Sample, list[Notice]]:
    """The sample adjusted for the frame's `many_centres`, and a note on how.

    A yes/no outcome has no strata. Its marker is compared within centres by adjusting for each centre's mean
    of it (Neuhaus & Kalbfleisch). A screen has no one marker, and its test allows for a term for each centre.
    """
    notes = []
    for name, levels in frame.many_centres.items():
        how = "each has a baseline hazard of its own"
        if not isinstance(sample.outcome, Survival):
            how = "each centre's mean of the marker is adjusted for" if has_marker else "each has a term"
            indicators = [] if has_marker else list(terms_of(name, levels).values())
            columns = _means_by_centre(sample, levels.codes) if has_marker else np.array(indicators)
            together = standardise(np.vstack([sample.adjusters, columns]))
            is_new = independent_rows(together @ together.T)[len(sample.adjusters) :]
            sample = sample.with_auxiliary(f"{name}, between centres", columns[is_new])
        message = f"Patients are compared within the {_count(levels):,} levels of “{name}”: {how}."
        notes.append(Notice("many_centres", message))
    return sample, notes


def _sparse_merged(levels: Levels, sample: Sample, needs_both: bool) -> Ints:
    """The codes, with each centre that has no events (or no others) given that of the one most like it."""
    sizes = np.bincount(levels.codes)
    rates = np.bincount(levels.codes, sample.event) / np.maximum(sizes, 1)
    sound = np.flatnonzero((rates > 0) & ((rates < 1) | (not needs_both)))
    if not len(sound):
        return levels.codes
    nearest = sound[np.argmin(np.abs(rates[:, None] - rates[sound]), axis=1)]
    nearest[sound] = sound
    return nearest[levels.codes]


def with_finite_centres(frame: Frame, sample: Sample) -> tuple[Sample, list[Notice]]:
    """For a method that cannot bear an infinite term: the sample with any centre that would have one merged
    into another, and a warning of that."""
    notices = []
    for name, levels in frame.covariates.items():
        if not isinstance(levels, Levels) or not names.is_a_centre(name):
            continue
        codes = _sparse_merged(levels, sample, needs_both=not isinstance(sample.outcome, Survival))
        merged = [levels.labels[k] for k in np.unique(levels.codes[codes != levels.codes])]
        if merged and np.ptp(codes):
            sample = sample.with_block(name, terms_of(name, replace(levels, codes=codes)))
            message = (
                f"In these levels of “{name}” every patient has the same outcome, so each shares a term with "
                f"the level whose rate is nearest: {', '.join(f'“{label}”' for label in merged)}."
            )
            notices.append(Notice("centres_merged", message))
    return sample, notices

"""A Study: the validated arrays, with their names and units, and what was left out and why."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutlens.errors import DataError, SettingsError
from cutlens.intake.categories import Levels
from cutlens.intake.roles import Reading, RoleReader
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import Table
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.error.deconvolution import GreyZone, grey_zones
from cutlens.stats.error.model import NEGLIGIBLE, MeasurementError
from cutlens.stats.inference import Notice
from cutlens.stats.sample import Sample

_MAX_STRATA = 100
_MAX_TERMS = 100


@dataclass(frozen=True)
class Study:
    """Arrays are in the sample's order; `sample.source_rows` gives each row's position in the table."""

    settings: StudySettings
    sample: Sample
    measured: Floats  # (markers, rows) in the data's own units
    covariates: dict[str, Floats | Levels]
    arms: tuple[str, str]  # control, treated
    readings: dict[str, tuple[Reading, ...]]
    table_rows: int
    excluded: dict[str, int]
    notices: tuple[Notice, ...]
    row_numbers: Ints  # (rows,) as the user sees them in their own file

    @property
    def marker_names(self) -> tuple[str, ...]:
        return (self.settings.marker, *self.settings.other_markers)

    @property
    def logged(self) -> bool:
        return self.settings.transform == "log"

    @property
    def survival(self) -> bool:
        return self.sample.time is not None

    @property
    def covariate_sources(self) -> list[str]:
        """The table's column behind each of the sample's covariates."""
        widths = {
            name: len(np.unique(read.codes)) - 1 if isinstance(read, Levels) else 1
            for name, read in self.covariates.items()
        }
        return [name for name, width in widths.items() for _ in range(width)]

    def in_units(self, values: Floats) -> Floats:
        return _in_units(values, self.settings)

    def cut_in_units(self, cut: float, marker: int = 0) -> float:
        """An observed value comes back exactly as it was measured, so that a rule splits the data as the
        model did."""
        same = np.flatnonzero(self.sample.markers[marker] == cut)
        if len(same):
            return float(self.measured[marker, same].max())
        return float(self.in_units(np.array(cut))) if math.isfinite(cut) else cut

    def cut_on_scale(self, cut: float) -> float:
        same = np.flatnonzero(self.measured[0] == cut)
        if len(same):
            return float(self.sample.marker[same].max())
        if not self.logged:
            return cut
        shifted = cut + (self.settings.zero_rule == "add-one")
        return math.log(shifted) if shifted > 0 else float(self.sample.marker.min() - 100)

    def grey_zones(self, cut: float) -> tuple[GreyZone, ...]:
        """With the readings as they are and with one more; none without a usable error."""
        error, marker = self.sample.error, self.sample.marker
        if error is None or not NEGLIGIBLE <= error.sd / marker.std() < 1:
            return ()
        return grey_zones(marker, error, cut)

    @cached_property
    def digest(self) -> str:
        """Of the values analysed, so the same data give the same digest in any file format and row order."""
        sample, digest = self.sample, hashlib.sha256()
        counts = sample.error.counts if self.settings.replicates and sample.error else None
        for values in (
            sample.event,
            sample.time,
            sample.entry,
            sample.strata,
            sample.patient,
            sample.treatment,
            self.measured,
            sample.covariates,
            counts,
        ):
            # Dropping the last bits keeps the digest from depending on a platform's rounding.
            mantissa, exponent = np.frexp(np.asarray([] if values is None else values, dtype=float) + 0.0)
            digest.update(np.ldexp(np.round(mantissa * 2**32), exponent).astype("<f8").tobytes() + b"|")
        return digest.hexdigest()


def _in_units(values: Floats, settings: StudySettings) -> Floats:
    return (
        np.exp(np.minimum(values, 700)) - (settings.zero_rule == "add-one")
        if settings.transform == "log"
        else values
    )


def named_columns(settings: StudySettings) -> list[str]:
    single = (
        settings.time,
        settings.start_date,
        settings.end_date,
        settings.event,
        settings.outcome,
        settings.treatment,
        settings.entry,
        settings.patient_id,
    )
    several = (*settings.other_markers, *settings.replicates, *settings.covariates, *settings.strata)
    return [settings.marker, *(name for name in single if name is not None), *several]


def _check_roles(settings: StudySettings) -> None:
    names = named_columns(settings)
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingsError(
            f"Column “{twice[0]}” is used twice, and would be collinear with itself. Give each column one "
            "role."
        )
    dates = (settings.start_date, settings.end_date)
    if settings.outcome is not None:
        if (
            any(
                name is not None
                for name in (settings.time, settings.event, settings.entry, settings.patient_id, *dates)
            )
            or settings.strata
        ):
            raise SettingsError(
                "A yes/no outcome cannot be combined with time, event, dates, entry, patient_id or strata. "
                "Remove them."
            )
    elif settings.event is None or sum(date is not None for date in dates) != (
        2 if settings.time is None else 0
    ):
        raise SettingsError(
            "Name the outcome: time and event (or start_date, end_date and event), or a yes/no outcome."
        )
    if settings.error_covariance is not None and (settings.error_sd is not None or settings.replicates):
        raise SettingsError(
            "error_covariance cannot be combined with error_sd or replicates. Give one of them."
        )
    if stray := [name for name in settings.categorical if name not in settings.covariates]:
        raise SettingsError(
            f"“{stray[0]}” is listed as categorical but not as a covariate. Add it to the covariates."
        )


def _error(settings: StudySettings, readings: Floats) -> MeasurementError | None:
    rows, distribution = readings.shape[1], settings.error_distribution
    if settings.error_sd is not None:
        # The SD is of the analysed value, which with replicates is already a mean.
        counts = np.sum(~np.isnan(readings), axis=0).astype(float)
        return MeasurementError(
            np.array([[settings.error_sd**2 / np.mean(1 / counts)]]), counts, distribution
        )
    if settings.replicates:
        return MeasurementError.from_replicates(readings, distribution)
    if settings.error_covariance is None:
        return None
    size = 1 + len(settings.other_markers)
    if [len(row) for row in settings.error_covariance] == [size] * size:
        covariance = np.array(settings.error_covariance)
        if (
            np.allclose(covariance, covariance.T, atol=0)
            and np.linalg.eigvalsh(covariance).min() >= -1e-12 * covariance.max()
        ):
            return MeasurementError(covariance, np.ones(rows), distribution)
    raise SettingsError(
        f"error_covariance must be a symmetric, positive semi-definite {size} × {size} matrix: "
        "a row for the marker and one for each of other_markers."
    )


def _covariate_columns(covariates: dict[str, Floats | Levels], keep: Bools) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for name, read in covariates.items():
        values = (read.codes if isinstance(read, Levels) else read)[keep]
        if np.ptp(values) == 0:
            raise DataError(
                f"Covariate “{name}” is constant among the patients analysed, so it is not estimable. "
                "Remove it."
            )
        if isinstance(read, Levels):
            reference, *others = np.unique(values)
            columns |= {
                f"{name}: {read.labels[k]} vs {read.labels[reference]}": (values == k).astype(float)
                for k in others
            }
        else:
            columns[name] = values.astype(float)
    if len(columns) > _MAX_TERMS:
        raise DataError(f"The covariates make {len(columns)} terms; the limit is {_MAX_TERMS}. Use fewer.")
    return columns


def _entry(reader: RoleReader, time: Floats) -> Floats | None:
    name = reader.settings.entry
    if name is None:
        return None
    entry = reader.numbers(name)
    if (late := entry > time).any():
        raise DataError(
            f"Column “{name}” must be before the end of follow-up, but {reader.where(name, late)}. Correct "
            "it."
        )
    reader.exclude(entry == time, "no time at risk")
    return entry


def _check_histories(reader: RoleReader, sample: Sample) -> None:
    """A patient's rows must follow one another, with at most one event, at the end."""
    if sample.patient is None or sample.time is None:
        return
    order = np.lexsort((sample.time, sample.patient))
    entry = np.full(sample.rows, -np.inf) if sample.entry is None else sample.entry
    same = np.diff(sample.patient[order]) == 0
    for wrong, problem in (
        (
            entry[order][1:] < sample.time[order][:-1],
            "overlap in time. Give each row its start in the entry column",
        ),
        (
            sample.event[order][:-1] > 0,
            "go on after the event. Keep each patient's rows up to the first event",
        ),
    ):
        if (wrong & same).any():
            row = reader.table.frame.index[sample.source_rows[order[np.argmax(wrong & same)]]]
            raise DataError(
                f"In “{reader.settings.patient_id}”, the rows of the patient in row {row} {problem}."
            )


def _check_contrasts(reader: RoleReader, sample: Sample) -> None:
    settings = reader.settings
    outcome = settings.event or settings.outcome
    if not sample.events:
        raise DataError(
            f"There are no events in “{outcome}” among the patients analysed. Check the column, and which "
            "value means the event."
        )
    if not sample.limiting_events:
        raise DataError(
            f"Every patient has the same “{outcome}”, so there is nothing to compare. Check the column."
        )
    if sample.treatment is not None and np.ptp(sample.treatment) == 0:
        empty = "control" if sample.treatment[0] else "treated"
        raise DataError(
            f"The {empty} arm of “{settings.treatment}” is empty. Choose other arms, or analyse without a "
            "treatment column."
        )
    for name, marker in zip((settings.marker, *settings.other_markers), sample.markers, strict=True):
        if np.ptp(marker) <= max(1e-13 * np.abs(marker).max(), 1e-100):
            raise DataError(
                f"The marker “{name}” is constant: every patient has the same value. Pick another column."
            )


def _markers(reader: RoleReader) -> list[tuple[Floats, Floats]]:
    """For each marker, its (readings, rows) in the data's units and on the model's scale."""
    settings = reader.settings
    names = [settings.marker, *settings.replicates]
    readings = np.array([reader.numbers(name, required=not settings.replicates) for name in names])
    reader.exclude(np.isnan(readings).all(axis=0), f"missing {settings.marker}")
    return [
        reader.transformed(names, readings),
        *(reader.transformed([name], reader.numbers(name)[None]) for name in settings.other_markers),
    ]


def _strata(reader: RoleReader) -> Ints | None:
    if not reader.settings.strata:
        return None
    codes = np.array([reader.levels(name, _MAX_STRATA).codes for name in reader.settings.strata])
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def build_study(table: Table, settings: StudySettings) -> Study:
    _check_roles(settings)
    for name in named_columns(settings):
        table.column(name)
    reader = RoleReader(table, settings)
    time = entry = treatment = None
    if settings.event is None:
        event = reader.event(str(settings.outcome), ("no", "yes"))
    else:
        time = reader.time()
        event, entry = reader.event(settings.event, ("censored", "event")), _entry(reader, time)
    arms = ("", "")
    if settings.treatment is not None:
        treatment, arms = reader.treatment(settings.treatment)
    markers = _markers(reader)
    covariates = {name: reader.covariate(name) for name in settings.covariates}
    strata = _strata(reader)
    patient = None if settings.patient_id is None else reader.levels(settings.patient_id, None).codes

    keep = reader.keep
    if keep.sum() < 3:
        reasons = "; ".join(f"{count} {reason}" for reason, count in reader.excluded.items())
        raise DataError(
            f"Only {keep.sum()} usable rows are left ({reasons or 'the table is that short'}). Check the "
            "columns chosen."
        )
    analysed = np.array([np.nanmean(scaled[:, keep], axis=0) for _, scaled in markers])
    measured = np.array(
        [
            own[0, keep] if len(own) == 1 else _in_units(mean, settings)
            for (own, _), mean in zip(markers, analysed, strict=True)
        ]
    )
    columns = _covariate_columns(covariates, keep)
    per_row = {"time": time, "entry": entry, "treatment": treatment, "strata": strata, "patient": patient}
    scale = (
        "{}"
        if settings.transform == "none"
        else "log({} + 1)"
        if settings.zero_rule == "add-one"
        else "log({})"
    )
    sample = Sample.sorted(
        event[keep],
        analysed,
        np.array(list(columns.values())) if columns else None,
        error=_error(settings, markers[0][1][:, keep]),
        ties=settings.ties,
        marker_names=tuple(scale.format(name) for name in (settings.marker, *settings.other_markers)),
        covariate_names=tuple(columns),
        treatment_name=f"{arms[1]} vs {arms[0].removeprefix(f'{settings.treatment} = ')}",
        **{role: values[keep] for role, values in per_row.items() if values is not None},
    )
    measured, rows = measured[:, sample.source_rows], np.flatnonzero(keep)[sample.source_rows]
    sample = replace(sample, source_rows=rows)
    _check_histories(reader, sample)
    _check_contrasts(reader, sample)
    ordered = {
        name: replace(read, codes=read.codes[rows]) if isinstance(read, Levels) else read[rows]
        for name, read in covariates.items()
    }
    return Study(
        settings,
        sample,
        measured,
        ordered,
        arms,
        reader.readings,
        len(keep),
        reader.excluded,
        tuple(reader.notices),
        table.frame.index.to_numpy()[rows],
    )

"""A study's markers, their repeat readings, and the error that is stated or that those readings show."""

import numpy as np

from cutlens.errors import SettingsError
from cutlens.intake.frame import MarkerReadings
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import StudySettings
from cutlens.stats.arrays import Floats
from cutlens.stats.measurement_error.model import MeasurementError


def _readings(reader: RoleReader, names: list[str], values: Floats) -> MarkerReadings:
    in_units, on_scale = reader.transformed(names, values)
    limits = reader.limits.get(names[0], np.zeros(len(reader.keep), dtype=int))
    return MarkerReadings(reader.settings.name_on_scale(names[0]), in_units, on_scale, limits)


def read_markers(reader: RoleReader) -> tuple[MarkerReadings, ...]:
    """The marker with its replicates, and then the other markers, for every row of the table."""
    settings = reader.settings
    names = [settings.marker, *settings.replicates]
    values = np.array([reader.numbers(name, required=not settings.replicates) for name in names])
    reader.exclude(np.isnan(values).all(axis=0), f"missing {settings.marker}")
    first = _readings(reader, names, values)
    others = [_readings(reader, [name], reader.numbers(name)[None]) for name in settings.other_markers]
    return first, *others


def measurement_error(settings: StudySettings, readings: Floats) -> MeasurementError | None:
    """As stated, or as the first marker's `readings` (readings, rows) show; None if there is neither."""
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

"""A study's markers, their repeat readings, and the error that is stated or that those readings show."""

import numpy as np

from cutlens.errors import SettingsError, counted
from cutlens.intake.frame import MarkerReadings
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.settings import StudySettings
from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Notice
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.numerics.decimals import with_near_ties_tied, without_arithmetic_noise


def _readings(reader: RoleReader, names: list[str], values: Floats) -> MarkerReadings:
    in_units, on_scale = reader.transformed(names, values)
    limits = reader.limits.get(names[0], np.zeros(len(reader.keep), dtype=int))
    settings, name = reader.settings, names[0]
    return MarkerReadings(settings.name_on_scale(name), in_units, on_scale, limits, settings.called(name))


def _divided(reader: RoleReader, values: Floats, divisor: Floats) -> Floats:
    """The ratios, with the rows whose divisor is zero left out and reported."""
    name, is_zero = str(reader.settings.divide_by), (divisor == 0) & reader.keep
    if is_zero.any():
        message = (
            f"“{name}” is zero in {counted(is_zero.sum(), 'row')}, which had to be left out, since nothing "
            "can be divided by zero. Their ratios would be the most extreme, so the result may not hold for "
            "such patients."
        )
        reader.notices.append(Notice("division_by_zero", message))
        reader.exclude(is_zero, f"with division by zero in {name}")
    if np.any(divisor[reader.keep] < 0) and np.any(divisor[reader.keep] > 0):
        message = (
            f"“{name}” is negative in some rows and positive in others, so a high ratio does not mean the "
            "same in all patients. A difference may serve better."
        )
        reader.notices.append(Notice("divisor_changes_sign", message))
    return values / np.where(divisor == 0, np.nan, divisor)


def _made_from_columns(reader: RoleReader) -> Floats:
    """(table rows,): the marker's column, less `subtract`, over `divide_by`."""
    settings = reader.settings
    parts = {
        name: reader.numbers(name) for name in dict.fromkeys([settings.marker, *settings.recipe_columns])
    }
    values = parts[settings.marker]
    if settings.subtract is not None:
        values = without_arithmetic_noise(values - parts[settings.subtract])
    if settings.divide_by is not None:
        values = _divided(reader, values, parts[settings.divide_by])
    # 0.3 / 0.9 and 0.1 / 0.3 are one value, which no cutoff may part.
    known = ~np.isnan(values)
    if known.any():
        values[known] = without_arithmetic_noise(with_near_ties_tied(values[known]))
    return values


def _first_marker(reader: RoleReader) -> MarkerReadings:
    settings = reader.settings
    if settings.recipe_columns:
        return _readings(reader, [settings.marker_formula], _made_from_columns(reader)[None])
    names = [settings.marker, *settings.replicates]
    values = np.array([reader.numbers(name, required=not settings.replicates) for name in names])
    reader.exclude(np.isnan(values).all(axis=0), f"missing {settings.marker}")
    return _readings(reader, names, values)


def read_markers(reader: RoleReader) -> tuple[MarkerReadings, ...]:
    """The marker with its replicates, and then the other markers, for every row of the table."""
    first, further = _first_marker(reader), reader.settings.other_markers
    others = [_readings(reader, [name], reader.numbers(name)[None]) for name in further]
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

"""Where the readings cannot be a true value plus the stated error, so that a correction would mislead."""

import numpy as np

from cutlens.intake.study import Study
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice
from cutlens.stats.measurement_error.plausible import largest_error_sd

_MANY = 0.1  # of the readings
_HEAP = 4  # times as many as any other value has
_LEAST_VALUES = 20  # distinct ones, for a heap to stand out from the levels of a score


def _heap_at_an_end(readings: Floats) -> Bools:
    """True for the readings at the lowest or the highest value, if far more share it than any other."""
    values, counts = np.unique(readings, return_counts=True)
    if len(values) < _LEAST_VALUES:
        return np.zeros(len(readings), dtype=bool)
    is_heap = counts[[0, -1]] > _HEAP * counts[1:-1].max()
    return np.isin(readings, values[[0, -1]][is_heap])


def _limit_notices(study: Study, rows: Ints) -> list[Notice]:
    """A warning if many of the first marker's readings are at a detection limit. A limit that the file does
    not mark is only guessed at where an error is to be corrected for."""
    readings, at_limit, sit = study.measured[0, rows], study.limits[rows] != 0, "are beyond a detection limit"
    if at_limit.mean() < _MANY and study.sample.noisy:
        at_limit, sit = _heap_at_an_end(readings), "share an end value, as at a detection limit"
    if at_limit.mean() < _MANY:
        return []
    consequence = "Their values are unknown, so no cutoff can lie among them, and a slope may be biased."
    if study.sample.noisy:
        consequence = "A correction takes them for ordinary readings, so its interval may miss the truth."
    if study.settings.limit_rule == "limit" and np.any(study.limits < 0):
        consequence += " Half the limit is usually nearer the truth (limit_rule)."
    message = f"{at_limit.mean():.0%} of the readings of “{study.marker_label}” {sit}. {consequence}"
    return [Notice("readings_at_limit", message)]


def _on_scale(study: Study, readings: Floats) -> Floats:
    if not study.logged:
        return readings
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(readings + (study.settings.zero_rule == "add-one"), 0))


def _error_notices(study: Study, j: int, rows: Ints) -> list[Notice]:
    error, readings = study.sample.error, study.measured[j, rows]
    assert error is not None
    rounding = np.diff(np.unique(readings)).min() / 2
    limits = study.limits[rows] * (j == 0)
    lowest = np.where(limits < 0, -np.inf, _on_scale(study, readings - rounding))
    highest = np.where(limits > 0, np.inf, _on_scale(study, readings + rounding))
    if study.settings.limit_rule == "half":
        highest = np.where(limits < 0, _on_scale(study, 2 * readings), highest)
    # A heap at an end may be a limit that the file does not mark. But a floor at zero is just what shows that
    # the error is not added to the reading.
    heaped = _heap_at_an_end(readings) & (readings != 0)
    lowest[heaped & (readings == readings.min())] = -np.inf
    highest[heaped & (readings == readings.max())] = np.inf
    largest = largest_error_sd(lowest, highest, error.distribution)
    # Patients with more readings have less error, and the limit holds for them too.
    if np.sqrt(error.covariance[j, j] / error.counts.max()) <= largest:
        return []
    remedy = "Check its size."
    if not study.logged and readings.min() >= 0:
        remedy = "If the error grows with the reading, use the log scale and state it as a CV."
    sd, most = (float(f"{value:.{figures}g}") for value, figures in ((error.sds[j], 3), (largest, 2)))
    name = study.labels_on_scale[j]
    message = (
        f"An error with an SD of {sd:g} cannot have produced these readings of "
        f"“{name}”: they crowd too closely for any SD above about {most:g}. Do not "
        f"rely on what is said of the error. {remedy}"
    )
    return [Notice("error_implausible", message)]


def noise_cautions(study: Study, j: int, rows: Ints) -> list[Notice]:
    """Warnings that marker j's readings cannot have the stated error or, for the first marker, that many are
    at a detection limit. `rows` are the sample's rows that hold a reading of their own."""
    error = study.sample.error
    has_error = error is not None and j < len(error.covariance) and error.covariance[j, j] > 0
    implausible = _error_notices(study, j, rows) if has_error else []
    return implausible if j else [*implausible, *_limit_notices(study, rows)]

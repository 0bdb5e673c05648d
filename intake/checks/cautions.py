"""What a reader must be told about a study whatever the method, in the data's own names and row numbers."""

import numpy as np

from cutlens.intake.checks.design_cautions import design_cautions
from cutlens.intake.checks.noise_cautions import noise_cautions
from cutlens.intake.checks.plausibility import has_zero_heap
from cutlens.intake.study import Study
from cutlens.intake.values import names
from cutlens.stats import assumptions
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.calibration import BOUNDED_OUTCOME_SHARE, PLAIN_P, STRONG_SKEW
from cutlens.stats.inference import Notice, Test
from cutlens.stats.numerics.ranks import Ranks

_ROWS_NAMED = 3
_LEAST_HEAP = 5


def log_would_help(study: Study, j: int = 0) -> bool:
    """Whether marker j has its long tail on the right, and the markers are not yet logged but could be."""
    values = study.measured[j]
    leans_right = values.max() + values.min() > 2 * np.median(values)
    return not study.logged and bool(study.measured.min() >= 0 and leans_right)


def _readings(study: Study, j: int) -> Ints:
    """The rows that hold a reading of their own: one that a patient's rows repeat counts once."""
    sample = study.sample
    if sample.patient is None:
        return np.arange(sample.rows)
    return np.unique([sample.patient, sample.markers[j]], axis=1, return_index=True)[1]


def _named_rows(study: Study, values: Floats, rows: Ints) -> str:
    named = [f"{values[row]:.6g} in row {study.frame.row_numbers[row]}" for row in rows[:_ROWS_NAMED]]
    if len(rows) > _ROWS_NAMED:
        named.append(f"and {len(rows) - _ROWS_NAMED} more")
    return ", ".join(named)


def _shape_notices(study: Study, j: int, by_order: bool) -> list[Notice]:
    rows = _readings(study, j)
    if has_zero_heap(study.measured[j]):
        rows = rows[study.measured[j, rows] != 0]  # they have a warning of their own
    marker, name = study.sample.markers[j, rows], study.marker_labels[j]
    if not np.any((marker > marker.min()) & (marker < marker.max())):
        return []  # two values have no shape
    extreme = rows[assumptions.extreme_readings(marker)]
    skewed = not study.logged and abs(assumptions.skewness(marker)) > STRONG_SKEW
    if not len(extreme) and not skewed:
        return []
    if len(extreme):
        count = "an extreme reading" if len(extreme) == 1 else "extreme readings"
        named = _named_rows(study, study.measured[j], extreme)
        finding = f"{'is strongly skewed, with' if skewed else 'has'} {count}: {named}"
    else:
        farthest = rows[np.argsort(-np.abs(marker - np.median(marker)), kind="stable")[:_ROWS_NAMED]]
        finding = f"is strongly skewed, reaching {_named_rows(study, study.measured[j], farthest)}"
    consequence = "Such values can decide the fit"
    if by_order:
        consequence = "Such values do not move a step, but they can mislead a hinge or a straight line"
    remedy = "check them, or try the log scale" if log_would_help(study, j) else "check them"
    code = "marker_outliers" if len(extreme) else "marker_skewed"
    return [Notice(code, f"“{name}” {finding}. {consequence}: {remedy}.")]


def _bound_notices(name: str, values: Floats) -> list[Notice]:
    shares = {end: float(np.mean(values == end)) for end in (values.min(), values.max())}
    end = max(shares, key=shares.__getitem__)
    if shares[end] < BOUNDED_OUTCOME_SHARE or shares[end] * len(values) < _LEAST_HEAP:
        return []
    which, bound = ("lowest", "floor") if end == values.min() else ("highest", "ceiling")
    message = (
        f"In {shares[end]:.0%} of the rows “{name}” is at its {which} value, {end:.6g}. Such a {bound} can "
        "itself make a bend, or a difference between the effects in two groups."
    )
    return [Notice("outcome_bounded", message)]


def outcome_notices(study: Study) -> list[Notice]:
    """The warnings on a continuous outcome that has extreme values or a bound, or may be no measurement."""
    if not study.is_continuous:
        return []
    name, values, notices = str(study.settings.outcome), study.sample.event, []
    if names.is_a_follow_up(name):
        message = (
            f"By its name, “{name}” is a length of follow-up. As a continuous outcome it takes everyone who "
            "was censored to have had the event, which can mislead badly. If some were, give it as the time."
        )
        notices.append(Notice("outcome_is_a_time", message))
    if names.IDENTIFIER.search(name) or names.PATIENT.search(names.words(name)):
        message = (
            f"By its name, “{name}” is an identifier, whose mean means nothing. Check the outcome's column."
        )
        notices.append(Notice("outcome_is_an_id", message))
    name = study.settings.called(name)
    notices += _bound_notices(name, values)
    if len(extreme := assumptions.extreme_readings(values)):
        message = (
            f"“{name}” has {'an extreme value' if len(extreme) == 1 else 'extreme values'}: "
            f"{_named_rows(study, values, extreme)}. Such values can decide a mean, or hide a link."
        )
        notices.append(Notice("outcome_outliers", message))
    return notices


def _is_plain(test: Test | None) -> bool:
    return test is not None and test.p < PLAIN_P


def _hazard_notices(study: Study, ranks: Ranks) -> list[Notice]:
    trends = assumptions.time_trends(study.sample, ranks)
    tests = {study.marker_label: trends.marker, study.settings.treatment: trends.treatment}
    changing = [f"“{name}”" for name, test in tests.items() if _is_plain(test)]
    if not changing:
        return []
    message = (
        f"The hazards are not proportional: the effect of {' and of '.join(changing)} changes over "
        "follow-up, so a hazard ratio is only an average. Compare the survival curves."
    )
    return [Notice("hazards_not_proportional", message)]


def cautions(study: Study, by_order: bool, by_counts: bool = False) -> tuple[Notice, ...]:
    """The warnings on a study's measurement error, skewed or extreme readings, changing hazard ratios and
    design. `by_order` says that the model uses only the order of the marker's values, and `by_counts` that
    there is no model at all."""
    ranks = Ranks(study.sample.marker, study.sample.share)
    markers = range(len(study.marker_names))
    shapes = [notice for j in markers if not by_counts for notice in _shape_notices(study, j, by_order)]
    noise = [notice for j in markers for notice in noise_cautions(study, j, _readings(study, j))]
    return (*noise, *shapes, *outcome_notices(study), *_hazard_notices(study, ranks), *design_cautions(study))

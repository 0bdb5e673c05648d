"""From the covariates as they were read to the columns that are adjusted for."""

from dataclasses import replace

import numpy as np

from cutlens.errors import DataError, SettingsError, counted
from cutlens.intake.centres import within_centres
from cutlens.intake.frame import Frame
from cutlens.intake.settings import StudySettings
from cutlens.intake.values.categories import Levels, is_missing_in
from cutlens.intake.values.names import is_a_centre
from cutlens.stats.adjustment.curved import with_curves
from cutlens.stats.adjustment.dispersion import with_dispersion
from cutlens.stats.adjustment.imputing import impute
from cutlens.stats.calibration import LEAST_DONORS
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Notice
from cutlens.stats.sample import Sample


def _quoted(names: list[str]) -> str:
    return ", ".join(f"“{name}”" for name in names)


def _imputed(frame: Frame, sample: Sample, settings: StudySettings) -> tuple[Sample, list[Notice]]:
    gaps = {name: int(is_missing_in(values).sum()) for name, values in frame.covariates.items()}
    gaps = {name: count for name, count in gaps.items() if count}
    if not gaps:
        return sample, []
    if sample.patients < sample.rows:
        raise SettingsError(
            "Imputing needs one row for each patient. Use one each, or leave out those with gaps (missing)."
        )
    for name, count in gaps.items():
        if sample.rows - count < LEAST_DONORS:
            raise DataError(
                f"Covariate “{name}” is known for only {counted(sample.rows - count, 'patient')}, too few to "
                "impute it from. Remove it."
            )
    imputations = impute(sample, settings.imputations, Resampling(seed=settings.seed))
    message = (
        f"Gaps in {_quoted(list(gaps))} were filled in for {counted(frame.has_gaps.sum(), 'patient')}, "
        f"{settings.imputations} times over, and the results pooled. That assumes that the other columns "
        "explain why values are missing."
    )
    notices = [Notice("covariates_imputed", message)]
    if mostly := [name for name, count in gaps.items() if count > sample.rows / 2]:
        message = (
            f"Most patients lack {_quoted(mostly)}, so the adjustment rests more on the imputing than on "
            "what was measured."
        )
        notices.append(Notice("mostly_imputed", message))
    return replace(sample, covariates=imputations[0], imputations=imputations), notices


def _curved(frame: Frame, sample: Sample, settings: StudySettings) -> tuple[Sample, list[Notice]]:
    numeric = {name: values for name, values in frame.covariates.items() if not isinstance(values, Levels)}
    # A centre that is kept as a slope is so because the user, or an older analysis, wants just that.
    known = {
        name: values[~np.isnan(values)]
        for name, values in numeric.items()
        if not (settings.centres == "as-given" and is_a_centre(name))
    }
    if settings.curved_covariates == "none" or not known:
        return sample, []
    sample, unfitted = with_curves(sample, known, always=settings.curved_covariates == "all")
    notices = []
    if sample.curved:
        why = ", since a straight line fits the outcome less well" * (settings.curved_covariates == "auto")
        message = f"Adjusted for as a curve{why}: {_quoted(list(sample.curved))}."
        notices.append(Notice("covariate_curved", message))
    if unfitted:
        message = f"A curve could not be estimated, so a straight line stands in, for {_quoted(unfitted)}."
        notices.append(Notice("curve_not_fitted", message))
    return sample, notices


def fully_adjusted(frame: Frame, sample: Sample, settings: StudySettings) -> tuple[Sample, list[Notice]]:
    """The sorted `frame`'s sample with its gaps imputed, its covariates curved and its many centres allowed
    for, as far as each applies; and the notes that say so."""
    with serial_blas():
        sample, of_gaps = _imputed(frame, sample, settings)
        # Before the centres, whose terms can hold the marker.
        sample, of_curves = _curved(frame, with_dispersion(sample), settings)
        sample, of_centres = within_centres(frame, sample, has_marker=bool(frame.markers[0].name))
        sample = with_dispersion(sample) if sample.auxiliary else sample
    return sample, [*of_gaps, *of_curves, *of_centres]

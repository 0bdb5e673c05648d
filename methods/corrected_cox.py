"""The method of a Cox model corrected for error."""

from dataclasses import replace

from pydantic import Field

from cutlens.errors import SettingsError
from cutlens.intake.study import Study
from cutlens.methods.base import Json, Method, MethodSettings
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import reported
from cutlens.stats.measurement_error.choice import CorrectionModel, Requested
from cutlens.stats.measurement_error.corrected_cox import CorrectedFit, fit_corrected_cox
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.measurement_error.moments import Subset
from cutlens.stats.sample import Sample


class CorrectionSettings(MethodSettings):
    """The settings of the method corrected-cox."""

    estimator: Requested = "auto"
    """How the error is allowed for; auto picks what suits the data."""
    order: int = Field(default=2, ge=2, le=4)
    """Highest order of the augmented score: 2, 3 or 4."""
    subset: Subset = "all"
    """Which further estimating functions the augmented score uses."""


def with_stated_error(sample: Sample) -> Sample:
    """The `sample`, with an error of zero if none is stated, since the estimators all need one."""
    return replace(sample, error=sample.error or MeasurementError.known(0, sample.rows))


class CorrectedCox(Method[CorrectionSettings, CorrectedFit]):
    """The method corrected-cox: the hazard ratio of a straight line in the marker, corrected for error."""

    has_cutoff = False

    def run(self, analysis: CorrectionSettings, study: Study, resampling: Resampling) -> CorrectedFit:
        """Fit the corrected Cox model by the estimator named, or by the one that suits the data."""
        if analysis.estimator == "conditional" and analysis.error_distribution != "normal":
            raise SettingsError(
                "The conditional score holds for normal error only. Use the corrected or augmented score."
            )
        model = CorrectionModel(analysis.estimator, analysis.order, analysis.subset)
        return fit_corrected_cox(with_stated_error(study.sample), model, resampling)

    def to_json(self, study: Study, fit: CorrectedFit) -> Json:
        """The corrected fit's keys of `Result.to_dict`. `estimator` and `subset` are those used."""
        count = len(reported(fit.terms))  # the others come last
        return {
            "loglik": fit.loglik,
            "terms": fit.terms,
            "cutpoint": None,
            "tests": fit.tests,
            "estimator": fit.model.estimator,
            "estimator_reason": fit.reason,
            "subset": fit.model.subset,
            "failure": fit.failure,
            "interval": fit.interval,
            "intervals": {name: limits[:count] for name, limits in fit.intervals.items()},
            "ordinary": {"terms": fit.naive},
            "roots": fit.roots,
            "root_window": fit.root_window,
        }

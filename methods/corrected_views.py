"""A Cox fit corrected for error, worked out again in other ways: by other scores, estimators and errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutlens.methods.corrected_cox import CorrectionSettings, with_stated_error
from cutlens.methods.workup import Workup
from cutlens.stats.calibration import CURVE_END_QUANTILES
from cutlens.stats.execution.resampling import Progress, Resampling
from cutlens.stats.inference import Curve
from cutlens.stats.measurement_error import views
from cutlens.stats.measurement_error.corrected_cox import CorrectedFit
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import SmoothFit

Alternatives = tuple[list[views.Attempt], list[views.Attempt]]  # by estimator, and by size of error


@dataclass(frozen=True)
class CorrectedViews:
    """What corrected-cox adds to a `Workup`. Each part is worked out when it is first asked for."""

    workup: Workup[CorrectionSettings, CorrectedFit]

    @property
    def _sample(self) -> Sample:
        return with_stated_error(self.workup.study.sample)

    @cached_property
    def score_curves(self) -> views.ScoreCurves:
        """Each estimating function along the marker's coefficient, with its roots."""
        return views.score_curves(self._sample)

    @property
    def calibrated(self) -> tuple[float, ...]:
        """The marker's critical value of the QIF, if the augmented score was used and calibrated."""
        fit = self.workup.fit
        return fit.critical_values[:1] if fit.model.estimator == "augmented" else ()

    @cached_property
    def qif_curve(self) -> views.QifCurve | None:
        """The augmented score's QIF along the marker's coefficient; None if it has no minimum nearby."""
        return views.qif_curve(self._sample, self.workup.fit.model, *self.calibrated)

    @cached_property
    def curve_ends(self) -> Curve:
        """The log hazard ratio of a low and a high reading against the median, on a flexible curve."""
        curve = SmoothFit(self.workup.study.sample.as_measured)
        return curve.against(np.quantile(curve.values, CURVE_END_QUANTILES, method="nearest"), curve.median)

    def alternatives(self, progress: Progress) -> Alternatives:
        """The fits by every estimator at the study's error, and by the chosen one at other errors."""
        analysis, sample, model = self.workup.analysis, self._sample, self.workup.fit.model
        if analysis.estimator == "auto" and not sample.noisy:
            model = replace(model, estimator="corrected")  # what the default takes once there is any error
        resampling = Resampling(0, analysis.seed, progress)
        return views.every_estimator(sample, model, resampling), views.sensitivity(sample, model, resampling)

"""The clinical model alone, with the marker as a curve, and with it cut: in the data, and in resamples.

A resample's fit is one Newton step from the data's, so all of them take a few matrix products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cutlens.stats import tolerances
from cutlens.stats.adjustment.curved import curvature
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.engine.regression import regress, rescale
from cutlens.stats.inference import LEVEL
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import tame_scale

_CUT_CELLS, _FEWEST_CUTS = 1_000_000, 5  # cuts times arms times rows


class Fitted:
    """The regression on a sample's adjusters and some `further` columns. The sample has no gaps."""

    def __init__(self, sample: Sample, further: Floats) -> None:
        self.columns = rescale(sample.outcome, np.vstack([sample.adjusters, further]))[0]
        self.regression = regress(sample.outcome, self.columns)
        self.predictor = self.regression.beta @ self.columns
        parts = sample.outcome.score_parts(self.columns, self.predictor)
        ridge = np.eye(len(self.columns)) * tolerances.RIDGE * sample.rows
        self.covariance = np.linalg.inv(parts.information + ridge)
        self._influence = self.covariance @ parts.residuals

    def betas(self, counts: Floats) -> Floats:
        """(resamples, size): the coefficients if each row is taken `counts` (resamples, rows) times."""
        return self.regression.beta + counts @ self._influence.T

    def predictors(self, counts: Floats) -> Floats:
        """(resamples, rows): every patient's predictor by each resample's coefficients."""
        return self.betas(counts) @ self.columns


def _in_each_arm(sample: Sample, columns: Floats) -> Floats:
    return (columns[:, None] * sample.by_arm).reshape(-1, sample.rows)


class Curved:
    """The markers as lines or, if a test at 5% asks for that, as splines. Each resample makes its own choice.

    Skew and wild readings are tamed first, unless the line is to be `straight` on the markers' own scale.
    """

    def __init__(self, sample: Sample, straight: bool) -> None:
        markers = sample.markers if straight else np.array([tame_scale(own)(own) for own in sample.markers])
        lines = _in_each_arm(sample, markers)
        self.line = self.spline = Fitted(sample, lines)
        bends = [] if straight else [curvature(own, own) for own in markers]
        if sum(map(len, bends)):
            spline = Fitted(sample, np.vstack([lines, _in_each_arm(sample, np.vstack(bends))]))
            is_usable = spline.regression.estimable[len(sample.adjusters) :].all()
            self.spline = spline if is_usable else self.line
        self._bends = slice(len(self.line.columns), len(self.spline.columns))
        self._critical = special.chdtri(max(len(self.spline.columns) - len(self.line.columns), 1), LEVEL)
        self.is_bent = bool(
            2 * (self.spline.regression.loglik - self.line.regression.loglik) > self._critical
        )
        self.chosen = self.spline if self.is_bent else self.line

    def predictors(self, counts: Floats) -> Floats:
        """(resamples, rows): every patient's predictor by the form that each resample chooses and fits."""
        betas, lines = self.spline.betas(counts), self.line.betas(counts)
        bends = betas[:, self._bends]
        precision = np.linalg.inv(self.spline.covariance[self._bends, self._bends])
        is_straight = np.sum(bends @ precision * bends, axis=1) <= self._critical
        # The spline's columns begin with the line's.
        betas[is_straight] = 0.0
        betas[is_straight, : lines.shape[1]] = lines[is_straight]
        return betas @ self.spline.columns


@dataclass(frozen=True)
class Split:
    """Where the marker is cut in two, on the model's scale, and the cuts among which that was chosen."""

    cut: float
    among: Floats


class Cut:
    """The marker as two groups. Each resample chooses its own cut, by the largest score statistic."""

    def __init__(self, sample: Sample, clinical: Fitted, split: Split) -> None:
        self.chosen = Fitted(sample, sample.by_arm * (sample.marker > split.cut))
        self._clinical = clinical
        # A study too large to hold every cut has next to no optimism from choosing among them.
        cuts = thin(split.among, max(_FEWEST_CUTS, _CUT_CELLS // sample.by_arm.size))
        steps = sample.outcome.unit * sample.by_arm * (sample.marker > cuts[:, None, None])
        shared = sample.outcome.information_by_row(clinical.columns, clinical.predictor)
        # (cuts, arms, rows): what the clinical model leaves of each step.
        self._steps = steps - steps @ (shared.T @ clinical.covariance) @ clinical.columns
        parts = sample.outcome.score_parts(self._steps, clinical.predictor)
        ridge = np.eye(steps.shape[1]) * tolerances.RIDGE * sample.rows
        self._residuals, self._covariances = parts.residuals, np.linalg.inv(parts.information + ridge)

    def predictors(self, counts: Floats) -> Floats:
        """(resamples, rows): every patient's predictor at the cut that each resample chooses."""
        cuts, arms, rows = self._steps.shape
        scores = (self._residuals.reshape(-1, rows) @ counts.T).reshape(cuts, arms, -1)
        effects = self._covariances @ scores
        best = np.argmax(np.sum(scores * effects, axis=1), axis=0)
        own = effects[best, :, np.arange(len(counts))]
        return self._clinical.predictors(counts) + np.einsum("ra,ran->rn", own, self._steps[best])

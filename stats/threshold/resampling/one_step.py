"""The search for one cutpoint in many resamples at once, without refitting any of them.

A resample weights each row by how often it was drawn. At a given cut, its log-likelihood at the full data's
coefficients is nearly linear in those weights, and one Newton step from there gives the rest. So the full
data are fitted at some anchors, and a matrix product gives every resample's fit at each.
"""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Counts, Floats, thin
from cutlens.stats.calibration import MOST_FRAIL_SHARE
from cutlens.stats.engine.regression import derivatives, regress
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.step_bridge import StepBridge
from cutlens.stats.threshold.search.listed import usable_cuts
from cutlens.stats.threshold.search.profile import subdivide

_FIRST_ANCHORS = 31
_ROUNDS = 6
# Anchors are added where more than this share of the resamples peak: on one anchor, or between two.
_CROWDED_ANCHOR, _CROWDED_CELL = 0.04, 0.1
_CELLS = 8_000_000  # of a matrix held at once


@dataclass(frozen=True)
class _FitAtCut:
    """The full data's fit at one cut."""

    loglik: float
    effects: Floats  # (terms,) the threshold terms' coefficients
    covariance: Floats  # of all coefficients, by the information alone; zero for what is not estimable
    expected: Floats  # (rows,) events
    frail: bool

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True)
class _Anchor:
    """A fit, and what each resample makes of it."""

    fit: _FitAtCut
    logliks: Floats  # (resamples,) up to a constant of each resample's own
    effects: Floats  # (resamples, terms)


class OneStepSearches:
    """The search without refits, in resamples that take each row `counts` (resamples, rows) times."""

    def __init__(self, design: Design, estimate: float, counts: Counts) -> None:
        self._design, self._counts, self._estimate = design, counts, estimate
        outcome, columns = design.sample.outcome, design.columns(np.array([estimate]))
        # Taken off every anchor's, so that single precision is spent on their differences.
        self._loglik_by_row = outcome.loglik_by_row(regress(outcome, columns).beta @ columns)
        self._anchors: dict[float, _Anchor] = {}

    def _fit(self, cut: float) -> tuple[_FitAtCut, Floats]:
        """The data's fit at `cut`, and each row's part in it.

        That is (1 + size, rows): the log-likelihood, and then the standardised score.
        """
        checkpoint()
        outcome, block = self._design.sample.outcome, self._design.threshold_block
        columns = self._design.columns(np.array([cut]))
        regression = regress(outcome, columns)
        predictor = regression.beta @ columns
        parts = outcome.score_parts(columns, predictor)
        fit = _FitAtCut(
            loglik=regression.loglik,
            effects=regression.beta[block],
            covariance=np.nan_to_num(regression.inverse),
            expected=derivatives(outcome, columns, regression.beta)[2].astype(np.float32),
            frail=regression.is_frail(parts.typical, block),
        )
        loglik_by_row = outcome.loglik_by_row(predictor) - self._loglik_by_row
        return fit, np.vstack([loglik_by_row, fit.errors[:, None] * parts.residuals], dtype=np.float32)

    def _excess(self, by_row: Floats) -> Floats:
        """(resamples, k): how far each resample's sums of `by_row` (k, rows) lie from the full data's."""
        rows = by_row.shape[1]
        size, sums = max(1, _CELLS // rows), []
        for first in range(0, len(self._counts), size):
            checkpoint()
            weights = self._counts[first : first + size].astype(np.float32)
            # A smaller resample is scaled up, which moves no maximum.
            weights *= rows / weights.sum(axis=1, keepdims=True)
            weights -= 1
            sums.append(weights @ by_row.T)
        return np.concatenate(sums).astype(float)

    def _anchor(self, fit: _FitAtCut, excess: Floats) -> _Anchor:
        scores = excess[:, 1:] / np.where(fit.errors > 0, fit.errors, np.inf)
        steps = scores @ fit.covariance
        logliks = fit.loglik + excess[:, 0] + np.sum(scores * steps, axis=1) / 2
        return _Anchor(fit, logliks, fit.effects + steps[:, self._design.threshold_block])

    def _add(self, cuts: Floats) -> None:
        new = [cut for cut in np.unique(cuts).tolist() if cut not in self._anchors]
        size = max(1, _CELLS // (self._design.sample.rows * (1 + len(self._design.labels))))
        for first in range(0, len(new), size):
            some = new[first : first + size]
            fits, by_row = zip(*map(self._fit, some), strict=True)
            excesses = np.hsplit(self._excess(np.vstack(by_row)), len(some))
            for cut, fit, excess in zip(some, fits, excesses, strict=True):
                self._anchors[cut] = self._anchor(fit, excess)

    def _in_order(self) -> tuple[Floats, list[_Anchor]]:
        cuts = sorted(self._anchors)
        return np.array(cuts), [self._anchors[cut] for cut in cuts]

    def _bends(self) -> Floats:
        """(resamples,): a hinge's best cut. Its profile is continuous, so close anchors will do."""
        sample, model = self._design.sample, self._design.model
        values = np.unique(sample.marker)
        grid = thin(model.shape.candidates(sample, model.min_share), _FIRST_ANCHORS)
        wanted = np.append(grid, self._estimate)
        for _ in range(_ROUNDS):
            self._add(wanted)
            cuts, anchors = self._in_order()
            best = np.argmax([anchor.logliks for anchor in anchors], axis=0)
            crowded = np.bincount(best, minlength=len(cuts)) > _CROWDED_ANCHOR * len(best)
            wanted = subdivide(cuts, np.flatnonzero(crowded[:-1] | crowded[1:]), values, 2)
        return cuts[best]

    def _jumps(self) -> Floats:
        """(resamples,): a step's best cut. Its profile is jagged, so cuts between anchors are tried too."""
        bridge = StepBridge(self._design, self._counts)
        wanted = np.append(thin(bridge.cuts, _FIRST_ANCHORS), self._estimate)
        for _ in range(_ROUNDS):
            self._add(wanted)
            cuts, anchors = self._in_order()
            logliks = np.array([anchor.logliks for anchor in anchors])
            effects = np.array([anchor.effects for anchor in anchors])
            best = bridge.best(cuts, logliks, effects, [anchor.fit.expected for anchor in anchors])
            cells = np.minimum(np.searchsorted(cuts, best, "right"), len(cuts) - 1) - 1
            crowded = np.flatnonzero(np.bincount(cells) > _CROWDED_CELL * len(best))
            wanted = np.intersect1d(subdivide(cuts, crowded, bridge.cuts, 2), bridge.cuts)
            if not len(wanted):
                break
        return best

    def _listed(self) -> Floats:
        """(resamples,): the best of the user's candidates, all of which are made anchors."""
        self._add(usable_cuts(self._design))
        cuts, anchors = self._in_order()
        return cuts[np.argmax([anchor.logliks for anchor in anchors], axis=0)]

    def best(self) -> Floats | None:
        """(resamples,): the best cutpoint in each. None if too many lie where one step cannot be trusted."""
        if self._design.model.candidates:
            best = self._listed()
        else:
            best = self._bends() if self._design.shape.continuous else self._jumps()
        cuts, anchors = self._in_order()
        frail = np.interp(best, cuts, [float(anchor.fit.frail) for anchor in anchors]) > 0
        return None if frail.mean() > MOST_FRAIL_SHARE else best

"""Do a threshold's cutpoints differ between groups? Separate searches always find different ones.

The statistic is what the groups gain in likelihood by each having a cut of its own. It is set against the
same searches in simulated groups that share one curve, the common threshold plus a spline, each at its own
strength. So neither unequal effects nor a gradual change in unequal distributions passes for a difference.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.stats import tolerances
from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Bools, Floats, standardise, thin
from cutlens.stats.by_group.samples import within_groups
from cutlens.stats.calibration import LEAST_RESAMPLES
from cutlens.stats.engine.regression import regress, rescale
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Test, resampled_p, untested
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import ThresholdModel
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.listed import usable_cuts
from cutlens.stats.threshold.search.profile import scanner_of

SAME_CUTOFF = "The cutoff is the same in every group"
_CUTS, _CUTS_AT_THE_PEAK = 80, 30
_MOST_DRAWS = 2000


@dataclass(frozen=True)
class Places:
    """The test, and the groups' log-likelihoods at each of some `cuts` (groups, cuts)."""

    test: Test
    cuts: Floats
    logliks: Floats

    @property
    def common(self) -> float:
        """The one cut that fits best when patients are compared within their groups."""
        return float(self.cuts[np.argmax(self.logliks.sum(axis=0))])

    def deficit(self, cut: float) -> float:
        """Twice the log-likelihood by which this cut falls short of the `common` one."""
        total = self.logliks.sum(axis=0)
        return float(2 * (total.max() - np.interp(cut, self.cuts, total)))


def _searched(design: Design) -> Floats:
    model = design.model
    return usable_cuts(design) if model.candidates else model.shape.candidates(design.sample, model.min_share)


def _profile(design: Design, cuts: Floats) -> Floats:
    """(cuts,): the log-likelihood at each. A cut beyond the group's readings adds nothing to the rest."""
    sign = 1 if design.shape.direction == "above" else -1
    sample, hinge = design.sample, design.shape.continuous
    scanner = scanner_of(sample, design.fixed, design.modifiers[0], sign * sample.marker, hinge)
    logliks = scanner.fit((sign * cuts)[::sign])[0][::sign]
    return np.maximum(logliks, regress_pooled(sample, design.fixed).loglik)


def _gain(heights: Floats, allowed: Bools) -> Floats:
    """What the groups gain by cuts of their own, from their `heights` (..., groups, cuts)."""
    common = np.argmax(heights.sum(axis=-2), axis=-1)[..., None, None]
    shared = np.take_along_axis(heights, common, axis=-1)[..., 0]
    return np.maximum(np.where(allowed, heights, -np.inf).max(axis=-1) - shared, 0).sum(axis=-1)


def _shared_curves(
    together: Sample, model: ThresholdModel, cut: float, markers: list[Floats]
) -> list[Floats]:
    """For each of the `markers`, (arms, rows): the curve that all groups share, and its change by arm."""
    assert together.group is not None
    sample, ranks = within_groups(together, together.group), Ranks(together.marker, together.share)

    def basis(marker: Floats) -> Floats:
        return np.vstack([model.shape.basis(marker, cut), ranks.spline(marker)])

    design = Design(sample, model)
    added = (design.modifiers[0][:, None] * basis(sample.marker)).reshape(-1, sample.rows)
    beta = regress_pooled(sample, np.vstack([design.fixed, added])).beta[len(design.fixed) :]
    return [beta.reshape(len(design.modifiers[0]), -1) @ basis(marker) for marker in markers]


def _simulated(design: Design, curves: Floats, cuts: Floats, rng: np.random.Generator, count: int) -> Floats:
    """(count, cuts): twice the group's profile log-likelihood, if the shared `curves` are the truth.

    Near that fit the likelihood is as good as quadratic, and the scores are jointly normal.
    """
    checkpoint()
    outcome, rows = design.sample.outcome, design.sample.rows
    columns = rescale(outcome, np.vstack([design.fixed, design.modifiers[0] * curves]))[0]
    predictor, fixed = regress(outcome, columns).beta @ columns, columns[: len(design.fixed)]
    terms = design.shape.terms(design.sample.marker, cuts) * standardise(design.modifiers[0])
    terms = np.vstack(
        [terms.reshape(-1, rows) * (outcome.unit / design.shape.scale(design.sample.marker)), predictor]
    )
    if len(fixed):
        by_row = outcome.information_by_row(fixed, predictor)
        terms -= terms @ by_row.T @ np.linalg.pinv(by_row @ fixed.T, hermitian=True) @ fixed
    shared = outcome.information_by_row(terms, predictor) @ terms.T
    drift, covariance = shared[-1, :-1], shared[:-1, :-1]
    spread = covariance
    if outcome.needs_sandwich:
        residuals = outcome.score_parts(terms[:-1], predictor).residuals
        spread = residuals @ residuals.T * rows / max(rows - len(columns), 1)
    variances, axes = np.linalg.eigh(spread)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    scores = (drift + rng.standard_normal((count, len(root))) @ root).reshape(count, len(cuts), -1)
    blocks = np.einsum("kakb->kab", covariance.reshape(*scores.shape[1:], *scores.shape[1:]))
    ridge = np.eye(scores.shape[2]) * tolerances.NO_SCORE * rows
    return np.einsum("rka,kab,rkb->rk", scores, np.linalg.inv(blocks + ridge), scores)


def _grid(designs: list[Design], ranges: list[Floats], values: Floats) -> Floats:
    """Cuts over every group's range, and closer together where the common one lies."""
    cuts = thin(np.unique(np.concatenate([thin(own, _CUTS) for own in ranges])), _CUTS)
    if designs[0].model.candidates:
        return cuts
    peak = int(np.argmax(sum(_profile(design, cuts) for design in designs)))
    near = values[(values > cuts[max(peak - 1, 0)]) & (values < cuts[min(peak + 1, len(cuts) - 1)])]
    return np.union1d(cuts, thin(near, _CUTS_AT_THE_PEAK))


def compare_places(
    together: Sample, samples: Sequence[Sample], model: ThresholdModel, resampling: Resampling
) -> Places:
    """Test whether the `model` has one cutpoint in all the groups' `samples`, which make up `together`."""
    designs = [Design(sample, model) for sample in samples]
    ranges = list(map(_searched, designs))
    cuts = _grid(designs, ranges, np.unique(together.marker))
    allowed = np.array([(cuts >= own[0]) & (cuts <= own[-1]) for own in ranges])
    logliks = np.array([_profile(design, cuts) for design in designs])
    places = Places(untested(SAME_CUTOFF, "resampling is off"), cuts, logliks)
    count = min(resampling.for_tests, _MOST_DRAWS)
    if count < LEAST_RESAMPLES:
        return places
    curves = _shared_curves(together, model, places.common, [sample.marker for sample in samples])
    heights = [
        _simulated(design, own, cuts, resampling.stream("places", k), count)
        for k, (design, own) in enumerate(zip(designs, curves, strict=True))
    ]
    statistic, df = float(_gain(2 * logliks, allowed)), len(samples) - 1
    # A sharp step between two of the cuts is on one of them in the simulation, which then hardly varies.
    p = max(resampled_p(statistic, _gain(np.stack(heights, axis=1), allowed)), special.chdtrc(df, statistic))
    method = f"likelihood ratio of separate searches, against {count:,} simulations of one shared curve"
    return replace(places, test=Test(statistic, df, float(p), SAME_CUTOFF, method))

"""Score statistics against a fitted null model, and the resampled distribution of their largest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.stats.adjustment.pooling import spread_between
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.calibration import (
    EXPECTED_VARIANCE_PARTS,
    NORMAL_DRAWS_ROWS,
    NULL_INFINITE_SPAN,
    SANDWICH_LEVERAGE_CAP,
)
from cutlens.stats.engine.regression import regress, rescale
from cutlens.stats.execution.resampling import Resampling, multipliers
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import LEVEL, Test, chi_square_test, resampled_p, untested
from cutlens.stats.outcomes.base import Outcome, ScoreParts
from cutlens.stats.sample import Sample
from cutlens.stats.survey.flipping import ClusterScores
from cutlens.stats.threshold.significance.spread import relative_spread
from cutlens.stats.tolerances import NO_SCORE

_CHUNK_CELLS = 20_000  # cuts times rows that stay in the processor's cache
_MOST_NORMAL_SCORES = 1200  # cuts times directions, whose covariance is decomposed
_FLIPPED_ARRAYS = 8  # held at once, for each resample and cut
_MULTIPLIERS = "multiplier resamples"
STAGE = "Testing, with the search allowed for"


@dataclass(frozen=True)
class Scores:
    """A score statistic at each cut, and each row's part in it."""

    statistics: Floats  # (cuts,)
    unit: Floats  # (cuts, df, rows), orthonormal at each cut; a redundant direction is all zero
    clusters: ClusterScores | None = None  # of a survey that has few
    variance_df: float = math.inf

    @property
    def df(self) -> int:
        """The degrees of freedom: the most independent directions that any cut has."""
        return int(self.unit.any(axis=2).sum(axis=1).max())

    @classmethod
    def joined(cls, parts: list["Scores"]) -> "Scores":
        """One set of scores from `parts` that each cover some of the cuts, in order."""
        statistics = np.concatenate([part.statistics for part in parts])
        unit, clusters = np.concatenate([part.unit for part in parts]), parts[0].clusters
        if clusters:
            totals = [part.clusters.totals for part in parts if part.clusters]
            clusters = replace(clusters, totals=np.concatenate(totals))
        return cls(statistics, unit, clusters, parts[0].variance_df)

    def test(self, null: str, method: str = "score test") -> Test:
        """The ordinary test of the hypothesis `null`, if there is one cut and so no search."""
        return chi_square_test(self.statistics[0], self.df, null, method, self.variance_df)


@dataclass(frozen=True)
class Supremum:
    """A statistic at each candidate, and the resampled distribution of the largest under the null."""

    cuts: Floats
    statistics: Floats
    df: int
    null_maxima: Floats
    method: str

    @property
    def bar(self) -> float:
        """What the largest statistic must exceed to be significant; infinite with too few resamples."""
        allowed = int(LEVEL * (len(self.null_maxima) + 1))
        return float(np.sort(self.null_maxima)[-allowed]) if allowed else np.inf

    def test(self, null: str) -> Test:
        """The test of the hypothesis `null` by the largest statistic."""
        if self.df == 0:
            return untested(null, "not estimable at any cutpoint")
        largest = float(self.statistics.max())
        tried, drawn = np.count_nonzero(self.statistics), len(self.null_maxima)
        searched = "score statistic" if tried == 1 else f"largest of {tried} score statistics"
        method = f"{searched}, {drawn:,} {self.method if drawn != 1 else 'resample'}"
        return Test(largest, self.df, resampled_p(largest, self.null_maxima), null, method)


def orthonormal(rows: Floats, floor: Floats | float) -> Floats:
    """Gram-Schmidt over axis 1 of (cuts, df, rows). What has a squared norm under `floor` becomes 0."""
    floors = np.broadcast_to(floor, rows.shape[:2])
    for a in range(rows.shape[1]):
        for b in range(a):
            rows[:, a] -= np.einsum("kn,kn->k", rows[:, a], rows[:, b])[:, None] * rows[:, b]
        squared = np.einsum("kn,kn->k", rows[:, a], rows[:, a])
        rows[:, a] *= np.where(squared > floors[:, a], 1 / np.sqrt(np.maximum(squared, 1e-300)), 0)[:, None]
    return rows


def resample_supremum(
    cuts: Floats, scores: Scores, draw: Callable[[int], Floats], method: str, resampling: Resampling
) -> Supremum:
    """Resample the largest statistic over the cuts, with weights (count, rows) from `draw(count)`.

    A resample's statistic at a cut is the squared length of the unit scores times its weights.
    """
    count, df, rows = scores.unit.shape
    flat = scores.unit.swapaxes(0, 1).reshape(-1, rows).astype(np.float32, copy=False)
    maxima = []
    for size in resampling.blocks(STAGE, rows):
        sums = (draw(size) @ flat.T).reshape(size, df, count)
        maxima.append(np.einsum("rdk,rdk->rk", sums, sums).max(axis=1))
    return Supremum(cuts, scores.statistics, scores.df, np.concatenate(maxima), method)


def _normal_supremum(
    cuts: Floats, scores: Scores, rng: np.random.Generator, resampling: Resampling
) -> Supremum:
    """Resample the largest statistic by drawing the scores as jointly normal, however many the rows."""
    count, df, rows = scores.unit.shape
    flat = scores.unit.reshape(-1, rows)
    variances, axes = np.linalg.eigh((flat @ flat.T).astype(float))
    # Of all square roots, the symmetric one does not jump when rounding turns an axis round.
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    used = np.reshape(flat.any(axis=1), (count, df, 1))
    few = Scores(scores.statistics, root.reshape(count, df, -1) * used)
    return resample_supremum(
        cuts, few, lambda size: rng.standard_normal((size, len(root)), np.float32), _MULTIPLIERS, resampling
    )


def multiplier_supremum(cuts: Floats, scores: Scores, name: str, resampling: Resampling) -> Supremum:
    """Resample the largest statistic by giving each row's efficient score a random weight, with no refits.

    `name` is that of the random stream.
    """
    rng, (count, df, rows) = resampling.stream(name), scores.unit.shape
    if clusters := scores.clusters:
        sizes = resampling.blocks(STAGE, count * df**2 * _FLIPPED_ARRAYS)
        maxima = np.concatenate([clusters.flipped_maxima(rng, size) for size in sizes])
        # Where a group has no events all its clusters agree, and flips alone would make that look rare.
        at_one_cut = special.chdtri(max(scores.df, 1), np.linspace(1, 0, len(maxima) + 2)[1:-1])
        maxima = np.maximum(np.sort(maxima), at_one_cut)
        return Supremum(cuts, scores.statistics, scores.df, maxima, "flips of the clusters' signs")
    if rows > NORMAL_DRAWS_ROWS and count * df <= _MOST_NORMAL_SCORES:
        return _normal_supremum(cuts, scores, rng, resampling)
    return resample_supremum(
        cuts, scores, lambda size: multipliers(rng, size, rows), _MULTIPLIERS, resampling
    )


def chunks(cuts: Floats, rows: int) -> Iterator[Floats]:
    """Yield the cuts a few at a time, so that cuts times `rows` stay in the processor's cache."""
    size = max(1, _CHUNK_CELLS // rows)
    for first in range(0, len(cuts), size):
        checkpoint()
        yield cuts[first : first + size]


def _plain_variance(outcome: Outcome, parts: ScoreParts) -> Floats:
    """The scores' variance if the rows are independent, and vary as the model says."""
    if outcome.needs_sandwich:
        return parts.typical @ parts.typical.swapaxes(1, 2)
    observed = parts.jumps @ parts.jumps.swapaxes(1, 2)
    return (EXPECTED_VARIANCE_PARTS * parts.information + observed) / (EXPECTED_VARIANCE_PARTS + 1)


def _robust_variance(residuals: Floats, leverage: Floats, patients: Ints | None) -> Floats:
    """The sandwich from `residuals` (cuts, df, rows), summed by patient. A fit leans towards the patients
    of high `leverage` (cuts or 1, rows), so their residuals are scaled back up."""

    def by_patient(values: Floats) -> Floats:
        if patients is None:
            return values
        sums = [np.bincount(patients, row) for row in values.reshape(-1, len(patients))]
        return np.reshape(sums, (*values.shape[:-1], -1))

    unexplained = 1 - np.clip(by_patient(leverage), 0, SANDWICH_LEVERAGE_CAP)
    scaled = by_patient(residuals) / np.sqrt(unexplained)[:, None]
    return scaled @ scaled.swapaxes(1, 2)


def _inverse(information: Floats, floor: float, power: float = 1) -> Floats:
    """The inverse, to this `power`, over the directions that hold more than `floor`. Cuts may lead."""
    lengths, axes = np.linalg.eigh(information)
    scaled = axes / np.where(lengths > floor, lengths, np.inf)[..., None, :] ** power
    return scaled @ axes.swapaxes(-1, -2)


@dataclass(frozen=True)
class _Sums:
    """The efficient scores at some cuts, before they are made a statistic."""

    totals: Floats  # (cuts, df)
    variances: Floats  # (kinds, cuts, df, df): the model's and, if it was asked for, the robust one
    typical: Floats  # (cuts, df, rows)
    residuals: Floats  # (cuts, df, rows)


def _pooled_sums(each: list[_Sums]) -> _Sums:
    """Rubin's rules for the score process. What the imputations disagree on is added to every variance, and
    joins the rows as further sources of chance, so that the resamples are as correlated as the scores."""
    if len(each) == 1:
        return each[0]
    totals = np.array([sums.totals for sums in each])
    between = spread_between(totals)
    variances = np.mean([sums.variances for sums in each], axis=0) + between @ between.swapaxes(1, 2)
    typical = sum(sums.typical for sums in each) / len(each)
    return _Sums(
        totals.mean(axis=0), variances, np.concatenate([typical, between], axis=2), each[0].residuals
    )


class _NullFit:
    """The fit of `columns` (size, rows) that have no gaps."""

    def __init__(self, sample: Sample, columns: Floats, floor: float) -> None:
        outcome = sample.outcome
        self._outcome, self._floor = outcome, floor
        self._columns = rescale(outcome, columns)[0]
        predictor = regress(outcome, self._columns).beta @ self._columns
        self._usable = bool(np.ptp(predictor) < outcome.bound(NULL_INFINITE_SPAN))
        self._predictor = predictor * self._usable
        by_row = outcome.information_by_row(self._columns, self._predictor)
        self._projector = by_row.T @ _inverse(by_row @ self._columns.T, floor)
        self._leverage = np.einsum("na,an->n", self._projector, self._columns)[None]
        self._spread = None if outcome.has_events else relative_spread(sample, sample.event - predictor)

    def sums(self, offered: Floats, nuisances: int, patients: Ints | None) -> _Sums:
        outcome = self._outcome
        cleared = (offered - offered @ self._projector @ self._columns) * (self._usable * outcome.unit)
        leverage = self._leverage
        if nuisances:
            own, cleared = cleared[:, :nuisances], cleared[:, nuisances:]
            by_row = outcome.information_by_row(own, self._predictor).swapaxes(1, 2)
            projector = by_row @ _inverse(own @ by_row, self._floor)
            cleared = cleared - cleared @ projector @ own
            leverage = leverage + np.einsum("kna,kan->kn", projector, own)
        parts = outcome.score_parts(cleared, self._predictor)
        if self._spread is not None:
            parts = replace(parts, typical=parts.typical * self._spread)
        variances = [_plain_variance(outcome, parts)]
        if outcome.survey:
            variances.append(outcome.survey.covariance(parts.residuals))
        elif patients is not None or outcome.needs_sandwich:
            variances.append(_robust_variance(parts.residuals, leverage, patients))
        return _Sums(parts.residuals.sum(axis=2), np.array(variances), parts.typical, parts.residuals)


class NullModel:
    """The fit of `columns` (size, rows), to which further columns are offered one cut at a time.

    If the sample is imputed, the columns begin with its adjusters, and the scores are pooled.
    """

    def __init__(self, sample: Sample, columns: Floats) -> None:
        self._floor, self._survey = NO_SCORE * sample.rows, sample.outcome.survey
        self._fits = [_NullFit(sample, own, self._floor) for own in sample.completions(columns)]

    def scores(self, offered: Floats, nuisances: int = 0, patients: Ints | None = None) -> Scores:
        """Efficient scores of `offered` (cuts, columns, rows), which should be on a scale near 1.

        The first `nuisances` columns at each cut are not tested: they join the null model there. Given
        the `patients` that the rows belong to, a statistic is lowered to its robust form if that is smaller.
        It always is for an outcome that `needs_sandwich`: each form alone errs in a tail of its own.
        """
        sums = _pooled_sums([fit.sums(offered, nuisances, patients) for fit in self._fits])
        inverses = _inverse(sums.variances, self._floor)
        statistics = np.einsum("kd,vkde,ke->vk", sums.totals, inverses, sums.totals).min(axis=0)
        # Multipliers need only the correlation between cuts, which a few large residuals would distort.
        scores, survey = (
            Scores(statistics, orthonormal(sums.typical, self._floor).astype(np.float32)),
            self._survey,
        )
        if survey is None:
            return scores
        if not survey.has_few_clusters:
            return replace(scores, variance_df=survey.df)
        whitened = _inverse(sums.variances[0], self._floor, 0.5) @ survey.totals(sums.residuals)
        clusters = ClusterScores(survey, whitened)
        return replace(scores, clusters=clusters, variance_df=survey.df)

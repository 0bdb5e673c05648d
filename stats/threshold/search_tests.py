"""Tests that allow for the search: the supremum of score statistics over the candidate cutpoints."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats, standardise, thin
from cutlens.stats.cox import kernels
from cutlens.stats.cox.regression import derivatives, regress, rescale, score_parts
from cutlens.stats.inference import LEVEL, Test, chi_square_test, resampled_p, untested
from cutlens.stats.resampling import Resampling, multipliers, permutations
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.candidates import candidates
from cutlens.stats.threshold.model import Design, basis

NULLS = {
    "marker_effect": "The marker is unrelated to the outcome",
    "interaction": "The treatment works equally well at every marker value",
    "nonlinearity": "A straight line in the marker fits as well",
}
_STEP_CANDIDATES = 200
_HINGE_CANDIDATES = 50  # its score changes smoothly with the cutpoint, so fewer do
_SCORE_CELLS = 10_000_000  # candidates times rows held at once
_CHUNK_CELLS = 20_000
_WIDEST_PREDICTOR = 200.0
_STAGE = "Testing, with the search allowed for"


@dataclass(frozen=True)
class Features:
    """What enters the scores: the marker as measured, or its expectation given a noisy reading."""

    at: Callable[[Floats], Floats]  # cuts -> (cuts, rows) hinge or step
    line: Floats  # (rows,)


@dataclass(frozen=True)
class Scores:
    statistics: Floats  # (cuts,)
    unit: Floats  # (cuts, df, patients), orthonormal at each cut; a redundant direction is all zero

    @property
    def df(self) -> int:
        return int(self.unit.any(axis=2).sum(axis=1).max())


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
        if self.df == 0:
            return untested(null, "not estimable at any cutpoint")
        largest = float(self.statistics.max())
        method = (
            f"largest of {np.count_nonzero(self.statistics)} score statistics, {len(self.null_maxima):,} "
            f"{self.method}"
        )
        return Test(largest, self.df, resampled_p(largest, self.null_maxima), null, method)


def measured_features(design: Design) -> Features:
    marker = design.sample.marker
    return Features(lambda cuts: basis(design.model.shape, marker, cuts[:, None]), marker)


def tested_cuts(design: Design) -> Floats:
    """The candidates, thinned if there are many. Data and resamples share them, so the test keeps its
    level."""
    most = min(_STEP_CANDIDATES, max(20, _SCORE_CELLS // (2 * design.sample.rows)))
    return thin(candidates(design.sample, design.model, _HINGE_CANDIDATES), most)


def orthonormal(rows: Floats, floor: Floats | float) -> Floats:
    """Gram-Schmidt over axis 1 of (cuts, df, patients); a row left with squared norm under `floor` becomes
    0."""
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
    """A resample's statistic is the squared length of the unit scores times one row of `draw(count)`."""
    count, df, patients = scores.unit.shape
    flat = scores.unit.swapaxes(0, 1).reshape(-1, patients).astype(np.float32, copy=False)
    maxima = [
        np.square(draw(size) @ flat.T).reshape(size, df, count).sum(axis=1).max(axis=1)
        for size in resampling.blocks(_STAGE, patients)
    ]
    return Supremum(cuts, scores.statistics, scores.df, np.concatenate(maxima), method)


def multiplier_supremum(cuts: Floats, scores: Scores, name: str, resampling: Resampling) -> Supremum:
    """Each patient's efficient score is given a random weight, so no model is refitted."""
    rng, patients = resampling.stream(name), scores.unit.shape[-1]
    return resample_supremum(
        cuts, scores, lambda size: multipliers(rng, size, patients), "multiplier resamples", resampling
    )


def _chunks(cuts: Floats, rows: int) -> Iterator[Floats]:
    size = max(1, _CHUNK_CELLS // rows)
    return (cuts[first : first + size] for first in range(0, len(cuts), size))


def _efficient_scores(sample: Sample, null: Floats, predictor: Floats, extra: Floats) -> Scores:
    """Scores of the `extra` columns (cuts, df, rows), cleared of what the null model absorbs.

    `null` is (size, rows) if the cuts share one null model, else (cuts, size, rows).
    """
    outcome, size = sample.outcome, null.shape[-2]
    columns = np.concatenate([np.broadcast_to(null, (len(extra), size, sample.rows)), extra], axis=1)
    # A null fit that has run away leaves no information at its cut; the test's count of cuts shows that.
    usable = np.ptp(predictor, axis=-1, keepdims=True) < _WIDEST_PREDICTOR
    parts = score_parts(outcome, columns * usable[..., None], np.where(usable, predictor, 0.0))
    information = parts.information
    absorbed = information[:, size:, :size] @ np.linalg.pinv(
        information[:, :size, :size], 1e-11, hermitian=True
    )
    clear = np.concatenate(
        [-absorbed, np.broadcast_to(np.eye(extra.shape[1]), information[:, size:, size:].shape)], axis=2
    )
    totals, jumps = np.einsum("kda,ka->kd", clear, parts.residuals.sum(axis=2)), clear @ parts.jumps
    # Two parts expected to one part observed variance cancels the score's skewness, as a likelihood ratio
    # does. Either alone, or the robust variance, rejects a true null about twice too often in small groups.
    variance = (2 * clear @ information @ clear.swapaxes(1, 2) + jumps @ jumps.swapaxes(1, 2)) / 3
    floor = 1e-9 * np.einsum("kaa->ka", information[:, size:, size:]) + 1e-12 * sample.rows
    lengths, axes = np.linalg.eigh(variance)
    along = np.einsum("kd,kde->ke", totals, axes)
    usable = lengths > floor.max(axis=1, keepdims=True)
    statistics = np.sum(along**2 / np.where(usable, lengths, np.inf), axis=1)
    # Multipliers need only the scores' correlation between cuts, which a few large residuals would distort.
    return Scores(statistics, orthonormal(clear @ parts.typical, floor).astype(np.float32))


def _join(parts: list[Scores]) -> Scores:
    return Scores(
        np.concatenate([part.statistics for part in parts]), np.concatenate([part.unit for part in parts])
    )


def _against_one_null(
    design: Design, features: Features, cuts: Floats, null: Floats, with_line: bool = False
) -> Scores:
    sample, modifiers = design.sample, standardise(design.modifiers[0])
    null = rescale(sample.outcome, null)[0]
    predictor = regress(sample.outcome, null).beta @ null
    scale = features.line.std() if design.model.shape == "hinge" else 1.0
    scores = []
    for part in _chunks(cuts, sample.rows):
        extra = features.at(part)[:, None] * (modifiers / scale)
        if with_line:
            extra = np.concatenate(
                [extra, np.broadcast_to(modifiers * standardise(features.line), extra.shape)], axis=1
            )
        scores.append(_efficient_scores(sample, null, predictor, extra))
    return _join(scores)


def _interaction_scores(design: Design, features: Features, cuts: Floats, null: Floats) -> Scores:
    """The null model adds the marker's own effect at each cut to `null`, so it is refitted at each."""
    sample, modifiers = design.sample, standardise(design.modifiers[0])
    fixed = rescale(sample.outcome, null)[0]
    prognostic = np.delete(modifiers, 1, axis=0)
    size = len(fixed) + len(prognostic)
    beta, information, expected = np.zeros(size), np.empty((size, size)), np.empty(sample.rows)
    scale = features.line.std() if design.model.shape == "hinge" else 1.0
    scores = []
    for part in _chunks(cuts, sample.rows):
        values = features.at(part)[:, None] / scale
        nulls = np.concatenate(
            [np.broadcast_to(fixed, (len(part), *fixed.shape)), values * prognostic], axis=1
        )
        predictors = np.empty((len(part), sample.rows))
        for k, columns in enumerate(nulls):
            if not np.abs(beta).max() < 10:
                beta[:] = 0.0
            kernels.newton(sample.outcome, columns, beta, 1e-3, information, expected)
            predictors[k] = beta @ columns
        if design.model.segmented:
            values = np.concatenate(
                [values, np.broadcast_to(standardise(features.line), values.shape)], axis=1
            )
        scores.append(_efficient_scores(sample, nulls, predictors, values * modifiers[1]))
    return _join(scores)


def _is_exchangeable(design: Design) -> bool:
    sample = design.sample
    plain = (
        not len(sample.covariates)
        and sample.strata is None
        and sample.entry is None
        and sample.patient is None
    )
    return plain and not design.model.segmented


def _permuted_marker(design: Design, features: Features, cuts: Floats, resampling: Resampling) -> Supremum:
    """Shuffle the marker within each arm. The null model's residuals are untouched by that, so it is
    exact."""
    sample = design.sample
    null = rescale(sample.outcome, design.fixed)[0]
    residuals = sample.event - derivatives(sample.outcome, null, regress(sample.outcome, null).beta)[2]
    arms = (
        [np.arange(sample.rows)]
        if sample.treatment is None
        else [np.flatnonzero(sample.treatment == arm) for arm in (0, 1)]
    )
    values = features.at(cuts)
    unit_scores = np.zeros((len(cuts), len(arms), sample.rows), dtype=np.float32)
    shuffled, first = [], 0
    for a, rows in enumerate(arms):
        own, centred = values[:, rows], residuals[rows] - residuals[rows].mean()
        informative = centred.std() > 1e-6
        shuffled.append(centred / centred.std(ddof=1) if informative else np.zeros(len(rows)))
        floor = 1e-12 * np.square(own).sum(axis=1, keepdims=True)
        unit = orthonormal((own - own.mean(axis=1, keepdims=True))[:, None], floor)[:, 0]
        unit_scores[:, a, first : first + len(rows)] = unit * informative
        first += len(rows)
    rng = resampling.stream("marker_effect")

    def draw(size: int) -> Floats:
        return np.hstack([permutations(rng, arm, size) for arm in shuffled])

    statistics = np.square(unit_scores @ np.concatenate(shuffled)).sum(axis=1)
    return resample_supremum(cuts, Scores(statistics, unit_scores), draw, "permutations", resampling)


def supremum(design: Design, name: str, features: Features, cuts: Floats, resampling: Resampling) -> Supremum:
    if name == "marker_effect" and _is_exchangeable(design):
        return _permuted_marker(design, features, cuts, resampling)
    return multiplier_supremum(cuts, _scores(design, name, features, cuts), name, resampling)


def _scores(design: Design, name: str, features: Features, cuts: Floats) -> Scores:
    adjusters, line = design.sample.adjusters, features.line - features.line.mean()
    if name == "interaction":
        # Without the line, a prognostic effect that the hinge misses passes for an interaction: hazard and
        # odds ratios shrink towards 1 wherever risk is left unexplained.
        null = np.vstack([adjusters, np.delete(design.modifiers[0], 1, axis=0) * line])
        return _interaction_scores(design, features, cuts, null)
    if name == "nonlinearity":
        return _against_one_null(design, features, cuts, np.vstack([adjusters, design.modifiers[0] * line]))
    return _against_one_null(design, features, cuts, adjusters, design.model.segmented)


def questions(sample: Sample) -> list[str]:
    return [name for name in NULLS if name != "interaction" or sample.treatment is not None]


def search_tests(
    design: Design,
    features: Features,
    resampling: Resampling,
    names: list[str] | None = None,
    cuts: Floats | None = None,
) -> dict[str, Test]:
    names = names or questions(design.sample)
    if len(design.sample.markers) > 1:
        return {
            name: untested(NULLS[name], "the search-corrected tests need a single marker") for name in names
        }
    if not resampling.for_tests:
        return {name: untested(NULLS[name], "resampling is off") for name in names}
    cuts = tested_cuts(design) if cuts is None else cuts
    return {name: supremum(design, name, features, cuts, resampling).test(NULLS[name]) for name in names}


def fixed_score_tests(design: Design, features: Features, cut: float, names: list[str]) -> dict[str, Test]:
    """Ordinary score tests at a cutpoint fixed in advance."""
    tests = {}
    for name in names:
        scores = _scores(design, name, features, np.array([cut]))
        tests[name] = chi_square_test(scores.statistics[0], scores.df, NULLS[name], "score test")
    return tests


def fixed_likelihood_tests(design: Design, cut: float) -> dict[str, Test]:
    """Ordinary likelihood-ratio tests at a cutpoint fixed in advance."""
    sample = design.sample
    threshold, full = design.threshold_columns(0, np.array([cut])), design.columns(np.array([cut]))
    line = np.vstack([sample.adjusters, design.slopes()])
    pairs = {"marker_effect": (sample.adjusters, full), "nonlinearity": (line, np.vstack([line, threshold]))}
    if sample.treatment is not None:
        prognostic = np.delete(full, [len(sample.adjusters) + 1, len(design.fixed) + 1], axis=0)
        pairs["interaction"] = (prognostic, full)
        # The ordinary test is fooled by a prognostic slope that the threshold misses; this one is not.
        pairs["interaction_given_line"] = (
            np.vstack([prognostic, sample.marker]),
            np.vstack([full, sample.marker]),
        )
    tests = {}
    for name, models in pairs.items():
        null, alternative = (regress(sample.outcome, columns) for columns in models)
        statistic, df = 2 * (alternative.loglik - null.loglik), alternative.rank - null.rank
        tests[name] = chi_square_test(
            statistic, df, NULLS[name.removesuffix("_given_line")], "likelihood-ratio test"
        )
    return tests

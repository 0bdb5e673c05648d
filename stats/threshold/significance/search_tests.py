"""Tests that allow for the search: the supremum of score statistics over the candidate cutpoints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cutlens.stats.arrays import Floats, standardise, thin
from cutlens.stats.engine.periods import Periods, even_periods
from cutlens.stats.engine.regression import derivatives, regress, rescale
from cutlens.stats.execution.resampling import OFF, Resampling, no_progress, permutations
from cutlens.stats.inference import Test, chi_square_test, untested
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Features
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.listed import usable_cuts
from cutlens.stats.threshold.significance.interaction import interaction_scores
from cutlens.stats.threshold.significance.scores import (
    STAGE,
    NullModel,
    Scores,
    Supremum,
    chunks,
    multiplier_supremum,
    orthonormal,
    resample_supremum,
)

NULLS = {
    "marker_effect": "The marker is unrelated to the outcome",
    "interaction": "The treatment works equally well at every marker value",
    "nonlinearity": "A straight line in the marker fits as well",
}
_MOST_CUTS = 200
_SCORE_CELLS = 10_000_000  # candidates times rows held at once


def threshold_scores(
    design: Design, features: Features, cuts: Floats, null: Floats, with_line: bool = False
) -> Scores:
    """Scores for adding each cut's threshold terms, and a line if `with_line`, to the columns `null`."""
    sample, modifiers = design.sample, standardise(design.modifiers[0])
    model = NullModel(sample, null)
    scale = design.shape.scale(features.line)
    scores = []
    for some in chunks(cuts, sample.rows):
        offered = (features.at(some)[:, :, None] * (modifiers / scale)).reshape(len(some), -1, sample.rows)
        if with_line:
            slopes = np.broadcast_to(modifiers * standardise(features.line), offered.shape)
            offered = np.concatenate([offered, slopes], axis=1)
        scores.append(model.scores(offered))
    return Scores.joined(scores)


def _is_exchangeable(design: Design) -> bool:
    sample = design.sample
    layers = (sample.outcome.strata, sample.outcome.entry, sample.outcome.weights, sample.patient)
    return (
        all(layer is None for layer in layers) and not len(sample.covariates) and not design.model.segmented
    )


def _permuted_marker(design: Design, features: Features, cuts: Floats, resampling: Resampling) -> Supremum:
    """Resample the largest statistic by shuffling the marker within each arm.

    The null model's residuals are untouched by that, so it is exact.
    """
    sample = design.sample
    null = rescale(sample.outcome, design.fixed)[0]
    residuals = sample.event - derivatives(sample.outcome, null, regress(sample.outcome, null).beta)[2]
    arms = (
        [np.arange(sample.rows)]
        if sample.treatment is None
        else [np.flatnonzero(sample.treatment == arm) for arm in (0, 1)]
    )
    values = features.at(cuts)
    unit_scores = np.zeros((len(cuts), len(arms), *values.shape[1:]), dtype=np.float32)
    shuffled, first = [], 0
    for a, rows in enumerate(arms):
        in_arm, centred = values[..., rows], residuals[rows] - residuals[rows].mean()
        informative = centred.std() > 1e-6
        shuffled.append(centred / centred.std(ddof=1) if informative else np.zeros(len(rows)))
        floor = 1e-12 * np.square(in_arm).sum(axis=2)
        unit = orthonormal(in_arm - in_arm.mean(axis=2, keepdims=True), floor)
        unit_scores[:, a, :, first : first + len(rows)] = unit * informative
        first += len(rows)
    flat = unit_scores.reshape(len(cuts), -1, sample.rows)
    rng = resampling.stream("marker_effect")

    def draw(size: int) -> Floats:
        return np.hstack([permutations(rng, arm, size) for arm in shuffled])

    statistics = np.square(flat @ np.concatenate(shuffled)).sum(axis=1)
    return resample_supremum(cuts, Scores(statistics, flat), draw, "permutations", resampling)


def over_periods(design: Design, features: Features, periods: Periods | None) -> tuple[Design, Features]:
    """The `design` and `features` with a row for each period at risk; unchanged without `periods`."""
    if periods is None:
        return design, features
    origin = periods.origin
    repeated = Features(lambda cuts: features.at(cuts)[..., origin], features.line[origin])
    return Design(periods.sample, design.model), repeated


def questions(sample: Sample) -> list[str]:
    """The names of the tests that apply."""
    return [name for name in NULLS if name != "interaction" or sample.treatment is not None]


@dataclass(frozen=True)
class ScoreTests:
    """The score tests of one model, searched or fixed, for the marker as measured or for its `true` value.

    `periods` gives a test's null model follow-up of its own, with a noisy marker's frailty in it.
    """

    design: Design
    true: TrueMarker | None = None
    periods: Callable[[str], Periods | None] = lambda name: None
    most_cuts: int = _MOST_CUTS

    @cached_property
    def features(self) -> Features:
        """The shape's terms and the straight line: in the marker, or expected given a noisy reading."""
        shape, marker = self.design.shape, self.design.sample.marker
        if self.true is None:
            return Features(partial(shape.terms, marker), marker)
        true = self.true
        return Features(lambda cuts: shape.expected(true, cuts)[:, None], true.mean)

    @cached_property
    def cuts(self) -> Floats:
        """The cuts tested: the fixed one, the user's own, or all the candidates thinned.

        Resamples share them, so a test keeps its level.
        """
        sample, model = self.design.sample, self.design.model
        if not model.searched:
            return np.array([model.cutpoint])
        if model.candidates:
            return usable_cuts(self.design)
        affordable = min(_MOST_CUTS, max(20, _SCORE_CELLS // (2 * model.shape.cut_count * sample.rows)))
        return thin(thin(model.shape.candidates(sample, model.min_share), affordable), self.most_cuts)

    def _scores(self, name: str) -> Scores:
        design, features, periods = self.design, self.features, self.periods(name)
        if name == "interaction":
            return interaction_scores(design, periods or even_periods(design.sample), features, self.cuts)
        design, features = over_periods(design, features, periods)
        adjusters = design.sample.adjusters
        if name == "nonlinearity":
            slopes = design.modifiers[0] * (features.line - features.line.mean())
            return threshold_scores(design, features, self.cuts, np.vstack([adjusters, slopes]))
        return threshold_scores(design, features, self.cuts, adjusters, design.model.segmented)

    def supremum(self, name: str, resampling: Resampling) -> Supremum:
        """The statistic of the test `name` at each cut, and the resampled distribution of the largest."""
        if name == "marker_effect" and _is_exchangeable(self.design):
            return _permuted_marker(self.design, self.features, self.cuts, resampling)
        return multiplier_supremum(self.cuts, self._scores(name), name, resampling)

    def all_of(self, names: Sequence[str], resampling: Resampling) -> dict[str, Test]:
        """The tests in `names`, by name. They run side by side, since each has a random stream of its own."""
        if not resampling.for_tests:
            return {name: self.test(name, resampling) for name in names}
        silent = replace(resampling, progress=no_progress)
        tests = resampling.each(STAGE, lambda number: self.test(names[number], silent), len(names))
        return dict(zip(names, tests, strict=True))

    def test(self, name: str, resampling: Resampling) -> Test:
        """Run the test `name`, one of the `questions`, allowing for the search if there is one."""
        null = NULLS[name]
        if not self.design.model.searched:
            return self._scores(name).test(null)
        if len(self.design.sample.markers) > 1:
            return untested(null, "the search-corrected tests need a single marker")
        if not resampling.for_tests:
            return untested(null, "resampling is off")
        return self.supremum(name, resampling).test(null)


def likelihood_ratio_tests(design: Design) -> dict[str, Test]:
    """The ordinary likelihood-ratio tests at a cutpoint fixed in advance, and the sturdier interaction."""
    sample, cut = design.sample, np.array([design.model.cutpoint])
    threshold, full = design.threshold_columns(0, cut), design.columns(cut)
    line = np.vstack([sample.adjusters, design.slopes()])
    # By test: the hypothesis, the columns under it, and the columns without it.
    nested = {
        "marker_effect": (NULLS["marker_effect"], sample.adjusters, full),
        "nonlinearity": (NULLS["nonlinearity"], line, np.vstack([line, threshold])),
    }
    if sample.treatment is not None:
        prognostic = np.delete(full, [len(sample.adjusters) + 1, len(design.fixed) + 1], axis=0)
        nested["interaction"] = (NULLS["interaction"], prognostic, full)
        nested["interaction_given_line"] = (
            NULLS["interaction"],
            np.vstack([prognostic, sample.marker]),
            np.vstack([full, sample.marker]),
        )
    tests = {}
    for name, (hypothesis, *models) in nested.items():
        null, alternative = (regress(sample.outcome, columns) for columns in models)
        statistic, df = 2 * (alternative.loglik - null.loglik), alternative.rank - null.rank
        tests[name] = chi_square_test(statistic, df, hypothesis, "likelihood-ratio test")
    if sample.treatment is not None:
        # Both of the others are fooled by a prognostic effect that they misfit, so this one decides.
        tests["interaction_given_curve"] = ScoreTests(design).test("interaction", OFF)
    return tests

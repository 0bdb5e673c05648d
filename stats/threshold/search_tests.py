"""Tests that allow for the search: the supremum of score statistics over the candidate cutpoints."""

import numpy as np

from cutlens.stats.arrays import Floats, standardise, thin
from cutlens.stats.cox.regression import derivatives, regress, rescale
from cutlens.stats.inference import Test, chi_square_test, untested
from cutlens.stats.periods import Periods, even_periods
from cutlens.stats.resampling import Resampling, permutations
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.candidates import candidates
from cutlens.stats.threshold.interaction import interaction_scores
from cutlens.stats.threshold.model import Design, Features, basis
from cutlens.stats.threshold.scores import (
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
_STEP_CANDIDATES = 200
_HINGE_CANDIDATES = 50  # its score changes smoothly with the cutpoint, so fewer do
_SCORE_CELLS = 10_000_000  # candidates times rows held at once


def measured_features(design: Design) -> Features:
    marker = design.sample.marker
    return Features(lambda cuts: basis(design.model.shape, marker, cuts[:, None]), marker)


def tested_cuts(design: Design) -> Floats:
    """The candidates, thinned if there are many. Data and resamples share them, so the test keeps its
    level."""
    most = min(_STEP_CANDIDATES, max(20, _SCORE_CELLS // (2 * design.sample.rows)))
    return thin(candidates(design.sample, design.model, _HINGE_CANDIDATES), most)


def threshold_scores(
    design: Design, features: Features, cuts: Floats, null: Floats, with_line: bool = False
) -> Scores:
    """The threshold terms at each cut, and a straight line if `with_line`, added to the columns `null`."""
    sample, modifiers = design.sample, standardise(design.modifiers[0])
    model = NullModel(sample, null)
    scale = features.line.std() if design.model.shape == "hinge" else 1.0
    scores = []
    for some in chunks(cuts, sample.rows):
        offered = features.at(some)[:, None] * (modifiers / scale)
        if with_line:
            slopes = np.broadcast_to(modifiers * standardise(features.line), offered.shape)
            offered = np.concatenate([offered, slopes], axis=1)
        scores.append(model.scores(offered))
    return Scores.joined(scores)


def _is_exchangeable(design: Design) -> bool:
    sample = design.sample
    plain = (
        not len(sample.covariates)
        and sample.outcome.strata is None
        and sample.outcome.entry is None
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


def supremum(
    design: Design,
    name: str,
    features: Features,
    cuts: Floats,
    resampling: Resampling,
    periods: Periods | None = None,
) -> Supremum:
    """The test `name` over `cuts`. A noisy marker brings `periods` of its own, with its frailty in them."""
    if name == "marker_effect" and _is_exchangeable(design):
        return _permuted_marker(design, features, cuts, resampling)
    return multiplier_supremum(cuts, _scores(design, name, features, cuts, periods), name, resampling)


def over_periods(design: Design, features: Features, periods: Periods | None) -> tuple[Design, Features]:
    """The same model and features with a row for each period, if there are periods."""
    if periods is None:
        return design, features
    origin = periods.origin
    repeated = Features(lambda cuts: features.at(cuts)[:, origin], features.line[origin])
    return Design(periods.sample, design.model), repeated


def _scores(design: Design, name: str, features: Features, cuts: Floats, periods: Periods | None) -> Scores:
    if name == "interaction":
        return interaction_scores(design, periods or even_periods(design.sample), features, cuts)
    design, features = over_periods(design, features, periods)
    adjusters = design.sample.adjusters
    if name == "nonlinearity":
        slopes = design.modifiers[0] * (features.line - features.line.mean())
        return threshold_scores(design, features, cuts, np.vstack([adjusters, slopes]))
    return threshold_scores(design, features, cuts, adjusters, design.model.segmented)


def questions(sample: Sample) -> list[str]:
    return [name for name in NULLS if name != "interaction" or sample.treatment is not None]


def search_tests(
    design: Design, features: Features, resampling: Resampling, names: list[str] | None = None
) -> dict[str, Test]:
    """The tests `names`, by default all that apply, each allowing for the search."""
    names = names or questions(design.sample)
    if len(design.sample.markers) > 1:
        return {
            name: untested(NULLS[name], "the search-corrected tests need a single marker") for name in names
        }
    if not resampling.for_tests:
        return {name: untested(NULLS[name], "resampling is off") for name in names}
    cuts = tested_cuts(design)
    return {name: supremum(design, name, features, cuts, resampling).test(NULLS[name]) for name in names}


def fixed_score_test(
    design: Design, name: str, features: Features, cut: float, periods: Periods | None = None
) -> Test:
    """The ordinary score test at a cutpoint fixed in advance."""
    scores = _scores(design, name, features, np.array([cut]), periods)
    return chi_square_test(scores.statistics[0], scores.df, NULLS[name], "score test")


def fixed_tests(design: Design, cut: float) -> dict[str, Test]:
    """The ordinary likelihood-ratio tests at a cutpoint fixed in advance, and the sturdier interaction."""
    sample = design.sample
    threshold, full = design.threshold_columns(0, np.array([cut])), design.columns(np.array([cut]))
    line = np.vstack([sample.adjusters, design.slopes()])
    pairs = {"marker_effect": (sample.adjusters, full), "nonlinearity": (line, np.vstack([line, threshold]))}
    if sample.treatment is not None:
        prognostic = np.delete(full, [len(sample.adjusters) + 1, len(design.fixed) + 1], axis=0)
        pairs["interaction"] = (prognostic, full)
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
    if sample.treatment is not None:
        # Both of the others are fooled by a prognostic effect that they misfit, so this one decides.
        tests["interaction_given_curve"] = fixed_score_test(
            design, "interaction", measured_features(design), cut
        )
    return tests

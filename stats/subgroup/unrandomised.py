"""Scores for arms that were not randomised, and so cannot be shuffled.

They ask whether the arms differ among patients with the same reading and covariates. The null model has a
spline in the marker, and a step at the cut tested, so that the marker's own effect cannot pass for the arm's.
"""

from dataclasses import replace

import numpy as np

from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.execution.resampling import Resampling, multipliers
from cutlens.stats.inference import Test, chi_square_test, untested
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.subgroup.semiparametric import Trial, inside
from cutlens.stats.threshold.significance.scores import STAGE, NullModel, Scores, chunks


def _null_model(trial: Trial) -> NullModel:
    sample = replace(trial.sample, treatment=None)
    return NullModel(sample, np.vstack([sample.adjusters, Ranks(sample.marker).spline()]))


def _scores(null: NullModel, trial: Trial, sides: Floats) -> Scores:
    """The scores of the arm within `sides` (cuts, subgroups, rows), which themselves join the null model."""
    offered = np.concatenate([sides, sides * standardise(trial.treatment)], axis=1)
    return null.scores(offered, nuisances=sides.shape[1], patients=np.arange(trial.sample.rows))


def adjusted_test(trial: Trial, cuts: Floats, hypothesis: str) -> Test:
    """The score test that the arms are alike beyond each of the `cuts` at once."""
    sides = inside(trial.sample.marker, 0.0, cuts, trial.model.direction)
    scores = _scores(_null_model(trial), trial, sides[None])
    if not scores.df:
        return untested(hypothesis, "no patients with similar values are in different arms")
    return chi_square_test(scores.statistics[0], scores.df, hypothesis, "score test")


class AdjustedProfile:
    """What `ScoreProfile` is to a trial: the statistic beyond each of the `cuts`, and its resamples."""

    resample_name = "multiplier resample"
    resampled_what = ""

    def __init__(self, trial: Trial, cuts: Floats) -> None:
        self.trial, self.cuts = trial, cuts
        null, sample = _null_model(trial), trial.sample
        sides = (
            inside(sample.marker, 0.0, some, trial.model.direction) for some in chunks(cuts, sample.rows)
        )
        self._scores = Scores.joined([_scores(null, trial, some[:, None]) for some in sides])
        self.statistics = self._scores.statistics

    def resampled(self, resampling: Resampling) -> tuple[Floats, Floats]:
        """The statistics of the data (cuts,), and of scores with random weights (resamples, cuts)."""
        rng, unit = resampling.stream("allocation"), self._scores.unit[:, 0]
        rows = unit.shape[1]
        draws = [np.square(multipliers(rng, size, rows) @ unit.T) for size in resampling.blocks(STAGE, rows)]
        return self.statistics, np.concatenate(draws)

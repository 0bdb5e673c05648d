"""Ordinary tests of whether some columns add to others, for a question that involved no search."""

import numpy as np

from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.engine.regression import regress
from cutlens.stats.inference import Test, chi_square_test
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.significance.scores import NullModel


def score_test(sample: Sample, null: Floats, added: Floats, hypothesis: str) -> Test:
    """The score test of `added` (columns, rows), given the columns `null`, which begin with the adjusters."""
    scores = NullModel(sample, null).scores(standardise(added)[None])
    return scores.test(hypothesis)


def seconded(p: float, sample: Sample, null: Floats, added: Floats) -> float:
    """A Wald test's `p` or, if its variance is a sandwich, the larger of that and the `score_test`'s.

    A sandwich from a few clusters, or from a skewed group that lacks its high values, is too small just when
    the effect looks large.
    """
    if not sample.outcome.needs_sandwich:
        return p
    return float(np.maximum(p, np.nan_to_num(score_test(sample, null, added, "").p, nan=1.0)))


def likelihood_ratio_test(sample: Sample, null: Floats, added: Floats, hypothesis: str) -> Test:
    """The same by the likelihood ratio, if the sample has those; else the score test."""
    if not sample.has_likelihood_ratios:
        return score_test(sample, null, added, hypothesis)
    without, with_them = (regress(sample.outcome, columns) for columns in (null, np.vstack([null, added])))
    statistic, df = 2 * (with_them.loglik - without.loglik), with_them.rank - without.rank
    return chi_square_test(statistic, df, hypothesis, "likelihood-ratio test")

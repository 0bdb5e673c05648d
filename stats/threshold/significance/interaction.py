"""Does the treatment's effect depend on the marker? Scores that a prognostic marker cannot imitate.

Three things pass for an interaction unless the null model holds them: a prognostic effect of another shape
than the one fitted, a few wild readings, and an effect of the treatment or the marker that changes with time
(patients at high risk fail early, and so meet only the early effect).
"""

import numpy as np

from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.engine.periods import Periods
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.shapes.base import Features
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.significance.scores import NullModel, Scores, chunks


def _null_model(periods: Periods, ranks: Ranks, prognostic: Floats) -> NullModel:
    """Treatment, covariates, a flexible curve in the marker, and trends over time in both effects."""
    sample, origin = periods.sample, periods.origin
    assert sample.treatment is not None
    curves = prognostic[:, None] * ranks.spline()[:, origin]
    changing = np.vstack([sample.treatment, ranks.normal_scores[origin]])
    trends = standardise(changing)[:, None] * periods.trends()
    columns = [sample.adjusters, curves.reshape(-1, sample.rows), trends.reshape(-1, sample.rows)]
    return NullModel(sample, np.vstack(columns))


def interaction_scores(design: Design, periods: Periods, features: Features, cuts: Floats) -> Scores:
    """The scores of treatment times the threshold term at each cut, with that term alone added to the null.

    `design` and `features` are of the original rows.
    """
    ranks, origin = Ranks(features.line, design.sample.share), periods.origin
    modifiers = standardise(design.modifiers[0])[:, origin]
    arm, prognostic = modifiers[1], np.delete(modifiers, 1, axis=0)
    null = _null_model(periods, ranks, prognostic)
    patients = design.sample.per_row(np.arange(design.sample.patients))[origin]
    parts = []
    for some in chunks(cuts, len(origin)):
        terms = design.shape.sturdy_basis(features, ranks, some, origin, design.model.searched)
        if design.model.segmented:
            line = np.broadcast_to(ranks.bounded_scores[origin], terms.shape)
            terms = np.concatenate([terms, line], axis=1)
        alone = (terms[:, :, None] * prognostic).reshape(len(some), -1, len(origin))
        offered = np.concatenate([alone, terms * arm], axis=1)
        parts.append(null.scores(offered, nuisances=alone.shape[1], patients=patients))
    return Scores.joined(parts)

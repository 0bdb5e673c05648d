"""Does the treatment's effect depend on the marker? Scores that a prognostic marker cannot imitate.

Three things pass for an interaction unless the null model holds them: a prognostic effect of another shape
than the one fitted, a few wild readings, and an effect of the treatment or the marker that changes with time
(patients at high risk fail early, and so meet only the early effect).
"""

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.periods import Periods
from cutlens.stats.ranks import Ranks
from cutlens.stats.threshold.model import Design, Features
from cutlens.stats.threshold.scores import NullModel, Scores, chunks

_TAIL = 0.025
# A hinge above this percentile rests on a handful of patients, and one here follows it closely.
_HIGHEST_BEND = 0.85


def _bounded(percentiles: Floats) -> Floats:
    """Normal scores squeezed to within 2 of 0: close to a well-behaved marker, but with no far values."""
    return special.ndtri(_TAIL + (1 - 2 * _TAIL) * percentiles)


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
    """Treatment times the threshold term at each cut, where the null also gains that term by itself.

    A hinge is taken in a bounded score of the marker's rank, so no few patients can carry the test.
    `design` and `features` are of the original rows.
    """
    ranks, origin = Ranks(features.line, design.sample.share), periods.origin
    modifiers = standardise(design.modifiers[0])[:, origin]
    arm, prognostic = modifiers[1], np.delete(modifiers, 1, axis=0)
    null = _null_model(periods, ranks, prognostic)
    scores = _bounded(ranks.percentiles)[origin]
    patients = design.sample.per_row(np.arange(design.sample.patients))[origin]
    highest_bend = _HIGHEST_BEND if design.model.cutpoint is None else 1.0
    parts = []
    terms: Floats
    for some in chunks(cuts, len(origin)):
        if design.model.shape == "hinge":
            bends = _bounded(np.minimum(ranks.percentile_of(some), highest_bend))
            terms = np.maximum(scores - bends[:, None], 0)
        else:
            terms = features.at(some)[:, origin]
        terms = terms[:, None]
        if design.model.segmented:
            terms = np.concatenate([terms, np.broadcast_to(scores, terms.shape)], axis=1)
        own = (terms[:, :, None] * prognostic).reshape(len(some), -1, len(origin))
        offered = np.concatenate([own, terms * arm], axis=1)
        parts.append(null.scores(offered, nuisances=own.shape[1], patients=patients))
    return Scores.joined(parts)

"""Whether the arms are as alike as randomising would have left them."""

import numpy as np

from cutlens.intake.frame import Covariate, Frame, terms_of
from cutlens.intake.settings import StudySettings
from cutlens.intake.values.categories import Levels, is_missing_in
from cutlens.stats.arrays import Floats
from cutlens.stats.assumptions import allocation_test, differs_between
from cutlens.stats.calibration import PLAIN_P
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample


def _as_columns(name: str, covariate: Covariate) -> Floats:
    """(columns, rows), centred, and 0 in a gap: an imputed value would hold what the arm says of it."""
    known = ~is_missing_in(covariate)
    if isinstance(covariate, Levels):
        values = np.array(list(terms_of(name, covariate).values()))[:, known]
    else:
        values = Ranks(covariate[known]).bounded_scores[None]
    columns = np.zeros((len(values), len(known)))
    columns[:, known] = values - values.mean(axis=1, keepdims=True)
    return columns


def _varies(covariate: Covariate) -> bool:
    values = covariate.codes if isinstance(covariate, Levels) else covariate
    return len(np.unique(values[~is_missing_in(covariate)])) > 1


def _by_covariates(covariates: dict[str, Covariate], sample: Sample) -> list[str]:
    """The covariates that are out of balance, if all together plainly are; the worst first."""
    blocks = {name: _as_columns(name, values) for name, values in covariates.items() if _varies(values)}
    if not blocks:
        return []
    own = {name: allocation_test(sample, columns) for name, columns in blocks.items()}
    ranked = sorted(own, key=lambda name: own[name].p)
    # One test finds many small differences, and the other a single large one among many covariates.
    together = allocation_test(sample, np.vstack(list(blocks.values()))).p
    if not min(together, own[ranked[0]].p * len(own)) < PLAIN_P:
        return []
    return [name for name in ranked if own[name].rejects] or ranked


def unbalanced_columns(
    frame: Frame, sample: Sample, settings: StudySettings, described: dict[str, Covariate | None]
) -> tuple[str, ...]:
    """The marker, covariates, `described` columns and strata in which the arms plainly differ, if any."""
    if sample.treatment is None:
        return ()
    names = []
    if (
        frame.markers[0].name
        and allocation_test(sample, Ranks(sample.marker, sample.share).spline()).p < PLAIN_P
    ):
        names.append(settings.marker_formula)
    further = {
        name: values
        for name, values in described.items()
        if values is not None and name not in settings.role_columns
    }
    names += _by_covariates(frame.covariates | further, sample)
    layers = {name: levels.codes for name, levels in frame.many_centres.items()}
    if sample.outcome.strata is not None:
        layers = {" and ".join([*settings.strata, *layers]): sample.outcome.strata}
    first = sample.end_rows(last=False)
    names += [
        name
        for name, codes in layers.items()
        if differs_between(sample.treatment[first], codes[first]) < PLAIN_P
    ]
    return tuple(names)

"""One group of patients as a sample of its own, and all groups as a sample that compares within them."""

from dataclasses import replace

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints, independent_rows, standardise
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.sample import Sample


def _indicators(codes: Ints) -> Floats:
    return 1.0 * (codes == np.unique(codes)[:, None])


def _without_repeats(sample: Sample, known: Floats) -> Sample:
    """The sample without the covariates that repeat the `known` columns, or each other."""
    columns = np.vstack([known, standardise(sample.covariates)])
    return sample.with_covariates_at(
        np.flatnonzero(independent_rows(columns @ columns.T)[len(known) :]).tolist()
    )


def subsample(sample: Sample, rows: Bools) -> Sample:
    """These `rows` as a sample that can be fitted: without the covariates that no longer vary in it."""
    own = sample.take(np.flatnonzero(rows))
    if own.patient is not None:
        patient = np.unique(own.patient, return_inverse=True)[1]
        own = replace(own, patient=patient, share=1 / np.bincount(patient)[patient])
    strata = own.outcome.strata
    return _without_repeats(
        own, own.by_arm if strata is None else np.vstack([_indicators(strata), own.by_arm])
    )


def within_groups(sample: Sample, codes: Ints) -> Sample:
    """The sample with a baseline risk for each of the `codes` (rows,). Its rows may be in another order."""
    strata = sample.outcome.strata
    if strata is not None:
        codes = np.unique([codes, strata], axis=1, return_inverse=True)[1].ravel()
    indicators = _indicators(codes)
    sample = _without_repeats(sample, indicators)
    if isinstance(sample.outcome, Survival):
        return sample.with_outcome(replace(sample.outcome, strata=codes - codes.min()))[0]
    return sample.with_auxiliary("group", indicators[1:])

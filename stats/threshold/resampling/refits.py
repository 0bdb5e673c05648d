"""A threshold model's resamples in the form that the compiled searches take."""

from dataclasses import dataclass

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Counts, Floats, standardise
from cutlens.stats.engine.layout import Layout, Likelihood
from cutlens.stats.engine.redrawing import redrawn
from cutlens.stats.engine.regression import rescale
from cutlens.stats.threshold.design import Design


@dataclass(frozen=True)
class Resample:
    """The distinct rows of one resample. The last of its `columns` are room for the threshold's terms."""

    layout: Layout
    columns: Floats
    modifiers: Floats
    marker: Floats
    share: Floats  # how many patients each row counts for
    treatment: Floats | None
    shown_names: tuple[str, ...]


class Refits:
    """Draws the resamples of a `design` with one marker and no gaps, whose columns are scaled only once."""

    def __init__(self, design: Design) -> None:
        sample, self._sample = design.sample, design.sample
        modifiers = sample.outcome.unit * standardise(design.modifiers[0])
        columns = [rescale(sample.outcome, design.fixed)[0], *[modifiers] * design.cut_count]
        self._size = len(design.labels)
        self._table = np.vstack([*columns, modifiers, sample.marker])

    def resample(self, counts: Counts) -> Resample:
        """The resample that takes each row `counts` (rows,) times. Raises if all its outcomes are alike."""
        sample = self._sample
        layout, rows, share = redrawn(sample.outcome.layout, counts)
        if not (len(layout.event_rows) if layout.likelihood == Likelihood.COX else np.ptp(layout.event)):
            raise NotEstimableError("Every patient of the resample has the same outcome.")
        if sample.outcome.survey:
            share = np.ones(len(rows))
        if sample.share is not None:
            share = share * sample.share[rows]
        table = self._table.take(rows, axis=1)
        arm = None if sample.treatment is None else sample.treatment[rows]
        columns, modifiers, marker = table[: self._size], table[self._size : -1], table[-1]
        return Resample(layout, columns, modifiers, marker, share, arm, sample.shown_names)


def found(cuts: Floats) -> Floats:
    """The `cuts` that a compiled search returned. Raises if it could fit none."""
    if np.isnan(cuts[0]):
        raise NotEstimableError("The model is not estimable at any cutpoint of the resample.")
    return cuts

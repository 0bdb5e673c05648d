"""The resamples in which a search is repeated, and the cutpoints that it finds in them."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Counts, Floats
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.one_step import OneStepSearches
from cutlens.stats.threshold.search.listed import best_listed

Purpose = Literal["cutpoint", "optimism", "folds"]

STAGE = "Searching again in resamples"
FOLDS, REPEATS = 10, 3
_OPTIMISM_RESAMPLES = 200
_MOST_COUNTS = 80_000_000  # resamples times rows held at once


class Searches:
    """A threshold's search, repeated in resamples that are numbered within their purpose.

    A large study's are all searched at once, in one step. Any imputations take the resamples in turn, so
    that the cutpoints vary with the gaps as well as with the patients.
    """

    def __init__(
        self, design: Design, estimate: Floats, resampling: Resampling, purposes: Sequence[Purpose]
    ) -> None:
        self.design, self.resampling = design, resampling
        sample = design.sample
        self._found: dict[tuple[Purpose, int], float] = {}
        large = resampling.takes_one_step(sample.patients, sample.outcome.limiting_events)
        if large and design.shape.one_step and len(sample.markers) == 1:
            self._found = self._in_one_step(float(estimate[0]), purposes)
        searched = [] if self._found or design.model.candidates else design.completed
        self._refits = {completed: design.shape.refits(completed) for completed in searched}

    @property
    def in_one_step(self) -> bool:
        """Whether no resample's search was refitted."""
        return bool(self._found)

    def count(self, purpose: Purpose) -> int:
        """How many resamples are drawn for this `purpose`."""
        given = self.resampling.count
        return {
            "cutpoint": self.resampling.for_bootstrap,
            "optimism": _OPTIMISM_RESAMPLES if given is None else given,
            "folds": FOLDS * REPEATS,
        }[purpose]

    def counts(self, purpose: Purpose, number: int) -> Counts:
        """(rows,): how often this resample takes each row. A fold's takes every row outside the fold once."""
        sample = self.design.sample
        if purpose == "folds":
            repeat, fold = divmod(number, FOLDS)
            survey, rng = sample.outcome.survey, self.resampling.stream(purpose, repeat)
            folds = rng.permutation(len(survey.stratum) if survey else sample.patients) % FOLDS
            return ((folds[survey.cluster] if survey else sample.per_row(folds)) != fold).astype(int)
        is_for_interval = purpose == "cutpoint" and not self.design.model.candidates
        size = self.design.shape.resample_size(sample.patients) if is_for_interval else None
        return sample.draw_counts(self.resampling.stream(purpose, number), size)

    def _in_one_step(self, estimate: float, purposes: Sequence[Purpose]) -> dict[tuple[Purpose, int], float]:
        """Every resample's cutpoint, by purpose and number; empty if one step cannot be trusted here."""
        resamples = [(purpose, number) for purpose in purposes for number in range(self.count(purpose))]
        size, batches = max(_MOST_COUNTS // self.design.sample.rows, 1), []
        for design in self.design.completed:
            own = [resample for resample in resamples if self.completed(resample[1]) is design]
            batches += [(design, own[first : first + size]) for first in range(0, len(own), size)]
        found: dict[tuple[Purpose, int], float] = {}
        for design, some in batches:
            self.resampling.progress(STAGE, len(found) / len(resamples))
            compact = np.float16 if design.sample.outcome.survey else np.uint8
            counts = np.array([self.counts(*resample).astype(compact) for resample in some])
            best = OneStepSearches(design, estimate, counts).best()
            if best is None:
                return {}
            found |= dict(zip(some, best.tolist(), strict=True))
        return found

    def completed(self, number: int) -> Design:
        """The design, without gaps, that the resamples of this `number` are drawn from."""
        return self.design.completed[number % len(self.design.completed)]

    def resample(self, purpose: Purpose, number: int) -> Design:
        """The model's design on the rows of this resample."""
        sample = self.completed(number).sample.repeated(self.counts(purpose, number))
        return Design(sample, self.design.model, self.design.medians)

    def found(self, purpose: Purpose, number: int, counts: Counts | None = None) -> Floats | None:
        """The nonlinear parameters in this resample, or None if its search fails.

        Its `counts`, if they are at hand, save drawing them again.
        """
        if self._found:
            return np.array([self._found[purpose, number]])
        try:
            if refits := self._refits.get(self.completed(number)):
                return refits(self.counts(purpose, number) if counts is None else counts)
            again = self.resample(purpose, number)
            if again.sample.outcome.limiting_events == 0:
                return None
            return best_listed(again) if again.model.candidates else again.shape.locate(again)
        except NotEstimableError:
            return None

"""The likelihood of a threshold model with the true marker unobserved: what every outcome's can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from cutlens.stats.arrays import Floats, spread
from cutlens.stats.engine.periods import Periods
from cutlens.stats.engine.regression import rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Nodes
from cutlens.stats.threshold.fitted import LatentPenalty
from cutlens.stats.tolerances import EM_ROUGH

_FAR_OUT = 4.0  # standardised coefficients


@dataclass(frozen=True)
class State:
    """A fit at one cutpoint: standardised coefficients, and any other parameters that the outcome has."""

    beta: Floats
    baseline: Floats
    loglik: float = math.nan
    converged: bool = False
    penalty: LatentPenalty | None = None  # with Firth's, `loglik` stays that of the fit which ran away
    is_unbounded: bool = False  # whether the penalty, more than the data, is what holds the effect down


@dataclass(frozen=True)
class LatentTerms:
    """A model's terms: the `fixed` columns, and then the `modifiers` times a basis in the true marker."""

    fixed: Floats  # (columns, rows), any intercept first
    modifiers: Floats  # (columns, rows)
    nodes: Callable[[TrueMarker, float], Nodes]  # the basis at a cut, divided by `unit`
    unit: float = 1.0


class LatentLikelihood(ABC):
    """An outcome's likelihood, averaged over each patient's possible true values.

    Coefficients are those of the standardised terms, and `back` takes them to the terms' own units.
    """

    def __init__(self, outcome: Outcome, terms: LatentTerms) -> None:
        self.outcome, self._nodes = outcome, terms.nodes
        self.fixed, back = rescale(outcome, terms.fixed)
        scale = spread(terms.modifiers)
        self.modifiers = terms.modifiers / scale[:, None]
        self.back: Floats = linalg.block_diag(back, np.diag(1 / (scale * terms.unit)))

    def nodes(self, marker: TrueMarker, cut: float) -> Nodes:
        """Each patient's distribution of the scaled basis at `cut`."""
        checkpoint()
        return self._nodes(marker, cut)

    def from_scratch(self, nodes: Nodes) -> State:
        """A rough fit, started from no effect."""
        return self.maximise(nodes, self.no_effect(), EM_ROUGH)

    def maximise_near(self, nodes: Nodes, near: State | None, tolerance: float) -> State:
        """Fit from a neighbour's fit, `near`. The likelihood is flat far out, where a climb stalls, so a fit
        that ends there is tried again from no effect."""
        warm = None if near is None else self.maximise(nodes, near, tolerance)
        if warm and warm.converged and np.abs(warm.beta).max() < _FAR_OUT:
            return warm
        cold = self.maximise(nodes, self.no_effect(), tolerance)
        return warm if warm and warm.loglik > cold.loglik else cold

    def steadied(self, nodes: Nodes, state: State) -> State:
        """The maximum `state`, or a penalised fit if it ran away and the outcome has one."""
        return state

    @abstractmethod
    def no_effect(self) -> State:
        """A state from which to start, in which no term matters."""

    @abstractmethod
    def maximise(self, nodes: Nodes, start: State, tolerance: float) -> State:
        """The fit that is reached from `start`."""

    @abstractmethod
    def row_logliks(self, nodes: Nodes, state: State) -> Floats:
        """(rows,): each patient's part of the log-likelihood."""

    @abstractmethod
    def derivatives(self, nodes: Nodes, state: State) -> tuple[Floats, Floats]:
        """The coefficients' information (size, size), and each row's efficient score (size, rows)."""

    @abstractmethod
    def with_expected_risk(self, sample: Sample, nodes: Nodes) -> Periods:
        """The rows for a score test whose null is the model in `nodes`.

        Their last covariate is the risk that this model expects given the reading.
        """


def line_nodes(marker: TrueMarker) -> Nodes:
    """Each patient's distribution of the true marker, in the readings' SDs: the basis of a straight line."""
    return Nodes((marker.cells - marker.reading.mean()) / marker.reading.std(), marker.weights)

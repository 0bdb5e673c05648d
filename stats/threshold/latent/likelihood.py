"""The survival likelihood of a threshold model with the true marker unobserved, maximised by EM at one
cutpoint."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats, kernel, spread
from cutlens.stats.engine import kernels
from cutlens.stats.engine.regression import rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.shapes.base import Nodes
from cutlens.stats.threshold.design import Design
from cutlens.stats.tolerances import EM_DIFFERENCED, EM_ROUGH

_MAX_ROUNDS = 300
_MEMORY = 4
_HIGHEST_LOG = 100.0  # of a hazard or a relative risk


@kernel
def _posterior(
    values: Floats, weights: Floats, event: Floats, base: Floats, slope: Floats, hazard: Floats, out: Floats
) -> None:
    """The E-step. Row i's log hazard is base + slope * value, and node 0 is "on the level side" (value 0).

    Fills `out` with each row's log-likelihood and the posterior means of v, e, v e and v v e, with e =
    exp(r).
    """
    for i in range(len(event)):
        # A cap must bind in every term alike, or running past it would raise the likelihood without limit.
        log_scale = min(base[i], _HIGHEST_LOG)
        scale = math.exp(log_scale)
        top, total, value_sum, risk_sum, first, second = -np.inf, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(values.shape[1]):
            if weights[i, j] < 1e-9:
                continue
            value = values[i, j]
            log_ratio = min(slope[i] * value, _HIGHEST_LOG)
            risk = scale * math.exp(log_ratio) if value else scale
            log_chance = event[i] * log_ratio - hazard[i] * risk
            # Sums are kept relative to the first node, and rescaled only if a later one dwarfs it.
            if log_chance > top + 50:
                shrink, top = math.exp(top - log_chance), log_chance
                total, value_sum, risk_sum = total * shrink, value_sum * shrink, risk_sum * shrink
                first, second = first * shrink, second * shrink
            chance = weights[i, j] * math.exp(log_chance - top)
            total += chance
            value_sum += chance * value
            risk_sum += chance * risk
            first += chance * risk * value
            second += chance * risk * value * value
        out[0, i] = top + math.log(total) + event[i] * log_scale
        out[1, i], out[2, i] = value_sum / total, risk_sum / total
        out[3, i], out[4, i] = first / total, second / total


@dataclass(frozen=True)
class State:
    """A fit at one cutpoint: standardised coefficients and the log of each event's baseline hazard."""

    beta: Floats
    log_hazard: Floats
    loglik: float = math.nan
    converged: bool = False


class LatentLikelihood:
    """The likelihood of a Cox threshold model, with the true marker integrated out.

    With Efron's ties, tied patients share their hazard as in his approximation, so that the ordinary partial
    likelihood is the limit as the error vanishes.
    """

    def __init__(self, design: Design, without_interaction: bool = False) -> None:
        sample = design.sample
        self.shape, self.outcome, self.modifiers = design.model.shape, sample.outcome, design.modifiers[0]
        if without_interaction:
            self.modifiers = np.delete(self.modifiers, 1, axis=0)
        self.fixed, back = rescale(self.outcome, design.fixed)
        self.unit = self.shape.scale(sample.marker)
        scale = spread(self.modifiers)
        self.modifiers = self.modifiers / scale[:, None]
        self.scale = np.concatenate(
            [np.diag(back), 1 / (scale * self.unit)]
        )  # takes coefficients to own units

    def nodes(self, marker: TrueMarker, cut: float) -> Nodes:
        """Each patient's distribution of the shape's scaled basis at `cut`."""
        checkpoint()
        return self.shape.nodes(marker, cut, self.unit)

    @staticmethod
    def line_nodes(marker: TrueMarker) -> Nodes:
        """Each patient's distribution of the true marker, in the readings' SDs: for a straight line."""
        return Nodes((marker.cells - marker.reading.mean()) / marker.reading.std(), marker.weights)

    def start(self, beta: Floats, nodes: Nodes) -> State:
        """A state from which to start EM: `beta`, with Breslow's hazard at each patient's expected value."""
        columns = np.vstack([self.fixed, self.modifiers * np.sum(nodes.values * nodes.weights, axis=1)])
        risks = np.exp(np.clip(beta @ columns, -_HIGHEST_LOG, _HIGHEST_LOG))
        return State(beta, -np.log(kernels.risk_sums(self.outcome.layout, risks[None])[0]))

    def _given(self, nodes: Nodes, beta: Floats, event: Floats, hazard: Floats) -> Floats:
        split, out = len(self.fixed), np.empty((5, len(nodes.values)))
        base, slope = beta[:split] @ self.fixed, beta[split:] @ self.modifiers
        _posterior(nodes.values, nodes.weights, event, base, slope, hazard, out)
        return out

    def _expect(self, nodes: Nodes, beta: Floats, log_hazard: Floats) -> Floats:
        hazard = kernels.exposure(self.outcome.layout, np.exp(np.minimum(log_hazard, _HIGHEST_LOG))[None])[0]
        return self._given(nodes, beta, self.outcome.event, hazard)

    def survivors_risk(self, nodes: Nodes, state: State, hazard: Floats) -> Floats:
        """Each row's expected relative risk, had the patient outlived this much cumulative baseline
        hazard."""
        return self._given(nodes, state.beta, np.zeros(len(hazard)), hazard)[2]

    def row_logliks(self, nodes: Nodes, state: State) -> Floats:
        """(rows,): each patient's part of the log-likelihood."""
        logliks = self._expect(nodes, state.beta, state.log_hazard)[0]
        logliks[self.outcome.layout.event_rows] += state.log_hazard + 1
        return logliks

    def _round(
        self, nodes: Nodes, beta: Floats, log_hazard: Floats, free: bool
    ) -> tuple[float, Floats, Floats]:
        """One EM round: the log-likelihood where it began, the new coefficients and hazard, and the score."""
        logliks, value, risk, first, second = self._expect(nodes, beta, log_hazard)
        fixed, modifiers, split = self.fixed, self.modifiers, len(self.fixed)
        weighted = np.vstack([fixed * risk, modifiers * first, risk])
        sums = np.maximum(
            kernels.risk_sums(self.outcome.layout, weighted), [[-np.inf]] * len(beta) + [[1e-200]]
        )
        means, hazard = sums[:-1] / sums[-1], 1 / sums[-1]
        event = self.outcome.event
        score = np.concatenate([fixed @ event, modifiers @ (value * event)]) - means.sum(axis=1)
        step = np.zeros(len(beta))
        if free:
            cumulative = kernels.exposure(self.outcome.layout, hazard[None])[0]
            information = np.empty((len(beta),) * 2)
            information[:, :split] = (
                weighted[:-1] * cumulative
            ) @ fixed.T  # the solver reads the lower triangle
            information[:split, split:] = 0.0
            information[split:, split:] = (modifiers * (second * cumulative)) @ modifiers.T
            kernels.solve(information - means @ means.T, score, 1e-10 * len(event), step)
            step /= max(1.0, np.abs(step).max())
        loglik = float(logliks.sum() + log_hazard.sum() + len(log_hazard))
        return loglik, np.concatenate([beta + step, np.log(hazard) - step @ means]), score

    def maximise(self, nodes: Nodes, start: State, tolerance: float, free: bool = True) -> State:
        """Maximise by EM with Anderson's acceleration. Unless `free`, only the baseline hazard is fitted."""
        size = len(start.beta)
        # Weighting the hazards down keeps their sheer number from drowning out the coefficients.
        weight = np.concatenate(
            [np.ones(size), np.full(len(start.log_hazard), len(start.log_hazard) ** -0.5)]
        )
        point = np.concatenate([start.beta, start.log_hazard])
        images: list[Floats] = []
        moves: list[Floats] = []
        best, best_point, best_image, retreat = -math.inf, point, point, 1.0
        for _ in range(_MAX_ROUNDS):
            checkpoint()
            point[size:] = np.minimum(point[size:], _HIGHEST_LOG)
            loglik, image, _ = self._round(nodes, point[:size], point[size:], free)
            if not loglik >= best - 1e-9 * abs(best):
                # Fall back on the plain EM step from the best point, shortened if that failed too.
                point = best_point + retreat * (best_image - best_point)
                retreat, images, moves = retreat / 2, [], []
                if retreat < 1e-3:
                    break
                continue
            move = (image - point) * weight
            if move @ move * len(start.log_hazard) < tolerance:
                return State(image[:size], image[size:], loglik, True)
            best, best_point, best_image, retreat = loglik, point, image, 1.0
            images, moves = [*images[1 - _MEMORY :], image], [*moves[1 - _MEMORY :], move]
            point = image
            if len(moves) > 1:
                changes = np.diff(moves, axis=0)
                mix = np.empty(len(changes))
                kernels.solve(changes @ changes.T, changes @ move, 1e-10 * (move @ move), mix)
                point = image - mix @ np.diff(images, axis=0)
        return State(best_point[:size], best_point[size:], best, False)

    def from_scratch(self, nodes: Nodes) -> State:
        """A rough fit, started from no effect."""
        return self.maximise(nodes, self.start(np.zeros(len(self.scale)), nodes), EM_ROUGH)

    def derivatives(self, nodes: Nodes, state: State) -> tuple[Floats, Floats]:
        """The information, and each row's efficient score, by differences with the baseline hazard
        refitted."""
        step, information, scores = 0.01, [], []
        for move in np.eye(len(state.beta)) * step:
            checkpoint()
            starts = [State(state.beta + sign * move, state.log_hazard) for sign in (1, -1)]
            ends = [self.maximise(nodes, start, EM_DIFFERENCED, free=False) for start in starts]
            up, down = (self._round(nodes, end.beta, end.log_hazard, False)[2] for end in ends)
            information.append((down - up) / (2 * step))
            scores.append((self.row_logliks(nodes, ends[0]) - self.row_logliks(nodes, ends[1])) / (2 * step))
        return (np.array(information) + np.array(information).T) / 2, np.array(scores)

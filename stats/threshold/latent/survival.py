"""The latent likelihood of a time to an event, maximised by EM over the coefficients and the hazard."""

import math
from dataclasses import replace

import numpy as np

from cutlens.stats.arrays import Floats, kernel
from cutlens.stats.calibration import FRAILTY_PERIOD_POWER, FRAILTY_PERIODS
from cutlens.stats.engine import kernels
from cutlens.stats.engine.periods import Periods, split_follow_up
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Nodes
from cutlens.stats.threshold.latent.likelihood import LatentLikelihood, State
from cutlens.stats.tolerances import EM_DIFFERENCED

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


class LatentCox(LatentLikelihood):
    """Cox's model with the true marker integrated out. A state's `baseline` is each event's log hazard.

    With Efron's ties, tied patients share their hazard as in his approximation, so that the ordinary partial
    likelihood is the limit as the error vanishes.
    """

    def no_effect(self) -> State:
        """Coefficients of zero, with Nelson & Aalen's hazard."""
        at_risk = kernels.risk_sums(self.outcome.layout, np.ones((1, len(self.outcome.event))))[0]
        return State(np.zeros(len(self.back)), -np.log(at_risk))

    def _given(self, nodes: Nodes, beta: Floats, event: Floats, hazard: Floats) -> Floats:
        split, out = len(self.fixed), np.empty((5, len(nodes.values)))
        base, slope = beta[:split] @ self.fixed, beta[split:] @ self.modifiers
        _posterior(nodes.values, nodes.weights, event, base, slope, hazard, out)
        return out

    def _expect(self, nodes: Nodes, beta: Floats, log_hazard: Floats) -> Floats:
        hazard = kernels.exposure(self.outcome.layout, np.exp(np.minimum(log_hazard, _HIGHEST_LOG))[None])[0]
        return self._given(nodes, beta, self.outcome.event, hazard)

    def _survivors_risk(self, nodes: Nodes, state: State, hazard: Floats) -> Floats:
        """Each row's expected relative risk, had the patient outlived this much cumulative baseline
        hazard."""
        return self._given(nodes, state.beta, np.zeros(len(hazard)), hazard)[2]

    def row_logliks(self, nodes: Nodes, state: State) -> Floats:
        """(rows,): each patient's part of the log-likelihood."""
        logliks = self._expect(nodes, state.beta, state.baseline)[0]
        logliks[self.outcome.layout.event_rows] += state.baseline + 1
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
        weight = np.concatenate([np.ones(size), np.full(len(start.baseline), len(start.baseline) ** -0.5)])
        point = np.concatenate([start.beta, start.baseline])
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
            if move @ move * len(start.baseline) < tolerance:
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

    def derivatives(self, nodes: Nodes, state: State) -> tuple[Floats, Floats]:
        """The information, and each row's efficient score, by differences with the baseline hazard
        refitted."""
        step, information, scores = 0.01, [], []
        for move in np.eye(len(state.beta)) * step:
            checkpoint()
            starts = [State(state.beta + sign * move, state.baseline) for sign in (1, -1)]
            ends = [self.maximise(nodes, start, EM_DIFFERENCED, free=False) for start in starts]
            up, down = (self._round(nodes, end.beta, end.baseline, False)[2] for end in ends)
            information.append((down - up) / (2 * step))
            scores.append((self.row_logliks(nodes, ends[0]) - self.row_logliks(nodes, ends[1])) / (2 * step))
        return (np.array(information) + np.array(information).T) / 2, np.array(scores)

    def with_expected_risk(self, sample: Sample, nodes: Nodes) -> Periods:
        """Periods of follow-up whose last covariate is each survivor's log expected risk.

        The frail fail first, so hazard ratios given the reading drift with time.
        """
        state = self.from_scratch(nodes)
        failed = sample.event > 0
        strata = np.zeros(sample.rows, dtype=int) if sample.outcome.strata is None else sample.outcome.strata
        shares = np.linspace(0, 1, 2 * FRAILTY_PERIODS + 1) ** FRAILTY_PERIOD_POWER
        marks = np.quantile(sample.outcome.event_times, shares, method="inverted_cdf")
        periods = split_follow_up(sample, marks[2:-1:2])
        risks = []
        for middle in marks[1::2]:
            checkpoint()
            jumps = np.exp(state.baseline) * (sample.outcome.event_times <= middle)
            hazard = np.bincount(strata[failed], jumps, strata.max() + 1).astype(float)
            risks.append(self._survivors_risk(nodes, state, hazard[strata]))
        risk = np.array(risks)[periods.period, periods.origin]
        log_risk = np.log(np.fmin(np.fmax(risk, 1e-100), 1e100))
        covariates = np.vstack([periods.sample.covariates, log_risk])
        return replace(periods, sample=replace(periods.sample, covariates=covariates))

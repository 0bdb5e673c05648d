"""The latent likelihood of a yes/no outcome, logit or probit, maximised by damped Fisher scoring."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cutlens.stats.arrays import Floats, kernel
from cutlens.stats.calibration import LATENT_LOOSEST_STEP, LATENT_STEEPEST_RISE
from cutlens.stats.engine import kernels
from cutlens.stats.engine.firth import maximise_penalised
from cutlens.stats.engine.periods import Periods, even_periods
from cutlens.stats.engine.regression import invert
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Nodes
from cutlens.stats.threshold.fitted import LatentPenalty
from cutlens.stats.threshold.latent.likelihood import LatentLikelihood, LatentTerms, State
from cutlens.stats.tolerances import RIDGE

_MAX_STEPS = 200
_MAX_HALVINGS = 20
_LONGEST_STEP = 2.0  # in any standardised coefficient
_LEAST_CHANCE = 1e-200
_NO_BASELINE = np.empty(0)
_NO_LINE = np.empty((0, 0))


@kernel
def _link(predictor: float, is_probit: bool) -> tuple[float, float, float]:
    """The chances of yes and of no, and the slope of the first. Neither is got by subtracting a near 1."""
    if is_probit:
        rarer = math.erfc(abs(predictor) / math.sqrt(2)) / 2
        slope = math.exp(-predictor * predictor / 2) / math.sqrt(2 * math.pi)
    else:
        odds = math.exp(-abs(predictor))
        rarer = odds / (1 + odds)
        slope = rarer * (1 - rarer)
    return (1 - rarer, rarer, slope) if predictor > 0 else (rarer, 1 - rarer, slope)


@kernel
def _averaged(
    values: Floats, line: Floats, weights: Floats, base: Floats, slope: Floats, tilt: float, is_probit: bool
) -> Floats:
    """(5, rows): the chances of yes and no, and the first's derivatives in `base`, `slope` and `tilt`.

    Row i's predictor at node j is base[i] + slope[i] * values[i, j] + tilt * line[i, j], if there is a line.
    """
    out = np.empty((5, len(base)))
    for i in range(len(base)):
        yes_sum, no_sum, by_base, by_slope, by_tilt = _LEAST_CHANCE, _LEAST_CHANCE, 0.0, 0.0, 0.0
        for j in range(values.shape[1]):
            weight = weights[i, j]
            if weight < 1e-9:
                continue
            along = line[i, j] if len(line) else 0.0
            yes, no, steepness = _link(base[i] + slope[i] * values[i, j] + tilt * along, is_probit)
            yes_sum += weight * yes
            no_sum += weight * no
            by_base += weight * steepness
            by_slope += weight * steepness * values[i, j]
            by_tilt += weight * steepness * along
        out[0, i], out[1, i], out[2, i], out[3, i], out[4, i] = yes_sum, no_sum, by_base, by_slope, by_tilt
    return out


class LatentYesNo(LatentLikelihood):
    """A binary regression with the true marker integrated out.

    If it `has_line`, its nodes carry the true marker too, whose slope is the last coefficient.
    """

    def __init__(
        self, outcome: Outcome, terms: LatentTerms, is_probit: bool = False, has_line: bool = False
    ) -> None:
        super().__init__(outcome, terms)
        self._is_probit, self._has_line = is_probit, has_line
        self._is_yes = outcome.event > 0
        self._of_basis = slice(len(self.fixed), len(self.back))
        # Between two copies of the coefficients, this gives the patients' mean squared slope.
        self._mean_square = np.zeros((len(self.back) + has_line,) * 2)
        products = self.modifiers @ self.modifiers.T
        self._mean_square[self._of_basis, self._of_basis] = products / len(outcome.event)

    def no_effect(self) -> State:
        """Coefficients of zero: an even chance for everyone."""
        return State(np.zeros(len(self.back) + self._has_line), _NO_BASELINE)

    def _chances(self, nodes: Nodes, beta: Floats) -> Floats:
        base = beta[: len(self.fixed)] @ self.fixed
        slope = beta[self._of_basis] @ self.modifiers
        line, tilt = (_NO_LINE, 0.0) if nodes.line is None else (nodes.line, beta[-1])
        return _averaged(nodes.values, line, nodes.weights, base, slope, tilt, self._is_probit)

    def _parts(self, nodes: Nodes, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """By row: the log-likelihood, Pearson's residual, and the chance's gradient in the same units."""
        yes, no, by_base, by_slope, by_tilt = self._chances(nodes, beta)
        spread = np.sqrt(yes * no)
        gradient = [self.fixed * (by_base / spread), self.modifiers * (by_slope / spread)]
        if self._has_line:
            gradient.append(by_tilt / spread)
        residuals = np.where(self._is_yes, no, -yes) / spread
        return np.log(np.where(self._is_yes, yes, no)), residuals, np.vstack(gradient)

    def _ridge(self, nodes: Nodes) -> Floats:
        """The curvature of the penalty on a slope, which vanishes with the error.

        Noise makes a steep hinge look like a steeper one further on, and the likelihood stays level as the
        slope grows without limit.
        """
        return self._mean_square * (nodes.blur / LATENT_STEEPEST_RISE) ** 2

    def _evaluate(self, nodes: Nodes, beta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, the score and the expected information, with the penalty on a slope."""
        checkpoint()
        logliks, residuals, gradient = self._parts(nodes, beta)
        ridge = self._ridge(nodes)
        loglik = float(logliks.sum() - beta @ ridge @ beta / 2)
        return loglik, gradient @ residuals - ridge @ beta, gradient @ gradient.T + ridge

    def row_logliks(self, nodes: Nodes, state: State) -> Floats:
        """(rows,): the log of the chance of each patient's own outcome, given the reading."""
        yes, no = self._chances(nodes, state.beta)[:2]
        return np.log(np.where(self._is_yes, yes, no))

    def derivatives(self, nodes: Nodes, state: State) -> tuple[Floats, Floats]:
        """The expected information, and each row's score."""
        _, residuals, gradient = self._parts(nodes, state.beta)
        return gradient @ gradient.T + self._ridge(nodes), gradient * residuals

    def maximise(self, nodes: Nodes, start: State, tolerance: float) -> State:
        """Climb until the gain foreseen is under half the `tolerance`.

        The likelihood is not concave, and full steps can diverge: so each is capped, and halved if it loses.
        """
        beta, step = start.beta, np.empty(len(start.beta))
        penalty: LatentPenalty | None = "ridge" if nodes.blur else None
        loglik, score, information = self._evaluate(nodes, beta)
        for _ in range(_MAX_STEPS):
            kernels.solve(information, score, RIDGE * len(self._is_yes), step)
            if score @ step < tolerance:
                return State(beta, _NO_BASELINE, loglik, True, penalty)
            step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
            for _ in range(_MAX_HALVINGS):
                reached = self._evaluate(nodes, beta + step)
                if reached[0] > loglik:
                    break
                step /= 2
            else:
                break
            beta = beta + step
            loglik, score, information = reached
        return State(beta, _NO_BASELINE, loglik, False, penalty)

    def steadied(self, nodes: Nodes, state: State) -> State:
        """Firth's fit of a step that runs away. As the error vanishes, it is that of a perfect split.

        A slope has its penalty already, and is only marked if it is steeper than that penalty's SD.
        """
        if nodes.blur:
            return replace(state, is_unbounded=bool(state.beta @ self._ridge(nodes) @ state.beta > 1))
        variances = np.diag(invert(self._evaluate(nodes, state.beta)[2]))[self._of_basis]
        if (variances < LATENT_LOOSEST_STEP**2).all():
            return state
        beta = maximise_penalised(partial(self._evaluate, nodes), len(state.beta))
        if beta is None:
            return state
        return replace(state, beta=beta, converged=True, penalty="firth", is_unbounded=True)

    def with_expected_risk(self, sample: Sample, nodes: Nodes) -> Periods:
        """The rows, with the log odds expected given the reading as their last covariate.

        Odds ratios shrink when patients of unlike risk are pooled, as noise pools them near a cutpoint.
        """
        yes, no = self._chances(nodes, self.from_scratch(nodes).beta)[:2]
        log_odds = np.clip(np.log(yes / no), -30, 30)
        return even_periods(replace(sample, covariates=np.vstack([sample.covariates, log_odds]), error=None))

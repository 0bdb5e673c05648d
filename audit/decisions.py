"""Decision cutoffs on simulated cohorts whose true risk curve is known."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from cutlens.api.analysis import make_analysis, run
from cutlens.stats.arrays import Floats
from cutlens.stats.simulation.outcomes import draw_event_times, draw_yes_no_by_uniform, follow_until
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

HORIZON = 5.0
_SHARES = (np.arange(2000) + 0.5) / 2000  # evenly spaced quantiles, for sums over the true distribution
_EVENT_HAZARD, _COMPETING_HAZARD, _LONGEST = 0.09, 0.08, 12.0
_BASELINE_LOG_ODDS = -0.5


@dataclass(frozen=True)
class DecisionDesign:
    """A simulated cohort whose true curve of risk or benefit is known.

    The log ratio is 0.6 per SD of the `truth`'s shape. Treatment lowers it by 0.4, and by 0.5 more per SD.
    The level is the true curve's height at the marker's quantile `crossed_at`.
    """

    truth: Literal["linear", "logarithmic", "hinged", "useless"] = "linear"
    marker: Literal["even", "skewed"] = "even"
    target: Literal["risk", "benefit"] = "risk"
    outcome: Literal["survival", "competing risks", "yes/no"] = "survival"
    covariate: bool = False
    correlation: float = 0.5  # between the covariate and the marker's normal score
    n: int = 600
    crossed_at: float = 0.7

    def quantile(self, shares: Floats | float) -> Floats:
        """The marker's quantiles. It is uniform from 1 to 10, or log-normal with a skewness of 3.7."""
        shares = np.asarray(shares)
        return 1 + 9 * shares if self.marker == "even" else np.exp(0.8 * special.ndtri(shares))

    def _shape(self, marker: Floats) -> Floats:
        if self.truth == "hinged":
            return np.maximum(marker - self.quantile(0.5), 0)
        return np.log(marker) if self.truth == "logarithmic" else marker

    def _log_ratios(self, marker: Floats, arm: Floats | float, covariate: Floats) -> tuple[Floats, Floats]:
        """Each patient's log ratio for the event, and for the competing event."""
        everyone = self._shape(self.quantile(_SHARES))
        score = (self._shape(marker) - everyone.mean()) / everyone.std() * (self.truth != "useless")
        adjustment = 0.5 * covariate * self.covariate
        return 0.6 * score - arm * (0.4 + 0.5 * score) + adjustment, 0.2 * score + adjustment

    def _risk(self, marker: Floats, arm: Floats | float, covariate: Floats) -> Floats:
        event, competing = self._log_ratios(marker, arm, covariate)
        if self.outcome == "yes/no":
            return special.expit(_BASELINE_LOG_ODDS + event)
        hazard = _EVENT_HAZARD * np.exp(event)
        total = hazard + _COMPETING_HAZARD * np.exp(competing) * (self.outcome == "competing risks")
        return hazard / total * -np.expm1(-HORIZON * total)

    def curve(self, shares: Floats) -> Floats:
        """The true risk or benefit of the patients at these quantiles of the marker."""
        nodes, weights = special.roots_hermitenorm(24)
        marker, spread = self.quantile(shares), np.sqrt(1 - self.correlation**2)
        covariate = self.correlation * special.ndtri(shares) + spread * nodes[:, None]
        heights = self._risk(marker, 0, covariate)
        if self.target == "benefit":
            heights = heights - self._risk(marker, 1, covariate)
        return weights @ heights / weights.sum()

    @cached_property
    def level(self) -> float:
        """Where the true curve stands at the true cutoff."""
        return float(self.curve(np.array([self.crossed_at]))[0])

    def net_benefit(self, cuts: tuple[float, ...], beyond: tuple[bool, ...]) -> float:
        """The true net benefit, in new patients, of acting on the stretches that `beyond` marks."""
        marker, excess = self.quantile(_SHARES), self.curve(_SHARES) - self.level
        acted_on = np.array(beyond)[np.searchsorted(cuts, marker)]
        return float(np.mean(excess * acted_on)) / (1 - self.level if self.target == "risk" else 1)

    def draw(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Draw a table, and give the settings that ask for its cutoff."""
        shares, arm = rng.random(self.n), rng.integers(0, 2, self.n) * float(self.target == "benefit")
        covariate = self.correlation * special.ndtri(shares)
        covariate += np.sqrt(1 - self.correlation**2) * rng.standard_normal(self.n)
        marker = self.quantile(shares)
        frame = pd.DataFrame({"marker": marker, "arm": arm, "covariate": covariate})
        settings: dict[str, Any] = {"marker": "marker", self.target: self.level}
        settings |= {"covariates": ["covariate"] * self.covariate}
        if self.target == "benefit":
            settings["treatment"] = "arm"

        event, competing = self._log_ratios(marker, arm, covariate)
        if self.outcome == "yes/no":
            frame["status"] = draw_yes_no_by_uniform(rng, _BASELINE_LOG_ODDS + event)
            return frame, settings | {"outcome": "status", "outcome_is": "bad"}

        censoring = rng.uniform(0, _LONGEST, self.n)
        event_times = [draw_event_times(rng, event, _EVENT_HAZARD)]
        if self.outcome == "competing risks":
            event_times.append(draw_event_times(rng, competing, _COMPETING_HAZARD))
            settings["competing_value"] = 2
        frame["time"], frame["status"] = follow_until(censoring, *event_times)
        return frame, settings | {"time": "time", "event": "status", "event_value": 1, "horizon": HORIZON}


def _observe(design: DecisionDesign, rng: np.random.Generator) -> Observations:
    frame, settings = design.draw(rng)
    result = run(make_analysis(method="decision", seed=int(rng.integers(2**32)), **settings), frame)
    fit, answer = result.fit, result.presenter.answer()
    true_worth = design.net_benefit(fit.rule.cuts, fit.crossings.beyond)
    observed: Observations = {
        "apparent net benefit": Estimated(true_worth, fit.worth.apparent),
        "corrected net benefit": Estimated(true_worth, fit.worth.corrected),
        "headline names a cutoff": " when " in answer.headline,
        "rule called better": "The rule does better" in answer.detail,
    }
    if design.truth == "useless":
        return observed
    truth = float(design.quantile(design.crossed_at))
    # An answer without a cutoff still says where the band allows one.
    stated = [(fit.cutpoint.lower, fit.cutpoint.upper)] if fit.cutpoint else fit.crossings.pieces
    observed["covered"] = any(lower <= truth <= upper for lower, upper in stated)
    return observed | {"cutoff": fit.cutpoint and Estimated.of(fit.cutpoint, truth)}


def _cases() -> dict[str, Run]:
    designs = {}
    for target in ("risk", "benefit"):
        plain = DecisionDesign(target=target)
        varied: Any = itertools.product(
            ("survival", "competing risks"), ("even", "skewed"), ("linear", "logarithmic", "hinged")
        )
        for outcome, marker, truth in varied:
            design = replace(plain, outcome=outcome, marker=marker, truth=truth)
            designs[f"{target}; {outcome}; {marker} marker; {truth}"] = design
        skewed = replace(plain, marker="skewed", truth="logarithmic")
        further = {
            "yes/no; skewed marker; logarithmic": replace(skewed, outcome="yes/no"),
            "competing risks and a covariate": replace(skewed, outcome="competing risks", covariate=True),
            "a covariate that runs against the marker": replace(plain, covariate=True, correlation=-0.6),
            "a covariate that follows the marker closely": replace(skewed, covariate=True, correlation=0.8),
            "hinged, crossed just past the bend": replace(plain, truth="hinged", crossed_at=0.55),
            "150 patients": replace(skewed, n=150),
            "5,000 patients; hinged": replace(plain, truth="hinged", n=5000),
            "useless marker": replace(plain, truth="useless"),
        }
        designs |= {f"{target}; {name}": design for name, design in further.items()}
    return {name: partial(_observe, design) for name, design in designs.items()}


SCENARIOS = [
    Scenario("decision", "Where risk or benefit reaches a level, and the rule's net benefit", _cases())
]

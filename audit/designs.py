"""Tables with a known truth that are as awkward as real ones: skewed, tied, mistyped, rare or lopsided."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from cutlens.demo_data import DEMOS
from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.simulation.outcomes import draw_event_times, draw_yes_no, follow_until

Marker = Callable[[np.random.Generator, int], Floats]
TrueEffect = Callable[[Floats], Floats]  # true marker -> log ratio


@dataclass(frozen=True)
class DrawnTable:
    """One table, with the settings that name its columns and state its error."""

    frame: pd.DataFrame
    settings: dict[str, Any]


@cache
def demo_table(name: str) -> pd.DataFrame:
    """A shipped cohort, read once in each process."""
    return DEMOS[name].load()


def normal(rng: np.random.Generator, n: int) -> Floats:
    """A normal marker with mean 0 and SD 1."""
    return rng.standard_normal(n)


def around_ten(rng: np.random.Generator, n: int) -> Floats:
    """A normal marker with mean 10 and SD 2, so that a slipped decimal point lands far outside."""
    return rng.normal(10, 2, n)


def lognormal(rng: np.random.Generator, n: int) -> Floats:
    """A marker whose logarithm is normal with mean 0 and SD 1."""
    return np.exp(rng.standard_normal(n))


def mostly_zero(rng: np.random.Generator, n: int) -> Floats:
    """A marker that is zero in six patients of ten, and lognormal in the rest."""
    return lognormal(rng, n) * (rng.random(n) > 0.6)


def graded(rng: np.random.Generator, n: int) -> Floats:
    """A score from 0 to 4, most often 0 or 1."""
    return rng.choice(5, n, p=[0.35, 0.3, 0.2, 0.1, 0.05]).astype(float)


def real_column(demo: str, column: str) -> Marker:
    """Values drawn with replacement from a column of a shipped cohort."""
    return lambda rng, n: rng.choice(demo_table(demo)[column].dropna().to_numpy(float), n)


def no_effect(marker: Floats) -> Floats:
    """A log ratio of 0 at every value."""
    return np.zeros(len(marker))


@dataclass(frozen=True)
class HardTrial:
    """A simulated study. Effects are log hazard ratios, or log odds ratios for a yes/no outcome."""

    n: int = 400
    marker: Marker = normal
    effect: TrueEffect = no_effect  # centred on its mean over the patients
    treated: float | None = 0.5  # the share treated; None for a single arm
    benefit: float = 0.0  # the treatment's effect, the same for everyone
    further_benefit: TrueEffect = no_effect
    preference: float = 0.0  # log odds of being treated, per SD of the marker's rank
    log_odds: float | None = None  # the log odds of yes at the mean effect; None for a survival outcome
    hazard: float = 1.0  # the event rate at the mean effect
    follow_up: float = 2.0  # censoring is uniform up to this time
    fading: Literal["marker", "treatment"] | None = None  # this effect stops at the median survival
    covariate: bool = False  # lognormal, with a log ratio of 0.5 per unit of its logarithm
    reliability: float = 1.0
    typo: bool = False  # one reading is multiplied by ten

    def _arm(self, rng: np.random.Generator, true: Floats) -> Floats:
        if self.treated is None:
            return np.zeros(self.n)
        rank = standardise(pd.Series(true).rank().to_numpy())
        log_odds = special.logit(self.treated) + self.preference * rank
        return draw_yes_no(rng, log_odds).astype(float)

    def _survival(self, rng: np.random.Generator, early: Floats, late: Floats) -> dict[str, Floats]:
        change = math.log(2) / self.hazard
        failure = draw_event_times(rng, early, self.hazard)
        afterwards = change + draw_event_times(rng, late, self.hazard)
        failure = np.where(failure < change, failure, afterwards)
        censoring = rng.uniform(0, self.follow_up, self.n)
        time, status = follow_until(censoring, failure)
        return {"time": time, "event": status.astype(float)}

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One table from this design."""
        true = self.marker(rng, self.n)
        arm = self._arm(rng, true)
        log_covariate = rng.standard_normal(self.n)
        parts = {
            "marker": self.effect(true) - self.effect(true).mean(),
            "treatment": arm * (self.benefit + self.further_benefit(true)),
            "covariate": 0.5 * log_covariate * self.covariate,
        }
        early = np.sum(list(parts.values()), axis=0)
        late = early if self.fading is None else early - parts[self.fading]
        if self.log_odds is None:
            columns = self._survival(rng, early, late)
        else:
            columns = {"outcome": draw_yes_no(rng, self.log_odds + early).astype(float)}

        error_sd = float(true.std()) * math.sqrt(1 / self.reliability - 1)
        columns["marker"] = true + error_sd * rng.standard_normal(self.n)
        if self.typo:
            columns["marker"][0] *= 10
        if self.treated is not None:
            columns["treatment"] = arm
        settings: dict[str, Any] = {name: name for name in columns}
        settings["error_sd"] = error_sd or None
        if self.covariate:
            columns["covariate"] = np.exp(log_covariate)
            settings["covariates"] = ["covariate"]
        return DrawnTable(pd.DataFrame(columns), settings)


@dataclass(frozen=True)
class CoinFlip:
    """A real cohort with an arm assigned at random, which can neither work nor interact."""

    load: Callable[[], pd.DataFrame]
    roles: dict[str, Any]
    treated: float = 0.5
    reliability: float = 1.0  # as stated to the analysis; no noise is added

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """The real cohort, with each patient's arm drawn afresh."""
        frame = self.load()
        arm = rng.binomial(1, self.treated, len(frame))
        error_sd = float(frame[self.roles["marker"]].std()) * math.sqrt(1 - self.reliability)
        return DrawnTable(
            frame.assign(coin=arm), self.roles | {"treatment": "coin", "error_sd": error_sd or None}
        )

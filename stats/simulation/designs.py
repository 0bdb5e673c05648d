"""Simulated trials with a known truth: the designs of the three papers, and our own."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np
from scipy import optimize, special

from cutlens.stats.arrays import Floats
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.sample import Sample
from cutlens.stats.simulation.outcomes import draw_survival, draw_yes_no

MarkerShape = Literal["normal", "skewed", "two-humped", "chi-square", "uniform"]
EffectShape = Literal["hinge", "step", "softplus", "line", "hinge below", "U"]
BASELINE_HAZARD = 0.5  # a ThresholdTrial's event rate at a log ratio of 0
_CHI_SQUARE_TOP = 5.0


@dataclass(frozen=True)
class Simulated:
    """One simulated trial, with the true marker beside its readings."""

    true_marker: Floats
    readings: Floats  # (replicates, patients)
    error_sd: float  # the SD of one reading's error
    event: Floats
    time: Floats | None = None
    treatment: Floats | None = None
    covariate: Floats | None = None
    further: dict[str, Floats] = field(default_factory=dict)  # any other columns of its table
    is_measured_later: bool = False
    is_diagnosis: bool = False  # whether a yes/no outcome is a disease, and not a response

    def sample(self, error_sd: float | None = None, ideal: bool = False) -> Sample:
        """The trial as a Sample, with `error_sd` as its stated error. `ideal` uses the true marker."""
        marker = self.true_marker if ideal else self.readings.mean(axis=0)
        error = None if error_sd is None else MeasurementError.known(error_sd, len(marker))
        outcome = YesNo(self.event) if self.time is None else Survival(self.event, self.time)
        return Sample.sorted(outcome, marker, self.covariate, treatment=self.treatment, error=error)

    @property
    def outcome_settings(self) -> dict[str, str]:
        """How an analysis is to read the outcome in `columns`."""
        if self.is_diagnosis:
            return {"outcome": "disease", "outcome_is": "bad"}
        if self.time is None:
            return {"outcome": "response", "outcome_is": "good"}
        return {"time": "time", "event": "status", "time_unit": "years"}

    def columns(self) -> dict[str, Floats]:
        """The trial as a table, by column name."""
        roles = self.outcome_settings
        outcome = {"time": self.time, roles.get("event") or roles["outcome"]: self.event}
        readings = {
            "marker" if k == 0 else f"marker_{k + 1}": reading for k, reading in enumerate(self.readings)
        }
        named = {
            **outcome,
            "treatment": self.treatment,
            **readings,
            "covariate": self.covariate,
            **self.further,
            "true_marker": self.true_marker,
        }
        return {name: values for name, values in named.items() if values is not None}


def _truncated_chi_square(shares: Floats) -> Floats:
    return special.chdtri(1, 1 - shares * special.chdtr(1, _CHI_SQUARE_TOP))


def _marker_quantiles(shape: MarkerShape, shares: Floats) -> Floats:
    if shape == "uniform":
        return (shares - 0.5) * math.sqrt(12)
    if shape == "skewed":
        return (special.gammaincinv(3, shares) - 3) / math.sqrt(3)
    if shape == "chi-square":
        mean, square = (
            k * special.chdtr(df, _CHI_SQUARE_TOP) / special.chdtr(1, _CHI_SQUARE_TOP)
            for k, df in ((1, 3), (3, 5))
        )
        return (_truncated_chi_square(shares) - mean) / math.sqrt(square - mean**2)
    return special.ndtri(shares)


def draw_marker(rng: np.random.Generator, n: int, shape: MarkerShape) -> Floats:
    """Draw a marker with mean 0 and variance 1.

    The skewed one is a gamma of shape 3. The two humps are 2.7 of their own SDs apart.
    """
    if shape == "two-humped":
        return 0.8 * rng.choice([-1.0, 1.0], n) + 0.6 * rng.standard_normal(n)
    return _marker_quantiles(shape, rng.random(n))


def effect_shape(shape: EffectShape, marker: Floats, cut: float) -> Floats:
    if shape == "softplus":
        return np.logaddexp(0, 5 * (marker - cut)) / 5
    if shape == "step":
        return (marker > cut).astype(float)
    if shape == "U":
        return (marker - cut) ** 2 / 4
    if shape == "hinge below":
        return np.maximum(cut - marker, 0)
    return marker - cut if shape == "line" else np.maximum(marker - cut, 0)


def _readings(rng: np.random.Generator, true: Floats, sd: float, replicates: int) -> Floats:
    return true + sd * rng.standard_normal((replicates, len(true)))


@dataclass(frozen=True)
class ThresholdTrial:
    """Liu & Chen's design (marker of mean 0.2 and SD 2, baseline hazard 0.5, censoring uniform to 5),
    with options for other effects, markers and outcomes, and for measurement error."""

    n: int = 1000
    shape: EffectShape = "hinge"
    marker: float = 0.8
    interaction: float = -0.4
    cut: float = 0.5
    treatment: float | None = 0.0  # the treatment's log ratio below the cut; None for a single-arm study
    distribution: MarkerShape = "normal"
    error_sd: float = 0.0
    replicates: int = 1
    covariate: bool = False  # correlated 0.5 with the marker, with a log ratio of 0.5
    rounded: bool = False  # to even whole numbers, which leaves about seven distinct values
    binary: bool = False
    mean: float = 0.2  # the true marker's mean

    def draw(self, rng: np.random.Generator) -> Simulated:
        standard = draw_marker(rng, self.n, self.distribution)
        true = self.mean + 2 * standard
        true = 2 * np.round(true / 2) if self.rounded else true
        arm = rng.integers(0, 2, self.n) * float(self.treatment is not None)
        covariate = 0.5 * standard + math.sqrt(0.75) * rng.standard_normal(self.n)
        predictor = (self.treatment or 0) * arm + (self.marker + self.interaction * arm) * effect_shape(
            self.shape, true, self.cut
        )
        predictor += 0.5 * covariate * self.covariate
        readings = _readings(rng, true, self.error_sd, self.replicates)
        if self.binary:
            time, event = None, draw_yes_no(rng, predictor)
        else:
            time, event = draw_survival(rng, hazard=BASELINE_HAZARD * np.exp(predictor), longest=5)
        treatment = None if self.treatment is None else arm
        recorded = covariate if self.covariate else None
        return Simulated(true, readings, self.error_sd, event.astype(float), time, treatment, recorded)


@cache
def censoring_limit(distribution: MarkerShape, share: float) -> float:
    """The end of the uniform censoring that censors `share` of the patients when the log hazard is -X."""
    hazard = np.exp(-_marker_quantiles(distribution, (np.arange(20_000) + 0.5) / 20_000))
    return float(
        optimize.brentq(lambda end: np.mean(-np.expm1(-hazard * end) / (hazard * end)) - share, 0.01, 1000)
    )


@dataclass(frozen=True)
class NoisyCohort:
    """Zhu & Huang's design: log hazard -X, plus an exact covariate correlated 0.5 with X if
    `two_covariates`."""

    n: int = 400
    distribution: MarkerShape = "normal"
    censoring: float = 0.2
    two_covariates: bool = False
    error_sd: float = 1.0
    replicates: int = 1

    def draw(self, rng: np.random.Generator) -> Simulated:
        true = draw_marker(rng, self.n, self.distribution)
        covariate = 0.5 * true + math.sqrt(0.75) * rng.standard_normal(self.n)
        hazard = np.exp(covariate * self.two_covariates - true)
        # With the covariate the log hazard is still standard normal, so the censoring limit is the same.
        longest = censoring_limit(self.distribution, self.censoring)
        time, event = draw_survival(rng, hazard=hazard, longest=longest)
        readings = _readings(rng, true, self.error_sd, self.replicates)
        recorded = covariate if self.two_covariates else None
        return Simulated(true, readings, self.error_sd, event.astype(float), time, covariate=recorded)


@dataclass(frozen=True)
class ResponseTrial:
    """The predictor is intercept + slope * X + effect * Z * (X > cut), with Z a fair coin.

    The defaults are Ma & Yin's design, in which X is uniform on 0 to 3.
    """

    n: int = 1000
    effect: float = 1.0
    error_sd: float = 0.1732
    distribution: MarkerShape = "uniform"
    replicates: int = 1
    marker_mean: float = 1.5
    marker_sd: float = math.sqrt(0.75)
    intercept: float = -1.5
    slope: float = 1.0
    cut: float = 1.0
    is_probit: bool = False

    def draw(self, rng: np.random.Generator) -> Simulated:
        true = self.marker_mean + self.marker_sd * draw_marker(rng, self.n, self.distribution)
        arm = rng.integers(0, 2, self.n).astype(float)
        predictor = self.intercept + self.slope * true + self.effect * arm * (true > self.cut)
        log_odds = special.logit(special.ndtr(predictor)) if self.is_probit else predictor
        response = draw_yes_no(rng, log_odds).astype(float)
        readings = _readings(rng, true, self.error_sd, self.replicates)
        return Simulated(true, readings, self.error_sd, response, treatment=arm)

"""How many patients a planned trial needs, and how well it would then place its cutpoint."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from cutlens.errors import CutlensError
from cutlens.stats.arrays import Floats
from cutlens.stats.claims.rulebook import has_failed
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Curve, Estimate
from cutlens.stats.simulation.designs import EffectShape, ThresholdTrial
from cutlens.stats.simulation.power_curve import PowerCurve, search_size
from cutlens.stats.simulation.study import inner_resampling, rejection
from cutlens.stats.simulation.threshold_scenarios import (
    SHAPES,
    TEST_RESAMPLES,
    cutpoint_miss,
    error_sd_for,
    planned_trial,
)
from cutlens.stats.threshold.fit import fit_threshold

_NO_EFFECT = 1e-9  # a log ratio; a slider's 1 may be off in its last digit
_LEAST_MISS = 1e-6  # so that a miss has a logarithm


@dataclass(frozen=True)
class Plan:
    """A trial that is being planned: the truth supposed, the assay, and what the trial is to show."""

    shape: EffectShape
    marker: float  # a log hazard ratio in the control arm: across the step, or per SD above the hinge
    interaction: float  # what treatment adds to that
    reliability: float
    test: str  # "interaction" or "marker_effect"
    power: float
    most: int  # patients

    @property
    def has_effect(self) -> bool:
        """Whether the test has anything to find. A marker matters even if it does so in one arm only."""
        effects = [self.interaction] if self.test == "interaction" else [self.interaction, self.marker]
        return any(abs(effect) > _NO_EFFECT for effect in effects)

    def trial(self, patients: int) -> ThresholdTrial:
        """The design to simulate, with so many patients."""
        truth = planned_trial(self.shape, self.marker, self.interaction)
        return replace(truth, n=patients, error_sd=error_sd_for(self.reliability))


@dataclass(frozen=True)
class TrialResult:
    """What one simulated trial found. One whose analysis `failed` has shown nothing, and has no cutpoint."""

    patients: int
    events: int
    shown: bool = False
    miss: float = math.nan  # the distance of its cutpoint from the true one, in SDs of the true marker

    @property
    def failed(self) -> bool:
        """Whether the analysis was refused, broke down, or gave no p-value."""
        return math.isnan(self.miss)


@dataclass(frozen=True)
class NeededSize:
    """The answer to a plan. In `patients`, -inf stands for the fewest simulated or fewer, and inf for more
    than the plan's most."""

    plan: Plan
    patients: Estimate
    curve: PowerCurve
    band: Curve
    results: tuple[TrialResult, ...]
    miss_line: tuple[float, float]  # the intercept and slope of the log median miss on log patients

    @property
    def event_share(self) -> float:
        """The share of patients who have an event."""
        return sum(one.events for one in self.results) / sum(one.patients for one in self.results)

    @property
    def failures(self) -> int:
        """How many of the simulated trials could not be analysed."""
        return sum(one.failed for one in self.results)

    def typical_miss(self, patients: float) -> float:
        """The median miss of the cutpoint at this size, in SDs of the marker; NaN if no trial gave one."""
        intercept, slope = self.miss_line
        return math.exp(intercept + slope * math.log(patients))

    def misses_at(self, patients: float) -> Floats:
        """The misses of the trials that were simulated, and could be analysed, at exactly this size."""
        return np.array([one.miss for one in self.results if one.patients == patients and not one.failed])


def simulate_trial(plan: Plan, patients: int, number: int, seed: int = 0) -> TrialResult:
    """Draw and analyse one trial.

    Plans that differ only in their assay draw the same patients, which steadies the comparison of assays.
    """
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(patients, number)))
    trial = plan.trial(patients)
    drawn = trial.draw(rng)
    nothing = TrialResult(patients, int(drawn.event.sum()))
    resampling = inner_resampling(rng, TEST_RESAMPLES)
    try:
        fit = fit_threshold(drawn.sample(trial.error_sd), SHAPES[plan.shape].model(), resampling, [plan.test])
    except (CutlensError, np.linalg.LinAlgError):
        return nothing
    shown = rejection(fit.tests[plan.test])
    if shown is None or has_failed(fit.terms, fit.notices):
        return nothing
    return replace(nothing, shown=bool(shown), miss=cutpoint_miss(fit, trial))


def miss_line(results: list[TrialResult]) -> tuple[float, float]:
    """The intercept and slope of a median regression of log miss on log patients; level if it would rise."""
    analysed = [one for one in results if not one.failed]
    if not analysed:
        return math.nan, math.nan
    sizes = np.log([one.patients for one in analysed])
    misses = np.log([max(one.miss, _LEAST_MISS) for one in analysed])
    # Least absolute deviations as its dual programme, whose multipliers are the coefficients.
    dual = optimize.linprog(-misses, A_eq=[np.ones_like(sizes), sizes], b_eq=[0, 0], bounds=(-1, 1))
    intercept, slope = (-dual.eqlin.marginals).tolist()
    return (intercept, slope) if slope < 0 < np.ptp(sizes) else (float(np.median(misses)), 0.0)


def needed_size(plan: Plan, runs: int, seed: int = 0, progress: Progress = no_progress) -> NeededSize:
    """Find the size at which a plan has its power, from about `runs` simulated trials."""
    results: list[TrialResult] = []

    def trial(patients: int, number: int) -> bool:
        results.append(simulate_trial(plan, patients, number, seed))
        return results[-1].shown

    stage = "Simulating trials with " + ("a perfect assay" if plan.reliability == 1 else "this assay")
    with serial_blas():
        curve = search_size(trial, plan.power, plan.most, runs, progress, stage)
    near = [one for one in results if one.patients >= curve.sizes[0]]
    return NeededSize(plan, curve.size_for(plan.power), curve, curve.band(), tuple(results), miss_line(near))

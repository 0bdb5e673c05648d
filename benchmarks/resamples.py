"""Check the quicker resampling of large studies and large models, and rewrite docs/evidence/resampling.md.

python benchmarks/resamples.py
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import joblib
import numpy as np
import pandas as pd
from doc_tables import fill, table

from cutlens.api.analysis import make_analysis, run_with
from cutlens.stats.arrays import Floats
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Cutpoint
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Shape
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.step import STEP
from cutlens.stats.simulation.designs import ResponseTrial
from cutlens.stats.simulation.score_bootstrap import searched_again
from cutlens.stats.subgroup.estimation import solve_constant
from cutlens.stats.subgroup.score_profile import ScoreProfile, profile_cuts
from cutlens.stats.subgroup.semiparametric import SubgroupModel, Trial
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.resampling.searches import Searches
from cutlens.stats.threshold.resampling.stability import percentile_interval, with_bootstrap

RUNS, RESAMPLES, PATIENTS = 200, 199, 1000
NULL_RUNS, NULL_PATIENTS = 600, 6500
CALIBRATED_RUNS = 150
NEAR = 0.02  # of the patients
Run = Callable[[np.random.Generator], list[float]]


def trial(design: str, shape: Shape, n: int, effect: float, rng: np.random.Generator) -> tuple[Sample, float]:
    """A simulated trial, and its true cutpoint."""
    marker, cut = rng.standard_normal(n), 0.3
    arm = (rng.random(n) < (0.2 if design == "rare events, 1:4 arms" else 0.5)).astype(float)
    if design == "skewed marker":
        marker, cut = np.exp(marker) / 2, 0.6
    if design == "weak effect":
        effect /= 2.5
    predictor = effect * shape.basis(marker, cut) * (1 - arm / 2) - 0.2 * arm
    if design == "yes/no":
        chance = 1 / (1 + np.exp(1 - 1.5 * predictor))
        return Sample.sorted(YesNo((rng.random(n) < chance).astype(float)), marker, treatment=arm), cut
    failure = rng.exponential(2 * np.exp(-predictor))
    censoring = rng.uniform(0, 0.6 if design.startswith("rare") else 5, n)
    outcome = Survival((failure < censoring).astype(float), np.minimum(failure, censoring))
    return Sample.sorted(outcome, marker, treatment=arm), cut


def inner(rng: np.random.Generator, count: int = RESAMPLES) -> Resampling:
    return Resampling(count, int(rng.integers(2**31)), threads=1)


def compared(marker: Floats, truth: float, draws: list[Floats], cutpoints: list[Cutpoint]) -> list[float]:
    """One step first, and refits second."""
    if len(draws[0]) != len(draws[1]):
        near = math.nan  # some refits failed
    else:
        places = [np.searchsorted(np.sort(marker), own.ravel(), "right") for own in draws]
        near = float(np.mean(np.abs(places[0] - places[1]) <= NEAR * len(marker)))
    covered = [float(cutpoint.lower <= truth <= cutpoint.upper) for cutpoint in cutpoints]
    used = not np.array_equal(*draws)
    return [used, near if used else math.nan, *covered, draws[0].std() / max(draws[1].std(), 1e-12)]


def threshold_run(design: str, shape: Shape, rng: np.random.Generator) -> list[float]:
    sample, truth = trial(design, shape, PATIENTS, 0.9, rng)
    model, resampling = shape.model(interval="bootstrap"), inner(rng)
    fit = fit_threshold(sample, model)
    fits = [
        with_bootstrap(Searches(Design(sample, model), fit.nonlinear, way, ["cutpoint"]), fit)
        for way in (resampling, replace(resampling, refit=True))
    ]
    draws = [own.bootstrap_cutpoints for own in fits]
    return compared(sample.marker, truth, draws, [own.cutpoint for own in fits])


def subgroup_run(error_sd: float, rng: np.random.Generator) -> list[float]:
    sample, resampling = ResponseTrial(error_sd=error_sd).draw(rng).sample(error_sd or None), inner(rng)
    own = Trial(sample, SubgroupModel())
    profile = ScoreProfile(own, solve_constant(own, False), profile_cuts(own))
    draws = [searched_again(profile, way) for way in (resampling, replace(resampling, refit=True))]
    found = Cutpoint(profile.best, searched=(profile.cuts[0], profile.cuts[-1]))
    intervals = [percentile_interval(found, one[~np.isnan(one)], "bootstrap") for one in draws]
    return compared(sample.marker, 1.0, draws, intervals)


def null_run(design: str, shape: Shape, rng: np.random.Generator) -> list[float]:
    sample, names = trial(design, shape, NULL_PATIENTS, 0.0, rng)[0], ["interaction", "nonlinearity"]
    tests = fit_threshold(sample, shape.model(), inner(rng), only=names).tests
    return [tests[name].rejects for name in names]


def calibrated_run(estimator: str, refit: bool, rng: np.random.Generator) -> list[float]:
    true, others = rng.standard_normal(PATIENTS), rng.standard_normal((PATIENTS, 10))
    failure = rng.exponential(np.exp(-0.7 * true - 0.2 * others.sum(axis=1)))
    censoring = rng.uniform(0, 4, PATIENTS)
    frame = pd.DataFrame(others).add_prefix("z")
    roles = {"time": "time", "event": "status", "marker": "marker", "covariates": list(frame.columns)}
    analysis = make_analysis(method="corrected-cox", **roles, error_sd=0.7, estimator=estimator)
    frame = frame.assign(
        time=np.minimum(failure, censoring),
        status=failure < censoring,
        marker=true + rng.normal(0, 0.7, PATIENTS),
    )
    result = run_with(analysis, frame, Resampling(99, refit=refit))
    marker, *rest = result.fit.terms
    return [
        result.fit.interval == "calibrated",
        marker.lower <= 0.7 <= marker.upper,
        np.mean([one.lower <= 0.2 <= one.upper for one in rest]),
        any(warning.code == "poor_fit" for warning in result.warnings),
        marker.estimate,
    ]


def _one(run: Run, number: int) -> list[float]:
    with serial_blas():
        return run(np.random.default_rng([0, number]))


def simulate(name: str, run: Run, runs: int) -> Floats:
    """(runs, quantities)."""
    print(name, flush=True)
    return np.array(joblib.Parallel(-1)(joblib.delayed(_one)(run, number) for number in range(runs)), float)


def percentages(found: Floats) -> list[str]:
    return [f"{100 * share:.1f}" for share in np.nanmean(found, axis=0)]


def one_step() -> str:
    designs = ("plain", "weak effect", "skewed marker", "rare events, 1:4 arms", "yes/no")
    cases: dict[str, Run] = {
        f"{shape.name.capitalize()}: {design}": partial(threshold_run, design, shape)
        for shape in (STEP, HINGE)
        for design in designs
    }
    cases["Subgroup test"] = partial(subgroup_run, 0.0)
    cases["Subgroup test with error"] = partial(subgroup_run, 0.1732)
    rows = []
    for name, run in cases.items():
        found = simulate(name, run, RUNS)
        rows.append([name, *percentages(found[:, :4]), f"{np.nanmedian(found[:, 4]):.2f}"])
    header = ["Design", "Runs in one step", "Same cutpoint", "Coverage", "Coverage by refits", "Ratio of SDs"]
    return table(header, rows)


def normal_draws() -> str:
    rows = []
    for shape, design in ((STEP, "plain"), (HINGE, "skewed marker"), (HINGE, "rare events, 1:4 arms")):
        name = f"{shape.name.capitalize()}: {design}"
        rows.append([name, *percentages(simulate(name, partial(null_run, design, shape), NULL_RUNS))])
    return table(["Design", "Interaction", "Nonlinearity"], rows)


def calibrated() -> str:
    rows = []
    cases = {
        "The default": ("auto", False),
        "The default, every search afresh": ("auto", True),
        "Augmented, with all its functions": ("augmented", False),
    }
    for name, settings in cases.items():
        found = simulate(name, partial(calibrated_run, *settings), CALIBRATED_RUNS)
        rows.append([name, *percentages(found[:, :4]), f"{np.median(found[:, 4]):.2f}"])
    header = ["Estimator", "Runs calibrated", "Covers the marker's effect", "Covers a covariate's"]
    return table([*header, "Said to fit poorly", "Median estimate of 0.7"], rows)


if __name__ == "__main__":
    for part, make in {"one-step": one_step, "normal": normal_draws, "calibrated": calibrated}.items():
        fill("resampling.md", {part: make()})

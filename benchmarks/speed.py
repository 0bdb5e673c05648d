"""Time Cutlens against its peers in the same run, and write docs/evidence/performance.md.

Run on an idle machine: python benchmarks/speed.py [TABLE ...]
"""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from doc_tables import fill, table
from lifelines import CoxPHFitter
from small_studies import ROLES, Task, against_r, by_size, gbsg, slow_methods
from waits import waits

import cutlens
from cutlens.api.analysis import make_analysis, run_with
from cutlens.audit.decisions import DecisionDesign
from cutlens.intake.formats.reader import read_table
from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.measurement_error import corrected_cox, qif
from cutlens.stats.shapes.step import STEP
from cutlens.stats.shapes.two_steps import TWO_STEPS
from cutlens.stats.simulation.designs import NoisyCohort, ResponseTrial, Simulated, ThresholdTrial
from cutlens.stats.simulation.threshold_scenarios import SHAPES
from cutlens.stats.subgroup import joint_test
from cutlens.stats.subgroup.cutpoint import locate
from cutlens.stats.subgroup.estimation import solve_constant
from cutlens.stats.subgroup.fit import terms_at
from cutlens.stats.subgroup.score_profile import ScoreProfile, profile_cuts
from cutlens.stats.subgroup.semiparametric import Link, SubgroupModel, Trial
from cutlens.stats.threshold import fit
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.latent import search as latent_search
from cutlens.stats.threshold.significance import search_tests


def seconds(task: Task, repeats: int = 5) -> float:
    task()
    return statistics.median(timeit.repeat(task, number=1, repeat=repeats))


def draw(design: ThresholdTrial | NoisyCohort | ResponseTrial) -> Simulated:
    return design.draw(np.random.default_rng(0))


def analysis(method: str, data: Simulated, **settings: object) -> Task:
    frame, arm = pd.DataFrame(data.columns()), None if data.treatment is None else "treatment"
    return lambda: cutlens.analyze(frame, method, **ROLES, treatment=arm, **settings)


def peer(data: Simulated) -> Task:
    hinge = np.maximum(data.true_marker - 0.5, 0)
    frame = pd.DataFrame(
        {"t": data.time, "e": data.event, "z": data.treatment, "x": hinge, "zx": data.treatment * hinge}
    )
    return lambda: CoxPHFitter().fit(frame, "t", "e")


def latent_point_fit(shape: str, n: int, binary: bool = False) -> Task:
    sample, model = draw(ThresholdTrial(n, shape, error_sd=1, binary=binary)).sample(1), SHAPES[shape].model()
    return lambda: latent_search.point_fit(sample, model, fit.fit_threshold(sample.as_measured, model))


def subgroup_point_fit(link: Link) -> Task:
    sample = draw(ResponseTrial(error_sd=0.5)).sample(0.5)

    def task() -> object:
        trial = Trial(sample, SubgroupModel(link))
        cuts, first_stage = profile_cuts(trial), latent_search.true_marker_density(sample)
        return terms_at(trial, locate(trial, (cuts[0], cuts[-1]), first_stage, OFF).cutpoint)

    return task


def competing_decision() -> Task:
    design = DecisionDesign(target="benefit", outcome="competing risks", covariate=True, n=1000)
    frame, settings = design.draw(np.random.default_rng(0))
    return lambda: cutlens.analyze(frame, "decision", **settings)


def ratios() -> str:
    hinged, stepped, cohort = (
        draw(ThresholdTrial()),
        draw(ThresholdTrial(1000, "step", 1, -1)),
        draw(NoisyCohort(1000)),
    )
    steps = Design(stepped.sample(), STEP.model())
    problem, naive, _ = corrected_cox.prepare(cohort.sample(1))
    moments = corrected_cox.augmented_moments(problem, corrected_cox.CorrectionModel())
    augmented, trial = (
        qif.augmented(moments, naive),
        Trial(draw(ResponseTrial()).sample(0.1732), SubgroupModel()),
    )
    cuts = profile_cuts(trial)

    def step_tests() -> object:
        tests = search_tests.ScoreTests(steps)
        return [tests.test(name, Resampling()) for name in search_tests.NULLS]

    def verdict_of_auto() -> object:
        settings = make_analysis(method="auto", **ROLES, treatment="treatment")
        return run_with(settings, pd.DataFrame(hinged.columns()), Resampling(intervals=False))

    def sup_score() -> object:
        return ScoreProfile(trial, solve_constant(trial, False), cuts).resampled(Resampling())

    def joint_wald() -> object:
        return joint_test.joint_wald(trial, solve_constant(trial, False), np.arange(5) * 0.6)

    tasks: list[tuple[str, float, Task]] = [
        ('`analyze(..., "hinge", resamples=0)`', 0.25, analysis("hinge", hinged, resamples=0)),
        ("Full step search", 1, lambda: STEP.search(steps)),
        ("Two-step search", 5, lambda: TWO_STEPS.search(Design(stepped.sample(), TWO_STEPS.model()))),
        ("The verdict of `auto`: every shape, and four tests of 2,000 resamples", 10, verdict_of_auto),
        (
            "Three step tests, 2,000 resamples",
            6,
            step_tests,
        ),
        (
            '`analyze(..., "corrected-cox", resamples=0)`',
            0.25,
            analysis("corrected-cox", cohort, error_sd=1, resamples=0),
        ),
        ("500 calibration resamples", 25, lambda: qif.calibrate(moments, augmented, Resampling(500))),
        ("A default `decision`, by risk", 5, analysis("decision", hinged, horizon=2, risk=0.8)),
        ("A default `decision`, by benefit", 5, analysis("decision", hinged, horizon=2, benefit=0.05)),
        ("The same with competing risks and a covariate", 5, competing_decision()),
        ("Joint Wald test, five candidates", 2, joint_wald),
        ("Sup-score test, 2,000 resamples", 2, sup_score),
        ("Hinge corrected for error, point fit", 3, latent_point_fit("hinge", 1000)),
        ("Step corrected for error, point fit", 3, latent_point_fit("step", 1000)),
        ("Yes/no hinge corrected for error, point fit", 3, latent_point_fit("hinge", 1000, binary=True)),
        ("Yes/no step corrected for error, point fit", 3, latent_point_fit("step", 1000, binary=True)),
        ("Subgroup's cutoff and effect corrected for error, with intervals", 3, subgroup_point_fit("logit")),
        ("The same with a probit link", 3, subgroup_point_fit("probit")),
    ]
    rows = []
    for name, budget, task in tasks:
        unit, own = seconds(peer(hinged)), seconds(task, 3 if budget > 10 else 9)
        rows.append([name, f"{1000 * own:,.0f} ms", f"{1000 * unit:.0f} ms", f"**{own / unit:.2f}**", budget])
    return table(["Task", "Cutlens", "lifelines", "Ratio", "Budget"], rows)


def subgroup_analysis(n: int) -> Task:
    frame = pd.DataFrame(draw(ResponseTrial(n)).columns())
    roles = {"outcome": "response", "marker": "marker", "treatment": "treatment"}
    return lambda: cutlens.analyze(frame, "subgroup-test", **roles)


def whole_analyses() -> str:
    columns = []
    for n, repeats in ((1000, 9), (10_000, 3), (100_000, 1)):
        hinged, stepped = draw(ThresholdTrial(n)), draw(ThresholdTrial(n, "step", 1, -1))
        tasks = [analysis("hinge", hinged), analysis("step", stepped), subgroup_analysis(n)]
        unit = seconds(peer(hinged), repeats)
        times = [seconds(task, repeats) for task in (*tasks, analysis("auto", hinged))]
        columns.append([f"{unit:.2f} s", *(f"**{own / unit:.1f}** ({own:.2f} s)" for own in times)])
    names = ["One lifelines fit", "`hinge`", "`step`", "`subgroup-test`", "`auto`, which finds a bend"]
    budgets = ["", *["5, 3, 3"] * 3, "10, 6, 6"]
    rows = [list(row) for row in zip(names, *columns, budgets, strict=True)]
    return table(["Default analysis", "1,000 patients", "10,000", "100,000", "Budgets"], rows)


def ten_covariates() -> list[str]:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(draw(NoisyCohort(1000)).columns())[list(ROLES.values())]
    others = pd.DataFrame(rng.standard_normal((1000, 10))).add_prefix("z")
    frame, settings = (
        frame.join(others),
        {"covariates": list(others), "curved_covariates": "none", "error_sd": 1, "estimator": "augmented"},
    )
    unit = seconds(lambda: CoxPHFitter().fit(frame, "time", "status"))
    own = seconds(lambda: cutlens.analyze(frame, "corrected-cox", **ROLES, **settings), 1)
    task = "Augmented score with ten covariates, against lifelines with the same"
    return [task, f"{own:.1f} s", f"{unit:.2f} s", f"**{own / unit:.0f}**", "200"]


def wide_file() -> list[str]:
    values = np.random.default_rng(0).normal(5, 1, (500, 20_000)).round(3)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wide.csv"
        pd.DataFrame(values).add_prefix("gene").to_csv(path, index=False)
        unit, own = seconds(lambda: pd.read_csv(path), 3), seconds(lambda: read_table(path), 3)
        peak = peak_memory(f"from cutlens.intake.formats.reader import read_table; read_table({str(path)!r})")
    task = f"Reading 500 rows × 20,000 columns, against `pandas.read_csv`. Peak of the whole process: {peak}"
    return [task, f"{own:.1f} s", f"{unit:.2f} s", f"**{own / unit:.1f}**", "2, and 400 MB"]


def large_inputs() -> str:
    return table(["Task", "Cutlens", "Peer", "Ratio", "Budget"], [ten_covariates(), wide_file()])


GROWING: dict[str, Callable[[int], Task]] = {
    "Hinge, `resamples=0`": lambda n: analysis("hinge", draw(ThresholdTrial(n)), resamples=0),
    "Augmented score, `resamples=0`": lambda n: analysis(
        "corrected-cox", draw(NoisyCohort(n)), error_sd=1, resamples=0
    ),
    "Hinge corrected for error, point fit": lambda n: latent_point_fit("hinge", n),
}


def own_process(*arguments: str, **environment: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout


def peak_memory(program: str) -> str:
    """Not the resource module's peak, which a process inherits from the one that started it."""
    if sys.platform != "linux":
        return "unknown"
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    kilobytes = own_process("-c", f"{program}; {report}", PYTHONPATH=str(Path(__file__).resolve().parent))
    return f"{int(kilobytes) / 1024:.0f} MB"


def growth() -> str:
    rows = []
    for name, make in GROWING.items():
        small, large = seconds(make(10_000)), seconds(make(100_000), 3)
        rows.append(
            [
                name,
                f"{small:.2f} s",
                f"{large:.2f} s",
                f"**{large / small:.1f}×**",
                peak_memory(f"from speed import GROWING; GROWING[{name!r}](100_000)()"),
            ]
        )
    return table(["Task", "10,000 rows", "100,000 rows", "Growth", "Peak memory of the process"], rows)


def adjusted_subgroup_test(patients: int, covariates: int) -> None:
    frame = pd.DataFrame(draw(ResponseTrial(patients)).columns())
    others = pd.DataFrame(np.random.default_rng(0).standard_normal((patients, covariates))).add_prefix("z")
    roles = {"outcome": "response", "marker": "marker", "treatment": "treatment", "covariates": list(others)}
    cutlens.analyze(frame.join(others), "subgroup-test", **roles)


def subgroup_memory() -> str:
    rows = []
    for size in ((50_000, 20), (50_000, 100), (200_000, 40), (1_000_000, 1)):
        peak = peak_memory(f"from speed import adjusted_subgroup_test; adjusted_subgroup_test{size}")
        rows.append([f"{size[0]:,}", size[1], peak])
    return table(["Patients", "Covariates", "Peak memory of the process"], rows)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next(
        (line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor()
    )
    return (
        f"Measured on {time.strftime('%Y-%m-%d')}: {processor}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}."
    )


if __name__ == "__main__":
    parts = {"hardware": hardware, "gbsg": gbsg, "by-size": by_size, "r": against_r, "slow": slow_methods}
    parts |= {"whole": whole_analyses, "large": large_inputs, "ratios": ratios, "growth": growth}
    parts |= {"subgroup-memory": subgroup_memory, "waits": waits}
    with serial_blas():
        for name in sys.argv[1:] or parts:
            fill("performance.md", {name: parts[name]()})

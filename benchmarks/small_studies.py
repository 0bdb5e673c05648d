"""Time the default analyses of ordinary studies, against lifelines and R, for benchmarks/speed.py.

R needs the packages survival, maxstat, segmented and cutpointr, which Debian has.
"""

import statistics
import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from doc_tables import table
from lifelines import CoxPHFitter
from lifelines.datasets import load_gbsg2

import cutlens
from cutlens.stats.simulation.designs import NoisyCohort, ThresholdTrial

Task = Callable[[], object]
ROLES = {"time": "time", "event": "status", "marker": "marker"}
TRIAL = ROLES | {"treatment": "treatment"}
COVARIATES = ["age", "menostat", "tsize", "tgrade", "pnodes"]
# By name: the method, its settings, and its budget in lifelines fits at 686 patients.
ANALYSES = {
    "`hinge`": ("hinge", TRIAL, 6),
    "`step`": ("step", TRIAL, 6),
    "`subgroup-test`": (
        "subgroup-test",
        {"outcome": "status", "marker": "marker", "treatment": "treatment"},
        6,
    ),
    "`two-step`": ("two-step", TRIAL, 18),
}


def in_turns(tasks: list[Task], repeats: int) -> list[float]:
    """The median seconds of each task. They take turns, so that a slow spell hits all alike."""
    times = [[timeit.timeit(task, number=1) for task in tasks] for _ in range(repeats + 1)]
    return [statistics.median(own) for own in zip(*times[1:], strict=True)]


def trial(n: int, shape: str = "step") -> pd.DataFrame:
    design = ThresholdTrial(n) if shape == "hinge" else ThresholdTrial(n, "step", 1, -1)
    return pd.DataFrame(design.draw(np.random.default_rng(0)).columns())


def gbsg() -> str:
    frame = load_gbsg2().rename(columns={"cens": "status", "progrec": "marker"})
    frame["treatment"] = (frame.horTh == "yes").astype(int)
    three = frame[["time", "status", "marker", "treatment", "age"]]
    adjusted = {"`step` with five covariates": ("step", TRIAL | {"covariates": COVARIATES}, 10)}
    rows = []
    for name, (method, settings, budget) in (ANALYSES | adjusted).items():
        tasks = [
            lambda: CoxPHFitter().fit(three, "time", "status"),
            partial(cutlens.analyze, frame, method, **settings),
        ]
        unit, own = in_turns(tasks, 9)
        rows.append([name, f"{own:.2f} s", f"{unit:.3f} s", f"**{own / unit:.1f}**", budget])
    return table(["Default analysis", "Cutlens", "lifelines", "Ratio", "Budget"], rows)


def by_size() -> str:
    sizes, rows = (100, 200, 400, 740, 760, 1000, 2000), []
    for name, (method, settings, _) in ANALYSES.items():
        times = in_turns([partial(cutlens.analyze, trial(n, method), method, **settings) for n in sizes], 3)
        worst = max(own / min(times[k + 1 :]) for k, own in enumerate(times[:-1]))
        rows.append([name, *(f"{own:.2f}" for own in times), f"**{worst:.1f}**"])
    return table(["Seconds", *(f"{n:,}" for n in sizes), "Most times a larger study"], rows)


def against_r() -> str:
    names = ["`step`, and `maxstat`", "`hinge`, and `segmented`", "`diagnostic`, and `cutpointr`"]
    columns = []
    for n, repeats in ((200, 3), (700, 3), (10_000, 1)):
        frame = trial(n)[list(ROLES.values())].astype({"status": int})
        with tempfile.TemporaryDirectory() as folder:
            frame.to_csv(path := Path(folder) / "study.csv", index=False)
            command = ["Rscript", Path(__file__).with_name("peers.R"), path, str(repeats)]
            peers = list(map(float, subprocess.check_output(command).split()))
        tasks = [partial(cutlens.analyze, frame, method, **ROLES) for method in ("step", "hinge")]
        tasks.append(partial(cutlens.analyze, frame, "diagnostic", outcome="status", marker="marker"))
        pairs = zip(in_turns(tasks, 5), peers, strict=True)
        columns.append([f"**{peer / own:.1f}** ({own:.2f} s, {peer:.2f} s)" for own, peer in pairs])
    rows = [list(row) for row in zip(names, *columns, strict=True)]
    return table(["Times faster than R", "200 patients", "700", "10,000"], rows)


def processor_seconds(task: Task) -> float:
    began = time.process_time()
    task()
    return time.process_time() - began


def slow_methods() -> str:
    frame = pd.DataFrame(
        ThresholdTrial(50_000, "step", 1, -1, error_sd=1).draw(np.random.default_rng(0)).columns()
    )
    exact = frame.assign(marker=frame.true_marker)
    step = processor_seconds(partial(cutlens.analyze, exact, "step", **TRIAL))
    rows = [["`step`, 50,000 patients", f"{step:.1f} s", "", ""]]
    for method, data, error_sd in (("two-step", exact, None), ("corrected-cox", frame, 1)):
        own = processor_seconds(partial(cutlens.analyze, data, method, **TRIAL, error_sd=error_sd))
        rows.append([f"`{method}`, the same", f"{own:.1f} s", f"**{own / step:.1f}**", "3"])
    rng = np.random.default_rng(0)
    cohort = pd.DataFrame(NoisyCohort(500).draw(rng).columns()).assign(kind=rng.integers(30, size=500))
    settings = ROLES | {"covariates": "kind", "categorical": "kind", "error_sd": 1}
    for what, resamples in (("its estimate", 0), ("its interval too", None)):
        own = processor_seconds(
            partial(cutlens.analyze, cohort, "corrected-cox", **settings, resamples=resamples)
        )
        rows.append(
            [f"`corrected-cox`, 500 patients and a factor of 30 levels: {what}", f"{own:.1f} s", "", ""]
        )
    return table(["Default analysis", "Processor time", "Times `step`", "Budget"], rows)

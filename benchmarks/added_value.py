"""Check what a marker is said to add, and for whom, and rewrite the tables of docs/evidence/added-value.md.

python benchmarks/added_value.py [--resume]    the simulations
python benchmarks/added_value.py --speed       the timings, on an idle machine
"""

import sys
import time
from contextlib import nullcontext
from unittest import mock

import numpy as np
from doc_tables import fill, table
from validation_runs import Results, ours, simulate
from verdicts import percent

import cutlens
from cutlens.audit.added_value import Clinic
from cutlens.audit.catalogue import SCENARIOS

PLAN = [
    ("added-value", "", 400),
    ("groups", "^same: step(, unalike|, unalike, 300 patients| on a straight line, unalike)?$", 600),
    ("groups", "^same: (decision|diagnostic)", 400),
    ("groups", "^same", 200),
    ("groups", "", 100),
]


def gains(results: Results) -> str:
    rows = []
    for case, found in results.items():
        cells = ["–"] * 4
        if "gain" in found:
            biases = [ours(found[name], "bias", 1, 4) for name in ("apparent", "gain", "cut")]
            cut = biases[2] if case.startswith("useless") else "–"
            cells = [*biases[:2], cut, ours(found["gain"], "coverage", 100, 1)]
        rows.append([case, f"{percent(found, 'adds'):.1f}", f"{percent(found, 'useful'):.1f}", *cells])
    header = ["Design", "Adds", "Useful", "Apparent gain's bias", "Once corrected", "If cut", "Coverage"]
    return table(header, rows)


def groups(results: Results) -> str:
    names = ("cutoffs differ", "effect differs")
    rows = [
        [case, found[names[0]]["runs"], *(f"{percent(found, name):.1f}" for name in names)]
        for case, found in results.items()
    ]
    return table(["Design", "Runs", *map(str.capitalize, names)], rows)


def speed() -> str:
    """The default analysis with covariates, against the same without its added value. They take turns."""
    rows = []
    for n in (200, 700, 2000, 10_000):
        drawn, times = Clinic(n, 5, slope=0.4).draw(np.random.default_rng(0)), np.zeros((10, 2))
        for turn in np.ndindex(times.shape):
            with (
                mock.patch("cutlens.api.analysis.find_added", return_value=None) if turn[1] else nullcontext()
            ):
                began = time.perf_counter()
                result = cutlens.analyze(drawn.frame, "auto", **drawn.settings)
                str(result), result.to_dict()
                times[turn] = time.perf_counter() - began
        whole, without = np.median(times[1:], axis=0)
        rows.append([f"{n:,}", f"{whole:.2f} s", f"{whole / without:.2f}"])
    return table(["Patients", "Whole analysis", "Times that without added value"], rows)


if __name__ == "__main__":
    if "--speed" in sys.argv:
        fill("added-value.md", {"speed": speed()})
    else:
        plan = [(SCENARIOS[name], pattern, count) for name, pattern, count in PLAN]
        results = simulate(plan, "--resume" in sys.argv)
        fill("added-value.md", {"gain": gains(results["added-value"]), "groups": groups(results["groups"])})

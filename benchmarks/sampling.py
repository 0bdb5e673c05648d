"""Check continuous outcomes and surveys, and rewrite continuous.md and surveys.md in docs/evidence/.

python benchmarks/sampling.py [--resume]    the simulations
python benchmarks/sampling.py --speed       the timings, on an idle machine

Both need nhanes_0912.csv, the adults of NHANES 2009-2012, in the folder that CUTLENS_REFERENCE_DATA names.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from doc_tables import fill, table
from validation_runs import Results, ours, simulate
from verdicts import percent

import cutlens
from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.sampling import real_survey

DESIGN = {"weights": "wt", "clusters": "SDMVPSU", "survey_strata": "SDMVSTRA"}
METHODS = ("auto", "hinge", "step", "screen", "decision", "validate")


def nhanes() -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["CUTLENS_REFERENCE_DATA"]) / "nhanes_0912.csv")


def false_claims(results: Results) -> str:
    """By design: "matters" of a useless marker, or a cutoff of a gradual one."""
    cells: dict[str, dict[str, str]] = {}
    for case, found in results.items():
        design, method = case.split("; ")
        if not design.startswith("true"):
            claim = "matters" if design.startswith("useless") else "supported"
            cells.setdefault(design, {})[method] = f"{percent(found, claim):.1f}"
    used = [method for method in METHODS if any(method in row for row in cells.values())]
    rows = [[design, *(row.get(method, "–") for method in used)] for design, row in cells.items()]
    return table(["Design", *(f"`{method}`" for method in used)], rows)


def true_cutoffs(results: Results) -> str:
    rows = []
    for case, found in results.items():
        if "cutoff" in found:
            design = case.removeprefix("true: ").split("; ")[0]
            rows.append(
                [design, f"{percent(found, 'supported'):.0f}", ours(found["cutoff"], "coverage", 100, 0)]
            )
    return table(["Truth", "Cutoff supported (%)", "Its interval's coverage (%)"], rows)


def speed() -> str:
    """The default `auto` of diabetes along BMI, with the design and without. They take turns."""
    frame, times = nhanes(), np.zeros((8, 2))
    for turn in np.ndindex(times.shape):
        began = time.perf_counter()
        result = cutlens.analyze(
            frame, "auto", marker="BMI", outcome="Diabetes", **(DESIGN if turn[1] else {})
        )
        str(result), result.to_dict()
        times[turn] = time.perf_counter() - began
    plain, weighted = np.median(times[1:], axis=0)
    cells = [f"{plain:.2f} s", f"{weighted:.2f} s", f"{weighted / plain:.1f}"]
    return table(["Unweighted", "With the design", "Ratio"], [cells])


def main() -> None:
    if "--speed" in sys.argv:
        fill("surveys.md", {"speed": speed()})
        return
    layout = nhanes()[list(DESIGN.values())].set_axis(list(DESIGN), axis=1).query("weights > 0")
    plan = [(real_survey(layout.reset_index(drop=True)), "auto", 200)]
    for scenario in (SCENARIOS["continuous"], SCENARIOS["surveys"]):
        plan += [
            (scenario, "^true.*; (hinge|step)", 100),
            (scenario, "^useless", 400),
            (scenario, "^gradual", 200),
        ]
    results = simulate(plan, "--resume" in sys.argv)
    for name in ("continuous", "surveys"):
        fill(f"{name}.md", {"false-claims": false_claims(results[name]), "true": true_cutoffs(results[name])})
    fill("surveys.md", {"nhanes": false_claims(results["real-survey"])})


if __name__ == "__main__":
    main()

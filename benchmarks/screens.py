"""Check the screen's error rates and speed and the validation's verdicts, for docs/evidence/screening.md.

python benchmarks/screens.py [--resume]    the simulations
python benchmarks/screens.py --speed       the timings, on an idle machine with R's maxstat
"""

import subprocess
import sys

import numpy as np
import pandas as pd
from doc_tables import fill, table
from speed import peak_memory, seconds
from validation_runs import Results, simulate
from verdicts import percent

import cutlens
from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.screens import KINDS

RUNS = 400  # 200 could not tell a false discovery rate of 5% from one of 8%
PATIENTS = 500
MAXSTAT = f"""
suppressMessages({{library(maxstat); library(survival)}})
d <- data.frame(time = rexp({PATIENTS}), status = rbinom({PATIENTS}, 1, 0.6))
cat(system.time(for (k in 1:25) {{
  d$x <- rnorm({PATIENTS})
  maxstat.test(Surv(time, status) ~ x, d, smethod = "LogRank", pmethod = "condMC", B = 9999)
}})[["elapsed"]])
"""


def share(found: dict, quantity: str, digits: int = 1) -> str:
    figure = found[quantity]["bias"]
    return f"{100 * figure['value']:.{digits}f} ± {100 * figure['mc_error']:.{digits}f}"


def rates(results: Results) -> str:
    rows = []
    for case, found in results.items():
        power = share(found, "power") if "true markers" in case else "–"
        sizes = [
            share(found, f"{test}size at {level}", digits)
            for test in ("", "trend's ")
            for level, digits in ((0.05, 2), (0.001, 3))
        ]
        rows.append([case, share(found, "false discovery rate"), power, *sizes])
    header = ["Design", "False discovery rate", "True markers found", "p ≤ 5%", "p ≤ 0.1%"]
    return table([*header, "Trend p ≤ 5%", "Trend p ≤ 0.1%"], rows)


def by_kind(results: Results) -> str:
    """Averaged over the designs that screen for the outcome."""
    cases = [found for case, found in results.items() if not case.startswith("interaction")]
    rows = []
    for kind in dict.fromkeys(KINDS):
        sizes = [
            np.mean([found[f"size at {level}, {kind}"]["bias"]["value"] for found in cases])
            for level in (0.05, 0.001)
        ]
        rows.append([kind, f"{100 * sizes[0]:.2f}", f"{100 * sizes[1]:.3f}"])
    return table(["Marker", "p ≤ 5%", "p ≤ 0.1%"], rows)


def verdicts(results: Results) -> str:
    conclusions = {
        "replicated": "Replicated",
        "contradicted": "Contradicted",
        "too_few_events": "Too few events",
        "nothing_to_confirm": "Nothing to confirm",
        "same_patients": "Taken for the same patients",
    }
    rows = [
        [case, *(f"{percent(found, name):.1f}" for name in conclusions)] for case, found in results.items()
    ]
    return table(["Truth", *conclusions.values()], rows)


def screening(markers: int, covariates: int):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((PATIENTS, markers + covariates))).add_prefix("gene")
    frame = frame.assign(time=rng.exponential(size=PATIENTS), status=rng.binomial(1, 0.6, PATIENTS))
    return lambda: cutlens.screen(
        frame, time="time", event="status", covariates=list(frame)[:covariates]
    ).to_dict()


def timings() -> str:
    peer = float(
        subprocess.run(["Rscript", "-e", MAXSTAT], check=True, capture_output=True, text=True).stdout
    )
    rows = []
    for markers, covariates, budget in (
        (5000, 0, ""),
        (20_000, 0, "1, and 1 GB"),
        (65_000, 0, ""),
        (20_000, 5, "3"),
    ):
        own = seconds(screening(markers, covariates), 1)
        peak = peak_memory(f"from screens import screening; screening({markers}, {covariates})()")
        rows.append(
            [
                f"{markers:,}",
                covariates,
                f"{own:.1f} s",
                f"{peer:.1f} s",
                f"**{own / peer:.2f}**",
                peak,
                budget,
            ]
        )
    return table(["Markers", "Covariates", "Cutlens", "maxstat", "Ratio", "Peak memory", "Budget"], rows)


if __name__ == "__main__":
    if "--speed" in sys.argv:
        fill("screening.md", {"speed": timings()})
    else:
        found = simulate(
            [(SCENARIOS["screen"], "", RUNS), (SCENARIOS["validate"], "", 500)], "--resume" in sys.argv
        )
        parts = {"rates": rates(found["screen"]), "kinds": by_kind(found["screen"])}
        fill("screening.md", parts | {"verdicts": verdicts(found["validate"])})

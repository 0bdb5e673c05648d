"""Check diagnostic cutoffs, and rewrite the tables of docs/evidence/accuracy.md.

python benchmarks/accuracy.py [--resume]    the simulations
python benchmarks/accuracy.py --speed       the timings, on an idle machine that has R with cutpointr
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from doc_tables import fill, table
from speed import seconds
from validation_runs import Results, ours, simulate
from verdicts import percent

import cutlens
from cutlens.audit.accuracy import KnownTest
from cutlens.audit.catalogue import SCENARIOS

PLAN = [("accuracy", "", 1000), ("accuracy-null", "", 4000), ("accuracy-validation", "", 200)]
RESAMPLES = 1000
# The first call loads R's packages, and is not timed.
CUTPOINTR = """
d <- read.csv(commandArgs(TRUE)[1])
run <- function(n) cutpointr::cutpointr(d, marker, disease, pos_class = 1, direction = ">=",
                                        metric = cutpointr::youden, boot_runs = n, silent = TRUE)
invisible(run(2))
cat(system.time(run(as.integer(commandArgs(TRUE)[2])))[["elapsed"]])
"""


def promises(results: Results) -> str:
    shares = {
        "usual sensitivity missed": "Rule-out misses",
        "assured sensitivity missed": "Assured rule-out misses",
        "assured sensitivity given": "It exists",
        "usual specificity missed": "Rule-in misses",
        "assured specificity missed": "Assured rule-in misses",
        "area covered": "AUC covered",
    }
    rows = [
        [
            case,
            *(f"{percent(found, name):.1f}" for name in shares),
            *(ours(found[f"{kind} index"], "bias", 1, 3) for kind in ("apparent", "corrected")),
        ]
        for case, found in results.items()
    ]
    return table(["Design", *shares.values(), "Index's bias", "Once corrected"], rows)


def rates(results: Results, *names: str) -> str:
    rows = [[case, *(f"{percent(found, name):.1f}" for name in names)] for case, found in results.items()]
    return table(["Design", *map(str.capitalize, names)], rows)


def whole_analysis(path: Path) -> None:
    """All that a user gets, from the file to the answer, its numbers, its tables and its charts."""
    result = cutlens.analyze(path, "diagnostic", outcome="disease", marker="marker")
    str(result), result.to_dict(), result.tables()


def speed() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.csv"
        for n in (700, 10_000):
            design = KnownTest(np.exp, n * 3 // 10, n * 7 // 10)
            design.draw(np.random.default_rng(0)).frame.round(4).to_csv(path, index=False)
            own = seconds(lambda: whole_analysis(path))
            peer = float(subprocess.check_output(["Rscript", "-e", CUTPOINTR, str(path), str(RESAMPLES)]))
            rows.append([f"{n:,}", f"{own:.3f} s", f"{peer:.1f} s", f"{peer / own:.0f}"])
    return table(["Patients", "Cutlens", "cutpointr", "Times faster"], rows)


if __name__ == "__main__":
    if "--speed" in sys.argv:
        fill("accuracy.md", {"speed": speed()})
    else:
        plan = [(SCENARIOS[name], pattern, count) for name, pattern, count in PLAN]
        results = simulate(plan, "--resume" in sys.argv)
        tables = {
            "promises": promises(results["accuracy"]),
            "null": rates(results["accuracy-null"], "claimed"),
            "validation": rates(results["accuracy-validation"], "replicated", "contradicted"),
        }
        fill("accuracy.md", tables)

"""Check the answers to studies that are not plain ones, and rewrite docs/evidence/study-design.md.

python benchmarks/study_design.py [--resume]    the simulations
python benchmarks/study_design.py --speed       the timings, on an idle machine
"""

import sys
from functools import partial

import numpy as np
from doc_tables import fill, table
from speed import seconds
from validation_runs import Results, runs, simulate
from verdicts import percent

import cutlens
from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.imputation import Gapped

# (scenario, a pattern for its cases, runs). The first entry that matches a case decides.
PLAN = [
    ("study-design", "climbs", 1000),
    ("study-design", "young and fit", 100),
    ("study-design", "^6 centres, [sy][ue]|gaps, auto|200 cases|best reading", 400),
    ("study-design", "", 200),
    ("imputation", "searched step", 200),
    ("imputation", "hinge, yes", 1200),
    ("imputation", "", 400),
]


def claims(results: Results) -> str:
    columns = ("unanswered", "cautioned", "unanswered, no caution", "answered")
    rows = [
        [case, runs(found), *(f"{percent(found, name):.1f}" if name in found else "–" for name in columns)]
        for case, found in results.items()
    ]
    return table(
        ["Design", "Runs", "False, unanswered", "Cautioned", "False and not cautioned", "False, answered"],
        rows,
    )


def coverage(results: Results) -> str:
    def covered(found: dict, name: str) -> str:
        if name not in found:
            return "–"
        return f"{100 * found[name].get('coverage', found[name].get('rate'))['value']:.1f}"

    names = ("marker", "cutoff", "confounder")
    rows = [[case, runs(found), *(covered(found, name) for name in names)] for case, found in results.items()]
    return table(["Design", "Runs", "The marker's effect", "The cutoff", "The confounder's effect"], rows)


def speed() -> str:
    rows, count = [], cutlens.Analysis.model_fields["imputations"].default
    for shape in ("line", "step", "hinge"):
        drawn = Gapped(shape, n=1000).draw(np.random.default_rng(0))
        gapped = drawn.frame
        whole = gapped.assign(confounder=gapped.confounder.fillna(0.6 * gapped.marker))
        plain, imputed = (
            seconds(partial(cutlens.analyze, frame, "auto", **drawn.settings)) for frame in (whole, gapped)
        )
        rows.append([shape, f"{plain:.2f} s", f"{imputed:.2f} s", f"{imputed / count / plain:.2f}"])
    return table(["True shape", "Plain", f"{count} imputations", "Each, over the plain one"], rows)


if __name__ == "__main__":
    if "--speed" in sys.argv:
        fill("study-design.md", {"speed": speed()})
    else:
        plan = [(SCENARIOS[name], pattern, count) for name, pattern, count in PLAN]
        results = simulate(plan, "--resume" in sys.argv)
        fill(
            "study-design.md",
            {"claims": claims(results["study-design"]), "coverage": coverage(results["imputation"])},
        )

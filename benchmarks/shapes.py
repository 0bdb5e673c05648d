"""Count the shapes that `auto` names, check their intervals, and rewrite docs/evidence/shapes.md.

python benchmarks/shapes.py [--resume]
"""

import math
import statistics
import sys
from collections.abc import Sequence

from doc_tables import fill, table
from validation_runs import Results, simulate
from verdicts import percent

from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.shape_designs import STUDIES, TRUTHS
from cutlens.audit.shapes import SIZES

RUNS = 500
NOISE_RUNS = 2000  # 500 could not tell 5% from 6.5%
FEWER_RUNS = 200
KINDS = {"none": "None", "gradual": "Gradual", "bend": "Bend", "jump": "Jump", "u_shape": "U"}


def confusion(results: Results, study: str) -> str:
    """Each cell gives the sizes side by side. The true kind is in bold."""
    rows = []
    for name, truth in TRUTHS.items():
        by_size = [found for case, found in results.items() if case.startswith(f"{name}; {study};")]
        if not by_size:
            continue
        cells = {
            quantity: " / ".join(f"{percent(found, quantity):.1f}" for found in by_size)
            for quantity in (*KINDS, "truth allowed")
        }
        cells[truth.kind] = f"**{cells[truth.kind]}**"
        rows.append([name, *cells.values()])
    return table(["Truth", *KINDS.values(), "Truth allowed"], rows)


def overview(results: Results) -> str:
    """How often each set of rules is right, over the truths that have an effect."""
    rows = []
    for study in STUDIES:
        for n in SIZES:
            cases = {name: results[f"{name}; {study}; n={n}"] for name in TRUTHS}
            noise = cases.pop("no effect")
            row = [study, n, f"{100 - percent(noise, 'none'):.1f}"]
            for prefix in ("", "simple rules: "):
                right = [percent(found, prefix + TRUTHS[name].kind) for name, found in cases.items()]
                row.append(f"{statistics.mean(right):.1f}")
            row.append(f"{min(percent(found, 'truth allowed') for found in cases.values()):.1f}")
            row.append(f"{statistics.mean(f['kinds allowed']['bias']['value'] for f in cases.values()):.1f}")
            rows.append(row)
    header = ["Study", "Patients", "Noise given a shape", "Right", "Right by the simple rules"]
    return table([*header, "Truth allowed, at worst", "Shapes allowed, on average"], rows)


def intervals(results: Results) -> str:
    rows = []
    for case, found in results.items():
        for quantity, row in found.items():
            width = row["width"]["value"]
            given, covered = 100 * (1 - row["failures"]["value"]), 100 * row["coverage"]["value"]
            shown = f"{width:.2f}" if math.isfinite(width) else "open"
            rows.append([case, quantity, f"{given:.0f}", f"{covered:.1f}", shown])
    return table(["Truth", "Interval for the", "Runs that give it", "Coverage", "Median width"], rows)


def rates(results: Results, first: str, quantities: Sequence[str] = ()) -> str:
    quantities = quantities or list(next(iter(results.values())))
    rows = [[case, *(f"{percent(found, q):.1f}" for q in quantities)] for case, found in results.items()]
    return table([first, *(quantity.capitalize() for quantity in quantities)], rows)


def main() -> None:
    plan = [
        ("shape-named", "^no effect.*n=400", NOISE_RUNS),
        ("shape-named", "", RUNS),
        ("hinge-band", "", RUNS),
    ]
    further = ("auto-hard", "shape-named-noisy", "turning-point", "two-step-tests", "two-step-intervals")
    plan += [(name, "", FEWER_RUNS) for name in further]
    found = simulate([(SCENARIOS[name], cases, runs) for name, cases, runs in plan], "--resume" in sys.argv)
    parts = {study: confusion(found["shape-named"], study) for study in STUDIES}
    parts["overview"] = overview(found["shape-named"])
    parts["with error"] = confusion(found["shape-named-noisy"], "with error")
    parts |= {name: intervals(found[name]) for name in ("turning-point", "two-step-intervals")}
    parts["two-step-tests"] = rates(found["two-step-tests"], "Truth")
    parts["hinge-band"] = rates(found["hinge-band"], "Study")
    hard = {case.removesuffix("; auto"): claims for case, claims in found["auto-hard"].items()}
    parts["auto-hard"] = rates(hard, "Design", ("matters", "supported", "predictive", "no verdict"))
    fill("shapes.md", parts)


if __name__ == "__main__":
    main()

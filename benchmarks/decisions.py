"""Check the decision cutoff's interval and its net benefit, and rewrite docs/evidence/decisions.md.

python benchmarks/decisions.py [--resume]
"""

import math
import sys

from doc_tables import fill, table
from validation_runs import Results, simulate
from verdicts import percent

from cutlens.audit.catalogue import SCENARIOS

RUNS = 500


def coverage(results: Results) -> str:
    rows = []
    for case, found in results.items():
        if "cutoff" in found:
            cutoff, width = found["cutoff"], found["cutoff"]["width"]["value"]
            given = 100 * (1 - cutoff["failures"]["value"])
            row = [case, f"{cutoff['truth']:.2f}", f"{given:.0f}", f"{percent(found, 'covered'):.1f}"]
            rows.append([*row, f"{width:.2f}" if math.isfinite(width) else "open"])
    return table(["Design", "True cutoff", "Runs that cross", "Coverage", "Median width"], rows)


def claims(results: Results) -> str:
    rows = []
    for case, found in results.items():
        if "marker;" not in case or case.endswith("survival; even marker; linear"):
            biases = [found[f"{kind} net benefit"]["bias"] for kind in ("apparent", "corrected")]
            row = [
                case,
                *(f"{100 * bias['value']:+.2f}" for bias in biases),
                f"{100 * biases[1]['mc_error']:.2f}",
            ]
            said = ("headline names a cutoff", "rule called better")
            rows.append([*row, *(f"{percent(found, claim):.1f}" for claim in said)])
    header = ["Design", "Bias, as it appears", "Bias, corrected", "Monte Carlo error"]
    return table([*header, "Headline names a cutoff", "Rule called better"], rows)


if __name__ == "__main__":
    results = simulate([(SCENARIOS["decision"], "", RUNS)], "--resume" in sys.argv)["decision"]
    fill("decisions.md", {"coverage": coverage(results), "claims": claims(results)})

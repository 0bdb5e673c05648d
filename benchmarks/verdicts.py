"""Count the verdicts displayed on the hard designs, and rewrite the tables of docs/evidence/verdicts.md.

python benchmarks/verdicts.py [--resume]

The rows for cohorts that cannot be shipped need CUTLENS_REFERENCE_DATA, the folder that holds them; without
it they are left as they stand.
"""

import math
import os
import statistics
import sys
from pathlib import Path

import pandas as pd
from doc_tables import fill, table
from validation_runs import Results, simulate

from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.designs import CoinFlip
from cutlens.audit.verdicts import cases
from cutlens.stats.simulation.study import Scenario

RUNS = 1000
FALSE_CLAIMS = {
    "false-predictive": "predictive",
    "false-works": "works",
    "false-subgroup": "in a subgroup",
    "false-cutoff": "supported",
    "false-link": "matters",
}
TRUE_CLAIMS = {
    "a predictive hinge": "predictive",
    "Ma & Yin, 500 patients": "works",
    "a step of ratio 3": "supported",
    "a hinge": "supported",
}
COHORTS = {
    "Rotterdam nodes": (
        "rotterdam_node_positive.csv",
        {"time": "rfstime", "event": "rfs", "marker": "nodes"},
    ),
    "MGUS creatinine": (
        "mgus2.csv",
        {"time": "etime", "event": "cause", "event_value": "2", "marker": "creat"},
    ),
}


def cohort_scenario(folder: Path) -> Scenario:
    designs = {
        f"{name}, coin flip": CoinFlip(pd.read_csv(folder / file).copy, roles)
        for name, (file, roles) in COHORTS.items()
    }
    return Scenario("further-cohorts", "", cases(designs, "hinge"))


def percent(found: dict, claim: str) -> float:
    """Of all the runs: one that was refused made no claim."""
    row = found[claim]
    return 100 * row["rate"]["value"] * (1 - row["failures"]["value"])


def unanswered(found: dict) -> float:
    return percent(found, "no verdict") + 100 * found["no verdict"]["failures"]["value"]


def by_design(results: Results, claim: str) -> str:
    """A row for each design, and a column for each analysis that was asked for."""
    grid: dict[str, dict[str, dict]] = {}
    for case, found in results.items():
        design, request = case.split("; ")
        grid.setdefault(design, {})[request] = found
    requests = list(dict.fromkeys(request for row in grid.values() for request in row))
    rows = [
        [
            design,
            *(f"{percent(row[request], claim):.1f}" if request in row else "" for request in requests),
            f"{max(map(unanswered, row.values())):.1f}",
        ]
        for design, row in grid.items()
    ]
    return table(["Design", *(request[0].upper() + request[1:] for request in requests), "No verdict"], rows)


def summary(found: dict[str, Results]) -> str:
    rows = []
    for name, claim in FALSE_CLAIMS.items():
        rates = {case: percent(own, claim) for case, own in found[name].items()}
        worst = max(rates, key=rates.__getitem__)
        mean = statistics.mean(rates.values())
        rows.append([f"“{claim}”", len(rates), f"{mean:.1f}", f"{rates[worst]:.1f} ({worst})"])
    return table(["False claim", "Cases", "Mean", "Worst"], rows)


def true_findings(results: Results) -> str:
    rows = []
    for case, found in results.items():
        design, request = case.split("; ")
        claim = TRUE_CLAIMS[design]
        rows.append([design, request, f"“{claim}”", f"{percent(found, claim):.1f}"])
    return table(["Truth", "Analysis", "Claim", "Made"], rows)


def overclaims(results: Results) -> str:
    rows = []
    for design, found in results.items():
        for claim, row in found.items():
            rows.append(
                [design, claim, f"{percent(found, claim):.1f}", f"{100 * row['failures']['value']:.1f}"]
            )
    return table(["Design", "False sentence", "Said", "Refused"], rows)


def root_mean_square(row: dict) -> float:
    return math.hypot(row["bias"]["value"], row["sd"]["value"])


def default_estimator(results: Results) -> str:
    rows = []
    for case, found in results.items():
        default, augmented = root_mean_square(found["default"]), root_mean_square(found["augmented"])
        coverage = found["default"].get("coverage")
        rows.append(
            [
                case,
                f"{percent(found, 'the default is the augmented score'):.0f}",
                f"{default:.3f}",
                f"{default / augmented:.2f}",
                f"{100 * coverage['value']:.1f}" if coverage else "",
            ]
        )
    return table(
        ["Design", "Picks the augmented score", "RMSE", "Over the augmented score's", "Coverage"], rows
    )


def main() -> None:
    resume = "--resume" in sys.argv
    names = ["overclaims", "true-findings", "default-estimator", *FALSE_CLAIMS]
    found = simulate([(SCENARIOS[name], "", RUNS) for name in names], resume)
    parts = {name: by_design(found[name], claim) for name, claim in FALSE_CLAIMS.items()}
    parts["hedged-link"] = by_design(found["false-link"], "may be linked")
    parts["overclaims"] = overclaims(found["overclaims"])
    parts["summary"] = summary(found)
    parts["true-findings"] = true_findings(found["true-findings"])
    parts["default-estimator"] = default_estimator(found["default-estimator"])
    if folder := os.environ.get("CUTLENS_REFERENCE_DATA"):
        scenario = cohort_scenario(Path(folder))
        parts[scenario.name] = by_design(
            simulate([(scenario, "", RUNS)], resume)[scenario.name], "predictive"
        )
    fill("verdicts.md", parts)


if __name__ == "__main__":
    main()

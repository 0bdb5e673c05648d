"""The simulations behind docs/evidence/validation.md, and a cache for resuming an interrupted run."""

import json
import re
import sys
from pathlib import Path

from cutlens.stats.simulation.study import Scenario, run_study

Results = dict[str, dict[str, dict]]  # by case, then quantity
SEED = 0
CACHE = Path(__file__).resolve().parents[1] / "build" / "validation"

# (scenario, a pattern for its cases, runs). The first entry that matches a case decides.
PLAN = [
    ("subgroup-tests", "without", 1000),
    ("noisy-cutpoint", "", 500),
    ("noisy-yes-no", "n=1000,", 500),
    ("noisy-yes-no", "hinge, uniform.*0.85", 400),
    ("noisy-yes-no", "", 100),
    ("noisy-yes-no-null", "", 500),
    ("subgroup-cutoff", "n=1000,", 500),
    ("subgroup-cutoff", "", 100),
    ("subgroup-everyone", "", 200),
    ("search-tests", "", 1000),
    ("noisy-cutpoint-null", "", 500),
    ("noisy-cox-coverage", "^normal, censoring=20%, n=200", 1000),
    ("noisy-cox", "censoring=20%", 1000),
    ("noisy-cox-two", "censoring=20%", 1000),
    ("root-failures", "", 1000),
    ("goodness-of-fit", "", 500),
    ("optimism", "", 500),
    ("step-interval", "", 500),
    ("noisy-cutpoint-stress", "", 500),
    ("subgroup-skewed", "", 500),
    ("hinge", "", 600),
    ("hinge-softplus", "", 600),
    ("wrong-shape", "", 600),
    ("noisy-cox", "", 1000),
    ("noisy-cox-two", "", 1000),
    ("subgroup-estimates", "effect=0", 1000),
    ("subgroup-estimates", "", 200),
    ("subgroup-tests", "", 300),
    ("noisy-cox-coverage", "^(normal|chi-square).*n=200", 200),
    ("noisy-cox-coverage", "n=200", 100),
]


def simulate(plan: list[tuple[Scenario, str, int]], resume: bool) -> dict[str, Results]:
    """The results of each scenario in `plan`, by its name."""
    CACHE.mkdir(parents=True, exist_ok=True)
    found: dict[str, Results] = {}
    for scenario, pattern, runs in plan:
        done = found.setdefault(scenario.name, {})
        for case in scenario.cases:
            if not re.search(pattern, case) or case in done:
                continue
            path = CACHE / (re.sub(r"[^\w.=-]+", "_", f"{scenario.name} {case} {runs}") + ".json")
            if not (resume and path.exists()):
                print(f"{scenario.name}: {case}", file=sys.stderr, flush=True)
                summaries = run_study(scenario, runs, SEED, [case], processes=True)
                path.write_text(json.dumps([summary.to_dict() for summary in summaries]))
            done[case] = {row["quantity"]: row for row in json.loads(path.read_text())}
        found[scenario.name] = {case: done[case] for case in scenario.cases if case in done}
    return found


def ours(row: dict, figure: str, scale: float = 100, digits: int = 1) -> str:
    return f"{scale * row[figure]['value']:.{digits}f}" if figure in row else "–"


def runs(found: dict) -> int:
    return next(iter(found.values()))["runs"]


def failures(found: dict) -> str:
    return f"{100 * max(row['failures']['value'] for row in found.values()):.1f}"

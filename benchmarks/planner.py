"""Check the planner's sizes, and rewrite docs/evidence/planner.md. It takes about ten minutes."""

import math
import sys
import time
from collections.abc import Callable

import numpy as np
from doc_tables import fill, table
from scipy import optimize, special

from cutlens.components.results.simulation.planning import rounded
from cutlens.stats.inference import Z95
from cutlens.stats.simulation.planning import Plan, needed_size, simulate_trial
from cutlens.stats.simulation.power_curve import search_size

RUNS, MOST = 400, 2000  # the page's defaults
SEARCHES, FRESH_TRIALS = 400, 400
Power = Callable[[float], float]

# Each reaches 80% at about 500 patients.
CURVES: dict[str, Power] = {
    "The form fitted": lambda n: special.ndtr(-2.2 + 3.04 * math.sqrt(n / 500)),
    "Chi-square test, 4 df": lambda n: 1 - special.chndtr(special.chdtri(4, 0.05), 4, n / 42),
    "Logistic in log n": lambda n: special.expit(math.log(4) + 2 * math.log(n / 500)),
    "Never above 95%": lambda n: 0.95 * special.ndtr(-2.2 + 3.2 * math.sqrt(n / 500)),
    "Never above 88%": lambda n: 0.88 * special.ndtr(-2.2 + 3.5 * math.sqrt(n / 500)),
}
CASES = [(name, 0.8, RUNS) for name in CURVES] + [
    ("Chi-square test, 4 df", 0.7, RUNS),
    ("Chi-square test, 4 df", 0.9, RUNS),
    ("Chi-square test, 4 df", 0.8, 120),
]
PLANS = {
    "Step, 2 and 0.4, reliability 0.8, predictive": Plan(
        "step", math.log(2), math.log(0.4), 0.8, "interaction", 0.8, MOST
    ),
    "The same, perfect assay": Plan("step", math.log(2), math.log(0.4), 1.0, "interaction", 0.8, MOST),
    "Step, 1.8 and 1, reliability 0.7, matters": Plan(
        "step", math.log(1.8), 0.0, 0.7, "marker_effect", 0.9, MOST
    ),
    "Hinge, 2 and 0.5, reliability 0.9, predictive": Plan(
        "hinge", math.log(2), math.log(0.5), 0.9, "interaction", 0.7, MOST
    ),
}


def coverage_row(name: str, power: float, runs: int) -> list[str]:
    """How the size's interval does when trials are coin tosses whose chance follows a known curve."""
    curve, rng = CURVES[name], np.random.default_rng(1)
    truth = optimize.brentq(lambda n: curve(n) - power, 10, 10_000)
    found = [
        search_size(lambda n, _: bool(rng.random() < curve(n)), power, MOST, runs).size_for(power)
        for _ in range(SEARCHES)
    ]
    size, lower, upper = np.array([(one.estimate, one.lower, one.upper) for one in found]).T
    return [
        name,
        f"{power:.0%}",
        str(runs),
        f"{truth:.0f}",
        f"{np.median(size):.0f} ({np.median(lower):.0f} to {np.median(upper):.0f})",
        f"{np.mean((lower <= truth) & (truth <= upper)):.1%}",
        f"{np.mean(upper < truth):.1%}",
    ]


def schoenfeld(plan: Plan) -> float:
    """The patients needed if a step's cutpoint were known and the assay perfect.

    The variance of a log ratio is the sum of 1 / events over the groups that it compares.
    """
    drawn = plan.trial(1_000_000).draw(np.random.default_rng(0))
    groups = (drawn.true_marker > plan.trial(1).cut).astype(int)
    if plan.test == "interaction":
        groups += 2 * drawn.treatment.astype(int)
    events_per_patient = np.bincount(groups, drawn.event) / len(groups)
    effect = plan.interaction if plan.test == "interaction" else plan.marker
    return (Z95 + special.ndtri(plan.power)) ** 2 * np.sum(1 / events_per_patient) / effect**2


def achieved_row(name: str, plan: Plan) -> list[str]:
    """The size that the page gives, and how fresh trials of that size do."""
    simulate_trial(plan, 200, 0)  # loads the kernels before the clock starts
    started = time.process_time()
    found = needed_size(plan, RUNS)
    seconds, size = time.process_time() - started, rounded(found.patients.estimate)
    fresh = [simulate_trial(plan, size, number, seed=1) for number in range(FRESH_TRIALS)]
    power = np.mean([one.shown for one in fresh])
    return [
        name,
        f"{plan.power:.0%}",
        f"{size} ({rounded(found.patients.lower, math.floor)} to {rounded(found.patients.upper)})",
        f"{power:.0%} ± {100 * Z95 * math.sqrt(power * (1 - power) / FRESH_TRIALS):.0f}",
        f"{found.typical_miss(size):.2f}, {np.nanmedian([one.miss for one in fresh]):.2f}",
        f"{schoenfeld(plan):.0f}" if plan.shape == "step" else "–",
        f"{seconds:.0f} s",
    ]


def main() -> None:
    """Rewrite the tables that are named on the command line, or else both."""
    wanted = sys.argv[1:] or ["coverage", "achieved"]
    if "coverage" in wanted:
        header = ["True curve", "Power", "Trials", "True size", "Median answer", "Covers", "Wholly too low"]
        fill("planner.md", {"coverage": table(header, [coverage_row(*case) for case in CASES])})
    if "achieved" in wanted:
        header = ["Plan", "Power", "Size given", "Power achieved", "Miss: given, fresh", "Schoenfeld", "Time"]
        fill("planner.md", {"achieved": table(header, [achieved_row(*item) for item in PLANS.items()])})


if __name__ == "__main__":
    main()

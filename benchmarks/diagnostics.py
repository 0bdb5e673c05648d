"""How often the Diagnostics page raises an alarm; rewrites docs/evidence/diagnostics.md. Five minutes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from doc_tables import fill, table
from scipy import special

import cutlens
from cutlens.stats.arrays import Floats
from cutlens.stats.checks.residuals import survival_checks
from cutlens.stats.simulation.outcomes import draw_survival

RUNS = 400
TRUTHS: dict[str, Callable[[Floats], Floats]] = {
    "step": lambda x: 1.0 * (x > 0.3),
    "hinge": lambda x: 0.8 * np.maximum(x - 0.3, 0),
    "line": lambda x: 0.5 * x,
    "U": lambda x: 0.35 * x**2,
}


@dataclass(frozen=True)
class Design:
    """A cohort whose log hazard, or log odds, follows the `truth`, and the `method` that is fitted to it."""

    title: str
    truth: str
    method: str
    n: int = 500
    cutpoint: float | None = None
    reliability: float = 1.0
    usual_risk: float | None = None  # of a yes/no outcome
    is_skewed: bool = False


DESIGNS = [
    Design("Step, fixed at the true cutoff", "step", "step", cutpoint=0.3),
    Design("The same, 100 patients", "step", "step", n=100, cutpoint=0.3),
    Design("The same, yes/no, 200 patients, about 30 events", "step", "step", 200, 0.3, usual_risk=0.1),
    Design("The same, skewed marker", "step", "step", cutpoint=0.3, is_skewed=True),
    Design("Step, searched", "step", "step"),
    Design("Hinge, searched", "hinge", "hinge"),
    Design("Hinge, searched, reliability 0.7", "hinge", "hinge", reliability=0.7),
    Design("Step, searched, reliability 0.7", "step", "step", reliability=0.7),
    Design("The same, 3,000 patients", "step", "step", n=3000, reliability=0.7),
    Design("Step, searched, yes/no, reliability 0.7", "step", "step", reliability=0.7, usual_risk=0.3),
    Design("Wrong: a step for a line", "line", "step"),
    Design("Wrong: a step for a U", "U", "step"),
    Design("Wrong: a hinge for a step", "step", "hinge"),
]


def analysed(design: Design, rng: np.random.Generator) -> cutlens.Result:
    """The analysis of one simulated cohort."""
    true = np.exp(rng.standard_normal(design.n)) - 1 if design.is_skewed else rng.standard_normal(design.n)
    error_sd, effect = math.sqrt(1 / design.reliability - 1), TRUTHS[design.truth](true)
    frame = pd.DataFrame({"marker": true + error_sd * rng.standard_normal(design.n)})
    if design.usual_risk:
        frame["yes"] = rng.random(design.n) < special.expit(special.logit(design.usual_risk) + effect)
        roles = {"outcome": "yes"}
    else:
        frame["time"], frame["status"] = draw_survival(rng, effect, longest=2)
        roles = {"time": "time", "event": "status"}
    settings = {"cutpoint": design.cutpoint, "error_sd": error_sd or None, "resamples": 0}
    return cutlens.analyze(frame, design.method, marker="marker", **roles, **settings)


def _rate(p_values: list[float]) -> str:
    made = [p for p in p_values if not math.isnan(p)]
    return f"{np.mean(np.array(made) <= 0.05):.1%}" if made else "–"


def row(number: int, design: Design) -> list[str]:
    """How often each check rejects, of the runs in which it is made."""
    misfits, trends = [], []
    for run in range(RUNS):
        workup = analysed(design, np.random.default_rng([number, run])).workup
        if not workup.checked.is_estimable:
            misfits.append(math.nan)
            continue
        misfits.append(workup.misfit.p)
        if not design.usual_risk:
            trends.append(survival_checks(workup.checked).proportional_overall.p)
    return [design.title, _rate(misfits), f"{np.isnan(misfits).mean():.0%}", _rate(trends)]


def main() -> None:
    """Rewrite the table."""
    header = ["Model fitted", "Misses something", "Cannot tell", "Effects change with time"]
    fill("diagnostics.md", {"alarms": table(header, [row(*one) for one in enumerate(DESIGNS)])})


if __name__ == "__main__":
    main()

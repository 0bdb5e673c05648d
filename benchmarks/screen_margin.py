"""Check whether the screen's p-values need their margin, for a table of docs/evidence/screening.md.

    python benchmarks/screen_margin.py

The margin was set on the simulated designs of audit/screens.py. Here the outcomes are those of real cohorts,
and the markers are noise, so the share of small p-values is the exact permutation size.
"""

import math

import numpy as np
import pandas as pd
from doc_tables import fill, table

import cutlens
from cutlens.demo_data import DEMOS
from cutlens.stats.calibration import SCREEN_P_MARGIN

LEVELS = (0.05, 0.01, 0.001)
AT_ONCE = 10_000
GBSG = {"time": "time", "event": "cens", "event_value": "1"}
PROSTATE = {"time": "months", "event": "status"}
# The demo, its roles, and the number of markers.
COHORTS = {
    "Seventy genes, 48 events": ("nki70", {"time": "years", "event": "status"}, 400_000),
    "Prostate": ("prostate", PROSTATE, 200_000),
    "GBSG, two covariates": ("gbsg2", GBSG | {"covariates": ["pnodes", "tgrade"]}, 200_000),
    "Indomethacin, yes/no": ("indo_rct", {"outcome": "pancreatitis"}, 200_000),
    "Prostate, interaction": ("prostate", PROSTATE | {"treatment": "arm", "interaction": True}, 60_000),
}


def null_p_values(demo: str, roles: dict, count: int) -> np.ndarray:
    """Of noise, of which every other marker is rounded into a few ties."""
    patients, rng, found = DEMOS[demo].load(), np.random.default_rng(1), []
    for _ in range(count // AT_ONCE):
        values = rng.standard_normal((len(patients), AT_ONCE))
        values[:, ::2] = np.round(2 * values[:, ::2])
        noise = pd.DataFrame(values).add_prefix("noise")
        found.append(cutlens.screen(patients.join(noise), markers=list(noise), **roles).to_frame().p)
    return np.concatenate(found)


def size(p_values: np.ndarray, level: float) -> str:
    """As a multiple of the level, with its Monte Carlo error."""
    return f"{np.mean(p_values <= level) / level:.2f} ± {math.sqrt((1 - level) / level / len(p_values)):.2f}"


if __name__ == "__main__":
    rows = []
    for name, cohort in COHORTS.items():
        with_margin = null_p_values(*cohort)
        without = 1 - (1 - with_margin) ** (1 / SCREEN_P_MARGIN)
        sizes = [size(p_values, level) for p_values in (without, with_margin) for level in LEVELS]
        rows.append([name, f"{len(without):,}", *sizes])
        print(*rows[-1], sep=" | ", flush=True)
    levels = [f"{kind}, at {100 * level:g}%" for kind in ("Without", "With") for level in LEVELS]
    fill("screening.md", {"margin": table(["Cohort", "Markers", *levels], rows)})

"""Set the compiled searches of resamples against fitting every cut, and rewrite their table in
docs/evidence/resampling.md: python benchmarks/refits.py
"""

import numpy as np
from doc_tables import fill, table

from cutlens.audit.refits import DESIGNS, SHAPES, shortfalls
from cutlens.stats.execution.resampling import Resampling

STUDIES, RESAMPLES = 20, 10
SAME = 0.02  # in log-likelihood, which is the tolerance of a fit on a profile


def cell(design: str, shape: str) -> str:
    found = Resampling().repeat(design, "", lambda rng: shortfalls(design, shape, rng, RESAMPLES), STUDIES)
    lost = np.concatenate(found)
    return f"{100 * np.mean(lost < SAME):.1f} ({lost.max():.2f})"


if __name__ == "__main__":
    rows = [[design, *(cell(design, shape) for shape in SHAPES)] for design in DESIGNS]
    fill("resampling.md", {"refits": table(["Design", *map(str.capitalize, SHAPES)], rows)})

"""The default of corrected-cox beside the augmented score, on Zhu & Huang's designs and with milder error."""

from functools import partial

import numpy as np
import pandas as pd

from cutlens.audit.claims import Request
from cutlens.audit.designs import DrawnTable
from cutlens.stats.simulation.designs import NoisyCohort
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

_TRUTH = -1.0
_DEFAULT = Request("corrected-cox", settings={"resamples": 99})
_AUGMENTED = Request("corrected-cox", settings={"estimator": "augmented"})


def _draw(cohort: NoisyCohort, rng: np.random.Generator) -> DrawnTable:
    settings = {
        "time": "time",
        "event": "status",
        "marker": "marker",
        "covariates": ["covariate"] if cohort.two_covariates else [],
        "error_sd": cohort.error_sd,
    }
    return DrawnTable(pd.DataFrame(cohort.draw(rng).columns()), settings)


def _observe(cohort: NoisyCohort, intervals: bool, rng: np.random.Generator) -> Observations:
    drawn = _draw(cohort, rng)
    default = _DEFAULT.run(drawn, rng, intervals)
    picked_augmented = default.to_dict()["estimator"] == "augmented"
    augmented = default if picked_augmented else _AUGMENTED.run(drawn, rng)
    term = default.fit.terms[0]
    return {
        "default": Estimated.of(term, _TRUTH) if intervals else Estimated(_TRUTH, term.estimate),
        "augmented": Estimated(_TRUTH, augmented.fit.terms[0].estimate),
        "the default is the augmented score": picked_augmented,
    }


def _cases() -> dict[str, Run]:
    """The study's cases. Coverage needs a bootstrap in every run, so it is measured only at n = 200 and in
    the hardest design."""
    cohorts = [
        *(
            NoisyCohort(n, shape, censoring)
            for shape in ("normal", "chi-square")
            for censoring in (0.2, 0.6)
            for n in (100, 200, 800)
        ),
        NoisyCohort(200, two_covariates=True),
        *(NoisyCohort(200, shape, error_sd=0.3) for shape in ("normal", "chi-square")),
    ]
    cases: dict[str, Run] = {}
    for cohort in cohorts:
        marker = "two covariates" if cohort.two_covariates else cohort.distribution
        name = f"{marker}, censoring={cohort.censoring:.0%}, n={cohort.n}, error SD={cohort.error_sd:g}"
        hardest = (cohort.distribution, cohort.censoring) == ("chi-square", 0.6)
        cases[name] = partial(_observe, cohort, cohort.n == 200 or hardest)
    return cases


SCENARIOS = [
    Scenario("default-estimator", "The default corrected estimate beside the augmented score's", _cases())
]

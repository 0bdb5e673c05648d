"""Zhu & Huang's simulation studies."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from cutlens.stats.measurement_error.choice import CorrectionModel, estimate
from cutlens.stats.measurement_error.corrected_cox import as_terms, fit_corrected_cox, prepare
from cutlens.stats.measurement_error.estimators import ConditionalScore, solve_score
from cutlens.stats.measurement_error.moments import Moments
from cutlens.stats.measurement_error.roots import trace
from cutlens.stats.simulation.designs import MarkerShape, NoisyCohort
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario, inner_resampling, rejection

_TRUTHS = {"": -1.0, " (exact covariate)": 1.0}
_SHARED = {
    name: CorrectionModel(name) for name in ("naive", "calibration", "conditional", "corrected", "augmented")
}
_ORDERS = {
    "augmented, order 3": CorrectionModel(order=3),
    "augmented, order 4": CorrectionModel(order=4),
    "augmented, orders 1 and 3": CorrectionModel(order=3, subset="highest-order"),
    "augmented, orders 1 and 4": CorrectionModel(order=4, subset="highest-order"),
}
_SUBSETS = {
    "augmented, first element": CorrectionModel(subset="first-element"),
    "augmented, first row": CorrectionModel(subset="first-row"),
}


def _root_failures(cohort: NoisyCohort, rng: np.random.Generator) -> Observations:
    problem, naive, _ = prepare(cohort.draw(rng).sample(cohort.error_sd))
    roots = trace(Moments.of_order(problem, 1), naive.point, cohort.n).roots
    return {
        "corrected score has no appropriate root": not any(root.appropriate for root in roots),
        "conditional score fails": solve_score(ConditionalScore(problem), naive.point).failure is not None,
    }


def _estimators(cohort: NoisyCohort, rng: np.random.Generator) -> Observations:
    """Fit every estimator. As in the paper, a search that fails counts with its last value."""
    data = cohort.draw(rng)
    problem, naive, _ = prepare(data.sample(cohort.error_sd))
    fits = {
        name: estimate(problem, naive, model)
        for name, model in (_SHARED | (_SUBSETS if cohort.two_covariates else _ORDERS)).items()
    }
    if cohort.two_covariates:
        fits["conditional, the paper's search alone"] = solve_score(
            ConditionalScore(problem), naive.point, persist=False
        )
    terms = {"ideal": as_terms(*prepare(data.sample(0.0, ideal=True))[:2])} | {
        name: as_terms(problem, fit) for name, fit in fits.items()
    }
    found: Observations = {
        name + suffix: Estimated.of(term, truth)
        for name in terms
        for term, (suffix, truth) in zip(terms[name], _TRUTHS.items(), strict=False)
    }
    return found | {
        f"{name} fails": fit.failure is not None
        for name, fit in fits.items()
        if name not in ("naive", "calibration")
    }


def _coverage(cohort: NoisyCohort, rng: np.random.Generator) -> Observations:
    fit = fit_corrected_cox(
        cohort.draw(rng).sample(cohort.error_sd), CorrectionModel(), inner_resampling(rng, 500), roots=False
    )
    return {
        name + suffix: bool(lower <= truth <= upper)
        for name, limits in fit.intervals.items()
        for (lower, upper), (suffix, truth) in zip(limits, _TRUTHS.items(), strict=False)
    }


def _goodness_of_fit(cohort: NoisyCohort, rng: np.random.Generator) -> Observations:
    fit = fit_corrected_cox(cohort.draw(rng).sample(cohort.error_sd), CorrectionModel(), roots=False)
    return {"rejects": None if fit.failure else rejection(fit.tests["goodness_of_fit"])}


def _cases(
    run: Callable[[NoisyCohort, np.random.Generator], Observations], cohorts: Iterable[NoisyCohort]
) -> dict[str, Run]:
    cases: dict[str, Run] = {}
    for cohort in cohorts:
        marker = "two covariates" if cohort.two_covariates else cohort.distribution
        cases[f"{marker}, censoring={cohort.censoring:.0%}, n={cohort.n}"] = partial(run, cohort)
    return cases


def _cohorts(
    distributions: tuple[MarkerShape, ...],
    censoring: tuple[float, ...],
    sizes: tuple[int, ...],
    two: bool = False,
) -> list[NoisyCohort]:
    return [
        NoisyCohort(n, shape, share, two)
        for share, shape, n in itertools.product(censoring, distributions, sizes)
    ]


_SIZES = (100, 200, 400, 800, 1600)
_SINGLE = _cohorts(("normal", "chi-square"), (0.2, 0.6), _SIZES)
_DOUBLE = _cohorts(("normal",), (0.2, 0.6), _SIZES, two=True)

SCENARIOS = [
    Scenario(
        "root-failures",
        "Zhu & Huang, Tables 1 and 2: how often the scores have no appropriate root",
        _cases(_root_failures, _cohorts(("normal", "chi-square", "uniform"), (0.2, 0.4, 0.6), _SIZES[:-1])),
    ),
    Scenario(
        "noisy-cox",
        "Zhu & Huang, Tables 3 and 4: the estimators with one mismeasured covariate",
        _cases(_estimators, _SINGLE),
    ),
    Scenario(
        "noisy-cox-two",
        "Zhu & Huang, Tables 5 and 6: the estimators with an exact covariate as well",
        _cases(_estimators, _DOUBLE),
    ),
    Scenario(
        "noisy-cox-coverage",
        "Zhu & Huang, Tables 7 and 8: coverage of the augmented score's three intervals",
        _cases(_coverage, _SINGLE + _DOUBLE),
    ),
    Scenario(
        "goodness-of-fit",
        "How often the augmented score's goodness-of-fit test rejects a correct model",
        {
            f"error SD={sd:g}, n={n}": partial(_goodness_of_fit, NoisyCohort(n, error_sd=sd))
            for sd in (0.25, 0.5, 1)
            for n in (200, 1600)
        },
    ),
]

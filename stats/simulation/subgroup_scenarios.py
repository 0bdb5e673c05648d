"""Ma & Yin's simulation studies, and our own with larger errors and other markers."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from cutlens.stats.execution.resampling import OFF
from cutlens.stats.inference import Cutpoint, Label, wald_terms
from cutlens.stats.simulation.designs import ResponseTrial
from cutlens.stats.simulation.score_bootstrap import bootstrap_cutpoint
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario, inner_resampling, rejection
from cutlens.stats.simulation.threshold_scenarios import (
    NOISY_MARKERS,
    NOISY_SIZES,
    RELIABILITIES,
    planned_case,
)
from cutlens.stats.subgroup.cutpoint import locate
from cutlens.stats.subgroup.estimation import solve_constant
from cutlens.stats.subgroup.fit import fit_subgroup_test, terms_at
from cutlens.stats.subgroup.joint_test import joint_wald, overall_test
from cutlens.stats.subgroup.score_profile import ScoreProfile, profile_cuts, searching_tests
from cutlens.stats.subgroup.semiparametric import Proposal, SubgroupModel, Trial
from cutlens.stats.threshold.latent.search import true_marker_density

_PROPOSALS: tuple[Proposal, ...] = ("uniform", "normal", "exponential")
_CANDIDATES = {"without": (0.0, 0.6, 1.2, 1.8, 2.4), "with": (0.0, 0.6, 1.0, 1.8, 2.4)}
_NAMES = ("intercept", "slope", "effect")
_TRUE_CUT = 1.0


def _analyses(design: ResponseTrial, rng: np.random.Generator) -> dict[str, Trial]:
    data = design.draw(rng)
    noisy = data.sample(design.error_sd)
    return {name: Trial(noisy, SubgroupModel(proposal=name)) for name in _PROPOSALS} | {
        "naive": Trial(data.sample(), SubgroupModel())
    }


def _coefficients(name: str, trial: Trial, cutpoint: Cutpoint, design: ResponseTrial) -> Observations:
    parts = zip(_NAMES, terms_at(trial, cutpoint)[0], (-1.5, 1.0, design.effect), strict=True)
    return {f"{name} {label}": Estimated.of(term, truth) for label, term, truth in parts}


def _tests(design: ResponseTrial, candidates: tuple[float, ...], rng: np.random.Generator) -> Observations:
    found: Observations = {}
    for name, trial in _analyses(design, rng).items():
        null = solve_constant(trial, False)
        if null.failure:
            continue
        test = joint_wald(trial, null, np.array(candidates))[1]
        found |= {f"{name} joint Wald": rejection(test), f"{name} joint Wald at 1%": rejection(test, 0.01)}
        found[f"{name} dropped a candidate"] = test.df != len(candidates)
        found |= _coefficients(name, trial, Cutpoint(_TRUE_CUT), design)
        profile, resampling = ScoreProfile(trial, null, profile_cuts(trial)), inner_resampling(rng, 499)
        overall_p = overall_test(trial, null)[1].p
        found |= {
            f"{name} {kind}": rejection(own)
            for kind, own in searching_tests(profile, overall_p, resampling)[0].items()
        }
    return found


def _estimates(design: ResponseTrial, rng: np.random.Generator) -> Observations:
    found: Observations = {}
    for name, trial in _analyses(design, rng).items():
        null = solve_constant(trial, False)
        if null.failure:
            continue
        if design.effect:
            profile = ScoreProfile(trial, null, profile_cuts(trial))
            cutpoint = Cutpoint(profile.best, searched=(profile.cuts[0], profile.cuts[-1]))
            cutpoint = bootstrap_cutpoint(profile, cutpoint, inner_resampling(rng, 100))[0]
            found |= _coefficients(name, trial, cutpoint, design) | {
                f"{name} cutpoint": Estimated.of(cutpoint, _TRUE_CUT)
            }
        else:
            back = np.array([[1, -trial.centre / trial.scale], [0, 1 / trial.scale]])
            terms = wald_terms(
                (Label("intercept", "intercept"), Label("marker", "slope")),
                back @ null.beta,
                back @ null.covariance @ back.T,
            )
            found |= {
                f"{name} {term.name}": Estimated.of(term, truth)
                for term, truth in zip(terms, (-1.5, 1.0), strict=True)
            }
    return found


def _model(design: ResponseTrial) -> SubgroupModel:
    return SubgroupModel(link="probit" if design.is_probit else "logit")


def _cutoff(design: ResponseTrial, rng: np.random.Generator) -> Observations:
    """The likelihood's cutpoint and the effect there, beside the score's. The tests can only open the
    interval further, and are left out."""
    sample = design.draw(rng).sample(design.error_sd or None)
    trial = Trial(sample, _model(design))
    cuts, first_stage = profile_cuts(trial), true_marker_density(sample) if design.error_sd else None
    cutpoint = locate(trial, (cuts[0], cuts[-1]), first_stage, OFF).cutpoint
    score_peak = ScoreProfile(trial, solve_constant(trial, False), cuts).best
    return {
        "cutpoint": Estimated.of(cutpoint, design.cut),
        "effect": Estimated.of(terms_at(trial, cutpoint)[0][2], design.effect),
        "score cutpoint": Estimated(design.cut, score_peak),
    }


def _open_for_everyone(design: ResponseTrial, rng: np.random.Generator) -> Observations:
    sample = design.draw(rng).sample(design.error_sd or None)
    fit = fit_subgroup_test(sample, _model(design), inner_resampling(rng, 199))
    return {"open": fit.cutpoint.lower == -math.inf}


def _at_reliability(design: ResponseTrial, reliability: float) -> ResponseTrial:
    return replace(design, error_sd=design.marker_sd * math.sqrt(1 / reliability - 1))


def _cutoff_scenarios() -> list[Scenario]:
    logit = ResponseTrial(
        1000, 1.2, 0.0, "normal", marker_mean=0, marker_sd=1, intercept=-0.7, slope=0.7, cut=0.8
    )
    probit = replace(logit, effect=0.72, intercept=-0.42, slope=0.42, is_probit=True)
    designs = {str(marker): replace(logit, distribution=marker) for marker in NOISY_MARKERS}
    grid = list(itertools.product([*designs, "normal, probit"], RELIABILITIES, NOISY_SIZES))
    grid += [("normal", reliability, 1000) for reliability in (0.99, 1.0)]
    designs["normal, probit"] = probit
    located: dict[str, Run] = {}
    for name, reliability, n in grid:
        design = _at_reliability(replace(designs[name], n=n), reliability)
        located[f"{name}, {planned_case(n, reliability)}"] = partial(_cutoff, design)
    everyone: dict[str, Run] = {}
    for effect, reliability in itertools.product((0.3, 1.2), (0.7, 1.0)):
        design = _at_reliability(replace(logit, effect=effect, cut=-math.inf), reliability)
        everyone[f"effect={effect:g}, reliability={reliability:g}"] = partial(_open_for_everyone, design)
    return [
        Scenario("subgroup-cutoff", "The subgroup test's cutoff under noise, beside the score's", located),
        Scenario("subgroup-everyone", "How often its interval is open if all patients benefit", everyone),
    ]


_DESIGNS = {
    f"n={n}, effect={effect:g}": ResponseTrial(n, effect) for n in (500, 1000) for effect in (0.0, 1.0)
}

SCENARIOS = [
    Scenario(
        "subgroup-tests",
        "Ma & Yin, Table 1: size and power, with the coefficients at the true cutpoint",
        {
            f"{name}, {listed} the true cutpoint": partial(_tests, design, candidates)
            for listed, candidates in _CANDIDATES.items()
            for name, design in _DESIGNS.items()
        },
    ),
    Scenario(
        "subgroup-estimates",
        "Ma & Yin, Tables 2 to 5: coefficients at the estimated cutpoint",
        {name: partial(_estimates, d) for name, d in _DESIGNS.items()},
    ),
    Scenario(
        "subgroup-skewed",
        "The subgroup test, naive and corrected, with an error SD of 0.5 and a skewed marker",
        {
            f"effect={effect:g}": partial(
                _tests, ResponseTrial(1000, effect, 0.5, "skewed"), _CANDIDATES["without"]
            )
            for effect in (0.0, 1.0)
        },
    ),
    *_cutoff_scenarios(),
]

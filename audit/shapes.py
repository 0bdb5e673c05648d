"""How often `auto` names each shape, and whether the intervals of a U, two steps and a hinge's band hold."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cutlens.audit.claims import Request, named_kind
from cutlens.audit.designs import HardTrial, lognormal
from cutlens.audit.shape_designs import STUDIES, TRUTHS, trial_of
from cutlens.audit.simple_rules import simple_kind
from cutlens.stats.arrays import Floats
from cutlens.stats.shapes.comparison.choice import KINDS
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario, rejection
from cutlens.stats.threshold.bands import effect_curve

SIZES = (400, 1500)
BAND_POINTS = (-0.2, 0.2, 0.6, 1.5)  # around the hinge at 0.2
_AUTO, _TWO_STEPS = Request("auto"), Request("two-step")
_SURVIVAL = STUDIES["survival"]


def _named(trial: HardTrial, truth: str, rng: np.random.Generator) -> Observations:
    result = _AUTO.run(trial.draw(rng), rng)
    named, allowed = named_kind(result.presenter.answer()), result.fit.compatible
    observed: Observations = {kind: named == kind for kind in KINDS}
    observed |= {"truth allowed": truth in allowed, "kinds allowed": Estimated(0, len(allowed))}
    if trial.reliability == 1:
        simple = simple_kind(result.fit.evidence)
        observed |= {f"simple rules: {kind}": simple == kind for kind in KINDS}
    return observed


def _naming(studies: dict[str, HardTrial], sizes: tuple[int, ...]) -> dict[str, Run]:
    return {
        f"{name}; {study}; n={n}": partial(_named, replace(trial_of(truth, trial), n=n), truth.kind)
        for n in sizes
        for study, trial in studies.items()
        for name, truth in TRUTHS.items()
        if trial.reliability == 1 or not truth.exponentiated
    }


def _turning_point(trial: HardTrial, truth: float, rng: np.random.Generator) -> Observations:
    """The estimated lowest point of a U. A run that names no U gives None."""
    turn = _AUTO.run(trial.draw(rng), rng).fit.turn
    return {"lowest point": turn and Estimated.of(turn.place, truth)}


def _lopsided(marker: Floats) -> Floats:
    return np.exp(0.4 - marker) + marker


def _corner(marker: Floats) -> Floats:
    return np.maximum(0.4 * (marker + 0.5), -1.2 * (marker + 0.5))


def _turning_points() -> dict[str, Run]:
    parabola = TRUTHS["a parabola"].effect
    designs = {
        "a parabola": (replace(_SURVIVAL, effect=parabola), 0.0),
        "a parabola, yes/no": (replace(STUDIES["yes/no"], effect=parabola), 0.0),
        "a parabola, skewed and rounded": (replace(STUDIES["skewed and rounded"], effect=parabola), 0.0),
        "a parabola in the logarithm": (
            replace(_SURVIVAL, marker=lognormal, effect=lambda marker: parabola(np.log(marker))),
            1.0,
        ),
        "a lopsided U": (replace(_SURVIVAL, effect=_lopsided), 0.4),
        "a lopsided V": (replace(_SURVIVAL, effect=_corner), -0.5),
    }
    return {
        f"{name}; n={n}": partial(_turning_point, replace(trial, n=n), truth)
        for n in SIZES
        for name, (trial, truth) in designs.items()
    }


_CUTS = (-0.6, 0.7)


def _three_levels(low: float, high: float) -> HardTrial:
    def effect(marker: Floats) -> Floats:
        return math.log(low) * (marker <= _CUTS[0]) + math.log(high) * (marker > _CUTS[1])

    return replace(_SURVIVAL, effect=effect)


def _two_step_tests(trial: HardTrial, rng: np.random.Generator) -> Observations:
    result = _TWO_STEPS.run(trial.draw(rng), rng)
    headline = result.presenter.answer().headline
    return {
        "matters": rejection(result.fit.tests["marker_effect"]),
        "two beat one": "two cutoffs beat one" in headline or "data support cutoffs" in headline,
        "supported": "data support cutoffs" in headline,
    }


def _two_step_cuts(trial: HardTrial, rng: np.random.Generator) -> Observations:
    fit = Request("two-step", settings={"resamples": 99}).run(trial.draw(rng), rng, intervals=True).fit
    names = ("lower cutpoint", "upper cutpoint")
    return dict(zip(names, map(Estimated.of, fit.cutpoints, _CUTS), strict=True))


def _two_steps() -> dict[str, Run]:
    names = ("no effect", "a step of ratio 3", "a line", "a parabola")
    designs = {name: trial_of(TRUTHS[name], _SURVIVAL) for name in names}
    designs["no effect, yes/no"] = STUDIES["yes/no"]
    designs["a step of ratio 3, a covariate"] = trial_of(TRUTHS["a step of ratio 3"], STUDIES["a covariate"])
    designs["two steps, 2.5 at both ends"] = _three_levels(2.5, 2.5)
    return {name: partial(_two_step_tests, trial) for name, trial in designs.items()}


def _band(trial: HardTrial, rng: np.random.Generator) -> Observations:
    result = Request("hinge", settings={"resamples": 0}).run(trial.draw(rng), rng)
    sample = result.study.sample
    grid = np.array([sample.marker.min(), *BAND_POINTS])
    curve, truth = effect_curve(sample, result.fit, grid), trial.effect(grid)
    covered = (curve.lower <= truth) & (truth <= curve.upper)
    return {f"covers at {point:g}": bool(inside) for point, inside in zip(grid[1:], covered[1:], strict=True)}


SCENARIOS = [
    Scenario("shape-named", "Which shape auto names, for each true one.", _naming(STUDIES, SIZES)),
    Scenario(
        "shape-named-noisy",
        "The same when the marker has a reliability of 0.8, and the error is stated.",
        _naming({"with error": replace(_SURVIVAL, reliability=0.8)}, SIZES[:1]),
    ),
    Scenario("turning-point", "The interval for the lowest point of a U.", _turning_points()),
    Scenario("two-step-tests", "What the answer of two steps claims.", _two_steps()),
    Scenario(
        "two-step-intervals",
        "The intervals for two true cutpoints.",
        {
            "a U, 2.5 at both ends": partial(_two_step_cuts, _three_levels(2.5, 2.5)),
            "rising, 0.5 and 2": partial(_two_step_cuts, _three_levels(0.5, 2.0)),
        },
    ),
    Scenario(
        "hinge-band",
        "Whether a hinge's band holds the true curve, near its cutpoint and far from it.",
        {study: partial(_band, trial_of(TRUTHS["a hinge above"], STUDIES[study])) for study in STUDIES},
    ),
]

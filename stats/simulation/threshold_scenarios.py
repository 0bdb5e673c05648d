"""Studies of the hinge and step: Liu & Chen's tables, and the checks of our own tests and corrections."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cutlens.stats.inference import CHI2_95, Z95, find_term
from cutlens.stats.shapes.base import Shape, ThresholdModel
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.step import STEP
from cutlens.stats.simulation.designs import EffectShape, MarkerShape, ThresholdTrial
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario, inner_resampling, rejection
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.resampling.searches import Purpose, Searches
from cutlens.stats.threshold.resampling.stability import with_bootstrap, with_honest_effects

SHAPES: dict[EffectShape, Shape] = {"step": STEP, "hinge": HINGE}  # the model that suits each truth
TEST_RESAMPLES = 199
_MARKER_SD = 2.0

# The grid on which a yes/no cutpoint is checked under noise.
NOISY_MARKERS: tuple[MarkerShape, ...] = ("normal", "skewed", "uniform")
RELIABILITIES = (0.7, 0.85)
NOISY_SIZES = (1000, 20_000)

CUTPOINT_MISS = "cutpoint error in SDs"  # a quantity of the planner's


def planned_case(n: int, reliability: float) -> str:
    """The name of the planner's case with so many patients and this assay."""
    return f"n={n}, reliability={reliability:g}"


def error_sd_for(reliability: float) -> float:
    return _MARKER_SD * math.sqrt(1 / reliability - 1)


def _estimates(fit: ThresholdFit, trial: ThresholdTrial, prefix: str = "") -> Observations:
    truths = {"treatment": trial.treatment or 0.0, "marker": trial.marker, "interaction": trial.interaction}
    observed: Observations = {
        prefix + term.role: Estimated.of(term, truths[term.role]) for term in fit.terms if term.role in truths
    }
    return observed | {prefix + "cutpoint": Estimated.of(fit.cutpoint, trial.cut)}


def _ordinary(trial: ThresholdTrial, model: ThresholdModel, rng: np.random.Generator) -> Observations:
    fit = fit_threshold(trial.draw(rng).sample(), model)
    cut, interaction = fit.cutpoint, find_term(fit.terms, "interaction")
    observed = _estimates(fit, trial) | {"interaction significant": interaction.excludes_zero}
    if model.shape.continuous:
        observed["Wald interval covers the cutpoint"] = abs(cut.estimate - trial.cut) <= Z95 * cut.se
    return observed


def _null_tests(trial: ThresholdTrial, model: ThresholdModel, rng: np.random.Generator) -> Observations:
    holds = {
        "marker_effect": not trial.marker,
        "interaction": trial.treatment is not None,
        "nonlinearity": trial.treatment is not None and trial.shape == "line",
    }
    names, sample = [name for name in holds if holds[name]], trial.draw(rng).sample(trial.error_sd)
    fit = fit_threshold(sample, model, inner_resampling(rng, TEST_RESAMPLES), only=names)
    observed: Observations = {}
    for name in names:
        test = fit.tests[name]
        observed[name] = rejection(test)
        observed[f"{name}, uncorrected"] = (
            bool(special.chdtrc(test.df, test.statistic) <= 0.05) if test.df else None
        )
    return observed


def noise_search(trial: ThresholdTrial, min_share: float) -> Scenario:
    run = partial(_null_tests, trial, STEP.model(min_share=min_share))
    return Scenario("noise-search", "A step search in pure noise", {"Searching pure noise": run})


def _step_interval(trial: ThresholdTrial, rng: np.random.Generator) -> Observations:
    sample, model = trial.draw(rng).sample(), STEP.model()
    fit = fit_threshold(sample, model)
    searches = Searches(Design(sample, model), fit.nonlinear, inner_resampling(rng, 200), ["cutpoint"])
    fit = with_bootstrap(searches, fit)
    profile = fit.profiles[0]
    plausible = profile.cuts[profile.loglik >= profile.loglik.max() - CHI2_95 / 2]
    covers = plausible[0] <= trial.cut <= sample.marker[sample.marker > plausible[-1]].min()
    return {
        "cutpoint": Estimated.of(fit.cutpoint, trial.cut),
        "likelihood-ratio interval covers": bool(covers),
    }


def _optimism(trial: ThresholdTrial, rng: np.random.Generator) -> Observations:
    sample, model = trial.draw(rng).sample(), STEP.model()
    fit = fit_threshold(sample, model)
    purposes: list[Purpose] = ["optimism", "folds"]
    searches = Searches(Design(sample, model), fit.nonlinear, inner_resampling(rng, 100), purposes)
    effect = with_honest_effects(searches, fit).honest_effects[0]
    values = {
        "apparent": effect.apparent,
        "optimism-corrected": effect.corrected,
        "cross-validated": effect.cross_validated,
    }
    return {name: Estimated(trial.marker, value) for name, value in values.items()}


def _corrected(trial: ThresholdTrial, misstated: float, rng: np.random.Generator) -> Observations:
    fit = fit_threshold(trial.draw(rng).sample(trial.error_sd * misstated), SHAPES[trial.shape].model())
    return _estimates(fit, trial) | _estimates(fit.ordinary or fit, trial, "ordinary ")


def planned_trial(shape: EffectShape, marker: float, interaction: float) -> ThresholdTrial:
    """A trial with these log hazard ratios: across the step, or per SD of the marker above the hinge."""
    unit = 1.0 if shape == "step" else _MARKER_SD
    return ThresholdTrial(shape=shape, marker=marker / unit, interaction=interaction / unit)


def cutpoint_miss(fit: ThresholdFit, trial: ThresholdTrial) -> float:
    """How far the fit's cutpoint is from the trial's true one, in SDs of the true marker."""
    return abs(fit.cutpoint.estimate - trial.cut) / _MARKER_SD


def plan(trial: ThresholdTrial, rng: np.random.Generator) -> Observations:
    """What a planned study would find: the power of the corrected tests, and how far off its cutpoint is."""
    sample, names = trial.draw(rng).sample(trial.error_sd), ("marker_effect", "interaction")
    resampling = inner_resampling(rng, TEST_RESAMPLES)
    fit = fit_threshold(sample, SHAPES[trial.shape].model(), resampling, only=names)
    miss = Estimated(0.0, cutpoint_miss(fit, trial))
    return {name: rejection(fit.tests[name]) for name in names} | {CUTPOINT_MISS: miss}


def planner(
    shape: EffectShape,
    marker: float,
    interaction: float,
    sizes: tuple[int, ...],
    reliabilities: tuple[float, ...],
) -> Scenario:
    """A scenario that tries a planned study at each size and reliability.

    Effects are log hazard ratios: across the step, or per SD of the marker above the hinge.
    """
    truth = planned_trial(shape, marker, interaction)
    cases: dict[str, Run] = {}
    for reliability, n in itertools.product(reliabilities, sizes):
        trial = replace(truth, n=n, error_sd=error_sd_for(reliability))
        cases[planned_case(n, reliability)] = partial(plan, trial)
    return Scenario(
        "planner", "Power and cutpoint precision against sample size and assay reliability", cases
    )


def _label(trial: ThresholdTrial) -> str:
    return f"marker={trial.marker:g}, interaction={trial.interaction:g}, cut={trial.cut:g}"


def _paper_scenarios() -> list[Scenario]:
    hinge, robust, step = HINGE.model(), HINGE.model(robust=True), STEP.model()
    right = [
        ThresholdTrial(1000, "hinge", *truth)
        for truth in itertools.product((0.6, 0.8), (-0.4, -0.2, 0.3), (-1.0, -0.5, 0.5, 1.0, 1.5))
    ]
    smooth = [
        ThresholdTrial(1000, "softplus", *truth, -0.5)
        for truth in itertools.product((0.6, 0.8), (-1.0, -0.8, -0.6))
    ]
    wrong = list(itertools.product((0.6, 0.8), (-0.2, 0.3), (-1.0, -0.5)))
    swapped = [(ThresholdTrial(1000, "step", *truth), robust) for truth in wrong] + [
        (ThresholdTrial(1000, "hinge", *truth), step) for truth in wrong
    ]
    return [
        Scenario(
            "hinge",
            "Liu & Chen, Tables 1 and 2: the hinge model when it is right",
            {_label(t): partial(_ordinary, t, hinge) for t in right},
        ),
        Scenario(
            "hinge-softplus",
            "Liu & Chen, Tables 1 and 2: a hinge fitted to a smooth bend",
            {_label(t): partial(_ordinary, t, robust) for t in smooth},
        ),
        Scenario(
            "wrong-shape",
            "Liu & Chen, Table 3: a hinge fitted to a step, and a step to a hinge",
            {f"true {t.shape}, {_label(t)}": partial(_ordinary, t, model) for t, model in swapped},
        ),
    ]


def _search_scenarios() -> list[Scenario]:
    null = ThresholdTrial(shape="line", marker=0.0, interaction=0.0, treatment=-0.3)
    settings = {
        "plain": null,
        "covariate": replace(null, covariate=True),
        "heavy ties": replace(null, rounded=True),
        "prognostic": replace(null, marker=0.4),
    }
    models: dict[str, tuple[Shape, bool]] = {
        "hinge": (HINGE, False),
        "step": (STEP, False),
        "step yes/no": (STEP, True),
    }
    tests: dict[str, Run] = {
        f"{model}, n={n}, {setting}": partial(_null_tests, replace(trial, n=n, binary=binary), shape.model())
        for model, (shape, binary) in models.items()
        for n in (100, 500)
        for setting, trial in settings.items()
    }
    steps = {
        **{
            f"hazard ratio {ratio:g}": ThresholdTrial(500, "step", math.log(ratio), 0.0, treatment=None)
            for ratio in (1.5, 2, 3)
        },
        "interaction": ThresholdTrial(500, "step", 1.0, -1.0),
        "odds ratio 3": ThresholdTrial(500, "step", math.log(3), 0.0, treatment=None, binary=True),
    }
    weak = {
        f"hazard ratio {ratio:g}": ThresholdTrial(200, "step", math.log(ratio), 0.0, treatment=None)
        for ratio in (1.3, 2)
    }
    return [
        Scenario(
            "search-tests",
            "False-positive rates of the search-corrected tests, and of the uncorrected p",
            tests,
        ),
        Scenario(
            "step-interval",
            "Coverage of the step cutpoint's bootstrap interval at n = 500",
            {name: partial(_step_interval, t) for name, t in steps.items()},
        ),
        Scenario(
            "optimism",
            "Bias of the apparent, corrected and cross-validated effect at n = 200",
            {name: partial(_optimism, t) for name, t in weak.items()},
        ),
    ]


def _noise_scenarios() -> list[Scenario]:
    sd = error_sd_for(0.8)
    truths: dict[EffectShape, ThresholdTrial] = {
        "hinge": ThresholdTrial(error_sd=sd),
        "step": ThresholdTrial(1000, "step", 1.0, -1.0, error_sd=sd),
    }
    markers: tuple[MarkerShape, ...] = ("normal", "skewed", "two-humped")
    main: dict[str, Run] = {}
    null: dict[str, Run] = {}
    stress: dict[str, Run] = {}
    for shape, truth in truths.items():
        variants = {marker: replace(truth, distribution=marker) for marker in markers} | {
            "covariate": replace(truth, covariate=True)
        }
        for name, trial in variants.items():
            main[f"{shape}, {name}"] = partial(_corrected, trial, 1.0)
            null[f"{shape}, {name}"] = partial(
                _null_tests, replace(trial, interaction=0.0, treatment=-0.3), SHAPES[shape].model()
            )
        null[f"{shape}, true straight line"] = partial(
            _null_tests,
            ThresholdTrial(1000, "line", 0.4, 0.0, treatment=-0.3, error_sd=sd),
            SHAPES[shape].model(),
        )
        stress[f"{shape}, reliability 0.6"] = partial(
            _corrected, replace(truth, error_sd=error_sd_for(0.6)), 1.0
        )
        stress[f"{shape}, error SD understated by 25%"] = partial(_corrected, truth, 0.75)
        stress[f"{shape}, error SD overstated by 25%"] = partial(_corrected, truth, 1.25)
    return [
        Scenario(
            "noisy-cutpoint",
            "Cutpoints corrected for error at reliability 0.8, beside the ordinary fit",
            main,
        ),
        Scenario(
            "noisy-cutpoint-null", "False-positive rate of the interaction test at reliability 0.8", null
        ),
        Scenario(
            "noisy-cutpoint-stress",
            "Corrected cutpoints at reliability 0.6, and with the error misstated",
            stress,
        ),
    ]


def _noisy_yes_no_scenarios() -> list[Scenario]:
    truths = (ThresholdTrial(binary=True), ThresholdTrial(1000, "step", 1.0, -1.0, binary=True))
    main: dict[str, Run] = {}
    for truth, marker, reliability, n in itertools.product(truths, NOISY_MARKERS, RELIABILITIES, NOISY_SIZES):
        trial = replace(truth, n=n, distribution=marker, error_sd=error_sd_for(reliability))
        main[f"{truth.shape}, {marker}, {planned_case(n, reliability)}"] = partial(_corrected, trial, 1.0)
    null: dict[str, Run] = {}
    for truth in truths:
        prognostic = replace(truth, marker=2 * truth.marker, interaction=0.0, treatment=-0.7)
        variants = {str(marker): replace(prognostic, distribution=marker) for marker in NOISY_MARKERS}
        variants["true straight line"] = replace(prognostic, shape="line", marker=0.8)
        for name, trial in variants.items():
            noisy = replace(trial, error_sd=error_sd_for(min(RELIABILITIES)))
            null[f"{truth.shape}, {name}"] = partial(_null_tests, noisy, SHAPES[truth.shape].model())
    return [
        Scenario("noisy-yes-no", "Yes/no cutpoints corrected for error, beside the ordinary fit", main),
        Scenario("noisy-yes-no-null", "False-positive rates of their tests at reliability 0.7", null),
    ]


SCENARIOS = [
    *_paper_scenarios(),
    *_search_scenarios(),
    *_noise_scenarios(),
    *_noisy_yes_no_scenarios(),
    planner("step", math.log(2), -math.log(2), (200, 800), (1.0, 0.8)),
]

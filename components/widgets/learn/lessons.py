"""The lessons of the Learn page."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cutlens.api.analysis import analyze
from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.charts.chart import Guide, marker_grid
from cutlens.components.results.auto import figures as auto
from cutlens.components.results.auto.answer import kind_name
from cutlens.components.results.contents import Item
from cutlens.components.results.corrected_cox import figures as error
from cutlens.components.results.decision.figures import risk_chart
from cutlens.components.results.groups import figures as groups
from cutlens.components.results.simulation import figures as lessons
from cutlens.components.results.threshold import figures as threshold
from cutlens.components.widgets.learn.immortal_time import IMMORTAL_TIME_LESSON
from cutlens.components.widgets.learn.lesson_frame import Lesson, LessonData, Slider, WordSlider
from cutlens.components.widgets.learn.shrinking_accuracy import SHRINKING_ACCURACY_LESSON
from cutlens.components.widgets.session import current
from cutlens.demo_data import simulated_frame, simulated_settings
from cutlens.stats.arrays import Floats
from cutlens.stats.execution.resampling import Progress, Resampling
from cutlens.stats.inference import CHI2_95
from cutlens.stats.measurement_error import views
from cutlens.stats.outcomes.scale import HAZARD_RATIO
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.simulation.designs import (
    BASELINE_HAZARD,
    NoisyCohort,
    Simulated,
    ThresholdTrial,
    effect_shape,
)
from cutlens.stats.simulation.study import run_study
from cutlens.stats.simulation.threshold_scenarios import error_sd_for, noise_search
from cutlens.stats.threshold.exploration import explore
from cutlens.stats.threshold.fitted import ThresholdFit

_CLINICS = np.linspace(-2, 2, 17)  # their patients' average marker
_SHAPE_RESAMPLES = 39  # few, so that the lesson keeps up with its sliders


def _patients(default: int, most: int = 2000) -> Slider:
    return Slider("n", "Patients", 100, most, default, 50)


def _smallest_p(drawn: LessonData) -> tuple[str, list[Item]]:
    share, study = drawn.values["share"] / 100, drawn.analyze("step").study
    found = explore(study.sample, share, Resampling(999, drawn.seed)).suprema["marker_effect"]
    test = found.test("")
    naive = words.p_phrase(math.erfc(math.sqrt(test.statistic / 2)), "uncorrected")
    title, truth = "One study of a useless marker", Guide("y", 0.03, "truth: no effect", "truth", "solid")
    charts: list[Item] = [
        threshold.evidence(study, title, found.cuts, found.statistics, found.bar, CHI2_95, [truth])
    ]
    key, scenario = ("noise", drawn.design, share, drawn.seed), noise_search(drawn.design, share)
    summaries = current().later(key, lambda progress: run_study(scenario, 200, drawn.seed, progress=progress))
    if summaries:
        charts.append(lessons.false_positives(summaries[1], summaries[0]))
    corrected = words.p_phrase(test.p, "corrected")
    return f"This marker is pure noise. Its best cutoff has {naive}, and {corrected}.", charts


def _true_effect(drawn: LessonData, result: Result, fit: ThresholdFit, title: str) -> Item:
    design, grid = drawn.design, marker_grid(result.study, drawn.design.cut)
    shape = effect_shape(design.shape, grid, design.cut)
    truth = (
        design.marker * (shape - shape[0])
        if design.treatment is None
        else design.treatment + design.interaction * shape
    )
    return replace(lessons.with_truth(threshold.effect(result.workup), grid, truth), title=title)


def _noise(drawn: LessonData) -> tuple[str, list[Item]]:
    result, fit = drawn.fit("step")
    ordinary, profile = fit.ordinary or fit, threshold.profile(result.study, fit)
    ratios = [words.effect(HAZARD_RATIO, own.terms[0].estimate) for own in (ordinary, fit)]
    truth = words.effect(HAZARD_RATIO, drawn.design.marker)
    said = (
        f"The true hazard ratio is {truth}. Ignoring the noise gives "
        f"{ratios[0]}; allowing for it gives {ratios[1]}."
    )
    return said, [
        _true_effect(drawn, result, fit, "The effect"),
        replace(profile, title="The cutoff", rules=[*profile.rules, lessons.truth_rule(drawn.design.cut)]),
    ]


def _roots(drawn: LessonData) -> tuple[str, list[Item]]:
    result = drawn.analyze("corrected-cox", estimator="augmented")
    sample, model = result.study.sample, result.fit.model
    curves, qif = views.score_curves(sample), views.qif_curve(sample, model)
    size = words.marker_step(result.study).size
    roots, truth = curves.roots["corrected"], [lessons.truth_rule(-size)]
    said = (
        f"Here the corrected score has {len(roots)} root{'' if len(roots) == 1 else 's'} in view, "
        f"{'one' if any(root.appropriate for root in roots) else 'none'} of them usable. "
    )
    said += (
        f"The QIF gives a hazard ratio of {words.effect(HAZARD_RATIO, qif.estimate * size)}; the truth is "
        f"{words.effect(HAZARD_RATIO, -size)}."
        if qif
        else "The QIF has no minimum either."
    )
    return said, [
        error.root_plot(result.study, curves, truth, wide=True),
        *([error.qif_chart(result.study, qif, False, truth)] if qif else []),
    ]


def _wrong_shape(drawn: LessonData) -> tuple[str, list[Item]]:
    design, found = drawn.design, drawn.analyze("auto", resamples=_SHAPE_RESAMPLES)
    fits = {name: drawn.fit(method) for name, method in (("hinge above", "hinge"), ("step", "step"))}
    cuts = [words.number(fit.cutpoint.estimate, 2) for _, fit in fits.values()]
    finding = kind_name(found.fit, found.fit.kind)
    if found.fit.cutpoint:
        finding += f" at {words.number(found.fit.cutpoint.estimate, 2)}"
    truth = (
        "a straight line, with no cutoff" if design.shape == "line" else f"a {design.shape} at {design.cut:g}"
    )
    said = (
        f"The truth is {truth}. A hinge above puts a cutoff at {cuts[0]}, and a step at {cuts[1]}. Auto "
        f"compares the shapes, and finds {finding}."
    )
    grid = marker_grid(found.study, design.cut)
    at_reference = effect_shape(design.shape, auto.reference_values(found.fit), design.cut).mean()
    heights = design.marker * (effect_shape(design.shape, grid, design.cut) - at_reference)
    compared = lessons.with_truth(auto.curve_chart(found.study, found.fit), grid, heights)
    forced = [_true_effect(drawn, *fit, f"A {name}, forced") for name, fit in fits.items()]
    return said, [*forced, replace(compared, title="Auto's choice")]


def _predictive(drawn: LessonData) -> tuple[str, list[Item]]:
    result, fit = drawn.fit("step", resamples=199)
    p = {name: words.p_phrase(test.p, "corrected") for name, test in fit.tests.items()}
    said = (
        f"Does the marker matter? {words.sentence_case(p['marker_effect'])}. Does the treatment effect "
        f"depend on it? {words.sentence_case(p['interaction'])}."
    )
    return said, [
        replace(
            groups.smooth_effect(result.study, SmoothFit(result.study.sample)),
            title="Prognostic: risk along the marker",
            caption=(
                "Curves that rise together mean a prognostic marker. Only a changing gap between them "
                "makes it predictive."
            ),
        ),
        _true_effect(drawn, result, fit, "Predictive: the treatment effect along the marker"),
    ]


def _both_cutoffs(data: Simulated, level: float) -> tuple[Result, Result]:
    """The best split, and the decision cutoff."""
    frame = simulated_frame(data)
    settings: dict[str, Any] = simulated_settings(data) | {"resamples": 0}
    return analyze(frame, "step", **settings), analyze(frame, "decision", **settings, horizon=1, risk=level)


def _in_clinics(drawn: LessonData, level: float, progress: Progress) -> Floats:
    """(clinics, 2): both cutoffs in a fresh sample from each; NaN where the level is never crossed."""
    cutoffs = []
    for k, mean in enumerate(_CLINICS):
        progress("Sampling other clinics", k / len(_CLINICS))
        data = replace(drawn.design, mean=mean).draw(np.random.default_rng([drawn.seed, k]))
        cutpoints = [result.fit.cutpoint for result in _both_cutoffs(data, level)]
        cutoffs.append([cutpoint.estimate if cutpoint else math.nan for cutpoint in cutpoints])
    return np.array(cutoffs)


def _split_or_decide(drawn: LessonData) -> tuple[str, list[Item]]:
    design, level = drawn.design, drawn.values["level"] / 100
    key = ("split or decide", design, level, drawn.seed)
    split, decided = current().now(key, lambda: _both_cutoffs(drawn.data, level))
    true_cutoff = design.cut + math.log(-math.log1p(-level) / BASELINE_HAZARD) / design.marker
    grid = decided.fit.curves.deciding.x
    true_risk = -np.expm1(-BASELINE_HAZARD * np.exp(design.marker * (grid - design.cut)))
    chart = risk_chart(decided.study, decided.fit, "risk by 1 year")
    charts: list[Item] = [lessons.with_best_split(chart, split.fit.cutpoint.estimate, grid, true_risk)]
    key = ("clinics", replace(design, mean=0), level, drawn.seed)
    if (cutoffs := current().later(key, partial(_in_clinics, drawn, level))) is not None:
        charts.append(lessons.cutoffs_by_clinic(_CLINICS, cutoffs, true_cutoff))
    found = f"at {decided.fit.cutpoint.estimate:z.1f}" if decided.fit.cutpoint else "nowhere"
    said = (
        f"The risk rises smoothly, and truly reaches {level:.0%} at {true_cutoff:z.1f} in every clinic. Here "
        f"the best split is at {split.fit.cutpoint.estimate:z.1f}, and the fitted risk reaches that level "
        f"{found}."
    )
    return said, charts


_RATIO = Slider("ratio", "True hazard ratio", 1.0, 5.0, 3.0, 0.1)
LESSONS = {
    "smallest-p": Lesson(
        "1. The smallest p",
        "How often does a search find a cutoff in pure noise?",
        "The smallest p lies: only a p-value that allows for the search keeps its promise.",
        (_patients(200, 500), Slider("share", "Least share of patients on each side (%)", 5, 45, 10, 5)),
        lambda n, share: ThresholdTrial(n, "line", 0.0, 0.0, treatment=None),
        _smallest_p,
        shape="step",
        opening_sample=3,
    ),
    "noise": Lesson(
        "2. Assay noise",
        "What does a noisy assay do to a real cutoff?",
        "Noise shrinks effects and blurs cutoffs, and more patients do not cure it.",
        (_patients(1000), Slider("reliability", "Reliability of the assay", 0.5, 1.0, 0.7, 0.05), _RATIO),
        lambda n, reliability, ratio: ThresholdTrial(
            n, "step", math.log(ratio), 0.0, treatment=None, error_sd=error_sd_for(reliability)
        ),
        _noise,
        shape="step",
    ),
    "roots": Lesson(
        "3. Three roots, or none",
        "What if the equation that corrects for noise has no good solution?",
        "With heavy noise the corrected score has false roots or no good one; the QIF still has a minimum.",
        (_patients(200, 1600), Slider("sd", "Error SD (the true marker's SD is 1)", 0.2, 1.2, 1.0, 0.1)),
        lambda n, sd: NoisyCohort(n, error_sd=sd),
        _roots,
        "measurement_error",
        opening_sample=2,
    ),
    "shape": Lesson(
        "4. Hinge or step",  # shared addresses hold a tab's words, so they stay
        "What happens when the wrong shape is fitted?",
        "The wrong shape gives a confident cutoff in the wrong place, so let the shapes be compared first.",
        (
            _patients(1000),
            WordSlider("truth", "True shape", ("hinge", "step", "hinge below", "U", "line")),
            Slider("cut", "True cutoff", -2.0, 2.0, 0.0, 0.5),
        ),
        lambda n, truth, cut: ThresholdTrial(
            n, truth, 1.0 if truth == "step" else 0.5, 0.0, cut, treatment=None
        ),
        _wrong_shape,
    ),
    "predictive": Lesson(
        "5. Prognostic or predictive",
        "Does a marker of high risk tell you whom to treat?",
        "Prognostic is not predictive: only the interaction says who benefits more.",
        (
            _patients(600),
            replace(_RATIO, label="Prognostic: hazard ratio, high vs low"),
            Slider("benefit", "Predictive: further hazard ratio of treatment if high", 0.2, 1.0, 1.0, 0.1),
        ),
        lambda n, ratio, benefit: ThresholdTrial(
            n, "step", math.log(ratio), math.log(benefit), treatment=math.log(0.7)
        ),
        _predictive,
        shape="step",
        opening_sample=2,
    ),
    "decide": Lesson(
        "6. Split or decide",
        "Why does every study find another cutoff?",
        "The best split of a gradual marker follows the patients sampled; a decision cutoff stays put.",
        (
            _patients(1000),
            Slider("mean", "Average marker in this clinic", -2.0, 2.0, 2.0, 0.5),
            Slider("level", "Act when the 1-year risk is above (%)", 20, 60, 40, 5),
        ),
        lambda n, mean, level: ThresholdTrial(n, "line", 0.4, 0.0, 0.0, treatment=None, mean=mean),
        _split_or_decide,
        "decide",
    ),
    "immortal": IMMORTAL_TIME_LESSON,
    "shrinks": SHRINKING_ACCURACY_LESSON,
}

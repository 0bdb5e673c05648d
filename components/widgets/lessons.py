"""The five lessons. Their settings live in the URL, so that a teacher can share them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import streamlit as st

from cutlens.analysis import analyze
from cutlens.components import words
from cutlens.components.answers.auto import kind_name
from cutlens.components.contents import Item
from cutlens.components.figures import auto, error, groups, lessons, threshold
from cutlens.components.figures.chart import Rule, marker_grid
from cutlens.components.report import exports
from cutlens.components.widgets import display
from cutlens.components.widgets.navigation import page
from cutlens.components.widgets.session import current, load
from cutlens.components.workspace import Source
from cutlens.demo_data import simulated_frame, simulated_settings
from cutlens.results import Result
from cutlens.stats.error import views
from cutlens.stats.inference import CHI2_95
from cutlens.stats.resampling import Resampling
from cutlens.stats.simulation.designs import NoisyCohort, Simulated, ThresholdTrial, effect_shape
from cutlens.stats.simulation.study import run_study
from cutlens.stats.simulation.threshold_scenarios import error_sd_for, noise_search
from cutlens.stats.threshold.exploration import explore
from cutlens.stats.threshold.fitted import ThresholdFit

Design = ThresholdTrial | NoisyCohort
_SHAPE_RESAMPLES = 39  # few, so that the lesson keeps up with its sliders


@dataclass(frozen=True)
class Slider:
    key: str
    label: str
    lowest: Any
    highest: Any
    default: Any
    step: Any

    def draw(self, prefix: str) -> Any:
        limits = self.lowest, self.highest, self.default, self.step
        return st.slider(self.label, *limits, key=f"{prefix}_{self.key}", bind="query-params")


@dataclass(frozen=True)
class WordSlider:
    key: str
    label: str
    options: tuple[str, ...]

    def draw(self, prefix: str) -> Any:
        return st.select_slider(self.label, self.options, key=f"{prefix}_{self.key}", bind="query-params")


@dataclass(frozen=True)
class Drawn:
    """One simulated sample, and the slider values that made it."""

    design: Any
    data: Simulated
    values: dict[str, Any]
    seed: int

    def analyze(self, method: str, **changes: Any) -> Result:
        settings: dict[str, Any] = simulated_settings(self.data) | {"resamples": 0} | changes
        return current().now(
            ("lesson", self.design, self.seed, method, str(changes)),
            lambda: analyze(simulated_frame(self.data), method, **settings),
        )

    def fit(self, method: str, **changes: Any) -> tuple[Result, ThresholdFit]:
        """The result of a threshold method, and its fit."""
        result = self.analyze(method, **changes)
        return result, result.fit


@dataclass(frozen=True)
class Lesson:
    tab: str
    question: str
    moral: str
    sliders: tuple[Slider | WordSlider, ...]
    design: Callable[..., Design]
    show: Callable[[Drawn], tuple[str, list[Item]]]  # what happened in this sample, and its charts
    goes_to: str = "threshold"
    shape: str = "auto"


def _patients(default: int, most: int = 2000) -> Slider:
    return Slider("n", "Patients", 100, most, default, 50)


def _smallest_p(drawn: Drawn) -> tuple[str, list[Item]]:
    share, study = drawn.values["share"] / 100, drawn.analyze("step").study
    found = explore(study.sample, share, Resampling(999, drawn.seed)).suprema["marker_effect"]
    test = found.test("")
    naive = words.p_phrase(math.erfc(math.sqrt(test.statistic / 2)), "uncorrected")
    title, truth = "One study of a useless marker", Rule("y", 0.03, "truth: no effect", "truth", "solid")
    charts: list[Item] = [
        threshold.evidence(study, title, found.cuts, found.statistics, found.bar, CHI2_95, [truth])
    ]
    key, scenario = ("noise", drawn.design, share, drawn.seed), noise_search(drawn.design, share)
    summaries = current().later(key, lambda progress: run_study(scenario, 200, drawn.seed, progress=progress))
    if summaries:
        charts.append(lessons.false_positives(summaries[1], summaries[0]))
    corrected = words.p_phrase(test.p, "corrected")
    return f"This marker is pure noise. Its best cutoff has {naive}, and {corrected}.", charts


def _true_effect(drawn: Drawn, result: Result, fit: ThresholdFit, title: str) -> Item:
    design, grid = drawn.design, marker_grid(result.study, drawn.design.cut)
    shape = effect_shape(design.shape, grid, design.cut)
    truth = (
        design.marker * (shape - shape[0])
        if design.treatment is None
        else design.treatment + design.interaction * shape
    )
    return replace(lessons.with_truth(threshold.effect(result.study, fit), grid, truth), title=title)


def _noise(drawn: Drawn) -> tuple[str, list[Item]]:
    result, fit = drawn.fit("step")
    ordinary, profile = fit.ordinary or fit, threshold.profile(result.study, fit)
    ratios = [words.ratio(own.terms[0].estimate) for own in (ordinary, fit)]
    said = (
        f"The true hazard ratio is {words.ratio(drawn.design.marker)}. Ignoring the noise gives "
        f"{ratios[0]}; allowing for it gives {ratios[1]}."
    )
    return said, [
        _true_effect(drawn, result, fit, "The effect"),
        replace(profile, title="The cutoff", rules=[*profile.rules, lessons.truth_rule(drawn.design.cut)]),
    ]


def _roots(drawn: Drawn) -> tuple[str, list[Item]]:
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
        f"The QIF gives a hazard ratio of {words.ratio(qif.estimate * size)}; the truth is "
        f"{words.ratio(-size)}."
        if qif
        else "The QIF has no minimum either."
    )
    return said, [
        error.root_plot(result.study, curves, truth),
        *([error.qif_chart(result.study, qif, False, truth)] if qif else []),
    ]


def _wrong_shape(drawn: Drawn) -> tuple[str, list[Item]]:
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


def _predictive(drawn: Drawn) -> tuple[str, list[Item]]:
    result, fit = drawn.fit("step", resamples=199)
    p = {name: words.p_phrase(test.p, "corrected") for name, test in fit.tests.items()}
    said = (
        f"Does the marker matter? {words.sentence_case(p['marker_effect'])}. Does the treatment effect "
        f"depend on it? {words.sentence_case(p['interaction'])}."
    )
    return said, [
        replace(
            groups.smooth_effect(result.study),
            title="Prognostic: risk along the marker",
            caption=(
                "Curves that rise together mean a prognostic marker. Only a changing gap between them "
                "makes it predictive."
            ),
        ),
        _true_effect(drawn, result, fit, "Predictive: the treatment effect along the marker"),
    ]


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
    ),
}


def _next_sample() -> None:
    st.session_state["sample"] += 1


def show_lesson(name: str) -> None:
    lesson = LESSONS[name]
    display.text(lesson.question, "title")
    lead = st.container()
    *columns, last = st.columns([*[3] * len(lesson.sliders), 3], gap="medium", vertical_alignment="bottom")
    values = {}
    for column, slider in zip(columns, lesson.sliders, strict=True):
        with column:
            values[slider.key] = slider.draw(name)
    with last, st.container(horizontal=True, vertical_alignment="bottom"):
        seed = st.number_input("Sample number", 1, None, 1, key="sample", bind="query-params", width=110)
        st.button("New sample", on_click=_next_sample, type="primary")

    design = lesson.design(**values)
    data = design.draw(np.random.default_rng(seed))
    said, charts = lesson.show(Drawn(design, data, values, seed))
    with lead:
        display.box(lesson.moral, f"{said} All data here are simulated.")
    display.items(charts, 280, across=3)

    frame = simulated_frame(data)
    with st.container(horizontal=True):
        if st.button("Analyse this sample on the other pages", help="This replaces the data now loaded."):
            title = f"Simulated: lesson {lesson.tab}, sample {seed}"
            source = Source(title, frame, "Simulated data from the Learn page.", simulated=True)
            load(source, shape=lesson.shape, **simulated_settings(data))
            st.switch_page(page(lesson.goes_to))
        st.download_button(
            "Download this sample",
            lambda: exports.to_csv(list(frame.columns), frame.itertuples(index=False)),
            "simulated-sample.csv",
            "text/csv",
            on_click="ignore",
        )

"""What a lesson is made of, and how one is drawn. Its settings live in the URL, so that it can be shared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import streamlit as st

from cutlens.api.analysis import analyze
from cutlens.api.results import Result
from cutlens.components.report import exports
from cutlens.components.results.contents import Item
from cutlens.components.state.choices import Source
from cutlens.components.state.loading import load_sample
from cutlens.components.widgets import display
from cutlens.components.widgets.data import loads
from cutlens.components.widgets.routes import page
from cutlens.components.widgets.session import current
from cutlens.demo_data import simulated_frame, simulated_settings
from cutlens.stats.simulation.designs import NoisyCohort, Simulated, ThresholdTrial
from cutlens.stats.simulation.diagnostic import CasesAndControls
from cutlens.stats.simulation.immortal_time import RepeatedReadings
from cutlens.stats.threshold.fitted import ThresholdFit

LessonDesign = ThresholdTrial | NoisyCohort | RepeatedReadings | CasesAndControls


@dataclass(frozen=True)
class Slider:
    """A lesson's slider over a range of numbers."""

    key: str
    label: str
    lowest: Any
    highest: Any
    default: Any
    step: Any

    def draw(self, prefix: str) -> Any:
        """Draw the slider and return its value, which the URL keeps under `prefix` and the key."""
        limits = self.lowest, self.highest, self.default, self.step
        return st.slider(self.label, *limits, key=f"{prefix}_{self.key}", bind="query-params")


@dataclass(frozen=True)
class WordSlider:
    """A lesson's slider over a few named options."""

    key: str
    label: str
    options: tuple[str, ...]

    def draw(self, prefix: str) -> Any:
        """Draw the slider and return the option chosen, which the URL keeps under `prefix` and the key."""
        return st.select_slider(self.label, self.options, key=f"{prefix}_{self.key}", bind="query-params")


@dataclass(frozen=True)
class LessonData:
    """One simulated sample, and the slider values that made it."""

    design: Any
    data: Simulated
    values: dict[str, Any]
    seed: int

    def analyze(self, method: str, **changes: Any) -> Result:
        """The result of `method` on this sample, remembered; with no resamples unless `changes` ask."""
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
    """A tab of the Learn page: a question, sliders that set a simulated design, and the moral it shows."""

    tab: str
    question: str
    moral: str
    sliders: tuple[Slider | WordSlider, ...]
    design: Callable[..., LessonDesign]
    show: Callable[[LessonData], tuple[str, list[Item]]]  # what happened in this sample, and its charts
    goes_to: str = "threshold"
    shape: str = "auto"
    opening_sample: int = 1  # one that makes the point, with the sliders as they start


def _next_sample(seed: int) -> None:
    st.session_state["sample"] = seed + 1


def show_lesson(name: str, lesson: Lesson) -> None:
    """Draw a lesson: its sliders, a sample simulated from them, what that shows, and ways to take it away."""
    display.text(lesson.question, "title")
    lead = st.container()
    *columns, last = st.columns([*[3] * len(lesson.sliders), 3], gap="medium", vertical_alignment="bottom")
    values = {}
    for column, slider in zip(columns, lesson.sliders, strict=True):
        with column:
            values[slider.key] = slider.draw(name)
    with last, st.container(horizontal=True, vertical_alignment="bottom"):
        opening = lesson.opening_sample
        asked = st.number_input(
            "Sample number",
            1,
            None,
            None,
            key="sample",
            bind="query-params",
            width=120,
            placeholder=str(opening),
        )
        seed = asked or opening
        st.button("New sample", on_click=_next_sample, args=(seed,), type="primary")

    design = lesson.design(**values)
    data = design.draw(np.random.default_rng(seed))
    said, charts = lesson.show(LessonData(design, data, values, seed))
    with lead:
        chosen = "" if asked else " This sample was chosen to make the point: press New sample to see others."
        display.box(lesson.moral, f"{said} All data here are simulated.{chosen}")
    display.items(charts, 280, across=3)

    frame = simulated_frame(data)
    with st.container(horizontal=True):
        if st.button("Analyse this sample on the other pages", help=loads.REPLACES):
            title = f"Simulated: lesson {lesson.tab}, sample {seed}"
            source = Source(title, frame, "Simulated data from the Learn page.", simulated=True)
            loads.now(
                lambda visit: load_sample(visit, source, shape=lesson.shape, **simulated_settings(data))
            )
            st.switch_page(page(lesson.goes_to))
        display.download(
            "Download this sample", lambda: exports.frame_csv(frame), "simulated-sample.csv", "text/csv"
        )

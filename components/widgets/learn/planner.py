"""The planner on the Learn page: how many patients a study needs. Its settings live in the URL."""

import math
from dataclasses import replace
from functools import partial

import streamlit as st

from cutlens.components.results.simulation import planning
from cutlens.components.widgets import display
from cutlens.components.widgets.learn.lesson_frame import Slider
from cutlens.components.widgets.session import current
from cutlens.stats.simulation.planning import NeededSize, Plan, needed_size
from cutlens.stats.simulation.threshold_scenarios import SHAPES

_SLIDERS = (
    Slider("ratio", "Hazard ratio of a high marker", 1.0, 4.0, 2.0, 0.1),
    Slider("benefit", "Hazard ratio of treatment, if the marker is high", 0.2, 1.0, 0.4, 0.05),
    Slider("reliability", "Assay reliability", 0.6, 0.95, 0.8, 0.05),
    Slider("n", "Most patients you could recruit", 200, 5000, 2000, 200),
)
_POWERS = (70, 80, 90)
_RUNS = (120, 400, 1600)
_SEED = 0
_ROUGH = "This is a rough first answer. More trials are being simulated, and it will change."


def _choose_plan() -> tuple[Plan, int]:
    """Draw the controls, and return the plan and how many trials to simulate with each assay."""
    values = []
    columns = st.columns(len(_SLIDERS), gap="medium", vertical_alignment="bottom")
    for column, slider in zip(columns, _SLIDERS, strict=True):
        with column:
            values.append(slider.draw("plan"))
    ratio, benefit, reliability, most = values
    with st.container(horizontal=True):
        aim = st.selectbox(
            "Aim: to show",
            list(planning.AIMS),
            format_func=planning.AIMS.__getitem__,
            key="plan_aim",
            bind="query-params",
            width=280,
            help="A marker is predictive if the treatment's effect depends on it. It matters if it is linked "
            "to the outcome in either arm.",
        )
        power = st.selectbox(
            "Power (%)",
            _POWERS,
            index=_POWERS.index(80),
            key="plan_power",
            bind="query-params",
            width=130,
            help="The chance that the study shows what it aims to, if that is true.",
        )
        shape = st.selectbox(
            "True shape",
            list(SHAPES),
            key="plan_shape",
            bind="query-params",
            width=130,
            help="At a step, risk jumps at the cutoff. At a hinge, it starts to climb there.",
        )
        runs = st.selectbox(
            "Simulated trials per assay",
            _RUNS,
            index=1,
            key="plan_runs",
            bind="query-params",
            width=200,
            help="More trials take longer, and narrow the interval.",
        )
    return Plan(shape, math.log(ratio), math.log(benefit), reliability, aim, power / 100, most), runs


def _simulated(plan: Plan, runs: int) -> tuple[NeededSize, NeededSize] | None:
    """The answers with the plan's assay and with a perfect one; None until both are ready.

    They are kept apart, so that another reliability does not simulate the perfect assay again.
    """
    actual, perfect = (
        current().later(("plan", one, runs), partial(needed_size, one, runs, _SEED))
        for one in (plan, replace(plan, reliability=1.0))
    )
    return (actual, perfect) if actual and perfect else None


def _offer_more_runs(runs: int) -> None:
    """Draw a button that simulates more trials, unless there are as many as can be chosen."""
    if more := next((count for count in _RUNS if count > runs), None):
        st.button(
            f"Narrow the interval (about {more / runs:.0f} times the wait)",
            on_click=lambda: st.session_state.update(plan_runs=more),
        )


def show_planner() -> None:
    """Draw the planner: the patients needed for a chosen power, with this assay and with a perfect one."""
    display.text("How many patients does the study need?", "title")
    lead = st.container()
    plan, runs = _choose_plan()
    charts = st.container()
    display.note(planning.assumptions(plan))
    if not plan.has_effect:
        with lead:
            display.answer(planning.nothing_to_find(plan))
        return

    rough, wanted = _simulated(plan, _RUNS[0]), _simulated(plan, runs)
    if (ready := wanted or rough) is None:
        with lead:
            display.waiting("Simulating the trials…")
        return
    actual, perfect = ready
    answer = planning.answer(actual, perfect)
    with lead:
        display.answer(answer if wanted else replace(answer, caveats=(_ROUGH, *answer.caveats)))
        if wanted and planning.has_interval(actual):
            _offer_more_runs(runs)
    with charts:
        display.items([planning.power_chart(actual, perfect), planning.miss_chart(actual, perfect)], 300)

"""Simulation on the Learn page: the planner, and the studies that `cutlens simulate` runs."""

import math

import streamlit as st

from cutlens.audit.catalogue import SCENARIOS
from cutlens.components.charts.chart import Axis, Guide
from cutlens.components.results.simulation import figures as lessons
from cutlens.components.results.simulation.tables import study_table
from cutlens.components.widgets import display
from cutlens.components.widgets.learn.lessons import Slider
from cutlens.components.widgets.session import current
from cutlens.stats.simulation.study import run_study
from cutlens.stats.simulation.threshold_scenarios import CUTPOINT_MISS, SHAPES, planned_case, planner

_PLANNED = (
    Slider("n", "Most patients", 200, 2000, 600, 200),
    Slider("reliability", "Assay reliability", 0.6, 0.95, 0.8, 0.05),
    Slider("ratio", "Hazard ratio of the marker", 1.0, 4.0, 2.0, 0.1),
    Slider("benefit", "Further hazard ratio of treatment", 0.2, 1.0, 0.4, 0.05),
)
_QUESTIONS = {"interaction": "that the marker is predictive", "marker_effect": "that the marker matters"}


def show_planner() -> None:
    """Draw the planner: simulated power and precision of the cutoff, by sample size and assay reliability."""
    display.text("How many patients does the study need?", "title")
    lead = st.container()
    values = []
    for column, slider in zip(
        st.columns(len(_PLANNED), gap="medium", vertical_alignment="bottom"), _PLANNED, strict=True
    ):
        with column:
            values.append(slider.draw("plan"))
    charts = st.container()
    with st.container(horizontal=True):
        shape = st.selectbox("True shape", list(SHAPES), key="plan_shape", bind="query-params", width=160)
        question = st.selectbox(
            "Aim: to show",
            list(_QUESTIONS),
            format_func=_QUESTIONS.__getitem__,
            key="plan_aim",
            bind="query-params",
            width=280,
        )
        runs = st.selectbox(
            "Simulated trials per point", [40, 100, 400], key="plan_runs", bind="query-params", width=200
        )
    display.note(
        "The trial has two equal arms, a normal marker with the cutoff near its median, and events in "
        "about two thirds of the patients. "
        "Hazard ratios are across the step, or per SD of the marker above the hinge."
    )
    most, reliability, ratio, benefit = values
    sizes = (most // 4, most // 2, most)
    scenario = planner(shape, math.log(ratio), math.log(benefit), sizes, (1.0, reliability))
    summaries = current().later(
        ("plan", shape, runs, *values), lambda progress: run_study(scenario, runs, progress=progress)
    )
    if not summaries:
        with lead:
            display.box("Simulating the trials…")
        return
    found = {(one.case, one.quantity): one for one in summaries}

    def point(n: int, assay: float, quantity: str, name: str) -> tuple[float, float]:
        summary = found.get((planned_case(n, assay), quantity))
        figure = summary.figures.get(name) if summary else None
        return (figure.value, figure.error) if figure else (math.nan, math.nan)

    def curves(quantity: str, name: str) -> dict[float, list[tuple[float, float]]]:
        return {assay: [point(n, assay, quantity, name) for n in sizes] for assay in (1.0, reliability)}

    power, miss = curves(question, "rate"), curves(CUTPOINT_MISS, "median_bias")
    failed = max(one.figures["failures"].value for one in summaries)
    with lead:
        display.box(
            f"With {most} patients and this assay, about {power[reliability][-1][0]:.0%} of trials would "
            f"show {_QUESTIONS[question]}, against {power[1.0][-1][0]:.0%} with a perfect assay.",
            f"The estimated cutoff would typically miss by {miss[reliability][-1][0]:.2f} SD of the marker. "
            f"This is rough: {runs} simulated trials per point."
            + (f" Up to {failed:.0%} of them could not be fitted and are left out." if failed else ""),
        )
    with charts:
        axis, aim = Axis("Power", (0, 1.03), percent=True), Guide("y", 0.8, "80%")
        left = lessons.planned("Power of the corrected test", axis, sizes, power, [aim])
        axis, aim = Axis("Median miss (SDs of the marker)"), Guide("y", 0, dash="solid")
        display.items([left, lessons.planned("Precision of the cutoff", axis, sizes, miss, [aim])], 260)


def show_studies() -> None:
    """Draw the choice of a simulation study, its results, and the command that runs the same study."""
    display.text("How well do the methods do when the truth is known?", "title")
    with st.container(horizontal=True):
        name = st.selectbox(
            "Study",
            list(SCENARIOS),
            format_func=lambda name: SCENARIOS[name].description,
            key="study",
            bind="query-params",
        )
        case = st.selectbox(
            "Case", list(SCENARIOS[name].cases), key=f"case_{name}", bind="query-params", width=340
        )
        runs = st.number_input("Runs", 10, 5000, 50, 50, key="runs", bind="query-params", width=120)
        seed = st.number_input("Seed", 0, None, 0, key="seed", bind="query-params", width=100)
    summaries = current().later(
        ("study", name, case, runs, seed),
        lambda progress: run_study(SCENARIOS[name], runs, seed, [case], progress),
    )
    if summaries:
        display.item(study_table(case, summaries))
        estimated = {one.quantity: one for one in summaries if len(one.estimates) > 1}
        if estimated:
            quantity = st.selectbox("Estimate to plot", list(estimated), width=340)
            display.item(lessons.normal_quantiles(estimated[quantity]), 280)
    else:
        display.box("Simulating…")
    st.code(f'cutlens simulate {name} --case "{case}" --runs {runs} --seed {seed}', language="bash")

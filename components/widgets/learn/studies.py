"""Simulation on the Learn page: the studies that `cutlens simulate` runs."""

import streamlit as st

from cutlens.audit.catalogue import SCENARIOS
from cutlens.components.results.simulation import figures as lessons
from cutlens.components.results.simulation.tables import study_table
from cutlens.components.widgets import display
from cutlens.components.widgets.session import current
from cutlens.stats.simulation.study import run_study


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
        display.waiting("Simulating…")
    st.code(f'cutlens simulate {name} --case "{case}" --runs {runs} --seed {seed}', language="bash")

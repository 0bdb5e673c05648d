"""What happens if I cut here?"""

import numpy as np
import streamlit as st
from scipy import special

from cutlens.components import words
from cutlens.components.contents import Item
from cutlens.components.figures import groups
from cutlens.components.figures.chart import Span
from cutlens.components.figures.threshold import evidence
from cutlens.components.outcomes import view_of
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.error_control import error_popover
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.session import current
from cutlens.intake.study import Study
from cutlens.stats.arrays import thin
from cutlens.stats.inference import LEVEL
from cutlens.stats.rule import Rule
from cutlens.stats.subgroups import Group, split
from cutlens.stats.threshold.candidates import step_candidates
from cutlens.stats.threshold.exploration import Exploration, explore
from cutlens.stats.threshold.step import STEP

_EXPLANATION = """
The slider splits the patients at a value of the marker, which is taken as measured. Bands are 95% intervals
and ticks are censored patients.

Sliding until the curves look best **is a search**, and a search finds something even in pure noise. So no
p-value is shown for a single cutoff. The evidence charts show instead the bar that the best of all cutoffs
must clear, found by resampling; the Threshold page turns that into a verdict.

The smooth curve is a natural cubic spline with four knots, adjusted for your covariates.
"""
_EVIDENCE = {
    "marker_effect": "Evidence that the marker matters",
    "interaction": "Evidence that the treatment effect differs",
}


def _sentence(study: Study, patients: list[Group], sides: tuple[str, ...]) -> str:
    name = study.sample.outcome.ratio_name
    effects = [words.term_ratio(group.effect) for group in patients if group.effect]
    if study.sample.treatment is None:
        article = "an" if name[0] in "aeiou" else "a"
        return f"Patients with {sides[1]} have {article} {name} of {effects[0]} against the rest."
    return (
        f"The {name} for {study.sample.treatment_name} is {effects[0]} with {sides[0]}, and {effects[1]} "
        f"with {sides[1]}."
    )


def _search_charts(study: Study, found: Exploration) -> list[Item]:
    charts: list[Item] = [groups.effect_at_every_cut(study, found.effects)]
    for name, own in found.suprema.items():
        ordinary = float(special.chdtri(max(own.df, 1), LEVEL))
        charts.append(evidence(study, _EVIDENCE[name], own.cuts, own.statistics, own.bar, ordinary))
    return charts


@st.fragment
def _at_cutoff(study: Study, cuts: list[float]) -> None:
    """Only this part is drawn again when the slider moves."""
    workspace = current()
    display.restart_chart_keys(100)
    for title in st.session_state.get("explore_titles", ()):
        display.shown().pop(title, None)
    settings = workspace.analysis("step").model_dump_json()
    wanted = study.cut_on_scale(controls.chosen("explore_cut", float(np.median(study.measured[0]))))
    cut = min(cuts, key=lambda cut: abs(cut - wanted))
    labels = workspace.now(("labels", settings), lambda: {cut: words.cut_text(study, cut) for cut in cuts})
    rule, view = Rule((cut,)), view_of(study)
    patients, sides = split(study.sample, rule), words.side_names(study, rule)
    workspace.tried[study.sample.marker_names[0], "Looked at on the Explore page", labels[cut]] = None

    display.box(
        _sentence(study, patients, sides),
        "The 95% intervals are uncorrected: they hold for a cutoff chosen in advance, not for one picked "
        "by sliding.",
    )
    if len(cuts) > 1:
        bound = controls.binding(
            "explore-cut", cut, lambda new: workspace.change(explore_cut=study.cut_in_units(new))
        )
        st.select_slider("Cutoff", cuts, cut, lambda value: labels.get(value, ""), **bound)
    zones = study.grey_zones(cut)
    histogram = groups.histogram(
        study, cut, spans=[Span(zone.lower, zone.upper, "grey zone", "neutral") for zone in zones[:1]]
    )
    charts = [*view.group_charts(patients, sides), histogram]
    st.session_state["explore_titles"] = [chart.title for chart in charts]
    display.items(charts, 290, across=3)
    display.item(view.groups_table(patients, sides))


def render() -> None:
    workspace = current()
    top = heading("What happens if I cut here?")
    study, analysis = workspace.study(), workspace.analysis("step")
    with top:
        error_popover(study)
    share = analysis.min_share or STEP.min_share
    cuts = thin(step_candidates(study.sample, share)[0], 400).tolist()
    found = workspace.later(
        ("explore", analysis.model_dump_json()),
        lambda progress: explore(study.sample, share, analysis.resampling(progress)),
    )
    _at_cutoff(study, cuts)
    smooth = workspace.now(("smooth", analysis.model_dump_json()), lambda: groups.smooth_effect(study))
    st.subheader("Across all cutoffs")
    display.items([smooth, *(_search_charts(study, found) if found else [])])
    display.details([], _EXPLANATION)


if __name__ == "__main__":
    main()

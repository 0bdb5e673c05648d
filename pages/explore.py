"""The Explore page: what happens if I cut here?"""

import math
from dataclasses import replace

import numpy as np
import streamlit as st
from scipy import special

from cutlens.api.registry import refuse_unsupported
from cutlens.components import words
from cutlens.components.charts.chart import Span
from cutlens.components.results.answer import Answer, NextStep, join
from cutlens.components.results.contents import Item
from cutlens.components.results.groups import figures as groups
from cutlens.components.results.groups.answer import counts_sentence, horizon_sentence
from cutlens.components.results.groups.harm import with_harm
from cutlens.components.results.groups.tables import harm_table, horizon_table
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.patients import figures as distribution
from cutlens.components.results.shown import with_notices
from cutlens.components.results.threshold.figures import evidence
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.decision import chosen_horizon
from cutlens.components.widgets.settings.error_control import error_popover
from cutlens.components.widgets.settings.typed_cutoffs import side_choice
from cutlens.intake.checks.cautions import outcome_notices
from cutlens.intake.checks.design_cautions import design_cautions
from cutlens.intake.checks.survey import thin_group_notices
from cutlens.intake.study import Study
from cutlens.stats.groups.harm import find_harm
from cutlens.stats.groups.horizon import at_horizon
from cutlens.stats.groups.partition import Partition
from cutlens.stats.groups.summaries import Group, split
from cutlens.stats.inference import LEVEL
from cutlens.stats.numerics.decimals import short_cut
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.exploration import Exploration, explore

_EXPLANATION = """
The slider splits the patients at a value of the marker, which is taken as measured. Bands are 95% intervals
and ticks are censored patients.

Sliding until the curves look best **is a search**, and a search finds something even in pure noise. So no
p-value is shown for a single cutoff. The evidence charts show instead the bar that the best of all cutoffs
must clear, found by resampling; the Threshold page turns that into a verdict.

The smooth curve is a natural cubic spline with four knots, adjusted for your covariates.
"""
_TEST_IT = NextStep("threshold", "Find out whether any cutoff is real")
_EVIDENCE = {
    "marker_effect": "Evidence that the marker matters",
    "interaction": "Evidence that the arms' difference varies",
}


def _sentence(study: Study, rule: Partition, patients: list[Group]) -> str:
    name, sides = study.scale.name, words.side_names(study, rule)
    if any(group.effect and math.isnan(group.effect.estimate) for group in patients):
        return f"Here no {name} can be estimated. {counts_sentence(study, rule)}"
    effects = [words.effect_with_interval(study.scale, group.effect) for group in patients if group.effect]
    if study.sample.treatment is None and study.is_continuous:
        return f"With {sides[1]}, {words.the_risk(study)} differs from that of the rest by {effects[0]}."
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


def _value_between(study: Study, low: float, high: float, inclusive: bool) -> float:
    """The value to type for a cut between two neighbouring readings, given on the model's scale."""
    highest_low, lowest_high = study.cut_in_units(low), study.cut_in_units(high)
    if not inclusive:
        return short_cut(highest_low, highest_low, lowest_high)
    return -short_cut(-lowest_high, -lowest_high, -highest_low)


def _reading_at(study: Study, cut: float, inclusive: bool) -> float:
    """The value to type for this observed cut. "At or above" the next reading makes the same two groups."""
    marker = study.sample.marker
    cut = min(cut, marker[marker < marker.max()].max())
    return _value_between(study, cut, marker[marker > cut].min(), inclusive)


def _stops(study: Study, cut: float, shown: float) -> dict[float, str]:
    """The slider's labelled values: the cutoff nearest each percentile, and the one `shown` for `cut`.

    Each splits the patients differently, so ties cannot hold the slider still.
    """
    readings, group = np.unique(study.sample.marker, return_inverse=True)
    percents = 100 * np.cumsum(np.bincount(group, study.sample.share))[:-1] / study.sample.patients
    nearest = np.interp(np.arange(1, 100), percents, np.arange(len(percents))).round().astype(int)
    values = {k: _value_between(study, readings[k], readings[k + 1], study.inclusive) for k in nearest}
    values[np.searchsorted(readings, cut, "right") - 1] = shown
    return {
        float(value): f"{words.exact(value)} ({np.clip(percents[k], 1, 99):.0f}%)"
        for k, value in sorted(values.items())
    }


def _chosen_cut(study: Study) -> tuple[Study, float]:
    """The study that knows the visitor's cutoff as typed, and that cut on the model's scale.

    The cut always has some patients on each side.
    """
    inclusive, typed = bool(controls.chosen("explore_inclusive")), controls.chosen("explore_cut")
    readings = np.unique(study.measured[0])
    usable = readings[1:] if inclusive else readings[:-1]
    if typed is None:
        typed = _reading_at(study, float(np.quantile(study.sample.marker, 0.5, method="lower")), inclusive)
    high = study.measured[0] >= typed if inclusive else study.measured[0] > typed
    if high.all() or not high.any():
        display.note(
            f"⚠ Every patient is on one side of {words.exact(typed)}, so the nearest cutoff is shown."
        )
        typed = float(usable[0] if high.all() else usable[-1])
    study = study.with_typed([typed], inclusive)
    return study, study.typed_cut(typed)


def _cutoff_controls(study: Study, cut: float) -> None:
    shown = float(words.cut_text(study, cut))
    stops = _stops(study, cut, shown)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium", key="explore-cut"):
        if len(stops) > 1:
            label = "Cutoff (and the share of patients in the low group)"
            bound = controls.bind("explore_cut", shown, place="slider-")
            st.select_slider(label, list(stops), shown, stops.__getitem__, **bound)
        st.number_input(
            "Or an exact value",
            value=shown,
            step=10.0 ** -(study.decimals[0] or 0),
            format="%g",
            width=190,
            **controls.bind("explore_cut", shown),
        )
        # Its room is kept, so that the slider does not change its length when it is first moved.
        with st.container(width=280):
            if controls.chosen("explore_cut") is None:
                st.space(1)
            else:
                side_choice("explore_inclusive")


@st.fragment
def _at_cutoff() -> None:
    """Draw the answer, controls and groups at the chosen cutoff: the one part that the slider redraws."""
    workspace = current()
    study = workspace.study()
    display.restart_chart_keys(100)
    for title in st.session_state.get("explore_titles", ()):
        display.shown().pop(title, None)
    with st.container():
        study, cut = _chosen_cut(study)
    horizon, refusal = chosen_horizon(study)
    rule, view = Partition((cut,)), view_of(study, horizon)
    patients, sides = split(study.sample, rule), words.side_names(study, rule)
    looked_at = words.cut_text(study, cut) + " or more" * study.inclusive
    workspace.findings.tried[study.sample.marker_names[0], "Looked at on the Explore page", looked_at] = None
    caution = (
        "The 95% intervals are uncorrected: they hold for a cutoff chosen in advance, not for one picked by "
        "sliding."
    )
    if study.sample.is_adjusted:
        caution = f"This is not adjusted for {words.adjusted_for(study)}. {caution}"
    risks = at_horizon(study.sample, rule, horizon, False) if horizon else None
    by_then = horizon_sentence(study, risks, sides) if risks else ""
    answer = Answer(_sentence(study, rule, patients), join(by_then, caution), fallback_step=_TEST_IT)
    harm = find_harm(study.sample, rule)
    of_design = workspace.now(("design", study.settings.model_dump_json()), lambda: design_cautions(study))
    # The groups are compared as they are, so how a covariate would be adjusted for is beside the point.
    notices = [notice for notice in study.notices if notice.code != "covariate_curved"]
    notices += [*of_design, *outcome_notices(study), *thin_group_notices(study, rule)]
    display.answer(with_harm(study, with_notices(answer, notices), harm))
    _cutoff_controls(study, cut)
    zones = study.grey_zones(cut)
    histogram = distribution.histogram(
        study, cut, spans=[Span(zone.lower, zone.upper, "grey zone", "neutral") for zone in zones[:1]]
    )
    charts = [*view.group_charts(patients, sides), histogram]
    st.session_state["explore_titles"] = [chart.title for chart in charts]
    display.items(charts, 290, across=3)
    display.item(view.groups_table(patients, sides))
    if risks:
        display.item(horizon_table(study, risks, sides, True))
    display.note(refusal and f"⚠ The risks by a set time are left out. {refusal}")
    if harm:
        display.item(harm_table(study, harm))


def render() -> None:
    """Draw the Explore page: the groups at a cutoff that the visitor slides, and the evidence at all cuts."""
    workspace = current()
    top = heading("What happens if I cut here?")
    study, analysis = workspace.study(), workspace.analysis("step")
    with top:
        error_popover(study)
    if study.sample.outcome.survey:
        refuse_unsupported(analysis, replace(study, sample=study.sample.as_measured), set())
    share = analysis.min_share or STEP.min_share
    found = workspace.later(
        ("explore", analysis.model_dump_json()),
        lambda progress: explore(study.sample, share, analysis.resampling(progress)),
    )
    _at_cutoff()
    smooth = workspace.now(
        ("smooth", analysis.model_dump_json()), lambda: groups.smooth_effect(study, SmoothFit(study.sample))
    )
    st.subheader("Across all cutoffs")
    display.items([smooth, *(_search_charts(study, found) if found else [])])
    display.details([], _EXPLANATION)


if __name__ == "__main__":
    main()

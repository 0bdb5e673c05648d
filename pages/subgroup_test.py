"""The Subgroup test page: who responds to the treatment?"""

import streamlit as st

from cutlens.api.registry import METHODS
from cutlens.components import words
from cutlens.components.results.answer import Answer
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.navigation import answer_place, beside_controls, heading, main
from cutlens.components.widgets.problems import answer_with_fixes, offer_demo
from cutlens.components.widgets.results import grey_zone_section
from cutlens.components.widgets.session import current
from cutlens.components.widgets.settings.error_control import error_control
from cutlens.components.widgets.settings.threshold import search_range
from cutlens.components.widgets.settings.typed_cutoffs import (
    candidates_box,
    fixed_cutpoint,
    refuse_unread_candidates,
)
from cutlens.stats.subgroup.semiparametric import SubgroupModel

_EXPLANATION = """
The model of Ma & Yin lets the chance of the outcome follow the marker smoothly, and lets the treatment act
only on one side of a cutoff of the **true** marker. Its tests, and its effects at a given cutoff, need the
size of the assay error but not the marker's distribution: for them the *proposal* is a working guess, and a
wrong one costs only some precision.

Finding the **cutoff** does need that distribution. With a wrong proposal, the paper's estimate misses however
large the study is. So the cutoff and its interval come from the likelihood, with the distribution estimated
from the readings, and the paper's estimates are tabled above for comparison.

One **primary test** decides the verdict; choose it before looking. The **sup-score test** looks at every
cutoff and allows for doing so. The **joint Wald test** looks only at the candidates. **Procedures A and B**
(Jiang, Freidlin & Simon) favour the trial as a whole.

If the primary test finds an effect, it is said to hold **in a subgroup** only when a corrected test shows
that it depends on the marker. Otherwise it holds **on average** if the whole trial shows it, and **in some
patients** if not. Only the side of the cutoff chosen under Model settings is searched.
"""
_PRIMARY = {
    name: f"Primary test: {words.TESTS[name]}"
    for name in ("sup_score", "joint_wald", "procedure_a", "procedure_b")
}
_RULES = {
    "auto": "Suited to the marker",
    "equal": "Equally spaced",
    "quantile": "By quantile",
    "typed": "Typed in",
}
_RULES_HELP = (
    "Each is drawn and tabled, and the joint Wald test uses them all. By default they are equally spaced, "
    "unless that leaves some with too few patients."
)


def _choose_rule(rule: str) -> None:
    if rule == "typed":
        current().change(candidate_rule=rule)
    else:
        current().change(candidate_rule=None, spacing=rule, candidates=None, candidate_text=None)


def _candidates() -> None:
    is_typed = any(controls.chosen(name) for name in ("candidates", "candidate_text", "candidate_rule"))
    rule = "typed" if is_typed else controls.chosen("spacing")
    with st.container():
        bound = controls.binding("candidate-rule", rule, _choose_rule)
        place = list(_RULES).index(rule)
        st.selectbox("Candidate cutoffs", list(_RULES), place, _RULES.__getitem__, help=_RULES_HELP, **bound)
        if is_typed:
            candidates_box("Values, in the data's own units")
        else:
            count = controls.chosen("candidate_count")
            st.slider("How many", 1, max(10, count), count, **controls.bind("candidate_count", count))


def _settings() -> None:
    with st.expander("Model settings"):
        sides = {"above": "above the cutoff", "below": "below the cutoff"}
        controls.select("The treatment acts", "direction", sides)
        controls.select("Link", "link", {"logit": "Logit (odds ratios)", "probit": "Probit"})
        controls.select("Proposal for the true marker", "proposal", ["uniform", "normal", "exponential"])
        fixed_cutpoint()
        search_range(SubgroupModel.min_share)
        controls.resampling()


def render() -> None:
    """Draw the Subgroup test page: whether the treatment changes a yes/no outcome, and in whom."""
    workspace = current()
    top = heading("Who responds?")
    study = workspace.study()
    if not METHODS["subgroup-test"].suits(study):
        offer_demo(
            "It needs a yes/no outcome and two treatment arms. For a time to an event, or a single arm, "
            "use the Threshold page.",
            "responders",
        )
        return
    with top:
        controls.select("Primary test", "primary", _PRIMARY, label_visibility="collapsed", width=240)
    lead, (panel, plots) = answer_place(), beside_controls()
    with panel:
        _candidates()
        error_control(study)
        _settings()
    refuse_unread_candidates()
    analysis = workspace.analysis("subgroup-test")
    full = workspace.full(analysis)
    result = full or workspace.quick(analysis)
    workspace.record(result)
    answer = (
        result.presenter.answer()
        if full
        else Answer(f"Running the primary test: {words.TESTS[analysis.primary]}…")
    )
    with lead:
        answer_with_fixes(result, answer)
    contents = workspace.contents(result)
    with plots:
        display.items(contents.lead, 280)
    display.items(contents.main)
    grey_zone_section(result.presenter)
    display.details(contents.details if full else [], _EXPLANATION)


if __name__ == "__main__":
    main()

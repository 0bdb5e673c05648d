"""The Added value page: does the marker add anything, and for whom does it hold?"""

import streamlit as st

from cutlens.api.registry import METHODS, takers
from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.results.added_value.view import added_answer
from cutlens.components.results.contents import Item
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.navigation import answer_place, heading, main
from cutlens.components.widgets.problems import answer_with_fixes
from cutlens.components.widgets.results import model_choice, note_groupings, result_of
from cutlens.components.widgets.session import current

_EXPLANATION = """
**What it adds.** The covariates make a *clinical model*. The marker's own test says whether it adds anything
to that. How much is another matter: a large study finds gains too small to help anyone. So the model's
**concordance**, or AUC, is given with and without the marker, and corrected for having been fitted and judged
in the same patients. A gain under 0.02 is of little use. Concordance moves slowly once a model is good, so if
you have a level to act on, let the Decide page have the last word.

**For whom.** One group's effect may be significant and another's not, though the two do not differ. Go by the
test of the difference. In the same way, separate searches always give different cutoffs. They are said to
differ only if a test that allows for the searches shows it, and the rule on the Validate page then has one
for each group. A small study can miss a real difference.

With three or more groups, the cutoff is also found without each in turn, and tried there. Choose the grouping
for a reason, before you look: each one that you try is another chance of a false difference.
"""
_ROW_HEIGHT = 24  # pixels, for each group of a forest plot


def _controls(method: str) -> None:
    workspace = current()
    names = workspace.table().names[: controls.MOST_OFFERED]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        known = list(dict.fromkeys([*names, *workspace.settings.covariates]))
        controls.several("What is already known (covariates)", "covariates", known, place="added-", width=520)
        if workspace.settings.survey_columns:
            display.note(
                "With weights or clusters, groups are not compared. On the Data page, keep each in turn."
            )
        elif method in takers("by"):
            controls.select("Compare groups by", "by", workspace.groupable(), optional=True, width=240)
        else:
            able = words.listed([METHODS[name].title for name in takers("by")], "or")
            display.note(f"“{METHODS[method].title}” compares no groups. At the top right, choose {able}.")


def _items(result: Result) -> tuple[list[Item], list[Item]]:
    shown = result.presenter
    added = shown.added_items()
    return [*added[:1], *shown.added_charts(), *added[1:]] if added else [], shown.breakdown_items()


def render() -> None:
    """Draw the Added value page, for the analysis that was last shown."""
    workspace = current()
    top = heading("Does it add anything, and for whom?")
    # The controls come before the study is read, since they are what can mend it.
    chooser, lead = st.container(), answer_place()
    try:
        study = workspace.study()
        with top:
            method = model_choice(study, follows_a_glance=True)
    finally:
        with chooser:
            _controls(workspace.findings.model or "auto")
    is_asked = workspace.settings.covariates or workspace.grouped(workspace.analysis(method)).by
    result = result_of(study, method, suggest_horizon=False)[0] if is_asked else None
    with lead:
        if is_asked and result is None:
            display.waiting("Working out what it adds…")
            return
        if result is None or not (result.added or result.breakdown):
            display.box(
                "Say what is already known, or which groups to compare.",
                "Choose covariates such as age and stage, to see whether the marker adds to them. "
                "Choose a category such as sex or centre, to see whether its effect and its cutoff hold in "
                "each group.",
            )
            display.warnings(result.study.notices if result else ())
            return
        workspace.record(result)
        answer_with_fixes(result, added_answer(result.presenter))
        note_groupings()
    added, by_group = workspace.now(("added", result.analysis.model_dump_json()), lambda: _items(result))
    if result.breakdown:
        st.subheader("For whom it holds", anchor=False)
        display.items(by_group, min(max(280, 90 + _ROW_HEIGHT * len(result.breakdown.groups)), 570))
    if added:
        st.subheader("What it adds", anchor=False)
        display.items(added, 250)
    display.details([], _EXPLANATION)


if __name__ == "__main__":
    main()

"""The Validate page: does it hold in other patients?"""

import streamlit as st

from cutlens.api.analysis import make_analysis
from cutlens.api.registry import METHODS
from cutlens.api.rule import Rule
from cutlens.api.validating import validate_in
from cutlens.components.results.groups.harm import harm_clause
from cutlens.components.results.validation.answer import needed_sentence
from cutlens.components.state.choices import DEPENDENTS
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data import reading, roles
from cutlens.components.widgets.data.sources import other_file_picker, refuse_unread_rule, rule_picker
from cutlens.components.widgets.navigation import heading, main
from cutlens.components.widgets.problems import show_problem
from cutlens.components.widgets.results import result_of, suited_methods
from cutlens.components.widgets.session import current, load_demo, with_other_patients
from cutlens.components.widgets.settings.decision import horizon_box
from cutlens.components.words import rule_sides
from cutlens.demo_data import DEMOS
from cutlens.errors import CutlensError
from cutlens.intake.study import Study

_EXPLANATION = """
A cutoff always looks good in the patients in whom it was found. Here it is **locked as a rule** and applied,
unchanged, to others, so an ordinary test is fair. Try one rule only: trying several until one holds is a new
search.

The rule is **replicated** if its groups differ significantly, in the same direction. It is **contradicted**
if they do not, and the new interval also rules out the effect that was expected once the search's optimism is
taken out. Otherwise there are **too few events to tell**. Hazard ratios are compared only as far as the first
study followed anyone.

There is **nothing to confirm** if the first study's interval included no effect. A rule from the Decide page
also promises a level of risk or benefit: **the level fails** if a group is clearly on the wrong side of it.

The saved rule holds the cutoff, the effect and a coarse summary of the first cohort, but no patient's data.
Send it to a colleague, who can open it on this page beside their own file.
"""
_DEMO = "rotterdam_gbsg"


def _rule_found_here(workspace: Workspace) -> Rule | None:
    """Draw the choice of analysis to lock, and return its rule; None until it is ready.

    By default that is the analysis last looked at or, if it has no cutoff, a step.
    """
    study = workspace.study()
    titles = {name: METHODS[name].title for name in sorted(suited_methods(study)) if METHODS[name].has_cutoff}
    method = controls.chosen("rule_method") or workspace.view.report_method
    method = method if method in titles else "step"
    result = result_of(study, method, suggest_horizon=False)[0]
    if result and result.rule is None and not controls.chosen("rule_method"):
        method = "step"
        result = result_of(study, method, suggest_horizon=False)[0]
    controls.select("Rule from", "rule_method", titles, method, label_visibility="collapsed", width=200)
    if result and result.rule is None:
        raise CutlensError("This analysis has no cutoff in one marker, so it makes no rule. Choose another.")
    if result and result.harm and result.harm.raised:
        display.note(f"⚠ In the first patients, {harm_clause(result.study, result.harm)}.")
    return result.rule if result else None


def _other_rows(workspace: Workspace, rule: Rule) -> Study | None:
    """The loaded file's patients to validate in: its other cohorts or, for a rule from elsewhere, all.

    None if it has no such patients.
    """
    settings, analysis = workspace.settings, workspace.analysis("step")
    # A saved rule is about its own marker, whichever one the other pages show.
    if rule.marker != settings.marker and workspace.table().has([rule.marker]):
        stale = {"transform", *DEPENDENTS["marker"]}
        analysis = make_analysis(**analysis.model_dump(exclude=stale) | {"marker": rule.marker})
    if settings.cohort is None:
        return workspace.study(analysis) if workspace.rule and workspace.source.is_own else None
    labels = roles.labels_of(workspace.table(), settings.cohort)
    others = [label for label in labels if label not in settings.cohort_value]
    chosen = controls.several("Validate in", "validated_values", others, others, width=220)
    return workspace.study(analysis.model_copy(update={"cohort_value": tuple(chosen)})) if chosen else None


def _other_file(workspace: Workspace, rule: Rule) -> Study | None:
    """The study of the other patients' file, or None while it makes none.

    Its questions are asked in place, and its columns can be corrected.
    """
    assert workspace.other is not None
    workspace.other.follow(rule)
    with with_other_patients() as other:
        table, study, problem = None, None, None
        try:
            table = other.table()
            study = other.study()
        except CutlensError as refusal:
            problem = refusal
        if problem:
            show_problem(problem)
        if table:
            with st.expander("The columns of the other file", expanded=study is None):
                reading.source_within(table)
                roles.main_roles(table, study)
        reading.reading_options(table)
    return study


def _invite(rule: Rule) -> None:
    sides = rule_sides(rule, rule.marker)
    claim = "the treatment's effect" if rule.contents.predictive else "the outcome"
    doubt = (
        ""
        if rule.contents.has_finding
        else "The first patients did not show that, so there is nothing to confirm."
    )
    display.box(
        f"The rule is locked: {', or '.join(sides)}. Now it needs other patients.",
        f"It claims that {claim} differs between these groups. {doubt or needed_sentence(rule)} Upload their "
        "file, or name a column of this one that marks them.",
    )


def render() -> None:
    """Draw the Validate page: a locked rule, the choice of other patients, and whether it holds in them."""
    workspace = current()
    with heading("Does it hold in other patients?"):
        rule_picker()
        refuse_unread_rule()
        rule = workspace.rule or _rule_found_here(workspace)
        if rule:
            st.download_button(
                "Save the rule", rule.to_json(), "cutlens-rule.json", "application/json", on_click="ignore"
            )
    if rule is None:
        display.box("Finding the cutoff to lock…")
        return
    study = None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        other_file_picker()
        if workspace.other:
            display.tagged("Other patients", workspace.other.source.name)
        if workspace.other is None:
            roles.cohort_roles(workspace.table(), "Cutoff found in", width=220)
            study = _other_rows(workspace, rule)
        if workspace.rule is None and rule.contents.horizon:
            with st.container(width=200):
                horizon_box(workspace.study())
    place = st.container()
    if workspace.other:
        study = _other_file(workspace, rule)
    elif study is None:
        _invite(rule)
        if st.button(f"Or load the demo “{DEMOS[_DEMO].title}”", help="That replaces the data now loaded."):
            load_demo(_DEMO)
            st.rerun()
    if study is None:
        return
    found = workspace.now(
        ("validation", rule.contents.model_dump_json(), study.digest, study.settings.model_dump_json()),
        lambda: validate_in(rule, study),
    )
    answer, contents = found.presenter.answer(), found.presenter.contents()
    with place:
        display.answer(answer)
        display.warnings(found.warnings, answer)
    display.items(contents.lead, 270)
    display.items(contents.main)
    display.details(contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

"""The Validate page: does it hold in other patients?"""

import streamlit as st

from cutlens.api.registry import METHODS
from cutlens.api.rule import Rule
from cutlens.components.results.answer import join
from cutlens.components.results.groups.harm import harm_clause
from cutlens.components.results.validation.answer import needed_sentence, other_outcome
from cutlens.components.state.validating import (
    follow,
    other_cohorts,
    other_rows,
    own_patients,
    own_study,
    validation,
)
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.data import loads, reading, roles
from cutlens.components.widgets.data.data_line import facts_of, name_of
from cutlens.components.widgets.data.design import design_questions
from cutlens.components.widgets.data.shaping import shaping
from cutlens.components.widgets.data.sources import other_file_picker, rule_picker
from cutlens.components.widgets.navigation import answer_place, heading, main
from cutlens.components.widgets.problems import show_problem
from cutlens.components.widgets.results import note_groupings, result_of, suited_methods
from cutlens.components.widgets.session import about, current, visit
from cutlens.components.widgets.settings.accuracy import lock_choice
from cutlens.components.widgets.settings.decision import horizon_box
from cutlens.components.words import group_cutoffs, rule_sides, share
from cutlens.demo_data import DEMOS
from cutlens.errors import CutlensError, SettingsError
from cutlens.intake.study import Study
from cutlens.methods.inheritance import RECIPE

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
A rule from the Accuracy page is judged by its **sensitivity and specificity** instead: it is contradicted if
either is clearly lower than was expected.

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
    method = controls.chosen("rule_method") or workspace.findings.model
    method = method if method in titles else "step"
    result, lacking = result_of(study, method, suggest_horizon=False)[0], ""
    if result and result.rule is None and not controls.chosen("rule_method") and method != "diagnostic":
        lacking, method = titles[method], "step"
        result = result_of(study, method, suggest_horizon=False)[0]
    offered = {name: f"Rule from: {title}" for name, title in titles.items()}
    controls.select("Rule from", "rule_method", offered, method, label_visibility="collapsed", width=250)
    if result and method == "diagnostic":
        lock_choice(label_visibility="collapsed", width=230)
    if result and result.rule is None:
        raise SettingsError(result.method.why_no_rule(result.fit))
    if result:
        workspace.note_tried(result)
        workspace.findings.model = workspace.findings.model or method
    if lacking and result:
        display.note(f"⚠ “{lacking}” gave no cutoff, so this is the best split into two groups.")
    if result and result.harm and result.harm.raised:
        display.note(f"⚠ In the first patients, {harm_clause(result.study, result.harm)}.")
    if result and method == "decision" and not result.presenter.offers_cutoff:
        display.note(f"⚠ In the first patients: {result.presenter.finding().headline}")
    return result.rule if result else None


def _study_of(patients: Workspace, rule: Rule, label: str) -> Study | None:
    """The study of `patients` who have roles of their own, or None while they make none.

    Their questions are asked in place, and their columns can be corrected under this `label`.
    """
    follow(patients, rule)
    with about(patients.serial):
        table, study = None, None
        try:
            table = patients.table()
            study = own_study(patients)
        except CutlensError as problem:
            show_problem(problem, data_route="validate")
        if table and rule.by:
            label_of_groups = f"Which column is {display.quoted(rule.by)}?"
            controls.select(label_of_groups, "by", patients.groupable(), place="validate-", width=260)
        if table:
            with st.expander(label, expanded=study is None):
                reading.source_within(table)
                roles.main_roles(table, study)
                shaping(table)
            design_questions(study)
        reading.reading_options(table)
    return study


def _lacks_parts(patients: Workspace, rule: Rule) -> bool:
    """Ask for the other columns of the rule's marker, if the `patients` are not yet said to have it whole."""
    first, settings = rule.contents.design, patients.settings
    lacking = [part for part in RECIPE if getattr(first, part) and not getattr(settings, part)]
    if not lacking or patients.view.marker_is_made:
        return False
    question = (
        f"The rule is about “{rule.formula}”, and so far the marker here is “{settings.marker_formula}”."
    )
    display.box("One question about the data", question, "caution")
    with about(patients.serial), st.container(width=420):
        for part in lacking:
            label = f"Which column is {display.quoted(getattr(first, part))}?"
            controls.select(label, part, patients.table().names[: controls.MOST_OFFERED], place="asked-")
        controls.button("None: the marker is made already", marker_is_made=True)
    return True


def _invite(rule: Rule) -> None:
    sides = rule_sides(rule, rule.label)
    what = "the gap between the arms" if rule.contents.predictive else "the outcome"
    claim = f"that {what} differs between these groups"
    if promise := rule.contents.promise:
        sensitivity, specificity = share(promise.sensitivity[0]), share(promise.specificity[0])
        claim = f"a sensitivity of {sensitivity} and a specificity of {specificity}, if positive is "
        claim += sides[promise.high_is_positive]
    doubt = (
        ""
        if rule.contents.has_finding
        else "The first patients did not show that, so there is nothing to confirm."
    )
    in_this_file = ", or name a column of this one that marks them" * (visit().rule is None)
    display.box(
        f"The rule is locked: {' against '.join(reversed(sides))}. Now it needs other patients.",
        join(
            group_cutoffs(rule),
            f"It claims {claim}.",
            doubt or needed_sentence(rule),
            f"Upload their file{in_this_file}.",
        ),
    )


def _rule_in_use(workspace: Workspace) -> Rule | None:
    """Draw the ways to choose a rule, and return it: the saved one, if any is open, or the study's own."""
    rule_picker()
    if saved := visit().rule:
        return saved.rule
    if rule := _rule_found_here(workspace):
        display.download("Save the rule", rule.to_json, "cutlens-rule.json", "application/json")
    return rule


def _patients(workspace: Workspace, rule: Rule) -> tuple[Workspace | None, Study | None]:
    """Draw the choice of patients. Returns those who have roles of their own, or else the study's others."""
    other_file_picker()
    patients, study = workspace.other, None
    if patients is None and visit().rule:
        if (patients := own_patients(workspace, rule)) and patients.settings.cohort:
            with about(patients.serial):
                cohorts = patients.labels(patients.settings.cohort)
                controls.several("Validate in", "cohort_value", cohorts, place="validate-", width=220)
    elif patients is None:
        roles.cohort_roles(workspace.table(), "Cutoff found in", width=220)
        if workspace.settings.cohort:
            others = other_cohorts(workspace)
            controls.several("Validate in", "validated_values", others, others, width=220)
            study = other_rows(workspace)
    if visit().rule is None and rule.contents.horizon:
        with st.container(width=200):
            horizon_box(workspace.study(), rule.contents.horizon if rule.contents.absolute else None)
    return patients, study


def render() -> None:
    """Draw the Validate page: a locked rule, the choice of other patients, and whether it holds in them."""
    workspace, saved = current(), visit().rule
    with heading("Does it hold in other patients?"):
        rule = _rule_in_use(workspace)
    if rule is None:
        display.waiting("Finding the cutoff to lock…")
        return
    if not saved:
        note_groupings()
    else:
        display.tagged("Saved rule", f"{saved.name} · {', or '.join(rule_sides(rule, rule.label))}")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        patients, study = _patients(workspace, rule)
    place = st.container()
    if patients:
        label = (
            "The columns of the other file" if workspace.other else "The columns that the rule is tried on"
        )
        study = _study_of(patients, rule, label)
        with place:
            display.tagged("Tried in", " · ".join([name_of(patients), *(facts_of(study) if study else ())]))
            study = None if study and _lacks_parts(patients, rule) else study
    elif study is None:
        _invite(rule)
        if not saved and st.button(f"Or load the demo “{DEMOS[_DEMO].title}”", help=loads.REPLACES):
            loads.load_demo(_DEMO)
            st.rerun()
    if study is None:
        return
    with place:
        lead = answer_place()
    try:
        found = validation(workspace, rule, study)
    except CutlensError as problem:
        with lead:
            show_problem(problem, data_route="validate" if patients else "data")
        return
    answer, contents = found.presenter.answer(), found.presenter.contents()
    with lead:
        display.answer(answer)
        display.caution(other_outcome(found.fit))
        display.warnings(found.warnings, answer)
    display.items(contents.lead, 270)
    display.items(contents.main)
    display.details(contents.details, _EXPLANATION)


if __name__ == "__main__":
    main()

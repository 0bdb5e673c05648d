"""The settings that other patients take over from a rule, so that they are analysed as the first were."""

from dataclasses import replace
from typing import Any

import numpy as np

from cutlens.errors import DataError, SettingsError
from cutlens.intake.settings import NO_COLUMN, OF_A_SURVEY
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_STRATA, read_levels
from cutlens.intake.values.dates import DAYS_IN
from cutlens.methods.locked_rule import LockedRule

OUTCOME_ROLES = ("time", "start_date", "end_date", "event", "outcome")
RECIPE = ("subtract", "divide_by")
# Whether they were randomised, or chosen by their outcome, is for each study to say of its own patients.
INHERITED_DESIGN = (
    "only",
    "at_least",
    "at_most",
    "landmark",
    "centres",
    "curved_covariates",
    "missing",
)


def _recipe(rule: LockedRule, given: dict[str, Any]) -> dict[str, Any]:
    """How the marker is made: as the rule's was, but for the parts `given`. "none" leaves the rest out.

    Raises if another column is given alone, since it may be the finished marker or only its first part.
    """
    own = rule.contents.design.model_dump(include=set(RECIPE), exclude_none=True)
    parts = {name: given[name] for name in RECIPE if name in given}
    if own and not parts and given.get("marker", rule.marker) != rule.marker:
        raise SettingsError(
            f"The rule is about “{rule.formula}”. Is “{given['marker']}” that already, or only its first "
            f"part? Name the other parts as {' and '.join(own)}, or set {next(iter(own))} to none."
        )
    if NO_COLUMN in parts.values():
        return dict.fromkeys(RECIPE) | {name: part for name, part in parts.items() if part != NO_COLUMN}
    return own | parts


def _holds(table: Table, column: str, values: tuple[str, ...]) -> bool:
    try:
        return bool(read_levels(table, column, most=MAX_STRATA).find(values, "only"))
    except DataError:
        return False


def _design(rule: LockedRule, table: Table, roles: dict[str, Any]) -> dict[str, Any]:
    """The rule's restrictions as far as the table can follow them, its landmark, and its way of adjusting."""
    stored, design = rule.contents, rule.contents.design.model_dump(include=set(INHERITED_DESIGN))
    design["only"] = {name: values for name, values in design["only"].items() if _holds(table, name, values)}
    for bound in ("at_least", "at_most"):
        design[bound] = {name: value for name, value in design[bound].items() if table.has([name])}
    unit = roles.get("time_unit") or ("days" if roles.get("start_date") else None)
    if design["landmark"] and stored.time_unit and unit:
        design["landmark"] *= DAYS_IN[stored.time_unit] / DAYS_IN[unit]
    if roles.get("outcome"):
        design["landmark"] = None  # such patients are refused for their kind of outcome
    return design


def _same_arms(rule: LockedRule, table: Table, column: str | None) -> dict[str, list[str]]:
    """The `treated_value` that orders the arms as the rule does, if they have its very names; else empty."""
    arms = rule.contents.cohort.arms
    if column is None or not any(arms) or not table.has([column]):
        return {}
    has_both = set(arms) == set(read_levels(table, column, most=None).labels)
    return {"treated_value": [arms[1]]} if has_both else {}


def inherited_roles(rule: LockedRule, table: Table, given: dict[str, Any]) -> dict[str, Any]:
    """The settings `given`, with the rule's columns for the other roles, and its recipe and design.

    Adjusters that the table lacks are left out. Of how a column is coded, only the arms' names carry over.
    """
    roles: dict[str, Any] = {"marker": rule.marker}
    named = [role for role in OUTCOME_ROLES if role in given]
    for role, columns in rule.contents.roles.items():
        if role not in OUTCOME_ROLES:
            present = [name for name in np.atleast_1d(columns).tolist() if table.has([name])]
            if present or (role == "treatment" and rule.contents.predictive):
                roles[role] = columns if isinstance(columns, str) else present
        elif set(named) <= rule.contents.roles.keys():
            roles[role] = columns
    design = [role for role in OF_A_SURVEY if role in rule.contents.roles]
    if any(role not in roles | given for role in design):
        # Without the rest of the design, a column called "wt" is more likely a body weight.
        roles = {role: columns for role, columns in roles.items() if role != "weights"}
    if not {"treated_value", "control_value"} & given.keys():
        roles |= _same_arms(rule, table, (roles | given).get("treatment"))
    if rule.contents.continuous and "outcome" in roles | given and "event_value" not in given:
        roles["outcome_type"] = "continuous"
    if "covariates" in given:
        roles["categorical"] = [name for name in roles.get("categorical", ()) if name in given["covariates"]]
    return _design(rule, table, roles | given) | roles | given | _recipe(rule, given)


def with_rule_names(rule: LockedRule, study: Study) -> Study:
    """The study, with the rule's names for whatever it has not named itself.

    An outcome in another column keeps that column's name, since it may be another endpoint.
    """
    settings, roles = study.settings, rule.contents.roles
    names = rule.contents.names.model_dump(exclude_none=True)
    if (settings.event, settings.outcome) != (roles.get("event"), roles.get("outcome")):
        names.pop("event_name", None)
    lacking = {name: given for name, given in names.items() if getattr(settings, name) is None}
    return replace(study, settings=settings.model_copy(update=lacking))


def with_rule_time_unit(rule: LockedRule, study: Study) -> Study:
    """The study, with the rule's unit of time if it has none: its times are compared as being in that."""
    if study.time_unit or study.settings.time is None:
        return study
    return replace(study, settings=study.settings.model_copy(update={"time_unit": rule.contents.time_unit}))

"""The dashboard's own questions: which column is the marker, and what Python only assumes, with a warning."""

from cutlens.api.rule import Rule
from cutlens.errors import ChoiceNeededError, counted
from cutlens.intake.roles.guess import likely_markers
from cutlens.intake.roles.role_reader import BlankReading, Reading
from cutlens.intake.settings import NO_COLUMN
from cutlens.intake.study import Study
from cutlens.intake.table import Matching, Table


def _listed(readings: list[Reading]) -> str:
    return ", ".join(f"“{reading.value}” ({counted(reading.count, 'row')})" for reading in readings)


def _states(study: Study) -> list[Reading]:
    readings = study.readings[str(study.settings.event)]
    return [reading for reading in readings if not isinstance(reading, BlankReading)]


def _which_compete(study: Study) -> ChoiceNeededError:
    others = [reading for reading in _states(study) if reading.meaning == "censored"]
    question = (
        f"Besides the event, “{study.settings.event}” holds {_listed(others)}. Which of them, if any, rules "
        "the event out, as death rules out a relapse? Being alive, or lost to follow-up, does not."
    )
    return ChoiceNeededError(question, "competing_value", [*(reading.value for reading in others), NO_COLUMN])


def _which_is_the_event(study: Study) -> ChoiceNeededError:
    states = _states(study)
    question = (
        f"Cutlens cannot tell from its name what “{study.settings.event}” records. It holds "
        f"{_listed(states)}. Which means that the patient had the event, such as death or relapse?"
    )
    return ChoiceNeededError(question, "event_value", [reading.value for reading in states])


def _whether_numbers_are_ids(matching: Matching) -> ChoiceNeededError:
    question = (
        f"All that the two files share is a count: 1, 2, 3 and so on, in “{matching.column}”. If each file "
        "just numbers its own rows, patients would get each other's markers: add the patient's id to both "
        "files, and load them again. Does a number mean the same patient in both?"
    )
    return ChoiceNeededError(question, "join_on", [matching.column])


def which_marker(table: Table, taken: list[str], rule: Rule | None) -> ChoiceNeededError:
    """The question of which column, besides those `taken`, is the marker: the `rule`'s, if there is one."""
    question = "Which column is the marker whose cutoff you are looking for?"
    if rule:
        question = (
            f"The rule is about “{rule.formula}”, and these patients have no column of that name. Which "
            "column is the marker, measured in the same way and in the same units?"
        )
        question += " If it must be made from columns, choose the first." * (rule.formula != rule.marker)
    choices = dict.fromkeys([*likely_markers(table, taken), *table.names])
    return ChoiceNeededError(question, "marker", [name for name in choices if name not in taken])


def ask_what_was_assumed(study: Study, table: Table) -> None:
    """Raise a `ChoiceNeededError` for the first thing that was only assumed in reading the study, if any: the
    join by row number, which value is the event, or which states compete with it."""
    codes = {notice.code for notice in study.notices}
    if table.matching and "joined_by_row_number" in codes and study.settings.join_on is None:
        raise _whether_numbers_are_ids(table.matching)
    if "event_assumed" in codes:
        raise _which_is_the_event(study)
    if "competing_not_stated" in codes:
        raise _which_compete(study)

"""A first guess at the columns' roles, for the user to confirm."""

import itertools
import re
from typing import Any

import numpy as np

from cutlens.intake.roles.glances import COLUMNS, ENDPOINTS, ROWS, Glance, glances
from cutlens.intake.table import Table
from cutlens.intake.values import names, vocabulary
from cutlens.intake.values.categories import read_levels
from cutlens.intake.values.codings import likely_controls

_STATUS = (
    r"stat(us)?\b|event|death|dead|died|cens|cnsr|^cause$|relapse|recur|progress|alive|^(survival|os|pf[si]"
    r"|[dre]f[si]|dss)$|"
    + vocabulary.anywhere(vocabulary.DEAD | vocabulary.ALIVE | vocabulary.RELAPSE | vocabulary.STATE).pattern
)
_OUTCOME = r"outcome|respon|result|remission|pcr|^y$"
_TREATMENT = r"treat|trt|^rx$|\barm\b|therap|drug|group|hor th|^z$"
_NOT_TREATMENT = r"\b(prior|previous|age|blood|risk|ethnic|intent|outcome|type|stage|access|event|after)\b"
_MARKER = r"marker|expr|\b(ki ?67|psa|crp|cea|ldh|cd4|pd ?l1)\b|^ap$|\b[md]?l$"
# Two-valued, but no outcome.
_TRAIT = r"sex|gender|male|smok|race|meno|diabet|hist|birth|inst|psu\b|cluster|\bstrat"
_BACKGROUND = (
    r"\bage|weight|height|^bmi|year|yr\b|birth|date|^(t?start|entry)$|^column \d|^true |^(x|n|no|index"
    r"|row ?names?|unnamed 0)$|educat|ecog|\b(stage|zip|post ?code|redcap|batch|plate)\b"
)
_GENERAL_WORDS = re.compile(
    r"\b(status|stat|event|cause|cens\w*|cnsr|survival|surv|outcome|indicator|patient|at|last|follow|up|\d+)\b"
)
_FOREIGN_WORDS = vocabulary.anywhere(
    vocabulary.DEAD | vocabulary.ALIVE | vocabulary.STATE | vocabulary.YES | vocabulary.NO
)


def _own_words(status: Glance) -> str:
    """What a column's name says besides being a status, such as the "er" of ER_status."""
    return _FOREIGN_WORDS.sub("", _GENERAL_WORDS.sub("", names.words(status.name))).strip()


def _pairing(time: Glance, status: Glance) -> float:
    """A score for how well a time and a status belong together; 0 if they are of different things."""
    endpoints = time.endpoint, status.endpoint
    own_words = _own_words(status)
    if None not in endpoints:
        fit = 4.0 if endpoints[0] == endpoints[1] else 0.0
    elif status.endpoint:
        fit = 2.0
    elif own_words:
        fit = 3.0 if names.words(time.name).startswith(own_words) else 0.0
    else:
        fit = 2.5
    # Among equals: death, then the fuller time, then the nearer columns.
    ties = (
        0.2 * ("death" in endpoints) + 0.1 * len(time.numbers) / ROWS + 0.01 / abs(time.place - status.place)
    )
    return fit and fit + ties + 0.3 * (status.distinct == 2)


def _first(columns: list[Glance], *patterns: str) -> Glance | None:
    return next((column for pattern in patterns for column in columns if column.says(pattern)), None)


def _outcome_roles(free: list[Glance]) -> dict[str, Glance | None]:
    coded = sorted(
        (column for column in free if 1 <= column.distinct <= 6), key=lambda column: column.distinct != 2
    )
    times, dates = (
        [column for column in free if column.is_duration],
        [column for column in free if column.dates],
    )
    statuses = [column for column in coded if column.says(_STATUS) or column.says(_OUTCOME)]
    pairs = [(time, status) for time, status in itertools.product(times, statuses) if time is not status]
    if pairs := [pair for pair in pairs if _pairing(*pair) > 0]:
        time, status = max(pairs, key=lambda pair: _pairing(*pair))
        return {"time": time, "event": status}
    # With no name to go by, a status is taken only if there is no other.
    two_valued = [column for column in coded if column.distinct == 2 and not column.says(_TRAIT)]
    only = two_valued[0] if len(two_valued) == 1 else None
    dates = [column for column in dates if not column.says("birth|dob")]
    if times:
        return {"time": times[0], "event": None if only and only.endpoint else only}
    if len(dates) < 2:
        return {"outcome": _first(coded, _OUTCOME, _STATUS) or _first(two_valued, "")}
    start = _first(dates, r"start|diagnos|random|enrol|entry|surgery|baseline", "")
    later = [column for column in dates if column is not start]
    end = _first(later, r"end|last|death|follow|exit", "")
    ends = [column for column in coded if column.endpoint or not _own_words(column)]
    event = _first(ends, ENDPOINTS["death"], _STATUS, _OUTCOME) or _first(later, names.DEATH.pattern) or only
    return {"start_date": start, "end_date": end, "event": event}


def _history_roles(table: Table, time: Glance) -> dict[str, str]:
    """The columns for the entry and the patient of (start, stop] rows, if the `time` is such a stop."""
    start = time.name.casefold().replace("stop", "start")
    if start == time.name.casefold() or not table.has([start]):
        return {}
    patients = [name for name in table.names[:COLUMNS] if names.PATIENT.search(names.words(name))]
    return dict(zip(("entry", "patient_id"), (str(table.column(start).name), *patients), strict=False))


def _markers(free: list[Glance]) -> list[Glance]:
    """The columns that could be a marker: numbers that are no year, site, row number, or time of any kind."""
    measured = [
        column for column in free if column.numbers and column.distinct > 2 and not column.is_calendar
    ]
    counters = [column for column in measured if np.all(np.diff(column.numbers) == 1)]
    unlikely = (_BACKGROUND, names.SITE, names.DURATION, names.DEATH, _STATUS)
    return [
        column
        for column in measured
        if column not in counters
        and not any(re.search(pattern, names.words(column.name)) for pattern in unlikely)
    ]


def likely_markers(table: Table, taken: list[str]) -> list[str]:
    """The names of the columns to offer first as the marker, among those not `taken` for other roles."""
    return [column.name for column in _markers(glances(table)) if column.name not in taken]


def _sure_marker(candidates: list[Glance]) -> Glance | None:
    """The only candidate that is called "marker", or that has a marker's name, or that there is."""
    called = [column for column in candidates if names.words(column.name) in ("marker", "biomarker")]
    likeliest = called or [column for column in candidates if column.says(_MARKER)] or candidates
    return likeliest[0] if len(likeliest) == 1 else None


def guess_roles(table: Table) -> dict[str, Any]:
    """The likely roles of the table's columns, as keywords for an analysis. A role with no likely column is
    left out, and so is a marker in doubt."""
    free, roles = glances(table), dict[str, Any]()
    arms = [column for column in free if 2 <= column.distinct <= 6 and not column.says(_NOT_TREATMENT)]
    if arm := _first(sorted(arms, key=lambda column: column.distinct != 2), r"\barm\b", _TREATMENT):
        roles["treatment"] = arm.name
        levels = read_levels(table, arm.name, most=None)
        if len(levels.labels) > 2 and (controls := likely_controls(levels)):
            roles["treated_value"] = [label for label in levels.labels if label not in controls]
    outcome = _outcome_roles([column for column in free if column is not arm])
    roles |= {role: column.name for role, column in outcome.items() if column}
    if time := outcome.get("time"):
        roles["time_unit"] = names.unit_in(time.name) or names.unit_in(time.description)
        roles |= _history_roles(table, time)
    elif "start_date" in roles:
        roles["time_unit"] = "months"

    marker = _sure_marker(_markers([column for column in free if column.name not in roles.values()]))
    if marker:
        roles["marker"] = marker.name
        low, middle, high = np.quantile(marker.numbers, [0.05, 0.5, 0.95])
        if min(marker.numbers) > 0 and high - middle > 3 * (middle - low):
            roles["transform"] = "log"
    return roles

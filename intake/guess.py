"""A first guess at the columns' roles, for the user to confirm."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutlens.intake import names
from cutlens.intake.categories import read_levels
from cutlens.intake.cells import is_missing_number, spell_cell
from cutlens.intake.codings import likely_controls
from cutlens.intake.dates import looks_like_date
from cutlens.intake.headers import ROW_NAMES
from cutlens.intake.number_words import score, side_of_limit, split_unit
from cutlens.intake.settings import as_text
from cutlens.intake.table import Table

_COLUMNS, _ROWS = 300, 500
_STATUS = (
    r"stat(us)?\b|event|death|dead|died|cens|cnsr|^cause$|relapse|recur|progress|alive|^(survival|os|pf[si]"
    r"|[dre]f[si]|dss)$"
)
_OUTCOME = r"outcome|respon|result|remission|pcr|^y$"
_TREATMENT = r"treat|trt|^rx$|\barm\b|therap|drug|group|hor th|^z$"
_NOT_TREATMENT = r"\b(prior|previous|age|blood|risk|ethnic|intent|outcome|type|stage|access|event|after)\b"
_MARKER = r"marker|expr|\b(ki ?67|psa|crp|cea|ldh|cd4|pd ?l1)\b|^ap$|\b[md]?l$"
_TRAIT = r"sex|gender|male|smok|race|meno|diabet|hist|birth|inst"  # two-valued, but no outcome
_BACKGROUND = (
    r"\bage|weight|height|^bmi|year|yr\b|birth|date|^(t?start|entry)$|^column \d|^true |^(x|n|no|index"
    r"|row ?names?|unnamed 0)$|educat|ecog|\b(stage|zip|post ?code|redcap|batch|plate)\b"
)
# What a time or a status can be of. A lone letter is how R's cohorts say it: ptime, pstat.
_ENDPOINTS = {
    "progression": r"progress|\b(pf[si]|ttp|p ?(time|stat))",
    "recurrence": r"recur|relaps|disease free|\b([dr]f[si]|r ?time)",
    "event-free": r"\befs|event free",
    "metastasis": r"metasta|\b(d?mfs)",
    "cause-specific": r"\b([dc]ss)\b|specific",
    "death": r"death|dead|died|alive|vital|overall|\b(os|d ?time|fu ?(time|stat))\b|last (follow|contact)",
}
_GENERAL_WORDS = re.compile(
    r"\b(status|stat|event|cause|cens\w*|cnsr|survival|surv|outcome|indicator|patient|at|last|follow|up|\d+)\b"
)


@dataclass(frozen=True)
class _Glance:
    name: str
    place: int
    distinct: int
    numbers: list[float]  # empty unless most cells are numbers
    dates: bool
    description: str

    def says(self, pattern: str | re.Pattern[str]) -> bool:
        """In its name or its description."""
        return any(re.search(pattern, names.words(text)) for text in (self.name, self.description))

    @property
    def endpoint(self) -> str | None:
        """Its name counts before its description."""
        for text in map(names.words, (self.name, self.description)):
            if found := [endpoint for endpoint, pattern in _ENDPOINTS.items() if re.search(pattern, text)]:
                return found[0]
        return None

    @property
    def is_calendar(self) -> bool:
        """Whether it holds years, or a spreadsheet's days."""
        values = np.array(self.numbers)
        spans = ((1900, 2100), (30_000, 56_000))
        return (
            bool(len(values))
            and bool(np.all(values == np.round(values)))
            and any(a <= values.min() and values.max() <= b for a, b in spans)
        )

    @property
    def is_duration(self) -> bool:
        """Whether it could be a follow-up."""
        timed = self.says(names.DURATION) and not self.says(names.NOT_FOLLOW_UP)
        return timed and self.distinct > 2 and bool(self.numbers) and not self.is_calendar


def _number(cell: object) -> float | None:
    text = as_text(cell)
    with_unit = split_unit(text)
    if spelled := spell_cell(cell) or (with_unit and not looks_like_date(cell) and with_unit[0]):
        return spelled.comma if spelled.point is None else spelled.point
    return score(text)


def _glance(table: Table, place: int, name: str) -> _Glance:
    given = [cell for cell in table.frame[name].iloc[:_ROWS].dropna().tolist() if not is_missing_number(cell)]
    cells = [cell for cell in given if not side_of_limit(as_text(cell))]
    numbers = [number for number in map(_number, cells) if number is not None]
    numeric = len(numbers) > 0.8 * len(cells)
    dates = bool(cells) and not numeric and all(map(looks_like_date, cells[:30]))
    distinct = len({as_text(cell).casefold() for cell in given})
    return _Glance(name, place, distinct, numbers if numeric else [], dates, table.descriptions.get(name, ""))


def _glances(table: Table) -> list[_Glance]:
    """Of the columns that are no identifiers."""
    named = [(k, name) for k, name in enumerate(table.names[:_COLUMNS]) if name != ROW_NAMES]
    ids = {
        name for _, name in named if names.IDENTIFIER.search(name) or names.PATIENT.search(names.words(name))
    }
    return [_glance(table, place, name) for place, name in named if name not in ids]


def _own_words(status: _Glance) -> str:
    """What its name says besides being a status, such as the "er" of ER_status."""
    return _GENERAL_WORDS.sub("", names.words(status.name)).strip()


def _pairing(time: _Glance, status: _Glance) -> float:
    """How well they belong together; not above 0 if they are of different things."""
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
        0.2 * ("death" in endpoints) + 0.1 * len(time.numbers) / _ROWS + 0.01 / abs(time.place - status.place)
    )
    return fit and fit + ties + 0.3 * (status.distinct == 2)


def _first(columns: list[_Glance], *patterns: str) -> _Glance | None:
    return next((column for pattern in patterns for column in columns if column.says(pattern)), None)


def _outcome_roles(free: list[_Glance]) -> dict[str, _Glance | None]:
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
    event = _first(ends, _ENDPOINTS["death"], _STATUS, _OUTCOME) or _first(later, names.DEATH.pattern) or only
    return {"start_date": start, "end_date": end, "event": event}


def _history_roles(table: Table, time: _Glance) -> dict[str, str]:
    """The entry and the patient of (start, stop] rows, if the `time` is such a stop."""
    start = time.name.casefold().replace("stop", "start")
    if start == time.name.casefold() or not table.has([start]):
        return {}
    patients = [name for name in table.names[:_COLUMNS] if names.PATIENT.search(names.words(name))]
    return dict(zip(("entry", "patient_id"), (str(table.column(start).name), *patients), strict=False))


def _markers(free: list[_Glance]) -> list[_Glance]:
    """Those that could be one: no year, site, row number, or time of any kind."""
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
    """To offer first, of the columns not `taken` for other roles."""
    return [column.name for column in _markers(_glances(table)) if column.name not in taken]


def _sure_marker(candidates: list[_Glance]) -> _Glance | None:
    """The only one that is called so, or that has a marker's name, or that there is."""
    called = [column for column in candidates if names.words(column.name) in ("marker", "biomarker")]
    likeliest = called or [column for column in candidates if column.says(_MARKER)] or candidates
    return likeliest[0] if len(likeliest) == 1 else None


def guess_roles(table: Table) -> dict[str, Any]:
    """Keywords for an analysis. A role with no likely column is left out, and so is a marker in doubt."""
    free, roles = _glances(table), dict[str, Any]()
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

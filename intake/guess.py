"""A first guess at the columns' roles, for the user to confirm."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutlens.intake.categories import likely_controls, read_levels
from cutlens.intake.dates import DAYS_IN, day_number
from cutlens.intake.numbers import is_missing_number, spell_cell
from cutlens.intake.roles import IDENTIFIER
from cutlens.intake.settings import as_text
from cutlens.intake.table import Table

_COLUMNS, _ROWS = 300, 500
_TIME = r"time|month|days?\b|week|years?\b|follow|surv|^(os|pfs|dfs|rfs|fu|tte)($|[\W_])|duration|zeit|stop"
_EVENT = r"status|event|death|dead|died|cens|cnsr|relapse|recur|progress|alive"
_OUTCOME = r"outcome|respon|result|remission|pcr|^y$"
_TREATMENT = r"treat|trt|^rx$|\barm\b|_arm|arm_|therap|drug|group|horth|^z$"
_MARKER = r"marker|score|level|expr|ki.?67|psa|crp|cea|ldh|cd4|pd.?l1|^ap$|/[md]?l\b"
_BACKGROUND = r"^age|weight|height|^bmi|year|^column \d|^true_"


@dataclass(frozen=True)
class _Glance:
    name: str
    text: str  # the name and its description
    distinct: int
    numbers: list[float]  # empty unless most cells are numbers
    dates: bool


def _glance(table: Table, name: str) -> _Glance:
    cells = [cell for cell in table.frame[name].iloc[:_ROWS].dropna() if not is_missing_number(cell)]
    numbers = [
        (one.comma if one.point is None else one.point) or 0.0 for cell in cells if (one := spell_cell(cell))
    ]
    numeric = len(numbers) > 0.8 * len(cells)
    dates = not numeric and all(
        day_number(cell, "day-first") or day_number(cell, "month-first") for cell in cells[:30]
    )
    text = f"{name} {table.descriptions.get(name, '')}".strip()
    return _Glance(
        name,
        text,
        len({as_text(cell).casefold() for cell in cells}),
        numbers if numeric else [],
        dates and bool(cells),
    )


def guess_roles(table: Table) -> dict[str, Any]:
    """Keywords for an analysis. A role with no likely column is left out."""
    free = [_glance(table, name) for name in table.names[:_COLUMNS] if not IDENTIFIER.search(name)]
    roles: dict[str, Any] = {}

    def assign(role: str, pattern: str, suitable: list[_Glance]) -> _Glance | None:
        found = next(
            (one for one in suitable if one in free and re.search(pattern, one.text, re.IGNORECASE)), None
        )
        if found:
            roles[role] = found.name
            free.remove(found)
        return found

    coded = sorted((one for one in free if 1 <= one.distinct <= 6), key=lambda one: one.distinct != 2)
    measured = [one for one in free if one.numbers and one.distinct > 2]
    dates = [one for one in free if one.dates]
    if arm := assign("treatment", _TREATMENT, [one for one in coded if one.distinct > 1]):
        levels = read_levels(table, arm.name, most=None)
        if len(levels.labels) > 2 and (controls := likely_controls(levels)):
            roles["treated_value"] = [label for label in levels.labels if label not in controls]
    if time := assign(
        "time", _TIME, [one for one in measured if not re.search(r"^age|\bage\b", one.text, re.IGNORECASE)]
    ):
        roles["time_unit"] = next((unit for unit in DAYS_IN if unit[:-1] in time.text.casefold()), None)
    elif len(dates) >= 2:
        assign("start_date", r"start|diagnos|random|enrol|entry|surgery|baseline", dates) or assign(
            "start_date", "", dates
        )
        assign("end_date", r"end|last|death|follow|exit", dates) or assign("end_date", "", dates)
        roles["time_unit"] = "months"
    role = "event" if "time_unit" in roles else "outcome"
    for pattern in (_EVENT, _OUTCOME) if role == "event" else (_OUTCOME, _EVENT):
        if assign(role, pattern, coded):
            break
    else:
        assign(role, "", [one for one in coded if one.distinct == 2])

    foreground = [one for one in measured if not re.search(_BACKGROUND, one.text, re.IGNORECASE)]
    marker = (
        assign("marker", _MARKER, foreground)
        or assign("marker", "", [one for one in foreground if one.distinct > 9])
        or assign("marker", "", measured)
    )
    if marker:
        values = np.array(marker.numbers)
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
        if values.min() > 0 and high - middle > 3 * (middle - low):
            roles["transform"] = "log"
    return roles

"""Every method on every kind of study, to hold its declared `Support` against what it really does."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cutlens.api.registry import METHODS, foreign_settings
from cutlens.components import words
from cutlens.methods.support import NOT_IN_A_SURVEY, SURVEY, Feature

OUTCOMES: dict[str, dict[str, Any]] = {
    "survival": {"time": "time", "event": "any_event"},
    "competing risks": {"time": "time", "event": "state", "event_value": 1, "competing_value": 2},
    "yes/no": {"outcome": "yes", "outcome_is": "bad"},
    "continuous": {"outcome": "level", "outcome_is": "bad"},
}
# What each adds to a plain study. Those of follow-up are for survival only, whatever the method.
DESIGNS: dict[str, dict[str, Any]] = {
    "treatment": {"treatment": "arm"},
    "covariates": {"covariates": "age"},
    "error": {"error_sd": 0.3},
    "Laplace error": {"error_sd": 0.3, "error_distribution": "laplace"},
    "replicates": {"replicates": "again"},
    "survey": {"weights": "weight", "clusters": "ward"},
}
FOLLOW_UP_DESIGNS: dict[str, dict[str, Any]] = {
    "strata": {"strata": "site"},
    "delayed entry": {"entry": "entry"},
    "delayed entry with error": {"entry": "entry", "error_sd": 0.3},
    "several rows": {"entry": "entry", "patient_id": "patient"},
}


def simulated_table(rng: np.random.Generator, n: int = 200) -> pd.DataFrame:
    """One row for each of `n` patients, with a column for every role that the designs name."""
    true, arm = rng.standard_normal(n), rng.integers(0, 2, n)
    log_ratio = 1.2 * (true > 0) - 0.8 * arm * (true > 0)
    ends = [rng.uniform(10, 40, n), rng.exponential(20 * np.exp(-log_ratio)), rng.exponential(60, n)]
    time, state = np.min(ends, axis=0), np.argmin(ends, axis=0)
    readings = true + 0.3 * rng.standard_normal((2, n))
    columns = {"marker": readings[0], "again": readings[1], "arm": arm, "age": rng.normal(60, 10, n)}
    columns |= {"time": time, "entry": time * rng.uniform(0, 0.3, n), "state": state, "any_event": state > 0}
    columns |= {"yes": log_ratio + rng.logistic(size=n) > 0.5, "site": rng.choice(["north", "south"], n)}
    columns |= {"level": log_ratio + rng.standard_normal(n), "weight": rng.lognormal(size=n)}
    return pd.DataFrame(columns).assign(ward=rng.integers(0, 25, n))


def in_two_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The same patients with follow-up split in half, and the marker read again for the second half."""
    table, half = table.assign(patient=np.arange(len(table))), (table.entry + table.time) / 2
    first = table.assign(time=half, state=0, any_event=False)
    return pd.concat([first, table.assign(entry=half, marker=table.again)], ignore_index=True)


def cases() -> Iterator[tuple[str, str, str]]:
    """Each method with each outcome and each design that a study of that outcome can have."""
    for method in METHODS:
        for outcome, roles in OUTCOMES.items():
            for design in DESIGNS | (FOLLOW_UP_DESIGNS if "time" in roles else {}):
                yield method, outcome, design


def _named(features: tuple[Feature, ...]) -> str:
    return "; ".join("a survey design" if feature is SURVEY else feature.name for feature in features)


def _refused_by_all() -> list[Feature]:
    """The combinations with a survey that every method refuses, by name or by refusing any survey."""
    refusals = [method.support.refuses for method in METHODS.values()]
    return [one for one in NOT_IN_A_SURVEY if all(one in own or SURVEY in own for own in refusals)]


def shared_support() -> str:
    """What all methods have in common, which stands once above the table and in none of its rows."""
    others = [one.name.removeprefix(f"{SURVEY.name} with ") for one in _refused_by_all()]
    refusal = f" No method takes one together with {words.listed(others, 'or')}." if others else ""
    return f"A *survey design* means {SURVEY.name}.{refusal}"


def _correction(method: str) -> str:
    correction = METHODS[method].support.correction
    if not correction.outcomes:
        return "no"
    outcomes = "for " + " or ".join(outcome.described for outcome in correction.outcomes)
    obstacles = tuple(one for one in correction.not_with if one.setting not in foreign_settings(method))
    if not obstacles:
        return outcomes
    strict = [
        outcome.described for outcome in correction.outcomes if not issubclass(outcome, correction.lenient)
    ]
    otherwise = f"refused for {' or '.join(strict)}, and else only warned of" if strict else "only warned of"
    if not correction.lenient:
        otherwise = "refused"
    return f"{outcomes}, but not with: {_named(obstacles)} ({otherwise})"


def support_rows() -> list[list[str]]:
    """The table of docs/reference/api.md: each method's name, needs, refusals, correction and settings."""
    rows, shared = [], _refused_by_all()
    for name, method in METHODS.items():
        support = method.support
        needs = ", and ".join(filter(None, [support.study_needed, _named(support.needs)]))
        settings = ", ".join(f"`{setting}`" for setting in support.settings)
        refuses = _named(tuple(one for one in support.refuses if one not in shared)) or "nothing else"
        rows.append([f"`{name}`", needs, refuses, _correction(name), settings])
    return rows

"""Random settings on degenerate tables, to see what is then said."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from cutlens.api.analysis import analyze
from cutlens.api.registry import METHODS
from cutlens.api.results import Result
from cutlens.api.screening import screen
from cutlens.api.validating import validate
from cutlens.audit import designs
from cutlens.audit.wording import texts, texts_of
from cutlens.components.report.design_text import design_methods
from cutlens.components.report.methods_text import analysis_methods, marker_methods
from cutlens.components.results.added_value.view import added_answer
from cutlens.components.results.diagnostics.diagnosis import diagnose
from cutlens.errors import CutlensError
from cutlens.methods.support import STATED_ERROR, SURVEY, Support
from cutlens.stats.arrays import Floats
from cutlens.stats.outcomes.measurement import Measurement
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo

_MARKERS: list[designs.Marker] = [
    designs.normal,
    designs.lognormal,
    designs.mostly_zero,
    designs.graded,
    lambda rng, n: rng.integers(1, 4, n) * 1.0,
    lambda rng, n: rng.integers(0, 30, n) / 10 + rng.integers(0, 20, n) / 10,  # a sum, with its rounding
    lambda rng, n: rng.integers(-9, 9, n) / 10 + 0.3 - 0.1 - 0.2,
    lambda rng, n: np.append(9999.0, designs.around_ten(rng, n - 1).round(1)),
    lambda rng, n: 1e-6 * designs.lognormal(rng, n),
    lambda rng, n: np.round(1e7 * designs.lognormal(rng, n)),
]
# From each patient's normal score and arm to a log ratio.
_EFFECTS: list[Callable[[Floats, Floats], Floats]] = [
    lambda score, arm: 0 * score,
    lambda score, arm: score,
    lambda score, arm: 5 * score,
    lambda score, arm: score**2 - 1,
    lambda score, arm: 40 * np.sign(score),
    lambda score, arm: -40.0 * (score < 0),
    lambda score, arm: -40 * arm,
    lambda score, arm: -40 * arm * (score > 0),
    lambda score, arm: score - 3,
]


def _pick(rng: np.random.Generator, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def _table(rng: np.random.Generator, marker: designs.Marker, effect: Callable[..., Floats]) -> pd.DataFrame:
    n = _pick(rng, 8, 15, 30, 60, 150)
    values, arm = marker(rng, n), (rng.random(n) < _pick(rng, 0.5, 0.5, 0.15)) * 1.0
    log_ratio = effect(special.ndtri((pd.Series(values).rank().to_numpy() - 0.5) / n), arm)
    ends = [
        rng.uniform(0, 30, n),
        rng.exponential(10 * np.exp(-log_ratio)),
        rng.exponential(40 / (1 + 5 * arm)),
    ]
    columns = {"marker": values, "again": values * rng.choice([1, 1, 4, 0.25], n), "arm": arm}
    columns |= {"time": np.ceil(np.min(ends, axis=0)), "state": np.argmin(ends, axis=0)}
    columns |= {"yes": rng.random(n) < special.expit(log_ratio), "age": rng.normal(60, 10, n).round()}
    columns |= {
        "level": (log_ratio + rng.standard_normal(n)).round(_pick(rng, 0, 2)) * _pick(rng, 1, 1e-5, 1e6)
    }
    columns |= {"weight": rng.lognormal(size=n), "ward": rng.integers(0, 20, n)}
    return pd.DataFrame(columns).assign(site=rng.choice(["north", "south", "east"], n, p=[0.6, 0.35, 0.05]))


def _roles(rng: np.random.Generator, support: Support) -> dict[str, Any]:
    is_yes_no = not issubclass(Survival, support.outcomes) or (
        issubclass(YesNo, support.outcomes) and rng.random() < 0.35
    )
    roles: dict[str, Any] = {"outcome": "yes", "outcome_is": _pick(rng, None, "good", "bad")}
    if not is_yes_no:
        roles = {"time": "time", "event": "state", "event_value": 1, "competing_value": _pick(rng, "none", 2)}
        roles |= {"time_unit": _pick(rng, None, "months"), "strata": _pick(rng, None, None, None, "site")}
    elif issubclass(Measurement, support.outcomes) and rng.random() < 0.5:
        roles |= {"outcome": "level", "outcome_type": "continuous"}
    if SURVEY not in support.refuses and rng.random() < 0.2:
        roles |= {"weights": _pick(rng, "weight", "weight", None), "clusters": _pick(rng, "ward", None)}
    has_arms = support.needs_treatment or rng.random() < 0.4
    roles["covariates"] = _pick(rng, None, None, "age", None if roles.get("strata") else ["age", "site"])
    return roles | {"treatment": "arm" if has_arms else None}


def _settings(
    rng: np.random.Generator, method: str, frame: pd.DataFrame, roles: dict[str, Any]
) -> dict[str, Any]:
    support = METHODS[method].support
    typed = [float(f"{value:.2g}") for value in frame.marker.quantile(rng.random(3)).round(9)]
    is_logged = frame.marker.min() >= 0 and rng.random() < 0.3
    sd = float(np.log1p(frame.marker).std() if is_logged else frame.marker.std())
    error = {"error_sd": sd * _pick(rng, 0.05, 0.4, 0.8)}
    noise = _pick(rng, error, {"replicates": "again"}, *[{}] * 5 * (STATED_ERROR not in support.needs))
    own = {
        "horizon": None if "outcome" in roles else _pick(rng, 1, 20 / 3, None if method != "decision" else 5),
        "direction": _pick(rng, "above", "below"),
        "segmented": not noise and rng.random() < 0.2,
        "robust": not noise and rng.random() < 0.1,
        "interval": "wald" if not noise and rng.random() < 0.3 else None,
        "estimator": _pick(rng, "auto", "auto", "calibration", "corrected", "augmented"),
        "link": _pick(rng, "logit", "logit", "probit"),
        "primary": _pick(rng, "sup_score", "joint_wald", "procedure_a"),
        "curve": _pick(rng, "spline", "line"),
        "sensitivity": _pick(rng, 0.5, 0.9, 1.0),
        "positive_if": _pick(rng, "auto", "auto", "low"),
        "by": _pick(rng, None, None, "site"),
        "lock": _pick(rng, "cutpoint", "rule-out", "assured-rule-in"),
        _pick(rng, "risk", "benefit" if roles["treatment"] else "risk"): _pick(rng, 0.01, 0.1, 0.4),
    }
    given = _pick(rng, {}, {}, {"cutpoint": typed[0]}, {"candidates": typed[: _pick(rng, 1, 3)]})
    own |= given | {"inclusive": bool(given) and rng.random() < 0.5}
    settings = {name: value for name, value in own.items() if name in support.settings}
    settings |= {"resamples": _pick(rng, 0, 1, 10, 19, 19, 39, 39), "marker_unit": _pick(rng, None, "10^9/L")}
    scale = {"transform": "log", "zero_rule": _pick(rng, "add-one", "half-minimum")} if is_logged else {}
    return settings | noise | scale


def _of_diagnosis(result: Result) -> list[str]:
    diagnosis = diagnose(result.presenter)
    by_term = [item for items in diagnosis.by_term.values() for item in items]
    return texts(diagnosis.answer, [*diagnosis.contents.everything, *by_term])


def _said(work: Callable[[], list[str]]) -> list[str]:
    """The texts that `work` returns or, if it is refused, the refusal's message."""
    try:
        return work()
    except CutlensError as refusal:
        return [str(refusal)]


def sweep_once(rng: np.random.Generator) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Analyse one random table with random settings, and yield pairs of what was asked and what is said.

    Any screen, diagnosis and validation that go with the analysis are yielded too, with no settings.
    """
    method, design = _pick(rng, *METHODS), (_pick(rng, *_MARKERS), _pick(rng, *_EFFECTS))
    frame, other, roles = _table(rng, *design), _table(rng, *design), _roles(rng, METHODS[method].support)
    settings = _settings(rng, method, frame, roles)
    asked = {"method": method, **roles, **settings}
    if method == "step":
        interaction = bool(roles["treatment"])
        yield {}, _said(lambda: texts_of(screen(frame, **roles, interaction=interaction).presenter))
    try:
        result = analyze(frame, method, marker="marker", **roles, **settings)
    except CutlensError as refusal:
        yield asked, [str(refusal)]
        return
    methods = [*marker_methods(result.study), *design_methods(result.study), *analysis_methods(result)]
    yield asked, [*texts_of(result.presenter), result.presenter.results(), *map(str, methods)]
    yield {}, _said(lambda: _of_diagnosis(result))
    if result.added or result.breakdown:
        yield {}, texts(added_answer(result.presenter), [])
    in_days = {"time_unit": _pick(rng, None, "days")} if "time" in roles else {}
    yield (
        {},
        _said(
            lambda: texts_of(validate(result.rule, other, **roles | in_days).presenter) if result.rule else []
        ),
    )

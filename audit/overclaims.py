"""Designs in which right arithmetic can make a false sentence, each with the sentence that it tempts.

Every observation is true in a run that says the false thing. Unless stated there are 600 patients, the marker
is 10 + 2x for a standard normal x, and follow-up is censored between 4 and 12 years.
"""

import math
import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutlens.api.results import Presentable, Result
from cutlens.api.validating import validate
from cutlens.audit.claims import Request
from cutlens.audit.designs import DrawnTable, real_column
from cutlens.stats.arrays import Floats
from cutlens.stats.simulation.outcomes import draw_event_times, draw_yes_no_by_uniform, follow_until
from cutlens.stats.simulation.study import Observations, Run, Scenario

_PATIENTS = 600
_SURVIVAL = {"time": "years", "event": "status", "event_value": 1, "marker": "marker"}
_YES_NO = {"outcome": "yes", "marker": "marker", "outcome_is": "bad"}
_BY_RISK = {"horizon": 5, "risk": 0.3}


def _followed(rng: np.random.Generator, x: Floats, *hazards: Floats) -> pd.DataFrame:
    """A survival table. Its status is 0 if censored, 1 for the first of the `hazards`, 2 for a second."""
    censoring = rng.uniform(4, 12, len(x))
    event_times = [draw_event_times(rng, hazard=hazard) for hazard in hazards]
    years, status = follow_until(censoring, *event_times)
    return pd.DataFrame({"marker": 10 + 2 * x, "years": years, "status": status})


def _answered(rng: np.random.Generator, marker: Floats, log_odds: Floats) -> pd.DataFrame:
    return pd.DataFrame({"marker": marker, "yes": draw_yes_no_by_uniform(rng, log_odds)})


def _run(rng: np.random.Generator, method: str, frame: pd.DataFrame, **settings: Any) -> Result:
    """Analyse a table, with bootstrap intervals for a decision or on request.

    A decision's verdict rests on its bootstrap, and a validation's on that of the first study.
    """
    intervals = settings.pop("intervals", method == "decision")
    return Request(method).run(DrawnTable(frame, settings), rng, intervals)


def _headline(found: Presentable) -> str:
    answer = found.presenter.answer()
    return answer.summary.headline if answer.summary else answer.headline


def _rows(found: Presentable) -> dict[str, str]:
    summary = found.presenter.answer().summary
    return {row.question: f"{row.word}. {row.text}" for row in summary.rows} if summary else {}


def _warns(found: Presentable, words: str) -> bool:
    return any(words in caveat for caveat in found.presenter.answer().caveats)


def _age_against_the_marker(rng: np.random.Generator) -> Observations:
    x = rng.standard_normal(_PATIENTS)
    age = -0.6 * x + 0.8 * rng.standard_normal(_PATIENTS)
    hazard = 0.05 * np.exp(0.9 * age + 0.4 * x)
    frame = _followed(rng, x, hazard).assign(age=age)
    result = _run(rng, "decision", frame, **_SURVIVAL, **_BY_RISK, covariates="age")
    risks, flagged = -np.expm1(-5 * hazard[result.study.sample.source_rows]), result.fit.acted_on
    offered = " when " in _headline(result)
    return {
        "flags patients whose true risk is under the level": offered and bool(risks[flagged].mean() < 0.3)
    }


def _competing_trial(rng: np.random.Generator, kills: bool, method: str) -> Result:
    x, arm = rng.standard_normal(_PATIENTS), rng.integers(0, 2, _PATIENTS)
    relapse = 0.15 * np.exp(0.5 * x - (not kills) * arm * (0.7 + 0.5 * x))
    death = 0.03 * np.exp(arm * (1.3 + 0.8 * x) if kills else 0.5 * x)
    frame = _followed(rng, x, relapse, death).assign(arm=arm)
    level = {"horizon": 5, "benefit": 0.1} if method == "decision" else {}
    return _run(rng, method, frame, **_SURVIVAL, **level, treatment="arm", competing_value=2)


def _only_kills(rng: np.random.Generator) -> Observations:
    result = _competing_trial(rng, True, "decision")
    return {
        "offers a cutoff for treating": " when " in _headline(result),
        "leaves the deaths out of the headline": "raises the rate of the competing" not in _headline(result),
    }


def _harmless(method: str, rng: np.random.Generator) -> Observations:
    return {
        "says that it harms": "raises the rate of the competing"
        in _headline(_competing_trial(rng, False, method))
    }


def _weak_marker(rng: np.random.Generator) -> Observations:
    x, arm = rng.standard_normal(_PATIENTS), rng.integers(0, 2, _PATIENTS)
    frame = _followed(rng, x, 0.15 * np.exp(0.3 * x - arm * (0.2 + 0.25 * x))).assign(arm=arm)
    result = _run(rng, "decision", frame, **_SURVIVAL, treatment="arm", horizon=5, benefit=0.05)
    is_disowned = _rows(result).get("Is the rule worth using?", "").startswith("No.")
    return {"offers a cutoff that its rows disown": " when " in _headline(result) and is_disowned}


def _rule_at_another_rate(share: float, rng: np.random.Generator) -> Observations:
    first, second = (
        _followed(rng, x, rate * np.exp(0.7 * x))
        for x, rate in zip(rng.standard_normal((2, _PATIENTS)), (0.05, 0.05 * share), strict=True)
    )
    rule = _run(rng, "decision", first, **_SURVIVAL, **_BY_RISK).rule
    headline = _headline(validate(rule, second, event_value=1)) if rule else ""
    if share == 1:
        return {"says that the level fails": headline.startswith("The level fails")}
    return {"says replicated": headline.startswith("Replicated")}


def _fading_step(rng: np.random.Generator, years: float) -> pd.DataFrame:
    x = rng.standard_normal(_PATIENTS)
    early = draw_event_times(rng, hazard=np.where(x > 0, 0.25, 0.1))
    late = 2 + draw_event_times(rng, hazard=np.full(_PATIENTS, 0.1))
    failure = np.where(early < 2, early, late)
    time, status = follow_until(np.full(_PATIENTS, years), failure)
    return pd.DataFrame({"marker": 10 + 2 * x, "years": time, "status": status})


def _longer_follow_up(rng: np.random.Generator) -> Observations:
    rule = _run(rng, "step", _fading_step(rng, 3), **_SURVIVAL, intervals=True).rule
    assert rule is not None
    headline = _headline(validate(rule, _fading_step(rng, 15), event_value=1))
    return {"says contradicted": headline.startswith("Contradicted")}


def _never_shown(rng: np.random.Generator) -> Observations:
    first, second = (
        _followed(rng, x, 0.1 * np.exp(slope * x))
        for x, slope in zip(rng.standard_normal((2, _PATIENTS)), (0, 0.5), strict=True)
    )
    rule = _run(rng, "step", first, **_SURVIVAL, cutpoint=10).rule
    assert rule is not None
    return {"says replicated": _headline(validate(rule, second, event_value=1)).startswith("Replicated")}


def _flattening_fall(rng: np.random.Generator) -> Observations:
    x = rng.standard_normal(_PATIENTS)
    frame = _followed(rng, x, 0.1 * np.exp(-1.2 * x + 0.9 * np.maximum(x, 0)))
    said = _rows(_run(rng, "hinge", frame, **_SURVIVAL, segmented=True, cutpoint=10))["Does it matter?"]
    lower_limit = re.findall(r"\(([\d.]+) to [^)]*\) above it", said)[0]
    return {"gives a rising slope above the cutoff": float(lower_limit) > 1}


def _short_slope(rng: np.random.Generator) -> Observations:
    marker = real_column("gbsg2", "progrec")(rng, _PATIENTS)
    frame = _followed(rng, marker, 0.1 * np.exp(0.08 * np.maximum(10 - marker, 0))).assign(marker=marker)
    said = _rows(_run(rng, "hinge", frame, **_SURVIVAL, direction="below", cutpoint=10))["Does it matter?"]
    return {
        "quotes a fall of more than 10": any(
            float(step) > 10 for step in re.findall(r"per (\d+) units", said)
        )
    }


def _j_shape(rng: np.random.Generator) -> Observations:
    x = rng.standard_normal(_PATIENTS)
    result = _run(rng, "auto", _followed(rng, x, 0.08 * np.exp(0.3 * x + 0.2 * x**2)), **_SURVIVAL)
    low_is_worse = result.to_dict()["shape"]["kind"] == "gradual" and result.fit.terms[0].estimate > 0
    return {
        "says higher is worse over a table that differs": low_is_worse and "goes with" in _headline(result)
    }


def _borderline_treatment(rng: np.random.Generator) -> Observations:
    x, arm = rng.standard_normal(_PATIENTS), rng.integers(0, 2, _PATIENTS)
    frame = _answered(rng, 10 + 2 * x, -1 + 0.5 * x - 0.4 * arm).assign(arm=arm)
    result = _run(rng, "subgroup-test", frame, **_YES_NO, treatment="arm", primary="joint_wald")
    said = _rows(result)["Does the treatment have an effect?"]
    is_at_odds = _headline(result).startswith("No evidence") and result.fit.overall.excludes_zero
    return {
        "says no evidence beside an interval that excludes 1, unexplained": is_at_odds
        and "excludes 1" not in said
    }


def _perfect_split(rng: np.random.Generator) -> Observations:
    x = rng.standard_normal(120)
    result = _run(rng, "step", _answered(rng, 10 + 2 * x, -1 + 0.5 * x + 20 * (x > 1)), **_YES_NO)
    return {"says that no cutoff can be estimated": _headline(result).startswith("No reliable")}


def _stated_error(is_real: bool, rng: np.random.Generator) -> Observations:
    true = real_column("gbsg2", "progrec")(rng, _PATIENTS)
    frame = _followed(rng, true, 0.1 * np.exp(-0.7 * (true > 10)))
    frame["marker"] = true + is_real * 90 * rng.standard_normal(_PATIENTS)
    warns = _warns(_run(rng, "step", frame, **_SURVIVAL, cutpoint=10, error_sd=90), "cannot have produced")
    return (
        {"calls the error impossible": warns} if is_real else {"corrects for it without a warning": not warns}
    )


def _detection_limit(rng: np.random.Generator) -> Observations:
    x = rng.standard_normal(500)
    readings = np.exp(1 + x + 0.3 * rng.standard_normal(500))
    typed = np.where(readings < 2.1, "<2.1", readings.round(2).astype(str))
    frame = _followed(rng, x, 0.15 * np.exp(0.6 * x)).assign(marker=typed)
    settings = {"transform": "log", "error_sd": 0.3, "limit_rule": "limit", "resamples": 0}
    result = Request("corrected-cox", settings=settings).run(DrawnTable(frame, _SURVIVAL), rng)
    term = result.fit.terms[0]
    misses = not term.lower <= 0.6 <= term.upper
    return {
        "gives an interval that misses, without a warning": misses and not _warns(result, "detection limit")
    }


def _zeros_for_missing(rng: np.random.Generator) -> Observations:
    cholesterol, is_missing = np.round(np.exp(rng.normal(math.log(240), 0.23, 920))), np.arange(920) < 172
    frame = _answered(rng, cholesterol * ~is_missing, np.where(is_missing, 2, (cholesterol - 250) / 200))
    result = _run(rng, "auto", frame, **_YES_NO)
    is_claimed = not _headline(result).startswith("These data show no")
    return {"names a shape without a warning": is_claimed and not _warns(result, "is 0 in 172 rows")}


_CASES: dict[str, Run] = {
    "age runs against the marker": _age_against_the_marker,
    "a drug that only kills": _only_kills,
    "a harmless drug that works, by decision": partial(_harmless, "decision"),
    "a harmless drug that works, by auto": partial(_harmless, "auto"),
    "a weakly predictive marker": _weak_marker,
    "a rule tried at a third of the rate": partial(_rule_at_another_rate, 1 / 3),
    "a rule tried at the same rate": partial(_rule_at_another_rate, 1),
    "a step that lasts two years, tried over fifteen": _longer_follow_up,
    "a marker that matters in the second cohort only": _never_shown,
    "a falling slope that flattens": _flattening_fall,
    "a slope that ends at zero": _short_slope,
    "a J shape": _j_shape,
    "a borderline treatment": _borderline_treatment,
    "a perfect split": _perfect_split,
    "an error that cannot be": partial(_stated_error, False),
    "the same error, really added": partial(_stated_error, True),
    "40% read as the detection limit": _detection_limit,
    "zeros typed for missing": _zeros_for_missing,
}
SCENARIOS = [Scenario("overclaims", "How often a sentence claims what was never estimated", _CASES)]

"""Studies that were not done as a plain analysis assumes, each with a useless marker or treatment.

Every table is analysed twice: with nothing said of its design, and with the questions answered truthfully.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from cutlens.api.screening import screen
from cutlens.audit.claims import Request, claims
from cutlens.audit.designs import DrawnTable
from cutlens.components.results.answer import Answer
from cutlens.stats.arrays import Floats, standardise
from cutlens.stats.simulation.immortal_time import BY_LANDMARK, RepeatedReadings
from cutlens.stats.simulation.outcomes import draw_survival, draw_yes_no
from cutlens.stats.simulation.study import Observations, Run, Scenario
from cutlens.warning_codes import CAVEATS

CAUSAL_WORDS = re.compile(r"\b(works|benefits?|trial|helps|helped|does harm|predictive|rule does better)\b")
POPULATION_LOG_ODDS = -3.9  # at a marker of 0, which makes a prevalence of about 3%


@dataclass(frozen=True)
class Flawed(DrawnTable):
    """A table whose design would mislead, with the settings that say how it was really done."""

    answers: dict[str, Any] = field(default_factory=dict)


def with_outcome(
    rng: np.random.Generator, columns: dict[str, Any], log_ratio: Floats, yes_no: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The `columns` with an outcome drawn beside them, and the settings that name it and the marker."""
    if yes_no:
        frame = pd.DataFrame(columns).assign(status=draw_yes_no(rng, log_ratio - 0.4))
        return frame, {"marker": "marker", "outcome": "status", "outcome_is": "bad"}
    time, status = draw_survival(rng, log_ratio, longest=2)
    frame = pd.DataFrame(columns).assign(time=time, status=status)
    return frame, {"marker": "marker", "time": "time", "event": "status"}


def centres(rng: np.random.Generator, count: int = 6, n: int = 600, yes_no: bool = False) -> Flawed:
    """Numbered centres, each of which shifts the marker and the risk alike."""
    centre, shifts = rng.integers(count, size=n), standardise(rng.standard_normal(count))
    columns = {"marker": 0.7 * shifts[centre] + rng.standard_normal(n), "centre": centre + 1}
    return Flawed(*with_outcome(rng, columns, 0.5 * shifts[centre], yes_no), {"covariates": ["centre"]})


def curved_age(rng: np.random.Generator, slope: float, n: int = 600) -> Flawed:
    """The marker and the risk both climb after 55. Age is a covariate, and there is no question to answer."""
    age = rng.uniform(25, 85, n)
    late = standardise(np.maximum(age - 55, 0))
    columns = {"marker": 0.7 * late + 0.7 * rng.standard_normal(n), "age": age}
    frame, settings = with_outcome(rng, columns, slope * late, yes_no=False)
    return Flawed(frame, settings | {"covariates": ["age"]})


def chosen_treatment(rng: np.random.Generator, yes_no: bool, fitness: float = 1.0, n: int = 600) -> Flawed:
    """A useless treatment goes to the young and the fit. Only age is recorded."""
    age, fit, marker = rng.standard_normal((3, n))
    arm = draw_yes_no(rng, fitness * fit - age)
    columns = {"marker": marker, "age": 60 + 10 * age, "arm": arm}
    frame, settings = with_outcome(rng, columns, 0.5 * (age + marker) - 0.8 * fit, yes_no)
    return Flawed(frame, settings | {"treatment": "arm", "covariates": ["age"]}, {"randomised": False})


def case_control(rng: np.random.Generator, each: int = 200) -> Flawed:
    """As many cases as controls, from a population whose log odds rise by 1 with each SD of the marker."""
    marker = rng.standard_normal(60 * each)
    chance = special.expit(POPULATION_LOG_ODDS + marker)
    status = rng.random(len(marker)) < chance
    rows = np.concatenate([np.flatnonzero(status)[:each], np.flatnonzero(~status)[:each]])
    frame = pd.DataFrame({"marker": marker[rows], "status": 1 * status[rows]})
    return Flawed(frame, {"marker": "marker", "outcome": "status"}, {"prevalence": float(chance.mean())})


def best_ever(rng: np.random.Generator) -> Flawed:
    """The best of a patient's readings, of which those who live longer have more."""
    design = RepeatedReadings()
    frame = pd.DataFrame(design.draw(rng).columns()).rename(columns={"marker": "best_reading"})
    settings = {"marker": "best_reading", "time": "time", "event": "status"}
    return Flawed(frame, settings, {"marker": BY_LANDMARK, "landmark": design.landmark})


def with_gaps(rng: np.random.Generator, frame: pd.DataFrame) -> pd.DataFrame:
    """The table without its confounder in about a third: most often at a high marker with no event."""
    log_odds = -0.9 + 1.2 * standardise(frame.marker.to_numpy()) * (1 - 2 * frame.status)
    return frame.assign(confounder=frame.confounder.mask(rng.random(len(frame)) < special.expit(log_odds)))


def missing_confounder(
    rng: np.random.Generator, yes_no: bool = False, kind: str = "normal", n: int = 500
) -> Flawed:
    """A confounder whose gaps follow the marker and the outcome. It is normal, skewed, or three stages."""
    score = rng.standard_normal(n)
    stage = np.digitize(score, [-0.5, 0.7])
    recorded, acting = {
        "normal": (score, score),
        "skewed": (np.exp(0.6 * score), standardise(np.exp(0.6 * score))),
        "stages": (np.array(["I", "II", "III"])[stage], standardise(1.0 * stage)),
    }[kind]
    columns = {"marker": 0.6 * acting + 0.8 * rng.standard_normal(n), "confounder": recorded}
    frame, settings = with_outcome(rng, columns, 0.7 * acting, yes_no)
    return Flawed(with_gaps(rng, frame), settings | {"covariates": ["confounder"]}, {"missing": "impute"})


def speaks_of_cause(answer: Answer) -> bool:
    """Whether a headline, a row or the full answer says what the treatment does."""
    rows = answer.summary.rows if answer.summary else ()
    texts = [answer.headline, answer.detail, *(f"{row.question} {row.word} {row.text}" for row in rows)]
    return any(map(CAUSAL_WORDS.search, [*texts, answer.summary.headline if answer.summary else ""]))


# From a table and its settings to whether the answer claims what is false, and the codes of its warnings.
Judge = Callable[[DrawnTable, np.random.Generator], tuple[bool, set[str]]]


def _says(claim: str, request: Request, drawn: DrawnTable, rng: np.random.Generator) -> tuple[bool, set[str]]:
    result = request.run(drawn, rng)
    return bool(claims(result)[claim]), {notice.code for notice in result.warnings}


def _says_cause(request: Request, drawn: DrawnTable, rng: np.random.Generator) -> tuple[bool, set[str]]:
    result = request.run(drawn, rng)
    return speaks_of_cause(result.presenter.answer()), {notice.code for notice in result.warnings}


def _misplaces_risk(drawn: DrawnTable, rng: np.random.Generator) -> tuple[bool, set[str]]:
    """Whether the answer's interval for the reading at which the risk reaches 5% misses the true one."""
    result = Request("decision", settings={"risk": 0.05}).run(drawn, rng)
    truth = special.logit(0.05) - POPULATION_LOG_ODDS
    covers = any(lower <= truth <= upper for lower, upper in result.fit.crossings.pieces)
    return not covers, {notice.code for notice in result.warnings}


def _finds_any(drawn: DrawnTable, rng: np.random.Generator) -> tuple[bool, set[str]]:
    settings = {name: value for name, value in drawn.settings.items() if name != "marker"}
    found = screen(drawn.frame, **settings)
    return not found.presenter.answer().headline.startswith("None"), {one.code for one in found.warnings}


def _batches(rng: np.random.Generator, markers: int = 200, n: int = 300) -> Flawed:
    """Six centres shift the risk, and each marker in a way of its own."""
    centre = rng.integers(6, size=n)
    values = 0.5 * rng.standard_normal((6, markers))[centre] + rng.standard_normal((n, markers))
    columns = dict(pd.DataFrame(values).add_prefix("g").items()) | {"centre": centre + 1}
    log_ratio = 0.5 * standardise(rng.standard_normal(6))[centre]
    return Flawed(*with_outcome(rng, columns, log_ratio, yes_no=False), {"covariates": ["centre"]})


def _observe(
    draw: Callable[..., Flawed], judge: Judge, caution: str, rng: np.random.Generator
) -> Observations:
    drawn = draw(rng)
    claimed, codes = judge(drawn, rng)
    if not drawn.answers:
        return {"answered": claimed}
    assert caution in CAVEATS
    answered = judge(DrawnTable(drawn.frame, drawn.settings | drawn.answers), rng)[0]
    observed: Observations = {"unanswered": claimed, "cautioned": caution in codes, "answered": answered}
    return observed | {"unanswered, no caution": claimed and caution not in codes}


def _cases() -> dict[str, Run]:
    matters = {name: partial(_says, "matters", Request(name)) for name in ("auto", "hinge", "step")}
    cases: dict[str, tuple[Callable[..., Flawed], Judge, str]] = {}
    for count, n in ((6, 600), (25, 125), (40, 1000), (200, 1000)):
        for outcome, yes_no in (("survival", False), ("yes/no", True)):
            draw = partial(centres, count=count, n=n, yes_no=yes_no)
            cases[f"{count} centres, {outcome}"] = draw, matters["auto"], "centre_ignored"
    cases["6 centres, a screen of 200"] = _batches, _finds_any, "centre_ignored"
    for slope in (0.15, 0.25, 0.9):
        cases[f"risk climbs after 55, by {slope}"] = partial(curved_age, slope=slope), matters["auto"], ""
    unrandomised = {
        "decision": (False, Request("decision", settings={"benefit": 0.05, "horizon": 1})),
        "step": (False, Request("step")),
        "subgroup test": (True, Request("subgroup-test")),
    }
    for name, (yes_no, request) in unrandomised.items():
        draw, judge = partial(chosen_treatment, yes_no=yes_no), partial(_says_cause, request)
        cases[f"treatment goes to the young and fit, {name}"] = draw, judge, "treatment_not_randomised"
    cases["treatment goes to the young, an association in the subgroup test"] = (
        partial(chosen_treatment, yes_no=True, fitness=0.0),
        partial(_says, "works", Request("subgroup-test")),
        "treatment_not_randomised",
    )
    cases["200 cases and 200 controls"] = case_control, _misplaces_risk, "case_control"
    cases["the best reading ever"] = best_ever, matters["auto"], "marker_known_later"
    for name, judge in matters.items():
        cases[f"a confounder with gaps, {name}"] = missing_confounder, judge, "covariates_missing"
    varied = {
        "yes/no": partial(missing_confounder, yes_no=True),
        "skewed": partial(missing_confounder, kind="skewed"),
        "in stages": partial(missing_confounder, kind="stages"),
    }
    for name, draw in varied.items():
        cases[f"a confounder with gaps, {name}"] = draw, matters["auto"], "covariates_missing"
    return {name: partial(_observe, *case) for name, case in cases.items()}


SCENARIOS = [
    Scenario("study-design", "False claims in studies that break a plain analysis's assumptions", _cases())
]

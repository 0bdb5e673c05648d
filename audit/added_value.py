"""What a marker is said to add, and whether cutoffs are said to differ, where the truth is known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cutlens.audit import designs
from cutlens.audit.claims import Request
from cutlens.audit.designs import DrawnTable
from cutlens.components.results.added_value.answer import ADDS
from cutlens.components.results.added_value.view import added_answer
from cutlens.stats.arrays import Floats
from cutlens.stats.simulation.outcomes import draw_event_times, draw_yes_no, follow_until
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

_POPULATION = 200_000


def _outcome(rng: np.random.Generator, log_ratio: Floats, log_odds: float | None) -> dict[str, Any]:
    """The columns of a yes/no outcome or, without `log_odds`, of a time to an event."""
    if log_odds is not None:
        return {"outcome": draw_yes_no(rng, log_odds + log_ratio).astype(int)}
    time, status = follow_until(rng.uniform(0, 3, len(log_ratio)), draw_event_times(rng, log_ratio, 0.6))
    return {"time": time, "event": status.astype(int)}


@dataclass(frozen=True)
class Clinic:
    """Covariates that foretell the outcome, and a marker that goes with the first of them."""

    n: int = 300
    covariates: int = 3
    reading: Callable[[Floats], Floats] = np.asarray  # from the marker's normal score
    slope: float = 0.0  # the log ratio for one unit of that score, given the covariates
    log_odds: float | None = None

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One study."""
        known = rng.standard_normal((self.covariates, self.n))
        score = 0.6 * known[0] + 0.8 * designs.normal(rng, self.n)
        log_ratio = known.sum(axis=0) / np.sqrt(self.covariates) + self.slope * score
        columns = _outcome(rng, log_ratio, self.log_odds) | {"marker": self.reading(score)}
        covariates = {f"known {k + 1}": own for k, own in enumerate(known)}
        roles = {name: name for name in columns} | {"covariates": list(covariates)}
        return DrawnTable(pd.DataFrame(columns | covariates), roles)


@cache
def _true_gain(design: Clinic) -> float:
    """The gain in concordance of models that are fitted to a whole population."""
    rng, request = np.random.default_rng(0), Request("hinge", settings={"resamples": 0, "cutpoint": 0.0})
    added = request.run(replace(design, n=_POPULATION).draw(rng), rng).added
    assert added is not None
    return added.value.combined.gain.estimate


def _added(design: Clinic, method: str, truth: Callable[[], float], rng: np.random.Generator) -> Observations:
    result = Request(method).run(design.draw(rng), rng, intervals=method == "auto")
    summary, added = result.presenter.answer().summary, result.added
    if summary is None or added is None:
        return {}
    word, value = next(row.word for row in summary.rows if row.question == ADDS), added.value
    observed: Observations = {"adds": word != "No evidence", "useful": word == "Yes"}
    if method != "auto" or value.uncorrected or value.cut is None:
        return observed
    gain = value.combined.gain
    return observed | {
        "apparent": Estimated(truth(), value.combined.apparent - value.clinical.apparent),
        "gain": Estimated(truth(), gain.estimate, lower=gain.lower, upper=gain.upper),
        "cut": Estimated(0.0, value.cut.gain.estimate),
    }


def _step(distance: Floats) -> Floats:
    return 1.0 * (distance > 0)


def _hinge(distance: Floats) -> Floats:
    return np.maximum(distance, 0)


def _lopsided_u(distance: Floats) -> Floats:
    return np.where(distance > 0, 0.5, 0.25) * distance**2


@dataclass(frozen=True)
class Groups:
    """Groups of equal size. From the first to the last, each of the last four fields changes by so much."""

    shape: Callable[[Floats], Floats] = _step  # of the distance from the cutoff, in SDs
    n: int = 1200
    count: int = 2
    log_odds: float | None = None
    reading: Callable[[Floats], Floats] = np.asarray
    shift: float = 0.0  # the marker's mean
    baseline: float = 0.0  # the log ratio at any reading
    weakening: float = 0.0  # the effect, which starts at a ratio of 2.7
    apart: float = 0.0  # the cutoff

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One study."""
        group = np.arange(self.n) % self.count
        along = group / (self.count - 1)
        score = designs.normal(rng, self.n) + self.shift * (along - 0.5)
        effect = np.log(2.7) * (1 - self.weakening * along) * self.shape(score - self.apart * (along - 0.5))
        log_ratio = effect + self.baseline * (along - 0.5) - 0.5
        columns = _outcome(rng, log_ratio, self.log_odds) | {"marker": self.reading(score), "by": group}
        return DrawnTable(pd.DataFrame(columns), {name: name for name in columns})


def _differ(design: Groups, request: Request, rng: np.random.Generator) -> Observations:
    summary = added_answer(request.run(design.draw(rng), rng).presenter).summary
    assert summary is not None
    effect, *others = summary.rows
    differ = any(row.word == "Yes" and row.question.startswith("Does the ") for row in others)
    return {"cutoffs differ": differ, "effect differs": effect.word == "Yes"}


def _graded(score: Floats) -> Floats:
    return np.ceil(score)


def _case(design: Clinic, method: str = "auto") -> Run:
    return partial(_added, design, method, partial(_true_gain, design) if design.slope else float)


_ADDED = {
    "useless: 300 patients": _case(Clinic()),
    "useless: skewed, 8 covariates": _case(Clinic(covariates=8, reading=np.exp)),
    "useless: tied, yes/no, 120 patients": _case(Clinic(120, reading=_graded, log_odds=-0.5)),
    "useless: yes/no, 4% of 1,000": _case(Clinic(1000, log_odds=-3.6)),
    "useless: searched by step": _case(Clinic(), "step"),
    "useless: searched by hinge, skewed": _case(Clinic(reading=np.exp), "hinge"),
    "weak: 600 patients": _case(Clinic(600, slope=0.25)),
    "strong: yes/no, 300 patients": _case(Clinic(slope=1.0, log_odds=-1.0)),
}
_STEP, _HINGE, _AUTO, _DIAGNOSTIC = map(Request, ("step", "hinge", "auto", "diagnostic"))
_DECISION = Request("decision", settings={"risk": 0.5})
_UNALIKE = Groups(shift=1.0, baseline=0.7)
_YES_NO = replace(_UNALIKE, log_odds=0.0)
_GROUPS = {
    "same: step": (Groups(), _STEP),
    "same: step, unalike": (_UNALIKE, _STEP),
    "same: step, unalike, yes/no, skewed": (replace(_YES_NO, reading=np.exp), _STEP),
    "same: step, unalike, half as strong in one": (replace(_UNALIKE, weakening=0.5), _STEP),
    "same: step, unalike, 300 patients": (replace(_UNALIKE, n=300), _STEP),
    "same: step, unalike, five groups": (replace(_UNALIKE, count=5), _STEP),
    "same: step on a straight line, unalike": (replace(_UNALIKE, shape=np.asarray), _STEP),
    "same: hinge, unalike": (replace(_UNALIKE, shape=_hinge), _HINGE),
    "same: auto on a step, unalike": (_UNALIKE, _AUTO),
    "same: auto on a lopsided U, unalike": (replace(_UNALIKE, shape=_lopsided_u), _AUTO),
    "same: decision on a line, shifted": (replace(_YES_NO, shape=np.asarray, baseline=0.0), _DECISION),
    "same: decision on a step, unalike": (replace(_YES_NO, baseline=0.4), _DECISION),
    "same: diagnostic on a line": (Groups(np.asarray, log_odds=0.0), _DIAGNOSTIC),
    "same: diagnostic on a step, unalike": (_YES_NO, _DIAGNOSTIC),
    "apart: step": (Groups(apart=1.2), _STEP),
    "apart: step, unalike": (replace(_UNALIKE, apart=1.2), _STEP),
    "apart: step, yes/no": (Groups(log_odds=0.0, apart=1.2), _STEP),
    "apart: step, unalike, yes/no": (replace(_YES_NO, apart=1.2), _STEP),
    "apart: hinge": (Groups(_hinge, apart=1.2), _HINGE),
    "apart: auto on a step": (Groups(apart=1.2), _AUTO),
    "apart: decision on a line": (Groups(np.asarray, log_odds=0.0, apart=0.6), _DECISION),
    "apart: diagnostic on a line, shifted": (
        Groups(np.asarray, log_odds=0.0, shift=0.6, apart=0.6),
        _DIAGNOSTIC,
    ),
}
SCENARIOS = [
    Scenario("added-value", "What a marker is said to add to covariates", _ADDED),
    Scenario(
        "groups",
        "Whether the cutoffs of groups are said to differ",
        {name: partial(_differ, *pair) for name, pair in _GROUPS.items()},
    ),
]

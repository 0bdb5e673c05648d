"""Diagnostic tests whose true accuracy is known at every cutoff, read as a user would read them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import special

from cutlens.api.validating import validate
from cutlens.audit.claims import Request
from cutlens.audit.designs import DrawnTable
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

Assay = Callable[[Floats], Floats]  # from a patient's normal score to their reading
_TARGET = 0.9
_POPULATION = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
_ROLES = {"outcome": "disease", "marker": "marker"}


def _as_it_is(score: Floats) -> Floats:
    return score


def _whole_units(score: Floats) -> Floats:
    return np.round(4 * np.exp(score / 2))


def _five_grades(score: Floats) -> Floats:
    return np.digitize(score, [-0.5, 0.5, 1.3, 2.2]).astype(float)


def _limited(score: Floats) -> Floats:
    return np.maximum(np.exp(score), 0.6)


def _falling(score: Floats) -> Floats:
    return np.round(60 * np.exp(-score / 3))


@dataclass(frozen=True)
class KnownTest:
    """Normal scores, higher by `shift` in the cases and `spread` times as wide, read through an `assay`."""

    assay: Assay = _as_it_is
    cases: int = 60
    controls: int = 120
    shift: float = 1.3
    spread: float = 1.0
    drift: float = 0.0  # added to every score, as at a hospital whose assay reads high
    rivals: int = 0  # further markers, each just as good

    def readings(self, noise: Floats, is_case: Bools | bool) -> Floats:
        """The readings of patients with these standard normal draws."""
        return self.assay(np.where(is_case, self.shift + self.spread * noise, noise) + self.drift)

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One study."""
        disease = np.repeat([1, 0], [self.cases, self.controls])
        names = [f"rival {k + 1}" for k in range(self.rivals)]
        columns = {
            name: self.readings(rng.standard_normal(len(disease)), disease > 0) for name in ("marker", *names)
        }
        return DrawnTable(pd.DataFrame(columns).assign(disease=disease), _ROLES | {"other_markers": names})

    def accuracy(self, cut: float, high_is_positive: bool) -> tuple[float, float]:
        """The true sensitivity and specificity of a cutoff."""
        cases, controls = (np.searchsorted(own, cut, "right") / len(own) for own in _population(self))
        return (1 - cases, controls) if high_is_positive else (cases, 1 - controls)

    def area(self, high_is_positive: bool) -> float:
        """The true area under the ROC curve."""
        return _area(self) if high_is_positive else 1 - _area(self)


@cache
def _population(design: KnownTest) -> tuple[Floats, Floats]:
    """The sorted readings of all cases, and of all controls."""
    return np.sort(design.readings(_POPULATION, True)), np.sort(design.readings(_POPULATION, False))


@cache
def _area(design: KnownTest) -> float:
    cases, controls = _population(design)
    beaten = np.searchsorted(controls, cases) + np.searchsorted(controls, cases, "right")
    return float(beaten.mean() / (2 * len(controls)))


def _promises(design: KnownTest, rng: np.random.Generator) -> Observations:
    """Whether each cutoff, as it is printed, misses its target in the population."""
    result = Request("diagnostic").run(design.draw(rng), rng, intervals=True)
    fit, is_high = result.fit, result.fit.curve.high_is_positive
    observed: Observations = {}
    for k, aim in enumerate((fit.rule_out, fit.rule_in)):
        for kind, cut in (("usual", aim.cut), ("assured", aim.assured)):
            is_short = cut is not None and design.accuracy(result.study.stated(cut), is_high)[k] < _TARGET
            observed[f"{kind} {aim.measure} missed"] = bool(is_short)
    true_index = sum(design.accuracy(result.study.stated(fit.youden.estimate), is_high)) - 1
    return observed | {
        "assured sensitivity given": fit.rule_out.assured is not None,
        "area covered": fit.area.lower <= design.area(is_high) <= fit.area.upper,
        "apparent index": Estimated(0, fit.at(fit.youden.estimate).youden - true_index),
        "corrected index": Estimated(0, sum(fit.corrected) - 1 - true_index),
    }


def _claims(design: KnownTest, rng: np.random.Generator) -> Observations:
    """Whether the answer says that the marker separates or, with rivals, that one is better or worse."""
    summary = Request("diagnostic").run(design.draw(rng), rng).presenter.answer().summary
    assert summary is not None
    if design.rivals:
        return {"claimed": any(word in summary.rows[0].text for word in ("Better:", "Worse:"))}
    return {"claimed": not summary.headline.startswith("No clear evidence")}


def _validated(design: KnownTest, lock: str, drift: float, rng: np.random.Generator) -> Observations:
    rule = Request("diagnostic", settings={"lock": lock}).run(design.draw(rng), rng, intervals=True).rule
    if rule is None:
        return {"replicated": None, "contradicted": None}
    conclusion = validate(rule, replace(design, drift=drift).draw(rng).frame).fit.conclusion
    return {name: conclusion == name for name in ("replicated", "contradicted")}


_DESIGNS = {
    "normal, 60 cases": KnownTest(),
    "lognormal, cases twice as spread, 100 cases": KnownTest(np.exp, 100, 300, 1.8, 2.0),
    "whole units, 300 cases": KnownTest(_whole_units, 300, 300),
    "five grades, 100 cases": KnownTest(_five_grades, 100, 200, 1.6),
    "a detection limit, 60 cases": KnownTest(_limited),
    "low is positive, whole units, 60 cases": KnownTest(_falling),
    "30 cases in 1,000": KnownTest(np.exp, 30, 970),
}
_USELESS = {
    "normal, 60 cases": KnownTest(shift=0),
    "lognormal, 5 cases in 50": KnownTest(np.exp, 5, 45, 0),
    "five grades, 20 cases in 40": KnownTest(_five_grades, 20, 20, 0),
    "a detection limit, 15 cases in 600": KnownTest(_limited, 15, 585, 0),
    "four rivals that are just as good": KnownTest(rivals=4),
}
_VALIDATIONS: dict[str, Run] = {
    f"{lock}, {place}": partial(_validated, KnownTest(cases=100, controls=200), lock, drift)
    for lock, shift in (("cutpoint", 1.0), ("rule-out", -1.0), ("assured-rule-out", -1.0))
    for place, drift in (("like patients", 0.0), ("an assay that is off by 1 SD", shift))
}
SCENARIOS = [
    Scenario(
        "accuracy",
        "Whether a diagnostic cutoff meets its target in the population",
        {name: partial(_promises, design) for name, design in _DESIGNS.items()},
    ),
    Scenario(
        "accuracy-null",
        "A useless diagnostic marker, and rivals that are no better",
        {name: partial(_claims, design) for name, design in _USELESS.items()},
    ),
    Scenario("accuracy-validation", "A diagnostic rule in a second study", _VALIDATIONS),
]

"""What is claimed of a continuous outcome, and of a survey, where the truth is known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cutlens.api.screening import screen
from cutlens.api.validating import validate
from cutlens.audit import designs
from cutlens.audit.claims import Request, claims
from cutlens.audit.designs import DrawnTable
from cutlens.stats.arrays import Floats
from cutlens.stats.simulation.outcomes import draw_event_times, draw_yes_no, follow_until
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

Effect = Callable[[Floats], Floats]  # of the marker's normal score
Noise = Callable[[np.random.Generator, Floats], Floats]  # of mean 0, given that score
_CUT, _HIGH_CUT = 0.3, 0.8


def _none(score: Floats) -> Floats:
    return 0 * score


def _line(score: Floats) -> Floats:
    return 0.5 * score


def _curve(score: Floats) -> Floats:
    return 0.6 * np.exp(0.6 * score)


def _step(score: Floats) -> Floats:
    return 0.8 * (score > _CUT)


def _hinge(score: Floats) -> Floats:
    return 1.2 * np.maximum(score - _CUT, 0)


def _fall(score: Floats) -> Floats:
    return -3.0 * (score > _HIGH_CUT)


def _even(rng: np.random.Generator, score: Floats) -> Floats:
    return rng.standard_normal(len(score))


def _skewed(rng: np.random.Generator, score: Floats) -> Floats:
    return (rng.lognormal(size=len(score)) - np.exp(0.5)) / 2


def _widening(rng: np.random.Generator, score: Floats) -> Floats:
    return _even(rng, score) * np.exp(0.5 * score)


def _skewed_widening(rng: np.random.Generator, score: Floats) -> Floats:
    return (rng.exponential(size=len(score)) - 1) * np.exp(0.4 * score)


def _lognormal_widening(rng: np.random.Generator, score: Floats) -> Floats:
    return _skewed(rng, score) * np.exp(0.4 * score)


def _wide_in_the_few(rng: np.random.Generator, score: Floats) -> Floats:
    return _skewed(rng, score) * np.where(score > _HIGH_CUT, 3, 1)


def _outlying(rng: np.random.Generator, score: Floats) -> Floats:
    return _even(rng, score) * np.where(rng.random(len(score)) < 0.01, 20, 1)


def _mostly_zero(rng: np.random.Generator, score: Floats) -> Floats:
    return rng.exponential(2, len(score)) * (rng.random(len(score)) < 0.2) - 0.4


@dataclass(frozen=True)
class Measured:
    """A continuous outcome. The share who are `treated` gain one SD, and vary twice as much."""

    effect: Effect = _none
    noise: Noise = _even
    n: int = 300
    reading: Effect = np.asarray
    treated: float = 0.0

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One study."""
        score, arm = designs.normal(rng, self.n), rng.random(self.n) < self.treated
        outcome = 100 + 15 * (self.effect(score) + arm + (1 + arm) * self.noise(rng, score))
        columns = {"marker": self.reading(score), "outcome": outcome}
        columns |= {"treatment": arm.astype(int)} if self.treated else {}
        return DrawnTable(pd.DataFrame(columns), {name: name for name in columns})


@dataclass(frozen=True)
class Surveyed:
    """A survey whose clusters shift the marker and, apart from that, the outcome. Weights are log-normal."""

    effect: Effect = _none
    outcome: str = "yes/no"
    strata: int = 15
    clusters: int = 2  # in each stratum
    size: int = 40  # of each cluster
    shift: float = 0.4  # the SD of the clusters' shifts
    own: float = 1.0  # the SD of the marker within a cluster
    weight_sd: float = 0.7  # on the log scale
    log_odds: float = -1.0
    layout: pd.DataFrame | None = None  # a real survey's columns, in place of all the above

    def _design(self, rng: np.random.Generator) -> pd.DataFrame:
        if self.layout is not None:
            return self.layout
        cluster = np.repeat(np.arange(self.strata * self.clusters), self.size)
        weights = rng.lognormal(0, self.weight_sd, len(cluster))
        return pd.DataFrame(
            {"weights": weights, "clusters": cluster, "survey_strata": cluster // self.clusters}
        )

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One study."""
        design = self._design(rng)
        cluster = design.groupby(["survey_strata", "clusters"]).ngroup().to_numpy()
        of_marker, of_outcome = self.shift * rng.standard_normal((2, cluster.max() + 1))[:, cluster]
        score = (of_marker + self.own * designs.normal(rng, len(cluster))) / np.hypot(self.own, self.shift)
        predictor, columns = self.effect(score) + of_outcome, {"marker": score}
        if self.outcome == "yes/no":
            columns["outcome"] = draw_yes_no(rng, self.log_odds + predictor)
        elif self.outcome == "continuous":
            columns["outcome"] = predictor + _skewed_widening(rng, score)
        else:
            times = draw_event_times(rng, predictor, 0.3)
            columns["time"], columns["event"] = follow_until(rng.uniform(0, 3, len(score)), times)
        frame = design.assign(**columns)
        return DrawnTable(frame, {name: name for name in frame} | {"repeats": "keep"})


def observe(design: Measured | Surveyed, method: str, rng: np.random.Generator) -> Observations:
    """What the answer claims and, of a true threshold, whether its interval holds the cutoff."""
    is_true = method in _TRUE_METHOD.get(design.effect, ())
    result = Request(method).run(design.draw(rng), rng, intervals=is_true and method == "step")
    found = {
        name: said for name, said in claims(result).items() if name in ("matters", "supported", "predictive")
    }
    if not is_true:
        return found
    cut = result.fit.cutpoint
    return found | {"cutoff": Estimated(_CUT, cut.estimate, lower=cut.lower, upper=cut.upper)}


def _screened(design: Measured, rng: np.random.Generator) -> Observations:
    """Twenty useless markers, with all of which the outcome's spread goes."""
    frame = design.draw(rng).frame
    others = frame.marker.to_numpy() + 0.5 * rng.standard_normal((20, design.n))
    table = pd.DataFrame(others.T).add_prefix("gene ").assign(outcome=frame.outcome)
    found = screen(table, outcome="outcome").fit
    return {"matters": bool(found.survivors)}


def _decided(design: Surveyed, rng: np.random.Generator) -> Observations:
    """Whether a useless marker's rule is worth using, and whether the band holds its level risk."""
    drawn = design.draw(rng)
    fit = Request("decision", settings={"risk": 0.27}).run(drawn, rng, intervals=True).fit
    return {"matters": fit.curves.varies.rejects, "supported": fit.verdict == "yes"}


def _validated(design: Measured | Surveyed, rng: np.random.Generator) -> Observations:
    """Whether a rule that held elsewhere, about a small group, is confirmed where the marker is useless."""
    first = replace(design, effect=_fall).draw(rng)
    rule = Request("step", settings={"cutpoint": _HIGH_CUT}).run(first, rng).rule
    assert rule is not None
    drawn = design.draw(rng)
    roles = {name: value for name, value in drawn.settings.items() if name == "repeats"}
    return {"matters": validate(rule, drawn.frame, **roles).fit.conclusion == "replicated"}


_MEASURED = {
    "useless: normal": Measured(),
    "useless: skewed, 60 patients": Measured(noise=_skewed, n=60),
    "useless: skewed": Measured(noise=_skewed),
    "useless: outliers": Measured(noise=_outlying),
    "useless: mostly zero": Measured(noise=_mostly_zero),
    "useless: widening, skewed marker": Measured(noise=_widening, reading=np.exp),
    "useless: skewed and widening": Measured(noise=_skewed_widening),
    "useless: log-normal and widening": Measured(noise=_lognormal_widening),
    "useless: skewed, thrice as wide in a fifth": Measured(noise=_wide_in_the_few, n=160),
    "gradual: line, widening": Measured(_line, _widening),
    "gradual: line, outliers": Measured(_line, _outlying),
    "gradual: curve, skewed and widening": Measured(_curve, _skewed_widening, 1000),
    "gradual: curve, widening, skewed marker": Measured(_curve, _widening, 1000, np.exp),
    "gradual: line, uneven arms, skewed": Measured(_line, _skewed, treated=0.2),
    "true: step": Measured(_step, n=600),
    "true: step, skewed and widening": Measured(_step, _skewed_widening, 600),
    "true: hinge": Measured(_hinge, n=600),
    "true: hinge, skewed and widening": Measured(_hinge, _skewed_widening, 600),
}
_SURVEYED = {
    "useless: yes/no": Surveyed(),
    "useless: survival": Surveyed(outcome="survival"),
    "useless: continuous": Surveyed(outcome="continuous"),
    "useless: rare, 8 strata": Surveyed(strata=8, size=80, log_odds=-3.2),
    "useless: weights alone, very unequal": Surveyed(strata=1, clusters=600, size=1, weight_sd=1.2),
    "useless: two eyes of 150 patients": Surveyed(strata=1, clusters=150, size=2, shift=2.0, weight_sd=0.0),
    "useless: two eyes of 500, continuous": Surveyed(_none, "continuous", 1, 500, 2, 2.0, weight_sd=0.0),
    "useless: marker of the cluster": Surveyed(own=0.05),
    "gradual: line, yes/no": Surveyed(_line),
    "gradual: curve, survival": Surveyed(_curve, "survival"),
    "gradual: curve, continuous": Surveyed(_curve, "continuous"),
    "true: step, yes/no": Surveyed(_step),
    "true: hinge, continuous": Surveyed(_hinge, "continuous"),
}
_VALIDATED = (
    "useless: skewed, 60 patients",
    "useless: skewed and widening",
    "useless: skewed, thrice as wide in a fifth",
)
_DECIDED = ("useless: yes/no", "useless: marker of the cluster")
_TRUE_METHOD: dict[Effect, list[str]] = {_step: ["step"], _hinge: ["hinge"]}


def real_survey(layout: pd.DataFrame) -> Scenario:
    """Simulated markers and outcomes in a real design, whose columns are named as the settings are."""
    named = {
        f"{name}, {outcome}": Surveyed(effect, outcome, layout=layout)
        for name, effect in (("useless", _none), ("gradual", _line))
        for outcome in ("yes/no", "survival", "continuous")
    }
    return Scenario("real-survey", "Claims in a real survey's design", _cases(named))


def _cases(named: dict[str, Measured] | dict[str, Surveyed]) -> dict[str, Run]:
    cases: dict[str, Run] = {}
    for name, design in named.items():
        own = _TRUE_METHOD.get(design.effect, ["hinge", "step"])
        cases |= {f"{name}; {method}": partial(observe, design, method) for method in ("auto", *own)}
    return cases


SCENARIOS = [
    Scenario(
        "continuous",
        "Claims about a continuous outcome",
        _cases(_MEASURED)
        | {
            f"{name}; screen": partial(_screened, one)
            for name, one in _MEASURED.items()
            if one.effect is _none and one.reading is np.asarray
        }
        | {f"{name}; validate": partial(_validated, _MEASURED[name]) for name in _VALIDATED},
    ),
    Scenario(
        "surveys",
        "Claims about a survey",
        _cases(_SURVEYED)
        | {f"{name}; decision": partial(_decided, _SURVEYED[name]) for name in _DECIDED}
        | {f"{name}; validate": partial(_validated, _SURVEYED[name]) for name in _DECIDED},
    ),
]

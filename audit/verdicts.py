"""The standing set of hard designs, and how often each is told something false or true."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from cutlens.audit.claims import Request, claims
from cutlens.audit.designs import (
    CoinFlip,
    DrawnTable,
    HardTrial,
    around_ten,
    demo_table,
    graded,
    lognormal,
    mostly_zero,
    real_column,
)
from cutlens.stats.arrays import Floats
from cutlens.stats.simulation.designs import ResponseTrial
from cutlens.stats.simulation.study import Observations, Run, Scenario

HINGE, STEP, SUBGROUP = Request("hinge"), Request("step"), Request("subgroup-test")
REQUESTS = {
    "auto": Request("auto"),
    "hinge": HINGE,
    "step": STEP,
    "fixed hinge": replace(HINGE, fixed=True),
    "fixed step": replace(STEP, fixed=True),
    "listed hinge": replace(HINGE, listed=True),
    "listed step": replace(STEP, listed=True),
    "sup-score": SUBGROUP,
    "fixed cutoff": replace(SUBGROUP, fixed=True),
    "joint Wald": replace(SUBGROUP, settings={"primary": "joint_wald"}),
    "procedure A": replace(SUBGROUP, settings={"primary": "procedure_a"}),
}
_EVERY_WAY = ("hinge", "step", "fixed hinge", "fixed step", "listed hinge", "listed step")


@dataclass(frozen=True)
class PaperTrial:
    """Ma & Yin's own design, with the error stated."""

    trial: ResponseTrial

    def draw(self, rng: np.random.Generator) -> DrawnTable:
        """One table from this design."""
        settings = {"outcome": "response", "marker": "marker", "treatment": "treatment"}
        return DrawnTable(
            pd.DataFrame(self.trial.draw(rng).columns()), settings | {"error_sd": self.trial.error_sd}
        )


AuditDesign = HardTrial | CoinFlip | PaperTrial


def _observe(design: AuditDesign, request: Request, rng: np.random.Generator) -> Observations:
    return claims(request.run(design.draw(rng), rng))


def cases(designs: dict[str, AuditDesign], *requests: str) -> dict[str, Run]:
    """Each design under each of the named requests, as "design; request"."""
    return {
        f"{name}; {request}": partial(_observe, design, REQUESTS[request])
        for name, design in designs.items()
        for request in requests
    }


def _logarithm(marker: Floats) -> Floats:
    return 0.8 * np.log(marker)


def _slope(marker: Floats) -> Floats:
    return 0.5 * marker


def _jump(marker: Floats) -> Floats:
    return math.log(3) * (marker > 0.3)


_GBSG = partial(demo_table, "gbsg2")
_NODES = CoinFlip(_GBSG, {"time": "time", "event": "cens", "event_value": "1", "marker": "pnodes"})
_RECURRED = CoinFlip(_GBSG, {"outcome": "cens", "event_value": "1", "marker": "pnodes"})
_PHOSPHATASE = CoinFlip(
    partial(demo_table, "prostate"), {"time": "months", "event": "status", "marker": "ap"}
)
_SKEWED = HardTrial(600, lognormal, _logarithm)
_TYPO = HardTrial(400, around_ten, lambda marker: 0.25 * marker, typo=True)
_ZEROS = HardTrial(400, mostly_zero, np.log1p)
_TIES = HardTrial(400, graded, _slope)
_RECEPTOR = HardTrial(400, real_column("gbsg2", "progrec"), lambda marker: -0.3 * np.log1p(marker))
_RARE = HardTrial(600, effect=lambda marker: 0.3 * marker, log_odds=-2.4)


def _with(designs: dict[str, HardTrial], **changes: object) -> dict[str, AuditDesign]:
    return {name: replace(design, **changes) for name, design in designs.items()}  # type: ignore[arg-type]


def _false_predictive() -> dict[str, Run]:
    """Cases in which the treatment has the same effect on everyone, which is usually not zero."""
    worst = {"GBSG nodes, coin flip": _NODES} | _with({"skew": _SKEWED, "a typo": _TYPO}, benefit=-0.4)
    fading = HardTrial(600, effect=lambda marker: 0.8 * marker, benefit=-0.8, follow_up=4)
    simulated = {
        "60% zeros": _ZEROS,
        "five values": _TIES,
        "rare events, 1:4 arms": HardTrial(600, lognormal, _logarithm, treated=0.2, hazard=0.1),
        "60 patients": replace(_SKEWED, n=60),
        "a prognostic jump": HardTrial(effect=_jump),
    }
    others: dict[str, AuditDesign] = {
        **_with(simulated, benefit=-0.4),
        "the treatment's effect fades": replace(fading, fading="treatment"),
        "the marker's effect fades": replace(fading, fading="marker"),
    }
    further: dict[str, AuditDesign] = {
        "prostate phosphatase, coin flip": _PHOSPHATASE,
        "GBSG receptor, simulated outcome": replace(_RECEPTOR, benefit=-0.4),
        "a skewed covariate": replace(_ZEROS, benefit=-0.4, covariate=True),
        "treatment follows the marker": replace(_SKEWED, benefit=-0.4, preference=1.0),
    }
    yes_no: dict[str, AuditDesign] = {
        "yes/no, GBSG nodes, coin flip": _RECURRED,
        "yes/no, a typo": replace(_TYPO, log_odds=0, benefit=-0.4),
        "yes/no, rare events, 1:4 arms": replace(_RARE, treated=0.2),
        "yes/no, 60 patients": replace(_SKEWED, n=60, log_odds=0, benefit=-0.4),
    }
    skewed = replace(_SKEWED, n=400, benefit=-0.4, reliability=0.9)
    noisy: dict[str, AuditDesign] = {
        "with error, skew": skewed,
        "with error, a typo": replace(_TYPO, benefit=-0.4, reliability=0.8),
    }
    return (
        cases(worst, *_EVERY_WAY)
        | cases(others, "hinge", "step")
        | cases(further, "hinge")
        | cases(yes_no, "step", "fixed step")
        | cases(noisy, "hinge", "step", "fixed hinge")
        | cases({"yes/no with error, skew": replace(skewed, log_odds=0)}, "hinge", "step")
        | cases({"with error, GBSG nodes, coin flip": replace(_NODES, reliability=0.9)}, "hinge")
    )


def _false_works() -> dict[str, Run]:
    """Cases in which the treatment does nothing."""
    worst: dict[str, AuditDesign] = {
        "9% events, 1:4 arms": replace(_RARE, treated=0.2),
        "9% events, even arms": _RARE,
        "9% events, 1:4 arms, 200 patients": replace(_RARE, n=200, treated=0.2),
        "treatment follows a skewed marker": replace(_SKEWED, log_odds=-0.5, preference=1.0),
    }
    simulated = {
        "a typo, 4:1 arms": replace(_TYPO, treated=0.8),
        "60% zeros": _ZEROS,
        "five values": _TIES,
        "60 patients": replace(_SKEWED, n=60),
        "a prognostic jump": HardTrial(effect=_jump),
        "a skewed covariate": replace(_SKEWED, n=400, covariate=True),
    }
    others = {
        "GBSG nodes, coin flip": _RECURRED,
        **_with(simulated, log_odds=-0.5),
        "with error, 9% events, 1:4 arms": replace(_RARE, treated=0.2, reliability=0.8),
    }
    # On these skewed markers the joint Wald test moves its candidates to quantiles.
    skewed = {name: others[name] for name in ("GBSG nodes, coin flip", "60% zeros", "a typo, 4:1 arms")}
    return (
        cases(worst, "sup-score", "joint Wald", "procedure A", "fixed cutoff")
        | cases(others, "sup-score")
        | cases(skewed, "joint Wald")
    )


def _false_subgroup() -> dict[str, Run]:
    """Cases in which the treatment has the same odds ratio for everyone."""
    designs = {
        "a normal marker": HardTrial(effect=_slope),
        "skew": _SKEWED,
        "a typo": _TYPO,
        "with error": HardTrial(effect=_slope, reliability=0.8),
    }
    return cases(_with(designs, log_odds=-0.7, benefit=1.0), "sup-score")


_SINGLE_ARM = {"n": 400, "treated": None, "hazard": 0.5, "follow_up": 5}


def _false_cutoff() -> dict[str, Run]:
    """Cases in which the marker's effect is smooth and monotone."""
    worst = {"a logarithm, analysed raw": _SKEWED, "a line with a typo": _TYPO}
    curved = {
        "an exponential": HardTrial(effect=lambda marker: 0.45 * np.exp(0.7 * marker)),
        "a sigmoid": HardTrial(effect=lambda marker: 1.6 * special.expit(2 * marker)),
    }
    others = {
        "a line": HardTrial(effect=_slope),
        "a weak line": HardTrial(effect=lambda marker: 0.2 * marker),
        "saturation": HardTrial(marker=lognormal, effect=lambda marker: 2 * marker / (1 + marker)),
        "a square of a uniform marker": HardTrial(
            marker=lambda rng, n: rng.random(n), effect=lambda x: 2 * x**2
        ),
        "GBSG receptor, a logarithm": _RECEPTOR,
        "60% zeros": _ZEROS,
        "five values": _TIES,
    }
    large = {f"{name}, 1,500 patients": design for name, design in curved.items()}
    two_arms = {f"{name}, two arms": design for name, design in worst.items()}
    yes_no = {f"yes/no, {name}": design for name, design in worst.items()}
    yes_no_noisy = {f"yes/no with error, {name}": design for name, design in worst.items()}
    noisy = {
        f"with error, {name}": design for name, design in (worst | curved).items() if name != "a sigmoid"
    }
    return (
        cases(_with(worst, **_SINGLE_ARM), *_EVERY_WAY)
        | cases(_with(curved | others, **_SINGLE_ARM), "hinge", "step")
        | cases(_with(large, **_SINGLE_ARM | {"n": 1500}), "hinge")
        | cases(_with(two_arms, n=400, benefit=-0.4), "hinge", "step")
        | cases(_with(yes_no, **_SINGLE_ARM, log_odds=0), "step")
        | cases(_with(noisy, **_SINGLE_ARM, reliability=0.9), "hinge", "step")
        | cases(_with(yes_no_noisy, **_SINGLE_ARM, log_odds=0, reliability=0.9), "hinge", "step")
    )


def _false_link() -> dict[str, Run]:
    """Cases in which the marker has nothing to do with the outcome."""
    designs: dict[str, AuditDesign] = {
        "a normal marker": HardTrial(treated=None),
        "skew, a covariate": HardTrial(marker=lognormal, covariate=True, treated=None),
        "a typo, 60 patients": HardTrial(60, around_ten, typo=True, treated=None),
    }
    return cases(designs, "hinge", "step", "listed hinge", "listed step")


def _auto_on_hard_designs() -> dict[str, Run]:
    """Cases for `auto` in which every effect is smooth, and the treatment does the same for everyone."""
    treated = {
        "skew": _SKEWED,
        "a typo": _TYPO,
        "60% zeros": _ZEROS,
        "five values": _TIES,
        "GBSG receptor, simulated outcome": _RECEPTOR,
        "rare events, 1:4 arms": HardTrial(600, lognormal, _logarithm, treated=0.2, hazard=0.1),
        "60 patients": replace(_SKEWED, n=60),
        "yes/no, rare events, 1:4 arms": replace(_RARE, treated=0.2),
        "no effect, a typo, 60 patients": HardTrial(60, around_ten, typo=True),
        "no effect, 60% zeros, a covariate": HardTrial(marker=mostly_zero, covariate=True),
    }
    one_arm = {"a typo": _TYPO, "60% zeros": _ZEROS, "five values": _TIES}
    single = _with({f"{name}, one arm": design for name, design in one_arm.items()}, **_SINGLE_ARM)
    return cases(_with(treated, benefit=-0.4) | single, "auto")


def _true_findings() -> dict[str, Run]:
    predictive = HardTrial(
        n=500,
        effect=lambda marker: 0.8 * np.maximum(marker, 0),
        further_benefit=lambda marker: -0.5 * np.maximum(marker, 0),
        hazard=math.exp(0.8 / math.sqrt(2 * math.pi)),  # makes the hazard 1 below the hinge
    )
    bend = HardTrial(effect=lambda marker: np.maximum(marker - 0.2, 0))
    return (
        cases({"a predictive hinge": predictive}, "hinge", "step")
        | cases({"Ma & Yin, 500 patients": PaperTrial(ResponseTrial(500))}, "sup-score")
        | cases(_with({"a step of ratio 3": HardTrial(effect=_jump)}, **_SINGLE_ARM), "step")
        | cases(_with({"a hinge": bend}, **_SINGLE_ARM), "hinge")
    )


SCENARIOS = [
    Scenario("false-predictive", "How often a marker is wrongly called predictive", _false_predictive()),
    Scenario("false-works", "How often a useless treatment is said to have an effect", _false_works()),
    Scenario("false-subgroup", "How often an effect on all is said to be in a subgroup", _false_subgroup()),
    Scenario("false-cutoff", "How often a smooth effect is said to have a cutoff", _false_cutoff()),
    Scenario("false-link", "How often a useless marker is said to matter", _false_link()),
    Scenario("auto-hard", "What auto claims of smooth effects in hard designs", _auto_on_hard_designs()),
    Scenario("true-findings", "How often a real interaction, subgroup or cutoff is found", _true_findings()),
]

"""Screens of correlated markers, some tied or mostly zeros, and validations of a rule with a known effect."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

from cutlens.api.analysis import analyze
from cutlens.api.screening import screen
from cutlens.api.validating import validate
from cutlens.stats.arrays import Floats
from cutlens.stats.claims.validation import Conclusion
from cutlens.stats.inference import LEVEL
from cutlens.stats.simulation.outcomes import draw_survival, draw_yes_no_by_uniform
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

_BLOCK = 10  # markers that share a factor, with which each correlates 0.7
_SIGNAL_BLOCKS = 4
KINDS = ("continuous", "continuous", "tied", "mostly zeros", "a fifth missing")


@dataclass(frozen=True)
class ScreenDesign:
    """A simulated cohort with many markers, in blocks that each share a factor.

    With `signals`, the factors of the first blocks raise the risk. With `covariates`, five covariates raise
    it, and every marker correlates 0.4 with their sum. A screen for the `interaction` has nothing to find.
    """

    signals: bool = False
    covariates: bool = False
    yes_no: bool = False
    rare: bool = False  # about 25 events rather than 170
    strata: bool = False
    interaction: bool = False  # with two thirds treated, at a ratio of 0.5
    n: int = 300
    markers: int = 1000

    def _values(self, rng: np.random.Generator, factors: Floats, confounder: Floats) -> Floats:
        values = np.repeat(factors, _BLOCK, axis=0) + rng.standard_normal((self.markers, self.n))
        values = np.sqrt(0.42) * values + 0.4 * confounder
        values[2 :: len(KINDS)] = np.round(values[2 :: len(KINDS)])
        values[3 :: len(KINDS)] = np.maximum(values[3 :: len(KINDS)] - 0.7, 0)
        gaps = values[4 :: len(KINDS)]
        gaps[rng.random(gaps.shape) < 0.2] = np.nan
        return values

    def draw(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Draw a table, and give the settings of its screen."""
        factors, others = (
            rng.standard_normal((self.markers // _BLOCK, self.n)),
            rng.standard_normal((5, self.n)),
        )
        site, arm = rng.integers(0, 3, self.n), (rng.random(self.n) < 2 / 3) * self.interaction
        confounder = others.sum(axis=0) / np.sqrt(5) * self.covariates + 1.2 * (site - 1) * self.strata
        log_ratio = 0.8 * confounder + 0.5 * factors[:_SIGNAL_BLOCKS].sum(axis=0) * self.signals - 0.7 * arm
        frame = pd.DataFrame(self._values(rng, factors, confounder).T).add_prefix("m")
        settings: dict[str, Any] = {"markers": list(frame), "interaction": self.interaction}
        roles = pd.DataFrame(others.T).add_prefix("z").assign(site=site, arm=1 * arm)
        settings |= {"covariates": list(roles)[: 5 * self.covariates], "strata": ["site"] * self.strata}
        settings["treatment"] = "arm" if self.interaction else None
        if self.yes_no:
            roles["status"] = draw_yes_no_by_uniform(rng, log_ratio - 0.7)
            return frame.join(roles), settings | {"outcome": "status"}
        roles["time"], roles["status"] = draw_survival(rng, log_ratio, longest=0.15 if self.rare else 2)
        return frame.join(roles), settings | {"time": "time", "event": "status"}


def _share(flags: pd.Series) -> Estimated:
    """The share of true flags, as an estimate of zero, so that its mean is reported as the bias."""
    return Estimated(0.0, float(flags.mean()) if len(flags) else 0.0)


def _observe_screen(design: ScreenDesign, rng: np.random.Generator) -> Observations:
    frame, settings = design.draw(rng)
    found = screen(frame, **settings).to_frame()
    number = found.marker.str[1:].astype(int)
    in_signal_block = (number < _SIGNAL_BLOCKS * _BLOCK) & design.signals
    is_true, survives = in_signal_block & (not design.interaction), found.q <= LEVEL
    observed: Observations = {
        "false discovery rate": _share(~is_true[survives]),
        "power": _share(survives[is_true]),
    }
    # For an interaction, the markers most likely to be mistaken are those that are prognostic.
    nulls = in_signal_block if design.interaction else ~is_true
    for level in (0.05, 0.001):
        observed[f"size at {level}"] = _share(found.p[nulls] <= level)
        observed[f"trend's size at {level}"] = _share(found.trend_p[nulls] <= level)
        for kind in dict.fromkeys(KINDS):
            of_kind = np.array(KINDS)[number % len(KINDS)] == kind
            observed[f"size at {level}, {kind}"] = _share(found.p[nulls & of_kind] <= level)
    return observed


def _screen_cases() -> dict[str, Run]:
    bases = {"survival": ScreenDesign(), "five covariates": ScreenDesign(covariates=True)}
    designs = {f"{name}; no signal": design for name, design in bases.items()}
    bases |= {
        "yes/no, five covariates": ScreenDesign(covariates=True, yes_no=True),
        "rare events, strata": ScreenDesign(rare=True, strata=True),
    }
    designs |= {f"{name}; 40 true markers": replace(design, signals=True) for name, design in bases.items()}
    designs["interaction; 40 prognostic markers of 100"] = ScreenDesign(
        signals=True, interaction=True, markers=100
    )
    return {name: partial(_observe_screen, design) for name, design in designs.items()}


def _stepped_cohort(rng: np.random.Generator, n: int, ratio: float) -> pd.DataFrame:
    """A cohort whose hazard steps by `ratio` at a marker of 0.3. Two thirds or more have the event."""
    marker = rng.standard_normal(n)
    hazard = np.where(marker > 0.3, ratio, 1.0)
    time, status = draw_survival(rng, hazard=hazard, longest=3)
    return pd.DataFrame({"marker": marker, "time": time, "status": status})


def _observe_validation(ratio: float, rng: np.random.Generator) -> Observations:
    """Find a rule in one study and validate it in a second.

    The second has as many events as the first says that it needs, up to 3,000 patients.
    """
    first = _stepped_cohort(rng, 300, ratio)
    rule = analyze(first, "step", time="time", event="status", marker="marker", resamples=100).rule
    assert rule is not None
    patients = min(rule.events_needed / first.status.mean(), 3000)
    conclusion = validate(rule, _stepped_cohort(rng, max(round(patients), 30), ratio)).fit.conclusion
    return {name: conclusion == name for name in get_args(Conclusion)}


SCENARIOS = [
    Scenario("screen", "False discoveries and single p-values in a screen of 1,000 markers", _screen_cases()),
    Scenario(
        "validate",
        "The verdict of a confirming study of the size that Cutlens asks for",
        {f"true ratio {ratio:g}": partial(_observe_validation, ratio) for ratio in (1.0, 1.5, 2.0)},
    ),
]

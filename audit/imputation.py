"""Whether intervals still cover when a confounder is imputed for a third of the patients."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from cutlens.audit.claims import Request
from cutlens.audit.designs import DrawnTable
from cutlens.audit.study_design import with_gaps, with_outcome
from cutlens.stats.inference import find_term
from cutlens.stats.simulation.designs import EffectShape, effect_shape
from cutlens.stats.simulation.outcomes import draw_yes_no
from cutlens.stats.simulation.study import Estimated, Observations, Run, Scenario

_CUT, _CONFOUNDING, _LOADING = 0.3, 0.7, 0.6
_SIZES = {"line": 0.4, "step": 1.0, "hinge": 1.2}
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class Gapped:
    """A real effect of the marker in this `shape`, beside a confounder that has gaps."""

    shape: EffectShape
    yes_no: bool = False
    n: int = 500

    def draw(self, rng: np.random.Generator, arms: bool = False) -> DrawnTable:
        """One table. With `arms`, a treatment lowers the log ratio by 0.5, and goes to those at low risk."""
        confounder = rng.standard_normal(self.n)
        marker = _LOADING * confounder + 0.8 * rng.standard_normal(self.n)
        columns: dict[str, Any] = {"marker": marker, "confounder": confounder}
        log_ratio = _CONFOUNDING * confounder + _SIZES[self.shape] * effect_shape(self.shape, marker, _CUT)
        if arms:
            columns["arm"] = draw_yes_no(rng, -confounder)
            log_ratio -= 0.5 * columns["arm"]
        frame, settings = with_outcome(rng, columns, log_ratio, self.yes_no)
        settings |= {"covariates": ["confounder"], "missing": "impute", "treatment": "arm" if arms else None}
        return DrawnTable(with_gaps(rng, frame), settings)


def _threshold(design: Gapped, method: str, is_fixed: bool, rng: np.random.Generator) -> Observations:
    request = Request(method, settings={"cutpoint": _CUT} if is_fixed else {})
    fit = request.run(design.draw(rng), rng, intervals=method == "step" and not is_fixed).fit
    observed: Observations = {"confounder": Estimated.of(find_term(fit.terms, "covariate"), _CONFOUNDING)}
    # The interval of a searched step's effect is flattered with or without gaps, and the answer says so.
    if is_fixed or method == "hinge":
        observed["marker"] = Estimated.of(fit.threshold_term, _SIZES[design.shape])
    return observed if is_fixed else observed | {"cutoff": Estimated.of(fit.cutpoint, _CUT)}


def _decision(design: Gapped, rng: np.random.Generator) -> Observations:
    """The untreated risk of a yes/no outcome at a marker of `_CUT` is the level, so that is the cutoff."""
    confounders = _LOADING * _CUT + 0.8 * _NODES
    risks = special.expit(
        -0.4 + _SIZES["line"] * effect_shape("line", np.array(_CUT), _CUT) + _CONFOUNDING * confounders
    )
    request = Request(
        "decision", settings={"risk": float(np.average(risks, weights=_WEIGHTS)), "curve": "line"}
    )
    fit = request.run(design.draw(rng, arms=True), rng).fit
    covers = any(lower <= _CUT <= upper for lower, upper in fit.crossings.pieces)
    observed: Observations = {"confounder": Estimated.of(find_term(fit.terms, "covariate"), _CONFOUNDING)}
    observed["marker"] = Estimated.of(find_term(fit.terms, "marker"), _SIZES["line"])
    return observed | {"cutoff": covers}


def _cases() -> dict[str, Run]:
    cases: dict[str, Run] = {}
    for outcome, yes_no in (("survival", False), ("yes/no", True)):
        step, hinge = Gapped("step", yes_no), Gapped("hinge", yes_no, 1000)
        cases[f"a step at a fixed cutoff, {outcome}"] = partial(_threshold, step, "step", True)
        cases[f"a searched step, {outcome}"] = partial(_threshold, step, "step", False)
        cases[f"a searched hinge, {outcome}"] = partial(_threshold, hinge, "hinge", False)
    cases["a decision with unlike arms, yes/no"] = partial(_decision, Gapped("line", yes_no=True))
    return cases


SCENARIOS = [Scenario("imputation", "Intervals after a confounder with gaps is imputed", _cases())]

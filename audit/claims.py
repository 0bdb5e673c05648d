"""Run one drawn table as a user would, and read the claims off the answer that they would see."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cutlens.api.analysis import make_analysis, run_with
from cutlens.api.results import Result
from cutlens.audit.designs import DrawnTable
from cutlens.components.results.answer import Answer
from cutlens.stats.shapes.comparison.choice import Kind
from cutlens.stats.simulation.study import Observations

RESAMPLES = 199
_FIXED_AT = 0.7  # the marker's quantile at which a cutpoint is fixed, without a look at the outcome
_LISTED_AT = [0.2, 0.5, 0.8, 0.95]  # the quantiles of listed candidates; the last leaves a small group
_PREDICTIVE = ("is predictive", "As an association, the gap", "interaction test alone is significant")
_HEADLINES: dict[str, Kind] = {
    "data show no clear link": "none",
    "described as a gradual change": "gradual",
    "described as a bend": "bend",
    "described as a jump": "jump",
    "described as a U shape": "u_shape",
    "described as an arch": "u_shape",
}


@dataclass(frozen=True)
class Request:
    """What the user asks for. All else is left at its default."""

    method: str
    fixed: bool = False
    listed: bool = False  # whether a few candidates are given
    settings: dict[str, Any] = field(default_factory=dict)

    def run(self, drawn: DrawnTable, rng: np.random.Generator, intervals: bool = False) -> Result:
        """Analyse the table through the public pipeline. `intervals` are slow, and no verdict on a cutoff
        rests on them."""
        settings = drawn.settings | {"resamples": RESAMPLES, "seed": int(rng.integers(2**32))} | self.settings
        if self.fixed:
            settings["cutpoint"] = float(drawn.frame[settings["marker"]].quantile(_FIXED_AT))
        if self.listed:
            settings["candidates"] = drawn.frame[settings["marker"]].quantile(_LISTED_AT).tolist()
        analysis = make_analysis(method=self.method, **settings)
        return run_with(analysis, drawn.frame, replace(analysis.resampling(), intervals=intervals))


def threshold_claims(shown: Answer) -> Observations:
    """What the answer of a hinge or step asserts. A tentative finding counts as a claim."""
    text = f"{shown.headline} {shown.detail}"
    return {
        "matters": any(words in shown.headline for words in ("data support", " matters (", " is linked to")),
        "may be linked": "may be linked" in shown.headline,
        "supported": "holds up against" in text,
        "predictive": any(words in text for words in _PREDICTIVE),
        "no verdict": shown.headline.startswith(("No reliable", "The best-fitting"))
        or "not be tested" in text,
    }


def named_kind(shown: Answer) -> Kind | None:
    """The shape that the headline of `auto` names; None if it gives no verdict."""
    return next((kind for words, kind in _HEADLINES.items() if words in shown.headline), None)


def auto_claims(shown: Answer) -> Observations:
    """What the answer of `auto` asserts. Naming a bend or a jump counts as supporting a cutoff."""
    return threshold_claims(shown) | {"supported": named_kind(shown) in ("bend", "jump")}


def subgroup_claims(shown: Answer) -> Observations:
    """What the headline of the subgroup test asserts."""
    works = shown.headline.startswith("The treatment")
    unplaced = any(words in shown.headline for words in ("on average", "cannot say which"))
    return {
        "works": works,
        "in a subgroup": works and not unplaced,
        "no verdict": "could not be computed" in shown.headline,
    }


def claims(result: Result) -> Observations:
    """The claims of any method that gives a verdict."""
    readers = {"auto": auto_claims, "subgroup-test": subgroup_claims}
    return readers.get(result.analysis.method, threshold_claims)(result.presenter.answer())

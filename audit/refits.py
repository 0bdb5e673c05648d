"""How far the compiled search of a resample falls short of fitting every cut, in awkward studies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cutlens.api.analysis import make_analysis
from cutlens.intake.cohort import Cohort
from cutlens.intake.formats.reader import read_table
from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import regress
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.hinge_below import HINGE_BELOW
from cutlens.stats.shapes.step import STEP
from cutlens.stats.shapes.two_steps import TWO_STEPS
from cutlens.stats.simulation.outcomes import draw_event_times, draw_yes_no, follow_until
from cutlens.stats.threshold.design import Design

SHAPES = {"hinge": HINGE, "hinge below": HINGE_BELOW, "step": STEP, "two steps": TWO_STEPS}


@dataclass(frozen=True)
class SmallStudy:
    """A study whose marker has a step of this `effect`, near its median."""

    n: int = 200
    effect: float = 0.6
    outcome: str = "survival"
    marker: str = "normal"
    hazard: float = 0.5
    treated: float = 0.0
    covariates: int = 0  # each goes with the marker

    def _readings(self, score: Floats) -> Floats:
        skewed = np.exp(1.5 * score)
        return {
            "normal": score,
            "skewed": skewed,
            "tied": np.floor(skewed),
            "typo": np.append(score[1:], 100.0),
        }[self.marker]

    def draw(self, rng: np.random.Generator) -> Sample:
        """One study. With a tied marker, its times are tied too."""
        score = rng.standard_normal(self.n)
        others = 0.5 * score + rng.standard_normal((self.covariates, self.n))
        columns: dict[str, Any]
        predictor, columns = (
            self.effect * (score > 0.2) + 0.2 * others.sum(axis=0),
            {"marker": self._readings(score)},
        )
        if self.treated:
            columns["treatment"] = 1.0 * (rng.random(self.n) < self.treated)
        if self.outcome == "survival":
            times = draw_event_times(rng, predictor, self.hazard)
            time, columns["event"] = follow_until(rng.uniform(0, 3, self.n), times)
            columns["time"] = np.ceil(4 * time) if self.marker == "tied" else time
        elif self.outcome == "yes/no":
            columns["outcome"] = draw_yes_no(rng, predictor - 1)
        else:
            columns["outcome"] = predictor + rng.lognormal(size=self.n)
        covariates = pd.DataFrame(others.T).add_prefix("z")
        roles = {name: name for name in columns}
        settings = make_analysis(method="step", covariates=list(covariates), **roles)
        return Cohort(read_table(pd.DataFrame(columns).join(covariates), settings), settings).study().sample


DESIGNS = {
    "60 patients": SmallStudy(60),
    "4,000 patients": SmallStudy(4000),
    "4,000, no effect": SmallStudy(4000, effect=0.0),
    "no effect": SmallStudy(effect=0.0),
    "strong effect": SmallStudy(effect=2.0),
    "skewed marker, two arms": SmallStudy(marker="skewed", treated=0.5),
    "tied marker and times": SmallStudy(marker="tied"),
    "a typo": SmallStudy(marker="typo"),
    "rare events, 1:4 arms": SmallStudy(hazard=0.08, treated=0.2),
    "five covariates": SmallStudy(covariates=5),
    "yes/no": SmallStudy(outcome="yes/no"),
    "continuous, skewed": SmallStudy(outcome="continuous"),
}


def shortfalls(design: str, shape: str, rng: np.random.Generator, resamples: int) -> Floats:
    """In resamples of one study, the log-likelihood lost against the full search on the repeated rows."""
    sample, model = DESIGNS[design].draw(rng), SHAPES[shape].model()
    refits, lost = model.shape.refits(Design(sample, model)), []
    assert refits is not None
    for _ in range(resamples):
        counts = sample.draw_counts(rng)
        again = Design(sample.repeated(counts), model)
        best, found = (
            regress(again.sample.outcome, again.columns(cuts)).loglik
            for cuts in (model.shape.search(again).nonlinear, refits(counts))
        )
        lost.append(best - found)
    return np.array(lost)

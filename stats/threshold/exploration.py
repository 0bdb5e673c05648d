"""The effect and the evidence at every step cutpoint, for the marker as measured."""

from dataclasses import dataclass

from cutlens.stats.inference import Curve
from cutlens.stats.resampling import Resampling
from cutlens.stats.sample import Sample
from cutlens.stats.subgroups import effects_by_cut
from cutlens.stats.threshold.model import Design, ThresholdModel
from cutlens.stats.threshold.scores import Supremum
from cutlens.stats.threshold.search_tests import measured_features, questions, supremum, tested_cuts


@dataclass(frozen=True)
class Exploration:
    effects: list[Curve]
    suprema: dict[str, Supremum]


def explore(sample: Sample, min_share: float, resampling: Resampling) -> Exploration:
    design = Design(sample, ThresholdModel("step", min_share=min_share))
    cuts, names = (
        tested_cuts(design),
        [name for name in questions(sample) if name != "nonlinearity" and resampling.for_tests],
    )
    return Exploration(
        effects_by_cut(sample, cuts),
        {name: supremum(design, name, measured_features(design), cuts, resampling) for name in names},
    )

"""Which latent likelihood each outcome has."""

from functools import partial

import numpy as np

from cutlens.stats.engine.layout import Likelihood
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.latent.likelihood import LatentLikelihood, LatentTerms
from cutlens.stats.threshold.latent.survival import LatentCox
from cutlens.stats.threshold.latent.yes_no import LatentYesNo

_LATENT: dict[int, type[LatentLikelihood]] = {Likelihood.COX: LatentCox, Likelihood.LOGISTIC: LatentYesNo}


def latent_likelihood(design: Design, without_interaction: bool = False) -> LatentLikelihood:
    """The likelihood of the design's threshold in the true marker, for its kind of outcome."""
    outcome, modifiers = design.sample.outcome, design.modifiers[0]
    if without_interaction:
        modifiers = np.delete(modifiers, 1, axis=0)
    unit = design.shape.scale(design.sample.marker)
    terms = LatentTerms(design.fixed, modifiers, partial(design.shape.nodes, scale=unit), unit)
    return _LATENT[outcome.layout.likelihood](outcome, terms)

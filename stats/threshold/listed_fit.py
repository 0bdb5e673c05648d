"""A threshold at the best of the user's own candidates, with tests that allow for just those."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cutlens.stats.claims.rulebook import has_failed
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Cutpoint
from cutlens.stats.shapes.base import Profile
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import HeldFit, ThresholdFit
from cutlens.stats.threshold.latent.significance import latent_curves
from cutlens.stats.threshold.latent.stages import Latent
from cutlens.stats.threshold.measured import UNCORRECTED, Measured
from cutlens.stats.threshold.search.listed import objections
from cutlens.stats.threshold.significance.rivals import SmoothCurves


def _has_broken_down(fit: ThresholdFit) -> bool:
    return math.isnan(fit.loglik) or any(notice.code == "fit_failed" for notice in fit.notices)


def _has_estimate(fit: ThresholdFit) -> bool:
    return not _has_broken_down(fit) and not has_failed(fit.terms, fit.notices)


def _held(fit: ThresholdFit) -> HeldFit:
    return HeldFit(fit.cutpoint.estimate, np.array([term.estimate for term in fit.terms]), fit.covariance)


class Listed:
    """The stages of `fit_threshold`, from those of the model `held` at each usable candidate, ascending.

    `ordinary` is the same search with a noisy marker taken as measured.
    """

    def __init__(
        self, design: Design, held: Sequence[Measured | Latent], ordinary: ThresholdFit | None
    ) -> None:
        untried = {cut: objection for cut, objection in objections(design).items() if objection}
        # An infinite effect in a handful of patients has the highest likelihood, and would hide the rest.
        if sound := [stages for stages in held if _has_estimate(stages.fit)]:
            infinite = [stages.fit.cutpoint.estimate for stages in held if not _has_estimate(stages.fit)]
            untried |= dict.fromkeys(infinite, "its effect cannot be estimated")
            held = sound
        fits = tuple(stages.fit for stages in held)
        cuts = np.array([fit.cutpoint.estimate for fit in fits])
        profile = Profile(cuts, np.array([-np.inf if _has_broken_down(fit) else fit.loglik for fit in fits]))
        best = held[int(np.argmax(profile.loglik))]
        # No likelihood-ratio test is made after a search, so none needs a warning.
        notices = [notice for notice in best.fit.notices if notice.code != "tests_not_robust"]
        self._tests = replace(best.tests, design=design)
        self.fit = replace(
            best.fit,
            model=design.model,
            cutpoints=(Cutpoint(best.fit.cutpoint.estimate, searched=profile.span),),
            profiles=(profile,),
            notices=(*notices, *[UNCORRECTED] * (len(fits) > 1)),
            path=tuple(_held(fit) for fit in fits if not _has_broken_down(fit)),
            candidate_fits=fits,
            untried=dict(sorted(untried.items())),
            ordinary=ordinary,
        )

    def tested(self, names: Sequence[str], resampling: Resampling) -> ThresholdFit:
        """The best candidate's fit, with the tests in `names` taken over all the usable candidates."""
        return replace(self.fit, tests={name: self._tests.test(name, resampling) for name in names})

    def curves(self) -> SmoothCurves:
        """The smooth curves that the threshold is set against; in the true marker, if it is noisy."""
        return SmoothCurves(self._tests) if self._tests.true is None else latent_curves(self._tests)

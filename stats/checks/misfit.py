"""Does a model miss part of the marker's effect? A spline is added to it, and tested."""

from dataclasses import replace

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import KNOT_SHARES, MISFIT_EVENTS_PER_TERM
from cutlens.stats.checks.model import CheckedModel, fit_probit
from cutlens.stats.engine.regression import regress
from cutlens.stats.inference import Test, chi_square_test, untested
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.threshold.significance.nested import score_test

_NULL = "A spline in the marker, in each arm, adds nothing to the model"


def _knots(model: CheckedModel) -> tuple[float, ...]:
    """The usual four knots or, for a model that is a spline already, two more than it has."""
    if model.form != "curve":
        return KNOT_SHARES
    own = len(next(iter(model.curves.values()))) + 1
    return tuple(np.linspace(0.025, 0.975, own + 2))


def _fitted(model: CheckedModel, columns: Floats) -> tuple[float, int]:
    """The log-likelihood and the rank of a regression on these columns, with the model's link."""
    fit = regress(model.sample.outcome, columns)
    loglik = fit_probit(model.sample.outcome, columns)[1] if model.link == "probit" else fit.loglik
    return loglik, fit.rank


def misfit_test(model: CheckedModel) -> Test:
    """The likelihood-ratio test of a spline in each marker, in each arm, added to the `model`.

    A cutpoint is held. One that was searched for has taken up some of the misfit, so the test is cautious.
    """
    sample, knots = model.sample, _knots(model)
    splines = [SmoothFit(sample, model.true, knots).columns]
    splines += [
        SmoothFit(replace(sample, markers=other[None]), None, knots).columns for other in sample.markers[1:]
    ]
    loglik, rank = _fitted(model, model.columns)
    richer_loglik, richer_rank = _fitted(model, np.vstack([model.columns, *splines]))
    if richer_rank <= rank:
        return untested(_NULL, "the marker has too few distinct values for any other shape")
    if model.sample.outcome.limiting_events < MISFIT_EVENTS_PER_TERM * richer_rank:
        return untested(_NULL, f"there are too few {sample.outcome.counted}s to fit a more flexible model")
    if sample.outcome.needs_sandwich:
        return score_test(replace(sample, imputations=None), model.columns, np.vstack(splines), _NULL)
    return chi_square_test(2 * (richer_loglik - loglik), richer_rank - rank, _NULL, "likelihood ratio")

"""Whether patients at high risk are followed for less long, or longer, than the rest.

A risk that ignores the covariates then leans towards the patients who stay, as when a centre with sicker
patients joins a study late.
"""

from dataclasses import replace

import numpy as np

from cutlens.stats.calibration import UNEVEN_CENSORING_BIAS, UNEVEN_CENSORING_Z
from cutlens.stats.engine.regression import regress
from cutlens.stats.inference import Notice
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.risk.model import RiskModel

UNEVEN_CENSORING = Notice(
    "uneven_censoring",
    "How long patients were followed depends on their risk. The curve allows for that through the "
    "covariates, but the observed dots and the net benefit do not.",
)


def censoring_follows_risk(model: RiskModel) -> bool:
    """Whether censoring clearly depends on the fitted risk, given the marker, and by enough to matter."""
    sample, horizon = model.sample, model.horizon
    if horizon is None:
        return False
    outcome, risks = sample.survival, model.own_risks(0)
    controls = sample.arms[0]
    bias = outcome.observed_risk(controls, horizon).estimate - np.average(
        risks, weights=outcome.population_weights * controls
    )
    is_lost = sample.end_rows(last=True) & (outcome.ended == 0) & (outcome.time < horizon)
    if not (abs(bias) > UNEVEN_CENSORING_BIAS and is_lost.any()):
        return False
    lost = Survival(1.0 * is_lost, outcome.time, entry=outcome.entry)
    censoring, order = sample.with_outcome(
        replace(lost, survey=outcome.survey, dispersion=outcome.dispersion)
    )
    columns = np.vstack([risks[order], Ranks(censoring.marker).bounded_scores])
    fit = regress(censoring.outcome, columns)
    gain = fit.loglik - regress(censoring.outcome, columns[1:]).loglik
    return bool(2 * gain > UNEVEN_CENSORING_Z**2)

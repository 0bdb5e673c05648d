"""The search-corrected tests when the marker is noisy.

Under a null, the score for the true hinge or step is that of its expectation given the reading. But once
the marker matters, noise leaves hidden differences in risk: the frail fail first, so hazard ratios given the
reading drift with time and differ between arms. A test that ignores this finds interactions that are not
there. So follow-up is cut into periods, and the null model is given each survivor's expected risk in each.
"""

from dataclasses import replace

import numpy as np

from cutlens.stats.arrays import Floats, spread
from cutlens.stats.calibration import FRAILTY_PERIOD_POWER, FRAILTY_PERIODS
from cutlens.stats.engine.periods import Periods, split_follow_up
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Nodes
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.latent.likelihood import LatentLikelihood
from cutlens.stats.threshold.significance.curves import Form
from cutlens.stats.threshold.significance.rivals import Noise, SmoothCurves
from cutlens.stats.threshold.significance.search_tests import ScoreTests

_MOST_CUTS = 40  # noise smooths the score, so few are needed


def periods_with_risk(sample: Sample, likelihood: LatentLikelihood, nodes: Nodes) -> Periods:
    """Periods whose last covariate is each survivor's log expected risk, under the null model in `nodes`."""
    state = likelihood.from_scratch(nodes)
    failed = sample.event > 0
    strata = np.zeros(sample.rows, dtype=int) if sample.outcome.strata is None else sample.outcome.strata
    shares = np.linspace(0, 1, 2 * FRAILTY_PERIODS + 1) ** FRAILTY_PERIOD_POWER
    marks = np.quantile(sample.outcome.event_times, shares, method="inverted_cdf")
    periods = split_follow_up(sample, marks[2:-1:2])
    risks = []
    for middle in marks[1::2]:
        checkpoint()
        jumps = np.exp(state.log_hazard) * (sample.outcome.event_times <= middle)
        hazard = np.bincount(strata[failed], jumps, strata.max() + 1).astype(float)
        risks.append(likelihood.survivors_risk(nodes, state, hazard[strata]))
    risk = np.array(risks)[periods.period, periods.origin]
    log_risk = np.log(np.fmin(np.fmax(risk, 1e-100), 1e100))
    covariates = np.vstack([periods.sample.covariates, log_risk])
    return replace(periods, sample=replace(periods.sample, covariates=covariates))


def latent_curves(tests: ScoreTests) -> SmoothCurves:
    """The smooth rivals of the model in `latent_tests`, as curves in the true marker."""
    design, marker = tests.design, tests.true
    assert marker is not None
    likelihood, cells = LatentLikelihood(design), marker.cells

    def expected(form: Form) -> Floats:
        return np.sum(form(cells) * marker.weights, axis=-1)

    def nodes(form: Form) -> Nodes:
        heights, means = form(cells), expected(form)
        return Nodes((heights - means.mean()) / spread(means), marker.weights)

    noise = Noise(
        expected=expected,
        line_loglik=likelihood.from_scratch(likelihood.line_nodes(marker)).loglik,
        loglik=lambda form: likelihood.from_scratch(nodes(form)).loglik,
        periods=lambda form: periods_with_risk(design.sample, likelihood, nodes(form)),
    )
    return SmoothCurves(tests, noise)


def _null_periods(design: Design, marker: TrueMarker, name: str, cut: float) -> Periods | None:
    if name == "marker_effect":
        return None
    if name == "interaction":
        likelihood = LatentLikelihood(design, without_interaction=True)
        return periods_with_risk(design.sample, likelihood, likelihood.nodes(marker, cut))
    return periods_with_risk(design.sample, LatentLikelihood(design), LatentLikelihood.line_nodes(marker))


def latent_tests(design: Design, marker: TrueMarker, cut: float) -> ScoreTests:
    """The score tests in the true marker. `cut` is the corrected estimate, or the one fixed in advance."""
    return ScoreTests(design, marker, lambda name: _null_periods(design, marker, name, cut), _MOST_CUTS)

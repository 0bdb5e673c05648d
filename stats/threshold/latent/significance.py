"""The search-corrected tests when the marker is noisy.

Under a null, the score for the true hinge or step is that of its expectation given the reading. But once
the marker matters, noise leaves hidden differences in risk between patients with the same reading, and these
shrink a ratio more at some readings than at others. A test that ignores this finds interactions that are not
there. So the null model is given the risk that its latent fit expects of each patient.
"""

import numpy as np

from cutlens.stats.arrays import Floats, spread
from cutlens.stats.engine.periods import Periods
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.shapes.base import Nodes
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.latent.likelihood import line_nodes
from cutlens.stats.threshold.latent.outcomes import latent_likelihood
from cutlens.stats.threshold.significance.curves import Form
from cutlens.stats.threshold.significance.rivals import Noise, SmoothCurves
from cutlens.stats.threshold.significance.search_tests import ScoreTests

_MOST_CUTS = 40  # noise smooths the score, so few are needed


def latent_curves(tests: ScoreTests) -> SmoothCurves:
    """The smooth rivals of the model in `latent_tests`, as curves in the true marker."""
    design, marker = tests.design, tests.true
    assert marker is not None
    likelihood, cells = latent_likelihood(design), marker.cells

    def expected(form: Form) -> Floats:
        return np.sum(form(cells) * marker.weights, axis=-1)

    def nodes(form: Form) -> Nodes:
        heights, means = form(cells), expected(form)
        return Nodes((heights - means.mean()) / spread(means), marker.weights)

    noise = Noise(
        expected=expected,
        line_loglik=likelihood.from_scratch(line_nodes(marker)).loglik,
        loglik=lambda form: likelihood.from_scratch(nodes(form)).loglik,
        periods=lambda form: likelihood.with_expected_risk(design.sample, nodes(form)),
    )
    return SmoothCurves(tests, noise)


def _null_periods(design: Design, marker: TrueMarker, name: str, cut: float) -> Periods | None:
    if name == "marker_effect":
        return None
    if name == "interaction":
        likelihood = latent_likelihood(design, without_interaction=True)
        return likelihood.with_expected_risk(design.sample, likelihood.nodes(marker, cut))
    return latent_likelihood(design).with_expected_risk(design.sample, line_nodes(marker))


def latent_tests(design: Design, marker: TrueMarker, cut: float) -> ScoreTests:
    """The score tests in the true marker. `cut` is the corrected estimate, or the one fixed in advance."""
    return ScoreTests(design, marker, lambda name: _null_periods(design, marker, name, cut), _MOST_CUTS)

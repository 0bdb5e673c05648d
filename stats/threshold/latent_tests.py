"""The search-corrected tests when the marker is noisy.

Under a null, the score for the true hinge or step is that of its expectation given the reading. But once
the marker matters, noise leaves hidden differences in risk: the frail fail first, so hazard ratios given the
reading drift with time and differ between arms. A test that ignores this finds interactions that are not
there. So follow-up is cut into periods, and the null model is given each survivor's expected risk in each.
"""

from dataclasses import replace

import numpy as np

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.error.deconvolution import TrueMarker
from cutlens.stats.inference import Test
from cutlens.stats.resampling import Resampling
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.latent_likelihood import LatentLikelihood
from cutlens.stats.threshold.model import Design, Shape
from cutlens.stats.threshold.search_tests import (
    Features,
    fixed_score_tests,
    questions,
    search_tests,
    tested_cuts,
)

_PERIODS = 8
_CANDIDATES = 40  # noise smooths the score, so few are needed


def latent_features(shape: Shape, marker: TrueMarker) -> Features:
    return Features(marker.expected_hinge if shape == "hinge" else marker.chance_above, marker.mean)


def _by_period(sample: Sample, likelihood: LatentLikelihood, marker: TrueMarker, cut: float | None) -> Sample:
    """One row for each patient and period begun, stratified by period, with the log expected risk under the
    null as a last covariate. The null has the threshold at `cut`, or a straight line if that is None."""
    assert sample.time is not None
    nodes = likelihood.line_nodes(marker) if cut is None else likelihood.nodes(marker, cut)
    state = likelihood.from_scratch(nodes)
    failed = sample.event > 0
    strata = np.zeros(sample.rows, dtype=int) if sample.strata is None else sample.strata
    # Early periods are short, because that is when the frailest are lost.
    marks = np.quantile(
        sample.time[failed], np.linspace(0, 1, 2 * _PERIODS + 1) ** 1.7, method="inverted_cdf"
    )
    starts, ends = np.append(-np.inf, marks[2:-1:2]), np.append(marks[2:-1:2], np.inf)
    parts = []
    for period, (start, middle, end) in enumerate(zip(starts, marks[1::2], ends, strict=True)):
        rows = np.flatnonzero((sample.time > start) & (end > start))
        hazard = np.bincount(
            strata[failed], np.exp(state.log_hazard) * (sample.time[failed] <= middle), strata.max() + 1
        )
        risk = likelihood.survivors_risk(nodes, state, hazard[strata].astype(float))[rows]
        parts.append(
            (
                rows,
                np.log(np.fmin(np.fmax(risk, 1e-100), 1e100)),
                np.full(len(rows), end),
                strata[rows] * _PERIODS + period,
            )
        )
    rows, log_risk, end, stratum = (np.concatenate(own) for own in zip(*parts, strict=True))
    periods = Sample.sorted(
        sample.event[rows] * (sample.time[rows] <= end),
        sample.marker[rows],
        np.vstack([sample.covariates[:, rows], log_risk]),
        time=np.minimum(sample.time[rows], end),
        strata=stratum,
        treatment=None if sample.treatment is None else sample.treatment[rows],
        ties=sample.ties,
    )
    return replace(periods, source_rows=rows[periods.source_rows])


def _for_null(design: Design, marker: TrueMarker, name: str, cut: float) -> tuple[Design, Features]:
    features = latent_features(design.model.shape, marker)
    if name == "marker_effect":
        return design, features
    likelihood = LatentLikelihood(design, without_interaction=name == "interaction")
    periods = _by_period(design.sample, likelihood, marker, cut if name == "interaction" else None)

    def at(cuts: Floats) -> Floats:
        return features.at(cuts)[:, periods.source_rows]

    return Design(periods, design.model), Features(at, features.line[periods.source_rows])


def latent_tests(
    design: Design, marker: TrueMarker, cut: float, resampling: Resampling, names: list[str] | None = None
) -> dict[str, Test]:
    """`cut` is the corrected estimate, or the cutpoint fixed in advance."""
    searched = design.model.cutpoint is None
    if searched and not resampling.for_tests:
        return search_tests(design, latent_features(design.model.shape, marker), resampling, names)
    tests: dict[str, Test] = {}
    for name in names or questions(design.sample):
        null, features = _for_null(design, marker, name, cut)
        if searched:
            tests |= search_tests(null, features, resampling, [name], thin(tested_cuts(design), _CANDIDATES))
        else:
            tests |= fixed_score_tests(null, features, cut, [name])
    return tests

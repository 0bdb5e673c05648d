"""The root plot and the QIF curve, against Zhu & Huang's formulas written out in the data's own units."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from trials import SURVIVAL, noisy_cohort

import cutlens
from cutlens.components import words
from cutlens.components.charts.interactive import to_plotly
from cutlens.components.results.corrected_cox.figures import root_plot
from cutlens.demo_data import DEMOS
from cutlens.stats.measurement_error.views import score_curves


def analyze(frame, sd, **settings):
    settings = {**SURVIVAL, "error_sd": sd, "resamples": 0, "ties": "breslow", **settings}
    result = cutlens.analyze(frame, "corrected-cox", **settings)
    assert words.marker_step(result.study).size == 1  # so the plots' x is the coefficient itself
    return result


class Formulas:
    """The estimating functions for normal error in the first of the `columns`."""

    def __init__(self, frame, columns, sd):
        self.w, self.event = frame[columns].to_numpy().T, frame[SURVIVAL["event"]].to_numpy()
        time = frame[SURVIVAL["time"]].to_numpy()
        self.at_risk = (time[None] >= time[:, None]).astype(float)
        self.error = np.diag([sd**2] + [0] * (len(columns) - 1))

    def _h(self, b):
        u = self.w - (self.error @ b)[:, None]
        pairs = zip(*np.triu_indices(len(b)), strict=True)
        return np.vstack([u, *(u[i] * u[j] - self.error[i, j] for i, j in pairs)])

    def _sums(self, b):
        e = np.exp(b @ self.w)
        total = self.at_risk @ e
        return e, total, (self._h(b) * e) @ self.at_risk.T / total

    def functions(self, b):
        return (self._h(0 * b) - self._sums(b)[2]) @ self.event

    def profiled_score(self, place):
        """The standardised marker's score per event, where the covariate's is zero."""
        other = optimize.brentq(lambda other: self.functions(np.array([place, other]))[1], -15, 15)
        return self.functions(np.array([place, other]))[0] / self.event.sum() / self.w[0].std()

    def qif(self, b):
        (e, total, m), event = self._sums(b), self.event
        exposed = self._h(b) * ((event / total) @ self.at_risk) - (event * m / total) @ self.at_risk
        omega = event * (self._h(0 * b) - m) - e * exposed
        centred, phi = omega - omega.mean(axis=1, keepdims=True), self.functions(b)
        return phi @ np.linalg.solve(centred @ centred.T, phi)


def drawn(chart, colour="estimate"):
    """The points of the line of this colour, with its thin and heavy stretches put together."""
    lines = [one for one in chart.series if one.kind == "line" and one.colour == colour]
    return np.asarray(lines[0].x), np.fmax.reduce([one.y for one in lines])


def assert_follows(chart, truth, colour="estimate"):
    """The line fills the axis; its points are exact, and between them it is within half a pixel."""
    (x, y), (bottom, top) = drawn(chart, colour), chart.y_limits
    assert (x[0], x[-1]) == pytest.approx(chart.x_limits)
    seen = np.flatnonzero((y[:-1] > bottom) & (y[:-1] < top))
    assert len(seen) >= 30
    assert_allclose(y[seen], [truth(place) for place in x[seen]], atol=1e-4 * (top - bottom))
    middles = (x[seen] + x[seen + 1]) / 2
    assert_allclose(np.interp(middles, x, y), [truth(place) for place in middles], atol=2e-3 * (top - bottom))


def legend(chart):
    return [trace.name for trace in to_plotly(chart).data if trace.showlegend]


@pytest.fixture(scope="module")
def adjusted():
    frame = noisy_cohort(n=150, two_covariates=True, error_sd=0.5)
    return frame, analyze(frame, 0.5, covariates=["covariate"], estimator="augmented")


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(("colour", "sd"), [("neutral", 0), ("estimate", 0.5)])
def test_the_scores_are_evaluated_across_the_view_and_pass_through_their_roots(adjusted, wide, colour, sd):
    frame, result = adjusted
    chart = result.presenter.wide_root_plot() if wide else result.presenter.contents().lead[0]
    assert_follows(chart, Formulas(frame, ["marker", "covariate"], sd).profiled_score, colour)
    (roots,) = [one.x for one in chart.series if one.kind == "points" and one.colour == colour]
    assert_allclose(np.interp(roots, *drawn(chart, colour)), 0, atol=1e-6)


def test_the_qif_curve_is_the_profile_of_q(adjusted):
    frame, result = adjusted
    formulas, other = Formulas(frame, ["marker", "covariate"], 0.5), result.fit.terms[1].estimate

    def profile(place):
        near = (other - 0.05, other + 0.05)
        return optimize.minimize_scalar(lambda b: formulas.qif(np.array([place, b])), near, tol=1e-5).fun

    assert_follows(result.presenter.contents().lead[1], profile)


@pytest.mark.parametrize("demo", ["three_roots", "no_root"])
def test_the_qif_curve_passes_through_its_estimate_and_the_ends_of_its_interval(demo):
    frame = DEMOS[demo].load()
    result, formulas = analyze(frame, 1, estimator="augmented"), Formulas(frame, ["marker"], 1)
    chart = result.presenter.contents().lead[1]
    assert_follows(chart, lambda place: formulas.qif(np.array([place])))
    (span,), bottom, level = chart.spans, chart.series[1], chart.rules[0].value
    assert bottom.x == pytest.approx([result.fit.terms[0].estimate])
    marked = np.interp([span.lower, *bottom.x, span.upper], *drawn(chart))
    assert_allclose(marked, [level, *bottom.y, level], atol=1e-3)
    tabled = result.fit.intervals["chi_square"][0]
    assert_allclose([span.lower, span.upper], tabled, atol=0.01 * (span.upper - span.lower))
    assert ("dips again" in chart.caption) == (demo == "no_root")


def test_a_false_root_is_in_the_legend_only_when_it_is_in_view(adjusted):
    presenter = adjusted[1].presenter
    close = presenter.contents().lead[0]
    assert "outside this view" in close.caption
    assert legend(close) == ["naive", "corrected", "conditional", "additional", "usable root"]
    assert "false root" in legend(presenter.wide_root_plot())


def test_without_error_the_covered_naive_score_is_not_in_the_legend():
    chart = analyze(noisy_cohort(n=100), 0).presenter.contents().lead[0]
    assert "naive" not in legend(chart)
    assert "lies under the corrected" in chart.caption


def test_the_score_runs_off_the_plot_at_the_poles_of_a_laplace_error_and_is_blank_beyond():
    chart = analyze(DEMOS["three_roots"].load(), 1, error_distribution="laplace").presenter.wide_root_plot()
    x, y = drawn(chart)
    beyond = np.abs(x) >= np.sqrt(2)
    assert beyond[[0, -1]].all()
    assert (np.isnan(y) == beyond).all()
    assert (np.abs(y[~beyond][[0, -1]]) > chart.y_limits[1]).all()
    assert "corrected score is left blank" in chart.caption


def test_the_caption_owns_up_to_a_crossing_that_the_search_missed(adjusted):
    study = adjusted[1].study
    curves = score_curves(study.sample)
    missed = replace(curves, roots=curves.roots | {"conditional": ()})
    assert "unmarked crossing" not in root_plot(study, curves).caption
    assert "unmarked crossing" in root_plot(study, missed).caption

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from trials import TREATED, codes, column, threshold_trial

import cutlens
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.measurement_error.deconvolution import deconvolve, grey_zones
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.simulation.designs import ThresholdTrial
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.latent.search import true_marker_density
from cutlens.stats.threshold.latent.significance import latent_tests
from cutlens.stats.threshold.significance.search_tests import ScoreTests


def fit(frame, shape, **settings):
    return cutlens.analyze(frame, shape, **{**TREATED, "resamples": 0, **settings})


@pytest.mark.parametrize(("shape", "truth"), [("hinge", (0.8, -0.4)), ("step", (1.0, -1.0))])
def test_removes_the_attenuation(shape, truth):
    frame = threshold_trial(
        n=12_000,
        shape=shape,
        marker=truth[0],
        interaction=truth[1],
        error_sd=1,
        distribution="skewed",
        covariate=True,
    )
    result = fit(frame, shape, error_sd=1, covariates=["covariate"], curved_covariates="none")
    assert np.all(np.abs(column(result) - [0, 0.5, *truth]) < 3.5 * column(result, "se"))
    assert abs(result.fit.cutpoint.estimate - 0.5) < 3.5 * result.fit.cutpoint.se < 0.5
    assert result.fit.ordinary.terms[2].upper < 0.9 * truth[0]


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("shape", ["hinge", "step"])
def test_runs_into_the_ordinary_fit(shape, ties):
    frame = threshold_trial(shape=shape).round({"time": 1})
    ordinary, corrected = fit(frame, shape, ties=ties), fit(frame, shape, ties=ties, error_sd=0.004)
    assert corrected.fit.ordinary is not None
    assert_allclose(column(corrected), column(ordinary), atol=0.01)
    assert corrected.fit.loglik == pytest.approx(ordinary.fit.loglik, abs=0.1)
    assert corrected.fit.cutpoint.estimate == pytest.approx(ordinary.fit.cutpoint.estimate, abs=0.02)
    fixed = [fit(frame, shape, ties=ties, cutpoint=0.55, error_sd=sd) for sd in (0, 0.004)]
    assert_allclose(column(fixed[1], "se"), column(fixed[0], "se"), rtol=0.002)


def test_an_error_estimated_from_few_replicates_widens_the_interval():
    frame = threshold_trial(n=2000, error_sd=1, replicates=2)
    frame.loc[15:, "marker_2"] = np.nan
    estimated = fit(frame, "hinge", replicates=["marker_2"])
    error = estimated.study.sample.error
    low, known, high = (
        fit(frame, "hinge", replicates=["marker_2"], error_sd=error.sd * factor**0.5)
        for factor in (0.8, 1, 1.2)
    )
    # The added variance should be what refitting at other sizes of error implies.
    added = (column(high) - column(low))[1] / 0.4 * np.linalg.norm(error.relative_influence)
    found = (column(estimated, "se")[1] ** 2 - column(known, "se")[1] ** 2) ** 0.5
    assert found == pytest.approx(added, rel=0.25)


def test_a_normal_marker_gives_the_normal_posterior():
    reading = special.ndtri((np.arange(5000) + 0.5) / 5000) * 5**0.5
    marker = deconvolve(reading, np.ones(5000), np.empty((0, 5000))).condition(reading, np.ones(5000))
    mean, sd, bulk = 0.8 * reading - 0.5, 0.8**0.5, np.abs(reading) < 5
    hinge = mean * special.ndtr(mean / sd) + sd * np.exp(-((mean / sd) ** 2) / 2) / (2 * np.pi) ** 0.5
    assert_allclose(marker.chance_above(np.array([0.5]))[0], special.ndtr(mean / sd), atol=0.01)
    assert_allclose(marker.expected_hinge(np.array([0.5]))[0][bulk], hinge[bulk], atol=0.02)

    error = MeasurementError.known(1, 5000)
    now, later = grey_zones(deconvolve(reading, error.row_sd, np.empty((0, 5000))), error, 0.0)
    assert (now.lower, now.upper) == pytest.approx((-1.645 * sd / 0.8, 1.645 * sd / 0.8), rel=0.02)
    assert now.share_misclassified == pytest.approx(np.arccos(sd) / np.pi, abs=0.003)
    assert later.share_misclassified == pytest.approx(np.arccos((4 / 4.5) ** 0.5) / np.pi, abs=0.003)
    assert now.share_inside == pytest.approx(np.mean(np.abs(reading) < now.upper), abs=0.005)


@pytest.mark.parametrize("truth", [stats.uniform(0, 12**0.5), stats.expon()], ids=["uniform", "exponential"])
def test_a_marker_with_an_edge_gives_its_true_posterior(truth):
    rng, sd = np.random.default_rng(0), np.full(20_000, 0.65)
    reading = truth.rvs(20_000, random_state=rng) + sd * rng.standard_normal(20_000)
    at, cut = np.linspace(-0.5, 2.5, 13), truth.ppf(0.25)
    true = truth.ppf((np.arange(4000) + 0.5) / 4000)
    weights = stats.norm.pdf(at[:, None], true, 0.65)
    found = (
        deconvolve(reading, sd, np.empty((0, 20_000))).condition(at, sd[:13]).chance_above(np.array([cut]))
    )
    assert_allclose(found[0], weights @ (true > cut) / weights.sum(axis=1), atol=0.05)


def test_a_hardly_blurred_step_has_the_interval_of_a_sharp_one():
    found = fit(threshold_trial(n=600, shape="step", marker=1.5), "step", error_sd=0.004).fit
    profile, limits = found.profiles[0], [found.cutpoint.lower, found.cutpoint.upper]
    falls = 2 * (profile.loglik.max() - np.interp(limits, profile.cuts, profile.loglik))
    assert np.all((falls > 6.3) & (falls < 7.5))


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"segmented": True}, "segmented"),
        ({"other_markers": ["true_marker"]}, "other_markers"),
        ({"entry": "start"}, "entry"),
        ({"error_distribution": "laplace"}, "laplace"),
        ({"robust": True}, "robust"),
    ],
)
def test_what_cannot_be_corrected_is_refused_by_name(settings, named):
    with pytest.raises(cutlens.SettingsError, match=named):
        fit(threshold_trial(error_sd=1).assign(start=0.0), "hinge", error_sd=1, **settings)


def test_warns_where_the_method_is_weak():
    assert "low_reliability" in codes(fit(threshold_trial(error_sd=1.7), "hinge", error_sd=1.7))


def test_the_progress_callback_can_interrupt():
    def stop(stage, share):
        raise KeyboardInterrupt(stage)

    with pytest.raises(KeyboardInterrupt, match="Correcting"):
        fit(threshold_trial(error_sd=1), "hinge", error_sd=1, progress=stop)


@pytest.mark.slow
def test_a_noisy_prognostic_marker_is_not_called_predictive():
    rejections = []
    for seed in range(40):
        sample = (
            ThresholdTrial(2000, interaction=0.0, treatment=-2.0, error_sd=1)
            .draw(np.random.default_rng(seed))
            .sample(1)
        )
        design, marker = Design(sample, HINGE.model()), true_marker_density(sample)[1]
        versions = (ScoreTests(design, marker), latent_tests(design, marker, 0.5))
        rejections.append([tests.test("interaction", Resampling(39, seed)).rejects for tests in versions])
    ignoring, allowing = np.sum(rejections, axis=0)
    # Of 40 tests at the 5% level, more than 6 reject once in 300 times.
    assert ignoring > 6 >= allowing

"""Yes/no cutoffs under assay noise: the threshold shapes, and the subgroup test's."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special
from trials import RESPONSE, codes, column, response_trial, threshold_trial

import cutlens
from cutlens.stats.execution.resampling import OFF
from cutlens.stats.measurement_error.deconvolution import OFFSETS
from cutlens.stats.subgroup.cutpoint import locate
from cutlens.stats.subgroup.semiparametric import SubgroupModel, Trial
from cutlens.stats.subgroup.wald_cutpoint import wald_statistic
from cutlens.stats.threshold.latent.search import true_marker_density

SUBGROUP = {"distribution": "normal", "marker_mean": 0, "marker_sd": 1, "intercept": -0.7, "slope": 0.7}
SUBGROUP |= {"cut": 0.8, "effect": 1.2, "error_sd": 0.65}
LINKS = {"logit": special.expit, "probit": special.ndtr}


def fit(frame, method, **settings):
    return cutlens.analyze(frame, method, **{**RESPONSE, "resamples": 0, **settings})


def limits(cutpoint):
    return np.array([cutpoint.estimate, cutpoint.lower, cutpoint.upper])


def by_quadrature(frame, error_sd, chance, start):
    """The maximum likelihood, by SciPy, if the true marker is normal. `chance` takes it, arm and beta."""
    reading, arm, is_yes = frame.marker.to_numpy(), frame.treatment.to_numpy(), frame.response.to_numpy() > 0
    reliability = 1 - error_sd**2 / reading.var()
    mean = reading.mean() + reliability * (reading - reading.mean())
    points = special.ndtri((np.arange(60) + 0.5) / 60)
    true = mean[:, None] + error_sd * reliability**0.5 * points

    def deviance(beta):
        yes = chance(true, arm[:, None], beta).mean(axis=1)
        return -np.log(np.where(is_yes, yes, 1 - yes)).sum()

    return optimize.minimize(deviance, start, method="L-BFGS-B")


@pytest.mark.parametrize("shape", ["hinge", "step"])
def test_matches_quadrature_over_a_normal_marker(shape):
    frame = threshold_trial(n=3000, shape=shape, binary=True, error_sd=1)

    def chance(true, arm, beta):
        basis = np.maximum(true - 0.5, 0) if shape == "hinge" else true > 0.5
        return special.expit(beta[0] + beta[1] * arm + (beta[2] + beta[3] * arm) * basis)

    result = fit(frame, shape, error_sd=1, cutpoint=0.5)
    reference = by_quadrature(frame, 1, chance, np.zeros(4)).x
    assert np.all(np.abs(column(result) - reference) < 0.3 * column(result, "se"))
    assert abs(result.fit.ordinary.terms[2].estimate - reference[2]) > result.fit.terms[2].se


@pytest.mark.parametrize(("shape", "marker"), [("hinge", "uniform"), ("step", "skewed")])
def test_removes_the_attenuation(shape, marker):
    design = {"shape": shape, "marker": 1.2, "interaction": -0.6, "distribution": marker}
    result = fit(threshold_trial(n=12_000, binary=True, error_sd=1.3, **design), shape, error_sd=1.3)
    assert np.all(np.abs(column(result)[2:] - [1.2, -0.6]) < 3.5 * column(result, "se")[2:])
    assert abs(result.fit.cutpoint.estimate - 0.5) < 3.5 * result.fit.cutpoint.se < 1
    assert result.fit.ordinary.terms[2].upper < 1.2


@pytest.mark.parametrize("shape", ["hinge", "step"])
def test_runs_into_the_ordinary_fit(shape):
    frame = threshold_trial(n=600, shape=shape, binary=True)
    ordinary, corrected = fit(frame, shape), fit(frame, shape, error_sd=0.004)
    assert corrected.fit.ordinary is not None
    assert_allclose(column(corrected), column(ordinary), atol=0.02)
    assert corrected.fit.cutpoint.estimate == pytest.approx(ordinary.fit.cutpoint.estimate, abs=0.02)


@pytest.mark.parametrize("method", ["hinge", "step", "subgroup-test"])
def test_units_order_and_labels_change_nothing(method):
    frame = response_trial(n=600, **SUBGROUP | {"effect": 2.5, "cut": 0.3, "error_sd": 0.4})
    other = frame.assign(marker=100 + 20 * frame.marker, response=1 - frame.response)[::-1]
    first, second = fit(frame, method, error_sd=0.4), fit(other, method, error_sd=8)
    assert_allclose(limits(second.fit.cutpoint), 100 + 20 * limits(first.fit.cutpoint), atol=0.1)
    assert codes(second) == codes(first)


def test_auto_is_corrected_with_the_ordinary_fit_and_the_grey_zone_beside_it():
    frame = threshold_trial(n=3000, shape="step", marker=3, treatment=None, binary=True, error_sd=0.7)
    keys = fit(frame, "auto", treatment=None, error_sd=0.7, resamples=99).to_dict()
    assert keys["shape"]["kind"] == "jump"
    assert keys["cutpoint"]["lower"] < 0.5 < keys["cutpoint"]["upper"]
    assert keys["grey_zone"]["lower"] < 0.5 < keys["grey_zone"]["upper"]
    assert keys["shape"]["shortfall"]["jump"] < keys["ordinary"]["shape"]["shortfall"]["jump"]


@pytest.mark.parametrize(
    "settings",
    [{"segmented": True}, {"robust": True}, {"interval": "wald"}, {"error_distribution": "laplace"}],
)
def test_a_call_that_cannot_be_corrected_still_runs_and_says_so(settings):
    frame = threshold_trial(binary=True)
    noisy, plain = (fit(frame, "hinge", error_sd=sd, **settings) for sd in (0.5, None))
    assert noisy.to_dict()["terms"] == plain.to_dict()["terms"]
    assert "takes the marker as measured" in " ".join(noisy.presenter.answer().caveats)


def test_a_marker_with_one_admissible_cutoff_is_taken_as_measured():
    frame = threshold_trial(shape="step", binary=True)
    frame["marker"] = np.digitize(frame.marker, [0.5, 4.5])
    assert "error_not_corrected" in codes(fit(frame, "step", error_sd=0.2))


def test_a_step_that_noise_leaves_unbounded_is_penalised_and_says_so():
    rng = np.random.default_rng(0)
    true = rng.standard_normal(400)
    frame = pd.DataFrame({"marker": true + 0.5 * rng.standard_normal(400), "response": true > 0})
    result = fit(frame, "step", treatment=None, error_sd=0.55)
    assert codes(result) & {"correction_penalised", "perfect_split"} == {"correction_penalised"}
    assert 3 < result.fit.threshold_term.estimate < 12
    assert "correction_penalised" not in codes(fit(frame, "step", treatment=None, error_sd=0.1))


def test_a_perfect_split_is_not_claimed_of_other_groups():
    rng = np.random.default_rng(0)
    true = rng.standard_normal(120)
    frame = pd.DataFrame({"marker": true, "response": (true > 1) | (rng.random(120) < 0.3)})
    fits = [fit(frame, "step", treatment=None, error_sd=sd) for sd in (0.002, 0.3, 0.5)]
    is_perfect = [frame.response[frame.marker > own.fit.cutpoint.estimate].all() for own in fits]
    assert set(is_perfect) == {True, False}
    assert ["perfect_split" in codes(own) for own in fits] == is_perfect


def test_a_long_tail_does_not_pass_for_separation():
    rng = np.random.default_rng(0)
    true = rng.lognormal(0, 1.5, 400)
    frame = pd.DataFrame({"marker": true + rng.normal(0, 0.3, 400)})
    frame["response"] = rng.random(400) < special.expit(-2 + 2 * np.maximum(true - 1, 0))
    result = fit(frame, "hinge", treatment=None, error_sd=0.3)
    assert result.fit.ordinary is not None
    assert result.fit.threshold_term.lower < 2 < result.fit.threshold_term.upper


def test_noise_that_halves_the_effect_is_said_to_change_its_size():
    frame = threshold_trial(n=2000, shape="step", marker=2.5, treatment=None, binary=True, error_sd=1)
    rows = fit(frame, "step", treatment=None, error_sd=1, resamples=99).presenter.summary().rows
    assert rows[-1].word == "The size only"


def test_an_effect_on_both_sides_leaves_the_interval_open():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"marker": rng.normal(10, 2, 4000), "treatment": rng.integers(0, 2, 4000)})
    frame["response"] = rng.random(4000) < special.expit(
        -1 + frame.treatment * (0.6 + 1.5 * (frame.marker > 11))
    )
    assert fit(frame, "subgroup-test").fit.cutpoint.lower == -math.inf


def test_the_subgroups_cutoff_is_right_where_the_scores_is_not():
    keys = fit(response_trial(n=20_000, **SUBGROUP), "subgroup-test", error_sd=0.65).to_dict()
    assert keys["cutpoint"]["lower"] < 0.8 < keys["cutpoint"]["upper"] < keys["score_cutpoint"]
    assert keys["terms"][2]["lower"] < 1.2 < keys["terms"][2]["upper"]


@pytest.mark.parametrize("link", LINKS)
def test_the_subgroups_noisy_cutoff_matches_quadrature(link):
    frame = response_trial(n=2000, **SUBGROUP | {"effect": 2.0, "cut": 0.3}, is_probit=link == "probit")

    def loglik(cut):
        def chance(true, arm, beta):
            acts = np.clip((true - cut) / 0.05 + 0.5, 0, 1)  # shares out the points that lie near the cut
            return LINKS[link](beta[0] + beta[1] * true + beta[2] * arm * acts)

        return by_quadrature(frame, 0.65, chance, [-0.7, 0.7, 2]).fun

    reference = optimize.minimize_scalar(loglik, bounds=(-0.3, 0.9), options={"xatol": 0.01}).x
    # Given the same normal distribution, in place of the one that it would estimate.
    sample = fit(frame, "step", error_sd=0.65, cutpoint=0).study.sample
    density, estimated = true_marker_density(sample)
    distances = (estimated.cells - sample.marker.mean()) ** 2 / (sample.marker.var() - 0.65**2)
    normal = replace(estimated, weights=special.softmax(-(distances + OFFSETS**2) / 2, axis=1))
    located = locate(Trial(sample, SubgroupModel(link)), (-3, 1.5), (density, normal), OFF)
    assert located.cutpoint.estimate == pytest.approx(reference, abs=0.035)


@pytest.mark.parametrize(("link", "direction"), [("logit", "above"), ("probit", "below")])
def test_without_error_the_subgroups_cutoff_is_the_best_of_all_fits(link, direction):
    frame = response_trial(n=400, **SUBGROUP | {"effect": 2.5, "cut": 0.0, "error_sd": 0}).round(1)
    frame["marker"] *= 1 if direction == "above" else -1
    cutpoint = fit(frame, "subgroup-test", link=link, direction=direction).fit.cutpoint
    marker, arm, sign = frame.marker.to_numpy(), frame.treatment.to_numpy(), 2 * frame.response.to_numpy() - 1

    def deviance(cut):
        columns = np.column_stack([np.ones(400), marker, arm * ((marker > cut) == (direction == "above"))])
        return 2 * optimize.minimize(lambda b: -np.log(LINKS[link](sign * (columns @ b))).sum(), [0] * 3).fun

    cuts = np.unique(marker[np.abs(marker) <= 1])
    deviances = np.array([deviance(cut) for cut in cuts])
    plausible = np.flatnonzero(deviances <= deviances.min() + 7.35)
    assert_allclose(limits(cutpoint), cuts[[np.argmin(deviances), plausible[0], plausible[-1] + 1]])


def test_the_subgroups_cutoff_runs_into_the_ordinary_one():
    frame = response_trial(n=1500, **SUBGROUP | {"effect": 2.0, "cut": 0.3, "error_sd": 0})
    ordinary, corrected = (fit(frame, "subgroup-test", error_sd=sd).fit for sd in (None, 0.002))
    assert_allclose(limits(corrected.cutpoint), limits(ordinary.cutpoint), atol=0.04)


def test_the_wald_estimate_is_the_peak_of_the_wald_statistic():
    result = fit(response_trial(n=1500, effect=2.0, error_sd=0.3), "subgroup-test", error_sd=0.3)
    trial, cuts = Trial(result.study.sample, result.fit.model), result.fit.cuts
    assert result.to_dict()["wald_cutpoint"] == cuts[np.argmax([wald_statistic(trial, cut) for cut in cuts])]
    (table,) = [sheet for sheet in result.presenter.contents().details if "Three estimates" in sheet.title]
    assert ["Ma & Yin" in row[0] for row in table.rows] == [False, True, True]


@pytest.mark.parametrize("error_sd", [0, 0.65])
def test_the_interval_is_open_where_the_treatment_works_for_everyone(error_sd):
    design = SUBGROUP | {"n": 400, "effect": 0.8, "cut": -math.inf, "error_sd": error_sd}
    fits = [fit(response_trial(seed, **design), "subgroup-test", error_sd=error_sd).fit for seed in range(12)]
    # At 95%, more than two of twelve are closed once in fifty times.
    assert sum(own.cutpoint.lower > -math.inf for own in fits) <= 2
    assert any(own.cutpoint.upper < math.inf for own in fits)


def test_a_useless_treatment_has_no_cutoff_anywhere():
    result = fit(response_trial(effect=0.0), "subgroup-test", error_sd=0.17, resamples=99)
    assert result.fit.verdict == "none"
    assert limits(result.fit.cutpoint)[1:].tolist() == [-math.inf, math.inf]

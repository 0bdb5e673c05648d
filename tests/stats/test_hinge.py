import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from trials import SURVIVAL, TREATED, codes, column, threshold_trial, with_survival

import cutlens
from cutlens.stats.checks.shapes import compare_shapes
from cutlens.stats.engine.regression import derivatives, regress
from cutlens.stats.groups.summaries import split
from cutlens.stats.shapes import hinge
from cutlens.stats.threshold.bands import effect_curve
from cutlens.stats.threshold.design import Design


def fit(frame, **settings):
    return cutlens.analyze(frame, "hinge", **{**TREATED, "resamples": 0, **settings})


@pytest.fixture(scope="module")
def prostate(reference_data):
    return fit(
        reference_data / "prostate_505.csv", marker="ap", treatment="trt", transform="log", resamples=None
    )


def test_prostate_exact_maximum(prostate):
    assert_allclose(column(prostate), [0.05632, 0.35445, -0.25878], atol=0.002)
    assert prostate.fit.cutpoint.estimate == pytest.approx(1.8608, abs=0.01)
    assert prostate.fit.loglik == pytest.approx(-2006.2005, abs=0.001)
    assert_allclose(
        [*column(prostate, "se"), prostate.fit.cutpoint.se], [0.157, 0.088, 0.091, 0.686], rtol=0.05
    )


def test_prostate_subgroups_and_rival_shapes(prostate):
    sample = prostate.study.sample
    effects = [group.effect for group in split(sample, prostate.workup.partition) if group.effect]
    ratios = np.exp([(effect.estimate, effect.lower, effect.upper) for effect in effects])
    assert_allclose(ratios, [(1.085, 0.759, 1.551), (0.726, 0.530, 0.993)], atol=0.001)
    shapes = [
        shape
        for shape in compare_shapes(sample, prostate.fit)
        if shape.name not in ("hinge below", "smooth curve")
    ]
    assert_allclose([shape.loglik for shape in shapes], [-2007.438, -2006.2005, -2003.973], atol=0.001)
    assert_allclose([shape.concordance for shape in shapes], [0.559, 0.566, 0.547], atol=0.001)
    assert [shape.parameters for shape in shapes] == [3, 4, 4]


def test_prostate_answer_admits_the_flat_profile(prostate):
    assert prostate.to_dict()["cutpoint"]["lower"] is None
    assert "open to the left" in str(prostate)
    assert "a hinge is not clearly better than a straight line" in str(prostate)


@pytest.mark.parametrize(
    ("n", "effect", "rounded"), [(60, 0.0, False), (200, 0.0, False), (200, 0.8, False), (200, 0.5, True)]
)
@pytest.mark.parametrize("seed", range(3))
def test_no_cutpoint_in_range_beats_the_answer(seed, n, effect, rounded):
    result = fit(threshold_trial(seed, n=n, marker=effect, interaction=0.0, rounded=rounded))
    sample, (lowest, highest) = result.study.sample, result.fit.cutpoint.searched
    cuts = np.union1d(np.linspace(lowest, highest, 150), np.clip(sample.marker, lowest, highest))
    design = Design(sample, result.fit.model)
    assert (
        max(regress(sample.outcome, design.columns(np.array([cut]))).loglik for cut in cuts)
        < result.fit.loglik + 1e-4
    )


def test_profile_interval_ends_where_the_likelihood_has_fallen_by_the_critical_value():
    frame = threshold_trial(n=600)
    result = fit(frame)
    for limit in (result.fit.cutpoint.lower, result.fit.cutpoint.upper):
        assert 2 * (result.fit.loglik - fit(frame, cutpoint=limit).fit.loglik) == pytest.approx(
            3.841, abs=0.03
        )


@pytest.mark.slow
def test_the_three_intervals_and_two_covariances_agree_in_a_large_correct_model():
    frame = threshold_trial(n=3000)
    profile, wald, bootstrap = (
        fit(frame, interval=kind, resamples=100 * (kind == "bootstrap")).fit.cutpoint
        for kind in ("profile", "wald", "bootstrap")
    )
    assert_allclose(
        [wald.upper - wald.lower, bootstrap.upper - bootstrap.lower], profile.upper - profile.lower, rtol=0.4
    )
    assert_allclose(column(fit(frame, robust=True), "se"), column(fit(frame), "se"), rtol=0.1)


def test_robust_curvature_matches_a_numerical_hessian():
    result = fit(threshold_trial(shape="step"))
    sample, beta, cut = result.study.sample, result.fit.beta, np.array([0.123456])
    design = Design(sample, result.fit.model)

    def score(c):
        return derivatives(sample.outcome, design.columns(c), beta)[0]

    columns = np.vstack([design.columns(cut), design.nonlinear_columns(beta, cut)])
    _, information, expected = derivatives(sample.outcome, columns, np.append(beta, 0))
    analytic = hinge._curvature(design, beta, cut, sample.event - expected) - information
    assert_allclose(analytic[:3, 3], (score(cut + 1e-7) - score(cut)) / 1e-7, atol=1e-3)


def test_effect_band_allows_for_the_estimated_cutpoint():
    frame = threshold_trial(interaction=-1.2)
    searched = fit(frame)
    fixed, grid = (
        fit(frame, cutpoint=searched.fit.cutpoint.estimate),
        np.array([searched.fit.cutpoint.estimate + 0.1]),
    )
    wide, narrow = (effect_curve(own.study.sample, own.fit, grid) for own in (searched, fixed))
    assert wide.estimate == pytest.approx(narrow.estimate)
    assert wide.upper - wide.lower > 1.05 * (narrow.upper - narrow.lower)


def assert_near_truth(estimates, errors, truth):
    assert np.all(np.abs(np.subtract(estimates, truth)) < 3.5 * np.array(errors))
    assert np.max(errors) < 0.3


@pytest.fixture(scope="module")
def two_markers():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"marker": rng.normal(0, 1, 2000), "second": rng.normal(0, 1, 2000), "old": rng.integers(0, 2, 2000)}
    )


def test_several_markers_each_get_their_own_threshold_and_interactions(two_markers):
    f = two_markers
    frame = with_survival(
        f, (f.marker - 0.5).clip(0) * (1 + 0.5 * f.old) - (f.second + 0.3).clip(0), np.random.default_rng(1)
    )
    result = fit(
        frame, treatment=None, other_markers=["second"], covariates=["old"], interactions={"marker": ["old"]}
    )
    cuts = result.fit.cutpoints
    assert_near_truth(column(result), column(result, "se"), [0, 1, 0.5, -1])
    assert_near_truth([cut.estimate for cut in cuts], [cut.se for cut in cuts], [0.5, -0.3])


def test_single_index_recovers_its_weight(two_markers):
    f = two_markers
    frame = with_survival(
        f, (f.marker - 0.7 * (f.second - f.second.median()) - 0.2).clip(0), np.random.default_rng(1)
    )
    found = fit(frame, treatment=None, other_markers=["second"], single_index=True).fit
    parts = (found.terms[0], found.index_weights[0], found.cutpoint)
    assert_near_truth([part.estimate for part in parts], [part.se for part in parts], [1, -0.7, 0.2])


def test_segmented_recovers_both_slopes(two_markers):
    f = two_markers
    frame = with_survival(f, -0.6 * f.marker + 1.3 * f.marker.clip(0), np.random.default_rng(1))
    result = fit(frame, treatment=None, segmented=True)
    assert_near_truth(
        [*column(result), result.fit.cutpoint.estimate],
        [*column(result, "se"), result.fit.cutpoint.se],
        [-0.6, 1.3, 0],
    )


def test_splitting_follow_up_into_rows_changes_nothing():
    frame = threshold_trial().assign(id=range(300), start=0.0)
    late = frame[frame.time > 1]
    rows = pd.concat([frame[frame.time <= 1], late.assign(time=1.0, status=0), late.assign(start=1.0)])
    whole, pieces = (
        fit(frame, robust=True),
        fit(rows, entry="start", patient_id="id", robust=True, resamples=40),
    )
    assert pieces.to_dict()["n"] == 300
    assert pieces.fit.cutpoint.searched == whole.fit.cutpoint.searched
    assert pieces.to_dict()["cutpoint"]["n_high"] == whole.to_dict()["cutpoint"]["n_high"]
    assert_allclose(column(pieces), column(whole), atol=1e-4)
    assert_allclose(column(pieces, "se"), column(whole, "se"), rtol=0.03)


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (lambda f: f.assign(status=0), {}, "no events"),
        (lambda f: f.assign(marker=3.0), {}, "“marker” is constant"),
        (lambda f: f.assign(marker=f.marker > 0), {}, "two distinct values"),
        (lambda f: f.assign(time=f.time.where(f.index != 4, -2)), {}, "negative times: row 5"),
        (lambda f: f.assign(treatment=1), {}, "control arm of “treatment” is empty"),
        (
            lambda f: f.assign(a=f.time.index, b=2.0 * f.time.index + 1),
            {"covariates": ["a", "b"]},
            "“b” is not estimable: it is collinear with “a”",
        ),
        (lambda f: f.assign(a=7), {"covariates": ["a"]}, "“a” is constant"),
        (lambda f: f.assign(marker=f.marker.where(f.index < 8, -20)), {}, "share its lowest value"),
        (lambda f: f, {"cutpoint": 99}, "outside the range"),
    ],
)
def test_hopeless_data_name_their_cause(change, settings, cause):
    with pytest.raises(cutlens.CutlensError, match=cause):
        fit(change(threshold_trial()), **settings)


def test_a_separating_covariate_gets_no_number():
    frame = threshold_trial().assign(survivor=lambda f: (f.status == 0) & (f.index % 2 == 0))
    result = fit(frame, covariates=["survivor"])
    term = next(term for term in result.to_dict()["terms"] if term["role"] == "covariate")
    assert (term["estimate"], term["se"], term["p"]) == (None, None, None)
    assert "not_estimable" in codes(result)
    assert "separation" in str(result)
    without = fit(frame[~frame.survivor])
    assert result.fit.terms[2].se == pytest.approx(without.fit.terms[1].se, rel=0.01)


def test_a_marker_that_orders_the_deaths_gets_no_cutoff():
    frame = pd.DataFrame({"time": np.arange(40, 0, -1), "status": 1, "marker": np.arange(40.0)})
    try:
        said = str(cutlens.analyze(frame, "hinge", **SURVIVAL, resamples=0))
    except cutlens.NotEstimableError as error:
        said = str(error)
    assert "separation" in said
    assert "best-fitting" not in said


def test_a_segmented_model_sees_an_interaction_in_the_slope():
    result = fit(threshold_trial(shape="line", marker=0.0, interaction=-0.5), segmented=True, resamples=39)
    assert result.fit.tests["interaction"].rejects

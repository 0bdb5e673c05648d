"""The hinge below, the hinge for a yes/no outcome, and the band of either."""

import numpy as np
import pytest
from trials import RESPONSE, SURVIVAL, TREATED, column, shaped, threshold_trial

import cutlens
from cutlens.stats.threshold.bands import effect_curve

GBSG = {"time": "rfstime", "event": "status"}


@pytest.mark.parametrize(
    ("design", "settings"),
    [
        ({}, TREATED),
        ({"covariate": True}, SURVIVAL | {"covariates": "covariate", "robust": True}),
        ({"binary": True, "marker": 0.4, "interaction": 0.0}, RESPONSE),
        pytest.param({"error_sd": 1}, TREATED | {"error_sd": 1}, marks=pytest.mark.slow),
    ],
)
def test_below_is_above_on_the_negated_marker(design, settings):
    frame = threshold_trial(**design)
    above = cutlens.analyze(frame, "hinge", **settings, resamples=0)
    below = cutlens.analyze(
        frame.assign(marker=-frame.marker), "hinge", **settings, direction="below", resamples=0
    )
    up, down = above.to_dict()["cutpoint"], below.to_dict()["cutpoint"]
    mirrored = [-down[name] for name in ("estimate", "upper", "lower") if down[name] is not None]
    assert mirrored == pytest.approx(
        [up[n] for n in ("estimate", "lower", "upper") if up[n] is not None], abs=2e-3
    )
    for field in ("estimate", "se"):
        assert column(below, field) == pytest.approx(column(above, field), abs=2e-3)


def test_risk_that_rises_at_low_values_is_supported_and_worded_so():
    frame = shaped(lambda x: 2 * np.maximum(-0.3 - x, 0), 1000)
    result = cutlens.analyze(frame, "hinge", **SURVIVAL, direction="below", resamples=39)
    answer = result.presenter.answer()
    assert answer.headline.startswith("These data support a cutoff at marker ≤ -0.")
    assert "Below the cutoff the hazard ratio is" in answer.detail
    assert "per unit lower" in answer.detail


def test_young_age_in_gbsg(reference_data):
    result = cutlens.analyze(
        reference_data / "gbsg.csv", "hinge", **GBSG, marker="age", direction="below", resamples=0
    )
    assert result.to_dict()["cutpoint"]["estimate"] == pytest.approx(36, abs=0.1)


def test_the_logistic_hinge_of_chngpt(reference_data):
    roles = {"outcome": "y", "marker": "NAb_SF162LS", "covariates": "birth"}
    result = cutlens.analyze(reference_data / "mtct.csv", "hinge", **roles, resamples=0)
    assert result.to_dict()["cutpoint"]["estimate"] == pytest.approx(7.34, abs=0.005)


@pytest.mark.parametrize("direction", ["above", "below"])
@pytest.mark.parametrize("effect", [lambda x: 0.4 * x, np.abs])
def test_the_band_does_not_leap_at_the_cutoff(effect, direction):
    result = cutlens.analyze(shaped(effect, 300), "hinge", **SURVIVAL, direction=direction, resamples=0)
    cut = result.fit.cutpoint.estimate
    curve = effect_curve(result.study.sample, result.fit, np.array([-3, cut - 1e-6, cut + 1e-6, 3]))
    assert curve.lower[1] == pytest.approx(curve.lower[2], abs=1e-4)
    assert curve.upper[1] == pytest.approx(curve.upper[2], abs=1e-4)
    assert curve.upper[1] > curve.lower[1]

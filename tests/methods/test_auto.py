"""The comparison of shapes: what it names, what it says, and what must not change it."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from reports import report_html
from trials import SURVIVAL, TREATED, column, shaped, threshold_trial, with_survival

import cutlens
from cutlens.demo_data import DEMOS

TRUTHS = {
    "none": (lambda x: 0 * x, None, "no clear link between marker and the outcome"),
    "gradual": (lambda x: -0.5 * x, None, "a gradual change: risk is greater at lower values"),
    "bend": (lambda x: 2 * np.maximum(-0.3 - x, 0), -0.3, "a bend: risk grows as marker falls below -0."),
    "jump": (lambda x: math.log(4) * (x > 0.3), 0.3, "a jump: risk is higher with marker > 0."),
    "u_shape": (lambda x: 0.4 * (x - 0.2) ** 2, 0.2, "a U shape: risk is lowest near"),
}


def fit(frame, roles=SURVIVAL, resamples=39, **settings):
    return cutlens.analyze(frame, "auto", **roles, resamples=resamples, **settings)


def kind(result):
    return result.to_dict()["shape"]["kind"]


def named_rightly(truth):
    """The first of three studies in which the truth is named. Any one can mislead, one time in twenty."""
    results = (fit(shaped(TRUTHS[truth][0], 800, seed)) for seed in range(3))
    return next(result for result in results if kind(result) == truth)


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS)
def test_a_plain_truth_is_mostly_named(truth):
    named = [fit(shaped(TRUTHS[truth][0], 800, seed)).fit for seed in range(10)]
    assert sum(found.kind == truth for found in named) >= 7
    assert sum(truth in found.compatible for found in named) >= 8


@pytest.mark.parametrize("truth", TRUTHS)
def test_each_kind_is_placed_and_worded(truth):
    _, place, said = TRUTHS[truth]
    result = named_rightly(truth)
    keys = result.to_dict()
    assert keys["shape"]["compatible"][0] == truth
    assert said in result.presenter.answer().headline
    if place is None:
        assert keys["cutpoint"] is None
        assert not re.search("marker [>≤]", str(result))
    else:
        assert keys["cutpoint"]["estimate"] == pytest.approx(place, abs=0.3)
        assert keys["cutpoint"]["lower"] <= keys["cutpoint"]["estimate"] <= keys["cutpoint"]["upper"]


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS)
def test_order_units_and_sign_change_no_conclusion(truth):
    frame = shaped(TRUTHS[truth][0], 800)
    plain = fit(frame).to_dict()
    for scale, shift in ((1000, 50), (-1, 0)):
        changed = fit(
            frame.assign(marker=scale * frame.marker + shift).sample(frac=1, random_state=1)
        ).to_dict()
        assert changed["shape"]["kind"] == plain["shape"]["kind"]
        assert changed["shape"]["shortfall"] == pytest.approx(plain["shape"]["shortfall"], abs=0.01)
        if plain["cutpoint"]:
            moved = (changed["cutpoint"]["estimate"] - shift) / scale
            assert moved == pytest.approx(plain["cutpoint"]["estimate"], abs=0.02)


def test_a_chosen_threshold_is_the_one_that_its_own_method_fits():
    frame = shaped(TRUTHS["jump"][0], 400)
    found, own = (
        fit(frame).to_dict(),
        cutlens.analyze(frame, "step", **SURVIVAL, resamples=39),
    )
    for key in ("cutpoint", "terms", "honest_effects"):
        assert found[key] == own.to_dict()[key]


def test_the_ratios_of_a_curve_are_those_of_lifelines():
    frame = shaped(TRUTHS["gradual"][0], 300)
    result = fit(frame, resamples=0)
    knots = np.quantile(frame.marker, [0.05, 0.35, 0.65, 0.95], method="nearest")

    def basis(x):
        """Harrell's restricted cubic spline."""
        cubes = np.maximum(np.asarray(x)[:, None] - knots, 0) ** 3
        tails = (cubes[:, 2:3] * (knots[3] - knots[:2]) - cubes[:, 3:] * (knots[2] - knots[:2])) / np.diff(
            knots[2:]
        )
        return np.column_stack([x, cubes[:, :2] - tails])

    columns = frame[["time", "status"]].assign(**dict(zip("abc", basis(frame.marker).T, strict=True)))
    peer = CoxPHFitter().fit(columns, "time", "status")
    weights = np.array([-np.diff(basis(pair), axis=0)[0] for pair in result.to_dict()["compared"]])
    assert column(result) == pytest.approx(weights @ peer.params_.to_numpy(), abs=1e-4)
    variances = np.diag(weights @ peer.variance_matrix_.to_numpy() @ weights.T)
    assert column(result, "se") == pytest.approx(np.sqrt(variances), abs=1e-4)


def test_sodium_is_a_u(reference_data):
    result = fit(reference_data / "support_sodium.csv", {"time": "time", "event": "event", "marker": "sod"})
    keys = result.to_dict()
    assert keys["shape"]["kind"] == "u_shape"
    assert keys["cutpoint"]["estimate"] == pytest.approx(139.25, abs=0.05)
    assert keys["turn"]["near"]["lower"] < keys["cutpoint"]["lower"] < 139 < keys["turn"]["near"]["upper"]


def test_young_age_in_gbsg_is_not_noise(reference_data):
    result = fit(reference_data / "gbsg.csv", {"time": "rfstime", "event": "status", "marker": "age"}, 199)
    assert "age is linked to the outcome (corrected" in str(result)
    assert "is higher at low values of age than at middling ones" in str(result)


@pytest.mark.parametrize(("demo", "said"), [("sodium", "a U shape"), ("haemoglobin", "falls below 14.3")])
@pytest.mark.slow
def test_the_demos_show_their_shapes(demo, said):
    assert said in fit(DEMOS[demo].load(), DEMOS[demo].settings, 199).presenter.answer().headline


def test_an_arch_is_not_called_lowest():
    result = fit(shaped(lambda x: -0.4 * x**2, 600))
    assert (kind(result), result.to_dict()["turn"]["kind"]) == ("u_shape", "highest")
    assert "an arch: risk is highest near" in str(result)


@pytest.mark.parametrize(
    ("effect", "bottom"),
    [(lambda x: np.exp(0.4 - x) + x, 0.4), (lambda x: np.maximum(0.4 * (x + 0.5), -1.2 * (x + 0.5)), -0.5)],
)
def test_the_interval_of_a_lopsided_u_holds_its_bottom(effect, bottom):
    result = fit(shaped(effect, 2000), resamples=0)
    assert abs(result.fit.evidence.turn.place.estimate - bottom) > 0.2  # four knots alone miss it
    assert result.fit.cutpoint.lower < bottom < result.fit.cutpoint.upper


@pytest.mark.parametrize("interaction", [0.0, -0.5])
def test_predictive_only_if_the_treatment_depends_on_the_marker(interaction):
    result = fit(threshold_trial(n=500, shape="line", marker=0.5, interaction=interaction), TREATED)
    assert result.to_dict()["verdict"] == {"cutoff": "gradual", "predictive": bool(interaction)}
    assert ("does better" in str(result) and "at higher values" in str(result)) == bool(interaction)


def test_without_resampling_nothing_is_claimed():
    result = fit(shaped(TRUTHS["jump"][0], 400), resamples=0)
    assert result.to_dict()["verdict"]["cutoff"] == "untested"
    assert "has not been tested" in str(result)
    assert "is linked" not in result.presenter.answer().headline


def test_a_shape_that_cannot_be_fitted_is_named():
    frame = shaped(lambda x: x, 400)
    result = fit(frame.assign(marker=frame.marker.clip(lower=frame.marker.quantile(0.93))), resamples=0)
    assert any("A step could not be fitted" in notice.message for notice in result.warnings)
    assert "jump" not in result.fit.compatible
    assert list(result.tables()["The shapes compared"].iloc[3]) == [
        "A jump",
        "two levels",
        "Could not be judged",
    ]


def cohort(marker, log_hazard):
    return with_survival(pd.DataFrame({"marker": marker}), log_hazard, np.random.default_rng(0))


def mostly_zero(n, share):
    rng = np.random.default_rng(1)
    return np.where(rng.random(n) < share, 0, rng.lognormal(0, 0.7, n))


def test_a_heap_of_zeros_leaves_the_curve_its_knots():
    marker = mostly_zero(2000, 0.8)
    curve = fit(cohort(marker, 1.5 * ((marker > 0) & (marker < 1))), resamples=0).fit.curve
    assert curve.against(np.array([0.5, 3.0]), 0.0).estimate == pytest.approx([1.5, 0], abs=0.5)


def test_detected_against_undetected_is_no_bend():
    marker = mostly_zero(1000, 0.7)
    found = fit(cohort(marker, 1.2 * (marker > 0))).fit
    assert found.kind != "bend"
    assert "jump" in found.compatible


def test_three_values_are_estimable():
    marker = np.repeat([0.0, 1.0, 2.0], [95, 100, 105])  # the 65th percentile falls between two values
    assert column(fit(cohort(marker, 0.5 * marker))) == pytest.approx([-0.5, 0.5], abs=0.35)


def test_a_side_without_events_is_not_called_gradual():
    frame = shaped(lambda x: 0 * x, 400)
    result = fit(frame.assign(status=frame.status * (frame.marker > 0)))
    assert (kind(result), result.to_dict()["verdict"]["cutoff"]) == ("jump", "supported")


def test_a_u_with_steep_walls_is_not_called_gradual():
    for seed in range(4):
        found = fit(shaped(lambda x: 1.0 * (abs(x) > 0.7), 1000, seed), resamples=19).fit
        assert found.kind == "u_shape" or (found.kind == "jump" and found.uneven)


def test_an_arm_with_one_event_leaves_the_verdict_but_gives_no_ratios():
    frame = shaped(lambda x: 0.7 * x, 300).assign(treatment=np.arange(300) < 20)
    frame.loc[1:19, "status"] = 0
    result = fit(frame.assign(status=frame.status.where(frame.index > 0, 1)), TREATED)
    assert result.to_dict()["verdict"]["cutoff"] == "gradual"
    assert "cannot be estimated" in result.presenter.answer().detail


def test_a_jump_on_a_slope_mentions_both():
    assert "also matters within the two groups" in str(fit(shaped(lambda x: 2 * (x > 0) + 0.4 * x, 1000)))


def test_splitting_follow_up_into_rows_moves_nothing():
    frame = shaped(TRUTHS["u_shape"][0], 400).assign(entry=0.0, id=range(400))
    high = frame[frame.marker > 0.5]
    halves = [high.assign(time=high.time / 2, status=0), high.assign(entry=high.time / 2)]
    rows = pd.concat([frame.drop(high.index), *halves])
    whole, split = (fit(data, resamples=0, entry="entry", patient_id="id") for data in (frame, rows))
    assert split.fit.cutpoint.estimate == pytest.approx(whole.fit.cutpoint.estimate)
    assert column(split) == pytest.approx(column(whole), abs=1e-6)


def test_a_narrow_marker_keeps_its_digits():
    frame = shaped(lambda x: 0.5 * x**2, 400)
    result = fit(frame.assign(marker=1.015 + 0.004 * frame.marker), resamples=0)
    assert re.search(r"lowest near 1\.01\d", str(result))


@pytest.mark.slow
def test_a_jump_blurred_by_noise_is_corrected():
    frame = threshold_trial(n=1000, shape="step", marker=2.0, treatment=None, error_sd=0.7)
    keys = fit(frame, error_sd=0.7).to_dict()
    assert "jump" in keys["shape"]["compatible"]
    assert keys["shape"]["shortfall"]["jump"] < keys["ordinary"]["shape"]["shortfall"]["jump"]


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS)
def test_every_kind_reaches_the_report_and_reopens(truth):
    frame = shaped(TRUTHS[truth][0], 800, seed=1)
    result = fit(frame)
    figure = result.figures()["The outcome along marker"]
    assert {"smooth curve", "patients"} <= {trace.name for trace in figure.data}
    assert "The shapes compared" in report_html(result)
    again = cutlens.SavedAnalysis.from_json(cutlens.SavedAnalysis.of(result).to_json()).run(frame)
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(result.to_dict())

"""The caveats that belong in the answer itself: given when due, and not otherwise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reports import report_html
from trials import codes

import cutlens
from cutlens.audit.designs import HardTrial, around_ten, lognormal

CAUTIONS = {"marker_outliers", "marker_skewed", "hazards_not_proportional", "treatment_not_randomised"}
METHODS = {
    "hinge": ("hinge", {}),
    "step": ("step", {}),
    "fixed step": ("step", {"cutpoint": 1.0}),
    "hinge with error": ("hinge", {"error_sd": 0.1}),
    "corrected-cox": ("corrected-cox", {"error_sd": 0.1}),
    "subgroup-test": ("subgroup-test", {}),
}


def analyse(design, name, seed=0, change=lambda frame: frame, **settings):
    method, own = METHODS[name]
    drawn = replace(design, log_odds=0 if method == "subgroup-test" else None).draw(
        np.random.default_rng(seed)
    )
    return cutlens.analyze(change(drawn.frame), method, **drawn.settings | own | {"resamples": 0} | settings)


def caveats(result):
    return " ".join(result.presenter.answer().caveats)


@pytest.mark.parametrize("name", METHODS)
def test_an_extreme_reading_is_named_by_its_row(name):
    def mistype(frame):
        frame.loc[41, "marker"], frame.loc[:9, "marker"] = 98.5, np.nan
        return frame

    result = analyse(HardTrial(marker=lambda rng, n: rng.uniform(0, 3, n)), name, change=mistype)
    assert "“marker” has an extreme reading: 98.5 in row 42." in caveats(result)
    assert "try the log scale" in caveats(result)


def test_the_row_is_the_one_in_the_users_file(tmp_path):
    drawn = HardTrial(marker=around_ten, typo=True).draw(np.random.default_rng(0))
    drawn.frame.to_csv(tmp_path / "trial.csv", index=False)
    result = cutlens.analyze(tmp_path / "trial.csv", "hinge", **drawn.settings, resamples=0)
    assert " in row 2." in caveats(result)
    assert f"⚠ {result.presenter.answer().caveats[0]}" in report_html(result)


def test_skew_is_pointed_out_until_the_log_is_taken():
    design = HardTrial(marker=lambda rng, n: rng.exponential(size=n).clip(0.01, 6))
    assert codes(analyse(design, "hinge")) & CAUTIONS == {"marker_skewed"}
    assert not codes(analyse(HardTrial(marker=lognormal), "hinge", transform="log")) & CAUTIONS


@pytest.mark.parametrize(("offset", "sign"), [(-1, 1), (100, -1)])
def test_the_log_is_not_offered_for_negative_values_or_a_left_tail(offset, sign):
    said = caveats(analyse(HardTrial(marker=lambda rng, n: offset + sign * lognormal(rng, n)), "hinge"))
    assert "strongly skewed" in said
    assert "log" not in said


@pytest.mark.parametrize("name", ["hinge", "fixed step", "hinge with error", "corrected-cox"])
@pytest.mark.parametrize("fading", ["marker", "treatment"])
def test_a_fading_effect_is_named(name, fading):
    design = HardTrial(1000, effect=lambda marker: 0.8 * marker, benefit=-1.2, follow_up=6, fading=fading)
    assert f"not proportional: the effect of “{fading}” changes" in caveats(analyse(design, name))


@pytest.mark.parametrize("name", METHODS)
def test_a_treatment_that_the_marker_predicts_is_named(name):
    assert "the arms do not look randomised" in caveats(analyse(HardTrial(preference=0.7), name))


@pytest.mark.parametrize(
    "design",
    [
        HardTrial(effect=lambda marker: 0.5 * marker, benefit=-0.5),
        HardTrial(1000, effect=lambda marker: 1.5 * np.maximum(marker, 0), benefit=-0.5),
        HardTrial(
            1000, effect=lambda marker: 1.1 * (marker > 0), further_benefit=lambda marker: -1.0 * (marker > 0)
        ),
        HardTrial(1000, effect=lambda marker: marker, treated=None, follow_up=7, reliability=0.6),
    ],
)
def test_sound_trials_seldom_raise_an_alarm(design):
    method = "corrected-cox" if design.reliability < 1 else "step"
    draws = [design.draw(np.random.default_rng(seed)) for seed in range(30)]
    results = [cutlens.analyze(drawn.frame, method, **drawn.settings, resamples=0) for drawn in draws]
    assert sum(bool(codes(result) & CAUTIONS) for result in results) <= 3


def test_a_strong_covariate_does_not_hide_a_fading_marker():
    def adjust(frame):
        frame["age"] = np.random.default_rng(1).normal(size=len(frame)) - np.log(frame.time)
        return frame

    design = HardTrial(1000, effect=lambda marker: 0.8 * marker, follow_up=6, fading="marker")
    result = analyse(design, "corrected-cox", change=adjust, covariates=["age"], error_sd=0.3)
    assert "the effect of “marker”" in caveats(result)


def test_splitting_a_patients_follow_up_into_rows_changes_neither_caveat_nor_test():
    drawn = HardTrial(marker=around_ten, effect=lambda marker: 0.2 * marker, typo=True).draw(
        np.random.default_rng(0)
    )
    whole = drawn.frame.assign(id=range(400), start=0.0)
    high = whole[whole.marker > 10]
    halves = [high.assign(time=high.time / 2, event=0), high.assign(start=high.time / 2)]
    split = pd.concat([whole.drop(high.index), *halves])
    results = [
        cutlens.analyze(frame, "hinge", **drawn.settings, entry="start", patient_id="id", cutpoint=10)
        for frame in (whole, split)
    ]
    assert all("has an extreme reading" in caveats(result) for result in results)
    one, other = (result.fit.tests["interaction_given_curve"].p for result in results)
    assert one == pytest.approx(other, abs=1e-4)


def test_a_searched_step_says_that_its_ratio_is_less_certain_than_it_looks():
    design = HardTrial(effect=lambda marker: 1.0 * (marker > 1), treated=None)
    assert "less certain than it looks" in analyse(design, "step", resamples=39).presenter.answer().detail
    assert "less certain" not in analyse(design, "fixed step").presenter.answer().detail

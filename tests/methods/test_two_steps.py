"""Two cutoffs: the search against R and against every pair, the tests, and what the reader is told."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from folders import REFERENCE
from trials import SURVIVAL, TREATED, codes, column, shaped

import cutlens
from cutlens.components import words
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.candidates import pair_candidates
from cutlens.stats.threshold.search.pair_search import PairScanner

MODELS = {
    "survival": SURVIVAL,
    "treated": SURVIVAL | {"treatment": "arm", "covariates": "age"},
    "yes_no": {"outcome": "response", "marker": "marker", "covariates": "age"},
}


def fit(frame, roles=SURVIVAL, resamples=0, **settings):
    return cutlens.analyze(frame, "two-step", **roles, resamples=resamples, **settings)


def cuts(result):
    return [cutpoint["estimate"] for cutpoint in result.to_dict()["cutpoints"]]


def three_levels(low, high, n=500):
    return shaped(lambda x: math.log(low) * (x <= -0.6) + math.log(high) * (x > 0.7), n)


@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_fitting_every_pair_in_r(model):
    expected = json.loads((REFERENCE / "two_steps.json").read_text())[model]
    result = fit(REFERENCE / "two_steps.csv", MODELS[model])
    assert pair_candidates(result.study.sample, 0.1).count == expected["pairs"]
    assert cuts(result) == expected["cuts"]
    assert result.fit.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    assert column(result) == pytest.approx(expected["beta"], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("effect", [lambda x: 0 * x, lambda x: 0.5 * x, lambda x: 0.3 * x**2])
def test_the_screened_search_finds_the_best_of_all_pairs(effect):
    result = fit(shaped(effect, 350))
    assert "refined_search" in codes(result)
    pairs = pair_candidates(result.study.sample, 0.1)
    scanner = PairScanner(Design(result.study.sample, result.fit.model), pairs)
    scanner.fit_all(pairs.spread(len(pairs.cuts)))
    assert len(scanner.fits) == pairs.count
    assert result.fit.loglik == pytest.approx(scanner.best, abs=1e-3)


def test_sodium(reference_data):
    result = fit(reference_data / "support_sodium.csv", {"time": "time", "event": "event", "marker": "sod"})
    assert cuts(result) == [131, 144]
    assert np.exp(column(result)) == pytest.approx([1.190, 1.109], abs=5e-4)
    assert result.to_dict()["pattern"] == "u_shape"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("low", "high", "pattern", "said"),
    [
        (4, 4, "u_shape", "risk is higher at both ends"),
        (0.25, 4, "rising", "risk rises from group to group"),
        (0.25, 0.25, "arch", "risk is highest in the middle"),
    ],
)
def test_two_real_steps_are_found_and_described(low, high, pattern, said):
    result = fit(three_levels(low, high, 800), resamples=39)
    keys, headline = result.to_dict(), result.presenter.answer().headline
    for cutpoint, truth in zip(keys["cutpoints"], (-0.6, 0.7), strict=True):
        assert cutpoint["lower"] <= truth <= cutpoint["upper"]
    assert (keys["pattern"], keys["verdict"]["cutoff"]) == (pattern, "supported")
    assert said in headline
    assert len(result.tables()["The groups"]) == 3
    assert result.figures()["Which pair of cutoffs of marker fits best"].data[0].type == "heatmap"


def test_one_step_is_not_called_two():
    result = fit(three_levels(1, 4, 300), resamples=39)
    assert result.to_dict()["verdict"]["cutoff"] == "one_cutpoint"
    assert "not clearly better than one" in result.presenter.answer().headline


def test_order_scale_and_sign_change_no_group():
    frame = three_levels(2, 3, 200)
    plain = fit(frame)
    stretched = fit(frame.assign(marker=np.exp(3 * frame.marker)).sample(frac=1, random_state=0))
    assert cuts(stretched) == pytest.approx(np.exp(3 * np.array(cuts(plain))))
    assert column(fit(frame.assign(marker=-frame.marker))) == pytest.approx(column(plain)[::-1], abs=1e-6)


def test_the_groups_are_named_and_compared_with_the_middle():
    result = fit(REFERENCE / "two_steps.csv")
    lower, upper = cuts(result)
    names = (f"marker ≤ {lower}", f"{lower} < marker ≤ {upper}", f"marker > {upper}")
    assert words.side_names(result.study, result.workup.partition) == names
    table, marker = result.tables()["The groups"], pd.read_csv(REFERENCE / "two_steps.csv").marker
    sizes = [sum(marker <= lower), sum(marker.between(lower, upper, "right")), sum(marker > upper)]
    assert list(table["Patients"].astype(int)) == sizes
    assert table.iloc[1, -1] == "reference"


def test_an_error_gives_both_grey_zones_and_says_that_it_is_not_corrected():
    result = fit(three_levels(2, 3, 200), error_sd=0.3)
    keys = result.to_dict()
    for name, cut in zip(("grey_zone", "upper_grey_zone"), cuts(result), strict=True):
        assert keys[name]["lower"] < cut < keys[name]["upper"]
    assert "error_not_corrected" in codes(result)


def test_refusals_name_their_remedy():
    frame = three_levels(2, 3, 100).assign(treatment=np.arange(100) % 2)
    with pytest.raises(cutlens.NotEstimableError, match="each of three groups"):
        fit(frame, TREATED, min_share=0.4)
    with pytest.raises(cutlens.SettingsError, match="does not support cutpoint"):
        fit(frame, cutpoint=0)

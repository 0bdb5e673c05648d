"""The size of study that has a chosen power: its curve, its interval, and the trials behind them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

from cutlens.errors import CutlensError, SettingsError
from cutlens.stats.inference import CHI2_95
from cutlens.stats.simulation import planning
from cutlens.stats.simulation.planning import Plan, TrialResult, miss_line, needed_size, simulate_trial
from cutlens.stats.simulation.power_curve import FEWEST_PATIENTS, PowerCurve, search_size

PLAN = Plan("step", math.log(2), math.log(0.4), 1.0, "interaction", 0.8, 2000)


def fitted(sizes, trials, successes):
    return PowerCurve.fitted(*np.array([sizes, trials, successes], dtype=float))


def coin(power, seed=0):
    rng = np.random.default_rng(seed)
    return lambda size, number: bool(rng.random() < power(size))


def test_the_size_and_its_interval_are_those_of_a_grid_over_the_likelihood():
    sizes, trials, successes = np.array([[200, 400, 640, 1000], [20, 40, 40, 20], [8, 29, 35, 20]])
    needed, slope = np.meshgrid(np.arange(300, 800.0), np.linspace(0, 0.4, 801), sparse=True)
    power = special.ndtr(special.ndtri(0.8) + slope[..., None] * (sizes**0.5 - needed[..., None] ** 0.5))
    loglik = special.xlogy(successes, power) + special.xlogy(trials - successes, 1 - power)
    profile = loglik.sum(axis=-1).max(axis=0)
    inside = needed[0, profile >= profile.max() - CHI2_95 / 2]
    curve = fitted(sizes, trials, successes)
    found = curve.size_for(0.8)
    expected = needed[0, profile.argmax()], inside[0], inside[-1]
    assert (found.estimate, found.lower, found.upper) == pytest.approx(expected, abs=1.5)
    # The band crosses the target where the interval ends.
    assert curve.power_at(found.lower).upper == pytest.approx(0.8, abs=1e-3)
    assert curve.power_at(found.upper).lower == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize("successes", [(12, 28, 25), (30, 25, 20), (0, 0, 40), (0, 0, 0), (40, 40, 40)])
def test_the_curve_and_its_band_never_fall_whatever_the_rates_do(successes):
    band = fitted((150, 300, 600), (40, 40, 40), successes).band()
    assert np.all(np.diff([band.lower, band.estimate, band.upper]) > -1e-4)
    assert np.all((band.lower <= band.estimate + 1e-6) & (band.estimate <= band.upper + 1e-6))


def test_the_interval_covers_the_size_of_a_curve_that_has_another_form():
    def power(size):
        return 1 - special.chndtr(special.chdtri(4, 0.05), 4, size / 42)

    truth = optimize.brentq(lambda size: power(size) - 0.8, 100, 2000)
    found = [search_size(coin(power, seed), 0.8, 2000, 120).size_for(0.8) for seed in range(100)]
    # Three standard errors below 95.
    assert sum(one.lower <= truth <= one.upper for one in found) >= 89
    assert np.median([one.estimate for one in found]) == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_an_interval_is_open_only_at_an_end_of_the_range(seed):
    curve = search_size(coin(lambda size: 0.8, seed), 0.8, 1400, 120)
    found = curve.size_for(0.8)
    assert curve.sizes[0] <= found.lower or curve.sizes[0] == FEWEST_PATIENTS
    assert found.upper <= curve.sizes[-1] or curve.sizes[-1] == 1400
    assert curve.sizes[-1] <= 1400


@pytest.mark.parametrize(("power", "beyond"), [(0.05, math.inf), (1.0, -math.inf)])
def test_a_size_out_of_range_is_not_extrapolated_and_the_search_stops_early(power, beyond):
    shares = []
    curve = search_size(coin(lambda size: power), 0.8, 600, 400, lambda stage, share: shares.append(share))
    found = curve.size_for(0.8)
    assert found.estimate == found.lower == found.upper == beyond
    assert shares == sorted(shares)
    assert shares[-1] < 0.7


@pytest.mark.parametrize(("power", "most", "runs"), [(1.0, 600, 100), (0.8, 100, 100), (0.8, 600, 0)])
def test_a_search_that_cannot_be_made_is_refused(power, most, runs):
    with pytest.raises(SettingsError):
        search_size(coin(lambda size: 0.5), power, most, runs)


def test_a_marker_that_acts_in_one_arm_only_is_something_to_find():
    assert not replace(PLAN, interaction=0.0).has_effect
    assert replace(PLAN, marker=0.0, test="marker_effect").has_effect
    assert not replace(PLAN, marker=0.0, interaction=0.0, test="marker_effect").has_effect


def test_both_assays_are_tried_on_the_same_patients():
    noisy = replace(PLAN, reliability=0.7)
    for number in range(3):
        assert simulate_trial(PLAN, 200, number).events == simulate_trial(noisy, 200, number).events


def test_a_searched_cutoff_needs_more_patients_than_schoenfelds_formula_for_a_known_one():
    found = needed_size(PLAN, 120)
    # An interaction between two even splits has the variance 16 / events.
    events = 16 * (special.ndtri(0.975) + special.ndtri(0.8)) ** 2 / PLAN.interaction**2
    assert events < found.patients.estimate * found.event_share < 2.5 * events


def test_trials_that_cannot_be_analysed_have_shown_nothing(monkeypatch):
    def refuse(*arguments):
        raise CutlensError("No fit.")

    monkeypatch.setattr(planning, "fit_threshold", refuse)
    found = needed_size(PLAN, 120)
    assert found.failures == len(found.results) > 0
    assert found.patients.lower == math.inf
    assert math.isnan(found.typical_miss(2000))


def test_the_typical_miss_is_a_median_that_never_rises_with_the_size():
    def line(medians):
        spread = (0.1, 1, 30)
        return miss_line([TrialResult(n, 0, True, miss * k) for n, miss in medians.items() for k in spread])

    assert line({100: 0.4, 400: 0.2}) == pytest.approx((math.log(4), -0.5))
    assert line({100: 0.2, 400: 0.8}) == pytest.approx((math.log(0.4), 0))
    assert line({100: 0.2}) == pytest.approx((math.log(0.2), 0))

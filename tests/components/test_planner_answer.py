"""What the planner says and draws, for sizes inside and outside the range that it simulates."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cutlens.components.charts.static import to_image
from cutlens.components.results.simulation import planning
from cutlens.stats.inference import Estimate
from cutlens.stats.simulation.planning import NeededSize, Plan, TrialResult
from cutlens.stats.simulation.power_curve import PowerCurve

INF = math.inf
PLAN = Plan("step", math.log(2), math.log(0.4), 0.8, "interaction", 0.8, 2000)


def needed(patients, reliability=0.8, failures=0):
    curve = PowerCurve.fitted(*np.array([[250.0, 500, 800], [10, 40, 40], [5, 32, 38]]))
    results = [TrialResult(500, 300, True, 0.2)] * 20 + [TrialResult(500, 300)] * failures
    plan = replace(PLAN, reliability=reliability)
    return NeededSize(plan, Estimate(*patients), curve, curve.band(), tuple(results), (math.log(0.2), 0.0))


PERFECT = needed((301, 255, 366), 1.0)


@pytest.mark.parametrize(
    ("patients", "said"),
    [
        ((492.1, 418.9, 1001), "about 500 patients (95% interval 410 to 1,100),"),
        ((1810, 1490, INF), "about 1,900 patients (95% interval 1,400 to more than 2,000),"),
        ((INF, 1750, INF), "probably more than 2,000 patients (95% interval 1,700 to more"),
        ((INF, INF, INF), "you need more than 2,000 patients."),
        ((-INF, -INF, 121), "probably no more than 100 patients (95% interval 100 or fewer"),
        ((-INF, -INF, -INF), "you need no more than 100 patients."),
    ],
)
def test_the_size_is_rounded_up_and_never_put_beyond_the_range(patients, said):
    answer = planning.answer(needed(patients), PERFECT)
    assert said in answer.headline
    assert answer.headline.endswith("A perfect assay would need about 310 (95% interval 250 to 370).")
    assert ("the power would be" in answer.detail) == math.isinf(patients[0])


def test_events_and_the_cutoffs_miss_are_those_at_the_size_stated():
    answer = planning.answer(needed((492, 410, 620)), PERFECT)
    assert "of whom about 300 would have an event" in answer.headline
    assert "miss the true one by 0.2 times the marker's standard deviation" in answer.detail
    assert not answer.caveats


def test_failed_trials_and_a_perfect_assay_that_seems_worse_are_pointed_out():
    reversal, failures = planning.answer(needed((280, 230, 350), failures=3), PERFECT).caveats
    assert "too close" in reversal
    assert "3 of 23 simulated trials could not be analysed" in failures


def test_a_marker_with_no_effect_of_its_own_is_said_to_matter_only_under_treatment():
    actual = replace(needed((492, 410, 620)), plan=replace(PLAN, marker=0.0, test="marker_effect"))
    assert "only in treated patients" in planning.answer(actual, PERFECT).caveats[0]


def test_the_charts_hold_the_raw_rates_and_the_size_stated_and_can_be_downloaded():
    actual = needed((492, 410, 620))
    power, miss = planning.power_chart(actual, PERFECT), planning.miss_chart(actual, PERFECT)
    points = [one for one in power.series if one.kind == "points" and one.colour == "estimate"]
    rates = {x: y for one in points for x, y in zip(one.x, one.y, strict=True)}
    assert rates == {250: 0.5, 500: 0.8, 800: 0.95}
    for chart in (power, miss):
        assert chart.rules[-1].value == 500
        assert b"500 needed" in to_image(chart, "svg")

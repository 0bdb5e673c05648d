"""The machinery of the studies, and short seeded versions of those in docs/evidence/validation.md."""

import numpy as np
import pytest

from cutlens.api.results import strict
from cutlens.audit.catalogue import SCENARIOS
from cutlens.errors import DataError
from cutlens.stats.simulation.designs import censoring_limit, draw_marker
from cutlens.stats.simulation.study import Estimated, Scenario, run_study, summarise

pytestmark = pytest.mark.slow


def study(name, case, runs):
    return {summary.quantity: summary.figures for summary in run_study(SCENARIOS[name], runs, cases=[case])}


def assert_rate(figure, expected, runs):
    assert abs(figure.value - expected) < 3.3 * (expected * (1 - expected) / runs) ** 0.5


def test_summary_worked_by_hand():
    runs = [
        {"b": Estimated(1, value, 0.5, value - 1, value + 1), "hit": value > 1} for value in (0.5, 1.5, 4.0)
    ] + [{}]
    estimate, hit = summarise("case", runs)
    found = {name: figure.value for name, figure in estimate.figures.items()}
    assert found == pytest.approx(
        {
            "failures": 0.25,
            "bias": 1,
            "median_bias": 0.5,
            "sd": 3.25**0.5,
            "mean_se": 0.5,
            "median_se": 0.5,
            "coverage": 2 / 3,
            "width": 2,
        }
    )
    assert estimate.figures["bias"].error == pytest.approx((3.25 / 3) ** 0.5)
    assert hit.figures["rate"].value == pytest.approx(2 / 3)


def test_a_refused_run_counts_as_a_failure():
    def refuse(rng):
        raise DataError("no events")

    assert run_study(Scenario("s", "", {"c": refuse}), 3)[0].figures["failures"].value == 1


@pytest.mark.parametrize("shape", ["normal", "skewed", "two-humped", "chi-square", "uniform"])
def test_markers_are_standardised(shape):
    marker = draw_marker(np.random.default_rng(0), 40_000, shape)
    assert (marker.mean(), marker.std()) == pytest.approx((0, 1), abs=0.02)


def test_censoring_limits():
    found = [censoring_limit(shape, share) for shape in ("normal", "chi-square") for share in (0.2, 0.4, 0.6)]
    assert found == pytest.approx([6.833, 2.426, 1.001, 6.435, 2.138, 0.938], rel=0.005)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_yields_figures(name):
    figures = study(name, next(iter(SCENARIOS[name].cases)), 2)
    assert any(own["failures"].value == 0 and len(own) > 1 for own in figures.values())


def test_serial_processes_and_a_dask_cluster_agree():
    distributed = pytest.importorskip("distributed")

    def run(**where):
        return strict(
            [
                one.to_dict()
                for one in run_study(SCENARIOS["hinge"], 6, 3, list(SCENARIOS["hinge"].cases)[:2], **where)
            ]
        )

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run(scheduler=cluster.scheduler_address) == run() == run(processes=True)


def test_zhu_huang_table_3_at_400_patients():
    runs, found = 150, study("noisy-cox", "normal, censoring=20%, n=400", 150)
    for estimator, bias, sd in (
        ("naive", 0.601, 0.048),
        ("calibration", 0.195, 0.113),
        ("corrected", -0.146, 0.282),
        ("augmented", -0.099, 0.287),
    ):
        assert found[estimator]["bias"].value == pytest.approx(
            bias, abs=3.3 * sd * (1 / runs + 1 / 1000) ** 0.5
        ), estimator
    assert_rate(found["corrected fails"]["rate"], 0.38, runs)


@pytest.mark.parametrize("case", ["step, n=100, plain", "hinge, n=100, covariate"])
def test_corrected_tests_keep_their_level_and_the_smallest_p_does_not(case):
    found = study("search-tests", case, 400)
    for name in ("marker_effect", "interaction", "nonlinearity"):
        assert_rate(found[name]["rate"], 0.05, 400)
    assert found["marker_effect, uncorrected"]["rate"].value > (0.3 if "step" in case else 0.09)


def test_hinge_intervals_cover():
    found = study("hinge", "marker=0.8, interaction=0.3, cut=0.5", 150)
    for name in ("marker", "interaction", "cutpoint"):
        assert_rate(found[name]["coverage"], 0.95, 150)

"""A resample's compiled search against the full search of its repeated rows."""

import numpy as np
import pandas as pd
import pytest
from folders import ROOT
from lifelines.datasets import load_gbsg2
from numpy.testing import assert_allclose
from trials import TREATED, threshold_trial

import cutlens
from cutlens.api.analysis import make_analysis, run_with
from cutlens.audit.refits import SHAPES, shortfalls
from cutlens.demo_data import DEMOS
from cutlens.stats.engine import kernels
from cutlens.stats.engine.loops import exponentiate, log_of_product
from cutlens.stats.engine.redrawing import redrawn
from cutlens.stats.execution.resampling import Resampling

SURVIVAL = {"time": "time", "event": "status"}
DESIGNS = {
    "efron": SURVIVAL,
    "breslow": SURVIVAL | {"ties": "breslow"},
    "strata and late entry": SURVIVAL | {"strata": "site", "entry": "start"},
    "survey": SURVIVAL | {"weights": "wt", "clusters": "home", "strata": "site"},
    "yes or no": {"outcome": "status"},
    "weighted yes or no": {"outcome": "status", "weights": "wt"},
    "continuous": {"outcome": "wt"},
}


def evaluated(layout, columns):
    score, information = np.empty(2), np.empty((2, 2))
    beta, expected = np.array([0.3, -0.7]), np.empty(columns.shape[1])
    loglik = kernels.evaluate(layout, np.ascontiguousarray(columns), beta, score, information, expected)
    return [loglik, *score, *information.ravel()]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_row_kept_once_with_its_count_has_the_likelihood_of_its_copies(design):
    rng, rows = np.random.default_rng(0), np.arange(90)
    frame = pd.DataFrame(
        {"marker": rng.normal(size=90), "time": rng.integers(2, 9, 90), "wt": rng.lognormal(size=90)}
    )
    frame = frame.assign(status=rng.integers(2, size=90), site=rows % 4, home=rows // 3)
    frame["start"] = frame.time * rng.choice([0, 0.5], 90)
    sample = cutlens.analyze(frame, "step", marker="marker", resamples=0, **DESIGNS[design]).study.sample
    for size in (None, 8):  # the second empties some strata
        counts = sample.draw_counts(rng, size)
        layout, kept, _ = redrawn(sample.outcome.layout, counts)
        copies = sample.repeated(counts)
        own = evaluated(layout, sample.marker[kept] ** [[1], [2]])
        assert_allclose(own, evaluated(copies.outcome.layout, copies.marker ** [[1], [2]]), 1e-9, 1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_finds_what_fitting_every_cut_finds(shape):
    designs = ("60 patients", "skewed marker, two arms", "tied marker and times", "yes/no")
    lost = np.concatenate([shortfalls(name, shape, np.random.default_rng(0), 6) for name in designs])
    assert np.mean(np.abs(lost) < 0.02) >= 0.85
    assert lost.mean() < 0.05


@pytest.mark.parametrize("method", ["hinge", "step", "two-step"])
def test_threads_order_and_units_change_no_refit(method):
    frame, analysis = threshold_trial(n=200), make_analysis(method=method, **TREATED)
    other = frame.sample(frac=1, random_state=0).assign(marker=lambda f: 1e4 * f.marker + 7)
    one, three = (run_with(analysis, frame, Resampling(40, threads=threads)) for threads in (1, 3))
    assert one.to_dict() == three.to_dict()
    rescaled = run_with(analysis, other, Resampling(40)).fit.bootstrap_cutpoints
    assert_allclose((rescaled - 7) / 1e4, one.fit.bootstrap_cutpoints, atol=1e-6)


def test_the_elementary_loops_match_the_library():
    logs = np.append(np.linspace(-400, 400, 3001), np.nan)
    values = logs.copy()
    exponentiate(values)
    assert_allclose(values, np.exp(logs), 1e-13)
    assert log_of_product(values[1000:-1]) == pytest.approx(logs[1000:-1].sum(), rel=1e-13)
    assert np.isnan([log_of_product(values), log_of_product(np.array([1.0, -1.0]))]).all()


def test_a_correction_that_a_few_wild_resamples_would_decide_is_withheld():
    genes = pd.read_csv(ROOT / "demo_data" / "nki70.csv")
    time, event = DEMOS["nki70"].settings["time"], DEMOS["nki70"].settings["event"]
    wild = cutlens.analyze(genes, "hinge", time=time, event=event, marker="MMP9")
    assert wild.to_dict()["honest_effects"][0]["corrected"] is None
    assert "optimism_erratic" in {notice.code for notice in wild.warnings}
    tame = cutlens.analyze(threshold_trial(n=400), "hinge", **TREATED)
    assert np.isfinite([effect.corrected for effect in tame.fit.honest_effects]).all()


def test_a_resample_that_fits_best_at_the_end_of_the_range_stops_there():
    result = cutlens.analyze(
        load_gbsg2(),
        "hinge",
        time="time",
        event="cens",
        event_value=1,
        marker="progrec",
        treatment="horTh",
        treated_value="yes",
        resamples=60,
    )
    draws = result.fit.bootstrap_cutpoints
    assert np.mean(draws == 0) > 0.9
    assert not np.any((draws > 0) & (draws < 0.1))

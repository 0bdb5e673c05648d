"""The quicker ways of large studies and large models give what the plain ones give."""

import json
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from trials import TREATED, noisy_cohort, response_trial, threshold_trial, with_survival

import cutlens
from cutlens.api.analysis import make_analysis, run_with
from cutlens.intake.formats.reader import read_bytes
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint, run_watched
from cutlens.stats.measurement_error import qif
from cutlens.stats.measurement_error.corrected_cox import prepare
from cutlens.stats.measurement_error.moments import Moments
from cutlens.stats.numerics.solvers import differenced
from cutlens.stats.simulation.designs import ResponseTrial
from cutlens.stats.simulation.score_bootstrap import searched_again
from cutlens.stats.subgroup.estimation import solve_constant
from cutlens.stats.subgroup.score_profile import ScoreProfile, profile_cuts
from cutlens.stats.subgroup.semiparametric import SubgroupModel, Trial
from cutlens.stats.threshold.significance import scores

SURVIVAL = {"time": "time", "event": "status", "marker": "marker"}
YES_NO = {"outcome": "status", "marker": "marker", "treatment": "treatment"}


def fitted(frame, method, roles=TREATED, refit=False, **settings):
    return run_with(make_analysis(method=method, **roles, **settings), frame, Resampling(60, refit=refit)).fit


def share_that_agree(marker, first, second):
    """Within 3% of the patients."""
    places = np.searchsorted(np.sort(marker), np.ravel([first, second]), "right").reshape(2, -1)
    return np.mean(np.abs(places[0] - places[1]) <= 0.03 * len(marker))


def in_spells(frame):
    whole = frame.assign(id=np.arange(len(frame)), start=0.0, site=np.arange(len(frame)) % 3)
    return pd.concat([whole.assign(time=whole.time / 2, status=0), whole.assign(start=whole.time / 2)])


@pytest.mark.parametrize("method", ["hinge", "step"])
@pytest.mark.parametrize(
    ("change", "roles"),
    [
        (lambda frame: frame, TREATED),
        (lambda frame: frame, YES_NO),
        (lambda frame: frame.assign(marker=frame.marker.round(), time=np.ceil(frame.time)), TREATED),
        (in_spells, TREATED | {"entry": "start", "patient_id": "id", "strata": ["site"]}),
    ],
    ids=["survival", "yes or no", "ties", "spells"],
)
def test_one_step_finds_the_cutpoints_that_refits_find(method, change, roles):
    frame = change(threshold_trial(n=900, shape=method))
    quick, exact = fitted(frame, method, roles), fitted(frame, method, roles, refit=True)
    assert (quick.one_step, exact.one_step) == (True, False)
    assert share_that_agree(frame.marker, quick.bootstrap_cutpoints, exact.bootstrap_cutpoints) >= 0.8
    errors = np.array([term.se for term in exact.terms[-2:]])
    for name in ("corrected", "cross_validated"):
        own, other = (np.array([getattr(one, name) for one in fit.honest_effects]) for fit in (quick, exact))
        assert np.all(np.abs(own - other) < errors / 2)


@pytest.mark.parametrize("method", ["hinge", "step"])
def test_order_and_units_change_no_one_step_resample(method):
    frame = threshold_trial(n=800, shape=method)
    other = frame.sample(frac=1, random_state=0).assign(marker=lambda f: 1e4 * f.marker + 7)
    draws = fitted(frame, method).bootstrap_cutpoints
    assert_allclose((fitted(other, method).bootstrap_cutpoints - 7) / 1e4, draws, atol=1e-6)


def test_a_hinge_below_is_resampled_as_its_mirror_image():
    frame = threshold_trial(n=800)
    below = fitted(frame.assign(marker=-frame.marker), "hinge", direction="below")
    assert below.one_step
    above = fitted(frame, "hinge")
    assert share_that_agree(frame.marker, -below.bootstrap_cutpoints, above.bootstrap_cutpoints) >= 0.9


def test_small_studies_and_fits_that_lean_on_a_typo_are_refitted():
    assert not fitted(threshold_trial(n=300), "step").one_step
    frame = threshold_trial(n=900)
    frame.loc[frame.time.idxmax(), "marker"] = 300.0
    assert not fitted(frame, "hinge").one_step


@pytest.mark.parametrize("error_sd", [None, 0.1732])
def test_the_subgroup_cutpoint_in_one_step(error_sd):
    sample = ResponseTrial().draw(np.random.default_rng(0)).sample(error_sd)
    trial = Trial(sample, SubgroupModel())
    profile = ScoreProfile(trial, solve_constant(trial, False), profile_cuts(trial))
    quick, exact = (searched_again(profile, Resampling(60, refit=refit)) for refit in (False, True))
    assert not np.array_equal(quick, exact)
    assert share_that_agree(sample.marker, quick, exact) >= 0.8


def test_normal_draws_give_the_bar_that_multipliers_give(monkeypatch):
    rng = np.random.default_rng(0)
    steps = np.arange(7000) > np.linspace(700, 6300, 40)[:, None, None]
    unit = scores.orthonormal(steps * rng.standard_normal((2, 7000)), 0).astype(np.float32)
    given = np.arange(40.0), scores.Scores(np.ones(40), unit), "test", Resampling(4000)
    normal = scores.multiplier_supremum(*given)
    monkeypatch.setattr(scores, "NORMAL_DRAWS_ROWS", 7000)
    plain = scores.multiplier_supremum(*given)
    assert normal.df == plain.df == 2
    assert normal.bar != plain.bar
    assert np.mean(plain.null_maxima > normal.bar) == pytest.approx(0.05, abs=0.015)


def many_covariates(n, count, **settings):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((n, count))).add_prefix("z")
    true = rng.standard_normal(n)
    frame = with_survival(frame, 0.7 * true + 0.2 * frame.sum(axis=1), rng)
    frame = frame.assign(marker=true + rng.normal(0, 0.5, n), again=true + rng.normal(0, 0.5, n))
    return frame, SURVIVAL | {"covariates": list(frame.columns[:count])} | (settings or {"error_sd": 0.5})


def corrected_problem(n, count, **settings):
    frame, roles = many_covariates(n, count, **settings)
    return prepare(cutlens.analyze(frame, "corrected-cox", **roles, estimator="naive").study.sample)[:2]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    "settings",
    [{}, {"replicates": ["again"]}, {"error_sd": 0.4, "error_distribution": "laplace"}],
    ids=["known", "replicates", "laplace"],
)
def test_the_gradient_of_q_is_its_difference_quotient(order, settings):
    problem, naive = corrected_problem(400, 3, **settings)
    moments, point = Moments.of_order(problem, order), naive.point + 0.1
    expected = differenced(moments.quadratic)(point)[1]()
    assert_allclose(moments.quadratic_and_slope(point)[1](), expected, atol=1e-3 * np.abs(expected).max())


def test_a_large_model_is_calibrated_as_by_searches_that_start_afresh():
    problem, naive = corrected_problem(600, 6)
    moments = Moments.of_order(problem, 2)
    found, resampling = qif.augmented(moments, naive), Resampling(39)
    quick, afresh = (qif.calibrate(moments, found, replace(resampling, refit=r))[0] for r in (False, True))
    assert not np.array_equal(quick, afresh)
    assert np.median(np.abs(quick / afresh - 1)) < 0.02


class StopError(Exception):
    pass


@pytest.mark.parametrize(
    ("method", "make"),
    [
        ("hinge", lambda: (threshold_trial(), TREATED)),
        ("step", lambda: (threshold_trial(n=2000), TREATED)),
        ("two-step", lambda: (threshold_trial(), TREATED)),
        ("auto", lambda: (threshold_trial(error_sd=0.5), TREATED | {"error_sd": 0.5})),
        ("subgroup-test", lambda: (response_trial(n=500), YES_NO | {"outcome": "response"})),
        ("corrected-cox", lambda: (noisy_cohort(), SURVIVAL | {"error_sd": 1})),
        ("corrected-cox", lambda: many_covariates(1000, 10)),
    ],
)
def test_work_that_nobody_waits_for_ends(method, make):
    frame, settings = make()
    outcome, before = [], set(threading.enumerate())

    def job():
        outcome.append(cutlens.analyze(frame, method, **settings, resamples=100_000))

    def stop():
        raise StopError

    with pytest.raises(StopError):
        run_watched([job], stop)
    # Generous, since a kernel may have to be compiled first; to finish would leave an outcome.
    while workers := set(threading.enumerate()) - before:
        for worker in workers:
            worker.join(60)
            assert not worker.is_alive()
    assert not outcome


def test_a_failure_in_one_thread_ends_the_others():
    def endless():
        try:
            while True:
                checkpoint()
                time.sleep(0.01)
        finally:
            ended.set()

    ended = threading.Event()
    with pytest.raises(ZeroDivisionError):
        run_watched([endless, lambda: 1 / 0], lambda: None)
    assert ended.wait(10)


@pytest.mark.slow
def test_warming_up_leaves_nothing_to_compile(tmp_path):
    frame, roles = many_covariates(800, 4)
    frame.assign(treatment=np.arange(800) % 2).to_csv(tmp_path / "trial.csv", index=False)
    program = f"""
import json, sys, cutlens, numba
from cutlens.stats.execution.warm_up import warm_up
def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("cutlens.")]
    things = [thing for module in modules for thing in vars(module).values()]
    kernels = [thing for thing in things if isinstance(thing, numba.core.dispatcher.Dispatcher)]
    return {{f"{{kernel.__name__}} {{signature}}" for kernel in kernels for signature in kernel.signatures}}
warm_up()
warm = signatures()
survival, yes_no = {TREATED}, {YES_NO}
runs = [(method, roles) for method in ("hinge", "step", "two-step", "auto") for roles in (survival, yes_no)]
runs += [(method, survival | {{"error_sd": 0.5}}) for method in ("hinge", "step")]
runs += [(method, yes_no | {{"error_sd": 0.5}}) for method in ("auto", "subgroup-test")]
runs += [("subgroup-test", yes_no), ("corrected-cox", {roles})]
runs += [("hinge", survival | {{role: ["z0"]}}) for role in ("other_markers", "covariates")]
for method, roles in runs:
    cutlens.analyze(sys.argv[1], method, **roles, resamples=19).tables()
print(json.dumps(sorted(signatures() - warm)))
"""
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "trial.csv"])
    assert json.loads(printed) == []


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("late_note", ["", "," * 700], ids=["even", "a wider row"])
def test_a_wide_table_is_read_cell_for_cell(ending, late_note):
    cells = np.random.default_rng(0).normal(size=(30, 600)).round(2).astype(str).astype(object)
    cells[3, 7], cells[4, 9], cells[20, -2:] = "007", "a, b", ""
    frame = pd.DataFrame(cells).add_prefix("gene ")
    lines = frame.to_csv(index=False).splitlines()
    lines[21] = lines[21].rstrip(",")
    text = ending.join(["Expression", "", *lines, f"Source: simulated{late_note}", ""])
    table = read_bytes(text.encode())
    assert table.names == list(frame.columns)
    assert table.frame.to_numpy().tolist() == cells.tolist()
    assert list(table.frame.index) == list(range(4, 34))
    assert {notice.code for notice in table.notices} == {"title_rows", "footer_rows", "short_rows"}

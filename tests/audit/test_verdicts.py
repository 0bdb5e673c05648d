"""What the reader is told on hard data: a short version of docs/evidence/verdicts.md, and real cohorts."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from trials import RESPONSE, TREATED, codes, response_trial, threshold_trial

import cutlens
from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.claims import Request, claims
from cutlens.audit.designs import HardTrial, lognormal
from cutlens.demo_data import DEMOS
from cutlens.stats.simulation.study import run_study

pytestmark = pytest.mark.slow

GBSG = {"time": "time", "event": "cens", "event_value": 1}


@cache
def count(scenario, case, claim, runs):
    """How many runs make the claim. Cached, so that the pooled test reuses the runs of the single cases."""
    found = {one.quantity: one.figures for one in run_study(SCENARIOS[scenario], runs, seed=2, cases=[case])}
    assert found[claim]["failures"].value == 0
    assert found["no verdict"]["rate"].value <= 0.1
    return round(found[claim]["rate"].value * runs)


FALSE_CLAIMS = [
    ("false-predictive", "GBSG nodes, coin flip; hinge", "predictive", 60),
    ("false-predictive", "a typo; hinge", "predictive", 40),
    ("false-predictive", "a typo; fixed hinge", "predictive", 40),
    ("false-predictive", "skew; hinge", "predictive", 40),
    ("false-predictive", "the treatment's effect fades; hinge", "predictive", 80),
    ("false-predictive", "with error, a typo; hinge", "predictive", 30),
    ("false-works", "9% events, 1:4 arms; sup-score", "works", 80),
    ("false-works", "9% events, 1:4 arms, 200 patients; joint Wald", "works", 80),
    ("false-works", "treatment follows a skewed marker; procedure A", "works", 80),
    ("false-subgroup", "a normal marker; sup-score", "in a subgroup", 40),
    ("false-cutoff", "a logarithm, analysed raw; step", "supported", 40),
    ("false-cutoff", "a line with a typo; step", "supported", 40),
    ("false-cutoff", "a line with a typo; fixed step", "supported", 40),
    ("false-cutoff", "an exponential; hinge", "supported", 60),
    ("false-cutoff", "with error, a line with a typo; step", "supported", 20),
]


@pytest.mark.parametrize(("scenario", "case", "claim", "runs"), FALSE_CLAIMS)
def test_false_claims_are_rare(scenario, case, claim, runs):
    # A rate of 5% exceeds this bound less than once in 500 times. So few runs catch only a gross excess.
    assert count(scenario, case, claim, runs) <= stats.binom.ppf(0.998, runs, 0.05)


def test_false_claims_are_rare_over_all_the_cases():
    # The bound is 57 of 770 independent runs. A rate of 5% exceeds it once in 650 times, a rate of 8% seven
    # times in ten, and a rate of 10% 99 times in 100.
    false_claims = sum(count(*row) for row in FALSE_CLAIMS)
    all_runs = sum(runs for *_, runs in FALSE_CLAIMS)
    assert false_claims <= stats.binom.ppf(0.998, all_runs, 0.05)


@pytest.mark.parametrize(
    ("case", "claim", "promised"),
    [
        ("a predictive hinge; hinge", "predictive", 0.65),
        ("Ma & Yin, 500 patients; sup-score", "works", 0.92),
        ("a step of ratio 3; step", "supported", 0.7),
        ("a hinge; hinge", "supported", 0.55),
    ],
)
def test_true_findings_are_made(case, claim, promised):
    assert count("true-findings", case, claim, 50) >= stats.binom.ppf(0.002, 50, promised)


@pytest.mark.parametrize("method", ["hinge", "step", "subgroup-test"])
def test_the_claims_counted_are_the_verdict_and_need_no_bootstrap(method):
    seen = set()
    for seed in range(12):
        size = seed % 4
        design = HardTrial(
            effect=lambda marker, size=size: size * (marker > 0) * (marker if method == "hinge" else 0.5),
            further_benefit=lambda marker, size=size: -0.6 * size * (marker > 0),
            log_odds=0 if method == "subgroup-test" else None,
        )
        drawn, request = design.draw(np.random.default_rng(seed)), Request(method, settings={"resamples": 39})
        quick, whole = (
            request.run(drawn, np.random.default_rng(0), intervals) for intervals in (False, True)
        )
        verdict, said = whole.to_dict()["verdict"], claims(quick)
        assert said == claims(whole)
        if method == "subgroup-test":
            assert (said["works"], said["in a subgroup"]) == (
                verdict["works"] != "none",
                verdict["works"] == "subgroup",
            )
        else:
            assert (said["supported"], said["predictive"]) == (
                verdict["cutoff"] == "supported",
                verdict["predictive"],
            )
        seen |= {claim for claim, made in said.items() if made} | {
            f"not {claim}" for claim, made in said.items() if not made
        }
    wanted = ("works", "in a subgroup") if method == "subgroup-test" else ("supported", "predictive")
    assert {*wanted, *(f"not {claim}" for claim in wanted)} <= seen


@pytest.mark.parametrize("marker", ["age", "estrec"])
def test_a_marker_that_a_hinge_misses_is_not_dismissed(marker):
    result = cutlens.analyze(DEMOS["gbsg2"].load(), "hinge", **GBSG, marker=marker, resamples=99)
    assert not result.fit.tests["marker_effect"].rejects
    assert result.to_dict()["verdict"]["cutoff"] == "other_shape"
    assert result.presenter.answer().headline.startswith(f"{marker} is linked to the outcome")


def test_a_gradual_effect_gets_its_best_split_as_a_convenience():
    result = cutlens.analyze(DEMOS["gbsg2"].load(), "step", **GBSG, marker="pnodes", resamples=99)
    assert result.fit.tests["nonlinearity"].rejects
    assert "cannot tell a cutoff from a gradual change" in result.presenter.answer().headline
    assert "The best split, pnodes > 3 " in result.presenter.answer().detail
    assert "only a convenience" in result.presenter.answer().detail


def test_a_u_shape_is_not_called_a_step(reference_data):
    roles = {"time": "time", "event": "event", "marker": "sod"}
    result = cutlens.analyze(reference_data / "support_sodium.csv", "step", **roles, resamples=19)
    assert result.to_dict()["verdict"]["cutoff"] == "other_shape"


@pytest.mark.parametrize("method", ["hinge", "step"])
def test_the_prostate_marker_stays_predictive(reference_data, method):
    roles = {"time": "time", "event": "status", "marker": "ap", "treatment": "trt", "transform": "log"}
    result = cutlens.analyze(reference_data / "prostate_505.csv", method, **roles, resamples=299)
    assert "The marker is predictive" in result.presenter.answer().detail


@pytest.mark.parametrize("method", ["hinge", "step"])
def test_the_interaction_test_ignores_the_markers_scale(method):
    frame = threshold_trial(marker=0.3, interaction=-0.2).assign(marker=lambda f: np.exp(f.marker))
    raw, logged = (
        cutlens.analyze(frame, method, **TREATED, transform=scale, resamples=39).fit.tests["interaction"]
        for scale in ("none", "log")
    )
    assert (raw.statistic, raw.p) == pytest.approx((logged.statistic, logged.p))


def test_a_step_corrected_for_error_does_not_run_away_on_a_skewed_marker():
    frame = DEMOS["gbsg2"].load()
    result = cutlens.analyze(
        frame, "step", **GBSG, marker="pnodes", treatment="horTh", error_sd=1.7, resamples=0
    )
    assert result.fit.cutpoint.lower < result.fit.ordinary.cutpoint.estimate + 1 < result.fit.cutpoint.upper
    assert np.ptp(result.fit.profiles[0].loglik) < 40
    assert result.to_dict()["verdict"]["cutoff"] == "untested"


def test_no_effect_is_ruled_out_only_on_the_side_searched():
    for direction, searched, other in (("above", "high", "low"), ("below", "low", "high")):
        frame = response_trial(effect=0.0)
        said = cutlens.analyze(
            frame, "subgroup-test", **RESPONSE, direction=direction, resamples=39
        ).presenter.answer()
        assert f"works overall or at {searched} marker" in said.headline
        assert f"A subgroup with {other} marker was not looked for" in said.detail


def test_a_joint_test_of_high_candidates_does_not_rule_on_the_whole_trial():
    settings = {"primary": "joint_wald", "candidates": [2, 2.5], "resamples": 0}
    result = cutlens.analyze(response_trial(effect=0.0), "subgroup-test", **RESPONSE, **settings)
    assert "works with marker > 2 " in result.presenter.answer().headline


def test_too_few_resamples_say_nothing_of_a_subgroup():
    result = cutlens.analyze(response_trial(effect=2.0), "subgroup-test", **RESPONSE, resamples=5)
    assert "has not been tested: there are too few resamples" in result.presenter.answer().detail
    assert "not_confirmed" not in codes(result)


def test_an_effect_that_cannot_be_placed_is_called_neither_general_nor_a_subgroup():
    design = HardTrial(300, lognormal, further_benefit=lambda marker: 1.0 * (marker > 1.5), log_odds=0)
    request, verdicts = Request("subgroup-test"), set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        result = request.run(design.draw(rng), rng)
        tests, headline = result.fit.tests, result.presenter.answer().headline
        verdicts.add(result.fit.verdict)
        assert "for all" not in headline
        assert "in a subgroup" not in headline or tests["interaction"].rejects
        assert "on average" not in headline or tests["overall"].rejects
        assert ("cannot say which" in headline) == (result.fit.verdict == "some")
    assert verdicts == {"none", "some", "all", "subgroup"}


def test_counts_stand_in_for_a_ratio_that_cannot_be_estimated():
    marker, arm = np.repeat(np.arange(100), 4), np.tile([0, 1], 200)
    response = (np.arange(400) % 4 < 2) & ~((arm == 1) & (marker >= 70))
    frame = pd.DataFrame({"marker": marker, "treatment": arm, "response": response})
    said = cutlens.analyze(frame, "subgroup-test", **RESPONSE, cutpoint=69, resamples=99).presenter.answer()
    assert "0 of 60 treated against 30 of 60 controls" in said.detail
    assert "not estimable" not in said.headline + said.detail
    assert said.tone == "caution"

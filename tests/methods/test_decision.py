"""The decision cutoff: its risks against R, its band against resampling, and its sentences."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest
from trials import codes, risks_reference, shaped

import cutlens
from cutlens.api.cli import main
from cutlens.audit.decisions import DecisionDesign
from cutlens.components.state.choices import Source
from cutlens.components.state.workspace import Workspace
from cutlens.components.widgets.housekeeping import VISITS
from cutlens.stats.inference import Curve
from cutlens.stats.risk.crossings import cross
from cutlens.stats.risk.model import RiskModel

COHORT, R = risks_reference()
PLAIN = {"time": "time", "event": "yes", "marker": "marker", "horizon": 5.05}
COMPETING = PLAIN | {"event": "status", "event_value": 1, "competing_value": 2}
ADJUSTED = {"treatment": "arm", "covariates": "age"}


def decide(settings, frame=COHORT, **more):
    return cutlens.analyze(frame, "decision", **settings | more)


def at_ends(curve, key="estimate"):
    assert [curve[0]["marker"], curve[-1]["marker"]] == R["at"]
    return [curve[0][key], curve[-1][key]]


def test_a_line_and_its_band_agree_with_r():
    curve = decide(PLAIN, risk=0.4, curve="line").to_dict()["curve"]
    for ours, theirs in (("estimate", "risk"), ("lower", "lower"), ("upper", "upper")):
        assert at_ends(curve, ours) == pytest.approx(R["line"][theirs], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("adjusted", PLAIN | {"strata": "site", "curve": "line"}),
        ("competing", COMPETING | {"ties": "breslow", "curve": "line"}),
        ("yes_no_spline", {"outcome": "yes", "marker": "marker"}),
    ],
)
def test_risks_averaged_over_the_cohort_agree_with_r(name, settings):
    keys = decide(settings | ADJUSTED, benefit=0.1).to_dict()
    control, treated = np.array(R[name])
    assert at_ends(keys["standardised_curves"]["control"]) == pytest.approx(control, abs=1e-4)
    assert at_ends(keys["standardised_curves"]["treated"]) == pytest.approx(treated, abs=1e-4)
    assert at_ends(keys["standardised_curve"]) == pytest.approx(control - treated, abs=1e-4)


def test_one_step_follows_a_refit_and_the_band_follows_the_resamples():
    sample = decide(COMPETING | ADJUSTED, strata="site", benefit=0.1, resamples=0).study.sample
    points, rng = np.array([-1.0, 0.0, 1.0]), np.random.default_rng(0)
    model = RiskModel.fit(sample, 5.05, straight=True)
    counts = np.array([sample.draw_counts(rng) for _ in range(150)])
    refits = [RiskModel.fit(sample.repeated(drawn), 5.05, straight=True).averaged(points) for drawn in counts]
    for k, averaged in enumerate(model.averaged(points)):
        refitted = np.array([refit[k].estimate for refit in refits])
        stepped = model.shifts(counts - 1.0) @ averaged.gradient.T
        assert min(np.corrcoef(*pair)[0, 1] for pair in zip(refitted.T, stepped.T, strict=True)) > 0.93
        # Three Monte Carlo errors of an SD from 150 draws.
        assert model.errors(averaged) == pytest.approx(refitted.std(axis=0), rel=0.18)


def test_a_real_cohort(reference_data):
    settings = {"time": "rfstime", "event": "status", "marker": "nodes", "transform": "log", "horizon": 1826}
    keys = decide(settings, reference_data / "gbsg.csv", risk=0.5, curve="line").to_dict()
    free = [1 - point["estimate"] for point in keys["curve"] if point["marker"] in (1, 3, 10)]
    assert free == pytest.approx([0.6907, 0.5107, 0.2746], abs=5e-5)
    assert keys["terms"][0]["estimate"] == pytest.approx(0.5431, abs=5e-5)
    # R's survfit with conf.type = "log-log", on a grid of 0.005.
    found = [keys["cutpoint"][key] for key in ("estimate", "lower", "upper")]
    assert found == pytest.approx([3.18, 2.42, 4.05], abs=0.005)


def crossed(heights, half_width, level=0.0):
    x = np.arange(len(heights), dtype=float)
    curve = Curve(x, np.array(heights), np.subtract(heights, half_width), np.add(heights, half_width))
    return cross(curve, level, np.linspace(0, x[-1], 101))


def test_crossings_worked_by_hand():
    once = crossed([-4.0, 4.0], 1)
    assert (once.main.cutpoint.estimate, once.main.direction, once.pieces) == (
        0.5,
        "above",
        ((0.375, 0.625),),
    )
    twice = crossed([2.0, -2.0, 6.0], 1)
    assert [(kept.cutpoint.estimate, kept.direction) for kept in twice.kept] == [
        (0.5, "below"),
        (1.25, "above"),
    ]
    assert (twice.main, twice.beyond) == (twice.kept[1], (True, False, True))
    never = crossed([-3.0, -1.0], 2)
    assert (never.main, never.beyond, never.pieces) == (None, (False,), ((0.5, math.inf),))
    wiggle = crossed([-4.0, 0.9, -0.1, 4.0], 1)
    assert ([kept.cutpoint.estimate for kept in wiggle.kept], len(wiggle.set_aside)) == ([4 / 4.9], 1)


def test_net_benefit_worked_by_counting():
    keys = decide({"outcome": "yes", "marker": "marker"}, risk=0.35, curve="line").to_dict()
    acted = COHORT.yes[COHORT.marker > keys["cutpoint"]["estimate"]]
    worth, odds = keys["net_benefit"], 0.35 / 0.65
    assert worth["apparent"] == pytest.approx((acted.sum() - odds * (1 - acted).sum()) / len(COHORT))
    assert worth["everyone"] == pytest.approx(COHORT.yes.mean() - odds * (1 - COHORT.yes.mean()))
    assert keys["beyond"]["share"] == len(acted) / len(COHORT)
    assert worth in keys["decision_curve"]


@pytest.mark.parametrize("target", ["risk", "benefit"])
def test_the_correction_takes_most_of_the_optimism_out_of_a_useless_markers_rule(target):
    design, rng = DecisionDesign("useless", target=target, n=300), np.random.default_rng(0)
    flattery, corrections = [], []
    for _ in range(15):
        frame, settings = design.draw(rng)
        fit = decide(settings, frame).fit
        # A useless marker picks patients at random, so all that it gains over doing that is flattery.
        flattery.append(fit.worth.apparent - fit.beyond.share * fit.worth.everyone)
        corrections.append(fit.worth.apparent - fit.worth.corrected)
    assert np.mean(corrections) == pytest.approx(np.mean(flattery), rel=0.5)


def test_order_units_and_sign_do_not_change_who_is_beyond_the_level():
    first = decide(COMPETING | ADJUSTED, risk=0.35).to_dict()
    changed = COHORT.sample(frac=1, random_state=1).assign(
        marker=lambda frame: 100 - 20 * frame.marker, time=lambda frame: 12 * frame.time
    )
    second = decide(COMPETING | ADJUSTED, changed, risk=0.35, horizon=12 * 5.05).to_dict()
    assert (first["cutpoint"]["direction"], second["cutpoint"]["direction"]) == ("above", "below")
    assert 100 - 20 * first["cutpoint"]["upper"] == pytest.approx(second["cutpoint"]["lower"], abs=0.05)
    assert second["beyond"] == pytest.approx(first["beyond"], abs=1e-3)


def test_a_good_outcome_turns_the_benefit_round_and_a_guess_is_declared():
    settings = {"marker": "marker", "treatment": "arm", "benefit": 0.1}
    bad = decide(settings, outcome="yes", outcome_is="bad")
    good = decide(settings, COHORT.assign(response=1 - COHORT.yes), outcome="response")
    assert at_ends(good.to_dict()["curve"]) == pytest.approx(at_ends(bad.to_dict()["curve"]))
    assert codes(good) - codes(bad) == {"outcome_assumed"}


SHAPED = {"time": "time", "event": "status", "marker": "marker", "horizon": 1}


def test_the_sentences_of_a_curve_that_crosses_once_twice_or_never():
    u_shape = shaped(lambda x: 0.5 * x**2, 1500)
    twice = decide(SHAPED, u_shape, risk=0.7)
    assert [cut["direction"] for cut in twice.to_dict()["cutpoints"]] == ["below", "above"]
    assert " or marker > " in twice.presenter.answer().headline
    never = decide(SHAPED, u_shape, risk=0.1)
    assert (never.to_dict()["cutpoint"], never.to_dict()["beyond"]["share"]) == (None, 1)
    assert "stays above 10%" in str(never)
    falling = decide(SHAPED, shaped(np.negative, 1500), risk=1 - math.exp(-1), error_sd=0.3)
    cutpoint, zone = (falling.to_dict()[key] for key in ("cutpoint", "grey_zone"))
    assert zone["lower"] < cutpoint["lower"] < 0 < cutpoint["upper"] < zone["upper"]
    assert "is above 63.2% when marker ≤ " in str(falling)
    assert "no firm cutoff" in str(decide(SHAPED, shaped(np.zeros_like, 400), risk=0.63))


def test_an_effect_that_ends_at_the_horizon_is_not_diluted_by_later_years():
    rng = np.random.default_rng(0)
    marker = rng.standard_normal(3000)
    early = rng.exponential(np.exp(1.5 - marker))
    frame = pd.DataFrame(
        {"marker": marker, "time": np.where(early < 1, early, 1 + rng.exponential(1, 3000)), "status": 1}
    )
    result = decide(SHAPED, frame, risk=1 - math.exp(-math.exp(-0.5)))
    assert "fitted_to_horizon" in codes(result)
    assert result.to_dict()["cutpoint"]["estimate"] == pytest.approx(1, abs=0.15)


def test_a_long_tail_of_ever_higher_risk_does_not_move_the_cutoff():
    design = DecisionDesign("hinged", "skewed", n=20_000)
    frame, settings = design.draw(np.random.default_rng(0))
    cutpoint = decide(settings, frame, resamples=0).to_dict()["cutpoint"]
    assert cutpoint["lower"] < design.quantile(design.crossed_at) < cutpoint["upper"]


HARD = {
    "a typo": lambda frame: frame.assign(marker=frame.marker.mask(frame.index == 0, 1e4)),
    "mostly zeros": lambda frame: frame.assign(marker=frame.marker.clip(lower=0.8) - 0.8),
    "two values": lambda frame: frame.assign(marker=1 * (frame.marker > 0)),
    "three competing events": lambda frame: frame.assign(
        status=frame.status.mask((frame.status == 2) & (frame.index > 8), 0)
    ),
    "a level without events": lambda frame: frame.assign(
        age=np.where((frame.status == 0) & (frame.index < 40), "a", "b")
    ),
}


@pytest.mark.parametrize("design", HARD)
def test_hard_designs_still_follow_what_was_observed(design):
    result = decide(COMPETING, HARD[design](COHORT), covariates="age", risk=0.4)
    keys = result.to_dict()
    assert keys["cutpoint"]["direction"] == "above"
    assert all(0 <= point["lower"] <= point["upper"] < 1 for point in keys["curve"])
    for part in keys["bins"]:
        assert part["expected"][0] == pytest.approx(part["observed"][0]["estimate"], abs=0.1)
    assert ("competing_unmodelled" in codes(result)) == (design == "three competing events")


def test_few_events_and_short_strata_are_declared():
    assert "curve_simplified" in codes(decide(PLAIN, COHORT[:30], risk=0.4, horizon=3))
    short = COHORT.assign(site=(COHORT.time < 2) & (COHORT.yes == 0))
    assert "strata_end_early" in codes(decide(PLAIN, short, strata="site", risk=0.4))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "one level to act on"),
        ({"risk": 0.3, "benefit": 0.1, "treatment": "arm"}, "one level to act on"),
        ({"risk": 30}, "less than 1"),
        ({"benefit": 0.05}, "needs a treatment"),
        ({"risk": 0.3, "horizon": None}, "needs a horizon"),
        ({"risk": 0.3, "horizon": 13}, "past the useful follow-up"),
        ({"risk": 0.3, "treatment": "spared"}, "not estimable"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cutlens.CutlensError, match=message):
        decide(PLAIN, COHORT.assign(spared=(1 - COHORT.yes) * COHORT.arm), **changes)


@pytest.mark.slow
def test_the_command_line_saves_it_and_reports_it(tmp_path, capsys):
    data, saved, report = (tmp_path / name for name in ("data.csv", "saved.json", "report.html"))
    COHORT.to_csv(data, index=False)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (COMPETING | {"risk": 0.35}).items()]
    assert (
        main(["run", "decision", str(data), *flags, "--json", f"--save={saved}", f"--report={report}"]) == 0
    )
    first = json.loads(capsys.readouterr().out)
    assert main(["run", "--analysis", str(saved), str(data), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == first == decide(COMPETING, risk=0.35).to_dict()
    for words in (
        "Is the rule worth using?",
        "Fine JP",
        "Vickers AJ",
        "The model against the observed risks",
    ):
        assert words in report.read_text(encoding="utf-8")


def decide_page():
    from cutlens.pages import decide

    decide.render()


def test_the_page_fits_once_for_all_levels_and_can_recover_from_a_late_horizon(monkeypatch):
    fitted, fit = [], RiskModel.averaged
    monkeypatch.setattr(RiskModel, "averaged", lambda *given: fitted.append(1) or fit(*given))
    workspace = Workspace(Source("cohort", COHORT))
    workspace.change(**COMPETING)
    page = AppTest.from_function(decide_page, default_timeout=60)
    page.session_state["token"] = "decide"
    VISITS.of("decide").workspace = workspace

    def answer():
        return next(part.value for part in page.markdown if 'class="answer' in part.value)

    page.run().slider[0].set_value(40.0).run()
    assert "above 40% when marker &gt;" in answer()
    assert len(fitted) == 1
    analysis = workspace.analysis("decision")
    shown, direct = workspace.decision(analysis), cutlens.run(analysis, COHORT)
    assert replace(shown, warnings=()).to_dict() == replace(direct, warnings=()).to_dict()
    assert set(shown.warnings) == set(direct.warnings)
    (box,) = (box for box in page.number_input if box.label.startswith("By what time"))
    box.set_value(13.0).run()
    # The frame around the page shows a refusal, and the box is drawn by then.
    assert "past the useful follow-up" in page.exception[0].message
    assert any(box.label.startswith("By what time") for box in page.number_input)

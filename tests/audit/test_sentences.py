"""No sentence, caption or cell holds a stray number, and none claims what was never estimated."""

import re
from dataclasses import replace

import numpy as np
import pytest
from trials import SURVIVAL, shaped

import cutlens
from cutlens.audit.catalogue import SCENARIOS
from cutlens.audit.sweep import sweep_once
from cutlens.audit.wording import slips
from cutlens.components import words
from cutlens.demo_data import DEMOS

TABLES = 60  # for each seed


@pytest.mark.parametrize(
    "text",
    [
        "The most is nan standard errors",
        "They have a hazard ratio of not estimable against the rest.",
        "marker > 3.999999999999999",
        "Only 1 events support it.",
        f"It could be anywhere up to {'7' * 150}.",
        "Candidate -2.22e-16 was left out.",
        "Risk by 59.9918 months",
        "platelets > 3 10^9/L",
        "a lead of -0.0",
        "(corrected p = –)",
    ],
)
def test_the_reader_of_sentences_sees_each_kind_of_slip(text):
    assert slips(text)


def impossible_p(asked, text):
    """One that is said to come of resamples, and is smaller than so few can give."""
    resampled = re.findall(r"corrected p [=<] ([\d.]*\d)|p [=<] ([\d.]+), allowing for the search", text)
    least = 1 / (1 + asked["resamples"]) - 0.005
    return asked.get("primary") != "procedure_a" and any(float(a or b) < least for a, b in resampled)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_random_settings_on_degenerate_tables(seed):
    rng, found, answered = np.random.default_rng(seed), [], 0
    for _ in range(TABLES):
        for asked, texts in sweep_once(rng):
            answered += bool(asked) and len(texts) > 1
            found += [(kind, text) for text in texts for kind in slips(text)]
            found += [("too small a p", text) for text in texts if asked and impossible_p(asked, text)]
    assert not found
    assert answered > TABLES / 2, "most must get an answer, or little has been read"


@pytest.mark.slow
@pytest.mark.parametrize("case", SCENARIOS["overclaims"].cases)
def test_a_tempting_sentence_is_seldom_said(case):
    """Most were said in most runs once. benchmarks/verdicts.py measures the rates."""
    runs = [SCENARIOS["overclaims"].cases[case](np.random.default_rng(seed)) for seed in range(8)]
    for claim in runs[0]:
        assert sum(run[claim] for run in runs) <= 2, claim


def test_a_wald_limit_far_past_the_data_is_open():
    frame = shaped(lambda x: 0 * x, 60, seed=0)
    settings = {"transform": "log", "interval": "wald", "resamples": 0}
    result = cutlens.analyze(frame.assign(marker=np.exp(frame.marker)), "hinge", **SURVIVAL, **settings)
    far = replace(result.fit.cutpoint, lower=-350.0, upper=350.0)
    assert "could be anywhere" in words.cut_interval(result.study, far)


@pytest.mark.parametrize(
    ("unit", "said"), [("10^9/L", "3 × 10^9/L"), ("1/min", "3 (1/min)"), ("×10⁹/L", "3 ×10⁹/L"), ("g", "3 g")]
)
def test_a_unit_that_starts_with_a_digit_is_kept_apart_from_the_value(unit, said):
    frame = shaped(lambda x: x, 100).assign(marker=lambda table: table.marker + 3)
    assert f"marker > {said}," in str(
        cutlens.analyze(frame, "step", **SURVIVAL, cutpoint=3, marker_unit=unit)
    )


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("decision", {"marker": "nodes", "horizon": 1826, "risk": 0.5}),
        ("decision", {"marker": "nodes", "horizon": 1826, "risk": 0.5, "transform": "log"}),
        ("hinge", {"marker": "age", "direction": "below"}),
        ("step", {"marker": "ratio"}),
    ],
)
def test_a_cutoff_has_one_value_in_the_sentence_the_charts_and_the_rule(method, settings):
    both = DEMOS["rotterdam_gbsg"].load().assign(ratio=lambda table: (table.pgr + 1) / (table.er + np.pi))
    first, second = (both[both.study == name] for name in ("GBSG", "Rotterdam"))
    result = cutlens.analyze(first, method, time="days", event="status", **settings, resamples=19)
    (locked,), marker = result.rule.cutpoints, settings["marker"]
    text = f"{locked:g}"
    assert float(text) == locked
    assert (first[marker] > locked).sum() == result.to_dict()["cutpoint"]["n_high"]
    answer = result.presenter.answer()
    assert re.search(rf"{marker} [>≤] {text}\b(?!\.\d)", f"{answer.headline} {answer.detail}")
    assert f"{marker} > {text} " in cutlens.validate(result.rule, second).presenter.answer().headline
    lines = [rule for item in result.presenter.everything() for rule in getattr(item, "rules", ())]
    cutoffs = [line for line in lines if line.name.startswith(("cutoff", "best", "in the data"))]
    assert {(line.name.split(": ")[1], line.value) for line in cutoffs} == {
        (text, np.log(locked) if "transform" in settings else locked)
    }


def test_a_screen_states_a_cutoff_as_an_analysis_of_that_marker_does():
    genes = DEMOS["nki70"].load()
    found = cutlens.screen(genes, time="years", event="status")
    for row, exact in zip(
        found.tables()["The markers"].head(8).itertuples(), found.to_dict()["markers"], strict=False
    ):
        values = genes[row.Marker]
        assert (values > float(row.Cutoff)).sum() == exact["n_high"]
        study = cutlens.analyze(
            genes, "step", time="years", event="status", marker=row.Marker, resamples=0
        ).study
        assert study.stated(exact["cutpoint"]) == float(row.Cutoff)


def test_the_prostate_demo_offers_no_cutoff_that_its_rows_disown():
    demo = DEMOS["prostate"]
    summary = (
        cutlens.analyze(demo.load(), "decision", **demo.settings, horizon=36, benefit=0.05)
        .presenter.answer()
        .summary
    )
    assert [row.word for row in summary.rows[:3:2]] == ["None to use", "No"]
    assert summary.headline.startswith("No cutoff of acid phosphatase is worth using")

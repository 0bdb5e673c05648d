"""Small, tied and lopsided data each get their own answer or refusal, and never a crash."""

import json
import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from reports import methods_of, report_items

import cutlens
from cutlens.api.registry import foreign_settings
from cutlens.components.charts.chart import Chart
from cutlens.components.charts.interactive import to_plotly

OPTIONS = {
    "hinge": [
        {"segmented": True},
        {"robust": True},
        {"interval": "wald"},
        {"interval": "bootstrap"},
        {"other_markers": ["x"]},
        {"other_markers": ["x"], "single_index": True},
        {"cutpoint": 1.0},
        {"strata": ["site"]},
        {"entry": "entry"},
    ],
    "step": [
        {"cutpoint": 1.0},
        {"min_share": 0.3},
        {"robust": True},
        {"covariates": ["site"], "interactions": ["site"]},
    ],
    "corrected-cox": [{"estimator": name} for name in ("calibration", "simex", "conditional", "corrected")]
    + [{"order": 4}, {"error_distribution": "laplace"}],
    "subgroup-test": [
        {"link": "probit"},
        {"direction": "below"},
        {"proposal": "exponential"},
        {"cutpoint": 1.0},
        {"primary": "procedure_a"},
    ],
}


def awkward_case(seed):
    rng = np.random.default_rng(seed)
    n, method = rng.choice([8, 20, 60, 150]), list(OPTIONS)[seed % 4]
    true = [rng.normal(1, 1, n), rng.lognormal(0, 2, n), rng.integers(0, 4, n), rng.normal(0, 2, n).clip(0)][
        rng.integers(4)
    ]
    arm = rng.random(n) < rng.choice([0.1, 0.5, 0.5])
    risk = rng.choice([0, 1, 6]) * (true > 1) * rng.choice([1, -1]) - arm
    time = np.round(rng.exponential(np.exp(-risk)), rng.choice([0, 1, 6]))
    frame = pd.DataFrame(
        {
            "marker": true,
            "again": true + rng.normal(0, 0.3, n),
            "arm": arm,
            "time": time,
            "entry": time * rng.random(n) * 0.5,
        }
    )
    frame = frame.assign(
        status=rng.random(n) < rng.choice([0.08, 0.6, 1.0]),
        x=rng.normal(size=n),
        site=rng.choice(list("abc"), n, p=[0.6, 0.35, 0.05]),
    )
    frame["response"] = rng.logistic(size=n) < risk
    binary = method == "subgroup-test" or (method == "step" and rng.random() < 0.4)
    settings = {"marker": "marker", "resamples": rng.choice([0, 20])} | (
        {"outcome": "response"} if binary else {"time": "time", "event": "status"}
    )
    if method == "subgroup-test" or rng.random() < 0.6:
        settings["treatment"] = "arm"
    if method == "corrected-cox" or rng.random() < 0.4:
        settings |= [{"replicates": ["again"]}, {"error_sd": true.std() * rng.choice([0.002, 0.3, 0.9])}][
            rng.integers(2)
        ]
    if rng.random() < 0.3:
        settings["covariates"] = ["site"]
    return frame, method, settings | [{}, {}, *OPTIONS[method]][rng.integers(len(OPTIONS[method]) + 2)]


REFUSALS = {
    (cutlens.SettingsError, "does not support interval=bootstrap"): [0],
    (cutlens.SettingsError, "does not support other_markers"): [4],
    (cutlens.SettingsError, "does not support entry or patient_id"): [12, 24, 56],
    (cutlens.SettingsError, "bootstrap interval needs resampling"): [20, 52],
    (cutlens.DataError, "treated arm of “arm” is empty"): [34, 35],
    (cutlens.NotEstimableError, "equations have no finite"): [3],
    (cutlens.NotEstimableError, "non-responders are perfectly"): [11],
    (cutlens.NotEstimableError, "usual cause is separation"): [6, 42, 54],
}
HEADLINES = {
    "No reliable cutoff": [28, 36, 48, 49],
    "do not support a cutoff": [1, 9, 25, 44, 53, 57],
    "do not support a plain hinge": [40],
    "The best-fitting cutoff is": [5, 13, 16, 17, 21, 32, 33],
    "the marker is not clearly linked": [8, 37],
    "the marker is linked": [29, 41, 45],
    ") allowing for it": [2, 10, 14, 18, 22, 26, 30, 38, 46, 50, 58],
    "No evidence from the primary test": [7, 43, 55, 59],
    "No evidence that the treatment works": [19, 27],
    "has an effect on average": [15],
    "is associated with the outcome on average": [39],  # its arms differ by site, with an exact p of 0.001
    "could not be computed": [23, 31, 47, 51],
}


def by_seed(table):
    return sorted((seed, expected) for expected, seeds in table.items() for seed in seeds)


def test_every_case_is_pinned():
    assert [seed for seed, _ in by_seed(REFUSALS | HEADLINES)] == list(range(60))


@pytest.mark.parametrize(("seed", "refusal"), by_seed(REFUSALS))
def test_refused_for_its_own_reason(seed, refusal):
    frame, method, settings = awkward_case(seed)
    with pytest.raises(refusal[0], match=refusal[1]):
        cutlens.analyze(frame, method, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "headline"), by_seed(HEADLINES))
def test_answered_all_the_way_to_the_figures(seed, headline):
    frame, method, settings = awkward_case(seed)
    result = cutlens.analyze(frame, method, **settings)
    assert headline in result.presenter.answer().headline
    assert_shown_whole(result)


def assert_shown_whole(result):
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert not re.search(r"\b(nan|inf)\b", f"{result} {methods_of(result)}")
    for chart in (item for item in report_items(result) if isinstance(item, Chart)):
        assert np.isfinite(go.Figure(to_plotly(chart).to_dict()).layout.yaxis.range).all(), chart.title


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "two-step"])
def test_the_other_shapes_answer_or_refuse_on_the_same_data(method):
    answered = 0
    for seed in range(24):
        frame, _, settings = awkward_case(seed)
        shared = {name: value for name, value in settings.items() if name not in foreign_settings(method)}
        try:
            result = cutlens.analyze(frame, method, **shared)
        except (cutlens.DataError, cutlens.NotEstimableError):
            continue
        assert_shown_whole(result)
        answered += 1
    assert answered >= 18

"""Small, tied and lopsided data must give a result or a CutlensError, all the way to the figures."""

import json
import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import cutlens
from cutlens.components.figures.chart import Chart
from cutlens.components.figures.interactive import to_plotly
from cutlens.components.report.document import report_items
from cutlens.components.report.methods_text import methods_paragraph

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


def check(seed):
    frame, method, settings = awkward_case(seed)
    try:
        result = cutlens.analyze(frame, method, **settings)
    except cutlens.CutlensError:
        return False
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert not re.search(r"\b(nan|inf)\b", f"{result} {methods_paragraph(result, '1')}"), seed
    charts = [item for item in report_items(result) if isinstance(item, Chart)]
    assert all(
        np.isfinite(go.Figure(to_plotly(chart).to_dict()).layout.yaxis.range).all() for chart in charts
    ), seed
    return True


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_a_result_or_a_cutlens_error(first):
    assert sum(check(seed) for seed in range(first, first + 20)) >= 5

"""Row order, units, labels and threads must not change a conclusion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trials import RESPONSE, TREATED, column, threshold_trial

import cutlens

CASES = {
    "hinge": ("hinge", False, None),
    "step": ("step", False, None),
    "step yes/no": ("step", True, None),
    "hinge with error": ("hinge", False, 0.7),
    "step with error": ("step", False, 0.7),
    "corrected-cox": ("corrected-cox", False, 0.7),
    "subgroup-test": ("subgroup-test", True, 0.7),
}


@pytest.fixture(params=CASES, scope="module")
def case(request):
    method, binary, sd = CASES[request.param]
    frame = threshold_trial(n=250, marker=0.5, error_sd=sd or 0, binary=binary, covariate=True).round(2)

    def run(data=frame, **changes):
        settings = {
            **(RESPONSE if binary else TREATED),
            "covariates": ["covariate"],
            "error_sd": sd,
            "resamples": 39,
            **changes,
        }
        return cutlens.analyze(data, method, **settings)

    return frame, run, run()


def p_values(result):
    return [test.p for test in result.fit.tests.values()]


def test_row_order_and_threads(case, monkeypatch):
    frame, run, expected = case
    monkeypatch.setenv("CUTLENS_THREADS", "3")
    assert run(frame.sample(frac=1, random_state=0)).to_dict() == expected.to_dict()


def test_units(case):
    frame, run, expected = case
    changed = frame.assign(marker=5000 + 1000 * frame.marker, covariate=frame.covariate / 1e4 - 3)
    if "time" in frame:
        changed["time"] *= 365
    sd = expected.analysis.error_sd
    result = run(changed, error_sd=sd and 1000 * sd)
    slopes = [term.role != "intercept" for term in result.fit.terms]
    assert_allclose(
        (column(result) / column(result, "se"))[slopes],
        (column(expected) / column(expected, "se"))[slopes],
        atol=0.02,
    )
    assert_allclose(p_values(result), p_values(expected), atol=1e-3)
    if cutpoint := expected.to_dict()["cutpoint"]:
        assert result.to_dict()["cutpoint"]["estimate"] == pytest.approx(
            5000 + 1000 * cutpoint["estimate"], abs=2
        )


def test_labels(case):
    frame, run, expected = case
    outcome = "status" if "status" in frame else "response"
    relabelled = frame.assign(
        treatment=np.where(frame.treatment, "alpha", "omega"), **{outcome: np.where(frame[outcome], "a", "z")}
    )
    result = run(relabelled, treated_value="alpha", event_value="a")
    assert column(result).tolist() == column(expected).tolist()
    assert_allclose(p_values(result), p_values(expected))

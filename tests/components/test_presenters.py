"""Presenters word results and fit nothing, and the numbers do not depend on them."""

import inspect
import re

import pytest
from reports import methods_of, report_items
from trials import RESPONSE, SURVIVAL, response_trial, threshold_trial

import cutlens
from cutlens.stats.engine import kernels

OF_EACH_METHOD = {
    "auto": SURVIVAL,
    "hinge": SURVIVAL | {"horizon": 1},
    "step": SURVIVAL | {"error_sd": 0.3},
    "two-step": SURVIVAL,
    "decision": SURVIVAL | {"horizon": 1, "risk": 0.6},
    "corrected-cox": SURVIVAL | {"error_sd": 0.3},
    "subgroup-test": RESPONSE,
}


def analysed(method):
    frame = response_trial() if method == "subgroup-test" else threshold_trial(n=150)
    return cutlens.analyze(frame, method, **OF_EACH_METHOD[method], resamples=0)


def asker():
    """The nearest module on the stack that is not one of the statistics."""
    frame = inspect.currentframe().f_back.f_back
    while frame and not frame.f_globals["__name__"].startswith(("cutlens.methods", "cutlens.components")):
        frame = frame.f_back
    return frame and frame.f_globals["__name__"]


@pytest.mark.slow
def test_every_fit_behind_a_report_is_asked_for_by_a_method(monkeypatch):
    results, newton, askers = list(map(analysed, OF_EACH_METHOD)), kernels.newton, set()

    def watched(*arguments):
        askers.add(asker())
        return newton(*arguments)

    monkeypatch.setattr(kernels, "newton", watched)
    for result in results:
        report_items(result)
    assert "cutlens.methods.workup" in askers
    assert not [name for name in askers if name and name.startswith("cutlens.components")]


@pytest.mark.parametrize("method", ["hinge", "step"])
def test_the_json_and_the_rule_need_no_presenter(method):
    result = analysed(method)
    assert {"groups", "grey_zone"} & result.to_dict().keys()
    assert result.rule
    assert "presenter" not in vars(result)


def test_a_column_named_as_an_author_is_no_citation():
    frame = threshold_trial().rename(columns={"marker": "Ma & Yin"})
    result = cutlens.analyze(frame, "hinge", **SURVIVAL | {"marker": "Ma & Yin"}, resamples=0)
    references = methods_of(result)[1]
    assert re.findall(r"\b\d\. (\w+)", references) == ["Liu", "Lausen", "Grambsch", "McShane"]

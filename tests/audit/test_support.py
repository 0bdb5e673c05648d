"""A method does as it declares: it runs and heeds the design, or refuses and names what would work."""

import re
from functools import cache

import numpy as np
import pytest
from folders import ROOT
from trials import codes

import cutlens
from cutlens.api.registry import METHODS
from cutlens.audit.support import (
    DESIGNS,
    FOLLOW_UP_DESIGNS,
    OUTCOMES,
    cases,
    in_two_rows,
    simulated_table,
    support_rows,
)
from cutlens.intake.cohort import Cohort
from cutlens.intake.table import from_frame

TABLE = simulated_table(np.random.default_rng(25))
NEEDED = {"corrected-cox": {"error_sd": 0.1}, "subgroup-test": {"treatment": "arm"}}


def asked(method, outcome, design=None):
    """The table and the settings."""
    added = (DESIGNS | FOLLOW_UP_DESIGNS).get(design, {})
    settings = {"marker": "marker", "resamples": 0, **OUTCOMES[outcome]}
    if design != "replicates" or method != "corrected-cox":
        settings |= NEEDED.get(method, {})
    if method == "decision":
        settings |= {"risk": 0.4} | ({"horizon": 10} if "time" in settings else {})
    return in_two_rows(TABLE) if design == "several rows" else TABLE, settings | added


@cache
def result(method, outcome, design=None):
    table, settings = asked(method, outcome, design)
    return cutlens.analyze(table, method, **settings)


def estimates(found):
    return [term.estimate for term in found.fit.terms]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "outcome", "design"), list(cases()))
def test_a_design_is_heeded_or_refused_as_declared(method, outcome, design):
    table, settings = asked(method, outcome, design)
    analysis, support = cutlens.Analysis(method=method, **settings), METHODS[method].support
    study = Cohort(from_frame(table), analysis).study()
    if support.objection(analysis, study):
        with pytest.raises(cutlens.SettingsError, match="can be analysed by") as refusal:
            result(method, outcome, design)
        for other in re.split(", | or ", str(refusal.value).rpartition("by ")[2].rstrip(".")):
            assert METHODS[other].suits(result(other, outcome, design).study)
        return

    found = result(method, outcome, design)
    without = result(method, outcome, "delayed entry" if design == "delayed entry with error" else None)
    is_corrected = support.correction.covers(study) and not support.correction.obstacles(analysis, study)
    if "error" in design and not is_corrected:
        assert estimates(found) == estimates(without)
        assert "error_not_corrected" in codes(found) or "noise and all" in found.presenter.answer().detail
    elif settings != asked(method, outcome)[1]:
        assert estimates(found) != estimates(without)


def test_a_setting_of_another_method_is_refused_with_the_methods_that_take_it():
    table, settings = asked("auto", "survival")
    with pytest.raises(
        cutlens.SettingsError, match=r"support robust. Remove that, or use hinge, step or two"
    ):
        cutlens.analyze(table, "auto", **settings, robust=True)


def test_a_control_is_hidden_where_it_would_be_refused_unless_it_is_on():
    support, noisy = METHODS["hinge"].support, result("hinge", "survival", "error")
    assert support.offers("robust", noisy.analysis, result("hinge", "survival").study)
    assert support.offers("robust", noisy.analysis, result("hinge", "yes/no", "error").study)
    assert not support.offers("robust", noisy.analysis, noisy.study)
    assert support.offers("robust", noisy.analysis.model_copy(update={"robust": True}), noisy.study)


def test_the_docs_have_the_declared_table():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for row in support_rows():
        assert f"| {' | '.join(row)} |" in text, "run benchmarks/support.py"

"""A method does as it declares: it runs and heeds the design, or refuses and names what would work."""

import re
from functools import cache

import numpy as np
import pytest
from folders import ROOT
from trials import codes, said

import cutlens
from cutlens.api.registry import METHODS
from cutlens.audit.support import (
    DESIGNS,
    FOLLOW_UP_DESIGNS,
    OUTCOMES,
    cases,
    in_two_rows,
    shared_support,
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


def follow_the_refusal(table, method, settings):
    """The methods that it names, each of which must run as it says."""
    with pytest.raises(cutlens.SettingsError, match=f"The method {method} ") as refusal:
        cutlens.analyze(table, method, **settings)
    named = re.search(r"can be run by (.*?)(, which would not correct for the error)?\.$", str(refusal.value))
    others = re.split(", | or ", named[1]) if named else []
    for other in set(others) - {"decision"}:  # which would go on to ask for its level
        assert ("error_not_corrected" in codes(cutlens.analyze(table, other, **settings))) == bool(named[2])
    return others


@pytest.mark.slow
@pytest.mark.parametrize(("method", "outcome", "design"), list(cases()))
def test_a_design_is_heeded_or_refused_as_declared(method, outcome, design):
    table, settings = asked(method, outcome, design)
    analysis, support = cutlens.Analysis(method=method, **settings), METHODS[method].support
    study = Cohort(from_frame(table), analysis).study()
    if support.objection(analysis, study):
        follow_the_refusal(table, method, settings)
        return

    found = result(method, outcome, design)
    without = result(method, outcome, "delayed entry" if design == "delayed entry with error" else None)
    is_corrected = support.correction.corrects(analysis, study)
    if "error" in design and not is_corrected:
        assert estimates(found) == estimates(without)
        assert "error_not_corrected" in codes(found) or "noise and all" in said(found)
    elif design in ("covariates", "treatment") and not support.adjusts:
        assert estimates(found) == estimates(without)
        assert "not_adjusted" in codes(found)
    elif settings != asked(method, outcome)[1]:
        assert estimates(found) != estimates(without)


@pytest.mark.parametrize(
    ("method", "outcome", "added", "named"),
    [
        ("auto", "survival", {"robust": True}, ["hinge", "step", "two-step"]),
        ("auto", "survival", {"cutpoint": 0}, ["hinge", "step"]),
        ("subgroup-test", "survival", {"cutpoint": 0}, ["hinge", "step"]),
        ("step", "survival", {"robust": True, "error_sd": 0.3}, ["two-step"]),
        ("step", "survival", {"entry": "entry", "error_sd": 0.3}, ["corrected-cox"]),
        ("step", "survival", {"link": "probit"}, []),
        ("step", "yes/no", {"estimator": "simex"}, []),
        ("subgroup-test", "yes/no", {"horizon": 5}, []),
    ],
)
def test_a_refusal_names_only_methods_that_run(method, outcome, added, named):
    table, settings = asked(method, outcome)
    assert follow_the_refusal(table, method, settings | added) == named


def test_a_grey_zone_says_that_it_takes_a_laplace_error_as_normal():
    assert "as normal, not Laplace" in str(result("step", "yes/no", "Laplace error"))
    assert "Laplace" not in str(result("step", "yes/no", "error"))


def test_a_control_is_hidden_where_it_would_be_refused_unless_it_is_on():
    support, noisy = METHODS["hinge"].support, result("hinge", "survival", "error")
    assert support.offers("robust", noisy.analysis, result("hinge", "survival").study)
    assert support.offers("robust", noisy.analysis, result("hinge", "yes/no", "error").study)
    assert not support.offers("robust", noisy.analysis, noisy.study)
    assert support.offers("robust", noisy.analysis.model_copy(update={"robust": True}), noisy.study)


def test_the_docs_have_the_declared_table():
    text = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert shared_support() in text, "run benchmarks/support.py"
    for row in support_rows():
        assert f"| {' | '.join(row)} |" in text, "run benchmarks/support.py"

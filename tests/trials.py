"""Small simulated tables for the tests."""

import json

import numpy as np
import pandas as pd
from folders import REFERENCE

from cutlens.audit.wording import texts
from cutlens.stats.simulation.designs import NoisyCohort, ResponseTrial, ThresholdTrial
from cutlens.stats.simulation.outcomes import draw_survival

SURVIVAL = {"time": "time", "event": "status", "marker": "marker"}
TREATED = {**SURVIVAL, "treatment": "treatment"}
RESPONSE = {"outcome": "response", "marker": "marker", "treatment": "treatment"}


def _frame(design, seed):
    return pd.DataFrame(design.draw(np.random.default_rng(seed)).columns())


def threshold_trial(seed=0, **design):
    return _frame(ThresholdTrial(**{"n": 300, **design}), seed)


def noisy_cohort(seed=0, **design):
    return _frame(NoisyCohort(**design), seed)


def response_trial(seed=0, **design):
    return _frame(ResponseTrial(**design), seed)


def column(result, field="estimate"):
    return np.array([getattr(term, field) for term in result.fit.terms])


def codes(result):
    return {notice.code for notice in result.warnings}


def with_survival(frame, log_hazard, rng):
    time, status = draw_survival(rng, log_hazard, longest=5)
    return frame.assign(time=time, status=status)


def shaped(effect, n, seed=0):
    """A cohort with a standard normal marker, whose log hazard is `effect` of it."""
    rng = np.random.default_rng(seed)
    marker = rng.standard_normal(n)
    return with_survival(pd.DataFrame({"marker": marker}), effect(marker) - effect(marker).mean(), rng)


def risks_reference():
    """The simulated cohort of reference/risks.R, and R's answers for it."""
    folder = REFERENCE
    return pd.read_csv(folder / "risks.csv"), json.loads((folder / "risks.json").read_text())


def design_reference():
    """The simulated cohort of reference/study_design.R, and R's answers for it."""
    answers = json.loads((REFERENCE / "study_design.json").read_text())
    return pd.read_csv(REFERENCE / "study_design.csv"), answers


def marker_term(result):
    """The estimate and standard error of the marker's first term, as the JSON gives them."""
    term = next(term for term in result.to_dict()["terms"] if term["role"] == "marker")
    return [term["estimate"], term["se"]]


def said(result):
    """All the words of the answer."""
    return " ".join(texts(result.presenter.answer(), []))

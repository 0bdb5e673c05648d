"""The recipes in docs/architecture.md: a new shape, outcome and method need nothing else changed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from reports import methods_of, report_items
from trials import SURVIVAL, threshold_trial, with_survival

import cutlens
from cutlens.api import registry
from cutlens.components.results import outcomes
from cutlens.components.results.answer import Answer
from cutlens.components.results.contents import Contents
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import terms_table
from cutlens.intake import cohort
from cutlens.methods.base import Method
from cutlens.methods.support import Correction, Support
from cutlens.methods.threshold import Threshold
from cutlens.stats.engine.regression import regress
from cutlens.stats.inference import wald_terms
from cutlens.stats.outcomes.scale import ODDS_RATIO, Additive
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.shapes.base import Profile, Search, Shape
from cutlens.stats.threshold.resampling.stability import percentile_interval


def run_registered(monkeypatch, method, frame, **settings):
    monkeypatch.setitem(registry.METHODS, method.name, method)
    named = cutlens.Analysis(method="step", resamples=20, **settings).model_copy(
        update={"method": method.name}
    )
    return cutlens.run(named, frame)


class Ramp(Shape):
    name, described, min_share, continuous, least_lead = "ramp", "a ramp one unit long", 0.1, True, 1.0
    button, explained = "Ramp", "A ramp rises for one unit and then levels off."

    def basis(self, marker, cut):
        return np.clip(marker - cut, 0, 1)

    def refuse_unsuitable(self, design):
        pass

    def candidates(self, sample, min_share):
        return np.quantile(sample.marker, np.linspace(min_share, 1 - min_share, 17))

    def search(self, design):
        cuts = self.candidates(design.sample, design.model.min_share)
        logliks = np.array(
            [regress(design.sample.outcome, design.columns(cut)).loglik for cut in cuts[:, None]]
        )
        return Search(cuts[[np.argmax(logliks)]], (Profile(cuts, logliks),))

    def locate(self, design):
        return self.search(design).nonlinear

    def with_draws(self, design, cutpoint, draws):
        return percentile_interval(cutpoint, draws, "bootstrap")


def test_a_new_shape(monkeypatch):
    frame = threshold_trial(n=500)
    frame = with_survival(frame, 2 * np.clip(frame.marker, 0, 1), np.random.default_rng(1))
    method = Threshold(
        name="ramp", title="Ramp", support=Support(correction=Correction(outcomes=(Survival,))), shape=Ramp()
    )
    result = run_registered(monkeypatch, method, frame, **SURVIVAL)
    keys = result.to_dict()
    assert list(registry.thresholds_for(result.study)) == ["hinge", "step", "two-step", "ramp"]
    assert keys["cutpoint"]["estimate"] == pytest.approx(0, abs=0.3)
    assert keys["terms"][0]["lower"] < 2 < keys["terms"][0]["upper"]
    assert keys["tests"]["marker_effect"]["p"] < 0.05
    (shapes,) = (item for item in report_items(result) if "How well each shape fits" in item.title)
    assert min(shapes.rows, key=lambda row: float(row[3]))[0].startswith("Ramp, at ")
    with pytest.raises(cutlens.SettingsError, match="ramp cannot be corrected"):
        run_registered(monkeypatch, method, frame, **SURVIVAL, error_sd=0.5)


def matched_pairs(both, case_only, control_only, neither):
    """Pairs of a case and a control, by which of the two has a high marker."""
    high = np.repeat(
        [[1, 1], [1, 0], [0, 1], [0, 0]], [both, case_only, control_only, neither], axis=0
    ).ravel()
    marker = high + np.random.default_rng(3).uniform(0, 0.9, len(high))
    return pd.DataFrame({"case": np.tile([1, 0], len(high) // 2), "marker": marker})


@dataclass(frozen=True)
class MatchedSets(YesNo):
    """Cases, each compared with its own controls alone: conditional logistic regression.

    Its likelihood is Cox's with one risk set in each stratum, so it has neither an intercept nor a time.
    """

    regression_name, intercepts = "conditional logistic regression", 0

    @cached_property
    def _sets(self):
        return Survival(self.event, np.ones(len(self.event)), strata=self.strata)

    layout = property(lambda self: self._sets.layout)
    sort_keys = property(lambda self: [self.event, self.strata])
    information_by_row = property(lambda self: self._sets.information_by_row)
    score_parts = property(lambda self: self._sets.score_parts)
    loglik_by_row = property(lambda self: self._sets.loglik_by_row)
    cost_of_shift = property(lambda self: self._sets.cost_of_shift)


def run_matched(monkeypatch, scale, **settings):
    def read(reader):
        cases = reader.numbers("case")
        return MatchedSets(cases, strata=np.arange(len(cases)) // 2)

    monkeypatch.setattr(MatchedSets, "scale", scale)
    monkeypatch.setattr(cohort, "read_outcome", read)
    monkeypatch.setitem(outcomes.VIEWS, MatchedSets, outcomes.YesNoView)
    frame = matched_pairs(both=40, case_only=60, control_only=15, neither=45)
    return cutlens.analyze(frame, "step", outcome="case", marker="marker", resamples=99, **settings)


def test_a_new_outcome_is_fitted_by_its_own_likelihood(monkeypatch):
    # Only the discordant pairs count: their ratio is the odds ratio. Ignoring the pairs would give 3.18.
    (term,) = run_matched(monkeypatch, ODDS_RATIO, cutpoint=0.95).to_dict()["terms"]
    assert term["estimate"] == pytest.approx(np.log(60 / 15))
    assert term["se"] == pytest.approx(np.sqrt(1 / 60 + 1 / 15))

    searched = run_matched(monkeypatch, ODDS_RATIO)
    assert searched.to_dict()["cutpoint"]["estimate"] == pytest.approx(0.95, abs=0.15)
    assert searched.to_dict()["tests"]["marker_effect"]["p"] <= 0.01
    assert "by conditional logistic regression" in methods_of(searched)[0]


def test_a_new_outcome_is_shown_on_its_own_scale(monkeypatch):
    result = run_matched(monkeypatch, Additive("difference in log odds"), cutpoint=0.95)
    assert "the difference in log odds is 1.39 (0.821 to 1.95)" in str(result)
    assert result.tables()["The model's terms"].iloc[0, 1] == "1.39 (0.821 to 1.95)"
    (chart,) = (item for item in result.presenter.items() if item.title == "The effect of marker")
    assert not chart.y.ticks  # the coefficients are their own labels
    assert "4.00" not in str(result)
    assert "odds ratio" not in str(result)


@dataclass
class LineFit:
    terms: tuple
    notices: tuple = ()
    cutpoint: None = None


class Line(Method):
    def run(self, analysis, study, resampling):
        fit = regress(study.sample.outcome, study.sample.markers)
        return LineFit(wald_terms(study.sample.marker_labels, fit.estimates, fit.covariance))

    def to_json(self, study, fit):
        return {"terms": fit.terms}


class LinePresenter(Presenter):
    def finding(self):
        return Answer("The slope is in the table.")

    def sheets(self):
        return [terms_table(self.study, self.fit.terms, "")]

    def contents(self):
        return Contents(self.sheets())

    def methods(self):
        return ["The marker entered linearly."]


def test_a_new_method(monkeypatch):
    monkeypatch.setitem(registry.PRESENTERS, Line, LinePresenter)
    frame = threshold_trial()
    result = run_registered(monkeypatch, Line("line", "Line", Support()), frame, **SURVIVAL)
    naive = cutlens.analyze(frame, "corrected-cox", **SURVIVAL, estimator="naive").to_dict()
    assert result.tables()["Coefficients"].estimate[0] == pytest.approx(naive["terms"][0]["estimate"])
    assert str(result).startswith("Line. The slope is in the table.")
    assert len(report_items(result)) > 10

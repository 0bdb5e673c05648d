"""The recipes in docs/architecture.md: a new shape, outcome and method need nothing else changed."""

from dataclasses import dataclass

import numpy as np
import pytest
from trials import SURVIVAL, threshold_trial, with_survival

import cutlens
from cutlens.api import registry
from cutlens.components.report.document import report_items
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
from cutlens.stats.outcomes.scale import CAUSE_SPECIFIC_HAZARD_RATIO
from cutlens.stats.outcomes.survival import Survival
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
    (shapes,) = (item for item in report_items(result) if item.title == "Line, hinge or step?")
    assert min(shapes.rows, key=lambda row: float(row[3]))[0] == "Ramp"
    with pytest.raises(cutlens.SettingsError, match="ramp cannot be corrected"):
        run_registered(monkeypatch, method, frame, **SURVIVAL, error_sd=0.5)


def test_a_new_outcome(monkeypatch):
    class CauseSpecific(Survival):
        scale = CAUSE_SPECIFIC_HAZARD_RATIO

    read = cohort.read_outcome
    monkeypatch.setattr(cohort, "read_outcome", lambda reader: CauseSpecific(**vars(read(reader))))
    monkeypatch.setitem(outcomes.VIEWS, CauseSpecific, outcomes.SurvivalView)
    result = cutlens.analyze(threshold_trial(), "hinge", **SURVIVAL, resamples=0)
    assert "Above the cutoff the cause-specific hazard ratio is" in str(result)
    assert "Cause-specific hazard ratio (95% interval)" in result.tables()["The groups"].columns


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

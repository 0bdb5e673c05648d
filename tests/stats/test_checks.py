"""The checks are of the model that a result shows, and agree with lifelines."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import interpolate, special
from trials import RESPONSE, SURVIVAL, TREATED, response_trial, shaped, threshold_trial

import cutlens
from cutlens.components.results.diagnostics.diagnosis import diagnose
from cutlens.stats.checks.residuals import fitted_chances
from cutlens.stats.inference import Notice


def headline(result):
    return diagnose(result.presenter).answer.headline


def cox_loglik(frame, columns):
    table = pd.DataFrame(np.column_stack(columns)).assign(time=frame.time, status=frame.status)
    return CoxPHFitter().fit(table.rename(columns=str), "time", "status").log_likelihood_


def natural_spline(marker):
    """Scipy's, made to go on straight beyond its outer knots."""
    knots = np.quantile(marker, [0.05, 0.35, 0.65, 0.95], method="nearest")
    basis, inside = interpolate.CubicSpline(knots, np.eye(4), bc_type="natural"), marker.clip(*knots[[0, -1]])
    return (basis(inside) + basis(inside, 1) * (marker - inside)[:, None])[:, 1:]


def test_the_misfit_test_is_the_likelihood_ratio_of_two_lifelines_fits():
    frame = threshold_trial(n=400).assign(marker=lambda trial: special.ndtr(trial.marker))
    marker, arm = frame.marker.to_numpy(), frame.treatment.to_numpy()
    step, spline = [arm, marker > 0.5, arm * (marker > 0.5)], natural_spline(marker)
    gain = cox_loglik(frame, [*step, spline, arm[:, None] * spline]) - cox_loglik(frame, step)
    misfit = cutlens.analyze(frame, "step", **TREATED, cutpoint=0.5, resamples=0).workup.misfit
    assert misfit.statistic == pytest.approx(2 * gain, abs=1e-3)
    assert misfit.p == pytest.approx(special.chdtrc(6, 2 * gain), rel=1e-3)


def test_a_u_misfits_a_step_but_not_the_curve_that_auto_shows():
    frame = shaped(lambda marker: 0.5 * marker**2, 800)
    fixed = cutlens.analyze(frame, "step", **SURVIVAL, cutpoint=0.5, resamples=0)
    assert headline(fixed).startswith("The step at 0.5 misses part")
    found = cutlens.analyze(frame, "auto", **SURVIVAL, resamples=199)
    assert "curve that turns near" in headline(found)
    assert "misses" not in headline(found)


def test_units_and_row_order_do_not_change_the_misfit():
    frame = shaped(lambda marker: 0.5 * marker, 300)
    other = frame.assign(marker=1000 * frame.marker + 5000).sample(frac=1, random_state=0)
    first, second = (cutlens.analyze(one, "hinge", **SURVIVAL, resamples=0).workup for one in (frame, other))
    assert first.misfit.p == pytest.approx(second.misfit.p, rel=1e-4)


def test_few_events_are_not_taken_for_a_good_fit():
    few = shaped(lambda marker: 0.5 * (marker > 0), 200).assign(status=(np.arange(200) < 15).astype(int))
    result = cutlens.analyze(few, "step", **SURVIVAL, cutpoint=0, resamples=0)
    assert math.isnan(result.workup.misfit.p)
    assert headline(result).startswith("These data cannot show")


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_the_subgroup_model_is_checked_with_its_own_link(link):
    """At the maximum, the link's own score equations are zero."""
    result = cutlens.analyze(response_trial(n=600), "subgroup-test", **RESPONSE, link=link, resamples=0)
    model, chance = result.workup.checked, fitted_chances(result.workup.checked)
    weight = 1 if link == "logit" else np.exp(-(special.ndtri(chance) ** 2) / 2) / (chance * (1 - chance))
    assert model.columns @ (weight * (model.sample.outcome.event - chance)) == pytest.approx(0, abs=1e-3)
    acts = model.columns[2] > 0
    assert model.sample.marker[acts].min() >= result.fit.cutpoint.estimate
    assert "subgroup model at" in headline(result)


def test_every_marker_is_checked_whichever_comes_first():
    frame = shaped(lambda marker: 0.6 * marker**2, 500).assign(other=np.random.default_rng(1).random(500))
    first, second = (
        cutlens.analyze(frame, "hinge", **SURVIVAL | {"marker": a}, other_markers=[b], resamples=0)
        for a, b in (("marker", "other"), ("other", "marker"))
    )
    assert first.workup.misfit.p == pytest.approx(second.workup.misfit.p, rel=1e-3)
    assert second.workup.misfit.rejects
    assert " in other and " in headline(second)


def test_the_checks_repeat_what_the_answer_holds_against_its_model():
    frame = shaped(lambda marker: 0 * marker, 400)
    useless = cutlens.analyze(frame, "decision", **SURVIVAL, horizon=1, risk=0.6, resamples=0)
    assert headline(useless).endswith("but these data give no firm cutoff.")

    line = cutlens.analyze(frame, "corrected-cox", **SURVIVAL, error_sd=0.3, resamples=0)
    assert headline(line).startswith("There is no sign")
    for code, said in (("poor_fit", "misses part"), ("hazards_not_proportional", "change over follow-up")):
        assert said in headline(replace(line, warnings=(Notice(code, "A warning."),)))

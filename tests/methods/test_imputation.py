"""Missing covariates: what is imputed, and how it is pooled."""

import numpy as np
import pytest
from reports import methods_of
from scipy import special
from trials import SURVIVAL, codes, design_reference, marker_term, said

import cutlens
from cutlens.audit import study_design
from cutlens.audit.wording import texts_of

COHORT, R = design_reference()
IMPUTED = {**SURVIVAL, "covariates": ["severity", "sex"], "missing": "impute", "curved_covariates": "none"}


def analyse(method="step", frame=COHORT, **settings):
    return cutlens.analyze(frame, method, **IMPUTED | {"resamples": 39, "imputations": 5} | settings)


def test_the_pooled_effects_match_mice():
    result = analyse(cutpoint=8, imputations=200)
    severity = result.to_dict()["terms"][0]
    # A fifth of a standard error: the two programs draw other donors, from models that differ a little.
    assert marker_term(result) == pytest.approx(R["imputed"], abs=0.2 * R["imputed"][1])
    assert severity["estimate"] == pytest.approx(R["imputed_severity"][0], abs=0.2 * R["imputed_severity"][1])
    assert severity["se"] == pytest.approx(R["imputed_severity"][1], rel=0.1)


def test_a_real_cohort_matches_mice(reference_data):
    covariates = ["age", "edema", "logbili", "albumin", "protime", "chol", "stage"]
    roles = {
        "time": "years",
        "event": "death",
        "marker": "copper",
        "transform": "log",
        "covariates": covariates,
    }
    result = analyse(
        "decision", reference_data / "pbc.csv", **roles, curve="line", risk=0.3, horizon=5, imputations=20
    )
    term = result.to_dict()["terms"][-1]
    assert result.to_dict()["n"] == 310
    assert np.exp([term["estimate"], term["lower"], term["upper"]]) == pytest.approx(
        [1.44, 1.10, 1.89], abs=0.02
    )


def test_terms_and_the_cutoff_are_pooled_from_plain_fits_of_each_imputation():
    result = analyse(candidates=[6, 7, 8, 9])
    study, fits = result.study, []
    for imputed in study.sample.imputations:
        completed = COHORT.iloc[study.frame.ids].assign(severity=imputed[0])
        fits.append(analyse(frame=completed, candidates=[6, 7, 8, 9], resamples=0).to_dict()["candidates"])
    mean_logliks = np.mean([[one["loglik"] for one in fit] for fit in fits], axis=0)
    best = int(np.argmax(mean_logliks))
    assert result.to_dict()["cutpoint"]["estimate"] == [6, 7, 8, 9][best]
    estimates, errors = np.array(
        [[fit[best]["terms"][-1][key] for key in ("estimate", "se")] for fit in fits]
    ).T
    by_hand = [estimates.mean(), np.sqrt(np.mean(errors**2) + (1 + 1 / 5) * estimates.var(ddof=1))]
    assert marker_term(result) == pytest.approx(by_hand)


def test_the_pooled_score_test_agrees_with_the_pooled_wald_test():
    drawn = study_design.missing_confounder(np.random.default_rng(0))
    for seed in range(3):
        result = cutlens.analyze(
            drawn.frame, "step", **drawn.settings, missing="impute", cutpoint=0, seed=seed
        )
        by_score = special.ndtri(result.fit.tests["marker_effect"].p / 2)
        assert by_score == pytest.approx(special.ndtri(result.fit.threshold_term.p / 2), abs=0.1)


def test_only_covariates_are_filled_and_only_with_values_that_occur():
    frame = COHORT.assign(stage=np.array(["I", "II", "III"])[COHORT.centre % 3])
    frame.loc[:59, "stage"], frame.loc[60:62, "marker"], frame.loc[63, "status"] = None, None, None
    result = analyse(frame=frame, covariates=["severity", "stage"])
    assert result.to_dict()["excluded"] == {"missing status": 1, "missing marker": 3}
    imputations, known = result.study.sample.imputations, ~result.study.frame.has_gaps
    assert set(imputations[:, 0].ravel()) <= set(COHORT.severity)
    assert set(imputations[:, 1:].sum(axis=1).ravel()) == {0, 1}
    assert not np.ptp(imputations[..., known], axis=0).any()
    assert np.ptp(imputations[..., ~known], axis=0).any()


def test_it_depends_on_the_seed_but_not_on_row_order_or_units():
    first = analyse("auto").to_dict()
    changed = COHORT.sample(frac=1, random_state=1).assign(severity=lambda frame: 10 * frame.severity + 3)
    again = analyse("auto", changed).to_dict()
    assert again["tests"]["marker_effect"]["statistic"] == pytest.approx(
        first["tests"]["marker_effect"]["statistic"]
    )
    assert again["shape"]["kind"] == first["shape"]["kind"]
    assert marker_term(analyse(seed=1, cutpoint=8)) != marker_term(analyse(cutpoint=8))


def test_without_gaps_it_changes_nothing():
    complete = COHORT.dropna()
    assert (
        analyse(frame=complete).to_dict()
        == analyse(frame=complete, missing="drop", imputations=None).to_dict()
    )


def test_gaps_that_make_a_useless_marker_matter_are_named_and_mended():
    drawn = study_design.missing_confounder(np.random.default_rng(0))
    dropped = cutlens.analyze(drawn.frame, "auto", **drawn.settings, resamples=199)
    assert dropped.fit.kind != "none"
    assert "they differ from the rest" in said(dropped)
    lacking = dropped.tables()["Patients who lack a covariate, beside the rest"].iloc[0]
    assert int(lacking["Left out"]) == drawn.frame.confounder.isna().sum()
    imputed = cutlens.analyze(drawn.frame, "auto", **drawn.settings, missing="impute", resamples=199)
    assert imputed.fit.kind == "none"
    assert "covariates_missing" not in codes(imputed)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("hinge", {"segmented": True, "robust": True}),
        ("step", {"strata": "centre", "horizon": 5}),
        (
            "auto",
            {
                "treatment": "sex",
                "treated_value": "m",
                "covariates": ["severity", "age"],
                "curved_covariates": "all",
            },
        ),
        (
            "decision",
            {
                "treatment": "sex",
                "treated_value": "m",
                "covariates": "severity",
                "benefit": 0.02,
                "horizon": 5,
            },
        ),
    ],
)
def test_each_method_shows_it_and_a_saved_analysis_repeats_it(method, settings):
    result = analyse(method, **settings)
    assert result.to_dict()["n"] == len(COHORT)
    assert any("were filled in" in text for text in texts_of(result.presenter))
    assert "Rubin" in methods_of(result)[0]
    assert cutlens.SavedAnalysis.of(result).run(COHORT).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("two-step", {}),
        ("corrected-cox", {"error_sd": 0.5}),
        ("step", {"interactions": "sex"}),
        ("hinge", {"error_sd": 0.5}),
    ],
)
def test_what_cannot_be_pooled_is_refused(method, settings):
    with pytest.raises(cutlens.SettingsError, match="imputed covariates"):
        analyse(method, **settings)

"""What a statistician meets in a notebook."""

import ast
import doctest
import inspect
import math
import pickle
import pydoc
import re
import typing
from dataclasses import replace

import plotly.graph_objects as go
import pydantic
import pytest
from folders import ROOT
from reports import report_items
from trials import RESPONSE, SURVIVAL, TREATED, noisy_cohort, response_trial, threshold_trial

import cutlens
from cutlens.api.analysis import SETTINGS
from cutlens.api.registry import METHODS, PRESENTERS
from cutlens.stats.inference import Notice

CASES = {
    "hinge": (threshold_trial(), TREATED),
    "step": (response_trial(n=300), RESPONSE),
    "corrected-cox": (noisy_cohort(n=200, error_sd=0.3), SURVIVAL | {"error_sd": 0.3}),
    "subgroup-test": (response_trial(n=300), RESPONSE),
}


def test_every_setting_is_a_keyword_with_its_help():
    assert set(SETTINGS) == cutlens.Analysis.model_fields.keys() - {"method"}
    shown = " ".join(pydoc.render_doc(cutlens.analyze, renderer=pydoc.plaintext).split())
    for name in SETTINGS:
        meaning = " ".join(cutlens.Analysis.model_fields[name].description.split())
        assert inspect.signature(cutlens.analyze).parameters[name].kind is inspect.Parameter.KEYWORD_ONLY
        assert f"{name}: {meaning}" in shown
    assert "One of: logit, probit. Default: logit. Only for subgroup-test." in shown


def test_the_registry_is_whole():
    assert list(METHODS) == list(typing.get_args(cutlens.Analysis.model_fields["method"].annotation))
    assert set(map(type, METHODS.values())) == set(PRESENTERS)
    for name, method in METHODS.items():
        assert set(method.support.settings) <= set(SETTINGS)
        assert f'- "{name}":' in cutlens.analyze.__doc__


@pytest.mark.parametrize("function", [cutlens.analyze, cutlens.run])
def test_the_examples_in_the_help_run(function, monkeypatch):
    monkeypatch.chdir(ROOT)
    (example,) = doctest.DocTestFinder().find(function, globs={"cutlens": cutlens})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 1) == (0, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"marker": "x", "min_share": 0.7}, "min_share cannot be 0.7"),
        ({"marker": "x", "link": "log"}, "link cannot be 'log'"),
        ({"marker": "x", "markr": "x"}, "no setting “markr”"),
        ({}, "“marker” is needed"),
    ],
)
def test_a_bad_setting_is_caught_by_old_and_new_handlers(settings, message):
    with pytest.raises(cutlens.SettingsError, match=message) as caught:
        cutlens.Analysis(method="step", **settings)
    assert isinstance(caught.value, pydantic.ValidationError)
    assert caught.value.error_count() == 1
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    with pytest.raises(cutlens.SettingsError, match=message):
        cutlens.analyze(threshold_trial(), "step", **settings)


@pytest.mark.parametrize("method", CASES)
@pytest.mark.slow
def test_run_tables_and_figures(method):
    frame, settings = CASES[method]
    result = cutlens.run(cutlens.Analysis(method=method, **settings, resamples=20), frame)
    keys, tables, figures = result.to_dict(), result.tables(), result.figures()
    assert keys == cutlens.analyze(frame, method, **settings, resamples=20).to_dict()
    assert tables["Coefficients"].to_dict("records") == keys["terms"]
    assert tables["Patient flow"].set_index("Step").Count["Patients analysed"] == str(len(frame))
    # Titles are the keys, so no two may be the same.
    assert len(tables) - 1 + len(figures) == len(result.presenter.items() + result.presenter.patient_items())
    for title, figure in figures.items():
        assert go.Figure(figure.to_dict()).layout.title.text.replace("&gt;", ">") == title
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_failed_fit_gives_no_bare_coefficients():
    frame = noisy_cohort(4, n=200)
    result = cutlens.analyze(frame, "corrected-cox", **SURVIVAL, error_sd=1, estimator="corrected")
    assert result.to_dict()["failure"]
    assert "Coefficients" not in result.tables()
    assert "failed" in result.tables()["The model's terms"].to_numpy()


def test_an_open_limit_is_infinite_among_the_coefficients():
    result = cutlens.analyze(noisy_cohort(n=100), "corrected-cox", **SURVIVAL, estimator="naive")
    one_sided = replace(result.fit, terms=(replace(result.fit.terms[0], lower=-math.inf),))
    assert replace(result, fit=one_sided).tables()["Coefficients"].lower[0] == -math.inf


def test_the_ordinary_fit_with_no_stated_error_has_a_report():
    result = cutlens.analyze(noisy_cohort(n=100), "corrected-cox", **SURVIVAL, estimator="naive")
    (chart,) = (item for item in report_items(result) if "against the assumed error" in item.title)
    assert [rule.value for rule in chart.rules if rule.name == "stated error"] == [0]


def test_jupyter_shows_the_answer_with_the_users_text_escaped():
    frame = threshold_trial().rename(columns={"marker": "<img src=x>"})
    result = cutlens.analyze(frame, "step", **SURVIVAL | {"marker": "<img src=x>"}, resamples=20)
    shown = result._repr_html_()
    assert "<img" not in shown
    assert "In full: &lt;img src=x&gt; is linked" in shown
    assert shown.count("<table>") == len(result.presenter.printed_sheets())


def test_a_ratio_is_per_a_rise_of_its_own_marker_whatever_the_names():
    frame = threshold_trial().assign(age=lambda f: 10 * f.marker, stage=[k % 7 / 3 for k in range(300)])
    frame["cutpoint"] = [k % 2 for k in range(300)]
    roles = SURVIVAL | {"marker": "age", "other_markers": "stage", "covariates": "cutpoint"}
    result = cutlens.analyze(frame, "hinge", **roles, resamples=0)
    assert list(result.tables()["The model's terms"].Term) == [
        "cutpoint",
        "age above the cutoff, per 10 units",
        "stage above the cutoff, per 0.1 units",
    ]


def test_the_warning_codes_are_those_of_the_source_and_of_the_docs():
    folders = ("api", "intake", "methods", "stats")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
    calls = [node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "Notice"]
    raised = {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}
    assert len(raised) > 30
    assert raised <= cutlens.WARNING_CODES.keys() <= {n.value for n in nodes if isinstance(n, ast.Constant)}
    with pytest.raises(AssertionError, match="warning_codes"):
        Notice("unlisted", "")
    listed = (ROOT / "docs" / "reference" / "warnings.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", listed, re.MULTILINE))
    assert rows == cutlens.WARNING_CODES, "run scripts/list_warnings.py"

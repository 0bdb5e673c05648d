"""The public interface: Python, the command line, and saved analyses."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from folders import ROOT, SAVED
from trials import TREATED, codes, column, threshold_trial

import cutlens
from cutlens.api.cli import main

PROSTATE = str(ROOT / "demo_data" / "prostate.csv")
FLAGS = [
    "--time",
    "months",
    "--event",
    "status",
    "--marker",
    "ap",
    "--treatment",
    "arm",
    "--transform",
    "log",
]


def command(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def test_command_line_and_python_agree_on_strict_json(capsys):
    status, out, _ = command(
        capsys,
        "run",
        "hinge",
        PROSTATE,
        *FLAGS,
        "--covariate",
        "age",
        "--covariate",
        "weight",
        "--resamples",
        20,
        "--json",
    )
    found = json.loads(out, parse_constant=pytest.fail)
    roles = {
        "time": "months",
        "event": "status",
        "marker": "ap",
        "treatment": "arm",
        "covariates": ["age", "weight"],
    }
    assert status == 0
    assert found == cutlens.analyze(PROSTATE, "hinge", **roles, transform="log", resamples=20).to_dict()
    assert {
        "method",
        "n",
        "n_events",
        "loglik",
        "excluded",
        "warnings",
        "terms",
        "cutpoint",
        "tests",
    } <= found.keys()
    assert found["terms"][0].keys() == {"role", "name", "estimate", "se", "lower", "upper", "p"}
    assert found["cutpoint"]["model_scale"].keys() == {"estimate", "se", "lower", "upper"}
    assert found["n"] + sum(found["excluded"].values()) == 502


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "hinge", PROSTATE, *FLAGS, "--marker", "psa"], "no column “psa”"),
        (["run", "hinge", "absent.csv", *FLAGS], "cannot be opened"),
        (["run", "spline", PROSTATE, *FLAGS], "method cannot be 'spline'"),
        (["run", "hinge", PROSTATE, *FLAGS, "--error-sd", "-1"], "error_sd"),
        (["run", "hinge", PROSTATE, *FLAGS, "--link", "probit"], "does not support link"),
        (["run", "hinge", PROSTATE, *FLAGS, "--report", PROSTATE], "overwrite the data"),
        (["run", "corrected-cox", PROSTATE, *FLAGS], "size of the error"),
        (["run", "--analysis", PROSTATE, PROSTATE], "not a saved Cutlens analysis"),
        (["simulate", "nothing"], "Name a scenario"),
    ],
)
def test_bad_input_exits_2_with_the_cause(capsys, words, cause):
    status, out, error = command(capsys, *words)
    assert (status, out) == (2, "")
    assert cause in error


@pytest.mark.slow
def test_save_and_report_then_run_again(capsys, tmp_path):
    saved, report = tmp_path / "saved.json", tmp_path / "report.html"
    first = command(
        capsys,
        "run",
        "step",
        *FLAGS,
        PROSTATE,
        "--resamples",
        20,
        "--seed",
        5,
        "--json",
        "--save",
        saved,
        "--report",
        report,
    )[1]
    assert command(capsys, "run", "--analysis", saved, PROSTATE, "--json")[1] == first
    assert "ap &gt; " in report.read_text(encoding="utf-8")


def test_a_saved_analysis_of_format_version_1_still_gives_its_numbers():
    expected = json.loads((SAVED / "version-1.expected.json").read_text())
    saved = cutlens.SavedAnalysis.from_json((SAVED / "version-1.json").read_text())
    result = saved.run(PROSTATE)
    found = result.to_dict()
    assert "data_differ" not in codes(result)
    assert "the test of whether the marker is predictive" in str(result).split("\n\n")[1]
    assert (found["n"], [found["cutpoint"][name] for name in ("estimate", "lower", "upper")]) == (
        expected["n"],
        expected["cutpoint"],
    )
    assert [term["estimate"] for term in found["terms"]] == pytest.approx(expected["estimates"], abs=1e-6)
    # The test of interaction has been corrected since; every other number stands.
    unchanged = {name: p for name, p in expected["p"].items() if name != "interaction"}
    assert {name: found["tests"][name]["p"] for name in unchanged} == pytest.approx(unchanged, abs=1e-6)
    assert "data_differ" in codes(saved.run(pd.read_csv(PROSTATE).iloc[10:]))


def test_a_saved_correction_keeps_the_estimator_that_was_then_the_default():
    saved = cutlens.SavedAnalysis.from_json((SAVED / "version-1-corrected-cox.json").read_text())
    result = saved.run(PROSTATE)
    assert result.to_dict()["estimator"] == "augmented"
    assert column(result) == pytest.approx([0.187731, -0.189201], abs=1e-6)
    assert "method_revised" not in codes(result)


def test_only_an_analysis_saved_before_a_correction_says_that_it_may_differ():
    data = Path(PROSTATE).with_name("indo_rct.csv")
    old = cutlens.SavedAnalysis.from_json((SAVED / "version-1-subgroup-test.json").read_text())
    result = old.run(data)
    assert result.fit.overall.estimate == pytest.approx(-0.754274, abs=1e-6)
    assert "method_revised" in codes(result)
    assert cutlens.SavedAnalysis.from_json(old.to_json()) == old
    fresh = cutlens.SavedAnalysis.from_json(cutlens.SavedAnalysis.of(result).to_json())
    assert codes(result) - codes(fresh.run(data)) == {"method_revised"}


def test_a_newer_format_is_refused():
    with pytest.raises(cutlens.SettingsError, match="newer Cutlens"):
        cutlens.SavedAnalysis.from_json('{"format": "cutlens-analysis", "format_version": 4}')


def test_analyze_leaves_the_frame_alone_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = threshold_trial()
    cutlens.analyze(frame, "hinge", **TREATED, missing_codes=[frame.marker[0]], resamples=0)
    pd.testing.assert_frame_equal(frame, threshold_trial())
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_simulate_lists_and_runs(capsys, tmp_path):
    name = command(capsys, "simulate", "--list")[1].split()[0]
    case = command(capsys, "simulate", name, "--list")[1].splitlines()[0]
    found = json.loads(
        command(
            capsys,
            "simulate",
            name,
            "--case",
            case,
            "--runs",
            3,
            "--json",
            "--figures",
            tmp_path / "study.zip",
        )[1],
        parse_constant=pytest.fail,
    )
    assert found["results"][0]["bias"].keys() == {"value", "mc_error"}
    assert "02-q-q-plot-treatment.svg" in zipfile.ZipFile(tmp_path / "study.zip").namelist()


@pytest.mark.parametrize(
    ("command", "listed"), [([], "--port"), (["run"], "means 16%."), (["simulate"], "--runs")]
)
def test_every_command_prints_its_help(capsys, command, listed):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    assert listed in " ".join(capsys.readouterr().out.split())

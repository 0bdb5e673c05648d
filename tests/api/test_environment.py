"""Machines, terminals and files that are not as ours are."""

import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from folders import SAVED
from python_calamine import CalamineWorkbook
from trials import TREATED, threshold_trial

import cutlens
from cutlens.api.cli import main
from cutlens.components.report.exports import subgroup_file
from cutlens.intake.table import from_frame

SAVED_TEXT = (SAVED / "version-1.json").read_text()


def printed_by(program, **variables):
    """In a process of its own."""
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, text=True, env=os.environ | variables).split()


def narrow_stream(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, name, stream)
    return stream


def written(stream):
    stream.flush()
    return stream.buffer.getvalue().decode(stream.encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1", "ascii"])
def test_a_narrow_terminal_gets_the_same_rule(encoding, monkeypatch, tmp_path):
    frame = threshold_trial().rename(columns={"marker": "β2m"})
    roles = TREATED | {"marker": "β2m", "direction": "below", "resamples": 0}
    result = cutlens.analyze(frame, "hinge", **roles)
    rules = str(result).count("≤")
    printed = narrow_stream(monkeypatch, "stdout", encoding)
    print(result)
    assert written(printed).count("<=") == rules > 0
    assert "\\u03b22m <=" in written(printed)

    frame.to_csv(tmp_path / "trial.csv", index=False)
    command = narrow_stream(monkeypatch, "stdout", encoding)
    flags = [f"--{name}={value}" for name, value in roles.items()]
    assert main(["run", "hinge", str(tmp_path / "trial.csv"), *flags]) == 0
    assert written(command).count("<=") == rules


@pytest.mark.parametrize("value", ["two", "-1", "1.5"])
def test_a_bad_thread_count_is_refused_by_name(value, monkeypatch):
    monkeypatch.setenv("CUTLENS_THREADS", value)
    with pytest.raises(cutlens.SettingsError, match="CUTLENS_THREADS"):
        cutlens.analyze(threshold_trial(), "step", **TREATED, resamples=20)


@pytest.mark.slow
def test_overlapping_analyses_do_not_undo_each_others_thread_limit():
    program = """
import threading, threadpoolctl, scipy.linalg
from cutlens.stats.execution.threads import serial_blas
def show():
    print(max(pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"))
started, may_end = threading.Event(), threading.Event()
def first_visitor():
    with serial_blas():
        started.set()
        may_end.wait()
show()
first = threading.Thread(target=first_visitor)
first.start()
started.wait()
with serial_blas():
    may_end.set()
    first.join()
    show()
show()
"""
    before, during, after = printed_by(program, OPENBLAS_NUM_THREADS="2")
    assert (during, after) == ("1", before)


@pytest.mark.slow
def test_it_runs_where_nothing_can_be_written():
    # Permissions do not bind the root user, so the refusal is made where numba asks for it.
    program = """
import numba.core.caching as caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
import cutlens
from cutlens.stats.engine import kernels
print(callable(cutlens.analyze), kernels.scan.stats.cache_path)
"""
    assert printed_by(program) == ["True", "None"]


LONG = "x" * 300_000


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"marker": LONG}, {}),
        ({"status": [LONG, "b", "c"] * 100}, {}),
        ({}, {"marker": LONG}),
        ({}, {"ties": LONG}),
        ({LONG: 1}, {"marker": "absent"}),
    ],
    ids=["cell", "level", "name", "setting", "other name"],
)
def test_a_refusal_is_short_whatever_it_quotes(columns, settings):
    with pytest.raises(cutlens.CutlensError) as refused:
        cutlens.analyze(threshold_trial().assign(**columns), "step", **TREATED | settings)
    assert 30 < len(str(refused.value)) < 1300


def with_settings(**settings):
    document = json.loads(SAVED_TEXT)
    document["analysis"] |= settings
    return json.dumps(document)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{\n"format": "cutlens-analysis",\n"format_version": 1,\n}', "a stray comma on line 3"),
        ('{\n"format": "cutlens-analysis",,\n"format_version": 1}', "a stray comma on line 2"),
        ('{\n"format": "cutlens-analysis"\n"format_version": 1}', "not valid JSON at line 3"),
        (SAVED_TEXT[:200], "breaks off"),
        (with_settings(frailty=True), "no setting “frailty”.*newer release"),
        (with_settings(method="forest"), "method cannot be 'forest'.*newer release"),
        ("time,status\n1,0", "not a saved Cutlens analysis"),
        ('{"a": 1,}', "not a saved Cutlens analysis"),
    ],
    ids=range(8),
)
def test_a_saved_analysis_that_cannot_be_opened_says_why(text, said):
    with pytest.raises(cutlens.SettingsError, match=said):
        cutlens.SavedAnalysis.from_json(text)


def test_a_table_wider_than_a_sheet_is_exported_whole():
    frame = threshold_trial(n=40)
    result = cutlens.analyze(frame, "step", **TREATED, resamples=0)
    genes = pd.DataFrame(None, frame.index, [f"gene {k}" for k in range(16_384)], float)
    wide = pd.concat([frame, genes.assign(**{"gene 16383": range(40)})], axis=1)
    book = CalamineWorkbook.from_filelike(io.BytesIO(subgroup_file(from_frame(wide), result, "xlsx")))
    first, second = (book.get_sheet_by_name(name).to_python() for name in book.sheet_names)
    assert first[0] + second[0] == ["subgroup", *wide.columns]
    assert [">" in row[0] for row in first[1:]] == list(frame.marker > result.fit.cutpoint.estimate)
    assert [row[-1] for row in second[1:]] == list(range(40))


def test_the_help_imports_no_statistics_and_every_public_name_is_there():
    program = (
        "import sys, contextlib, cutlens.cli\n"
        "with contextlib.suppress(SystemExit): cutlens.cli.main(['--help'])\n"
        "assert 'numpy' not in sys.modules\n"
        "from cutlens import *\n"
        "assert set(cutlens.__all__) <= set(dir(cutlens)) and Rule is cutlens.Rule"
    )
    assert b"validate" in subprocess.check_output([sys.executable, "-P", "-c", program])

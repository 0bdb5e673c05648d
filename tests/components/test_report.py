import csv
import io
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from reports import report_items
from trials import TREATED, threshold_trial

import cutlens
from cutlens.api.registry import foreign_settings
from cutlens.components.charts.chart import Chart
from cutlens.components.charts.interactive import to_plotly
from cutlens.components.report import exports
from cutlens.components.report.document import build_report
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.web import report_html
from cutlens.demo_data import DEMOS
from cutlens.intake.table import from_frame
from cutlens.stats.groups.partition import Partition
from cutlens.stats.groups.summaries import median_follow_up, split

HOSTILE = "=1+1 <b>bold</b> **$x$**"


@pytest.fixture(scope="module")
def hostile():
    frame = threshold_trial().rename(columns={"marker": HOSTILE})
    frame = frame.assign(
        id=[f"NHS{k:05}" for k in range(300)],
        treatment=np.where(frame.treatment, "<script>alert(1)</script>", "=A1"),
    )
    frame.loc[0, "time"] = np.nan
    return frame, cutlens.analyze(
        frame,
        "step",
        **{**TREATED, "marker": HOSTILE},
        treated_value="<script>alert(1)</script>",
        patient_id="id",
        resamples=20,
    )


def test_the_report_is_self_contained_escaped_and_anonymous(hostile):
    dossier = Dossier((hostile[1],), tried=(("age", "Hinge threshold", "61 (searched)"),))
    report = report_html(build_report(dossier))
    assert not re.search(r"<script|<b>|<link|(src|href)=\"(?!data:)|NHS\d", report)
    for part in (
        "&lt;b&gt;bold",
        "exploratory",
        "Left out: missing time",
        "Baseline characteristics",
        "Median follow-up",
        "Martingale",
        "61 (searched)",
        "REMARK",
        "seed 0",
    ):
        assert part in report
    assert all(notice.message[-40:] in report for notice in hostile[1].warnings)


def test_users_text_stays_text_in_figures_and_spreadsheets(hostile):
    items = hostile[1].presenter.contents().everything
    assert "<b>" not in to_plotly(items[0]).layout.xaxis.title.text
    archive = zipfile.ZipFile(
        io.BytesIO(exports.bundle([items[0], *(item for item in items if not isinstance(item, Chart))]))
    )
    for name in archive.namelist():
        content = archive.read(name)
        if name.endswith(".svg"):
            assert HOSTILE in "".join(ElementTree.fromstring(content).itertext())
        elif name.endswith(".png"):
            assert int.from_bytes(content[16:20]) > 1500
        elif name.endswith(".csv"):
            assert not any(
                cell.startswith("=")
                for row in csv.reader(io.StringIO(content.decode("utf-8-sig")))
                for cell in row
            )
        else:
            assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_the_subgroup_column_follows_the_rule(hostile):
    frame, result = hostile
    header, rows = exports.data_with_subgroups(from_frame(frame), result)
    assert (header[-1], rows[0][-1]) == ("subgroup", "not analysed")
    assert [" > " in row[-1] for row in rows[1:]] == (
        frame[HOSTILE][1:] > result.to_dict()["cutpoint"]["estimate"]
    ).tolist()


def test_the_python_call_gives_the_same_result(tmp_path):
    path = tmp_path / "it's.csv"
    threshold_trial().to_csv(path, index=False)
    result, scope = (
        cutlens.analyze(path, "step", **TREATED, resamples=20, seed=4, missing_codes={"marker": [999]}),
        {},
    )
    exec(exports.python_call(result.analysis, str(path)), scope)
    assert scope["result"].to_dict() == result.to_dict()


def test_kaplan_meier_worked_by_hand():
    frame = pd.DataFrame(
        {
            "time": [1, 2, 3, 4, 5, 6, 7, 8],
            "status": [1, 0, 1, 1, 1, 0, 1, 0],
            "marker": [9, 9, 9, 9, 1, 2, 9, 1],
        }
    )
    sample = cutlens.analyze(
        frame, "step", time="time", event="status", marker="marker", cutpoint=5
    ).study.sample
    high = split(sample, Partition((5,)))[1]
    assert high.course.curve.estimate == pytest.approx([1, 0.8, 0.8, 0.8 * 2 / 3, 0.8 / 3, 0])
    assert (high.course.median[0], high.course.censored_times.tolist()) == (4, [2])
    assert sample.survival.at_risk(high.rows, np.array([0, 3, 8])) == [5, 3, 0]
    assert median_follow_up(sample) == 8


@pytest.mark.parametrize(
    ("demo", "method"),
    [
        ("prostate", "hinge"),
        ("gbsg2", "step"),
        ("indo_rct", "step"),
        ("indo_rct", "subgroup-test"),
        ("responders", "subgroup-test"),
        ("noisy_threshold", "hinge"),
        ("no_root", "corrected-cox"),
    ],
)
@pytest.mark.slow
def test_every_method_has_figures_and_tables_without_stray_values(demo, method):
    settings = {
        name: value
        for name, value in DEMOS[demo].settings.items()
        if name != "shape" and name not in foreign_settings(method)
    }
    items = report_items(cutlens.analyze(DEMOS[demo].load(), method, **settings, resamples=20))
    assert len(items) > 12
    for item in items:
        if isinstance(item, Chart):
            assert np.isfinite([*item.x_limits, *item.y_limits]).all(), item.title
        else:
            assert {len(row) for row in item.rows} == {len(item.header)}, item.title
            assert not re.search(r"\b(nan|inf|None)\b", str(item.rows)), item.title

"""What a clinician reads first says what the full answer says, in their names and to their precision."""

import io
import re
from dataclasses import replace

import docx
import numpy as np
import pytest
from browser.tasks import ward
from PIL import Image
from trials import TREATED, threshold_trial

import cutlens
from cutlens.api.cli import main
from cutlens.audit.claims import Request, claims
from cutlens.audit.designs import HardTrial, lognormal, mostly_zero
from cutlens.components.charts.static import to_image
from cutlens.components.results import rows
from cutlens.components.results.arms import arm_words
from cutlens.components.results.patients.figures import histogram

WARD = {"time": "Follow-up (months)", "event": "Status", "marker": "Ferritin"}
NAMES = {"marker_name": "serum ferritin", "marker_unit": "µg/L", "event_name": "death"}
DESIGNS = [
    HardTrial(250),
    HardTrial(250, effect=lambda x: 0.25 * x),
    HardTrial(400, effect=lambda x: 1.2 * (x > 0.2)),
    HardTrial(400, effect=lambda x: 1.2 * np.maximum(x, 0), log_odds=-0.5),
    HardTrial(300, effect=lambda x: 0.4 * x**2),
    HardTrial(300, lognormal, np.log),
    HardTrial(300, mostly_zero, np.log1p, treated=None),
]


def summary(frame, method, **settings):
    return cutlens.analyze(frame, method, **settings, resamples=99).presenter.answer().summary


@pytest.mark.parametrize("method", ["auto", "hinge", "step"])
def test_the_rows_claim_what_the_audited_answer_claims(method):
    rng = np.random.default_rng(0)
    results = [Request(method).run(design.draw(rng), rng) for design in DESIGNS]
    results.append(cutlens.analyze(threshold_trial(n=500, interaction=-0.7), method, **TREATED, resamples=99))
    seen = set()
    for result in results:
        said = {row.question: row.word for row in result.presenter.answer().summary.rows}
        short = {
            "matters": said[rows.MATTERS] == "Yes",
            "supported": said[rows.NATURAL] in ("Yes", "Probably"),
            "predictive": said.get(arm_words(result.study).depends)
            in ("Yes", "As an association", "Only a lead"),
        }
        full = claims(result)
        assert short == {claim: full[claim] for claim in short}
        seen |= set(short.items())
    assert len(seen) == 6, "each claim is both made and withheld"


@pytest.mark.parametrize(("sign", "side"), [(1, "higher"), (-1, "lower")])
@pytest.mark.parametrize("method", ["auto", "step"])
def test_the_headline_has_the_direction_the_names_and_a_whole_cutoff(method, sign, side):
    frame = ward(1)
    found = summary(frame.assign(Ferritin=sign * frame.Ferritin), method, **WARD, **NAMES)
    pattern = rf"The risk of death is {side} when serum ferritin is above [-−]?(29|30)\d µg/L\."
    assert re.fullmatch(pattern, found.headline)
    assert found.next_step.route == "validate"


@pytest.mark.parametrize("side", ["above", "below"])
def test_a_hinges_cutoff_is_no_finer_than_the_data_and_makes_the_same_groups(side):
    frame = threshold_trial(n=600, treatment=None)
    frame["marker"] = frame.marker.round(1) * (1 if side == "above" else -1)
    result = cutlens.analyze(
        frame, "hinge", time="time", event="status", marker="marker", direction=side, resamples=99
    )
    headline = result.presenter.answer().summary.headline
    assert f"grows as marker {'rises' if side == 'above' else 'falls'} {side}" in headline
    printed = float(headline.rstrip(".").split()[-1].replace("−", "-"))
    assert printed == round(printed, 1)
    assert (frame.marker > printed).sum() == result.to_dict()["cutpoint"]["n_high"]


def test_names_change_no_number():
    plain, named = (cutlens.analyze(ward(1), "step", **WARD, **extra, resamples=20) for extra in ({}, NAMES))
    for key in ("cutpoint", "tests", "verdict"):
        assert named.to_dict()[key] == plain.to_dict()[key]


@pytest.mark.parametrize("transform", ["none", "log"])
@pytest.mark.parametrize("highest", [5, 23, 70])
def test_a_histogram_of_whole_numbers_has_no_false_gap(highest, transform):
    frame = threshold_trial(n=700).assign(marker=1 + np.arange(700) % highest)
    study = cutlens.analyze(frame, "step", **TREATED, transform=transform, resamples=0).study
    counts = np.trim_zeros(histogram(study).series[0].y)
    assert counts.sum() == 700
    assert counts.min() > 0


def test_the_command_writes_a_word_report_that_opens_with_the_summary(tmp_path):
    frame = ward(1).assign(Sex=lambda table: table.Sex.replace({"F": "<b>F</b>"}))
    frame.loc[:9, "Age"] = None
    frame.to_csv(tmp_path / "ward.csv", index=False)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (WARD | NAMES).items()]
    flags += ["--baseline-column=Sex", "--baseline-column=Age", "--resamples=99"]
    assert main(["run", "step", str(tmp_path / "ward.csv"), *flags, f"--report={tmp_path / 'out.docx'}"]) == 0

    report = docx.Document(tmp_path / "out.docx")
    assert report.paragraphs[1].text == summary(frame, "step", **WARD, **NAMES).headline
    assert [cell.text for cell in report.tables[0].rows[0].cells[:2]] == [rows.MATTERS, "Yes"]
    assert "700 patients" in " ".join(paragraph.text for paragraph in report.paragraphs[:6])
    assert "Sex: <b>F</b>" in {row.cells[0].text for table in report.tables for row in table.rows}
    assert "S1-" not in report.element.xml
    assert report.inline_shapes
    for shape in report.inline_shapes:
        picture = report.part.related_parts[shape._inline.graphic.graphicData.pic.blipFill.blip.embed]
        assert picture.image.px_width / shape.width.inches > 295


@pytest.mark.parametrize("millimetres", [85, 174])
def test_a_journal_figure_has_the_width_asked_for_and_names_its_rows_at_risk(millimetres):
    chart = cutlens.analyze(ward(1), "step", **WARD, **NAMES, resamples=0).presenter.course_charts()[0]
    picture = Image.open(io.BytesIO(to_image(chart, "png", millimetres)))
    assert 25.4 * picture.width / picture.info["dpi"][0] == pytest.approx(millimetres, abs=0.2)
    assert picture.info["dpi"][0] > 299
    chart = replace(chart, at_risk=[replace(row, name=f"Row {k}") for k, row in enumerate(chart.at_risk)])
    assert b"Row 1" in to_image(chart, "svg", millimetres)

"""Letters of other scripts, control characters and decimal commas, in all that is written out."""

import io
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook
from trials import SURVIVAL, threshold_trial

import cutlens
from cutlens.api.cli import main
from cutlens.components.charts import fonts, static
from cutlens.components.charts.chart import Axis, Chart, Series
from cutlens.components.report import exports
from cutlens.intake.formats.reader import read_bytes
from cutlens.intake.settings import ReadSettings

BLACKLETTER, UNASSIGNED = (
    "\U0001d509",
    "\u0378",
)  # Matplotlib ships a font with the first; none has the second


def chart(name):
    return Chart("Title", Axis(name), Axis("y", ticks={0: name}), [Series("line", [0, 1], [0, 1], name=name)])


def test_a_letter_that_the_usual_font_lacks_is_taken_from_another():
    assert fonts.fonts_for(["ferritin ≤ 5 µg/L"]) == fonts.Fonts(["DejaVu Sans"], set())
    found = fonts.fonts_for([BLACKLETTER])
    assert (len(found.families), found.lacking) == (2, set())


@pytest.mark.parametrize(("letter", "is_lacking"), [(BLACKLETTER, False), (UNASSIGNED, True)])
def test_a_picture_says_so_if_no_font_has_its_letters(letter, is_lacking, monkeypatch):
    said = []
    monkeypatch.setattr(static.Figure, "supxlabel", lambda _, text, **__: said.append(text))
    static.to_image(chart(letter), "png")
    assert ["no installed font" in text for text in said] == [True] * is_lacking


def test_a_control_character_leaves_a_picture_readable():
    text = "".join(ElementTree.fromstring(static.to_image(chart("a\x1b\x07b"), "svg")).itertext())
    assert text.count("a\ufffd\ufffdb") == 3


@pytest.mark.parametrize(("marker", "status"), [("m\x1b[2J\x9b", 0), ("absent", 2)])
def test_no_control_character_reaches_the_terminal(marker, status, tmp_path, capsys):
    threshold_trial().rename(columns={"marker": "m\x1b[2J\x9b"}).to_csv(tmp_path / "data.csv", index=False)
    roles = ["--time", SURVIVAL["time"], "--event", SURVIVAL["event"], "--marker", marker]
    assert main(["run", "step", str(tmp_path / "data.csv"), *roles, "--resamples", "0"]) == status
    assert "m\ufffd[2J\ufffd" in "".join(capsys.readouterr())


def test_a_workbook_holds_a_european_files_numbers_as_numbers(tmp_path):
    frame = threshold_trial().round(2)
    frame = frame.assign(
        id=["007", *["100"] * (len(frame) - 1)],
        cost="1.234,5",
        ph="7.412",
        crp=["<0,5", *["2,5"] * (len(frame) - 1)],
    )
    frame.to_csv(path := tmp_path / "data.csv", index=False, sep=";", decimal=",")
    result = cutlens.analyze(path, "step", **SURVIVAL, resamples=0)
    content = exports.subgroup_file(read_bytes(path.read_bytes(), ReadSettings()), result, "xlsx")
    header, *rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert list(columns["marker"]) == frame.marker.tolist()
    assert [columns[name][1] for name in ("id", "cost", "ph")] == ["100", 1234.5, "7.412"]
    assert columns["crp"][:2] == ("<0,5", 2.5)

"""Files that lie on their side, hide a sheet, or hold something that looks like another format."""

import io
import re
import zipfile

import numpy as np
import pytest
import xlsxwriter
from files import CLEAN, CSV, DIGEST, ROWS, study, warned, workbook, zipped
from trials import TREATED

import cutlens
from cutlens.components.state.choices import Source
from cutlens.components.state.workspace import Workspace
from cutlens.intake.formats.reader import read_bytes


def analysed(content, path):
    path.write_bytes(content)
    return cutlens.analyze(path, "step", **TREATED, resamples=0).study


@pytest.mark.parametrize("notes", [["high; G3"], ["HTN; DM", "DM; CKD", "none"], ["a; b; c", "a|b; c; d"]])
@pytest.mark.parametrize("quoting", [0, 1])
def test_a_comma_file_with_semicolons_in_its_values(notes, quoting):
    frame = CLEAN.assign(note=np.resize(notes, 60))[["time", "note", "status", "marker", "treatment"]]
    assert study(frame.to_csv(index=False, quoting=quoting).encode()).digest == DIGEST


def test_commas_in_the_values_of_other_files_are_still_no_separators():
    listed = CLEAN.assign(doses="1,2,3,4,5,6,7,8")
    assert study(listed.to_csv(index=False, sep="\t").encode()).digest == DIGEST
    assert study(CLEAN.to_csv(index=False, sep=";", decimal=",").encode()).digest == DIGEST


def test_a_stray_nul_is_dropped_and_named_if_it_was_inside_a_value():
    for text in (CSV + "\0" * 900, CSV.replace("\n", "\0\n", 3)):
        assert (study(text.encode()).digest, warned(text.encode())) == (DIGEST, {})
    assert "Line 1 " in warned(CSV.replace("marker", "mar\0ker").encode())["nul_dropped"]


@pytest.mark.parametrize("ids", [[f"P{k}" for k in range(60)], range(101, 161)], ids=["text", "numbers"])
@pytest.mark.parametrize("form", ["text", "R", "workbook"])
def test_patients_in_columns(ids, form, tmp_path):
    turned = CLEAN.assign(sex=np.resize(["f", "m"], 60)).set_axis(ids).T.rename_axis("barcode")
    content = turned.to_csv(sep="\t", index_label=None if form == "text" else False).encode()
    if form == "workbook":
        content = workbook({"A": [["barcode", *ids], *turned.reset_index().to_numpy().tolist()]})
    assert analysed(content, tmp_path / "file").digest == DIGEST
    assert study(content, patients_in="columns").digest == DIGEST
    assert (
        cutlens.analyze(turned, "step", **TREATED, patients_in="columns", resamples=0).study.digest == DIGEST
    )
    with pytest.raises(cutlens.CutlensError, match="patients_in"):
        read_bytes(content)


def with_other_sheets(shown_too):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        old, new = book.add_worksheet("Old"), book.add_worksheet("New")
        for r, row in enumerate(ROWS):
            old.write_row(r, 0, row * (r < 30))
            new.write_row(r, 0, row * shown_too)
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=New!$A$2:$A$9"})
        book.add_chartsheet("Chart").set_chart(chart)
        new.activate()
        old.hide()
    return buffer.getvalue()


def test_a_hidden_sheet_is_neither_read_nor_offered_unless_nothing_else_will_do():
    content = with_other_sheets(shown_too=True)
    assert (study(content).digest, read_bytes(content).sheets) == (DIGEST, ("New",))
    assert study(content, sheet="Old").sample.rows == 29
    assert "hidden_sheet" in warned(with_other_sheets(shown_too=False))


@pytest.mark.parametrize("change", ["prefix", "style first", "no places"])
def test_percent_formats_however_the_xml_is_written(change):
    shares = CLEAN.assign(marker=np.linspace(1, 60, 60))
    rows = [ROWS[0], *shares.assign(marker=shares.marker / 100).to_numpy().tolist()]
    archive = zipfile.ZipFile(io.BytesIO(workbook({"A": rows}, {ROWS[0].index("marker"): "0%"})))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = {
        "prefix": re.sub(r"<(/?)(\w)", r"<\1x:\2", sheet).replace("xmlns=", "xmlns:x="),
        "style first": re.sub(r'<c (r="\w+") (s="\d+")', r"<c \2 \1", sheet),
        "no places": re.sub(r' r="\w+"', "", sheet),
    }[change]
    assert study(zipped(parts)).digest == study(shares).digest


def test_a_prism_file_is_named():
    content = (
        b'<?xml version="1.0"?>\n<GraphPadPrismFile><Table TableType="Survival"></Table></GraphPadPrismFile>'
    )
    with pytest.raises(cutlens.FileError, match="GraphPad Prism file"):
        read_bytes(content)


def test_another_sheet_is_asked_about_afresh():
    rows = [["time", "Zustand", "treatment", "marker"], *ROWS[1:]]
    workspace = Workspace(Source("file.xlsx", workbook({"A": rows, "B": rows})))
    workspace.change(sheet="A")
    workspace.table()
    workspace.change(**TREATED | {"event": "Zustand"}, event_value="1")
    assert workspace.study().digest == DIGEST
    workspace.change(sheet="B")
    with pytest.raises(cutlens.ChoiceNeededError, match="Zustand"):
        workspace.study()

"""Registries' layouts, archives and other programs' formats all read as the plain table does."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import struct
import tarfile

import numpy as np
import pandas as pd
import pytest
from files import (
    CLEAN,
    CSV,
    DIGEST,
    ROWS,
    SAME,
    asked,
    open_document,
    package,
    study,
    warned,
    workbook,
    zipped,
)
from folders import REFERENCE
from trials import TREATED, codes

import cutlens
from cutlens.intake import table as limits
from cutlens.intake.formats.reader import read_bytes
from cutlens.intake.roles.guess import guess_roles

FOREIGN = pd.read_csv(REFERENCE / "two_steps.csv")[:60].rename(columns={"arm": "treatment"})
TSV = CLEAN.to_csv(index=False, sep="\t")
NAMED = CLEAN.set_axis([f"P{k}" for k in range(60)])


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return buffer.getvalue()


def excel_xml(rows, hidden=()):
    def cell(value):
        return (
            f'<Cell><Data ss:Type="{"String" if isinstance(value, str) else "Number"}">{value}</Data></Cell>'
        )

    body = "".join(
        f'<Row ss:Hidden="{int(r in hidden)}">{"".join(map(cell, row))}</Row>' for r, row in enumerate(rows)
    )
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    sheet = f'<Worksheet ss:Name="A"><Table>{body}</Table></Worksheet>'
    return f'<?xml version="1.0"?>\n<Workbook xmlns={space} xmlns:ss={space}>{sheet}</Workbook>'.encode()


HTML = CLEAN.to_html(index=False)
SPANNED = (
    '<table><tr><th colspan="2">Survival</th><th rowspan="2">treatment</th><th>Blood</th></tr>'
    "<tr><th>time</th><th>status</th><th>marker</th></tr>"
)
FORMATS = {
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped({"export/data.csv": CSV, "__MACOSX/._data.csv": "x", "README.txt": "Simulated"}),
    "zipped workbook": zipped({"data.xlsx": workbook({"A": ROWS})}),
    "tar": tarred({"clinical.tsv": TSV}),
    "html": HTML.encode(),
    "web page": f"<html><body><table><tr><td>Menu</td></tr></table>{HTML}</body></html>".encode("utf-16"),
    "html with merged cells": (SPANNED + HTML[HTML.index("<tbody>") :]).encode(),
    "excel xml": excel_xml(ROWS),
    "parquet": NAMED.to_parquet(),
    "cbioportal": f"#Time\tStatus\tArm\tLevel\n#a\tb\tc\td\n#NUMBER\t\t\tNUMBER\n#1\t1\t1\t1\n{TSV}".encode(),
    "tcga": TSV.replace(
        "\n", "\ndays\tvital\tarm\tlevel\nCDE_ID:1\tCDE_ID:5\tCDE_ID:\tCDE_ID:7\n", 1
    ).encode(),
    "a header that begins with #": CLEAN.rename_axis("#").to_csv().encode(),
    "row names, tabs": NAMED.to_csv(sep="\t", index_label=False).encode(),
    "row names, spaces": NAMED.to_csv(sep=" ", index_label=False, quoting=2).encode(),
    "row names, commas": CLEAN.set_axis(range(1, 61)).to_csv(index_label=False).encode(),
    "row names under a blank": NAMED.to_csv().encode(),
    "two header rows": workbook(
        {"A": [["Survival", "", "treatment", "Blood"], ["time", "status", "", "marker"], *ROWS[1:]]}
    ),
    "two header rows as text": CSV.replace(
        "time,status,treatment", "Title\n\nOS,,treatment,Lab\ntime,status,"
    ).encode(),
}


@pytest.mark.parametrize("name", FORMATS)
def test_it_reads_as_the_plain_table(name):
    assert study(FORMATS[name]).digest == DIGEST


def test_spss_portable():
    content = package("por", CLEAN.rename(columns={"treatment": "arm"}).astype(float))
    assert study(content, treatment="arm").digest == DIGEST


@pytest.mark.parametrize("name", ["cohort.rds", "cohort.rda"])
def test_files_that_r_wrote(name):
    content, expected = (REFERENCE / name).read_bytes(), study(FOREIGN).digest
    sheet = {"sheet": "d"} if name.endswith("rda") else {}
    dated = {"time": None, "start_date": "start", "end_date": "end"}
    for roles in ({}, dated, {"event": "died"}, {"event": "state"}):
        assert study(content, **sheet, **roles).digest == expected
    assert study(content, **sheet, covariates="nodes").excluded == {"missing nodes": 1}
    assert cutlens.analyze(REFERENCE / name, "step", **TREATED, resamples=0).study.digest == expected


@pytest.mark.parametrize(
    ("content", "clean"),
    [
        (workbook({"A": [*ROWS, ROWS[1]]}, hidden=[61]), CLEAN),
        (open_document([*ROWS, ROWS[1]], hidden=[61]), CLEAN),
        (excel_xml([*ROWS, ROWS[1]], hidden=[61]), CLEAN),
        (HTML.replace("</tbody>", '<tr style="display: none">' + "<td>1</td>" * 4 + "</tr>").encode(), CLEAN),
        ((REFERENCE / "cohort.xlsb").read_bytes(), FOREIGN),
        ((REFERENCE / "hidden.xls").read_bytes(), FOREIGN),
    ],
    ids=["xlsx", "ods", "xml", "html", "xlsb", "xls"],
)
def test_hidden_rows_are_asked_about(content, clean):
    assert "hides or filters out 1 of its 61 rows, the first being row 62" in asked(content).question
    visible = study(content, hidden_rows="exclude")
    assert (visible.digest, visible.excluded) == (study(clean).digest, {"hidden in the file": 1})
    assert "hidden_rows" in warned(content, hidden_rows="include", repeats="keep")


@pytest.mark.parametrize(("kind", "count"), [("sav", 13797216000.0), ("dta", 21915.0)])
def test_one_impossible_date_spoils_only_its_own_column(kind, count):
    start = datetime.date(2020, 1, 1)
    frame = CLEAN.assign(visit=[start, *[start + datetime.timedelta(1)] * 59], end=datetime.date(2021, 1, 1))
    content = package(kind, frame, **({"row_compress": False} if kind == "sav" else {}))
    assert content.count(struct.pack("<d", count)) == 1
    content = content.replace(struct.pack("<d", count), struct.pack("<d", 9e14 if kind == "sav" else 9e8))
    assert study(content).digest == DIGEST
    assert read_bytes(content).frame["visit"].iloc[1] == datetime.date(2020, 1, 2)
    with pytest.raises(cutlens.DataError, match="out of range"):
        study(content, time=None, start_date="visit", end_date="end")


def test_an_archive_of_several_tables_goes_by_the_columns_needed_or_asks(tmp_path):
    content = tarred({"clinical.tsv": TSV, "exposure.tsv": "case\tpacks\na\t1\n"})
    question = asked(content)
    assert (question.option, question.choices) == ("member", ("clinical.tsv", "exposure.tsv"))
    assert study(content, member="clinical.tsv").digest == DIGEST
    (tmp_path / "download").write_bytes(content)
    assert cutlens.analyze(tmp_path / "download", "step", **TREATED, resamples=0).study.digest == DIGEST


def test_row_names_before_an_empty_last_column_are_asked_about():
    content = CLEAN.assign(note="").set_axis(range(1, 61)).to_csv(sep="\t", index_label=False).encode()
    assert asked(content).option == "first_column"
    assert study(content, first_column="row-names").digest == DIGEST


def test_a_limit_left_unescaped_in_html_is_a_limit():
    assert asked(HTML.replace(f">{CLEAN.marker[0]:.2f}<", "><LOD<").encode()).option == "limit_rule"


def test_row_names_that_a_spreadsheet_has_padded_are_asked_about():
    content = workbook({"A": [ROWS[0], *([k, *row] for k, row in enumerate(ROWS[1:], 1))]})
    assert asked(content).option == "first_column"
    assert study(content, first_column="row-names").digest == DIGEST


def test_a_decimal_comma_is_not_taken_for_row_names():
    frame = CLEAN.assign(time=np.arange(60) + 1).set_axis(range(1, 61)).rename_axis("id")
    with pytest.raises(cutlens.FileError, match="decimal comma"):
        study(frame.assign(time=frame.time // 2).to_csv().replace(".", ",").encode())


def test_repeated_names_take_their_group_and_keep_their_numbered_name():
    header = [
        ["Overall", "", "Relapse", "", "treatment", "marker"],
        ["time", "status", "time", "status", "", ""],
    ]
    content = workbook({"A": [*header, *([*row[:2], 1, 0, *row[2:]] for row in ROWS[1:])]})
    assert study(content, time="Overall time", event="Overall status").digest == DIGEST
    assert study(content, time="time (1)", event="status (1)").digest == DIGEST


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.4 and so on", "a PDF"),
        (zipped({"word/document.xml": "<w/>"}), "a Word document"),
        (zipped({"Index/Document.iwa": "x"}), "Apple Numbers"),
        (CLEAN.to_json(orient="records").encode(), "JSON"),
        (b"\x89PNG\r\n", "a picture"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"SQLite format 3\0", "SQLite"),
        (b"\x80\x04\x95", "pickle"),
        (b"<html><p>Please log in</p></html>", "a web page with no table"),
        (zipped({"inner.zip": zipped({"data.csv": CSV})}), "another archive"),
        (gzip.compress(CSV.encode())[:-40], "cannot be unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(content, name):
    with pytest.raises(cutlens.FileError, match=name):
        read_bytes(content)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda c: zipped({"a.csv": c}),
        lambda c: tarred({"a": c.decode()}),
    ],
)
def test_the_limit_on_size_holds_unpacked(pack, monkeypatch):
    packed = pack(CSV.encode() * 100)
    monkeypatch.setattr(limits, "MAX_BYTES", 10 * len(packed))
    with pytest.raises(cutlens.FileError, match="unpacked"):
        read_bytes(packed)


@pytest.mark.parametrize("name", ["parquet", "html", "excel xml"])
def test_the_limit_on_rows_holds(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 59)
    with pytest.raises(cutlens.FileError, match="59 rows"):
        read_bytes(FORMATS[name])


DAMAGED = {name: SAME[name] for name in ("bom", "utf-16", "decimal commas", "thousands", "title and totals")}
DAMAGED |= {name: SAME[name] for name in ("workbook", "open document", "old excel")}
DAMAGED |= {
    name: FORMATS[name] for name in ("gzip", "zip", "tar", "html", "excel xml", "parquet", "cbioportal")
}
DAMAGED |= {name: FORMATS[name] for name in ("row names, tabs", "two header rows as text")}
DAMAGED["rds"] = gzip.decompress((REFERENCE / "cohort.rds").read_bytes())
DAMAGED["xlsb"] = (REFERENCE / "cohort.xlsb").read_bytes()
DAMAGED["portable"] = package("por", CLEAN.rename(columns={"treatment": "arm"}).astype(float))


@pytest.mark.slow
@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_files_give_a_result_or_a_cutlens_error(name, tmp_path):
    rng, path, outcomes = np.random.default_rng(len(name)), tmp_path / "file", set()
    splinters = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\x00",
        b"\xff",
        b"-",
        b"<",
        b"%",
        b"e999",
        b"NA",
        b" ",
        b"9" * 400,
        "²".encode(),
    ]
    for _ in range(80):
        content = bytearray(DAMAGED[name])
        for _ in range(rng.integers(1, 4)):
            place = rng.integers(len(content))
            content[place : place + rng.choice([0, 1, 5, 200])] = splinters[rng.integers(len(splinters))]
        path.write_bytes(content)
        try:
            guess_roles(read_bytes(bytes(content)))
            result = cutlens.analyze(path, "hinge", **TREATED, resamples=0)
            outcomes.add(
                bool(json.dumps(result.to_dict(), allow_nan=False) and str(result) and codes(result))
            )
        except cutlens.CutlensError as error:
            outcomes.add(str(error)[:20])
    assert outcomes - {True}, "no damage was ever noticed"

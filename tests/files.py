"""A small simulated cohort, and the means to save it as people do."""

import io
import tempfile
import zipfile
from pathlib import Path

import pyreadstat
import pytest
import xlsxwriter
from folders import REFERENCE
from trials import TREATED, threshold_trial

import cutlens
from cutlens.intake.cohort import Cohort
from cutlens.intake.formats.reader import read_bytes
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import from_frame

CLEAN = (
    threshold_trial(n=60)[["time", "status", "treatment", "marker"]]
    .assign(marker=lambda f: 1500 + 100 * f.marker)
    .round(2)
    .astype({"status": int, "treatment": int})
)
CSV = CLEAN.to_csv(index=False)


def study(data, **settings):
    settings = StudySettings(**{**TREATED, **settings})
    return Cohort(
        read_bytes(data, settings) if isinstance(data, bytes) else from_frame(data), settings
    ).study()


def written(column, form):
    return CLEAN.assign(**{column: CLEAN[column].map(form)})


def workbook(sheets, formats=None, hidden=()):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                sheet.set_row(r, options={"hidden": r in hidden})
                for c, cell in enumerate(row):
                    form = (formats or {}).get((r, c)) or (formats or {}).get(c)
                    sheet.write(r, c, cell, form and book.add_format({"num_format": form}))
    return buffer.getvalue()


def open_document(rows, hidden=()):
    def cell(value):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    body = ""
    for r, row in enumerate(rows):
        visibility = ' table:visibility="filter"' * (r in hidden)
        body += f"<table:table-row{visibility}>{''.join(map(cell, row))}</table:table-row>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet><table:table "
            f'table:name="A">{body}</table:table></office:spreadsheet></office:body></office:document-content>',
        )
    return buffer.getvalue()


ROWS = [list(CLEAN.columns), *CLEAN.to_numpy().tolist()]
DIGEST = study(CLEAN).digest


def asked(data, **settings):
    """The question that reading it raises."""
    with pytest.raises(cutlens.ChoiceNeededError) as raised:
        study(data, **settings)
    return raised.value


def warned(data, **settings):
    return {notice.code: notice.message for notice in study(data, **settings).notices}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SAME = {
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CLEAN.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-le"),
    "windows": CLEAN.assign(note="Müller µg").to_csv(index=False, lineterminator="\r\n").encode("cp1252"),
    "old mac": CSV.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=",").encode(),
    "separator hint": b"sep=;\n" + CLEAN.to_csv(index=False, sep=";").encode(),
    "spaces between": CLEAN.to_csv(index=False, sep=" ").encode(),
    "thousands": written("marker", "{:,.2f}".format).to_csv(index=False).encode(),
    "european thousands": written("marker", lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")))
    .to_csv(index=False, sep=";")
    .encode(),
    "spaced thousands": written("marker", lambda x: f"{x:,.2f}".replace(",", "\u202f"))
    .to_csv(index=False)
    .encode(),
    "percent": written("marker", "{}%".format).to_csv(index=False).encode(),
    "title and totals": (
        f"Trial export, 2024\n\n{CSV}\nTotal,{CLEAN.status.sum()},30,9000\nChecked on Monday\n"
    ).encode(),
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in CSV.splitlines()).encode(),
    "units row": CSV.replace("\n", "\n(years),,,ng/ml\n", 1).encode(),
    "capital headers": CSV.upper().encode(),
    "old excel": (REFERENCE / "simulated.xls").read_bytes(),
    "stray spaces": CSV.replace(",", " , ").encode(),
    "workbook": workbook(
        {"Notes": [["Read me"]], "Data": [["Trial export"], [], *ROWS, ["Mean", 0.6, 0.5, 1500]]}
    ),
    "open document": open_document(ROWS),
    **{
        f"status {no}/{yes}": written("status", {0: no, 1: yes}.get).to_csv(index=False).encode()
        for no, yes in [
            (1, 2),
            ("no", "YES"),
            ("FALSE", "TRUE"),
            ("Alive", "dead"),
            ("0:LIVING", "1:DECEASED"),
        ]
    },
    "arm names": written("treatment", {0: "Placebo", 1: "Drug X"}.get),
    "mixed case": CLEAN.assign(
        status=[("Alive", "Dead")[s] if k % 2 else ("ALIVE ", "dead")[s] for k, s in enumerate(CLEAN.status)]
    ),
    "nullable types": CLEAN.convert_dtypes().astype({"status": "boolean", "treatment": "category"}),
}


def package(kind, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(frame, f"{folder}/file", **options)
        return Path(folder, "file").read_bytes()

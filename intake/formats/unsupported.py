"""Files that are not read, named for what they are."""

import re
from collections.abc import Iterable

from cutlens.errors import FileError

_COPY = "Copy its table into a spreadsheet, and save that as xlsx or CSV."
_EXPORT = "Export the table as CSV."
_UNPACK = "Unpack it, and use the table inside."
_MOST_NULS = 0.1  # of the characters
_PRISM = (
    "a GraphPad Prism file",
    "Its survival tables have a column for each group, and no marker. Make a sheet with one row for each "
    "patient: the time, the status and the marker.",
)
_BINARY = {
    rb"(?s).{0,1000}<GraphPadPrismFile|PCFFGRA4": _PRISM,
    rb"%PDF": ("a PDF document", _COPY),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture", "Use the file that the table came from."),
    rb"(?s).{128}DICM": ("a DICOM image", "Use a table of the measurements."),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb"(?s).{4}Standard (Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", _EXPORT),
    rb"\x89HDF": ("an HDF5 file", _EXPORT),
    rb"ARROW1\0|FEA1\0": ("a Feather (Arrow) file", "Save it as Parquet or CSV."),
    rb"\x93NUMPY": ("a NumPy array", _EXPORT),
    rb"\x80[\2-\5]": ("a Python pickle, which is never opened because it can run code", _EXPORT),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Export it from SAS as sas7bdat or CSV."),
    rb"(?s)\xd0\xcf\x11\xe0.*E\0n\0c\0r\0y\0p\0t\0e\0d\0P\0a\0c\0k\0a\0g\0e\0": (
        "an Office file protected by a password",
        "Save a copy without the password.",
    ),
    rb"(?s)\xd0\xcf\x11\xe0(?!.*W\0o\0r\0k\0b\0o\0o\0k\0).*W\0o\0r\0d\0D\0o\0c\0u\0m\0e\0n\0t\0": (
        "a Word document",
        _COPY,
    ),
}
_ZIPPED = {
    r"data/(sheets|tables)/[^/]+/(sheet|content)\.json": _PRISM,
    r"word/document\.xml": ("a Word document", _COPY),
    r"ppt/presentation\.xml": ("a PowerPoint presentation", _COPY),
    r"Index/Document\.iwa": ("an Apple Numbers or Pages file", "Export it as Excel or CSV."),
    r"xdata\.json|internal\.sqlite": ("a jamovi or JASP file", _EXPORT),
}
_TEXT = {
    r"\{\\rtf": ("a rich-text document", _COPY),
    r'\{\s*"|\[\s*[\[{]': ("JSON", _EXPORT),
    r"(<\?xml[^>]*>\s*)?<(!doctype html|html)": ("a web page with no table in it", _COPY),
    r"<\?xml": ("XML", _EXPORT),
    r"MIME-Version:": ("a web archive (MHTML)", "Open it in Excel, and save it as xlsx."),
    r"version https://git-lfs": ("a Git LFS pointer to the data", "Download the file itself."),
}


def _refusal(what: str, remedy: str) -> FileError:
    return FileError(f"This is {what}, not a table that Cutlens can read. {remedy}")


def refuse_binary(content: bytes, zipped_names: Iterable[str]) -> None:
    """Raise a `FileError` that names the format, if the file is of a known binary one that is not read."""
    for signature, named in _BINARY.items():
        if re.match(signature, content):
            raise _refusal(*named)
    for name in zipped_names:
        for pattern, named in _ZIPPED.items():
            if re.fullmatch(pattern, name):
                raise _refusal(*named)


def refuse_text(text: str) -> None:
    """Raise a `FileError` unless the text could be plain rows and columns."""
    for pattern, named in _TEXT.items():
        if re.match(pattern, text[:2000].lstrip(), re.IGNORECASE):
            raise _refusal(*named)
    # A stray NUL, or padding at the end, does not make text binary.
    if text.rstrip("\0").count("\0") > _MOST_NULS * len(text) or re.search(r"[\x01-\x08]", text[:4000]):
        raise _refusal("a binary file of an unknown kind", "Save it as CSV or xlsx.")

"""Compressed files and archives, unpacked in memory and never beyond the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import IO, Any

from cutlens.errors import ChoiceNeededError, FileError
from cutlens.intake import table
from cutlens.intake.settings import as_text

_COMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|(readme|licen[cs]e|manifest)[^/]*$|meta_\w+\.txt$)", re.I)
_HEAD = 200_000  # bytes of a member in which its column names are looked for


@contextmanager
def _unpacking() -> Iterator[None]:
    broken = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
    try:
        yield
    except (*broken, RuntimeError) as error:
        raise FileError(
            "The archive cannot be unpacked: it is damaged, or protected by a password. Unpack it yourself, "
            "and use the table inside."
        ) from error


def decompressed(content: bytes) -> bytes:
    """The unpacked content of a gzip, bzip2 or xz file; any other file comes back as it is."""
    for signature, opener in _COMPRESSORS.items():
        if re.match(signature, content):
            with _unpacking(), opener(io.BytesIO(content)) as stream:
                unpacked = stream.read(table.MAX_BYTES + 1)
            table.refuse_oversize(size=len(unpacked))
            return unpacked
    return content


def zip_names(content: bytes) -> list[str]:
    """The names of the files in a zip, of which workbooks and documents are kinds; none for anything else."""
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return []
    with _unpacking():
        return zipfile.ZipFile(io.BytesIO(content)).namelist()


def members(content: bytes) -> dict[str, bytes] | None:
    """The files in a zip or tar archive, by name. None if it is neither."""
    with _unpacking():
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(content))
            table.refuse_oversize(size=sum(entry.file_size for entry in archive.infolist()))
            return {entry.filename: archive.read(entry) for entry in archive.infolist() if not entry.is_dir()}
        if content[257:262] != b"ustar":
            return None
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
            entries = [entry for entry in tar if entry.isfile()]
            table.refuse_oversize(size=sum(entry.size for entry in entries))
            streams = {entry.name.removeprefix("./"): tar.extractfile(entry) for entry in entries}
            return {name: stream.read() for name, stream in streams.items() if stream}


def _mentions(content: bytes, names: Collection[str]) -> bool:
    """Whether a file's start holds all the column `names`. Any file that is not plain text is taken to."""
    head = content[:_HEAD].lower()
    return b"\0" in head or all(name.casefold().encode() in head for name in names)


def likely_members(files: dict[str, bytes], extensions: Collection[str]) -> list[str]:
    """The sorted names of an archive's files that could hold a table: those with one of the `extensions`, if
    there are any."""
    names = [name for name, content in files.items() if content and not _CLUTTER.search(name)]
    return sorted([name for name in names if name.rpartition(".")[2].lower() in extensions] or names)


def pick_member(
    files: dict[str, bytes], names: list[str], wanted: str | None, needed: Collection[str]
) -> str:
    """The `wanted` one of `names`, or the only one that mentions the `needed` columns; otherwise it asks."""
    if not names:
        raise FileError("The archive holds no table. Pack a CSV file or a workbook in it.")
    if wanted is not None:
        names = list(files) if wanted in files else names
        chosen = [name for name in names if wanted in (as_text(name), as_text(name.rpartition("/")[2]))]
        question = f"The archive has no single file “{wanted}”."
    else:
        chosen = [name for name in names if _mentions(files[name], needed)] or names
        question, names = "The archive holds several files. Which one has the patients?", chosen
    if len(chosen) == 1:
        return chosen[0]
    starts = {
        name: files[name][:150].decode(errors="replace").splitlines()[0] for name in names if files[name]
    }
    rows = [[name, as_text(start) if as_text(start).isprintable() else ""] for name, start in starts.items()]
    raise ChoiceNeededError(question, "member", names).beside(rows)

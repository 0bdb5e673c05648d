"""Bytes as text, in whatever encoding they were saved."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import charset_normalizer

from cutlens.errors import FileError
from cutlens.stats.inference import Notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp932", "gb18030", "cp949", "cp950"]


@dataclass(frozen=True)
class Text:
    """Text kept as bytes, so that a large file is not in memory twice. Reading drops byte-order marks."""

    content: bytes
    encoding: str

    def whole(self) -> str:
        """All the text as one string, without byte-order marks."""
        return self.content.decode(self.encoding).replace("\ufeff", "")

    def lines(self) -> Iterator[str]:
        """The text's lines, with their endings, and without byte-order marks or NUL characters."""
        for line in io.TextIOWrapper(io.BytesIO(self.content), self.encoding, newline=""):
            # Old programs end a file with this character.
            yield line.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _guess_code_page(content: bytes) -> str:
    """The likeliest encoding, from the words that are not plain ASCII; the numbers around them would only
    drown the evidence."""
    found = (
        match[0] for match in re.finditer(rb"[\x40-\xff]+", content[:2_000_000]) if not match[0].isascii()
    )
    sample = b" ".join(itertools.islice(dict.fromkeys(found), 500))
    # Western text has its accented letters singly among plain ones, too few for detection to work on.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = charset_normalizer.from_bytes(
        (sample + b" ") * (1 + 500 // len(sample)), cp_isolation=CODE_PAGES
    ).best()
    return best.encoding if best else "latin-1"


def decode(content: bytes, encoding: str | None) -> tuple[Text, list[Notice]]:
    """The bytes as `Text`, in the `encoding` given or detected, and a notice if that had to be guessed."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head, notices = content[:2000].rstrip(b"\0"), []
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            content.decode("utf-8")
            return Text(content, "utf-8"), []
        except UnicodeDecodeError:
            encoding = _guess_code_page(content)
            message = (
                f"The text is not UTF-8 and was read as {encoding}. If letters look wrong, set the encoding."
            )
            notices = [Notice("encoding_guessed", message)]
    try:
        content.decode(encoding)
        return Text(content, encoding), notices
    except (UnicodeError, LookupError):
        raise FileError(
            f"The file cannot be read as {encoding} text. Set its encoding, or save it as CSV UTF-8."
        ) from None

"""Rewrite the generated parts of a doc, leaving its prose alone."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
EVIDENCE, REFERENCE = DOCS / "evidence", DOCS / "reference"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def fill(name: str, parts: dict[str, str], folder: Path = EVIDENCE) -> None:
    """Each part replaces what stands between <!-- its name --> and <!-- end -->."""
    path = folder / name
    text = path.read_text(encoding="utf-8")
    for key, part in parts.items():
        start = f"<!-- {key} -->"
        if start not in text:
            raise SystemExit(f"{path} has no {start}")
        text = re.sub(
            rf"{start}.*?<!-- end -->",
            lambda _, new=f"{start}\n{part}\n<!-- end -->": new,
            text,
            count=1,
            flags=re.S,
        )
    path.write_text(text, encoding="utf-8")

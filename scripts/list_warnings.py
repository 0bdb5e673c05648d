"""Write docs/reference/warnings.md from the list of codes in warning_codes.py."""

from pathlib import Path

from cutlens.warning_codes import CAVEATS, NOTES, WARNING_CODES

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "warnings.md"
OPENING = """# Warning codes

Programs should rely on a warning's `code`, which is stable, and not on its `message`. The last column marks
the warnings that also appear in the written answer.
`scripts/list_warnings.py` writes this page from `cutlens.WARNING_CODES`.

| Code | Meaning | In the answer |
|---|---|---|
"""

rows = [
    f"| `{code}` | {text} | {'yes' if code in CAVEATS | NOTES else ''} |\n"
    for code, text in WARNING_CODES.items()
]
PAGE.write_text(OPENING + "".join(rows), "utf-8")

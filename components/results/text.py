"""A result as plain text, for the terminal."""

import sys
import textwrap

from cutlens.components.results.sheet import Sheet
from cutlens.components.results.shown import Shown
from cutlens.components.spelling import printable, shown_width

_WIDTH = 100


def _for_stdout(text: str) -> str:
    return printable(text, getattr(sys.stdout, "encoding", None))


def _padded(cell: str, width: int) -> str:
    return cell + " " * (width - shown_width(cell))


def sheet_as_text(sheet: Sheet) -> str:
    """A table as plain text: its title, its rows in aligned columns, and its note."""
    rows = [[_for_stdout(cell) for cell in row] for row in (sheet.header, *sheet.rows)]
    widths = [max(map(shown_width, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(_padded, row, widths)).rstrip() for row in rows]
    return "\n".join(
        [sheet.title, *lines, *textwrap.wrap(sheet.note, _WIDTH, initial_indent="  ", subsequent_indent="  ")]
    )


def as_text(shown: Shown) -> str:
    """The answer, the main tables and the warnings, in symbols that standard output can print."""
    answer = shown.answer()
    cautions = "".join(f"\nTake care: {caveat}" for caveat in answer.caveats)
    cautions += "".join(f"\nNote: {note}" for note in answer.notes)
    paragraphs = [f"{shown.title}. {answer.headline}", answer.detail + cautions]
    if summary := answer.summary:
        rows = "\n".join(f"{row.question} {row.word}. {row.text}".rstrip() for row in summary.rows)
        in_full = f"In full: {answer.headline} {answer.detail}"
        paragraphs = [f"{shown.title}. {summary.headline}", rows + cautions, in_full]
    if answer.next_step:
        paragraphs.append(f"Next: {answer.next_step.text}.")
    if grey_zone := shown.grey_zone_sentence():
        paragraphs.append(grey_zone)
    messages = [notice.message for notice in shown.warnings if notice.message not in answer.notes]
    warnings = "\n".join(f"Warning: {message}" for message in messages)
    # Paragraphs are left for the terminal to wrap, so that a rule such as "ap > 53" stays in one piece.
    text = "\n\n".join([*paragraphs, *map(sheet_as_text, shown.printed_sheets()), warnings])
    return _for_stdout(text.rstrip())

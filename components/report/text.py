"""A result as plain text, for the terminal."""

import textwrap

from cutlens.components import words
from cutlens.components.report import tables
from cutlens.components.report.answers import answer, grey_zone_sentence
from cutlens.components.report.tables import Sheet
from cutlens.results import Result
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.threshold.model import ThresholdFit

_WIDTH = 100


def sheet_as_text(sheet: Sheet) -> str:
    widths = [max(map(len, column)) for column in zip(sheet.header, *sheet.rows, strict=True)]
    lines = [
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in (sheet.header, *sheet.rows)
    ]
    return "\n".join(
        [sheet.title, *lines, *textwrap.wrap(sheet.note, _WIDTH, initial_indent="  ", subsequent_indent="  ")]
    )


def _sheets(result: Result) -> list[Sheet]:
    study, fit = result.study, result.fit
    sheets = [tables.terms_table(study, fit)]
    if isinstance(fit, ThresholdFit):
        sheets += [tables.cutpoint_table(study, fit), tables.p_value_table(fit.tests, bool(fit.profiles))]
        sheets += [tables.honest_table(study, fit)] if fit.honest_effects else []
    elif isinstance(fit, SubgroupFit):
        sheets += [tables.sides_table(study, fit), tables.candidates_table(study, fit)]
        sheets.append(tables.p_value_table(fit.tests, fit.cutpoint.searched is not None, primary=fit.primary))
    elif fit.intervals:
        sheets += [tables.intervals_table(study, fit), tables.p_value_table(fit.tests, False)]
    return [*sheets, tables.flow_table(study), tables.readings_table(study)]


def as_text(result: Result) -> str:
    found = answer(result)
    paragraphs = [f"{words.METHODS[result.analysis.method]}. {found.headline}", found.detail]
    if found.caveats:
        paragraphs[-1] += "".join(f"\nTake care: {caveat}" for caveat in found.caveats)
    if zones := result.grey_zones:
        paragraphs.append(grey_zone_sentence(result.study, zones))
    warnings = [f"Warning: {notice.message}" for notice in result.warnings]
    # Paragraphs are left for the terminal to wrap, so that a rule such as "ap > 53" stays in one piece.
    return "\n\n".join([*paragraphs, *map(sheet_as_text, _sheets(result)), "\n".join(warnings)]).rstrip()

"""The report of one result, screen or validation, and its parts."""

from cutlens.components.report import web
from cutlens.components.report.document import Text, build_report
from cutlens.components.report.dossier import Dossier


def report_of(found):
    return build_report(Dossier.of(found))


def report_html(found):
    return web.report_html(report_of(found))


def report_items(found):
    return report_of(found).items


def prose(blocks, *styles):
    chosen = [block for block in blocks if isinstance(block, Text)]
    return " ".join(block.words for block in chosen if not styles or block.style in styles)


def methods_of(found):
    """The Methods, and the references that they cite."""
    report = report_of(found)
    return prose(report.methods), prose(report.findings, "reference")

"""The report as one web page, with no scripts and no links out."""

import base64

from cutlens.components import templates
from cutlens.components.charts.chart import Chart
from cutlens.components.report.document import Report
from cutlens.components.spelling import without_controls


def _picture(chart: Chart) -> str:
    """A chart as the data URI of its SVG."""
    # Matplotlib is slow to import, and the first page need not wait for it.
    from cutlens.components.charts.static import to_image

    return "data:image/svg+xml;base64," + base64.b64encode(to_image(chart, "svg")).decode()


def report_html(report: Report) -> str:
    """The report as the text of an HTML file."""
    return without_controls(templates.render("report", picture=_picture, report=report))

"""Reports as one self-contained HTML file, or as a fragment for a notebook."""

import base64

import jinja2

from ucarepy.reports.charts.canvas import chart_svg
from ucarepy.reports.document import Document, Table, printable


def as_html(document: Document, details: bool, whole_page: bool = True) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ucarepy.reports.renderers", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    # As images, the figures cannot clash over ids, and nothing in them can reach the page.
    figures = [(chart, base64.b64encode(chart_svg(chart)).decode()) for chart in document.charts]
    template = environment.get_template("page.html" if whole_page else "report.html")
    return template.render(document=document, figures=figures, unfolded=details) + "\n"

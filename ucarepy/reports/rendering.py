"""Choose a format for a result."""

import os
from typing import TypeVar

from ucarepy.errors import check_choice
from ucarepy.reports.document import Views
from ucarepy.reports.renderers.latex import as_latex
from ucarepy.reports.renderers.markdown import as_markdown
from ucarepy.reports.renderers.screen import Screen
from ucarepy.reports.renderers.terminal import as_terminal
from ucarepy.reports.tidy import as_csv, as_json

T = TypeVar("T")
FORMATS = ("table", "json", "csv", "markdown", "latex", "html")
EXTENSIONS = {
    ".txt": "table",
    ".json": "json",
    ".jsonl": "json",
    ".csv": "csv",
    ".md": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
}


def format_for(path: str | os.PathLike[str]) -> str | None:
    return EXTENSIONS.get(os.path.splitext(path)[1].lower())


def render(views: Views[T], result: T, kind: str, details: bool) -> str:
    check_choice("format", kind, FORMATS)
    if kind == "json":
        return as_json(views.payload(result, details))
    if kind == "csv":
        return as_csv(*views.tidy(result))
    document = views.document(result, details)
    if kind == "html":
        from ucarepy.reports.renderers.html import as_html  # Imports jinja2 and matplotlib.

        return as_html(document, details)
    if kind == "table":
        return as_terminal(document, details, Screen())
    return as_markdown(document, details) if kind == "markdown" else as_latex(document, details)

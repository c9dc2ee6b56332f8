"""Put charts on matplotlib figures, without touching pyplot or the user's settings."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ucarepy.reports.document import Chart, printable

_PANEL = (5.0, 3.4)
_STYLE: Any = {
    "text.parse_math": False,  # A group called $x$ is not mathematics.
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.hashsalt": "ucarepy",
}


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def figure_of(charts: Sequence[Chart]) -> Figure:
    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    with _styled():
        figure = NotebookFigure(figsize=(_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
        for number, chart in enumerate(charts, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set_title(printable(chart.title))
            chart.draw(axes)
    return figure


def image(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _styled():
        figure.savefig(content, format=kind, dpi=150, metadata=undated)
    return content.getvalue()


def chart_svg(chart: Chart) -> bytes:
    return image(figure_of([chart]), "svg")

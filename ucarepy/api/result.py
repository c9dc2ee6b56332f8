"""`Result`: what every analysis can be turned into."""

import os
from typing import TYPE_CHECKING, Any

from ucarepy.errors import InputError
from ucarepy.formats.writing.output import write_atomically
from ucarepy.reports.document import Views
from ucarepy.reports.rendering import EXTENSIONS, format_for, render
from ucarepy.wording import listing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    """The outcome of an analysis. Printing it gives the command's report; a notebook shows the HTML one."""

    def __init__(self, outcome: Any, views: Views[Any], warnings: list[str]) -> None:
        self._outcome, self._views = outcome, views
        self.warnings = tuple(warnings)

    def to_dict(self, *, details: bool = False) -> dict[str, Any]:
        """What `--format json` prints."""
        return self._views.payload(self._outcome, details)

    def to_frame(self) -> "pd.DataFrame":
        """The tidy table that `--format csv` prints."""
        import pandas as pd

        columns, records = self._views.tidy(self._outcome)
        return pd.DataFrame(records, columns=list(columns))

    def render(self, format: str = "table", *, details: bool = False) -> str:
        """The report as "table", "json", "csv", "markdown", "latex" or "html"."""
        return render(self._views, self._outcome, format, details)

    def save(self, path: str | os.PathLike[str], *, format: str | None = None, details: bool = False) -> None:
        """Write the report, in the format that the extension names."""
        format = format or format_for(path)
        if format is None:
            raise InputError(
                "the format is not known",
                f"Name one, or end the name in {listing(EXTENSIONS, last='or')}.",
                file=os.fspath(path),
            )
        write_atomically(path, [self.render(format, details=details).encode()])

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The report's charts as one matplotlib figure, also saved if a .png, .svg or .pdf path is given."""
        from ucarepy.reports.charts.canvas import figure_of, image
        from ucarepy.reports.charts.files import image_kind

        figure = figure_of(self._views.document(self._outcome, False).charts)
        if path is not None:
            write_atomically(path, [image(figure, image_kind(path))])
        return figure

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        from ucarepy.reports.renderers.html import as_html

        return as_html(self._views.document(self._outcome, False), details=False, whole_page=False)

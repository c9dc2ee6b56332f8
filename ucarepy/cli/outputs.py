"""The output options of the commands that report."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import click

from ucarepy.api.result import Result
from ucarepy.cli.options import F, option_group
from ucarepy.cli.streams import check_target, emit, is_standard_output, progress_bar, screen_of, send, warn
from ucarepy.errors import InputError
from ucarepy.reports.charts.files import image_kind
from ucarepy.reports.renderers.terminal import as_terminal
from ucarepy.reports.rendering import EXTENSIONS, FORMATS, format_for
from ucarepy.wording import listing


def report_options(function: F) -> F:
    options: list[tuple[str, dict[str, Any]]] = [
        (
            "--format",
            {"type": click.Choice(FORMATS), "metavar": "NAME", "help": f"{', '.join(FORMATS)}."},
        ),
        ("-o --output", {"metavar": "PATH", "help": "Write to a file, in the format of its extension."}),
        ("--plot", {"metavar": "PATH", "help": "Save the figures as .png, .svg or .pdf."}),
        ("--details", {"is_flag": True, "help": "Add every occasion, table, model or animal."}),
    ]
    return option_group("Output", options)(function)


@dataclass(frozen=True)
class Output:
    format: str
    path: str | None
    plot: str | None
    details: bool

    @classmethod
    def take(cls, options: dict[str, Any], inputs: Iterable[str | None]) -> "Output":
        """Remove the output options from a command's keywords, and check them before any work is done."""
        kind, path, plot, details = (options.pop(name) for name in ("format", "output", "plot", "details"))
        path = None if path == "-" else path
        kind = kind or ("table" if path is None else format_for(path))
        if kind is None:
            raise click.UsageError(
                f"Give --format, or end the name after -o in {listing(EXTENSIONS, last='or')}."
            )
        sources = [source for source in inputs if source is not None]
        if plot is not None:
            _check_plot(plot, path)
            check_target(plot, sources)
        check_target(path, sources)
        return cls(kind, path, plot, details)

    @property
    def _is_for_screen(self) -> bool:
        """Such a report is already safe to show, and has styles of its own."""
        return self.path is None and self.format == "table"

    def deliver(self, result: Result, text: str | None = None) -> None:
        """`text` stands in for the result's own rendering."""
        with progress_bar("Reporting"):
            if self.plot:
                result.plot(self.plot)
            content, warnings = self._rendered(result, text)
        if self._is_for_screen:
            emit([content])
        else:
            send([content], self.path)
        warn(warnings)

    def _rendered(self, result: Result, text: str | None) -> tuple[bytes, Sequence[str]]:
        """The report, and the warnings. A terminal's leave out those that stand beside their numbers."""
        if self._is_for_screen:
            screen = screen_of(sys.stdout)
            document = result._views.document(result._outcome, self.details)
            page = as_terminal(replace(document, warnings=()), self.details, screen)
            return page.encode(screen.encoding), document.warnings
        page = text or result.render(self.format, details=self.details)
        return page.encode(errors="backslashreplace"), result.warnings


def _is_same_file(one: str, other: str) -> bool:
    """Neither need exist yet."""
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _check_plot(plot: str, report: str | None) -> None:
    if is_standard_output(plot) if report is None else _is_same_file(plot, report):
        raise click.UsageError("The plot and the report would be one file. Give --plot a name of its own.")
    try:
        image_kind(plot)
    except InputError as error:
        raise click.BadParameter(error.remedy, param_hint="--plot") from None

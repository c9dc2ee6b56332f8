"""The output options of the commands that write histories."""

import sys
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import click

from ucarepy.cli.options import F, option_group
from ucarepy.cli.streams import check_target, progress_bar, send, warn
from ucarepy.data.histories import Histories
from ucarepy.formats.writing.encoding import OUTPUT_FORMATS, encode, format_for


def writing_options(function: F) -> F:
    options: list[tuple[str, dict[str, Any]]] = [
        ("-o --output", {"metavar": "PATH", "help": "The file to write.  [default: standard output]"}),
        (
            "--to",
            {
                "type": click.Choice(OUTPUT_FORMATS),
                "help": "[default: by extension: .inp; .csv wide; .txt or .tsv rmark; .rh biomeco]",
            },
        ),
        ("--per-animal", {"is_flag": True, "help": "One line per animal, not per distinct history."}),
    ]
    return option_group("Output", options)(function)


@dataclass(frozen=True)
class Destination:
    path: str | None
    format: str
    per_animal: bool

    @classmethod
    def take(cls, options: dict[str, Any], inputs: list[str]) -> "Destination":
        path, kind, per_animal = (options.pop(name) for name in ("output", "to", "per_animal"))
        path = None if path == "-" else path
        kind = kind or ("inp" if path is None else format_for(path))
        if kind is None:
            raise click.UsageError("Give --to, or end the name after -o in .inp, .csv, .txt, .tsv or .rh.")
        check_target(path, inputs)
        return cls(path, kind, per_animal)

    def write(self, histories: Histories) -> None:
        # A bar would be drawn over a screen or a pager.
        is_to_file = self.path is not None or (sys.stdout.seekable() and not sys.stdout.isatty())
        with progress_bar("Writing") if is_to_file else nullcontext():
            chunks, dropped = encode(histories, self.format, self.per_animal)
            send(chunks, self.path)
        warn([*histories.origin.warnings, *dropped])

"""The `ucarepy` command, and how it ends when something goes wrong."""

import errno
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from ucarepy.cli.streams import (
    INTERRUPTED,
    REFUSED,
    complain,
    discard_unwritable,
    output_refusal,
    prepare_streams,
)
from ucarepy.cli.windows import CommandLine, unquoted
from ucarepy.errors import InputError
from ucarepy.reports.document import printable
from ucarepy.version import VERSION

COMMANDS = ("gof", "inspect", "convert", "fit", "closed", "abundance", "emigration", "simulate", "power")
_CANNOT_WRITE = (errno.EBADF, errno.ENOSPC, errno.EFBIG, errno.EIO)


class _Commands(click.Group):
    """Imports only the command that is run, and turns a refusal into one message."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **keywords: Any) -> Any:
        """On Windows click would expand every word as a path, and make a home folder of ~time."""
        if args is None and os.name == "nt" and keywords.get("windows_expand_args", True):
            args, keywords = list(unquoted(sys.argv[1:])), keywords | {"obj": CommandLine()}
        return super().main(args, *more, **keywords)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"ucarepy.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            if (message := printable(error.format_message())) == error.format_message():
                raise
            raise click.UsageError(message, error.ctx) from None  # It quotes a file's name, codes and all.
        except InputError as error:
            complain("Error", str(error))
        except MemoryError:
            complain("Error", "there is not enough memory for this study. Select fewer groups or occasions.")
        except KeyboardInterrupt:
            complain("Interrupted", "nothing more is written.")
            ctx.exit(INTERRUPTED)
        ctx.exit(REFUSED)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(VERSION, prog_name="ucarepy", message="%(prog)s %(version)s")
def main() -> None:
    """Goodness of fit for capture-recapture studies.

    \b
    Example:
      ucarepy gof histories.inp

    Exit status: 0 done, 1 input refused, 2 wrong usage, 3 gof --check found a departure.
    """


def run() -> None:
    # The matrices are small, so BLAS threads only cost time, and they would compete with --jobs.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that temporary files go.
    # A command makes many objects and almost no cycles: looking for them takes a fifth of a small run.
    gc.set_threshold(200_000)
    prepare_streams()
    try:
        main(prog_name="ucarepy")
    except OSError as error:  # Click writes the help and the version itself.
        if error.errno not in _CANNOT_WRITE:
            raise
        complain("Error", str(output_refusal(error)))
        sys.exit(REFUSED)
    finally:
        discard_unwritable()
        gc.freeze()

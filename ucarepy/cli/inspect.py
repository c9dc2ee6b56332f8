"""`ucarepy inspect`."""

from typing import Any

import click

from ucarepy.api.inspection import inspect
from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command
from ucarepy.cli.outputs import Output, report_options


@click.command("inspect", cls=Command, short_help="Show how a file is read, its counts and its m-array.")
@click.argument("file")
@report_options
@input_options
def command(file: str, **options: Any) -> None:
    """Show how FILE is read, the counts per occasion and the m-array.

    \b
    Example:
      ucarepy inspect birds.xlsx --by sex
    """
    Output.take(options, [file]).deliver(inspect(Input.take(options).read(file)))

"""`ucarepy convert`."""

from typing import Any

import click

from ucarepy.cli.histories_out import Destination, writing_options
from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command


@click.command("convert", cls=Command, short_help="Write histories in another format, after any transforms.")
@click.argument("file")
@writing_options
@input_options
def command(file: str, **options: Any) -> None:
    """Write the histories of FILE in another format, after any transforms.

    \b
    Example:
      ucarepy convert captures.csv --id ring --occasion year --by sex -o birds.inp
    """
    Destination.take(options, [file]).write(Input.take(options).read(file))

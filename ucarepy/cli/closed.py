"""`ucarepy closed`."""

from typing import Any

import click

from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command, permutations_option, seed_option
from ucarepy.cli.outputs import Output, report_options


@click.command("closed", cls=Command, short_help="Test a closed population and estimate its size.")
@click.argument("file")
@permutations_option
@seed_option
@report_options
@input_options
def command(file: str, **options: Any) -> None:
    """Test equal catchability in a closed population, and estimate abundance with Huggins' models.

    \b
    Example:
      ucarepy closed rabbits.inp
    """
    from ucarepy.api.closed import closed  # Imports scipy.optimize, which the help does not need.

    output, histories = Output.take(options, [file]), Input.take(options).read(file)
    output.deliver(closed(histories, **options))

"""`ucarepy closed`."""

from typing import Any

import click

from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command, permutations_option, seed_option
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import progress_bar
from ucarepy.cli.workers import bootstrap_options, require_bootstrap, workers
from ucarepy.models.closed.huggins import CLOSED_HETEROGENEITIES


@click.command("closed", cls=Command, short_help="Test a closed population and estimate its size.")
@click.argument("file")
@click.option("--p", metavar="FORMULA", help="Capture, as in '~time+c'.  [default: compare the usual models]")
@click.option(
    "--heterogeneity", type=click.Choice(CLOSED_HETEROGENEITIES), help="Capture differs among animals."
)
@permutations_option
@bootstrap_options
@seed_option
@report_options
@input_options
def command(file: str, jobs: int | None, **options: Any) -> None:
    """Test closure and equal catchability, and estimate abundance with Huggins' models.

    Formulas may use time, Time, c (caught before), mixture, group, the --by columns and the animals'
    covariates.

    \b
    Examples:
      ucarepy closed rabbits.inp
      ucarepy closed rabbits.inp --p '~time+c' --heterogeneity normal
    """
    from ucarepy.api.closed import closed  # Imports scipy.sparse, which the help does not need.

    require_bootstrap(options, "jobs")
    output, histories = Output.take(options, [file]), Input.take(options).read(file)
    with workers(jobs) as executor, progress_bar("Fitting") as progress:
        result = closed(histories, executor=executor, progress=progress, **options)
    output.deliver(result)

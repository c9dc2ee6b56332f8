"""`ucarepy abundance`."""

from typing import Any

import click

from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command, seed_option
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import progress_bar
from ucarepy.cli.workers import bootstrap_options, require_bootstrap, workers
from ucarepy.models.core.request import HETEROGENEITIES


@click.command("abundance", cls=Command, short_help="Estimate the size of an open population.")
@click.argument("file")
@click.option("--phi", metavar="FORMULA", help="Survival, as in '~time'.  [default: ~1]")
@click.option("--p", metavar="FORMULA", help="Capture.  [default: ~1]")
@click.option("--pent", metavar="FORMULA", help="Entry.  [default: by group and time]")
@click.option("--heterogeneity", type=click.Choice(HETEROGENEITIES), help="Capture differs among animals.")
@click.option("--transients", is_flag=True, help="Count only the residents.")
@click.option("--covariates", metavar="PATH", help="A table with a row per occasion, for use in formulas.")
@click.option(
    "--c-hat",
    type=click.FloatRange(0, min_open=True),
    metavar="C",
    help="Multiply the variances.  [default: the screening's, or 1]",
)
@bootstrap_options
@seed_option
@report_options
@input_options
def command(file: str, jobs: int | None, **options: Any) -> None:
    """Estimate N on each occasion. With no formula, screen the study and allow for what is found. With
    formulas, fit POPAN; or with --heterogeneity or --transients, sum 1/p under that CJS model.

    \b
    Examples:
      ucarepy abundance histories.inp
      ucarepy abundance histories.inp --phi '~1' --p '~1' --pent '~time' --gof
    """
    from ucarepy.api.abundance import abundance  # Imports scipy.sparse, which the help does not need.

    require_bootstrap(options, "jobs")
    output, histories = Output.take(options, [file, options["covariates"]]), Input.take(options).read(file)
    with workers(jobs) as executor, progress_bar("Fitting") as progress:
        result = abundance(histories, executor=executor, progress=progress, **options)
    output.deliver(result)

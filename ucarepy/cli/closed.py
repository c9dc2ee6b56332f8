"""`ucarepy closed`."""

from typing import Any

import click

from ucarepy.cli.modelling import formula_option, model_options, run
from ucarepy.cli.options import Command, permutations_option
from ucarepy.models.closed.huggins import CLOSED_HETEROGENEITIES


@click.command("closed", cls=Command, short_help="Test a closed population and estimate its size.")
@click.argument("file")
@formula_option("--p", "Capture, as in '~time+c'.  [default: compare the usual models]")
@click.option(
    "--heterogeneity", type=click.Choice(CLOSED_HETEROGENEITIES), help="Capture differs among animals."
)
@permutations_option
@model_options
def command(file: str, **options: Any) -> None:
    """Test closure and equal catchability, and estimate abundance with Huggins' models.

    Formulas may use time, Time, c (caught before), mixture, group, the --by columns and the animals'
    covariates. Give --p several times for a set of models.

    \b
    Examples:
      ucarepy closed rabbits.inp
      ucarepy closed rabbits.inp --p '~time+c' --heterogeneity normal
    """
    run("closed", file, options)

"""`ucarepy abundance`."""

from typing import Any

import click

from ucarepy.cli.modelling import absence_options, covariates_option, formula_option, model_options, run
from ucarepy.cli.options import Command
from ucarepy.models.core.request import HETEROGENEITIES


@click.command("abundance", cls=Command, short_help="Estimate the size of an open population.")
@click.argument("file")
@formula_option("--phi", "Survival, as in '~time'.  [default: ~1]")
@formula_option("--p", "Capture.  [default: ~1]")
@formula_option("--pent", "Entry.  [default: by group and time]")
@click.option("--heterogeneity", type=click.Choice(HETEROGENEITIES), help="Capture differs among animals.")
@click.option("--transients", is_flag=True, help="Count only the residents.")
@absence_options
@covariates_option
@click.option(
    "--c-hat",
    type=click.FloatRange(0, min_open=True),
    metavar="C",
    help="Multiply the variances.  [default: the screening's, or 1]",
)
@model_options
def command(file: str, **options: Any) -> None:
    """Estimate N on each occasion. With no formula, screen the study and allow for what is found. With
    formulas, fit POPAN; or with --heterogeneity or --transients, sum 1/p under that CJS model. Give a formula
    option several times for a set of models.

    \b
    Examples:
      ucarepy abundance histories.inp
      ucarepy abundance histories.inp --phi '~1' --p '~1' --pent '~time' --gof
    """
    run("abundance", file, options)

"""`ucarepy fit`."""

from typing import Any

import click

from ucarepy.cli.modelling import absence_options, covariates_option, formula_option, model_options, run
from ucarepy.cli.options import Command, numbers, numbers_in
from ucarepy.cli.workers import require_bootstrap
from ucarepy.models.core.request import HETEROGENEITIES, TRAPS


def _ages(ctx: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    if text is None or "=" not in text:
        return numbers(ctx, parameter, text)
    pairs = [pair.rpartition("=") for pair in text.split(",")]
    return {name: numbers_in(age, parameter.opts[0])[0] for name, _, age in pairs}


@click.command(
    "fit", cls=Command, short_help="Fit survival models with transients, trap response, heterogeneity."
)
@click.argument("file")
@formula_option("--phi", "Survival, as in '~group*time' or '~(1|time)'.  [default: ~1]")
@formula_option("--p", "Capture.  [default: ~1]")
@formula_option("--r", "The chance that a dead animal is reported (Seber).  [default: ~1]")
@formula_option("--f", "Instead, that of dying and being reported (Brownie).")
@formula_option("--fidelity", "That a survivor stays, with joint data.  [default: ~1]")
@formula_option("--psi", "Moves between states.  [default: ~-1+stratum:tostratum]")
@click.option("--no-move", metavar="LIST", help="Moves that cannot be made, as in M:S,L:M.")
@click.option("--terminal", metavar="LIST", help="States that no animal survives, such as death; or none.")
@click.option("--marking-only", metavar="LIST", help="States, such as chick, that occur only at marking.")
@click.option("--memory", is_flag=True, help="Moves depend on the state before.")
@click.option("--transients", is_flag=True, help="A share of new animals is never seen again.")
@click.option("--trap", type=click.Choice(TRAPS), help="Capture depends on capture last time.")
@click.option("--heterogeneity", type=click.Choice(HETEROGENEITIES), help="Capture differs among animals.")
@formula_option("--tau", "The share of transients, as in '~group'. Implies --transients.")
@formula_option("--sigma", "The size of the normal effect on capture, which it implies.")
@click.option(
    "--initial-ages", metavar="LIST", callback=_ages, help="Each group's age at marking: 0,1 or J=0,A=1."
)
@absence_options
@covariates_option
@click.option(
    "--c-hat",
    type=click.FloatRange(0, min_open=True),
    metavar="C",
    default=1.0,
    help="Use QAICc and widen the intervals.",
)
@model_options
def command(file: str, **options: Any) -> None:
    """Fit a survival model or, with no formula and no part, compare a set of candidates.

    Formulas may use time, age and cohort (a level each); Time, Age, tsm and Cohort (trends); group, the --by
    columns, new, caught, mixture, and covariates of the occasion or the animal. With several states, also
    stratum, tostratum (in --psi) and fromstratum (in --p); in a robust design, session and c (in --p). Give
    a formula option several times, and every combination is fitted, ranked and averaged.

    \b
    Examples:
      ucarepy fit histories.inp
      ucarepy fit histories.inp --phi '~1' --phi '~time' --p '~1' --p '~time'
      ucarepy fit histories.inp --phi '~group' --p '~time' --heterogeneity normal --gof
    """
    require_bootstrap(options, "seed")
    run("fit", file, options)

"""`ucarepy fit`."""

from typing import Any

import click

from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command, numbers, numbers_in, seed_option
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import progress_bar
from ucarepy.cli.workers import bootstrap_options, require_bootstrap, workers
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
@click.option("--phi", metavar="FORMULA", help="Survival, as in '~group*time' or '~(1|time)'.  [default: ~1]")
@click.option("--p", metavar="FORMULA", help="Capture.  [default: ~1]")
@click.option(
    "--r", metavar="FORMULA", help="The chance that a dead animal is reported (Seber).  [default: ~1]"
)
@click.option("--f", metavar="FORMULA", help="Instead, that of dying and being reported (Brownie).")
@click.option("--fidelity", metavar="FORMULA", help="That a survivor stays, with joint data.  [default: ~1]")
@click.option("--psi", metavar="FORMULA", help="Moves between states.  [default: ~-1+stratum:tostratum]")
@click.option("--no-move", metavar="LIST", help="Moves that cannot be made, as in M:S,L:M.")
@click.option("--terminal", metavar="LIST", help="States that no animal survives, such as death; or none.")
@click.option("--marking-only", metavar="LIST", help="States, such as chick, that occur only at marking.")
@click.option("--memory", is_flag=True, help="Moves depend on the state before.")
@click.option("--transients", is_flag=True, help="A share of new animals is never seen again.")
@click.option("--trap", type=click.Choice(TRAPS), help="Capture depends on capture last time.")
@click.option("--heterogeneity", type=click.Choice(HETEROGENEITIES), help="Capture differs among animals.")
@click.option(
    "--tau", metavar="FORMULA", help="The share of transients, as in '~group'. Implies --transients."
)
@click.option(
    "--sigma", metavar="FORMULA", help="The size of the normal effect on capture, which it implies."
)
@click.option(
    "--initial-ages", metavar="LIST", callback=_ages, help="Each group's age at marking: 0,1 or J=0,A=1."
)
@click.option("--covariates", metavar="PATH", help="A table with a row per occasion, for use in formulas.")
@click.option(
    "--c-hat",
    type=click.FloatRange(0, min_open=True),
    metavar="C",
    default=1.0,
    help="Use QAICc and widen the intervals.",
)
@bootstrap_options
@seed_option
@report_options
@input_options
def command(file: str, jobs: int | None, **options: Any) -> None:
    """Fit a survival model or, with no formula and no part, compare a set of candidates.

    Formulas may use time, age and cohort (a level each); Time, Age, tsm and Cohort (trends); group, the --by
    columns, new, caught, mixture, and covariates of the occasion or the animal. With several states, also
    stratum, tostratum (in --psi) and fromstratum (in --p).

    \b
    Examples:
      ucarepy fit histories.inp
      ucarepy fit histories.inp --phi '~group' --p '~time' --heterogeneity normal --gof
    """
    from ucarepy.api.fit import fit  # Imports scipy.sparse, which the help does not need.

    require_bootstrap(options, "jobs", "seed")
    output, histories = Output.take(options, [file, options["covariates"]]), Input.take(options).read(file)
    with workers(jobs) as executor, progress_bar("Fitting") as progress:
        result = fit(histories, executor=executor, progress=progress, **options)
    output.deliver(result)

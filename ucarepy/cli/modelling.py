"""What `fit`, `closed` and `abundance` share: their options, and the way from those to a report."""

from collections.abc import Callable
from typing import Any

import click

import ucarepy
from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import F, seed_option
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import progress_bar
from ucarepy.cli.workers import bootstrap_options, require_bootstrap, workers
from ucarepy.models.core.request import ABSENCES


def formula_option(flag: str, help: str) -> Callable[[F], F]:
    """Given several times, it makes a set of models."""
    return click.option(
        flag, metavar="FORMULA", multiple=True, callback=lambda ctx, option, given: given or None, help=help
    )


def covariates_option(function: F) -> F:
    help = "A table with a row per occasion, for use in formulas."
    return click.option("--covariates", metavar="PATH", help=help)(function)


def absence_options(function: F) -> F:
    help = "Fit a robust design, with this kind of temporary emigration. Repeat it to compare."
    absences = click.option("--absences", type=click.Choice(ABSENCES), multiple=True, help=help)
    leave = formula_option("--leave", "That an animal present is away next period.  [default: ~1]")
    return absences(
        leave(formula_option("--stay-away", "That one away stays away.  [default: ~1]")(function))
    )


def model_options(function: F) -> F:
    help = "Fix a rate, as in fidelity=1 or 'p=0 if time==4'. Repeat it for more."
    fix = click.option("--fix", metavar="RATE=VALUE", multiple=True, help=help)
    return fix(bootstrap_options(seed_option(report_options(input_options(function)))))


def run(name: str, file: str, options: dict[str, Any]) -> None:
    """The public function of that name. It imports scipy.sparse, which the help does not need."""
    require_bootstrap(options, "jobs")
    output = Output.take(options, [file, options.get("covariates")])
    histories = Input.take(options).read(file)
    with workers(options.pop("jobs")) as executor, progress_bar("Fitting") as progress:
        result = getattr(ucarepy, name)(histories, executor=executor, progress=progress, **options)
    output.deliver(result)

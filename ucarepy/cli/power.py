"""`ucarepy power`."""

from dataclasses import replace
from typing import Any

import click

from ucarepy.analyses.power import power_study
from ucarepy.analyses.screening.screening import settings_from
from ucarepy.api.simulation import PowerResult
from ucarepy.cli.designs import design_options, take_design, with_changes
from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command, screening_options
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import progress_bar
from ucarepy.cli.workers import jobs_option, workers
from ucarepy.simulation.design import Design
from ucarepy.simulation.like import designs_like


@click.command("power", cls=Command, short_help="Find how often each test detects a fault.")
@click.option(
    "--like", metavar="FILE", help="Take the design from this study; the design options then change it."
)
@click.option(
    "--replicates",
    type=click.IntRange(1, 10**6),
    metavar="N",
    default=200,
    show_default=True,
    help="Studies to simulate.",
)
@jobs_option
@screening_options
@design_options
@report_options
@input_options
def command(like: str | None, replicates: int, jobs: int, **options: Any) -> None:
    """Simulate a design many times: how often does each test reject, and is the verdict right?

    \b
    Examples:
      ucarepy power --scenario TH --jobs 2
      ucarepy power --like histories.inp --sigma 1
    """
    source, output = Input.take(options), Output.take(options, [like])
    scenario, changes = take_design(options)
    if like is None and (source.given or not (scenario or changes)):
        raise click.UsageError("Give --scenario, design options or --like FILE. Input options need --like.")
    if like and len(scenario) > 1:
        raise click.UsageError(
            "--like takes its groups from the file, so it needs a scenario with one group."
        )
    model = None if like is None else source.read(like)
    designs = [
        with_changes(design, changes)
        for design in (designs_like(model, *scenario) if model else scenario or [Design()])
    ]
    with workers(jobs) as executor, progress_bar("Simulating") as progress:
        study = power_study(
            designs, replicates, settings_from(permutations=None, **options), executor, progress
        )
    output.deliver(PowerResult(replace(study, like=model)))

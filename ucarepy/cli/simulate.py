"""`ucarepy simulate`."""

from typing import Any

import click

from ucarepy.api.simulation import simulate
from ucarepy.cli.designs import design_options, take_design, with_changes
from ucarepy.cli.histories_out import Destination, writing_options
from ucarepy.cli.options import Command, seed_option
from ucarepy.cli.streams import progress_bar
from ucarepy.data.limits import MAX_GROUPS
from ucarepy.simulation.design import Design


@click.command("simulate", cls=Command, short_help="Simulate a study with known faults.")
@click.option(
    "--groups",
    type=click.IntRange(1, MAX_GROUPS),
    metavar="N",
    default=1,
    help="So many groups, each with the whole design.",
)
@seed_option
@design_options
@writing_options
def command(groups: int, seed: int, **options: Any) -> None:
    """Simulate capture histories, from a scenario or a design of your own.

    \b
    Examples:
      ucarepy simulate --scenario HC1 -o study.inp
      ucarepy simulate --animals 500 --p 0.4 --trap 0.8 | ucarepy gof -
      ucarepy simulate --entries 500,100 --phi 0.8 -o population.inp
      ucarepy simulate --moves 0.8,0.2 --moves 0.3,0.7 --memory 1 -o sites.inp
      ucarepy simulate --phi 0.6 --p 0 --recovery 0.2 -o rings.inp
    """
    destination = Destination.take(options, [])
    scenario, changes = take_design(options)
    designs = [with_changes(each, changes) for each in scenario or [Design()]] * groups
    with progress_bar("Simulating"):
        histories = simulate(designs, seed=seed)
    destination.write(histories)

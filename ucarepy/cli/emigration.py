"""`ucarepy emigration`."""

from typing import Any

import click

from ucarepy.cli.inputs import READ_OPTIONS
from ucarepy.cli.options import Command, option_group, seed_option
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import progress_bar
from ucarepy.formats.options import CALENDAR_PERIODS

_INPUT: dict[str, dict[str, Any]] = {
    "--id": {"metavar": "COLUMN", "default": "id", "show_default": True, "help": "The animal."},
    "--occasion": {"metavar": "COLUMN", "help": "The occasion, as a whole number.  [default: occasion]"},
    "--date": READ_OPTIONS["--date"],
    "--period": {"type": click.Choice(CALENDAR_PERIODS), "help": "The length of an occasion, for --date."},
    **{
        flag: READ_OPTIONS[flag]
        for flag in ("--year-starts", "--date-order", "--seen", "--where", "--skip-bad-rows")
    },
    **{
        f"--{axis}": {
            "metavar": "COLUMN",
            "default": axis,
            "show_default": True,
            "help": f"Projected {axis}.",
        }
        for axis in "xy"
    },
    "--projected": {
        "is_flag": True,
        "help": "The coordinates are lengths, though small enough to be degrees.",
    },
    **{flag: READ_OPTIONS[flag] for flag in ("--by", "--header/--no-header", "--sheet", "--case")},
}


@click.command("emigration", cls=Command, short_help="Correct survival for permanent emigration.")
@click.argument("file")
@click.option("--plots", metavar="PATH", required=True, help="The study plots, as GeoJSON polygons.")
@click.option("--habitat", metavar="PATH", help="Where animals can settle, as GeoJSON polygons.")
@click.option(
    "--kernel",
    metavar="KERNEL",
    default="auto",
    show_default=True,
    help="Fit gaussian, exponential, lognormal or cauchy; auto takes the best by AIC; "
    "or give one, as in gaussian:350.",
)
@click.option(
    "--dispersing", metavar="GROUP", multiple=True, help="Only this group of --by disperses. May be repeated."
)
@click.option("--by-year", is_flag=True, help="Estimate survival and capture for each occasion.")
@click.option(
    "--resamples",
    type=click.IntRange(20, 10**5),
    metavar="N",
    default=200,
    show_default=True,
    help="For the bootstrap.",
)
@seed_option
@report_options
@option_group("Input", _INPUT.items())
def command(file: str, dispersing: tuple[str, ...], **options: Any) -> None:
    """Separate death from dispersal out of the plots, in the first interval after marking.

    FILE has one row per capture, with projected coordinates.

    \b
    Example:
      ucarepy emigration captures.csv --plots plots.geojson --kernel gaussian
    """
    from ucarepy.api.emigration import emigration  # Imports pandas and shapely, which the help does not need.

    output = Output.take(options, [file, options["plots"], options["habitat"]])
    with progress_bar("Bootstrapping") as progress:
        result = emigration(file, dispersing=dispersing or None, progress=progress, **options)
    output.deliver(result)

"""`ucarepy gof`."""

from typing import Any

import click

from ucarepy.api.gof import GofResult, gof
from ucarepy.api.result import Result
from ucarepy.cli.inputs import Input, input_options
from ucarepy.cli.options import Command, permutations_option, screening_options
from ucarepy.cli.outputs import Output, report_options
from ucarepy.cli.streams import DEPARTURE, REFUSED, complain, progress_bar
from ucarepy.errors import InputError
from ucarepy.reports.screening import several


@click.command(
    "gof",
    cls=Command,
    rare=["Options"],
    short_help="Test the fit, name the cause of misfit, and say what to fit.",
    epilog="FILE may be - for standard input. Several files give one comparison table.",
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@screening_options
@permutations_option
@click.option("--release", is_flag=True, help="Add TEST 1, 2 and 3 as Program RELEASE computes them.")
@click.option("--young", metavar="LIST", help="With dead recoveries, the groups marked as young; or none.")
@click.option("--check", is_flag=True, help="Exit with status 3 if the verdict finds a departure.")
@report_options
@input_options
def command(files: tuple[str, ...], check: bool, **options: Any) -> None:
    """Test the fit of the Cormack-Jolly-Seber model or, with several states, JMV.

    \b
    Examples:
      ucarepy gof histories.inp
      ucarepy gof captures.csv --id ring --date date --period year -o report.html
    """
    source, output = Input.take(options), Output.take(options, files)
    if check and options["only"] and "verdict" not in options["only"]:
        options["only"] += ("verdict",)
    results = []
    for file in files:
        try:
            histories = source.read(file)
            with progress_bar("Testing") as progress:
                results.append(gof(histories, progress=progress, **options))
        except InputError as error:
            complain("Error", str(error))
    if results and len(files) == 1:
        output.deliver(results[0])
    elif results:
        _deliver_several(results, output)
    departed = check and any(result.verdict.departure for result in results)
    click.get_current_context().exit(REFUSED if len(results) < len(files) else DEPARTURE if departed else 0)


def _deliver_several(results: list[GofResult], output: Output) -> None:
    screenings = [result._outcome for result in results]
    lines = (
        "".join(r.render("json", details=output.details) for r in results)
        if output.format == "json"
        else None
    )
    output.deliver(Result(screenings, several.VIEWS, several.warnings_of(screenings)), lines)

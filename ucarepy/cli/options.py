"""Pieces from which the commands' options are built."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from ucarepy.running import DEFAULT_SEED

F = TypeVar("F", bound=Callable[..., Any])


class Grouped(click.Option):
    """An option that the help lists under a heading."""

    def __init__(self, *args: Any, heading: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = heading


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                groups.setdefault(getattr(parameter, "heading", "Options"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def option_group(heading: str, options: Iterable[tuple[str, dict[str, Any]]]) -> Callable[[F], F]:
    """Each option is its flags, separated by spaces, and click's keywords for it."""
    listed = list(options)

    def decorate(function: F) -> F:
        for flags, keywords in reversed(listed):
            function = click.option(*flags.split(), cls=Grouped, heading=heading, **keywords)(function)
        return function

    return decorate


def numbers(ctx: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    return None if text is None else numbers_in(text, parameter.opts[0])


def numbers_in(text: str, flag: str) -> tuple[float, ...]:
    """A list such as 1,1,6."""
    try:
        values = tuple(float(part) for part in text.split(","))
        if all(map(math.isfinite, values)):
            return values
    except ValueError:
        pass
    raise click.BadParameter("write numbers separated by commas", param_hint=flag)


def _sections(ctx: click.Context, parameter: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    from ucarepy.analyses.screening import SECTIONS

    return (
        None
        if text is None
        else tuple(click.Choice(SECTIONS).convert(s.strip(), parameter, ctx) for s in text.split(","))
    )


def seed_option(function: F) -> F:
    return click.option(
        "--seed",
        type=click.IntRange(0, 2**63),
        metavar="N",
        default=DEFAULT_SEED,
        show_default=True,
        help="For every random draw.",
    )(function)


def permutations_option(function: F) -> F:
    help = "Give every gamma row a permutation p-value, from N permutations."
    return click.option("--permutations", type=click.IntRange(1, 10**5), metavar="N", help=help)(function)


def screening_options(function: F) -> F:
    """Those that `gof` and `power` share."""
    level = click.FloatRange(0, 1, min_open=True, max_open=True)
    options: list[tuple[str, dict[str, Any]]] = [
        (
            "--only",
            {
                "metavar": "LIST",
                "callback": _sections,
                "help": "Any of cjs,multistate,heterogeneity,chat,verdict.",
            },
        ),
        (
            "--alpha",
            {
                "type": level,
                "metavar": "LEVEL",
                "default": 0.05,
                "show_default": True,
                "help": "The significance level.",
            },
        ),
        (
            "--exact",
            {"is_flag": True, "help": "Exact conditional p-values and a calibrated c-hat, for sparse data."},
        ),
        (
            "--resamples",
            {
                "type": click.IntRange(1, 10**6),
                "metavar": "N",
                "help": "Draws for --exact, which it implies.  [default: 1999]",
            },
        ),
    ]
    return option_group("Options", options)(seed_option(function))

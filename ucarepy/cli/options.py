"""Pieces from which the commands' options are built."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from ucarepy.cli.windows import CommandLine, expand_paths
from ucarepy.running import DEFAULT_SEED

F = TypeVar("F", bound=Callable[..., Any])
_COMMON = "Common options"
_LONG = "Tables with a row per capture"
_TRANSFORMS = "Transforms, applied in this order"
_HEADINGS = {
    flag: heading
    for heading, flags in {
        _COMMON: "--by --intervals --exact --details --output --format --plot",
        _LONG: "--id --occasion --date --period --gap --year-starts --date-order --state --seen --dead "
        "--recovered",
    }.items()
    for flag in flags.split()
}
_FIRST_NEEDED = ("--id", "--occasion", "--date", "--period")
"""The reading options that the short help keeps."""
_FULL_HELP = "ucarepy.full_help"
_RANGE = re.compile(r"; [^;\]]*[<>][^;\]]*(?=\]$)|\s*\[[^;\]]*[<>][^;\]]*\]$")
"""Click's note of a number's limits, which an error gives anyway."""


class Grouped(click.Option):
    """An option that the help lists under a heading."""

    def __init__(self, *args: Any, heading: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = heading


class Command(click.Command):
    """One that reads histories has a short --help, and --help-all for the rest and the epilog.

    The short help leaves out the reading options, the transforms, and the headings in `rare`.
    """

    def __init__(self, *args: Any, rare: Iterable[str] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.rare = {"Input", _LONG, _TRANSFORMS, *rare}
        self.has_short_help = any(_heading(option) == _TRANSFORMS for option in self.params)
        if self.has_short_help:
            keywords: dict[str, Any] = {"is_flag": True, "is_eager": True, "expose_value": False}
            self.params.append(
                click.Option(["--help-all"], callback=_show_full_help, help="Show every option.", **keywords)
            )

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.find_object(CommandLine):
            expand_paths(ctx)
        return super().invoke(ctx)

    def _is_short(self, ctx: click.Context) -> bool:
        return self.has_short_help and _FULL_HELP not in ctx.meta

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {_COMMON: []}
        for option in self.get_params(ctx):
            heading, flag = _heading(option), max(option.opts, key=len)
            is_rare = (heading in self.rare and flag not in _FIRST_NEEDED) or flag.startswith("--help")
            if is_rare and self._is_short(ctx):
                continue
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                groups.setdefault(heading, []).append((record[0], _RANGE.sub("", record[1])))
        order = [_COMMON, "Options"] if "Options" in self.rare else ["Options", _COMMON]
        for heading in dict.fromkeys([*order, *groups]):
            if groups.get(heading):
                with formatter.section(heading):
                    formatter.write_dl(groups[heading], col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self._is_short(ctx):
            formatter.write_paragraph()
            formatter.write_text(f"Reading options, transforms and the rest: ucarepy {self.name} --help-all")
        else:
            super().format_epilog(ctx, formatter)


def _heading(option: click.Parameter) -> str:
    return _HEADINGS.get(option.opts[-1]) or str(getattr(option, "heading", "Options"))


def _show_full_help(ctx: click.Context, parameter: click.Parameter, is_given: bool) -> None:
    if is_given and not ctx.resilient_parsing:
        ctx.meta[_FULL_HELP] = True
        click.echo(ctx.get_help(), color=ctx.color)
        ctx.exit()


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
    from ucarepy.analyses.screening.screening import SECTIONS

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
    help = "Give every gamma a p-value from N permutations."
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
            {"is_flag": True, "help": "Exact p-values and calibrated c-hat, for sparse data."},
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

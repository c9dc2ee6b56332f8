"""The options that describe a study to simulate."""

from dataclasses import fields
from typing import Any

import click

from ucarepy.cli.options import F, numbers, option_group
from ucarepy.errors import InputError
from ucarepy.simulation.design import Design, unused_fields
from ucarepy.simulation.scenarios import NAMES, SIZES, changed, designs_in


def _rate(
    ctx: click.Context, parameter: click.Parameter, text: str | None
) -> float | tuple[float, ...] | None:
    values = numbers(ctx, parameter, text)
    return values[0] if values and len(values) == 1 else values


def _counts(ctx: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    values = numbers(ctx, parameter, text)
    if values and not all(value.is_integer() for value in values):
        raise click.BadParameter("write whole numbers")
    return None if values is None else tuple(map(int, values))


def _rows(ctx: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> tuple[Any, ...] | None:
    return tuple(numbers(ctx, parameter, text) for text in texts) or None


def _scenario(ctx: click.Context, parameter: click.Parameter, name: str | None) -> list[Design]:
    try:
        return [] if name is None else designs_in(name)
    except InputError:
        raise click.BadParameter(f"choose from {', '.join(NAMES)}") from None


_SHARE = click.FloatRange(0, 1)
# Each flag, the name of its value, how that is read, and its help.
_OPTIONS: list[tuple[str, str, Any, str]] = [
    ("--scenario", "NAME", _scenario, f"Start from one of {', '.join(NAMES)}."),
    ("--occasions", "K", click.IntRange(2), "[default: 10]"),
    (
        "--animals",
        "N",
        click.IntRange(1),
        "In equal cohorts, or the size of a closed population.  [default: 2000]",
    ),
    ("--cohorts", "LIST", _counts, "Instead, the number marked on each occasion."),
    (
        "--entries",
        "LIST",
        _counts,
        "Instead, an open population: those present at first, then those that enter before each occasion; "
        "the last holds from then on.",
    ),
    ("--phi", "LIST", _rate, "Survival: one value, or one per interval.  [default: 0.9]"),
    (
        "--p",
        "LIST",
        _rate,
        "Capture: one value, or one per recapture occasion (per occasion, with --entries, --closed or "
        "--visits).  [default: 0.5]",
    ),
    ("--class classes", "SHARE,P[,PHI]", _rows, "A hidden class. Repeat for each."),
    ("--beta", "A,B", numbers, "Each animal draws its p from this beta distribution."),
    ("--sigma", "SD", click.FloatRange(0), "A normal effect of the animal on logit p."),
    ("--frailty", "SD", click.FloatRange(0), "A normal effect of the animal on logit survival."),
    ("--p-noise", "LOW,HIGH", numbers, "A uniform draw per occasion, added to p."),
    ("--trap", "EFFECT", click.FLOAT, "Added to logit p after a capture; positive is trap-happy."),
    ("--transients", "SHARE", _SHARE, "New animals that leave at once."),
    ("--losses", "SHARE", _SHARE, "Recaptured animals that are not released."),
    ("--phi-by-age", "LIST", numbers, "Survival by interval since marking; the last holds from then on."),
    ("--p-by-age", "LIST", numbers, "Capture, likewise."),
    (
        "--logit-noise",
        "PHI,P",
        numbers,
        "A uniform draw per occasion, within plus or minus these, on each logit.",
    ),
    ("--absence", "LEAVE,STAY", numbers, "Temporary emigration: the chances of leaving and of staying away."),
    (
        "--visits",
        "LIST",
        _counts,
        "A robust design: the visits in each of its K primary periods.  [default: 1]",
    ),
    (
        "--response",
        "EFFECT",
        click.FLOAT,
        "Added to logit p for the rest of a period, after a capture in it.",
    ),
    ("--moves", "ROW", _rows, "From one state, the chances of being next in each. Repeat for each state."),
    ("--phi-by-state", "LIST", numbers, "Survival in each state; 0 makes it death."),
    (
        "--p-by-state",
        "LIST",
        numbers,
        "Capture in each state; with 0, animals are seen in it only at marking.",
    ),
    ("--marked-in", "LIST", numbers, "The share of new animals in each state.  [default: equal]"),
    ("--memory", "EFFECT", click.FLOAT, "Added to the logit of going back to the state just left."),
    (
        "--recovery",
        "LIST",
        _rate,
        "The chance that a death is reported: one value, or one per interval, of which there are then K. "
        "With --p 0, recoveries alone.",
    ),
    ("--recovery-first", "R", _SHARE, "In its place, that chance in the first interval after marking."),
    ("--fidelity", "F", _SHARE, "With --recovery, the chance that a survivor does not leave for good."),
]


def design_options(function: F) -> F:
    options = []
    for flags, value, read, help in _OPTIONS:
        reading = {"type" if isinstance(read, click.ParamType) else "callback": read}
        options.append((flags, {"metavar": value, "help": help, "multiple": read is _rows} | reading))
    options.append(
        ("--pairs", {"is_flag": True, "default": None, "help": "Pairs share their whole history."})
    )
    options.append(("--closed", {"is_flag": True, "default": None, "help": "A closed population."}))
    return option_group("Design", options)(function)


def take_design(options: dict[str, Any]) -> tuple[list[Design], dict[str, Any]]:
    """Remove the design options from a command's keywords: the scenario, and the changes to make to it."""
    given = {field.name: options.pop(field.name) for field in fields(Design)}
    changes = {name: value for name, value in given.items() if value is not None and value is not False}
    scenario = options.pop("scenario")
    sizes = [name for name in SIZES if name in changes]
    if len(sizes) > 1:
        raise click.UsageError(f"Give --{sizes[0]} or --{sizes[1]}, not both.")
    return scenario, changes


def with_changes(design: Design, changes: dict[str, Any]) -> Design:
    """Refuse an option that would do nothing."""
    design = changed(design, changes)
    for name, why in unused_fields(design).items():
        if name in changes or name == "classes":
            raise click.UsageError(
                f"--{'class' if name == 'classes' else name.replace('_', '-')} would do nothing here: {why}."
            )
    return design

"""What a POSIX shell does for a program, and Windows leaves to it: single quotes, and patterns in paths."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import click

_OPENING = re.compile(r"(?:--[\w-]+=)?'\S*")
_QUOTED = re.compile(r"(--[\w-]+=)?'((?:[^']|'')*)'")


class CommandLine:
    """As a context's object, it says that the arguments came from a Windows shell."""


def unquoted(words: Sequence[str]) -> Iterator[str]:
    """cmd.exe keeps single quotes, and splits at the spaces between them. As in PowerShell, '' is one."""
    start = 0
    while start < len(words):
        word, start = _first_word(words, start)
        yield word


def _first_word(words: Sequence[str], start: int) -> tuple[str, int]:
    """Also says where the next begins. A quote that is still open at the next option is an apostrophe."""
    for end in range(start + 1, len(words) + 1):
        if found := _QUOTED.fullmatch(" ".join(words[start:end])):
            return (found[1] or "") + found[2].replace("''", "'"), end
        if not _OPENING.fullmatch(words[start]) or (end < len(words) and words[end].startswith("--")):
            break
    return words[start], start + 1


def expand_paths(ctx: click.Context) -> None:
    """Paths are a command's arguments, and the options whose help shows PATH or FILE."""
    for parameter in ctx.command.params:
        name = str(parameter.name)
        is_path = isinstance(parameter, click.Argument) or parameter.metavar in ("PATH", "FILE")
        if is_path and ctx.params.get(name):
            ctx.params[name] = _expanded(ctx, parameter, ctx.params[name])


def _expanded(ctx: click.Context, parameter: click.Parameter, given: str | tuple[str, ...]) -> Any:
    if isinstance(given, tuple):
        return tuple(path for pattern in given for path in _matches(pattern))
    path, *others = _matches(given)
    if others:
        raise click.BadParameter(f"{given} matches {len(others) + 1:,} files; name one", ctx, parameter)
    return path


def _matches(pattern: str) -> list[str]:
    """Quotes cannot protect a name such as a[1].inp here, so one that exists is taken as it is."""
    if os.path.exists(pattern):
        return [pattern]
    pattern = os.path.expandvars(os.path.expanduser(pattern))
    return glob.glob(pattern, recursive=True) or [pattern]

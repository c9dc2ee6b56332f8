"""The one error by which ucarepy refuses input."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ucarepy.wording import listing


@dataclass(frozen=True)
class Suggestion:
    """Reading options that may get past a refusal. They are tried before they are shown."""

    options: Mapping[str, Any]
    clause: str = ""
    """When it is the right one, as in "if it counts animals"."""


class InputError(ValueError):
    """Input that cannot be used: where it is, what is wrong with it, and what to do."""

    def __init__(self, cause: str, remedy: str = "", line: int | None = None, file: str | None = None):
        super().__init__(cause, remedy, line, file)
        self.cause = cause
        self.remedy = remedy
        self.line = line
        self.file = file
        self._suggestions: Sequence[Suggestion] = ()
        self._otherwise = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return f"{place + ': ' if place else ''}{self.cause}. {self.remedy}".rstrip()


def suggesting(error: InputError, suggestions: Iterable[Suggestion], otherwise: str = "") -> InputError:
    """Those that work follow its remedy; `otherwise` does if none works."""
    error._suggestions, error._otherwise = tuple(suggestions), otherwise
    return error


def suggestions_of(error: InputError) -> tuple[Sequence[Suggestion], str]:
    return error._suggestions, error._otherwise


@contextmanager
def concerning(file: str) -> Iterator[None]:
    """Name the file in any refusal raised inside the block that does not name one already."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.line, error.file or file) from None


def check_choice(name: str, value: object, allowed: Sequence[object]) -> None:
    if value not in allowed:
        choices = listing([choice for choice in allowed if choice is not None], 20, "or")
        raise InputError(f"{value!r} is not a known {name.replace('_', ' ')}", f"Choose from {choices}.")

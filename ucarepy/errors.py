"""The one error by which ucarepy refuses input."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ucarepy.wording import listing


class InputError(ValueError):
    """Input that cannot be used: where it is, what is wrong with it, and what to do."""

    def __init__(self, cause: str, remedy: str = "", line: int | None = None, file: str | None = None):
        super().__init__(cause, remedy, line, file)
        self.cause = cause
        self.remedy = remedy
        self.line = line
        self.file = file

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return f"{place + ': ' if place else ''}{self.cause}. {self.remedy}".rstrip()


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

"""A doubt about how a study was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ucarepy.errors import Suggestion
from ucarepy.wording import shell_line

KINDS = (
    *("triangle", "heading", "flags", "misses", "counts", "recaptures", "robust", "deaths", "search"),
    *("transposed", "id", "dead", "shared", "period", "species", "cuts", "where", "gather"),
)
"""In the order in which they are asked: a wrong reading of one kind can raise the later ones."""


@dataclass(frozen=True)
class Doubt:
    kind: str
    question: str
    """With its evidence, and what to do if the answer is yes."""
    readings: Sequence[Suggestion] = field(default=(), hash=False)
    """The options of those other readings."""
    is_fatal: bool = False
    """Whether survival would be meaningless."""

    @property
    def message(self) -> str:
        return f"{self.question} If all is well, add --no-doubt {self.kind}."

    @property
    def options(self) -> list[str]:
        """Any one of them settles it."""
        return [*(spelled(each.options) for each in self.readings), f"--no-doubt {self.kind}"]


def spelled(options: Mapping[str, Any]) -> str:
    """As on a command line. An option of None is left out, and one that is a list is repeated."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{name}")
        elif isinstance(value, Mapping):
            words += [flag, ",".join(f"{old}={new}" for old, new in value.items())]
        elif isinstance(value, tuple):
            words += [flag, ",".join(f"{each:.10g}" for each in value)]
        elif value is not None:
            words += [
                word for each in (value if isinstance(value, list) else [value]) for word in (flag, str(each))
            ]
    return shell_line(words)


def asking(kind: str, question: str, *readings: Suggestion, is_fatal: bool = False) -> Doubt:
    """The question ends with the options of its readings."""
    ways = ", or ".join(f"{spelled(each.options)} {each.clause}".strip() for each in readings)
    return Doubt(kind, f"{question} If so, add {ways}." if ways else question, readings, is_fatal)

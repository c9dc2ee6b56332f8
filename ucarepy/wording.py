"""Small pieces of English shared by messages and reports."""

import re
import shlex
from collections.abc import Iterable


def count_of(count: int, noun: str, plural: str | None = None) -> str:
    """`count_of(1200, "animal")` is "1,200 animals"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """List as "a, b and c", shortening a long list to its first items and a count."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def quoted(text: str, most: int = 40) -> str:
    """Quote a piece of the user's input, shortened and with unprintable characters spelled out."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def p_text(p: float) -> str:
    """A p-value as it is printed in a table."""
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_clause(p: float) -> str:
    """A p-value as it is written in a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def shell_word(text: str) -> str:
    """Quote a word of a command.

    Double quotes work in Windows shells too, so they are used where they can be.
    """
    if re.fullmatch(r"[\w./:=+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!]|\\\\|\\$', text) else f'"{text}"'

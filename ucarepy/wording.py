"""Small pieces of English shared by messages and reports."""

import os
import re
import shlex
from collections.abc import Iterable

_BARE = re.compile(r"--[\w-]+|-|[\w./:+][\w./:=+-]*")  # PowerShell splits -a.b, and zsh expands =a.
# What each shell does not take literally: between double quotes, then between single ones on Windows.
_POSIX_READS = re.compile(r'["`]|\$(?![ /\\.,)]|\Z)|!(?![ =])|\\(?:[\\$!]|\Z)')
_POWERSHELL_READS = re.compile(r"[`“”„]|\$[\w{(?^$:]|\\\Z")
_BREAKS_SINGLE = re.compile(r"""[&|<>^"'‘’‚‛]|\s[\s-]""")


def count_of(count: int, noun: str, plural: str | None = None) -> str:
    """`count_of(1200, "animal")` is "1,200 animals"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """List as "a, b and c", shortening a long list to its first items and a count."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(text: str, most: int = 40) -> str:
    """Quote a piece of the user's input, shortened and with unprintable characters spelled out."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def p_text(p: float) -> str:
    """A p-value as it is printed in a table."""
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_clause(p: float) -> str:
    """A p-value as it is written in a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def file_argument(name: str) -> str:
    """A file's name in a form that is not taken for an option, nor loses a backslash in some shell."""
    if os.name == "nt" and re.match(r"\\\\[^?]", name):
        return name.replace("\\", "/")
    return f"./{name}" if name.startswith("-") else name


def shell_word(text: str) -> str:
    """Quote a word of a command for cmd.exe, PowerShell and POSIX shells or, failing that, for those here.

    cmd.exe passes single quotes on, and the command line then takes them off.
    """
    if _BARE.fullmatch(text):
        return text
    if os.name == "nt" and text.startswith("'") and text.endswith("'"):
        return _between('"', _between("'", text))
    if not (_POSIX_READS.search(text) or _POWERSHELL_READS.search(text)):
        return f'"{text}"'
    if os.name != "nt":
        return shlex.quote(text)
    needs_double = _BREAKS_SINGLE.search(text) and not _POWERSHELL_READS.search(text)
    return _between('"' if needs_double else "'", text)


def shell_line(words: Iterable[str]) -> str:
    return " ".join(map(shell_word, words))


def _between(quote: str, text: str) -> str:
    return quote + text.replace(quote, 2 * quote) + quote

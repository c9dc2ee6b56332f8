"""The layout in which ucarepy writes tables: `ch`, or a series of occasions, and then `freq`.

Nothing about such a table is guessed, since names and covariates may look like anything.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

from ucarepy.formats.tables.headings import label_family

_CODES = re.compile("[0-9A-Za-z.]+")


def leading_columns(headings: Sequence[str], row: Sequence[str]) -> int:
    """How many columns hold the histories, by the headings and the first row. 0 for another layout."""
    labels = list(takewhile(lambda heading: heading != "freq", headings))
    size = len(labels)
    if size >= min(len(headings), len(row)) or not re.fullmatch("-?[0-9]+", row[size]):
        return 0
    families = set(map(label_family, labels))
    is_series = size > 1 and len(families) == 1 and None not in families and set(map(len, row[:size])) == {1}
    return size if (is_series or labels == ["ch"]) and _CODES.fullmatch("".join(row[:size])) else 0


def own_separator(data: bytes) -> str | None:
    """That of a text in this layout."""
    if b"freq" not in (start := data[: 1 << 16]):
        return None
    lines = [*start.decode(errors="replace").replace('"', "").split("\n", 2), ""][:2]
    return next((s for s in ",\t" if leading_columns(*(line.split(s) for line in lines))), None)


def reads_as_occasion(heading: str) -> bool:
    """A year or date, unless the writer has marked it as a covariate's name."""
    return label_family(heading) == frozenset() and not heading.endswith("_")

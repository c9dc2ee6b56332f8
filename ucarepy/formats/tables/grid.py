"""A sheet of text cells, before anything is known of headers or meaning."""

import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import compress
from typing import Any

import numpy as np

from ucarepy.arrays import Array, Bools, Ints
from ucarepy.errors import InputError
from ucarepy.formats.dates import SPREADSHEET_EPOCH
from ucarepy.wording import shell_word

MAX_COLUMNS = 5_000
MAX_CELLS = 10**9
SPACES = " "
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\xad\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff")
"""Joiners are part of some scripts, so those go only from the ends of a cell."""


@dataclass(frozen=True)
class Column:
    """A column as its distinct values and each row's place among them, so that work is done per value."""

    values: list[str]
    index: Array
    name: str = ""
    position: int = 0
    levels: tuple[str, ...] | None = None
    """If the source says that these are categories: those that it lists, in its order."""
    has_twin: bool = False
    """Whether another column has the same heading."""
    epoch: date = SPREADSHEET_EPOCH
    """The day from which a spreadsheet counts its dates."""

    def __getitem__(self, row: int) -> str:
        return self.values[int(self.index[row])]

    @property
    def title(self) -> str:
        return self.name or f"column {self.position + 1}"

    @property
    def label(self) -> str:
        """How to name it in an option."""
        can_be_typed = self.name and self.name.isprintable()
        return self.name if can_be_typed and not self.has_twin else str(self.position + 1)

    @property
    def argument(self) -> str:
        return shell_word(self.label)

    def each(self, convert: Callable[[str], Any], dtype: Any = None) -> Array:
        """Convert every row."""
        return np.asarray(np.array([convert(value) for value in self.values], dtype=dtype)[self.index])

    def where(self, test: Callable[[str], Any]) -> Bools:
        return np.asarray(np.fromiter(map(bool, map(test, self.values)), bool, len(self.values))[self.index])

    def holds_any(self, words: Set[str]) -> Bools:
        """Of these words in capitals, in any letter case."""
        if words.isdisjoint(map(str.upper, self.values)):
            return np.zeros(len(self.index), dtype=bool)
        return self.where(lambda value: value.upper() in words)

    def take(self, rows: Array | slice) -> "Column":
        index = self.index[rows]
        used = np.bincount(index, minlength=len(self.values)) > 0
        values = list(compress(self.values, used.tolist()))
        return replace(self, values=values, index=(np.cumsum(used) - 1).astype(index.dtype)[index])


def column_of(cells: Any, position: int = 0) -> Column:
    """A column from a sequence of Python, NumPy or pandas values."""
    import pandas as pd

    index, distinct = pd.factorize(cells if hasattr(cells, "dtype") else np.array(cells, dtype=object))
    levels = declared_levels(cells)
    given = distinct.tolist()
    texts = list(_texts(given))
    if index.min(initial=0) >= 0 and all(map(operator.is_, texts, given)):  # So they are still distinct.
        index = index.astype(np.min_scalar_type(len(texts)))
        return Column(texts, index, position=position, levels=levels)
    places: dict[str, int] = {}
    # pandas numbers missing cells -1, which is the blank at the end.
    place = np.array([places.setdefault(text, len(places)) for text in [*texts, ""]])
    index = place.astype(np.min_scalar_type(len(places)))[index]
    return Column(list(places), index, position=position, levels=levels).take(slice(None))


def declared_levels(cells: Any) -> tuple[str, ...] | None:
    """Those of a pandas Categorical, which is also what an R factor becomes."""
    categories = getattr(getattr(cells, "dtype", None), "categories", None)
    return None if categories is None else tuple(map(cell_text, categories.tolist()))


def _texts(cells: list[Any]) -> Iterable[str]:
    """Plain text, such as a long column of ring numbers, needs only to be stripped."""
    if set(map(type, cells)) == {str} and (text := "".join(cells)).isascii() and "'" not in text:
        return map(str.strip, cells)
    return map(cell_text, cells)


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        text = unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip().strip("\u200c\u200d ")
        # Undo the apostrophe that stops a spreadsheet from reading text as a formula or a number.
        return text[1:] if re.match(r"'+[=+\-@]|'[0-9.]+$", text) else text
    if isinstance(cell, float | np.floating) and 1e15 <= abs(float(cell)) < np.inf:
        return f"{cell:.14E}"  # Only 15 digits are sure, so the rest must not be made up.
    if isinstance(cell, bool | np.bool_) or (isinstance(cell, float | np.floating) and cell.is_integer()):
        return str(int(cell))
    return cell.isoformat().removesuffix("T00:00:00") if isinstance(cell, date) else str(cell)


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, with the line each came from."""

    columns: list[Column]
    lines: Ints
    separator: str | None = None
    widths: Sequence[int] = ()
    """For text, how many cells each of the first lines has, by line from 0."""
    header: int | None = None
    """The row of headings, where the source says which it is."""
    notes: list[str] = field(default_factory=list)
    warnings: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    def line_of(self, row: int) -> int:
        return int(self.lines[row])

    def take(self, rows: Array | slice) -> "Grid":
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])

    def find_row(self, test: Callable[[list[str]], bool]) -> int | None:
        """The first row near the top that passes a test."""
        return next((row for row in range(min(len(self), 50)) if test(self.row(row))), None)


def grid_of(
    columns: Iterable[Any], lines: Ints, separator: str | None = None, widths: Sequence[int] = ()
) -> Grid:
    grid = Grid(
        [column_of(cells, position) for position, cells in enumerate(columns)], lines, separator, widths
    )
    filled = np.zeros(len(lines), dtype=bool)
    for column in grid.columns:
        filled |= column.where(bool)
    if not filled.any():
        raise InputError("the table is empty", "Give a table of capture histories.", 1)
    return grid if filled.all() else grid.take(filled)


def digit_pattern(cells: Sequence[str]) -> list[bool]:
    """Which cells hold a digit. Rows of data tend to agree in this, and a header to differ from them."""
    return [re.search("[0-9]", cell) is not None for cell in cells]


def check_size(rows: int, columns: int, line: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table has {columns:,} columns and {rows:,} rows; the limits are {MAX_COLUMNS:,} columns, "
            f"{MAX_CELLS:,} cells and 1,000 occasions",
            "Keep only the capture data.",
            line,
        )


def refuse_long_row(line: int | None) -> InputError:
    remedy = "Remove the extra cell, or quote text that holds the separator."
    return InputError("the row has more cells than the others", remedy, line)

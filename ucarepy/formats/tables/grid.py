"""A sheet of text cells, before anything is known of headers or meaning."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from ucarepy.arrays import Array, Bools, Ints
from ucarepy.errors import InputError

MAX_COLUMNS = 5_000
MAX_CELLS = 10**9
_SAMPLE = 200
SPACES = " "


@dataclass(frozen=True)
class Column:
    """A column as its distinct values and each row's place among them, so that work is done per value."""

    values: list[str]
    index: Array
    name: str = ""
    position: int = 0

    def __getitem__(self, row: int) -> str:
        return self.values[int(self.index[row])]

    @property
    def title(self) -> str:
        return self.name or f"column {self.position + 1}"

    def each(self, convert: Callable[[str], Any], dtype: Any = None) -> Array:
        """Convert every row."""
        return np.asarray(np.array([convert(value) for value in self.values], dtype=dtype)[self.index])

    def where(self, test: Callable[[str], Any]) -> Bools:
        return self.each(lambda value: bool(test(value)), bool)

    def take(self, rows: Array | slice) -> "Column":
        index = self.index[rows]
        used = np.bincount(index, minlength=len(self.values)) > 0
        values = [self.values[i] for i in np.flatnonzero(used).tolist()]
        return replace(self, values=values, index=(np.cumsum(used) - 1).astype(index.dtype)[index])


def column_of(cells: Any, position: int = 0) -> Column:
    """A column from a sequence of Python, NumPy or pandas values."""
    import pandas as pd

    index, distinct = pd.factorize(cells if hasattr(cells, "dtype") else np.array(cells, dtype=object))
    places: dict[str, int] = {}
    texts = [*map(cell_text, distinct.tolist()), ""]  # pandas numbers missing cells -1: the last of these.
    place = np.array([places.setdefault(text, len(places)) for text in texts])
    index = place.astype(np.min_scalar_type(len(places)))[index]
    return Column(list(places), index, position=position).take(slice(None))


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        text = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()
        # Undo the apostrophe that stops a spreadsheet from reading text as a formula or a number.
        return text[1:] if re.match(r"'+[=+\-@]|'[0-9.]+$", text) else text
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


def check_size(rows: int, columns: int, line: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table has {columns:,} columns and {rows:,} rows; the limits are {MAX_COLUMNS:,} columns, "
            f"{MAX_CELLS:,} cells and 1,000 occasions",
            "Keep only the capture data.",
            line,
        )


def parse_text(data: bytes) -> Grid:
    """Split delimited text into cells, finding the separator from the first lines."""
    import pandas as pd

    declared = re.match(rb'\s*"?sep=([,;\t|])"?[,;\t|]*(?=\n)', data, re.IGNORECASE)
    if declared:
        data = b"\n" * declared[0].count(b"\n") + data[declared.end() :]
    content = data.lstrip(b"\n")
    skipped = len(data) - len(content)
    start = content[: 1 << 22].decode(errors="replace").split("\n", _SAMPLE)[:_SAMPLE]
    separator = declared[1].decode() if declared else _find_separator(start)
    widths = [0] * min(skipped, 10**6) + [_width(line, separator) for line in start]
    check_size(content.count(b"\n") + 1, max(widths), skipped + 1)
    width = max(*widths, 1)
    filler = (separator.join("x" * width) + "\n").encode()  # pandas takes the width from the first line.
    try:
        frame = pd.read_csv(
            io.BytesIO(filler + content),
            sep=r"\s+" if separator == SPACES else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator not in "\t ",
            encoding_errors="replace",
        ).iloc[1:]
    except ValueError as error:
        raise _refuse_text(str(error), skipped) from None
    lines = np.arange(len(frame)) + 1 + skipped
    return grid_of((frame[name].to_numpy() for name in frame), lines, separator, widths)


def _refuse_text(message: str, skipped: int) -> InputError:
    place = re.search(r"(line|row) ([0-9]+)", message)
    line = int(place[2]) - (place[1] == "line") + skipped if place else None
    if "fields" in message:
        return refuse_long_row(line)
    return InputError("a quotation mark is never closed", "Close or remove it.", line)


def refuse_long_row(line: int | None) -> InputError:
    remedy = "Remove the extra cell, or quote text that holds the separator."
    return InputError("the row has more cells than the others", remedy, line)


def _width(line: str, separator: str) -> int:
    if separator == SPACES:
        line = line.replace("\t", " ")
    line = line.strip(" ")
    if '"' in line:
        try:
            return len(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        except csv.Error:
            pass
    return len(line.split() if separator == SPACES else line.split(separator)) if line else 0


def _find_separator(lines: list[str]) -> str:
    """The separator that splits the most lines, and most evenly."""
    lines = [line for line in lines if line.strip()]
    scores = {}
    for separator in ("\t", ";", ",", "|", SPACES):
        widths = Counter(width for line in lines if (width := _width(line, separator)) > 1)
        width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        if 2 * widths.total() >= len(lines) > 0:
            scores[separator] = (widths.total() + agreeing, width)
    if not scores:
        return "\t"
    # Spaces also occur inside cells, so they win only where the others cannot be the separator.
    best = max((s for s in scores if s != SPACES), key=lambda s: scores[s][0], default=SPACES)
    loose_comma = any(re.search("(?<![0-9]),|,(?![0-9])|,[0-9]+,", line) for line in lines[-20:])
    splits_finer = (
        SPACES in scores and scores[SPACES] >= scores[best] and scores[SPACES][1] >= scores[best][1]
    )
    if splits_finer and (
        (best == "," and not loose_comma) or (best == "\t" and scores[SPACES][1] > scores[best][1])
    ):
        return SPACES
    return best

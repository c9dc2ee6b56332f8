"""Split delimited text into a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ucarepy.errors import InputError
from ucarepy.formats.tables.grid import SPACES, Grid, check_size, digit_pattern, grid_of, refuse_long_row
from ucarepy.wording import count_of

_SAMPLE = 200
_COMMENT = re.compile(rb'(?m)^[ \t]*"?#(?!N/A).*')


def parse_text(data: bytes, headings: Collection[str] = (), separator: str | None = None) -> Grid:
    """By default the separator is found from the first lines. `headings` are those that the user named."""
    import pandas as pd

    declared = re.match(rb'\s*"?sep=([,;\t|])"?[,;\t|]*(?=\n)', data, re.IGNORECASE)
    if declared:
        data = b"\n" * declared[0].count(b"\n") + data[declared.end() :]
    data, comments = _blank_comments(data, headings)
    data = _join_header(data)
    content = data.lstrip(b"\n")
    skipped = len(data) - len(content)
    start = content[: 1 << 22].decode(errors="replace").split("\n", _SAMPLE)[:_SAMPLE]
    separator = declared[1].decode() if declared else separator or _find_separator(start)
    widths = [0] * min(skipped, 10**6) + [_width(line, separator) for line in start]
    check_size(content.count(b"\n") + 1, max(widths), skipped + 1)
    width = max(*widths, 1)
    filler = (separator.join("x" * width) + "\n").encode()  # pandas takes the width from the first line.
    try:
        frame = pd.read_csv(
            io.BytesIO(filler + content),
            sep=r"\s+" if separator == SPACES else separator,
            names=range(width),
            dtype=dict.fromkeys(range(width), object)
            | dict.fromkeys(_repeating(start, separator), "category"),
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator not in "\t ",
            encoding_errors="replace",
        ).iloc[1:]
    except ValueError as error:
        raise _refuse_text(str(error), skipped) from None
    lines = np.arange(len(frame)) + 1 + skipped
    grid = grid_of((frame[name] for name in frame), lines, separator, widths)
    grid = replace(grid, columns=[replace(column, levels=None) for column in grid.columns])
    if comments:
        grid.notes.append(f"{count_of(comments, 'line')} starting with # skipped")
    return grid


def _repeating(lines: list[str], separator: str) -> list[int]:
    """The columns with few values, which pandas reads much faster as categories. It changes nothing else."""
    columns = zip(*(line.split(separator) for line in lines[len(lines) // 2 : -1]), strict=False)
    return [j for j, cells in enumerate(columns) if len(set(cells)) < len(cells) / 10 and separator != SPACES]


def _join_header(data: bytes) -> bytes:
    """A line break in a quoted heading becomes a space. A blank line keeps the numbers of the lines below."""
    header = re.match(
        rb'\n*((?:(?<![^,;\t|\n])"(?:[^"]|""){0,200}"(?![^,;\t|\n])|[^"\n])*)\n', data[: 1 << 16]
    )
    if not (header and b"\n" in header[1]):
        return data
    return b"\n" * (header[0].count(b"\n") - 1) + header[1].replace(b"\n", b" ") + data[header.end(1) :]


def _blank_comments(data: bytes, headings: Collection[str]) -> tuple[bytes, int]:
    """Empty the lines that start with #, and count them. One that is the table's header is kept."""
    if b"#" not in data:
        return data, 0
    blanked, count = _COMMENT.subn(b"", data)
    rows = blanked.lstrip()[: 1 << 20].decode(errors="replace").split("\n", _SAMPLE)[:_SAMPLE]
    rows = [row for row in rows if row.strip()]
    if count > 1 and len(rows) <= 1 and not re.search(rb"(?m)^#\s", data):
        return data, 0  # Every row starts with #, so it is part of the ids.
    line = blanked[: len(blanked) - len(blanked.lstrip())].count(b"\n")
    above = data.split(b"\n", line)[line - 1].decode(errors="replace").strip() if line else ""
    if not above or len(rows) < 2:
        return blanked, count
    separator = _find_separator(rows)
    header = above if above[1:2] == separator != SPACES else above.lstrip("# ")
    first, second, names = (
        row.split(None if separator == SPACES else separator) for row in (*rows[:2], header)
    )
    is_named = separator != SPACES or {name.casefold() for name in names} & set(headings)
    if is_named and len(names) == len(first) and digit_pattern(first) == digit_pattern(second):
        lines = blanked.split(b"\n", line)
        return b"\n".join([*lines[: line - 1], header.encode(), lines[line]]), count - 1
    return blanked, count


def _refuse_text(message: str, skipped: int) -> InputError:
    place = re.search(r"(line|row) ([0-9]+)", message)
    line = int(place[2]) - (place[1] == "line") + skipped if place else None
    if "fields" in message:
        return refuse_long_row(line)
    return InputError("a quotation mark is never closed", "Close or remove it.", line)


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

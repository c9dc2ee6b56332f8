"""Find where the titles and the header of a table end."""

import re
from itertools import pairwise

import numpy as np

from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.dates import parse_date
from ucarepy.formats.options import DATE_ORDERS, ReadOptions
from ucarepy.formats.tables.cells import is_capture_code, symbol_of
from ucarepy.formats.tables.grid import Grid, digit_pattern
from ucarepy.formats.tables.table import Table, table_below

_TOP = 50


def wide_table(grid: Grid, options: ReadOptions) -> Table:
    """Learn from the lower rows which columns hold codes; the data start at the first row that fits."""
    if grid.header is not None:
        return table_below(grid, grid.header)
    if (labels := series_row(grid)) is not None and options.header is not False:
        return _under_series(grid, labels)
    lower = [grid.row(row) for row in range(max(len(grid) // 2, len(grid) - 40), len(grid))]
    coded = [
        j for j in range(len(grid.columns)) if 2 * sum(bool(symbol_of(r[j])) for r in lower) >= len(lower)
    ]
    coded = [j for j in coded if any(grid.columns[j].values)]
    if not coded:
        return plain_table(grid, options)
    codes = {row[j] for row in lower for j in coded}
    header, first, last_heading = None, 0, 0
    for first in range(min(len(grid), _TOP)):
        cells = [cell for j in coded if (cell := grid.columns[j][first])]
        fitting = sum(bool(symbol_of(cell)) or cell in codes for cell in cells)
        if 2 * len(cells) < len(coded) and ("" not in codes or not fitting):
            if header is not None and not cells:
                break
        elif header is None and 2 * fitting <= len(cells):
            header = last_heading = first
        elif header is not None and not fitting:
            if len(set(grid.row(first))) >= len(set(grid.row(header))):
                header = first  # Of two rows of headings, such as names and units, the more varied.
            last_heading = first
        else:
            if header is None and options.header is None and _numbers_occasions(grid, first, coded):
                header = first
            break
    else:
        first = 0 if header is None else header
    if options.header is False:
        return table_below(grid, None, first if header is None else header)
    if header is None and options.header:
        header = first
    if header is not None and last_heading > header:
        grid = grid.take(np.r_[: header + 1, last_heading + 1 : len(grid)])
    return table_below(grid, header, first)


def plain_table(grid: Grid, options: ReadOptions) -> Table:
    """With no codes to go by: the first full row is a header if it is unlike the next."""
    if grid.header is not None:
        return table_below(grid, grid.header)
    width = sum(map(bool, grid.row(-1)))
    first = grid.find_row(lambda cells: sum(map(bool, cells)) >= max(min(width, 2), width / 2)) or 0
    cells = grid.row(first)
    has_header = options.header
    if has_header is None:
        following = [grid.row(row) for row in range(first + 1, min(len(grid), first + 20))]
        is_alike = any(digit_pattern(cells) == digit_pattern(row) for row in following)
        has_header = (
            first == series_row(grid)
            or not any(digit_pattern(cells))
            or (bool(following) and not is_alike and all(cells[1:]) and not any(map(_is_datum, cells)))
        )
    return table_below(grid, first if has_header else None, first)


def _is_datum(cell: str) -> bool:
    """A date or a decimal number heads no column of a table of captures."""
    return bool(
        re.fullmatch(r"-?[0-9]+[.,][0-9]+", cell)
        or any(parse_date(cell, each, "day") for each in DATE_ORDERS)
    )


def series_row(grid: Grid) -> int | None:
    """The row with labels such as 2001, 2002 or t1, t2 side by side, above cells that are no such labels."""
    last = grid.row(-1)
    for row in range(min(len(grid) - 1, _TOP)):
        cells = grid.row(row)
        for j, (one, other) in enumerate(pairwise(map(_label_parts, cells))):
            if one and other and one[0] == other[0] and one[1] != other[1]:
                below = [_label_parts(cell) for cell in (*grid.row(row + 1)[j : j + 2], *last[j : j + 2])]
                if not any(parts and parts[0] == one[0] for parts in below) and all(
                    map(is_capture_code, last[j : j + 2])
                ):
                    return row
    return None


def _label_parts(cell: str) -> tuple[str, str] | None:
    """The word and the number of a label such as t1, or no word and the date of one such as 2001-06."""
    found = re.fullmatch(r"([^\W\d]+[ ._-]?)([0-9]{1,4})|()((?:1[89]|20)[0-9]{2}(?:[-/][0-9W-]+)?)", cell)
    return None if found is None else (found[1] or "", found[2] or found[4])


def _under_series(grid: Grid, header: int) -> Table:
    """A row of units or other headings may come between the labels and the data."""
    labelled = [j for j, cell in enumerate(grid.row(header)) if _label_parts(cell)]
    cells = [cell for j in labelled if (cell := grid.columns[j][header + 1])]
    later = {cell for j in labelled for cell in grid.columns[j].take(slice(header + 2, None)).values}
    if (
        cells
        and len(grid) > header + 2
        and not any(symbol_of(cell) or cell.isdigit() or cell in later for cell in cells)
    ):
        grid.notes.append(f"the second row of headings on line {grid.line_of(header + 1)} skipped")
        grid = grid.take(np.r_[: header + 1, header + 2 : len(grid)])
    return table_below(grid, header)


def _numbers_occasions(grid: Grid, row: int, coded: list[int]) -> bool:
    """Whether a row such as 1, 2, 3 or A, B, C is a header, and not an animal that changes state."""
    cells = [grid.columns[j][row] for j in coded]
    single = [cell for cell in cells if len(cell) == 1]
    if len(single) < 2 or single[0] not in "01Aa" or any(ord(b) - ord(a) != 1 for a, b in pairwise(single)):
        return False
    has_words = any(cell.isalpha() and not symbol_of(cell) for cell in cells)
    below = {cell for j in coded for cell in grid.columns[j].take(slice(row + 1, None)).values}
    if has_words or single[-1] not in below or len(single) > 5:
        return True
    if single[0] == "0" and len(single) == 2:
        return False
    if any(cell.casefold() in ("id", "freq", "group", "sex") for cell in grid.row(row)):
        return True
    error = InputError(
        f"the row {', '.join(single)} may be a header or a capture history", "", grid.line_of(row)
    )
    raise suggesting(error, [Suggestion({"header": True}), Suggestion({"header": False})], "See --header.")

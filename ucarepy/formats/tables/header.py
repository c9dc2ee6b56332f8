"""Find where the titles and the header of a wide table end."""

from itertools import pairwise

import numpy as np

from ucarepy.errors import InputError
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import symbol_of
from ucarepy.formats.tables.grid import Grid
from ucarepy.formats.tables.table import Table, table_below

_TOP = 50


def wide_table(grid: Grid, options: ReadOptions) -> Table:
    """Learn from the lower rows which columns hold codes; the data start at the first row that fits."""
    lower = [grid.row(row) for row in range(max(len(grid) // 2, len(grid) - 40), len(grid))]
    coded = [
        j for j in range(len(grid.columns)) if 2 * sum(bool(symbol_of(r[j])) for r in lower) >= len(lower)
    ]
    coded = [j for j in coded if any(grid.columns[j].values)]
    codes = {row[j] for row in lower for j in coded}
    header, first, last_heading = None, 0, 0
    for first in range(min(len(grid), _TOP)):
        cells = [cell for j in coded if (cell := grid.columns[j][first])]
        if 2 * len(cells) < len(coded) and ("" not in codes or not any(map(symbol_of, cells))):
            if header is not None and not cells:
                break
        elif 2 * sum(bool(symbol_of(cell)) for cell in cells) <= len(cells) and coded:
            if header is None or len(set(grid.row(first))) >= len(set(grid.row(header))):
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
    if header is None and (options.header or not coded):
        header = first
    if header is not None and last_heading > header:
        grid = grid.take(np.r_[: header + 1, last_heading + 1 : len(grid)])
    return table_below(grid, header, first)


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
    raise InputError(
        f"the row {', '.join(single)} may be a header or a capture history",
        "Add --header or --no-header.",
        grid.line_of(row),
    )

"""BIOMECO: a line `rows columns`, two lines naming label files or `$`, then codes and counts."""

import numpy as np

from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft, counted_by_group
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import occasion_symbols
from ucarepy.formats.tables.grid import Grid
from ucarepy.formats.tables.table import Table, counts_in, table_below


def size_row(grid: Grid) -> int | None:
    """The row that gives the size, if two rows of one name each follow it."""
    rows = [[cell for cell in grid.row(row) if cell] for row in range(min(len(grid), 12))]
    for row, cells in enumerate(rows[:-2]):
        if len(cells) == 2 and all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in cells):
            names = rows[row + 1 : row + 3]
            return row if all(len(name) == 1 and not name[0].isdigit() for name in names) else None
    return None


def read_biomeco(grid: Grid, options: ReadOptions) -> Draft:
    start = size_row(grid)
    if start is None:
        cause = "this is not a BIOMECO file"
        raise InputError(cause, "It starts with the numbers of rows and columns, then two lines of $.", 1)
    rows, columns = (int(cell) for cell in grid.row(start) if cell)
    table = table_below(grid, None, start + 3)
    table.notes.clear()
    names = options.group_names or ("1",)
    if (rows, columns) != (len(table), len(table.columns)) or len(names) >= columns:
        raise InputError(
            f"the file declares {rows} rows and {columns} columns, and has {len(table)} and "
            f"{len(table.columns)}, of which {len(names)} for counts",
            "Correct the first line, the table or --groups.",
            grid.line_of(start),
        )
    if options.groups is None:
        _refuse_several_groups(table)
    counts = np.column_stack([counts_in(table, column) for column in table.columns[-len(names) :]])
    return counted_by_group(
        occasion_symbols(table, table.columns[: -len(names)]), counts, names, table.line_of
    )


def _refuse_several_groups(table: Table) -> None:
    """The format does not say where the codes end. Assume one count only if nothing suggests more."""
    *codes, counts = table.columns
    known = {"0", "1"}.union(*(column.values for column in codes[: max(2, len(codes) // 2)]))
    if "0" in counts.values or not set(codes[-1].values) <= known:
        raise InputError(
            "the file may have several columns of counts, and BIOMECO does not say how many",
            "Give the number of groups with --groups.",
            table.line_of(0),
        )

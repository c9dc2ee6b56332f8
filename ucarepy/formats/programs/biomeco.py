"""BIOMECO: a line `rows columns`, two lines naming label files or `$`, then codes and counts."""

import re
from dataclasses import replace

import numpy as np

from ucarepy.data.labels import numbered
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft, counted_by_group
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import occasion_symbols
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.table import Table, counts_in, table_below


def size_row(grid: Grid) -> int | None:
    """The row that gives the size, if two rows of one name each follow it."""
    rows = [[cell for cell in grid.row(row) if cell] for row in range(min(len(grid), 12))]
    for row, cells in enumerate(rows[:-2]):
        if len(cells) == 2 and all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in cells):
            names = rows[row + 1 : row + 3]
            return row if all(len(name) == 1 and not name[0].isdigit() for name in names) else None
    return None


def marked_groups(data: bytes) -> int:
    """The number of counts, where every row has one tab and it stands before them. Otherwise 0."""
    found = re.match(rb"([0-9]{1,9}) [0-9]+\n\$\n\$\n[0-9.](?: [0-9.])+\t([-0-9 ]+)$", data, re.MULTILINE)
    return len(found[2].split()) if found and data.count(b"\t") == int(found[1]) else 0


def read_biomeco(grid: Grid, options: ReadOptions, marked: int) -> Draft:
    start = size_row(grid)
    if start is None:
        cause = "this is not a BIOMECO file"
        raise InputError(cause, "It starts with the numbers of rows and columns, then two lines of $.", 1)
    rows, columns = (int(cell) for cell in grid.row(start) if cell)
    table = table_below(grid, None, start + 3)
    table.notes.clear()
    names = options.group_names or numbered(marked or 1)
    if (rows, columns) != (len(table), len(table.columns)) or len(names) >= columns:
        raise InputError(
            f"the file declares {rows} rows and {columns} columns, and has {len(table)} and "
            f"{len(table.columns)}, of which {len(names)} for counts",
            "Correct the first line, the table or --groups.",
            grid.line_of(start),
        )
    if len(names) == 1 and not marked and _has_no_counts(table):
        table.notes.append("no column of counts, so each row is one animal")
        occasions, counts = table.columns, np.ones((len(table), 1), dtype=np.int64)
    else:
        if options.groups is None and not marked:
            _refuse_several_groups(table)
        occasions = table.columns[: -len(names)]
        counts = np.column_stack([counts_in(table, column) for column in table.columns[-len(names) :]])
    symbols, state_names = occasion_symbols(table, occasions, options)
    draft = counted_by_group(symbols, counts, names, table.line_of)
    return replace(draft, state_names=state_names, notes=table.notes, is_live=bool(marked))


def _codes_in(columns: list[Column]) -> set[str]:
    """Those of the first half of the columns, which are surely occasions."""
    return {"0", "1"}.union(*(column.values for column in columns[: max(2, (len(columns) - 1) // 2)]))


def _has_no_counts(table: Table) -> bool:
    """Whether the last column is like the occasions, and no run of last columns could be the counts of
    groups.
    """
    known = _codes_in(table.columns)
    if "0" not in table.columns[-1].values or any(set(column.values) - known for column in table.columns):
        return False
    filled = np.column_stack([column.where(lambda cell: cell != "0") for column in table.columns])
    for groups in range(2, len(table.columns) - 1):
        with_count = filled[:, -groups:].sum(axis=1)
        is_whole = filled[:, :-groups].any(axis=1).all() and with_count.all()
        if is_whole and (with_count.max() == 1 or len(known) > 2):
            return False
    return True


def _refuse_several_groups(table: Table) -> None:
    """The format does not say where the codes end. Assume one count only if nothing suggests more."""
    *codes, counts = table.columns
    is_occasion = "." in codes[-1].values or set(codes[-1].values) <= _codes_in(table.columns)
    if "0" in counts.values or not is_occasion:
        raise InputError(
            "the file may have several columns of counts, and BIOMECO does not say how many",
            "Give the number of groups with --groups.",
            table.line_of(0),
        )

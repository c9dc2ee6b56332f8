"""RMark's table: a `ch` column of whole histories, an optional `freq`, and covariates."""

import re

from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import history_symbols, symbol_of
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.table import (
    Table,
    claim_counts,
    claim_groups,
    refuse_possible_counts,
    table_below,
)

_NAMES = ("ch", "history", "histories", "capture history", "capture_history", "encounter history", "eh")
_BINARY = re.compile(r"[01.]+|[01][.,][01]+E\+[0-9]+", re.IGNORECASE)
_HISTORY = re.compile(r"(?=.*[0-9])[0-9A-Za-z.]{2,}|[A-Z]{2,}")


def _named_header(grid: Grid) -> int | None:
    return grid.find_row(lambda cells: any(cell.casefold() in _NAMES for cell in cells))


def _guess_column(columns: list[Column], rows: int) -> Column | None:
    """A column of strings of 0s and 1s or, unless the table looks wide, a first column of other codes."""
    tails = [
        [column[row] for row in range(max(min((rows + 2) // 3, rows - 1), rows - 200), rows)]
        for column in columns
    ]
    single = sum(any(tail) and 3 * sum(not symbol_of(cell) for cell in tail) <= len(tail) for tail in tails)
    for column, tail in zip(columns, tails, strict=True):
        binary = [cell for cell in tail if _BINARY.fullmatch(cell) and not symbol_of(cell)]
        fits = sum(map(bool, map(_BINARY.fullmatch, tail))) >= 0.9 * len(tail)
        # Beside columns of codes, a stray 10 or the ids 10 and 11 are no histories.
        varied = len(set(binary)) > 2 or any(cell[0] == "0" for cell in binary)
        if fits and binary and (single < 2 or (varied and 2 * len(binary) > len(tail))):
            return column
    first = next((i for i, tail in enumerate(tails) if any(tail)), 0)
    coded = [cell for cell in tails[first] if _HISTORY.fullmatch(cell)]
    # Two columns of codes may be two occasions after an id such as B01; such ids do not start with 0.
    looks_wide = single > 2 or (single == 2 and not any(cell[0] == "0" for cell in coded))
    is_history = 2 * len(coded) > len(tails[first]) and any("0" in cell for cell in coded)
    return columns[first] if is_history and not looks_wide else None


def looks_like_rmark(grid: Grid) -> bool:
    return _named_header(grid) is not None or _guess_column(grid.columns, len(grid)) is not None


def rmark_table(grid: Grid, options: ReadOptions) -> Table:
    """Find the header, or the first history if there is none."""
    header = _named_header(grid)
    if header is not None and options.header is not False:
        return table_below(grid, header)
    column = _guess_column(grid.columns, len(grid)) or grid.columns[0]
    first = next((row for row in range(min(len(grid), 50)) if not _is_prose(column[row], column[-1])), 0)
    if options.header:
        first = max(first, 1)
    filled = sum(map(bool, grid.row(first - 1))) if first else 0
    is_header = options.header or (
        options.header is None and filled >= sum(map(bool, grid.row(-1))) - 1 and filled > 1
    )
    return table_below(grid, first - 1 if is_header else None, first)


def _is_prose(cell: str, history: str) -> bool:
    if _HISTORY.fullmatch(cell) and len(cell) == len(history) and not (cell.isalpha() and history.isdigit()):
        return False
    return not cell or cell.startswith("#") or sum(map(str.isalpha, cell)) > sum(map(str.isdigit, cell))


def history_column(table: Table) -> Column | None:
    return table.named("ch") or table.named(*_NAMES) or _guess_column(table.columns, len(table))


def read_rmark(table: Table, options: ReadOptions) -> Draft:
    if options.columns is not None:
        column: Column | None = table.find(
            options.columns if isinstance(options.columns, str) else options.columns[0]
        )
    else:
        column = history_column(table)
    if column is None:
        raise InputError(
            "no column holds capture histories", "Name it ch, or give --columns.", table.line_of(0)
        )
    table.claim([column], "histories")
    symbols = history_symbols(table, column)
    counts, grouping = claim_counts(table, options), claim_groups(table, options)
    following = next((other for other in table.free if other.position == column.position + 1), None)
    refuse_possible_counts(table, options, symbols, following)
    return table.complete(grouping.apply(Draft(symbols, counts, table.line_of)))

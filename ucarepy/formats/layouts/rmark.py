"""RMark's table: a `ch` column of whole histories, an optional `freq`, and covariates."""

import re
from collections import Counter

import numpy as np

from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.layouts.wide_columns import refuse_columns
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import as_occasions, history_symbols, symbol_of
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.grouping import claim_groups
from ucarepy.formats.tables.header import series_row
from ucarepy.formats.tables.headings import names, names_no_occasion
from ucarepy.formats.tables.selection import claim_dead
from ucarepy.formats.tables.table import RMARK_GROUP, Table, claim_counts, refuse_possible_counts, table_below
from ucarepy.wording import listing

_MOST_GUESSED_STATES = 6
NAMES = ("ch", "history", "histories", "capture history", "capture_history", "encounter history", "eh")
_BINARY = re.compile(r"[01.]+|[01][.,][01]+E\+[0-9]+", re.IGNORECASE)
_HISTORY = re.compile(r"(?=.*[0-9])[0-9A-Za-z.]{2,}|[A-Z]{2,}")


def _named_header(grid: Grid) -> int | None:
    return grid.find_row(lambda cells: any(cell.casefold() in NAMES for cell in cells))


def _possible_histories(columns: list[Column], rows: int) -> list[Column]:
    """The columns of strings of 0s and 1s or, unless the table looks wide, a first column of other codes."""
    tails = [_lower_cells(column, rows) for column in columns]
    single = sum(any(tail) and 3 * sum(not symbol_of(cell) for cell in tail) <= len(tail) for tail in tails)
    if found := [
        c for c, tail in zip(columns, tails, strict=True) if _are_binary(tail, beside_codes=single > 1)
    ]:
        return found
    first = next((i for i, tail in enumerate(tails) if any(tail)), 0)
    coded = [cell for cell in tails[first] if _HISTORY.fullmatch(cell)]
    # Two columns of codes may be two occasions after an id such as B01; such ids do not start with 0.
    looks_wide = single > 2 or (single == 2 and not any(cell[0] == "0" for cell in coded))
    return (
        [columns[first]]
        if 2 * len(coded) > len(tails[first]) and _have_states(coded) and not looks_wide
        else []
    )


def _lower_cells(column: Column, rows: int) -> list[str]:
    """Those that are surely below any title and header."""
    return [column[row] for row in range(max(min((rows + 2) // 3, rows - 1), rows - 200), rows)]


def _are_binary(cells: list[str], beside_codes: bool) -> bool:
    binary = [cell for cell in cells if _BINARY.fullmatch(cell) and not symbol_of(cell)]
    fits = sum(map(bool, map(_BINARY.fullmatch, cells))) >= 0.9 * len(cells)
    # Beside columns of codes, a stray 10 or the ids 10 and 11 are no histories.
    varied = len(set(binary)) > 2 or any(cell[0] == "0" for cell in binary)
    return fits and bool(binary) and (not beside_codes or (varied and 2 * len(binary) > len(cells)))


def _have_states(cells: list[str]) -> bool:
    """Whether strings are histories with several states, and not ring numbers, site codes or years.

    Histories use a few states on any occasion, and every occasion but the first has its misses.
    """
    length, usual = Counter(map(len, cells)).most_common(1)[0]
    occasions = [
        set(symbols) for symbols in zip(*(cell for cell in cells if len(cell) == length), strict=True)
    ]
    used = Counter(state for symbols in occasions for state in symbols - {"0", "."})
    if set("".join(cells)) in ({"Y", "N"}, {"T", "F"}):
        return True
    return (
        usual >= 0.8 * len(cells)
        and any("0" in symbols for symbols in occasions)
        and len(used) <= _MOST_GUESSED_STATES
        and (usual < 3 or 2 * sum(count > 1 for count in used.values()) >= len(used))
        and (usual < 10 or all("0" in symbols for symbols in occasions[1:]))
        and (len(occasions[0]) > 1 or usual < 2 or used[min(occasions[0])] != 1)
    )


def may_be_rmark(grid: Grid) -> bool:
    if _named_header(grid) is not None:
        return True
    return series_row(grid) is None and bool(_possible_histories(grid.columns, len(grid)))


def named_history_column(table: Table) -> Column | None:
    return table.named("ch") or table.named(*NAMES)


def unnamed_history_columns(table: Table) -> list[Column]:
    """By their content, unless the heading says that they are something else."""
    found = _possible_histories(table.free, len(table)) if table.free else []
    return [column for column in found if _is_history_heading(column)]


def rival_history_columns(table: Table) -> list[Column]:
    """Columns anywhere shaped like histories with states: too weak to go by, but enough for a doubt."""
    tails = ((column, _lower_cells(column, len(table))) for column in table.free)
    return [
        column
        for column, cells in tails
        if any(cell.startswith("0") for cell in cells)
        and all(len(cell) > 2 and _HISTORY.fullmatch(cell) for cell in cells)
        and _have_states(cells)
        and _is_history_heading(column)
    ]


def _is_history_heading(column: Column) -> bool:
    if re.search("hist|enc|capt", column.name.casefold()) or (not column.name and column.position == 0):
        return True
    # A few codes such as 100, 101 and 110 are as likely to be sites.
    is_varied = len(column.values) > 4 or any(value.startswith("0") for value in column.values)
    return is_varied and not (names_no_occasion(column.name) or names(column.name, "occasion", "date"))


def rmark_table(grid: Grid, options: ReadOptions) -> Table:
    """Find the header, or the first history if there is none."""
    header = _named_header(grid) if grid.header is None else grid.header
    if header is not None and (options.header is not False or grid.header is not None):
        return table_below(grid, header)
    column = [*_possible_histories(grid.columns, len(grid)), grid.columns[0]][0]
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


def read_rmark(table: Table, options: ReadOptions) -> Draft:
    column = _history_column(table, options)
    table.claim([column], "histories")
    symbols = history_symbols(table, column)
    is_written = table.named(RMARK_GROUP) is not None
    counts, grouping = claim_counts(table, options), claim_groups(table, options)
    counts = np.where(claim_dead(table, options), -np.abs(counts), counts)
    following = next((other for other in table.free if other.position == column.position + 1), None)
    refuse_possible_counts(table, options, symbols, following)
    draft = Draft(symbols, counts, table.line_of, is_live=is_written)
    return table.complete(grouping.apply(draft), options.case)


def _history_column(table: Table, options: ReadOptions) -> Column:
    if options.columns is not None:
        return table.find(options.columns if isinstance(options.columns, str) else options.columns[0])
    if named := named_history_column(table):
        return named
    found = unnamed_history_columns(table)
    if not found:
        raise InputError(
            "no column holds capture histories", "Name it ch, or give --columns.", table.line_of(0)
        )
    if len(found) > 1:
        cause = f"{listing(column.title for column in found)} could each hold the histories"
        raise refuse_columns(table, cause, [as_occasions([column]) for column in found])
    return found[0]

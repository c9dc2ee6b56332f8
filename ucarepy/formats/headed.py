"""The headed format of E-SURGE and U-CARE: `H:` histories, `S:` counts, `RC:` censoring, covariates."""

import re
from dataclasses import replace

import numpy as np

from ucarepy.data.labels import numbered
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft, counted_by_group
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import history_symbols, occasion_symbols
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.table import Table, claim_groups, counts_in, table_below
from ucarepy.wording import quoted

_KEYWORD = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE | re.DOTALL)


def header_row(grid: Grid) -> int | None:
    return grid.find_row(lambda cells: any(cell.upper().startswith("H:") for cell in cells))


def looks_like_headed(start: bytes) -> bool:
    return re.search(rb'(?im)^[ \t",;]*(?:(?:S|RC|\$?COV):\S*[ \t,;"]+)*H:', start) is not None


def read_headed(grid: Grid, options: ReadOptions, stored_groups: tuple[str, ...] = ()) -> Draft:
    header = header_row(grid)
    if header is None:
        raise InputError("there is no header with H:", "Start the file with a line such as H: S:", 1)
    table = table_below(grid, header)
    kinds = _sort_columns(table, grid.line_of(header))
    histories, sizes = kinds["H"], kinds["S"]
    table.claim(histories + sizes + kinds["RC"])
    symbols = (
        history_symbols(table, histories[0]) if len(histories) == 1 else occasion_symbols(table, histories)
    )
    counts = np.column_stack(
        [counts_in(table, column) for column in sizes] or [np.ones(len(table), np.int64)]
    )
    for column in kinds["RC"]:
        censoring = counts_in(table, column)
        if (bad := (censoring != 0) & (censoring != -1)).any():
            cause = f"the censoring code {quoted(column[int(bad.argmax())])} is not known"
            raise InputError(
                cause, "Under RC: write -1 for a loss on capture, otherwise 0.", table.first_line(bad)
            )
        counts = np.where(censoring[:, None] < 0, -np.abs(counts), counts)

    names = options.group_names or stored_groups or _labels(sizes) or numbered(counts.shape[1])
    if len(names) != counts.shape[1] or (len(names) > 1 and options.by_columns):
        raise InputError(
            f"the groups asked for do not match the file's {counts.shape[1]} S: column(s)",
            "Use --groups to name each S: column, or --by with a single one.",
            grid.line_of(header),
        )
    draft = counted_by_group(symbols, counts, names, table.line_of)
    if len(names) == 1 and (options.by_columns or table.named("group")):
        draft = claim_groups(table, options).apply(draft)
    return table.complete(replace(draft, occasions=_occasions(histories)))


def _sort_columns(table: Table, line: int) -> dict[str, list[Column]]:
    """Take the keywords off the columns' names, and list the columns under each keyword."""
    kinds: dict[str, list[Column]] = {"H": [], "S": [], "RC": [], "COV": []}
    for i, column in enumerate(table.columns):
        if found := _KEYWORD.fullmatch(column.name):
            table.columns[i] = replace(column, name=found[2].strip())
            kinds[found[1].upper().lstrip("$")].append(table.columns[i])
        elif column.name:
            cause = f"the heading {quoted(column.name)} is not known"
            raise InputError(cause, "Headings start with H:, S:, RC:, COV: or $COV:.", line)
    return kinds


def _labels(columns: list[Column]) -> tuple[str, ...]:
    names = tuple(column.name for column in columns)
    return names if all(names) and len(set(names)) == len(names) else ()


def _occasions(columns: list[Column]) -> tuple[str, ...]:
    """The columns' labels, filling in between a first and a last such as A1984 and A1989."""
    if len(columns) == 1:
        return ()
    if found := re.fullmatch("([^0-9]*)([0-9]{1,9})", columns[0].name):
        series = tuple(f"{found[1]}{int(found[2]) + t}" for t in range(len(columns)))
        if columns[-1].name and all(c.name in ("", label) for c, label in zip(columns, series, strict=True)):
            return series
    return _labels(columns)

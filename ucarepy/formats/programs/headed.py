"""The headed format of E-SURGE and U-CARE: `H:` histories, `S:` counts, `RC:` censoring, covariates."""

import re
from dataclasses import replace

import numpy as np

from ucarepy.data.labels import natural_order, numbered
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft, counted_by_group
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.programs.label_comment import StoredCovariate, StoredLabels
from ucarepy.formats.tables.cells import history_symbols, occasion_symbols
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.grouping import claim_groups, split_by_covariates
from ucarepy.formats.tables.selection import keep_where
from ucarepy.formats.tables.table import Table, counts_in, table_below
from ucarepy.wording import quoted

_KEYWORD = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE | re.DOTALL)


def header_row(grid: Grid) -> int | None:
    return grid.find_row(lambda cells: any(cell.upper().startswith("H:") for cell in cells))


def looks_like_headed(start: bytes) -> bool:
    return re.search(rb'(?im)^[ \t",;]*(?:(?:S|RC|\$?COV):\S*[ \t,;"]+)*H:', start) is not None


def read_headed(grid: Grid, options: ReadOptions, stored: StoredLabels) -> Draft:
    header = header_row(grid)
    if header is None:
        raise InputError("there is no header with H:", "Start the file with a line such as H: S:", 1)
    table = table_below(grid, header)
    places = _sort_columns(table, grid.line_of(header))
    _restore_covariates(table, places["COV"], stored)
    keep_where(table, options)
    kinds = {kind: [table.columns[j] for j in each] for kind, each in places.items()}
    histories, sizes = kinds["H"], kinds["S"]
    table.claim(histories + sizes + kinds["RC"])
    if len(histories) == 1:
        symbols, state_names = history_symbols(table, histories[0], stored.is_present), dict[str, str]()
    else:
        symbols, state_names = occasion_symbols(table, histories, options)
    counts = np.column_stack(
        [counts_in(table, column) for column in sizes] or [np.ones(len(table), np.int64)]
    )
    for column in kinds["RC"]:
        censoring = counts_in(table, column)
        remedy = "Under RC: write -1 for a loss on capture, otherwise 0."
        unknown = (censoring != 0) & (censoring != -1)
        table.refuse_cells(column, unknown, "the censoring code {cell} is not known", remedy)
        counts = np.where(censoring[:, None] < 0, -np.abs(counts), counts)

    in_a_column = bool(stored.group_codes and places["COV"])
    names = (
        options.group_names
        or (() if in_a_column else stored.groups)
        or _labels(sizes)
        or numbered(counts.shape[1])
    )
    if in_a_column and not options.by_columns:
        draft = _stored_groups(
            Draft(symbols, counts[:, 0], table.line_of), table, kinds["COV"][0], stored, options
        )
    elif len(names) != counts.shape[1]:
        raise InputError(
            f"the groups asked for do not match the file's {counts.shape[1]} S: column(s)",
            "Use --groups to name each S: column, or --by with a single one.",
            grid.line_of(header),
        )
    else:
        draft = counted_by_group(symbols, counts, names, table.line_of)
        if len(names) == 1 and (options.by_columns or (table.named("group") and not stored.covariates)):
            draft = claim_groups(table, options).apply(draft)
    draft = table.complete(
        replace(draft, occasions=_occasions(histories), state_names=state_names), options.case
    )
    if counts.shape[1] > 1 and options.by_columns:
        return split_by_covariates(stored.apply(draft), options)
    return stored.apply(draft)


def _restore_covariates(table: Table, places: list[int], stored: StoredLabels) -> None:
    """Give the covariates of a file that ucarepy wrote their own names and texts again."""
    known = list(stored.covariates)
    if stored.group_codes and places:
        pairs = zip(stored.group_codes, stored.groups, strict=True)
        levels = dict(sorted(pairs, key=lambda pair: natural_order(pair[1])))
        name = next(iter(stored.factors)) if len(stored.factors) == 1 else "group"
        known.insert(0, StoredCovariate(name, levels, is_category=True))
    if len(known) == len(places):
        for j, covariate in zip(places, known, strict=True):
            column = table.columns[j]
            values = [covariate.levels.get(value, value) for value in column.values]
            table.columns[j] = replace(column, name=covariate.name, values=values, levels=covariate.order)


def _stored_groups(
    draft: Draft, table: Table, column: Column, stored: StoredLabels, options: ReadOptions
) -> Draft:
    """The groups in their stored order, the empty ones too."""
    names = options.group_names or stored.groups
    if len(names) != len(stored.groups) or not set(column.values) <= set(stored.groups):
        raise InputError(
            f"the groups under {column.title} do not match --groups or the comment of labels",
            f"Group the file with --by {column.argument}.",
            table.line_of(0),
        )
    table.claim([column], "groups")
    return replace(draft, group=column.each(stored.groups.index, np.int64), groups=names)


def _sort_columns(table: Table, line: int) -> dict[str, list[int]]:
    """Take the keywords off the columns' names, and list the columns under each keyword."""
    kinds: dict[str, list[int]] = {"H": [], "S": [], "RC": [], "COV": []}
    for j, column in enumerate(table.columns):
        if found := _KEYWORD.fullmatch(column.name):
            levels = () if found[1].startswith("$") else None
            table.columns[j] = replace(column, name=found[2].strip(), levels=levels)
            kinds[found[1].upper().lstrip("$")].append(j)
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

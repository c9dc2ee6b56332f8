"""Tell the formats that are made of cells from one another."""

from ucarepy.formats import biomeco, headed, long, rmark
from ucarepy.formats.comments import StoredLabels, blank_comments
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.source import is_workbook
from ucarepy.formats.tables.grid import Grid, parse_text
from ucarepy.formats.tables.header import wide_table
from ucarepy.formats.tables.table import Table
from ucarepy.formats.tables.workbook import parse_workbook
from ucarepy.formats.wide import read_wide
from ucarepy.wording import quoted


def grid_in(data: bytes, options: ReadOptions) -> tuple[Grid, list[str]]:
    """The cells of unpacked data, and a note of the sheet they are on."""
    if is_workbook(data):
        grid, sheet = parse_workbook(data, options.sheet)
        return grid, [f"sheet {quoted(sheet)}"]
    return parse_text(data), []


def read_tabular(data: bytes, options: ReadOptions) -> tuple[str, Draft]:
    """The format's name, and what was read."""
    stored, warnings = StoredLabels(b""), list[str]()
    if not is_workbook(data) and (
        data.lstrip().startswith(b"/*") or headed.looks_like_headed(data[: 1 << 20])
    ):
        stored = StoredLabels(data)
        data, warnings = blank_comments(data)
    grid, notes = grid_in(data, options)
    kind = options.input_format or _kind(grid, options)
    options.check_fit(kind)
    if kind == "headed":
        draft = stored.apply(headed.read_headed(grid, options, stored.groups))
    elif kind == "biomeco":
        draft = biomeco.read_biomeco(grid, options)
    else:
        find_table = {"long": long.long_table, "rmark": rmark.rmark_table}.get(kind, wide_table)
        draft = read_table(find_table(grid, options), kind, options)
    draft.notes[:0] = notes
    draft.warnings[:0] = warnings
    return kind, draft


def read_table(table: Table, kind: str, options: ReadOptions) -> Draft:
    """Read a long, RMark or wide table."""
    unasked = options.input_format is None and options.columns is None
    if kind == "long" or (kind == "wide" and unasked and long.looks_like_long(table)):
        return long.read_long(table, options)
    return rmark.read_rmark(table, options) if kind == "rmark" else read_wide(table, options)


def asks_for_long(options: ReadOptions) -> bool:
    return any(column is not None for column in (options.id, options.occasion, options.date))


def _kind(grid: Grid, options: ReadOptions) -> str:
    if asks_for_long(options):
        return "long"
    if headed.header_row(grid) is not None:
        return "headed"
    if biomeco.size_row(grid) is not None:
        return "biomeco"
    if (columns := options.columns) is not None:
        several = any(mark in columns for mark in ",-:") if isinstance(columns, str) else len(columns) > 1
        return "wide" if several else "rmark"
    return "rmark" if rmark.looks_like_rmark(grid) else "wide"

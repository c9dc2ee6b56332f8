"""From the formats that are made of cells to a draft."""

from contextlib import suppress
from dataclasses import replace

from ucarepy.errors import InputError, Suggestion, suggesting, suggestions_of
from ucarepy.formats.draft import Draft
from ucarepy.formats.layouts import guess, long, rmark
from ucarepy.formats.layouts.long_guess import has_times, long_suggestions
from ucarepy.formats.layouts.long_recoveries import read_with_recoveries
from ucarepy.formats.layouts.own_layout import leading_columns, own_separator
from ucarepy.formats.layouts.wide import read_wide
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.processed import data_type_of, read_processed
from ucarepy.formats.programs import biomeco, headed
from ucarepy.formats.programs.comments import blank_comments
from ucarepy.formats.programs.label_comment import StoredLabels
from ucarepy.formats.source import is_r_data, is_text, is_workbook
from ucarepy.formats.tables.bad_rows import read_good_rows
from ucarepy.formats.tables.delimited import parse_text
from ucarepy.formats.tables.grid import Grid
from ucarepy.formats.tables.header import plain_table, wide_table
from ucarepy.formats.tables.r_data import RGrid, parse_r_data
from ucarepy.formats.tables.selection import keep_where
from ucarepy.formats.tables.table import Table
from ucarepy.formats.tables.workbook import parse_workbook
from ucarepy.wording import listing, quoted

_NOT_AS_RMARK = "The table is not read by its ch, so RMark's groups, intervals and ages are not applied."


def grid_in(data: bytes, options: ReadOptions) -> Grid:
    """The cells of unpacked data."""
    if is_workbook(data):
        return parse_workbook(data, options.sheet)
    if is_r_data(data):
        return parse_r_data(data, options.sheet)
    return parse_text(data, long.named_headings(options), own_separator(data))


def read_tabular(data: bytes, options: ReadOptions, grids: dict[object, Grid]) -> tuple[str, Draft]:
    """The format's name, and what was read. `grids` keeps the cells for another reading of the same data."""
    if options.input_format == "matrix":
        raise InputError("a recovery matrix must be text", "Save it as text, or leave out --input-format.")
    stored, warnings = StoredLabels(b""), list[str]()
    if is_text(data) and (data.lstrip().startswith(b"/*") or headed.looks_like_headed(data[: 1 << 20])):
        stored = StoredLabels(data)
        data, warnings = blank_comments(data)
    key = (options.sheet, b"#" in data and frozenset(long.named_headings(options)))
    if key not in grids:
        grids[key] = grid_in(data, options)
    grid = replace(grids[key], notes=[*grids[key].notes])
    try:
        kind, draft = _read_grid(grid, data, stored, options)
    except InputError as error:
        raise _naming_left_out(error, grid) from None
    draft.warnings[:0] = warnings
    return kind, draft


def _naming_left_out(error: InputError, grid: Grid) -> InputError:
    """A refusal has no notes, and may be for want of one of those columns."""
    if not (isinstance(grid, RGrid) and grid.left_out):
        return error
    cause = f"{error.cause} (R's {listing(map(quoted, grid.left_out))} could not be read as a column)"
    return suggesting(InputError(cause, error.remedy, error.line), *suggestions_of(error))


def _read_grid(grid: Grid, data: bytes, stored: StoredLabels, options: ReadOptions) -> tuple[str, Draft]:
    if isinstance(grid, RGrid) and grid.processed:
        data_type = data_type_of(grid.processed, options)
        if stated_kind(options) in (None, "rmark"):
            return "rmark", read_processed(grid, grid.processed, data_type, options)
        grid = replace(grid, warnings=[*grid.warnings, _NOT_AS_RMARK])
    kind = stated_kind(options) if options.input_format or options.asks_for_long else None
    top = grid.find_row(lambda cells: any(cells[1:])) or 0  # Below any title.
    if (
        options.header is not False
        and len(grid) > top + 1
        and leading_columns(grid.row(top), grid.row(top + 1))
    ):
        grid = replace(grid, header=top)
    elif kind is None and headed.header_row(grid) is not None:
        kind = "headed"
    elif kind is None and biomeco.size_row(grid) is not None:
        kind = "biomeco"
    if kind == "headed":
        options.check_fit(kind)
        draft = headed.read_headed(grid, options, stored)
    elif kind == "biomeco":
        options.check_fit(kind)
        draft = biomeco.read_biomeco(grid, options, biomeco.marked_groups(data))
    else:
        try:
            kind, draft = read_table(_table_in(grid, options), options)
        except InputError as error:
            raise (error if kind else _or_as_captures(error, grid, options)) from None
    return kind, draft


def stated_kind(options: ReadOptions) -> str | None:
    """The format that the options name or imply."""
    if options.input_format or options.asks_for_long:
        return options.input_format or "long"
    if (columns := options.columns) is None:
        return None
    several = any(mark in columns for mark in ",-:") if isinstance(columns, str) else len(columns) > 1
    return "wide" if several else "rmark"


def _table_in(grid: Grid, options: ReadOptions) -> Table:
    """Where the header is depends on what the rows below it seem to hold."""
    kind = stated_kind(options) or ("rmark" if rmark.may_be_rmark(grid) else "wide")
    return {"long": long.long_table, "rmark": rmark.rmark_table}.get(kind, wide_table)(grid, options)


def _or_as_captures(error: InputError, grid: Grid, options: ReadOptions) -> InputError:
    """The header was sought as that of a wide table, which can go wrong above a table of captures."""
    own = [each for each in suggestions_of(error)[0] if "id" not in each.options]
    if stated_kind(options) or any("skip_bad_rows" in each.options for each in own):
        return error
    with suppress(InputError):
        table = plain_table(grid, options)
        keep_where(table, options)
        if has_times(table.free) and (suggestions := long_suggestions(table, table.free)):
            if len(own) < len(suggestions_of(error)[0]):  # Its cause says so already.
                return suggesting(error, [*suggestions[:3], *own], suggestions_of(error)[1])
            return guess.refuse_as_captures(table, [*suggestions[:3], *own])
    return error


def read_table(table: Table, options: ReadOptions) -> tuple[str, Draft]:
    """Read a long, RMark or wide table."""
    keep_where(table, options)
    kind = stated_kind(options) or guess.kind_of(table)
    options.check_fit(kind)
    if kind == "long" and not long.names_its_columns(options):
        error = InputError("a table with one row per capture needs its columns named")
        raise suggesting(
            error, _completing(long_suggestions(table, table.free) or [], options), long.how_to_name(table)
        )
    read_long = long.read_long if options.recovered is None else read_with_recoveries
    read = {"long": read_long, "rmark": rmark.read_rmark, "wide": read_wide}[kind]
    return kind, read_good_rows(lambda rows: read(rows, options), table, options.skip_bad_rows)


def _completing(suggestions: list[Suggestion], options: ReadOptions) -> list[Suggestion]:
    """With the columns that the user has named in place of those guessed."""
    given = {
        name: value
        for name in ("id", "date", "period", "year_starts")
        if (value := getattr(options, name)) is not None
    }
    if "period" in given or "year_starts" in given:
        given = {"period": "year", "year_starts": None} | given
    return [Suggestion({**each.options, **given}) for each in suggestions]

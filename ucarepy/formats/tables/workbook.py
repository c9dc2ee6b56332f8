"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ucarepy.data.labels import Label, position
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.dates import SPREADSHEET_EPOCH
from ucarepy.formats.tables.grid import Grid, check_size, grid_of
from ucarepy.formats.tables.isolated import check_cells, check_expanded, in_own_process
from ucarepy.formats.tables.sheet_xml import Range, unread_cells
from ucarepy.wording import listing, quoted

_XLS_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")
"""The record that says so, and the start of the one that follows it."""


def parse_workbook(data: bytes, sheet: Label | None) -> Grid:
    """The cells of the one sheet that holds a table, or of the sheet asked for."""
    name, rows, epoch = in_own_process(_read_sheet, (data, sheet), "workbook")
    lines = [line for line, row in enumerate(rows, 1) if not _is_comment(row)]
    columns = zip(*(rows[line - 1] for line in lines), strict=True)
    grid = grid_of(columns, np.array(lines, dtype=np.int64))
    grid.notes.append(f"sheet {quoted(name)}")
    return replace(grid, columns=[replace(column, epoch=epoch) for column in grid.columns])


def _is_comment(row: list[Any]) -> bool:
    return (
        bool(row)
        and isinstance(row[0], str)
        and row[0].startswith("#")
        and row.count("") >= max(1, len(row) - 1)
    )


def _read_sheet(data: bytes, wanted: Label | None) -> tuple[str, list[list[Any]], date]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    check_expanded(
        sum(member.file_size for member in archive.infolist()) if archive else len(data), "workbook"
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    # A very hidden sheet belongs to a macro or an add-in: the user cannot even see that it is there.
    names = [
        sheet.name for sheet in sheets if wanted is not None or sheet.visible != SheetVisibleEnum.VeryHidden
    ]
    if wanted is not None:
        names = [names[position(names, wanted, "sheet")]]
    sheet = _choose([book.get_sheet_by_name(name) for name in names])
    height, width = (place + 1 for place in sheet.end or (0, 0))
    check_size(height, width, 1)
    check_cells(height, width)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    texts, merged = unread_cells(archive, sheet.name) if archive else ({}, [])
    for (i, j), text in texts.items():
        _put(rows, i, j, text)
    for cells in [*merged, *(sheet.merged_cell_ranges or ())]:
        _fill(rows, cells)
    return sheet.name, rows, _epoch(data, archive)


def _epoch(data: bytes, archive: zipfile.ZipFile | None) -> date:
    """Workbooks from old Macs count days from 1904."""
    if archive is None:
        is_1904 = _XLS_1904 in data
    else:
        parts = (
            archive.read(name) for name in ("xl/workbook.xml", "content.xml") if name in archive.namelist()
        )
        is_1904 = any(re.search(rb'date1904="(1|true)"|null-date [^>]*"1904-01-01', part) for part in parts)
    return date(1904, 1, 1) if is_1904 else SPREADSHEET_EPOCH


def _choose(sheets: list[Any]) -> Any:
    tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1]
    tables = tables or [sheet for sheet in sheets if sheet.height] or sheets[:1]
    if len(tables) > 1:
        error = InputError(f"sheets {listing(quoted(sheet.name) for sheet in tables)} each hold a table")
        raise suggesting(
            error, [Suggestion({"sheet": sheet.name}) for sheet in tables[:4]], "Choose one with --sheet."
        )
    return tables[0]


def _put(rows: list[list[Any]], i: int, j: int, value: Any) -> None:
    """Set a cell, which may lie beyond the last that holds a value."""
    width = len(rows[0]) if rows else 0
    if i >= len(rows) or j >= width:
        check_cells(max(i + 1, len(rows)), max(j + 1, width))
        rows += [[] for _ in range(i + 1 - len(rows))]
        for row in rows:
            row += [""] * (max(j + 1, width) - len(row))
    rows[i][j] = value


def _fill(rows: list[list[Any]], cells: Range) -> None:
    """A merged cell's value holds for every row that it spans.

    Only a code spreads sideways: a title does not.
    """
    (top, left), (bottom, right) = cells
    if top < len(rows) and left < len(rows[0]):
        value = rows[top][left]
        is_code = re.fullmatch(r"\w(\.0)?", str(value))
        for row in rows[top : bottom + 1]:
            for j in range(left, min(right + 1, len(row)) if is_code else left + 1):
                row[j] = value

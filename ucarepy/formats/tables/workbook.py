"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from ucarepy.data.labels import Label, position
from ucarepy.errors import InputError
from ucarepy.formats.tables.grid import Grid, check_size, grid_of
from ucarepy.formats.tables.isolated import check_cells, check_expanded, in_own_process
from ucarepy.formats.tables.sheet_xml import Range, unread_cells
from ucarepy.wording import listing, quoted


def parse_workbook(data: bytes, sheet: Label | None) -> Grid:
    """The cells of the one sheet that holds a table, or of the sheet asked for."""
    name, rows = in_own_process(_read_sheet, (data, sheet), "workbook")
    lines = [line for line, row in enumerate(rows, 1) if not _is_comment(row)]
    columns = zip(*(rows[line - 1] for line in lines), strict=True)
    grid = grid_of(columns, np.array(lines, dtype=np.int64))
    grid.notes.append(f"sheet {quoted(name)}")
    return grid


def _is_comment(row: list[Any]) -> bool:
    return (
        bool(row)
        and isinstance(row[0], str)
        and row[0].startswith("#")
        and row.count("") >= max(1, len(row) - 1)
    )


def _read_sheet(data: bytes, wanted: Label | None) -> tuple[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    check_expanded(
        sum(member.file_size for member in archive.infolist()) if archive else len(data), "workbook"
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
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
    return sheet.name, rows


def _choose(sheets: list[Any]) -> Any:
    tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1]
    tables = tables or [sheet for sheet in sheets if sheet.height] or sheets[:1]
    if len(tables) > 1:
        raise InputError(
            f"sheets {listing(quoted(sheet.name) for sheet in tables)} each hold a table",
            "Choose one with --sheet.",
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

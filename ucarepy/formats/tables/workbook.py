"""Excel workbooks."""

import io
import warnings
import zipfile
from typing import Any

import numpy as np

from ucarepy.data.labels import Label, position
from ucarepy.errors import InputError
from ucarepy.formats.tables.grid import Grid, check_size, grid_of
from ucarepy.wording import listing, quoted

MAX_EXPANDED = 200 * 10**6  # openpyxl reads a few megabytes a second.
_MAX_CELLS = 2 * 10**7
_LAST_ROW = 1_048_576

Rows = dict[int, list[Any]]


def parse_workbook(data: bytes, sheet: Label | None) -> tuple[Grid, str]:
    """The cells of the one sheet that holds a table, or of the sheet asked for, and its name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            expanded = sum(member.file_size for member in archive.infolist())
        if expanded > MAX_EXPANDED:
            raise InputError(
                f"the workbook expands to {expanded / 1e6:,.0f} MB, and the limit is "
                f"{MAX_EXPANDED / 1e6:g} MB",
                "Save the sheet as CSV.",
            )
        name, rows = _choose(_sheets(data, sheet, computed=False))
        if any(_is_formula(cell) for row in rows.values() for cell in row):
            _fill_results(rows, _sheets(data, name, computed=True)[name])
    except (InputError, MemoryError):
        raise
    except Exception:  # A damaged archive can fail anywhere in zipfile, the XML parser or openpyxl.
        raise InputError("this is not a readable xlsx workbook", "Save it again as xlsx or CSV.") from None
    width = max(map(len, rows.values()), default=0)
    columns = ([row[j] if j < len(row) else None for row in rows.values()] for j in range(width))
    return grid_of(columns, np.array(list(rows), dtype=np.int64)), name


def _sheets(data: bytes, wanted: Label | None, computed: bool) -> dict[str, Rows]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
        try:
            sheets = book.worksheets
            if wanted is not None:
                sheets = [sheets[position([sheet.title for sheet in sheets], wanted, "sheet")]]
            return {sheet.title: _rows(sheet) for sheet in sheets}
        finally:
            book.close()


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # The stored size is often wrong, or covers the whole sheet.
    rows, width, visited = {}, 0, 0
    for line, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        row = list(cells)
        visited += len(row)
        while row and row[-1] is None:
            row.pop()
        if row:
            rows[line], width = row, max(width, len(row))
            check_size(len(rows), width, line)
        if max(visited, len(rows) * width) > _MAX_CELLS or line > _LAST_ROW:
            raise InputError(f"the sheet spans more than {_MAX_CELLS:,} cells", "Save it as CSV.", line)
    return rows


def _choose(sheets: dict[str, Rows]) -> tuple[str, Rows]:
    tables = [name for name, rows in sheets.items() if sum(len(row) > 1 for row in rows.values()) > 1]
    tables = tables or [name for name, rows in sheets.items() if rows] or list(sheets)[:1]
    if len(tables) > 1:
        raise InputError(
            f"sheets {listing(map(quoted, tables))} each hold a table", "Choose one with --sheet."
        )
    return tables[0], sheets[tables[0]]


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _fill_results(rows: Rows, results: Rows) -> None:
    """Replace formulas by their stored results.

    A workbook that no spreadsheet has calculated stores none. Its formulas stay as text, so that they
    cannot pass for blanks.
    """
    places = [(line, j) for line, row in rows.items() for j, cell in enumerate(row) if _is_formula(cell)]
    found = [results[line][j] if j < len(results.get(line, ())) else None for line, j in places]
    if any(result is not None for result in found):
        for (line, j), result in zip(places, found, strict=True):
            rows[line][j] = result

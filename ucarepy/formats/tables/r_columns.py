"""The columns of one R data frame, matrix or table, as cells."""

import math
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from ucarepy.data.labels import numbered
from ucarepy.errors import InputError
from ucarepy.formats.tables.grid import cell_text, check_size
from ucarepy.formats.tables.isolated import check_cells
from ucarepy.formats.tables.r_stream import NA_INTEGER, NULL, RObject, numbers_of
from ucarepy.formats.tables.r_zones import zone_named
from ucarepy.formats.tables.table import COUNT_NAMES
from ucarepy.wording import count_of, listing, quoted

VECTORS = ("logical", "integer", "numeric", "character")
MALFORMED = (ValueError, LookupError, TypeError, OverflowError, AttributeError, OSError)
"""What is raised by an object that is not what its class says."""
_UNDERSTOOD = {"factor", "Date", "POSIXt", "integer64", "difftime", "units", "table", "ts", "glue"}
_PLAIN = {"AsIs", "list", "matrix", "array", "labelled", *VECTORS}


@dataclass
class Columns:
    cells: list[list[Any]] = field(default_factory=list)
    """Each starts with its heading."""
    levels: list[tuple[str, ...] | None] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def add(self, heading: str, cells: list[Any], source: RObject = NULL) -> None:
        check_size(len(cells), len(self.cells) + 1, 1)
        check_cells(len(cells), len(self.cells) + 1)
        self.cells.append([heading, *("NA" if cell is None else cell for cell in cells)])
        levels = cells_of(source.attributes["levels"]) if "factor" in source.classes else None
        self.levels.append(None if levels is None else tuple(cell_text(x) for x in levels if x is not None))


def is_frame(found: RObject) -> bool:
    return found.kind == "list" and "data.frame" in (*found.classes, *found.attribute(".S3Class"))


def rows_of(frame: RObject) -> int:
    names = frame.attributes.get("row.names", NULL)
    if names.kind == "integer" and len(names.values) == 2 and names.values[0] == NA_INTEGER:
        return abs(int(names.values[1]))
    if len(names.values) or not frame.values:
        return len(names.values)
    return len(frame.values[0].values)  # A data.table may have no row names.


def columns_of(table: RObject) -> Columns:
    """Of a data frame, a matrix, a vector of histories, or a table() of them."""
    columns = Columns()
    if is_frame(table):
        for name, column in table.members:
            _add_column(columns, name, column, rows_of(table))
        _refuse_lost_captures(columns)
    elif len(table.shape) == 2 and "table" in table.classes:
        _add_counts(columns, table)
    elif len(table.shape) == 2:
        for heading, cells in _split(table):
            columns.add(heading, cells, table)
    elif "table" in table.classes:
        columns.add("ch", labels_of(table, 0))
        columns.add("freq", cells_of(table))
    else:
        columns.add("ch", cells_of(table))
    return columns


def _refuse_lost_captures(columns: Columns) -> None:
    """Without its counts, or one of a run of numbered columns, a table would be another study."""
    stems = [_stem(cells[0]) for cells in columns.cells]
    for name in columns.left_out:
        if name.casefold() in ("ch", *COUNT_NAMES) or (_stem(name) != name and stems.count(_stem(name)) > 1):
            raise InputError(
                f"column {quoted(name)} cannot be read, and may be part of the capture data",
                "Give it one number or text in each cell, or remove it.",
            )


def _stem(heading: str) -> str:
    return re.sub("[0-9]+", "#", heading)


def labels_of(array: RObject, axis: int) -> list[Any]:
    names = array.attribute("dimnames")
    return cells_of(names[axis]) if names and names[axis] is not NULL else []


def _add_column(columns: Columns, name: str, column: RObject, rows: int) -> None:
    """A matrix or a frame inside a frame gives several, named as write.csv names them."""
    if is_frame(column):
        for inner, member in column.members:
            _add_column(columns, f"{name}.{inner}", member, rows)
        return
    try:
        parts = _split(column) if len(column.shape) == 2 else [(name, cells_of(column))]
    except InputError:
        raise
    except MALFORMED:
        parts = []
    if not parts or any(len(cells) != rows for _, cells in parts):
        columns.notes.append(f"column {quoted(name)} ({column.description}) cannot be read, and is left out")
        columns.left_out.append(name)
        return
    for heading, cells in parts:
        columns.add(name if len(parts) == 1 else f"{name}.{heading}", cells, column)
    if "POSIXct" in column.classes and (zone := _zone_of(column)) and zone_named(zone) is None:
        columns.warnings.append(
            f"The time zone {quoted(zone)} of column {quoted(name)} is not known. As in R, it is read as UTC."
        )
    if not _UNDERSTOOD.intersection(column.classes) and not _PLAIN.issuperset(column.classes):
        columns.notes.append(f"column {quoted(name)} ({column.description}) read as the values that R stores")


def _split(matrix: RObject) -> list[tuple[str, list[Any]]]:
    rows, width = matrix.shape
    check_size(rows, width, 1)
    cells = cells_of(matrix)
    headings = labels_of(matrix, 1) or numbered(width)
    if len(cells) != rows * width or len(headings) != width:
        raise ValueError(matrix.shape)
    return [
        ("NA" if heading is None else heading, cells[place * rows : (place + 1) * rows])
        for place, heading in enumerate(headings)
    ]


def _add_counts(columns: Columns, table: RObject) -> None:
    """Of table(animal, occasion) or xtabs."""
    parts = _split(table)
    headings = [heading for heading, _ in parts]
    if table.shape[0] < table.shape[1] and not all(re.match("(19|20)[0-9]{2}(-|$)", h) for h in headings):
        raise InputError(
            f"the table() has {count_of(table.shape[0], 'row')} and {table.shape[1]:,} columns, so its "
            "columns may be the animals",
            "If they are, save t(x). If its rows are the animals, save unclass(x).",
        )
    if "NA" in headings:
        columns.notes.append("the table's column for a missing occasion is left out")
        parts = [part for part in parts if part[0] != "NA"]
    if unnamed := {row for row, name in enumerate(labels_of(table, 0)) if name in (None, "", "NA")}:
        columns.notes.append("the table's row for a missing id is left out")
        parts = [(h, [cell for row, cell in enumerate(cells) if row not in unnamed]) for h, cells in parts]
    if "Sum" in headings or "Sum" in labels_of(table, 0):
        raise InputError("the table() has margins", "Save it as it was before addmargins.")
    if all(heading.isdecimal() for heading, _ in parts):  # table() sorts text as 1, 10, 2.
        parts.sort(key=lambda part: int(part[0]))
    else:
        _refuse_alphabetical([heading for heading, _ in parts])
    repeats = sum(cell is not None and cell > 1 for _, cells in parts for cell in cells)
    if repeats and _counts_rows(table):
        if repeats > sum(cell == 1 for _, cells in parts for cell in cells):
            raise InputError(
                "most counts of the table() are above 1, so its rows may not be animals",
                "If each row is one animal, save x > 0.",
            )
        columns.notes.append(f"{count_of(repeats, 'count')} above 1 read as one capture")
        parts = [(heading, [cell and 1 for cell in cells]) for heading, cells in parts]
    elif repeats:
        columns.notes.append("the table's numbers are read as states; if they count, add --collapse-states")
    for heading, cells in parts:
        columns.add(heading, cells)


def _refuse_alphabetical(headings: list[str]) -> None:
    """Apr, Feb, Jan is the order of table(), not of time. Labels that differ in one number get sorted."""
    is_dated = all(re.fullmatch("[0-9]{4}[^A-Za-z]*", heading) for heading in headings)
    stems = set(map(_stem, headings))
    is_numbered = len(stems) == 1 and stems.pop().count("#") == 1
    if (
        not is_dated
        and not is_numbered
        and headings in (sorted(headings), sorted(headings, key=str.casefold))
    ):
        raise InputError(
            f"the occasions of the table() are in alphabetical order: {listing(headings, 6)}",
            "Make it from dates, or a factor with its levels in order. If the order is right, save x > 0.",
        )


def _counts_rows(table: RObject) -> bool:
    """Unlike xtabs(state ~ id + year), or as.table of a matrix, whose dimensions have no names."""
    if "xtabs" in table.classes:
        return any(part.kind == "call" and len(part.values) == 2 for part in table.attribute("call")[1:2])
    return table.kind == "integer" and "names" in table.attributes.get("dimnames", NULL).attributes


def cells_of(vector: RObject) -> list[Any]:
    """With None for NA. Raises one of MALFORMED if it has no cells."""
    check_cells(len(vector.values), 1)
    classes = vector.classes
    if "POSIXlt" in classes:
        return _clock_times(vector)
    if vector.kind == "list" and {"AsIs", "list", "vctrs_list_of", "vctrs_vctr"}.issuperset(classes):
        return [_single(member) for member in vector.values]
    if "integer64" in classes:
        return [None if number == -(2**63) else str(number) for number in vector.values.view("i8").tolist()]
    cells = _stored(vector)
    if "factor" in classes:
        levels = dict(enumerate(cells_of(vector.attributes["levels"]), 1))
        return [None if code is None else levels[code] for code in cells]
    if "Date" in classes:
        return [str(date(1970, 1, 1) + timedelta(day // 1)) if _is_finite(day) else None for day in cells]
    if "POSIXct" in classes:
        return _moments(cells, _zone_of(vector))
    return cells


def _stored(vector: RObject) -> list[Any]:
    if vector.kind not in VECTORS:
        raise TypeError(vector.kind)
    return list(vector.values) if vector.kind == "character" else numbers_of(vector)


def _bare(vector: RObject) -> RObject:
    return replace(vector, attributes={})


def _single(member: RObject) -> Any:
    """A cell of a list column can be read if it has one value."""
    [cell] = cells_of(member)
    return cell


def _is_finite(number: float | None) -> bool:
    return number is not None and math.isfinite(number)


def _zone_of(times: RObject) -> str | None:
    return next(iter(times.attribute("tzone")), None)


def _moments(seconds: list[Any], name: str | None) -> list[Any]:
    """In their own time zone or, as R does where they have none, in this machine's."""
    zone = (zone_named(name) or UTC) if name else None
    return [
        f"{datetime.fromtimestamp(s // 1, zone):%Y-%m-%d %H:%M:%S}" if _is_finite(s) else None
        for s in seconds
    ]


def _clock_times(times: RObject) -> list[Any]:
    """POSIXlt. A field may be short, or out of its range after arithmetic such as x$mday + 30."""
    fields = [cells_of(_bare(part)) for part in times.values[:6]]
    rows = max(map(len, fields))
    check_cells(rows, len(fields))
    cells: list[Any] = []
    for row in range(rows):
        second, minute, hour, day, month, year = parts = [part[row % len(part)] for part in fields]
        if all(map(_is_finite, parts)):
            start = datetime(1900 + int(year + month // 12), int(month % 12) + 1, 1)
            moment = start + timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)
            cells.append(f"{moment:%Y-%m-%d %H:%M:%S}")
        else:
            cells.append(None)
    return cells

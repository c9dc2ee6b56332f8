"""A data frame, a matrix or a vector of histories in an .rds or .RData file."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ucarepy.data.labels import Label, numbered, position
from ucarepy.errors import InputError
from ucarepy.formats.tables.grid import Grid, check_size, declared_levels, grid_of
from ucarepy.formats.tables.isolated import check_cells, check_expanded, in_own_process
from ucarepy.wording import listing, quoted


def parse_r_data(data: bytes, wanted: Label | None) -> Grid:
    """Its rows count from 1 wherever an error gives a line."""
    check_expanded(len(data), "R file")
    name, columns, levels = in_own_process(_read_object, (data, wanted), "R file")
    grid = grid_of(columns, np.arange(len(columns[0])))
    if name:
        grid.notes.append(f"object {quoted(name)}")
    typed = [replace(column, levels=levels[column.position]) for column in grid.columns]
    return replace(grid, columns=typed, header=0)


def _read_object(data: bytes, wanted: Label | None) -> tuple[str, list[list[Any]], list[Any]]:
    """The object's name, its columns under their headings, and the levels of each that is a factor."""
    import rdata

    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _moments}
    content = rdata.conversion.convert(rdata.parser.parse_data(data), constructors, default_encoding="utf-8")
    tables = _tables(content, "")
    if not tables:
        raise InputError("the R file holds no data frame or matrix", "Save one with saveRDS.")
    if wanted is None and len(tables) > 1:
        raise InputError(
            f"objects {listing(map(quoted, tables))} each hold a table", "Choose one with --sheet."
        )
    name = list(tables)[0 if wanted is None else position(list(tables), wanted, "object")]
    table = tables[name]
    check_size(len(table), table.shape[1], 1)
    check_cells(*table.shape)
    columns = [
        [
            str(heading),
            *("NA" if missing else cell for cell, missing in zip(cells.tolist(), cells.isna(), strict=True)),
        ]
        for heading, cells in table.items()
    ]
    return name, columns, [declared_levels(cells) for _, cells in table.items()]


def _tables(content: Any, name: str) -> dict[str, Any]:
    """The objects that could be a study, also within lists."""
    import pandas as pd

    if isinstance(content, pd.DataFrame):
        return {name: content} if content.size else {}
    if isinstance(content, dict):
        inner = (_tables(value, f"{name}${key}" if name else str(key)) for key, value in content.items())
        return {key: table for tables in inner for key, table in tables.items()}
    shape: Any = getattr(content, "shape", ())
    if len(shape) == 2 and content.size:
        headings = getattr(content, "coords", {}).get(getattr(content, "dims", "..")[1])
        cells: Any = np.ma.asarray(getattr(content, "data", None) if hasattr(content, "coords") else content)
        names = numbered(shape[1]) if headings is None else list(map(str, headings.values))
        return {name: pd.DataFrame(cells.tolist(), columns=names, dtype=object)}
    if (
        len(shape) == 1
        and shape[0] > 1
        and content.dtype.kind in "UOT"
        and all("0" in str(x) or "1" in str(x) for x in content[:20])
    ):
        return {name: pd.DataFrame({"ch": np.asarray(content)})}
    return {}


def _dates(days: Any, attributes: Any) -> Any:
    known = np.ma.masked_invalid(days).tolist()
    return np.array([None if day is None else str(date(1970, 1, 1) + timedelta(day // 1)) for day in known])


def _moments(seconds: Any, attributes: Any) -> Any:
    """In their own time zone or, as R does where they have none, in this machine's."""
    name = str(attributes.get("tzone", [""])[0])
    zone = UTC if name in ("UTC", "GMT") else ZoneInfo(name) if name else None
    known = np.ma.masked_invalid(seconds).tolist()
    return np.array(
        [None if s is None else datetime.fromtimestamp(s, zone).strftime("%Y-%m-%d %H:%M:%S") for s in known]
    )
